"""Fan charts."""

from collections.abc import Callable
from typing import cast

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text

from volt_core.plots import usual_history
from volt_core.plots.style import BLUE, INK, MUTED, new_figure, quiet_frame

_EVENT, _WEATHER = "#0f766e", "#c2410c"


def fan_chart(
    history: pd.Series,
    bands: pd.DataFrame,
    *,
    title: str,
    subtitle: str,
    events: pd.DatetimeIndex | None = None,
    weather: pd.Series | None = None,
    past_steps: int | None = None,
    pixels: tuple[int, int] | None = None,
    axes: Axes | None = None,
) -> Figure:
    """The end of `history`, followed by `bands`: a row for each time, a column for each level."""
    own = axes is None
    axes = axes or new_figure(pixels).subplots()
    figure = cast(Figure, axes.get_figure(root=True))
    past = history.dropna().iloc[-(past_steps or usual_history(len(bands))) :]
    past_times = _wall_clock(past.index)
    axes.plot(past_times, past.to_numpy(), color=INK, linewidth=1.2, label="History")
    axes.axvline(past_times[-1], color=MUTED, linewidth=0.7, linestyle=":")

    times = past_times[-1:].append(_wall_clock(bands.index))
    curves = {level: np.r_[past.iloc[-1], bands[level]] for level in sorted(bands.columns)}
    _draw_fan(axes, times, curves)
    if weather is not None:
        shown = weather.set_axis(_wall_clock(weather.index)).loc[past_times[0] :]
        axes.plot(shown, color=_WEATHER, linewidth=1.2, linestyle="--", label="Weather forecast")
    if events is not None:
        marks = _wall_clock(events)
        _mark_events(axes, marks[(marks >= past_times[0]) & (marks <= times[-1])])

    # A `$` in a file's name is not mathematics.
    heading = axes.set_title(
        title, loc="left", size=14, weight="bold", color=INK, pad=24, parse_math=False
    )
    axes.text(0, 1.025, subtitle, transform=axes.transAxes, color=MUTED, parse_math=False)
    _shorten(heading, 0.88 * figure.bbox.width)
    _style(axes, dated=isinstance(times, pd.DatetimeIndex))
    if own:
        _add_legend(figure, axes)
    return figure


def fan_grid(count: int, draw: Callable[[int, Axes], object]) -> Figure:
    """`count` fans, two abreast, under one legend."""
    rows = (count + 1) // 2
    figure = new_figure()
    figure.set_figheight(max(3.0 * rows, 4.0))
    for number in range(count):
        draw(number, figure.add_subplot(rows, min(count, 2), number + 1))
    _add_legend(figure, figure.axes[0])
    return figure


def _add_legend(figure: Figure, axes: Axes) -> None:
    columns = 7 if figure.get_figwidth() > 9.5 else 3
    entries = axes.get_legend_handles_labels()
    figure.legend(
        *entries, loc="outside lower center", ncols=columns, frameon=False, labelcolor=INK
    )


def _shorten(text: Text, room: float) -> None:
    while (width := text.get_window_extent().width) > room:
        words = text.get_text()
        text.set_text(words[: int(len(words) * room / width) - 1] + "…")


def _wall_clock(index: pd.Index) -> pd.Index:
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index


def _draw_fan(axes: Axes, times: pd.Index, curves: dict[float, np.ndarray]) -> None:
    """Pairs the levels from the outside in. The median, or a level left over, is a line."""
    lower = [level for level in curves if level < 0.5]
    upper = [level for level in reversed(curves) if level > 0.5]
    pairs = list(zip(lower, upper, strict=False))
    for level in sorted(set(curves).difference(*pairs)):
        label, dashes = ("Median", "-") if level == 0.5 else (_percent(level), "--")
        axes.plot(times, curves[level], color=BLUE, linewidth=1.6, linestyle=dashes, label=label)
    for depth, (low, high) in enumerate(pairs, start=1):
        # Opaque tints, so that each band has the colour of its legend entry.
        strength = 0.55 * (depth / (len(pairs) + 0.3)) ** 1.2
        tint = 1 - strength * (1 - np.array(to_rgb(BLUE)))
        label = f"{_percent(low)} to {_percent(high)}"
        axes.fill_between(times, curves[low], curves[high], color=tint, linewidth=0, label=label)


def _mark_events(axes: Axes, times: pd.Index) -> None:
    if len(times):
        whole = axes.get_xaxis_transform()
        axes.vlines(
            times,
            0,
            1,
            colors=_EVENT,
            linestyles="--",
            label="Event",
            transform=whole,
            linewidth=0.9,
        )


def _percent(level: float) -> str:
    return f"{100 * level:g}%"


def _style(axes: Axes, dated: bool) -> None:
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 9))
    axes.margins(x=0)
    axes.yaxis.tick_right()
    quiet_frame(axes)
    if not dated:
        return
    locator = dates.AutoDateLocator(
        minticks=3, maxticks=max(int(axes.bbox.width / axes.figure.dpi * 1.3), 7)
    )
    axes.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%H:%M:%S"]  # years down to seconds
    axes.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, formats=formats, show_offset=False)
    )
