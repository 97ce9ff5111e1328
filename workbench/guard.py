"""Lets in only the browser that has the printed address."""

import secrets
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

LOOPBACK = "127.0.0.1"
HEADERS = {
    # The page's libraries need inline scripts and styles. Nothing may be loaded from elsewhere, or sent there.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'; "
    "form-action 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Guard:
    """Stands before every request and every websocket. The page's own requests carry the token in a cookie."""

    app: ASGIApp
    port: int
    token: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(HEADERS)
                headers.append("Set-Cookie", f"{self._cookie}={self.token}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        refusal = self._refusal(HTTPConnection(scope))
        if refusal is None:
            await self.app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            await PlainTextResponse(refusal, status_code=403)(scope, receive, send)

    @property
    def _cookie(self) -> str:
        """A browser doesn't keep cookies apart by their port."""
        return f"bestimate-{self.port}"

    def _refusal(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host")
        port = "" if self.port == 80 else f":{self.port}"
        if host not in (f"{LOOPBACK}{port}", f"localhost{port}"):
            return f"The workbench answers only as {LOOPBACK}:{self.port}. Open the address that it printed."
        if request.headers.get("origin") not in (None, f"http://{host}"):
            return "The workbench answers no other site."
        token = request.query_params.get("token", request.cookies.get(self._cookie, ""))
        if not secrets.compare_digest(token.encode(), self.token.encode()):
            return "The token is missing or out of date. Open the whole address that `bestimate workbench` printed."
        return None
