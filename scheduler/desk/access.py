"""Lets in only the browser that was given the desk's address."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
REFUSAL = "This is not the desk's address. Use the one that pmsched open printed, whole."


class Access:
    """Every request needs the token, and may name no other host or origin than the desk's own.

    The token is in the query and not in a cookie, which the browser would send to every port of this machine.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = {name + f":{port}" * (port != 80) for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        app = self._app if self._admits(HTTPConnection(scope)) else PlainTextResponse(REFUSAL, 403)
        await app(scope, receive, with_headers)

    def _admits(self, request: HTTPConnection) -> bool:
        host, token = request.headers.get("host", ""), request.query_params.get("token", "")
        own_origin = all(origin == f"http://{host}" for origin in request.headers.getlist("origin"))
        return (
            host in self._hosts and own_origin and secrets.compare_digest(token.encode(errors="replace"), self._token)
        )
