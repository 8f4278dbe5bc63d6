from contextlib import suppress

from app.cli.options import DEFAULT_PORT, DataDir, Port


def serve(port: Port = DEFAULT_PORT, data_dir: DataDir = None) -> None:
    """Run the API and a worker on this machine.

    Starts an embedded Postgres and Valkey, unless VOLT_DATABASE_URL or VOLT_REDIS_URL names a
    server of your own.
    """
    from app.cli.stack import run_stack

    with suppress(KeyboardInterrupt), run_stack(port, data_dir) as stack:
        stack.keep_running()
