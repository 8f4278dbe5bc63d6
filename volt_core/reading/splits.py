"""Notice a stock split that the prices were not adjusted for."""

import numpy as np
import pandas as pd

from volt_core.data.times import format_times

RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
TOLERANCE = 0.06
AROUND = 10


def split_warnings(prices: pd.Series) -> list[str]:
    """A split is a jump by a round ratio that lasts, and that dwarfs the moves around it."""
    prices = prices.dropna()
    moves = np.diff(np.log(prices.to_numpy()))
    warnings = []
    for at in np.flatnonzero(np.abs(moves) > np.log(RATIOS[0]) - TOLERANCE)[:100]:
        size = abs(moves[at])
        ratio = RATIOS[np.abs(np.log(RATIOS) - size).argmin()]
        nearby = np.abs(np.r_[moves[max(at - AROUND, 0) : at], moves[at + 1 : at + AROUND]])
        # Bad news also takes a third off a price, so 3-for-2 has to fit more closely.
        tolerance = TOLERANCE if ratio >= 2 else TOLERANCE / 3
        if ratio < 2 and moves[at] > 0:
            continue
        if abs(size - np.log(ratio)) < tolerance and nearby.max(initial=0) < size / 2:
            terms = f"{ratio:g}-for-1" if moves[at] < 0 else f"1-for-{ratio:g}"
            terms = "3-for-2" if ratio < 2 else terms
            warnings.append(
                f"The price goes from {prices.iloc[at]:g} to {prices.iloc[at + 1]:g} on "
                f"{format_times(prices.index[[at + 1]])[0]}, like an unadjusted {terms} split. "
                "If it is one, use adjusted closes, or the bands will be too wide."
            )
    return warnings[-3:]
