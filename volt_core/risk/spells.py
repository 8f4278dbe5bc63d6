"""What happens over several steps in a row: a spell between two limits, or a ramp."""

import math
from collections.abc import Iterable
from typing import Literal, Unpack

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from volt_core.data.units import factor
from volt_core.errors import OptionError
from volt_core.risk.monte_carlo import blocks
from volt_core.risk.positions import Position
from volt_core.risk.probabilities import Probability, share_of
from volt_core.risk.windows import Window, steps_in

Direction = Literal["up", "down", "either"]


def weather_window(
    position: Position | Iterable[Position],
    *,
    steps: int,
    above: float | None = None,
    below: float | None = None,
    **window: Unpack[Window],
) -> Probability:
    """That by each step of a window, the value has stayed within limits for `steps` in a row.

    The limits are included, and either may be left out. The whole spell lies in the window.
    Given several positions of one joint forecast, all must be within the limits at once, and
    the limits are in the first's unit.
    """
    low, high = -math.inf if above is None else above, math.inf if below is None else below
    if not low <= high or (math.isinf(low) and math.isinf(high)):
        raise OptionError(
            "Give a lower limit as above, an upper limit as below, or both, with above the smaller."
        )
    inside = None
    for site in [position] if isinstance(position, Position) else position:
        if inside is None:
            shape, times, unit = site.paths.shape, site.times, site.unit
            columns = steps_in(site, **window)
            inside = np.ones(site.paths[:, columns].shape, bool)
        elif site.paths.shape != shape or (times is not None and not times.equals(site.times)):
            raise OptionError("The positions' paths or times differ. Take them from one forecast.")
        paths, scale = site.paths[:, columns], factor(unit, site.unit) if unit else 1
        inside &= (paths >= low * scale) & (paths <= high * scale)
    if inside is None:
        raise OptionError("Give at least one position.")
    length = columns.stop - columns.start
    _check_count("steps", steps, length)
    for rows in blocks(len(inside), length):
        inside[rows] = minimum_filter1d(
            inside[rows], steps, mode="constant", origin=_trailing(steps)
        )
    return share_of(inside, columns, so_far=True)


def ramp(
    position: Position,
    *,
    size: float,
    within: int = 1,
    direction: Direction = "either",
    **window: Unpack[Window],
) -> Probability:
    """That by each step of a window, the value has moved by at least `size` `within` some steps.

    Both ends of the move lie in the window. With no `window_from`, it may start at the origin.
    """
    if not 0 < size < math.inf:
        raise OptionError(f"size must be a positive number; got {size}. direction gives its sign.")
    if direction not in ("up", "down", "either"):
        raise OptionError(f"direction is 'up', 'down' or 'either'; got {direction!r}.")
    columns = steps_in(position, **window)
    paths = position.paths[:, columns]
    _check_count("within", within, paths.shape[1])
    from_origin = window.get("window_from") is None and not position.stale
    span = {"size": within + 1, "origin": _trailing(within + 1), "mode": "nearest"}
    hits = np.zeros(paths.shape, bool)
    for rows in blocks(*paths.shape):
        values = np.insert(paths[rows], 0, position.start if from_origin else paths[rows, 0], 1)
        if direction != "down":
            hits[rows] |= (values - minimum_filter1d(values, **span))[:, 1:] >= size
        if direction != "up":
            hits[rows] |= (maximum_filter1d(values, **span) - values)[:, 1:] >= size
    return share_of(hits, columns, so_far=True)


def _trailing(size: int) -> int:
    """The `origin` at which one of SciPy's filters ends on the current step."""
    return (size - 1) // 2


def _check_count(name: str, count: int, most: int) -> None:
    if not isinstance(count, int | np.integer) or not 1 <= count <= most:
        raise OptionError(
            f"{name} is {count}, but the window has {most} step{'s' * (most > 1)}. "
            f"Give a whole number from 1 to {most}, or a longer window."
        )
