"""What stands between the network and the routes: who may ask, and how much."""

import hmac
import ipaddress
import re
import socket
from collections.abc import Collection
from dataclasses import dataclass
from urllib.parse import quote, unquote

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.serving.refusals import Refusal

COOKIE = "fmllr_token"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9.-]+))(?::[0-9]{1,5})?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; media-src 'self' blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach the name or address."""
    return host == "localhost" or bool((address := _address(host)) and address.is_loopback)


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


@dataclass(frozen=True)
class Guard:
    """Middleware that refuses foreign, unauthorised and oversized requests."""

    app: ASGIApp
    host: str
    token: str | None
    allowed_hosts: Collection[str] = ()  # as `host_name` gives them
    allowed_origins: Collection[str] = ()  # as `origin_of` gives them

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Check a request, then pass it on or refuse it. Add the security headers to the answer."""
        if scope["type"] != "http":
            return await self.app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS | sharing)
            await send(message)

        request, answer = Request(scope), self.app
        sharing = self._sharing_headers(request)
        try:
            self._check_sender(request, is_shared=bool(sharing))
            if sharing and request.method == "OPTIONS":  # a browser asks first, without the token
                answer = Response(status_code=204)
            elif self.token and self._is_token(request.query_params.get("token", "")):
                answer = response = RedirectResponse("/", 303)  # so that no history keeps it
                response.set_cookie(COOKIE, quote(self.token), httponly=True, samesite="strict")
            else:
                self._check_token(request)
                _check_size(request)
        except Refusal as refusal:
            answer = refusal.response()
        return await answer(scope, receive, send_with_headers)

    def _sharing_headers(self, request: Request) -> dict[str, str]:
        """Give the headers that let an allowed site's page use the speech API, and no more."""
        origin = request.headers.get("origin", "")
        if origin.lower() not in self.allowed_origins or not request.scope["path"].startswith(
            "/v1/"
        ):
            return {}
        return {
            "Access-Control-Allow-Origin": origin,
            "Access-Control-Allow-Methods": "GET, POST",
            "Access-Control-Allow-Headers": request.headers.get(
                "access-control-request-headers", ""
            ),
            "Vary": "Origin",
        }

    def _check_sender(self, request: Request, is_shared: bool) -> None:
        """Refuse a request that a page of another site sent.

        Such a page can call this address, or point its own name here (DNS rebinding), so the Origin
        and Host headers are both checked. It cannot know the token, so with that any Host will do.
        """
        host = request.headers.get("host", "").lower()
        found = _HOST.fullmatch(host)
        has_key = self.token and self._is_token(_bearer(request))
        if not (found and (has_key or self._is_ours(found[1] or found[2]))):
            remedy = "Use this one's address, give the token, or serve with --allow-host."
            raise Refusal(403, f"the Host header names another machine. {remedy}")
        if is_shared:
            return
        origin = request.headers.get("origin", f"http://{host}").lower()
        is_embedded = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if origin not in (f"http://{host}", f"https://{host}") or (
            is_embedded and request.scope["path"] != "/"
        ):
            raise Refusal(
                403,
                "the request comes from another site's page. Name that with --allow-origin.",
            )

    def _is_ours(self, name: str) -> bool:
        """Whether a name in the Host header can rightly mean this server."""
        if name in self.allowed_hosts:
            return True
        if is_loopback(name) or is_loopback(self.host):
            return is_loopback(name)
        own = socket.gethostname().lower()
        return bool(_address(name)) or name in (self.host.lower(), own, f"{own}.local")

    def _is_token(self, given: str) -> bool:
        return hmac.compare_digest(given.encode(errors="replace"), (self.token or "").encode())

    def _check_token(self, request: Request) -> None:
        cookie = unquote(request.cookies.get(COOKIE, ""))
        if self.token and not (self._is_token(_bearer(request)) or self._is_token(cookie)):
            message = "a token is needed. Give it as the API key, or open /?token=TOKEN."
            raise Refusal(401, message, code="invalid_api_key")


def host_name(given: str) -> str:
    """Read a value of `--allow-host`, which may have a port."""
    found = _HOST.fullmatch(given.lower())
    if not found:
        raise FmllrError(f"--allow-host {given}: not a host's name. Give one like nas.local.")
    return found[1] or found[2]


def origin_of(given: str) -> str:
    """Read a value of `--allow-origin` into the form that browsers send."""
    found = re.fullmatch(rf"(https?://{_HOST.pattern})/?", given.lower())
    if not found:
        raise FmllrError(f"--allow-origin {given}: not an origin. Give one like http://nas:3000.")
    return found[1].removesuffix(":443" if found[1].startswith("https") else ":80")


def _bearer(request: Request) -> str:
    return re.sub(r"(?i)^bearer +", "", request.headers.get("authorization", ""))


def may_be_large(request: Request) -> bool:
    """Whether a request's body is of unknown size, or larger than a request for speech."""
    size = int(request.headers.get("content-length", "0"))
    return "transfer-encoding" in request.headers or size > limits.SERVED_JSON_BYTES


def _check_size(request: Request) -> None:
    """Refuse a body whose stated size is too large. One of no stated size is counted as read."""
    size = request.headers.get("content-length", "0")
    if not size.isdecimal() or len(size) > 12 or int(size) > _most_bytes(request):
        raise _too_large(request)


async def read_body(request: Request) -> bytes:
    """Read a request's body, refusing it as soon as it passes the limit of its route."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _most_bytes(request):
            raise _too_large(request)
    return bytes(body)


def _most_bytes(request: Request) -> int:
    is_upload = request.scope["path"].startswith("/studio/")
    return limits.SERVED_UPLOAD_BYTES if is_upload else limits.SERVED_JSON_BYTES


def _too_large(request: Request) -> Refusal:
    return Refusal(413, f"the request is over {_most_bytes(request) // 2**10:,} kB. Send less.")
