"""Whether an upload agrees with the series that it joins, in its unit and in its values."""

from dataclasses import replace

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from app.db.times import to_stored
from app.http.problems import Problem
from app.http.ranges import TimeRange
from app.series.models import Series
from app.series.observations import load_observations, load_series
from volt_core.data.series import TimeSeries
from volt_core.data.units import factor
from volt_core.errors import OptionError

# So many rows are a correction, whatever they hold.
FEW_ROWS = 20
# More than this share of a series, or than this many rows, is much of it.
MUCH, MANY_ROWS = 0.25, 1000
# A change below this share of the usual step is rounding, or another vendor's figure.
SLIGHT = 0.25
# The nearest units that are often confused, m/s and knots, differ by 1.94.
OTHER_LEVEL = 1.5
LEVEL_ROWS = 20_000


def reconcile(
    session: Session, series: Series, sent: TimeSeries, *, sure_of_unit: bool, overwrite: bool
) -> tuple[TimeSeries, list[str]]:
    """The upload in the series' unit, with warnings, or a 409. The series may learn its unit.

    `sure_of_unit` says that an upload with a unit must be shown to share it with the stored values.
    """
    sent, warnings = _converted(series, sent)
    first, last = to_stored(sent.times[[0, -1]])  # type: ignore[index]
    stored = load_observations(session, series, TimeRange(first, last))
    pairs = pd.DataFrame({"old": stored, "new": sent.to_pandas().reindex(stored.index)}).dropna()
    old, new = pairs[(pairs != 0).any(axis=1)].to_numpy().T
    if sent.unit and not series.unit:
        covers = len(pairs) == series.observations - series.missing
        if covers or (len(old) and np.isclose(old, new, rtol=0.01).mean() > 0.5):
            series.unit = sent.unit
        else:
            warnings.append(_doubt_unit(session, series, sent, refuse=sure_of_unit))
    differing = _count_differing(old, new, adjustable=series.kind == "stock")
    if differing > max(FEW_ROWS, len(old) / 3) and not overwrite:
        fact = (
            f"This upload contradicts {differing:,} of the {len(old):,} stored values at its times"
        )
        check = "Check its `timezone`, `unit` and `column`."
        if differing > min(MUCH * (series.observations - series.missing), MANY_ROWS):
            raise Problem(
                409,
                f"{fact}, so series {series.id!r} was left as it was. {check} If the new values "
                "are right, send it again with `overwrite` set to true.",
            )
        warnings.append(f"{fact}, and replaced them. {check}")
    return sent, warnings


def _converted(series: Series, sent: TimeSeries) -> tuple[TimeSeries, list[str]]:
    if series.unit is None or sent.unit == series.unit:
        return sent, []
    if sent.unit is None:
        earlier = (series.read_options or {}).get("unit") or series.unit
        doubt = (
            f"This upload names no unit, and was taken to be in {series.unit}, as the series is. "
            f"The last file was in {earlier}. If this is too, send it again with `unit`."
        )
        return sent, [doubt] if earlier != series.unit else []
    try:
        by = factor(sent.unit, series.unit)
    except OptionError:
        raise Problem(
            409,
            f"Series {series.id!r} is in {series.unit}, and this upload's {sent.unit} cannot be "
            "converted to that. Use another id, or correct the unit with PATCH /series/{id}.",
        ) from None
    bars = None if sent.bars is None else sent.bars * by
    note = f"The values were converted from {sent.unit} to the series' {series.unit}."
    return replace(sent, values=sent.values * by, bars=bars, unit=series.unit), [note]


def _doubt_unit(session: Session, series: Series, sent: TimeSeries, *, refuse: bool) -> str:
    """A feed that has always had this heading goes on, while its values look like the stored."""
    fact = f"This upload is in {sent.unit}, but series {series.id!r} has no unit"
    mend = "Set the unit of the stored values with PATCH /series/{id}"
    if refuse or _is_at_another_level(load_series(session, series, LEVEL_ROWS).values, sent.values):
        raise Problem(409, f"{fact}, so the two might be mixed. {mend}, and send it again.")
    return f"{fact}, so nothing was converted. {mend}."


def _is_at_another_level(stored: np.ndarray, sent: np.ndarray) -> bool:
    """Whether its mean is far outside those of all the stored stretches of its length."""
    sent = np.abs(sent[~np.isnan(sent)])
    if min(len(sent), len(stored)) <= FEW_ROWS:
        return False
    means = pd.Series(np.abs(stored)).rolling(min(len(sent), len(stored))).mean()
    return not means.min() / OTHER_LEVEL <= sent.mean() <= means.max() * OTHER_LEVEL


def _count_differing(old: np.ndarray, new: np.ndarray, *, adjustable: bool) -> int:
    """A split or a dividend rescales a stock's past, and leaves its returns as they were."""
    if len(old) <= FEW_ROWS:
        return 0
    if adjustable:
        old, new = np.log(old), np.log(new)
    errors = np.diff(new - old) if adjustable else new - old
    return int((np.abs(errors) > SLIGHT * np.abs(np.diff(old)).mean() + 1e-9).sum())
