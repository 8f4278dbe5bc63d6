"""Everything on one machine: the servers, a worker and the API."""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import typer

from app.cli import http
from app.cli.database import data_folder, take_turn
from app.cli.environment import check_device, check_redis, load_settings, migrate_database
from app.cli.service import WORKER_COMMAND
from app.cli.stopping import stop_on_signals
from app.ops.embedded.backoff import LONGEST_SECONDS
from app.ops.embedded.disk import Disk
from app.ops.embedded.errors import DiskFullError, StartupError
from app.ops.embedded.folders import make_data_folder
from app.ops.embedded.processes import Child
from app.ops.embedded.servers import Servers, run_servers
from app.ops.embedded.supervisor import Supervisor
from app.ops.logs import setup as logs
from app.ops.retention.reclaiming import Reclaimer
from app.settings import Settings


@dataclass(frozen=True)
class Stack:
    url: str
    api: threading.Thread
    supervisor: Supervisor

    def check(self) -> None:
        if not self.api.is_alive():
            raise StartupError("The API stopped. Its messages are above.")
        self.supervisor.check()

    def keep_running(self) -> None:
        while True:
            self.check()
            time.sleep(0.2)


@contextmanager
def run_stack(port: int, data_dir: Path | None) -> Iterator[Stack]:
    """Start everything, and stop it in reverse order. A stop signal raises KeyboardInterrupt."""
    stop_on_signals()
    settings = load_settings()
    settings.log_format = settings.log_format or "text"
    logs.configure(settings, default_level="warning")
    check_device(settings)
    data_dir = data_folder(settings, data_dir)
    with ExitStack() as parts:
        listener = parts.enter_context(http.listen("127.0.0.1", port))
        servers = _start_servers(settings, data_dir, parts)
        if not settings.database_url:
            typer.echo(f"Data is kept in {data_dir}")
            disk = Disk(data_dir, settings.disk_reserve)
            parts.enter_context(Reclaimer(servers.database_url, disk).running())
        resolved = {
            "database_url": servers.database_url,
            "redis_url": servers.redis_url,
            "data_dir": data_dir,
            "log_format": settings.log_format,
        }
        settings = settings.model_copy(update=resolved)
        migrate_database(settings)
        check_redis(settings)
        variables = {f"VOLT_{name.upper()}": str(value) for name, value in resolved.items()}
        worker = parts.enter_context(
            Child("The worker", WORKER_COMMAND, env=os.environ | variables)
        )
        api = parts.enter_context(_run_api(settings, listener))
        url = http.url_of(listener)
        typer.echo(f"Volt is serving at {url} (API reference: {url}/docs). Ctrl-C stops it.")
        yield Stack(url, api, Supervisor([*servers.children, worker]))


def _start_servers(settings: Settings, data_dir: Path, parts: ExitStack) -> Servers:
    """Waits for a backup that holds the data folder, and for room on a full disk."""
    urls = {"database_url": settings.database_url, "redis_url": settings.redis_url}
    if uses_folder := not all(urls.values()):
        make_data_folder(data_dir)
    while True:
        try:
            with take_turn(data_dir) if uses_folder else nullcontext():
                return parts.enter_context(run_servers(data_dir, **urls))
        except DiskFullError as error:
            typer.echo(f"Volt keeps trying to start. {error}", err=True)
            time.sleep(LONGEST_SECONDS)


@contextmanager
def _run_api(settings: Settings, listener: socket.socket) -> Iterator[threading.Thread]:
    # On a thread of its own, since signals and child processes belong to the main one.
    server = http.make_server(settings, log_level="warning")
    logs.adopt_uvicorn()
    thread = threading.Thread(target=server.run, args=([listener],), name="api", daemon=True)
    thread.start()
    try:
        while not server.started:
            if not thread.is_alive():
                raise StartupError("The API could not start. Its messages are above.")
            time.sleep(0.01)
        yield thread
    finally:
        server.should_exit = True
        thread.join()
