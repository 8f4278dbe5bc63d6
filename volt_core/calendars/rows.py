"""Which rows of a series are observations on the grid that is forecast."""

from collections.abc import Callable

import numpy as np

from volt_core.calendars.grid import Calendar, Slots

# Filling in a year's holidays repeats about 3.5% of the closes.
_LEAST_PADDING = 0.015
_LEAST_FILLED = 0.8


def calendar_without_padding(
    times: np.ndarray, repeats: np.ndarray, infer: Callable[[np.ndarray], Calendar]
) -> Calendar:
    """Bars that repeat the last price all weekend would make a market seem never to close."""
    whole = infer(times)
    count = np.count_nonzero(repeats)
    if count / len(times) < _LEAST_PADDING or len(times) - count < 10:
        return whole
    traded = infer(times[~repeats])
    if traded.frequency != whole.frequency:
        return whole
    filled = traded.slots(times).filled
    closed = whole.slots(times).filled & ~filled
    # A thin stock's few trades would fit many calendars, and a padded row never moves.
    busy = (~repeats[filled]).mean() >= _LEAST_FILLED or closed.mean() > 0.1
    return traded if busy and closed.sum() >= 3 and repeats[closed].mean() > 0.9 else whole


def extra_rows(times: np.ndarray, slots: Slots, step: int) -> np.ndarray:
    """Of the rows that share a slot, all but the nearest to its time. The last row stays."""
    extra, same = np.zeros(len(times), bool), slots.numbers[1:] == slots.numbers[:-1]
    if not same.any():
        return extra
    rows = np.flatnonzero((np.append(same, False) | np.append(False, same)) & (slots.numbers >= 0))
    distance = np.abs(times[rows] - slots.times_of(slots.numbers[rows]))
    # A row while the market is closed is a step of its own.
    within = slots.filled[rows] | (distance < step)
    rows, distance = rows[within], np.where(rows == len(times) - 1, -1, distance)[within]
    rows = rows[np.lexsort((distance, slots.numbers[rows]))]
    extra[rows[1:]] = np.diff(slots.numbers[rows]) == 0
    return extra
