"""The server listens on this machine's loopback, and answers only those who have its token."""

import contextlib
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus

import uvicorn
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, say
from geo_risk.workbench.app import Api
from geo_risk.workbench.bench import Bench

_LOOPBACK = "127.0.0.1"
_HOST_NAMES = (_LOOPBACK, "localhost")
_DEFAULT_HTTP_PORT = 80
_SAFETY_HEADERS = [
    (b"cache-control", b"no-store"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
]
_REFUSAL = msg("Refused. Open the whole address that `geo-risk serve` printed, with its token.")


@dataclass(frozen=True)
class Guard:
    """A Guard stands before the application. It refuses strangers, and bodies over the limit."""

    app: ASGIApp
    port: int
    token: str
    lang: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        declared_bytes = int(request.headers.get("content-length", 0))
        received_bytes = 0

        async def receive_within_limit() -> Message:
            nonlocal received_bytes
            message = await receive()
            received_bytes += len(message.get("body", b""))
            limits.FILE_BYTES.check(max(received_bytes, declared_bytes), msg("the upload"))
            return message

        async def send_with_headers(message: Message) -> None:
            starts_response = "status" in message
            if starts_response:
                message = {**message, "headers": [*message["headers"], *_SAFETY_HEADERS]}
            await send(message)

        if self._admits(request):
            responder = self.app
        else:
            responder = PlainTextResponse(say(_REFUSAL, self.lang), HTTPStatus.FORBIDDEN)
        await responder(scope, receive_within_limit, send_with_headers)

    def _admits(self, request: Request) -> bool:
        # The check of the host stops a foreign name that has been pointed at 127.0.0.1.
        host = request.headers.get("host", "").lower()
        if host not in self._hosts():
            return False
        if any(origin != f"http://{host}" for origin in request.headers.getlist("origin")):
            return False
        token = _token_of(request).encode(errors="replace")
        return secrets.compare_digest(token, self.token.encode())

    def _hosts(self) -> list[str]:
        hosts = [f"{name}:{self.port}" for name in _HOST_NAMES]
        if self.port == _DEFAULT_HTTP_PORT:
            # Browsers leave this port out.
            hosts += _HOST_NAMES
        return hosts


def _token_of(request: Request) -> str:
    """Return the token. Scripts have it in their paths, as they import each other with no query."""
    path: str = request.scope["path"]
    if path.startswith("/code/"):
        return path.split("/")[2]
    return request.query_params.get("token", "")


def listen(port: int) -> socket.socket:
    """Open this port of the loopback, or any free one if it is 0."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        cause = msg("port {port} cannot be used ({reason})", port=port, reason=reason)
        remedy = msg("Choose another, or 0 for any free one.")
        raise InputError(cause, remedy, place="port") from None
    # Connections inherit this. Without it, an answer's end can wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(
    bench: Bench, listener: socket.socket, announce: Callable[[str], None], with_browser: bool
) -> None:
    """Announce the workbench's address, and answer requests until interrupted."""
    _, port = listener.getsockname()
    token = secrets.token_urlsafe(24)
    config = uvicorn.Config(
        Guard(Api(bench).app(), port, token, bench.settings.lang),
        log_level="warning",
        # An access log would hold the token.
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    address = f"http://{_LOOPBACK}:{port}/?token={token}"
    announce(address)
    if with_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    threading.Thread(target=bench.warm_up, daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
    if bench.job:
        bench.job.cancel()
        bench.job.wait()
