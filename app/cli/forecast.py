"""`volt forecast`: forecasts of a file, with no server."""

import atexit
import gc
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import typer
from typer import BadParameter, Option

from app.cli import options as flags
from app.cli.options import Format
from app.cli.text import aligned

# 8 GB for each array of paths. A slip of the keyboard should not exhaust the machine.
_MAX_POINTS = 10**9
_TOO_MANY = "That many points do not fit in memory. Lower --horizon or --n-paths."


def forecast(
    context: typer.Context,
    file: Annotated[
        typer.FileBinaryRead,
        typer.Argument(metavar="FILE", help="CSV, a workbook, Parquet or JSON; - reads stdin."),
    ],
    kind: Annotated[str, Option(help="stock, fx, wind, power or generic.")] = "stock",
    column: Annotated[str | None, Option(help="The column that holds the values.")] = None,
    wide: Annotated[bool, Option("--wide", help="Read every column, even beside Close.")] = False,
    horizon: Annotated[int, Option(min=1, help="Steps to forecast.")] = 100,
    model: Annotated[str | None, Option(help="A name, or one with options: magpie:k=50.")] = None,
    option: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A model option, such as k=300. Repeat.")
    ] = None,
    lookback: Annotated[int | None, Option(help="Latest observations to fit.")] = None,
    as_of: flags.AsOf = None,
    events: flags.EventsPath = None,
    covariates: flags.CovariatesPath = None,
    capacity: flags.Capacity = None,
    quantiles: Annotated[str | None, Option(help="Levels, such as 0.05,0.5,0.95.")] = None,
    n_paths: flags.PathCount = 1000,
    seed: Annotated[int, Option(min=0, help="One seed gives one result.")] = 0,
    format: Annotated[Format, Option(help="How to print the bands.")] = Format.table,
    chart: Annotated[
        Path | None, Option(dir_okay=False, help="Also save a fan chart: .png, .svg or .pdf.")
    ] = None,
    to_unit: Annotated[str | None, Option(help="Convert the bands to this unit.")] = None,
    to_timezone: Annotated[str | None, Option(help="Write times in this zone.")] = None,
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
    """Forecast each series in a file, with no server."""
    flags.check_chart_name(chart, "--chart")
    if horizon * n_paths > _MAX_POINTS:
        raise BadParameter(_TOO_MANY)

    # Loading libraries makes many objects and no garbage, so looking for any is time lost.
    gc.disable()
    context.call_on_close(gc.enable)
    atexit.register(gc.freeze)

    import pandas as pd

    import volt_core
    from app.cli.panel import read_columns, stacked
    from volt_core.data.coercion import as_zone
    from volt_core.data.levels import DEFAULT_LEVELS
    from volt_core.data.series import TimeSeries
    from volt_core.data.times import format_times, local_time
    from volt_core.data.units import factor
    from volt_core.options import DEFAULT_MODEL, resolve_lookback, resolve_model
    from volt_core.reading.files import file_stem

    levels = DEFAULT_LEVELS if quantiles is None else _parse_levels(quantiles)
    series_kind: Any = kind  # resolve_model checks it
    options = resolve_model(
        flags.parse_model(model or DEFAULT_MODEL, "--model")
        | flags.parse_options(option or [], "--option"),
        series_kind,
    )
    how = flags.read_options(context, column)
    source = file_stem(file.name).strip("<>")
    readings = read_columns(file.read(), source, series_kind, how, wide=wide)
    names, several = list(readings), wide or len(readings) > 1
    news = flags.read_events(events, names, how) if events else {}
    ahead = flags.read_covariates(covariates, names, series_kind, how) if covariates else {}
    zone = as_zone(to_timezone or "UTC")
    view: dict[str, Any] = {"unit": to_unit, "timezone": to_timezone}

    def bands_of(name: str) -> pd.DataFrame:
        report, label = readings[name].report, f"{name}: " * several
        assert report
        history = TimeSeries.of(
            readings[name].series,
            name=name,
            calendar=calendar,
            events=news.get(name),
            covariates=ahead.get(name),
            capacity=capacity,
        )
        # Whatever can be refused is refused before the models load, which takes seconds.
        history = (history.until(as_of) if as_of else history).fitted(
            resolve_lookback(options, lookback, history.weather_driven)
        )
        history.ahead(horizon)
        factor(history.unit, to_unit)
        try:
            result = volt_core.forecast(
                history, horizon, options, None, n_paths, seed, lookback=lookback
            )
        except MemoryError:
            raise BadParameter(_TOO_MANY) from None
        for warning in [*map(flags.with_flags, report.warnings), *result.warnings]:
            typer.echo(f"Warning: {label}{warning}", err=True)
        if chart:
            title = f"{source}: {name if several else report.column}"
            own = chart.with_stem(f"{chart.stem}-{quote(name, safe=' ^=,')}") if several else chart
            flags.save_figure(result.plot(levels, title=title, **view), own, "--chart")
        grid: Any = history.calendar
        typer.echo(f"{label}{report.summary()} Calendar: {grid.name}, {grid.frequency}.", err=True)
        bands = result.bands(levels, **view)
        bands.insert(0, "time", [local_time(time, zone) for time in format_times(bands.index)])
        return bands

    bands = stacked(names, bands_of) if several else bands_of(names[0])
    if format is Format.csv:
        typer.echo(bands.to_csv(index=False), nl=False)
    else:
        typer.echo(aligned(bands.to_dict("records")))


def _parse_levels(text: str) -> list[float]:
    from volt_core.data.levels import tidy_levels

    try:
        return tidy_levels(map(float, text.split(",")))
    except ValueError:
        raise BadParameter(
            f"{text!r} is not a list of levels between 0 and 1, such as 0.05,0.5,0.95.",
            param_hint="--quantiles",
        ) from None
