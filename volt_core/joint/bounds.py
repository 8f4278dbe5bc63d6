"""What to say when a multi-task fit ends on a bound of its search."""

from collections.abc import Sequence

import numpy as np

from volt_core.data.named import listed
from volt_core.joint.intertask import Correlation, Geodesic, Intertask

_MOST_NAMED = 5


def bound_warnings(
    names: Sequence[str], family: Correlation, fits: Sequence[Intertask]
) -> tuple[str, ...]:
    """One for each kind of parameter that any of the fits left on a bound."""
    volvol, shape = np.split(np.array([fit.at_bound for fit in fits]), [len(names)], axis=1)
    warnings = []
    if (volvol < 0).any():
        warnings.append(
            f"The fit ended on the lower bound of volvol for {_named(names, volvol < 0)}. Such a "
            "volatility hardly moves, so the data say little about its correlations."
        )
    if (volvol > 0).any():
        warnings.append(
            f"The fit ended on the upper bound of volvol for {_named(names, volvol > 0)}. Such a "
            "volatility moves faster than this model allows. Model 'auto' can follow it."
        )
    if shape.any():
        what = "the lengthscale"
        if not isinstance(family, Geodesic):
            what = f"the loading for {_named(names, shape != 0)}"
        warnings.append(
            f"The fit ended on a bound of {what}, so the volatility correlations are a limit and "
            "not an estimate. Use a longer lookback, or model 'auto'."
        )
    return tuple(warnings)


def _named(names: Sequence[str], marks: np.ndarray) -> str:
    found = [names[series] for series in np.flatnonzero(marks.any(axis=0)).tolist()]
    more = len(found) - _MOST_NAMED
    return listed(found[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
