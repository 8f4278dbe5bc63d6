"""Put the members of a joint forecast on one set of times, or say which cannot be joined."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from app.db.times import from_stored, to_stored
from app.forecasts.limits import MAX_BRIDGED_VALUES
from app.forecasts.models import Forecast, Member
from app.http.tables import nullable
from volt_core.calendars import infer_calendar
from volt_core.calendars.clock import micros, to_index
from volt_core.errors import DataError, OptionError
from volt_core.joint.panel import MAX_BEHIND, prepare_panel

# Until it is joined, a member holds this many more of its own future times: enough to catch up
# with the others, and then to compare its calendar with theirs.
SPARE_TIMES = MAX_BEHIND + 60


def listed(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))


def describe_faults(faults: Mapping[str, str], count: int) -> str:
    """The names come first, since a long message is cut short."""
    if count == 1:
        return next(iter(faults.values()))
    opening = f"{len(faults)} of the {count} series cannot be used: {listed(faults)}."
    return " ".join([opening, *faults.values()])


def check_alike(what: str, by_series: Mapping[str, str], mend: str) -> None:
    groups = defaultdict(list)
    for series_id, value in by_series.items():
        groups[value].append(series_id)
    if len(groups) > 1:
        rarest_first = sorted(groups.items(), key=lambda group: len(group[1]))
        found = "; ".join(f"{value} for {listed(names)}" for value, names in rarest_first)
        raise DataError(f"Joint series need one {what}. {mend} These have: {found}.")


def check_steps(members: Sequence[Member]) -> None:
    """What can be told of some members without the rest."""
    check_alike(
        "sort of time",
        {each.series_id: "dates" if each.dated else "times of day" for each in members},
        "Upload daily series with bare dates.",
    )
    check_alike(
        "frequency",
        {each.series_id: _frequency(each) for each in members},
        "Resample them, or forecast each frequency apart.",
    )


def join(forecast: Forecast) -> None:
    """Once all members are copied, give them the times at which any of them is expected."""
    members = sorted(forecast.members, key=lambda member: member.member)
    check_steps(members)
    _check_coordinates(forecast, members)
    dated, zone = members[0].dated, None if members[0].dated else "UTC"
    own = [micros(from_stored(each.history_times + each.times, dated)) for each in members]
    shared = _merge_near(own)
    origin = max(times[len(m.history_times) - 1] for m, times in zip(members, shared, strict=True))
    grid = np.unique(np.concatenate(shared))
    past, future = grid[grid <= origin], grid[grid > origin][: forecast.horizon]

    values = np.full((len(past), len(members)), np.nan)
    for column, (member, times) in enumerate(zip(members, shared, strict=True)):
        rows = past.searchsorted(times[: len(member.history_times)])
        values[rows, column] = np.array(member.history_values, float)
    frame = pd.DataFrame(values, to_index(past, zone), [each.series_id for each in members])
    panel = prepare_panel(frame, members[0].kind, forecast.lookback)
    # Month ends are a day from month starts, but do not label the same months.
    _check_calendars(panel.names, own if dated else shared, origin)
    _check_bridge(forecast, dict(zip(panel.names, panel.behind, strict=True)))

    stored_past, stored_future = to_stored(frame.index), to_stored(to_index(future, zone))
    for member, seen in zip(members, values.T, strict=True):
        first = int(np.isnan(seen).argmin())
        member.history_times, member.history_values = stored_past[first:], nullable(seen[first:])
        member.times = stored_future


def joint_warnings(members: Sequence[Member]) -> list[str]:
    warnings = []
    if len(calendars := sorted({str(member.calendar) for member in members})) > 1:
        warnings.append(
            f"The series follow different calendars ({', '.join(calendars)}). A step is a time at "
            "which any is open, and a closed one is taken to move unobserved."
        )
    if 0 < len(unplaced := _unplaced(members)) < len(members):
        warnings.append(
            f"Distances were not used, since there are no coordinates for {listed(unplaced)}. "
            "Send `coordinates`, or upload latitude and longitude with the series."
        )
    return warnings


def places(members: Sequence[Member]) -> dict[str, tuple[float, float]] | None:
    """The coordinates of every member, or None unless all have them."""
    known = {
        member.series_id: (member.latitude, member.longitude)
        for member in members
        if member.latitude is not None and member.longitude is not None
    }
    return known if len(known) == len(members) else None


def _unplaced(members: Sequence[Member]) -> list[str]:
    return [member.series_id for member in members if member.latitude is None]


def _check_coordinates(forecast: Forecast, members: Sequence[Member]) -> None:
    if forecast.coordinates and (unplaced := _unplaced(members)):
        raise OptionError(
            f"There are no coordinates for {listed(unplaced)}, in the request or stored. Add them "
            "to `coordinates`, or leave that out."
        )


def _frequency(member: Member) -> str:
    times = from_stored(member.history_times, member.dated)
    return infer_calendar(times, member.kind, name=member.calendar).frequency


def _merge_near(own: list[np.ndarray]) -> list[np.ndarray]:
    """Times of different series within a third of a step are one time: the commonest of them.

    So neither a logger's unsteady clock, nor a week that ends early in one market, adds a step.
    """
    times, counts = np.unique(np.concatenate(own), return_counts=True)
    group = np.append(0, np.diff(times) > np.median(np.diff(own[0])) / 3).cumsum()
    by_count = np.lexsort((counts, group))
    labels = times[by_count[np.append(np.diff(group) > 0, True)]][group]
    positions = [times.searchsorted(each) for each in own]
    crowded = np.concatenate([group[at[1:]][np.diff(group[at]) == 0] for at in positions])
    labels = np.where(np.isin(group, crowded), times, labels)
    return [labels[at] for at in positions]


def _check_calendars(names: list[str], expected: list[np.ndarray], origin: int) -> None:
    """Each must share most of its coming times with the commonest calendar."""
    end = min(times[-1] for times in expected)
    coming = [frozenset(times[(times > origin) & (times <= end)].tolist()) for times in expected]
    ((usual, _),) = Counter(coming).most_common(1)
    apart = [
        name
        for name, times in zip(names, coming, strict=True)
        if 2 * len(times & usual) <= len(times | usual)
    ]
    if apart:
        raise DataError(
            f"The times of {listed(apart)} mostly differ from those of "
            f"{names[coming.index(usual)]!r}, so they cannot share steps. Resample them to the "
            "same times, or forecast them apart."
        )


def _check_bridge(forecast: Forecast, behind: dict[str, int]) -> None:
    size = len(behind) * forecast.n_paths * (forecast.horizon + max(behind.values()))
    if size > MAX_BRIDGED_VALUES:
        raise OptionError(
            f"series x n_paths x (horizon + steps behind) is {size:,}, over the limit of "
            f"{MAX_BRIDGED_VALUES:,}. Lower n_paths, or bring these up to date: "
            f"{listed(name for name, steps in behind.items() if steps)}."
        )
