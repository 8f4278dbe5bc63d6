"""What `volt backtest` prints and saves."""

from typing import Any

import pandas as pd
import typer

from app.cli.text import aligned
from app.http.spreadsheets import inert
from volt_core.evaluation.reports import Comparison

# Left to the CSV, so that a table fits a terminal.
_CSV_ONLY = frozenset(
    {"points", "squared_calibration_error", "coverage_50", "coverage_80", "coverage_95"}
    | {"origins", "skipped_origins", "skip_reason", "unconverged_fits", "independent_windows"}
    | {"series_id"}
    | {"scale", "baseline", "summary", "lookback", "note", "label", "held", "warning"}
)


def print_comparison(
    comparison: Comparison, table: Any, unread: dict[str, str], *, as_csv: bool
) -> None:
    for warning in _warnings(comparison, unread):
        typer.echo(f"Warning: {warning}", err=True)
    rows = comparison.table(table)
    if as_csv:
        typer.echo(pd.DataFrame(rows, dtype=object).map(inert).to_csv(index=False), nl=False)
        return
    if rows:
        hidden = _CSV_ONLY - {"points"} if table == "by_condition" else _CSV_ONLY
        shown = [{k: _cell(v) for k, v in row.items() if k not in hidden} for row in rows]
        typer.echo(aligned(shown))
    first = comparison.models[0]
    scale = f", pooled on the {first.scale} scale" if table in ("scores", "by_lead") else ""
    typer.echo(f"\n{len(first.by_series):,} series and {first.origins:,} origins{scale}.")
    if table == "value_at_risk":
        notes = [row["note"] for row in rows if row["note"] and row["series"] is not None]
    else:
        notes = [f"{m.model}: {m.summary}" for m in comparison.models if m.model != m.baseline]
    for note in dict.fromkeys(notes):
        typer.echo(note)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _warnings(comparison: Comparison, unread: dict[str, str]) -> list[str]:
    skipped = unread | {each.series: each.reason for each in comparison.skipped_series}
    return [
        *(f"{name!r} was left out. {reason}" for name, reason in skipped.items()),
        *(
            f"{each.skipped_origins} origins of {each.series!r} were left out. {each.skip_reason}"
            for each in comparison.models[0].by_series
            if each.skipped_origins
        ),
        *(
            f"{each.unconverged_fits} fits of {each.model} did not converge."
            for each in comparison.models
            if each.unconverged_fits
        ),
        *(f"{each.model}: {warning}" for each in comparison.models for warning in each.warnings),
    ]
