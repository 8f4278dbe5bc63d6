"""A portfolio's profit and loss against its value at risk."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from volt_core.evaluation.var_record import TailTest, VarRecord
from volt_core.plots.style import BLUE, INK, MUTED, new_figure, quiet_frame

_RED = "#c2410c"
_MOST_PANELS = 4


def profit_and_loss_chart(record: VarRecord) -> Figure:
    figure, table = new_figure(), record.profit_and_loss()
    level = table["level"].max()
    tests = [t for t in record.tests() if t.level == level and t.tail == "lower"][:_MOST_PANELS]
    if not tests:
        figure.text(0.5, 0.5, record.summary(), ha="center", color=MUTED)
        return figure
    panels = figure.subplots(len(tests), sharex=True, squeeze=False)[:, 0]
    for axes, test in zip(panels, tests, strict=True):
        own = (table[["model", "step", "level"]] == [test.model, test.step, level]).all(axis=1)
        _draw(axes, table[own], test)
    dates = AutoDateLocator()
    panels[-1].xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, frameon=False, labelcolor=INK)
    return figure


def _draw(axes: Axes, rows: pd.DataFrame, test: TailTest) -> None:
    made, breached = rows["profit_and_loss"], rows["breach"].notna()
    limits = -rows["value_at_risk"], rows["gain_at_risk"]
    label = f"{test.level:.0%} VaR, in each tail"
    axes.fill_between(rows.index, *limits, color=BLUE, alpha=0.18, step="mid", label=label)
    axes.plot(made[~breached], ".", color=INK, markersize=3, label="Profit and loss")
    axes.plot(made[breached], "X", color=_RED, markersize=6, label="Breach")
    apart = " that do not overlap" if test.forecasts < len(rows) else ""
    axes.set_title(
        f"{test.model}, step {test.step}: the loss passed VaR in {test.breaches} of "
        f"{test.forecasts} windows{apart} ({test.traffic_light})",
        loc="left",
        size=10,
        color=INK,
    )
    axes.yaxis.set_major_formatter("{x:,.10g}")
    quiet_frame(axes)
