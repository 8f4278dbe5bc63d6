"""The plot of a backtest: calibration curves, and skill by lead."""

from collections.abc import Mapping
from itertools import cycle, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from volt_core.evaluation.reports import Calibration
from volt_core.plots.style import BLUE, INK, MUTED, new_figure, quiet_frame

_COLOURS = (BLUE, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK)


def calibration_chart(reports: Mapping[str, Calibration], series: int = 1) -> Figure:
    """From each model's report, by its label."""
    figure, first = new_figure(), next(iter(reports.values()))
    curves, skills = figure.subplots(1, 2)
    curves.plot([0, 1], [0, 1], color=INK, linewidth=0.7, linestyle=":")
    styles = cycle(product(("-", "--", "-."), _COLOURS))
    for label, report in reports.items():
        dashes, colour = ("-", MUTED) if label == report.baseline else next(styles)
        nominal, observed = np.array([(each.nominal, each.observed) for each in report.curve]).T
        curves.plot(nominal, observed, color=colour, linestyle=dashes, label=label)
        _draw_skill(skills, report, colour, dashes)

    _label(curves, "Calibration", "Forecast quantile", "Outcomes below it")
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


def _label(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, loc="left", size=12, weight="bold", color=INK)
    axes.set_xlabel(x, color=MUTED)
    axes.set_ylabel(y, color=MUTED)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    quiet_frame(axes)
