"""The HTTP server around the API."""

import errno
import gc
import socket

import uvicorn

from app.ops.embedded.errors import StartupError
from app.settings import Settings


class Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Waiting polls answer with their job as it stands, rather than being cut off.
        self.config.app.state.job_endings.dismiss()  # type: ignore[union-attr]
        await super().shutdown(sockets)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise StartupError(
                f"Port {port} is in use. Stop the program that holds it, or pass another --port."
            ) from error
        raise StartupError(f"Volt cannot listen on {host}:{port}: {error.strerror}.") from error
    # Connections inherit this. Without it, each reply on a kept connection waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def make_server(settings: Settings, *, log_level: str) -> uvicorn.Server:
    # Slow to import: refusals come before it, and a worker warms up meanwhile.
    from app.api import create_app

    # Without a limit, a slow upload or download would hold up a stop.
    config = uvicorn.Config(create_app(settings), log_level=log_level, timeout_graceful_shutdown=3)
    # Otherwise each full collection, in the middle of some request, walks all that was imported.
    gc.freeze()
    return Server(config)
