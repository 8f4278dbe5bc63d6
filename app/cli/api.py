import logging
from typing import Annotated

import typer

from app.cli.options import DEFAULT_PORT, Port

log = logging.getLogger(__name__)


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
