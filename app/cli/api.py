from typing import Annotated

import typer

from app.cli.options import DEFAULT_PORT, Port


def api(
    host: Annotated[
        str, typer.Option(help="Address to listen on. Other machines need a key: see `volt keys`.")
    ] = "127.0.0.1",
    port: Port = DEFAULT_PORT,
) -> None:
    """Run the API alone, on VOLT_DATABASE_URL and VOLT_REDIS_URL."""
    from app.cli import http
    from app.cli.environment import load_settings

    settings = load_settings("VOLT_DATABASE_URL", "VOLT_REDIS_URL")
    with http.listen(host, port) as listener:
        typer.echo(f"Volt is serving at {http.url_of(listener)}")
        http.make_server(settings, log_level="info").run([listener])
