"""Listens on this machine's loopback, and nowhere else."""

import contextlib
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable

import uvicorn

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.workbench.app import Api
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.guard import Guard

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
