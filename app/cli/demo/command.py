"""The options and steps of `volt demo`."""

from contextlib import suppress
from typing import Annotated

import typer

from app.cli.options import DEFAULT_PORT, DataDir, Port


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
