"""Put the members of a joint forecast on one set of times, or say which cannot be joined."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import cast

from app.db.times import to_stored
from app.forecasts.limits import MAX_BRIDGED_VALUES
from app.forecasts.models import Forecast, Member
from volt_core.calendars import Calendar
from volt_core.calendars.clock import micros
from volt_core.data.named import listed
from volt_core.data.series import TimeSeries
from volt_core.errors import DataError, OptionError
from volt_core.joint.clock import merge_near, on_shared_times
from volt_core.joint.panel import MAX_BEHIND, prepare_panel

# Future times beyond the horizon: enough for a member to catch up with the others, and then to
# compare its calendar with theirs.
_SPARE_TIMES = MAX_BEHIND + 60
_REASONS_GIVEN = 3


def describe_faults(faults: Mapping[str, str], count: int) -> str:
    """All the names, and the reasons of the first few."""
    if count == 1:
        return next(iter(faults.values()))
    opening = f"{len(faults)} of the {count} series cannot be used: {listed(faults)}."
    rest = len(faults) - _REASONS_GIVEN
    closing = [f"The reasons of the other {rest} are left out."] if rest > 0 else []
    return " ".join([opening, *list(faults.values())[:_REASONS_GIVEN], *closing])


def check_alike(what: str, by_series: Mapping[str, str], mend: str) -> None:
    groups = defaultdict(list)
    for series_id, value in by_series.items():
        groups[value].append(series_id)
    if len(groups) > 1:
        rarest_first = sorted(groups.items(), key=lambda group: len(group[1]))
        found = "; ".join(f"{value} for {listed(names)}" for value, names in rarest_first)
        raise DataError(f"Joint series need one {what}. {mend} These have: {found}.")


def check_steps(members: Sequence[Member]) -> list[TimeSeries]:
    """What can be told of some members without the rest. Returns their series."""
    copies = [member.series().observed() for member in members]
    check_alike(
        "sort of time",
        {each.series_id: "dates" if each.dated else "times of day" for each in members},
        "Upload daily series with bare dates.",
    )
    check_alike(
        "frequency",
        {str(each.name): cast(Calendar, each.calendar).frequency for each in copies},
        "Resample them, or forecast each frequency apart.",
    )
    return copies


def join(forecast: Forecast) -> None:
    """Once all members are copied, give them the times at which any of them is expected."""
    members = sorted(forecast.members, key=lambda member: member.member)
    copies = check_steps(members)
    if forecast.coordinates and (unplaced := [m.series_id for m in members if not m.place]):
        raise OptionError(
            f"There are no coordinates for {listed(unplaced)}, in the request or stored. Add them "
            "to `coordinates`, or leave that out."
        )
    named = {member.series_id: copy for member, copy in zip(members, copies, strict=True)}
    panel = prepare_panel(named, members[0].kind, forecast.lookback, forecast.horizon)
    _check_calendars(named, forecast.horizon + _SPARE_TIMES)
    _check_bridge(forecast, dict(zip(panel.names, panel.behind, strict=True)))

    times = to_stored(panel.histories[panel.behind.index(0)].ahead(forecast.horizon))
    aligned, grid = on_shared_times(copies, MAX_BEHIND)
    origin = max(each.to_pandas().index[-1] for each in aligned)
    for member, copy in zip(members, aligned, strict=True):
        values = copy.to_pandas()
        values = values.reindex(grid[(grid >= values.index[0]) & (grid <= origin)])
        member.keep(copy, values)
        member.times = times


def places(members: Sequence[Member]) -> dict[str, tuple[float, float]] | None:
    """The coordinates of every member, or None unless all have them."""
    known = {member.series_id: member.place for member in members if member.place}
    return known if len(known) == len(members) else None


def _check_calendars(named: dict[str, TimeSeries], ahead: int) -> None:
    """Each must share most of its coming times with the commonest calendar."""
    names, expected = list(named), [micros(each.ahead(ahead)) for each in named.values()]
    # Month ends are a day from month starts, but do not label the same months.
    if next(iter(named.values())).to_pandas().index.tz is not None:
        expected = merge_near(expected)
    origin = max(micros(each.times)[-1] for each in named.values())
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
