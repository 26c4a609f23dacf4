"""Listens on this machine's loopback, and nowhere else."""

import contextlib
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from dataclasses import dataclass

import uvicorn
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, say
from geo_risk.workbench.app import Api
from geo_risk.workbench.bench import Bench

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


_LOOPBACK = "127.0.0.1"


def listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = msg(
            "port {port} cannot be used ({reason})",
            port=port,
            reason=str(error.strerror).partition(" (")[0],
        )
        raise InputError(
            cause, msg("Choose another, or 0 for any free one."), place="port"
        ) from None
    # Connections inherit this. Without it, the end of an answer can wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(
    bench: Bench, listener: socket.socket, announce: Callable[[str], None], with_browser: bool
) -> None:
    """Until interrupted."""
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    guard = Guard(Api(bench).app(), port, token, bench.settings.lang)
    # An access log would hold the token.
    config = uvicorn.Config(
        guard,
        log_level="warning",
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    announce(address := f"http://{_LOOPBACK}:{port}/?token={token}")
    if with_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    threading.Thread(target=bench.warm_up, daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
    if bench.job:
        bench.job.cancel()
        bench.job.wait()
