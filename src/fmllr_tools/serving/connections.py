"""HTTP connections that are closed when their client stalls."""

import asyncio

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

from fmllr_tools import limits


class WatchedConnection(H11Protocol):
    """Drops a client that we have waited for too long, to send its request or to read our answer.

    The time that the server itself takes does not count.
    """

    _timer: asyncio.TimerHandle | None = None
    _is_unread = False  # whether the client has left so much unread that writing has paused

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        """Start the clock."""
        super().connection_made(transport)
        self._restart_clock()

    def data_received(self, data: bytes) -> None:
        """Restart the clock, unless we are waiting for the client to read."""
        if not self._is_unread:
            self._restart_clock()
        super().data_received(data)

    def pause_writing(self) -> None:
        """Start to wait for the client to read."""
        self._is_unread = True
        self._restart_clock()
        super().pause_writing()

    def resume_writing(self) -> None:
        """Stop waiting for the client to read."""
        self._is_unread = False
        self._restart_clock()
        super().resume_writing()

    def on_response_complete(self) -> None:
        """Give the client the whole time to read the rest and to ask again."""
        self._restart_clock()
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        """Stop the clock."""
        if self._timer:
            self._timer.cancel()
        super().connection_lost(exc)

    def _restart_clock(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self.loop.call_later(limits.STALLED_SECONDS, self._check)

    def _check(self) -> None:
        is_unsent = self.conn.their_state in (h11.IDLE, h11.SEND_BODY)
        if self._is_unread or is_unsent or self.transport.is_closing():
            self.transport.abort()
        else:
            self._restart_clock()
