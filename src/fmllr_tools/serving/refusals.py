"""Errors, in the shape that OpenAI's API gives them."""

from starlette.responses import JSONResponse

_TYPES = {429: "rate_limit_error", 500: "server_error"}


class Refusal(Exception):
    """An error to answer a request with. `param` names the field at fault."""

    def __init__(
        self, status: int, message: str, param: str | None = None, code: str | None = None
    ) -> None:
        super().__init__(message)
        self.status, self.param, self.code = status, param, code

    def response(self) -> JSONResponse:
        """Return the error as a JSON response."""
        error = {
            # Half a surrogate pair, quoted from a request, could not be sent back.
            "message": str(self).encode(errors="backslashreplace").decode(),
            "type": _TYPES.get(self.status, "invalid_request_error"),
            "param": self.param,
            "code": self.code,
        }
        headers = {"Retry-After": "1"} if self.status == 429 else {}
        return JSONResponse({"error": error}, self.status, headers)
