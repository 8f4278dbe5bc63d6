"""What a question is about: one series, or several held together."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from volt_core.data.kinds import PRICE_KINDS, Kind
from volt_core.errors import DataError, OptionError
from volt_core.risk.assets import Asset, Curves, assets_of, converted
from volt_core.risk.monte_carlo import Balance, balance_of, blocks
from volt_core.simulation.ceiling import price_ceiling

if TYPE_CHECKING:
    from volt_core.calendars import Calendar
    from volt_core.joint.result import JointForecast
    from volt_core.result import Forecast

Amounts: TypeAlias = Mapping[str, float] | float | None

# Two pairs are the fewest that have a spread.
_MIN_PATHS = 4
_NAMES_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Position:
    """The value of something held, in each scenario.

    Attributes:
        paths: (n_paths, horizon), in the order drawn, so that antithetic pairs stay neighbours.
        start: Its value at the origin.
        unbounded_shorts: The series held short whose forecasts have no finite mean.
        times, calendar: The time of each step, and what gives a step its length.
        kind, unit, timezone: Those of the series held, where they agree.
        stale: Whether some series was last seen before the origin, so that `start` is old.
        balance: How the paths were balanced, which makes their errors smaller.
    """

    paths: np.ndarray = field(repr=False)
    start: float
    unbounded_shorts: tuple[str, ...] = ()
    _: KW_ONLY
    times: pd.DatetimeIndex | None = field(default=None, repr=False)
    calendar: "Calendar | None" = field(default=None, repr=False)
    kind: Kind | None = None
    unit: str | None = None
    timezone: str | None = None
    stale: bool = False
    balance: Balance = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if self.paths.ndim != 2 or len(self.paths) < _MIN_PATHS or not self.paths.size:
            raise DataError(
                f"Give paths as (n_paths, horizon), with at least {_MIN_PATHS} paths; "
                f"got the shape {self.paths.shape}."
            )
        if self.times is not None and len(self.times) != self.paths.shape[1]:
            raise DataError(f"Give a time for each of the {self.paths.shape[1]} steps.")
        # Leaves room for a difference of two values, and a sum over all the paths.
        if not np.abs([self.paths.min(), self.paths.max(), self.start]).max() < 1e300:
            raise DataError(
                "The position's value is missing or overflows on some path. "
                "Hold smaller amounts, or forecast fewer steps."
            )


def position(
    forecast: "Forecast | JointForecast",
    *,
    units: Amounts = None,
    shares: Amounts = None,
    value: float | None = None,
    curve: Curves = None,
    unit: str | None = None,
) -> Position:
    """Hold a forecast's series from the origin on, with no rebalancing.

    Give `units` or `shares`: a number for every series, or a mapping or Series by name. A negative
    one is a short position. A forecast of one series needs neither, and is then one unit of it.

    Args:
        units: The amounts held. The value is `sum(units[i] * x[i])`, so 1 is a fleet's total.
        shares: Fractions of `value` at the origin. What they leave over is cash, which earns
            nothing. The value is `value * (1 + sum(shares[i] * (x[i] / x0[i] - 1)))`.
        value: What `shares` divide. By default 1, so that losses are fractions.
        curve: Turns wind into power: one `PowerCurve` for every series, or a mapping by name.
        unit: Of the value, and so of the limits in a question. By default the first series'.
    """
    assets, members = assets_of(forecast), getattr(forecast, "members", [forecast])
    if units is None and shares is None and len(assets) == 1:
        units = 1.0
    timeline = {"times": forecast.times, "calendar": members[0].history.calendar}
    return hold(assets, units, shares, value, curve=curve, unit=unit, **timeline)


def hold(
    assets: Mapping[str, Asset],
    units: Amounts,
    shares: Amounts,
    value: float | None,
    *,
    curve: Curves = None,
    unit: str | None = None,
    **timeline: Any,
) -> Position:
    """As `position`, for paths that are stored elsewhere. `timeline` is passed to `Position`."""
    return allocate(assets, units, shares, value, curve=curve, unit=unit).position(**timeline)


@dataclass(frozen=True)
class Allocation:
    """How many of each asset are held, and the cash beside them, which is None for units."""

    assets: Mapping[str, Asset]
    amounts: Mapping[str, float]
    start: float
    cash: float | None

    def position(self, **timeline: Any) -> Position:
        total = None
        for name, amount in self.amounts.items():
            total = _add(total, amount, self.assets[name], self.cash or 0.0)
        assert total is not None
        held = self.assets.values()
        shorts = (name for name, amount in self.amounts.items() if amount < 0)
        return Position(
            total,
            self.start,
            tuple(name for name in shorts if not self.assets[name].has_mean),
            kind=_shared(asset.kind for asset in held),
            unit=_shared(asset.unit for asset in held) if self.cash is None else None,
            timezone=_shared(asset.timezone for asset in held),
            stale=any(asset.stale for asset in held),
            balance=balance_of(total, min(asset.balanced_steps for asset in held)),
            **timeline,
        )

    def value_of(self, name: str) -> np.ndarray:
        """One holding's part of the position's paths."""
        return _add(None, self.amounts[name], self.assets[name], 0.0)


def allocate(
    assets: Mapping[str, Asset],
    units: Amounts,
    shares: Amounts,
    value: float | None,
    *,
    curve: Curves = None,
    unit: str | None = None,
) -> Allocation:
    """The arguments of `position`, as counts of assets. It loads no paths."""
    if units is not None and shares is None:
        if value is not None:
            raise OptionError("value is what shares divide. Leave it out, or give shares.")
        amounts, cash = _by_name(units, list(assets)), None
        assets = converted({name: assets[name] for name in amounts}, curve, unit)
        start = sum(amount * assets[name].start for name, amount in amounts.items())
    elif shares is not None and units is None:
        start = 1.0 if value is None else value
        if not 0 < start < math.inf:
            raise OptionError(f"value must be a positive number; got {value}.")
        weights = _by_name(shares, list(assets))
        assets = converted({name: assets[name] for name in weights}, curve, unit)
        amounts = {name: start * share / _price(name, assets) for name, share in weights.items()}
        cash = start * (1 - sum(weights.values()))
    else:
        raise OptionError("Say what is held with either units or shares, and not both.")
    return Allocation(assets, amounts, start, cash)


def _shared(values: Iterable[Any]) -> Any:
    """The value that all have, or else None."""
    first, *others = set(values)
    return None if others else first


def _by_name(weights: Mapping[str, float] | float, names: Sequence[str]) -> dict[str, float]:
    """The weights that are not zero, in the order of `names`, so that sums round the same way."""
    if hasattr(weights, "items"):  # a mapping, or a pandas Series
        given = {str(name): weight for name, weight in weights.items()}
        if len(given) < len(list(weights.items())):
            raise OptionError("A series is given more than one amount. Add them up.")
    elif np.ndim(weights):
        raise OptionError("Give the amounts by name, or one number for every series.")
    else:
        given = dict.fromkeys(names, weights)
    for name, weight in given.items():
        if name not in names:
            shown = ", ".join(map(repr, names[:_NAMES_SHOWN]))
            rest = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
            raise OptionError(f"This forecast has no series {name!r}. It has {shown}{rest}.")
        if not math.isfinite(weight):
            raise OptionError(f"The amount of {name!r} must be a finite number; got {weight}.")
    held = {name: float(given[name]) for name in names if given.get(name)}
    if not held:
        raise OptionError("Nothing is held. Give some series an amount other than 0.")
    return held


def _price(name: str, assets: Mapping[str, Asset]) -> float:
    start = assets[name].start
    if start <= 0:
        raise OptionError(
            f"{name!r} is {start:g} at the origin, so no share of value can buy it. Give units."
        )
    return start


def _add(total: np.ndarray | None, amount: float, asset: Asset, cash: float) -> np.ndarray:
    paths = asset.load()
    # A stored forecast may have been drawn with no ceiling.
    ceiling = price_ceiling(paths) if amount < 0 and asset.kind in PRICE_KINDS else np.inf
    if total is None:
        total = np.full(paths.shape, cash)
    with np.errstate(over="ignore", invalid="ignore"):  # `Position` reports it
        for rows in blocks(*paths.shape):
            total[rows] += amount * np.minimum(paths[rows], ceiling)
    return total
