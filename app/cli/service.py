"""The commands that run the service or a part of it: serve, demo, api, worker and migrate."""

import logging
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from app.cli.options import DEFAULT_PORT, DataDir, Port
from volt_launcher import RUN_MODULE

log = logging.getLogger(__name__)

# A process of its own, since `app` may not import `worker`. -P keeps out any `worker` or `app`
# that the current folder holds.
WORKER_COMMAND = (*RUN_MODULE, "worker")


def serve(port: Port = DEFAULT_PORT, data_dir: DataDir = None) -> None:
    """Run the API and a worker on this machine.

    Starts an embedded Postgres and Valkey, unless VOLT_DATABASE_URL or VOLT_REDIS_URL names a
    server of your own.
    """
    from app.cli.stack import run_stack

    with suppress(KeyboardInterrupt), run_stack(port, data_dir) as stack:
        stack.keep_running()


def demo(
    port: Port = DEFAULT_PORT,
    data_dir: DataDir = None,
    browser: Annotated[bool, typer.Option(help="Open the page, if run on a desktop.")] = True,
) -> None:
    """Serve, and fill the web page with forecasts of the S&P 500, the NASDAQ and oil."""
    from app.cli.demo.api_key import temporary_key
    from app.cli.demo.walkthrough import open_page, show_forecasts
    from app.cli.stack import run_stack

    with suppress(KeyboardInterrupt), run_stack(port, data_dir) as stack:
        with temporary_key(data_dir) as key:
            show_forecasts(stack, key)
        if browser:
            open_page(stack.url)
        stack.keep_running()


def api(
    host: Annotated[
        str, typer.Option(help="Address to listen on. Other machines need a key: see `volt keys`.")
    ] = "127.0.0.1",
    port: Port = DEFAULT_PORT,
) -> None:
    """Run the API alone, on VOLT_DATABASE_URL and VOLT_REDIS_URL."""
    from app.cli import http
    from app.cli.environment import load_settings
    from app.ops.logs import setup as logs

    settings = load_settings("VOLT_DATABASE_URL", "VOLT_REDIS_URL")
    logs.configure(settings)
    with http.listen(host, port) as listener:
        log.info("Volt is serving at %s (API reference: /docs)", http.url_of(listener))
        server = http.make_server(settings, log_level=settings.log_level or "info")
        logs.adopt_uvicorn()
        server.run([listener])


def worker() -> None:
    """Run one worker, on VOLT_DATABASE_URL and VOLT_REDIS_URL."""
    from app.cli.environment import load_settings

    load_settings("VOLT_DATABASE_URL", "VOLT_REDIS_URL")
    os.execv(sys.executable, WORKER_COMMAND)


def migrate() -> None:
    """Bring the schema at VOLT_DATABASE_URL up to date."""
    from app.cli.environment import load_settings, migrate_database

    migrate_database(load_settings("VOLT_DATABASE_URL"))
    typer.echo("The database is up to date.")
