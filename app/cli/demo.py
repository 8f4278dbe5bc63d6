from contextlib import suppress

from app.cli.options import DEFAULT_PORT, DataDir, Port


def demo(port: Port = DEFAULT_PORT, data_dir: DataDir = None) -> None:
    """Serve, and forecast the S&P 500 and the NASDAQ over HTTP."""
    from app.cli.stack import run_stack
    from app.cli.tour import show_forecasts

    with suppress(KeyboardInterrupt), run_stack(port, data_dir) as stack:
        show_forecasts(stack)
        stack.keep_running()
