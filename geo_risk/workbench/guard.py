"""Lets in only requests that hold the token and come from this server's own page, or from no page at all."""

import secrets
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from geo_risk.common import limits
from geo_risk.common.messages import msg, say

_HEADERS = [
    (b"cache-control", b"no-store"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
]
_REFUSAL = msg("Refused. Open the whole address that `geo-risk serve` printed, with its token.")


@dataclass(frozen=True)
class Guard:
    app: ASGIApp
    port: int
    token: str
    lang: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            limits.FILE_BYTES.check(max(received, declared), msg("the upload"))
            return message

        async def marked(message: Message) -> None:
            await send(
                {**message, "headers": [*message["headers"], *_HEADERS]}
                if "status" in message
                else message
            )

        request = Request(scope)
        declared = int(request.headers.get("content-length", 0))
        answer = (
            self.app if self._admits(request) else PlainTextResponse(say(_REFUSAL, self.lang), 403)
        )
        await answer(scope, counted, marked)

    def _admits(self, request: Request) -> bool:
        """The Host check stops a foreign name that has been pointed at 127.0.0.1."""
        ports = [f":{self.port}", *[""] * (self.port == 80)]
        hosts = [name + port for name in ("127.0.0.1", "localhost") for port in ports]
        host, token = request.headers.get("host", "").lower(), request.query_params.get("token", "")
        if request.scope["path"].startswith(
            "/code/"
        ):  # modules import each other by relative paths, with no query
            token = request.scope["path"].split("/")[2]
        return (
            host in hosts
            and all(origin == f"http://{host}" for origin in request.headers.getlist("origin"))
            and secrets.compare_digest(token.encode(errors="replace"), self.token.encode())
        )
