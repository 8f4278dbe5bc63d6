"""What `volt forecast` prints and saves. `bands` has a row per time and a column per level."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import typer

from app.cli.text import aligned
from volt_core import Forecast
from volt_core.data.levels import level_name
from volt_core.data.times import format_times

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def print_bands(bands: pd.DataFrame, *, as_csv: bool) -> None:
    table = bands.rename(columns=level_name)
    table.insert(0, "time", format_times(bands.index))
    table.insert(1, "step", range(1, len(bands) + 1))
    if as_csv:
        typer.echo(table.to_csv(index=False), nl=False)
    else:
        typer.echo(aligned(table.to_dict("records")))


def save_chart(
    path: Path, series: pd.Series, bands: pd.DataFrame, result: Forecast, *, source: str
) -> None:
    from volt_core.plots.fan import fan_chart  # matplotlib is slow to import

    subtitle = (
        f"{len(bands):,} steps from {format_times(series.dropna().index)[-1]} · "
        f"model {result.model.name}, fitted to {len(result.history):,} observations · "
        f"{len(result.paths):,} paths"
    )
    figure = fan_chart(series, bands, title=f"{source}: {series.name}", subtitle=subtitle)
    save_figure(figure, path, "--chart")


def save_figure(figure: "Figure", path: Path, flag: str) -> None:
    try:
        figure.savefig(path)
    except OSError as error:
        raise typer.BadParameter(
            f"{path} cannot be written: {error.strerror}.", param_hint=flag
        ) from error
