"""The `volt` command and its subcommands.

Each imports its heavy dependencies only when it runs, so that `volt --help` is quick.
"""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from app.cli import backtest, backup, forecast, gpu, keys, service
from app.ops.embedded.errors import StartupError
from volt_core.errors import VoltError

cli = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    service.serve,
    service.demo,
    forecast.forecast,
    backtest.backtest,
    gpu.gpu,
    service.api,
    service.worker,
    service.migrate,
    backup.backup,
    backup.restore,
):
    cli.command()(command)
cli.add_typer(keys.keys, name="keys")


@cli.callback(invoke_without_command=True)
def _top_level(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Calibrated probabilistic forecasts of stock prices, exchange rates and wind speed."""
    if show_version or context.invoked_subcommand is None:
        typer.echo(f"volt {version('volt-forecast')}" if show_version else context.get_help())
        raise typer.Exit


def main() -> None:
    """Run the command. A wrong command line exits with 2, and any other failure with 1."""
    try:
        status = cli(prog_name="volt", standalone_mode=False)
    except typer.TyperException as error:
        status = _complain(error.format_message(), error.exit_code)
    except (StartupError, VoltError) as error:
        status = _complain(str(error), 1)
    sys.exit(status)


def _complain(message: str, status: int) -> int:
    typer.echo(f"Error: {' '.join(message.split())}", err=True)
    return status
