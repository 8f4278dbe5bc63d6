"""One set of times for several series, each of which has its own calendar."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from volt_core.calendars import Calendar
from volt_core.calendars.clock import micros, to_index
from volt_core.data.series import TimeSeries
from volt_core.data.times import plain_times


def on_shared_times(
    members: Sequence[TimeSeries], ahead: int
) -> tuple[list[TimeSeries], pd.DatetimeIndex]:
    """Observed series on the times at which any of them is expected, and those times.

    Each one's `steps` count those times, and its `future` has the next `ahead` of them.
    """
    first = members[0]
    assert first.times is not None and isinstance(first.calendar, Calendar)
    pasts = [each.expected() for each in members]
    own = [
        micros(past.index.append(each.ahead(ahead)))
        for each, past in zip(members, pasts, strict=True)
    ]
    labels = merge_near(own)
    times = np.unique(np.concatenate(labels))
    grid = to_index(times, first.times.tz)
    steps = first.calendar.slots(micros(plain_times(grid))).steps
    aligned = []
    for each, past, label in zip(members, pasts, labels, strict=True):
        rows = times.searchsorted(label[: len(past)][past.notna()])
        future = grid[rows[-1] + 1 :][:ahead]
        aligned.append(replace(each, times=grid[rows], steps=steps[rows], future=future))
    return aligned, grid


def merge_near(own: list[np.ndarray]) -> list[np.ndarray]:
    """Times of different series within a third of a step are one time: the commonest of them.

    So neither a logger's unsteady clock, nor a week that ends early in one market, adds a step.
    """
    times, counts = np.unique(np.concatenate(own), return_counts=True)
    group = np.append(
        0, np.diff(times) > min(np.median(np.diff(each)) for each in own) / 3
    ).cumsum()
    by_count = np.lexsort((counts, group))
    labels = times[by_count[np.append(np.diff(group) > 0, True)]][group]
    positions = [times.searchsorted(each) for each in own]
    crowded = np.concatenate([group[at[1:]][np.diff(group[at]) == 0] for at in positions])
    labels = np.where(np.isin(group, crowded), times, labels)
    return [labels[at] for at in positions]
