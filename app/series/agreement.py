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
from volt_core.data.times import in_words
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
# As a log. A split rescales prices by more than this, and a dividend by less.
RESCALED = 0.2
# Every zone is a whole number of quarter hours from UTC.
SHIFTS = [pd.Timedelta(minutes=15 * n) for n in range(-56, 57) if n]
SHIFT_ROWS = 200


def reconcile(
    session: Session, series: Series, sent: TimeSeries, *, sure_of_unit: bool, overwrite: bool
) -> tuple[TimeSeries, list[str]]:
    """The upload in the series' unit, with warnings, or a 409. The series may learn its unit.

    `sure_of_unit` says that an upload with a unit must be shown to share it with the stored values.
    """
    sent, warnings = _converted(series, sent)
    first, last = to_stored(sent.times[[0, -1]])  # type: ignore[index]
    stored = load_observations(session, series, TimeRange(first, last))
    stored, values = stored.dropna(), sent.to_pandas()
    pairs = pd.DataFrame({"old": stored, "new": values.reindex(stored.index)}).dropna()
    old, new = pairs[(pairs != 0).any(axis=1)].to_numpy().T
    held = series.observations - series.missing
    if sent.unit and not series.unit:
        if len(pairs) == held or (len(old) and np.isclose(old, new, rtol=0.01).mean() > 0.5):
            series.unit = sent.unit
        else:
            rescaled = len(old) > 2 and np.allclose(old * new.sum(), new * old.sum(), rtol=0.05)
            warnings.append(_doubt_unit(session, series, sent, refuse=sure_of_unit or rescaled))
    seam = _seam(session, series, pairs, values.dropna()) if series.kind == "stock" else None
    warnings += [seam] if seam else []
    if overwrite:
        return sent, warnings
    blanked = int(stored.index.isin(values.index[values.isna()]).sum())
    differing = blanked + _count_differing(old, new, adjustable=series.kind == "stock")
    contradicts = differing > max(FEW_ROWS, (len(old) + blanked) / 3)
    interleaves = min(len(stored), len(sent)) > max(FEW_ROWS, 2 * len(pairs))
    if (contradicts or interleaves) and not series.dated:
        _check_not_shifted(series, stored, values.dropna())
    if contradicts:
        fact = (
            f"This upload {'blanks' if 2 * blanked > differing else 'contradicts'} "
            f"{differing:,} of the {len(old) + blanked:,} stored values at its times"
        )
        check = "Check its `timezone`, `unit` and `column`."
        if differing > min(MUCH * held, MANY_ROWS):
            raise _refusal(series, fact, seam or check)
        warnings.append(f"{fact}, and replaced them. {check}")
    return sent, warnings


def _refusal(series: Series, fact: str, check: str) -> Problem:
    return Problem(
        409,
        f"{fact}, so series {series.id!r} was left as it was. {check} If the new values are right, "
        "send it again with `overwrite` set to true.",
    )


def _check_not_shifted(series: Series, stored: pd.Series, sent: pd.Series) -> None:
    """Read in another zone, the same values fall on other stored times, or between them."""
    # Each end is tried, since the clocks may change within one.
    for sample in (sent[:SHIFT_ROWS], sent[-SHIFT_ROWS:]):
        for shift in SHIFTS:
            old = stored.reindex(sample.index - shift).to_numpy()
            same = old[np.isclose(old, sample)]
            nearly_all = len(same) > max(FEW_ROWS, 0.95 * np.count_nonzero(~np.isnan(old)))
            if nearly_all and len(np.unique(same)) > FEW_ROWS / 4:  # A calm fits any shift.
                hours = shift / pd.Timedelta(hours=1)
                raise _refusal(
                    series,
                    f"This upload repeats stored values {abs(hours):g} hours "
                    + ("later" if hours > 0 else "earlier"),
                    "Check its `timezone`, or delete the series if its own times are wrong.",
                )


def _seam(session: Session, series: Series, pairs: pd.DataFrame, sent: pd.Series) -> str | None:
    """Prices that were adjusted again, but only in part, leave a jump beside the stored ones."""
    ends = pairs.iloc[[0, -1]] if len(pairs) else pairs
    if not (np.abs(np.log(ends["new"] / ends["old"])) > RESCALED).any():
        return None
    stored = load_observations(session, series, TimeRange()).dropna()
    merged = sent.combine_first(stored)
    is_new = pd.Series(merged.index.isin(sent.index), merged.index)
    after, before = (np.log(each).diff().abs() for each in (merged, stored.reindex(merged.index)))
    jumps = (is_new != is_new.shift()) & (after > RESCALED) & ~(before > RESCALED)
    if not jumps.any():
        return None
    at = int(jumps.argmax())
    return (
        f"With the stored prices beside it, the series jumps from {merged.iloc[at - 1]:g} to "
        f"{merged.iloc[at]:g} at {in_words(merged.index[at])}. After a split, or in another unit, "
        "send the whole history."
    )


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
    goes_on = (series.read_options or {}).get("unit") == sent.unit
    if not refuse and not goes_on:
        refuse = _is_at_another_level(load_series(session, series, LEVEL_ROWS).values, sent.values)
    if refuse:
        raise Problem(409, f"{fact}, so the two might be mixed. {mend}, and send it again.")
    return f"{fact}, so nothing was converted, and a file in another unit will be refused. {mend}."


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
