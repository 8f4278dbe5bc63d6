"""The plot of a backtest: calibration curves, skill by lead, and coverage by condition."""

from collections.abc import Mapping
from itertools import cycle, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from volt_core.evaluation.reports import CONDITIONS, Calibration
from volt_core.plots.style import BLUE, INK, MUTED, new_figure, quiet_frame

_COLOURS = (BLUE, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK)


def calibration_chart(reports: Mapping[str, Calibration], series: int = 1) -> Figure:
    """From each model's report, by its label."""
    figure, first = new_figure(), next(iter(reports.values()))
    found = {row.condition for report in reports.values() for row in report.by_condition}
    conditions = [name for name in CONDITIONS if name in found]
    curves, skills, *rest = figure.subplots(1, 3 if conditions else 2)
    curves.plot([0, 1], [0, 1], color=INK, linewidth=0.7, linestyle=":")
    styles = cycle(product(("-", "--", "-."), _COLOURS))
    for number, (label, report) in enumerate(reports.items(), 1):
        dashes, colour = ("-", MUTED) if label == report.baseline else next(styles)
        nominal, observed = np.array([(each.nominal, each.observed) for each in report.curve]).T
        curves.plot(nominal, observed, color=colour, linestyle=dashes, label=label)
        _draw_skill(skills, report, colour, dashes)
        if conditions:
            _draw_coverage(rest[0], report, conditions, number / (len(reports) + 1) - 0.5, colour)

    _label(curves, "Calibration", "Forecast quantile", "Outcomes below it")
    if conditions:
        _label(rest[0], "By condition", "Held, with 95% interval", "")
        rest[0].set_yticks(range(len(conditions)), [CONDITIONS[c] for c in conditions], size=8)
        rest[0].set_ylim(len(conditions) - 0.5, -0.5)
        rest[0].xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    curves.xaxis.set_major_formatter(PercentFormatter(1))
    _label(skills, f"Skill over {first.baseline}", "Steps ahead", "CRPS skill, with 95% interval")
    skills.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.suptitle(
        f"{series:,} series · {first.origins:,} origins · "
        f"independent windows: {first.independent_windows:,}",
        color=MUTED,
        size=10,
    )
    figure.legend(loc="outside lower center", ncols=4, frameon=False, labelcolor=INK)
    return figure


def _draw_skill(axes: Axes, report: Calibration, colour: str, dashes: str) -> None:
    rows = [(each.step, each.skill, each.skill_low, each.skill_high) for each in report.by_lead]
    steps, skill, low, high = np.array(rows, dtype=float).T
    if len(steps) == 1:
        axes.plot(steps, skill, "o", color=colour)
        axes.vlines(steps, low, high, color=colour, alpha=0.4)
    else:
        axes.plot(steps, skill, color=colour, linestyle=dashes)
        axes.fill_between(steps, low, high, color=colour, alpha=0.12, linewidth=0)


def _draw_coverage(
    axes: Axes, report: Calibration, conditions: list[str], offset: float, colour: str
) -> None:
    """A dotted line marks a right model's coverage, and a cross a warning."""
    for row in report.by_condition:
        place = conditions.index(row.condition)
        axes.plot([row.expected] * 2, [place - 0.5, place + 0.5], ":", color=INK, linewidth=0.7)
        axes.plot(
            [row.coverage_low, row.coverage_high], [place + offset] * 2, color=colour, alpha=0.5
        )
        marker, size = ("X", 8) if row.warning else ("o", 4)
        axes.plot(row.coverage, place + offset, marker, color=colour, markersize=size)


def _label(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, loc="left", size=12, weight="bold", color=INK)
    axes.set_xlabel(x, color=MUTED)
    axes.set_ylabel(y, color=MUTED)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    quiet_frame(axes)
