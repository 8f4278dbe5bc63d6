"""`volt backtest`: compare models on files, with no server."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from app.cli import options as flags
from app.cli.options import Format

_PROGRESS_STEPS = 1000


class Table(StrEnum):
    scores = "scores"
    by_lead = "by_lead"
    by_series = "by_series"
    by_condition = "by_condition"
    value_at_risk = "value_at_risk"
    curve = "curve"


def backtest(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", exists=True, dir_okay=False, help="Files of one series or of many."
        ),
    ],
    kind: Annotated[str, Option(help="stock, fx, wind, power or generic.")] = "stock",
    column: Annotated[list[str] | None, Option(help="Read only this column. Repeat.")] = None,
    wide: Annotated[bool, Option("--wide", help="Read every column, even beside Close.")] = False,
    horizon: Annotated[int, Option(min=1, help="Steps to forecast from each origin.")] = 100,
    model: Annotated[
        list[str] | None, Option(help="A name, or one with options: magpie:k=50,mean=dema. Repeat.")
    ] = None,
    baseline: Annotated[str | None, Option(help="The model that skill is measured over.")] = None,
    origins: Annotated[int, Option(min=1, help="The most origins in each series.")] = 25,
    stride: Annotated[int | None, Option(min=1, help="Observations between origins.")] = None,
    lookback: Annotated[int | None, Option(help="Observations that every model fits.")] = None,
    as_of: flags.AsOf = None,
    events: flags.EventsPath = None,
    covariates: flags.CovariatesPath = None,
    capacity: flags.Capacity = None,
    n_paths: flags.PathCount = 1000,
    seed: Annotated[int, Option(min=0, help="One seed gives one result.")] = 0,
    table: Annotated[Table, Option(help="Which results to print.")] = Table.scores,
    format: Annotated[Format, Option(help="CSV has every column.")] = Format.table,
    plot: Annotated[
        Path | None, Option(dir_okay=False, help="Also save the plot: .png, .svg or .pdf.")
    ] = None,
    series: flags.SeriesName = None,
    time_column: flags.TimeColumn = None,
    id_column: flags.IdColumn = None,
    date_order: flags.DateOrder = None,
    decimal: flags.Decimal = None,
    duplicates: flags.Duplicates = None,
    timezone: flags.Timezone = None,
    unit: flags.Unit = None,
    missing: flags.Missing = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    calendar: flags.CalendarName = None,
) -> None:
    """Compare models on the past of the series in files, with no server."""
    flags.check_chart_name(plot, "--plot")

    import volt_core
    from app.backtests.limits import check_memory
    from app.cli.comparison import print_comparison
    from app.cli.panel import read_panel
    from volt_core.evaluation.compared_models import resolve_compared
    from volt_core.evaluation.origins import none_usable
    from volt_core.options import DEFAULT_MODEL

    series_kind: Any = kind  # resolve_compared checks it
    models = [flags.parse_model(text, "--model") for text in model or [DEFAULT_MODEL]]
    reference = flags.parse_model(baseline, "--baseline") if baseline else None
    compared = resolve_compared(models, reference, series_kind, horizon, lookback)
    how = flags.read_options(context)
    panel, unread = read_panel(files, series_kind, column or [], how, wide=wide)
    if not panel:
        raise none_usable(unread)
    news = flags.read_events(events, list(panel), how) if events else None
    ahead = flags.read_covariates(covariates, list(panel), series_kind, how) if covariates else None
    check_memory(len(panel), origins, len(compared.models), horizon, n_paths)
    with typer.progressbar(
        length=_PROGRESS_STEPS, file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:
        comparison = volt_core.compare(
            panel,
            horizon,
            models,
            series_kind,
            n_paths,
            seed,
            baseline=reference,
            origins=origins,
            stride=stride,
            lookback=lookback,
            as_of=as_of,
            calendar=calendar,
            events=news,
            covariates=ahead,
            capacity=capacity,
            progress=lambda share: bar.update(round(share * _PROGRESS_STEPS) - bar.pos),
        )
    print_comparison(comparison, table.value, unread, as_csv=format is Format.csv)
    if plot:
        flags.save_figure(comparison.plot(), plot, "--plot")
