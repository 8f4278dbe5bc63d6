"""What the regression sees of the weather forecast.

Each feature is scaled by how much it should count in the distance between two situations.
"""

from collections.abc import Mapping

import numpy as np

from volt_core.data.covariate_table import Issues
from volt_core.data.wind_columns import is_direction, is_speed
from volt_core.models.auto.weather.timeline import Timeline

# The mean of the latest runs for an hour is a small ensemble.
_RUNS = 4


def weather_features(
    timeline: Timeline,
    columns: Mapping[str, Issues],
    main: str,
    as_of: np.ndarray | None,
    cycle: bool,
) -> np.ndarray:
    """(rows, features) from the issues known `as_of` each row. `main` is the forecast speed."""
    smoothed, shifted = timeline.smoothed, timeline.shifted
    latest = {name: column.latest(as_of) for name, column in columns.items()}
    raw = _filled(latest.pop(main))
    unit = raw.std() or 1.0
    speed, runs = raw / unit, _filled(columns[main].latest(as_of, _RUNS)) / unit
    level = smoothed(runs, 1.5)
    gustiness = np.sqrt(smoothed((speed - smoothed(speed, 3)) ** 2, 3))
    features = [0.5 * speed, level, 0.6 * smoothed(runs, 4), 0.4 * smoothed(runs, 12)]
    features += [0.5 * gustiness, *(0.2 * shifted(speed, lag) for lag in (-1, 1))]
    features += [0.4 * shifted(level, lag) for lag in (-3, 3)]
    features += [0.3 * (shifted(speed, lag) - level) for lag in (-4, -3, -2, 2, 3, 4)]
    features += [0.2 * shifted(level, lag) for lag in (-10, -6, 6, 10)]
    if (age := _filled(columns[main].age(as_of))).any():
        features += [0.05 * _standard(age), 0.3 * runs]
    if cycle:
        clock = 2 * np.pi * timeline.hour_of_day / 24
        features += [0.6 * np.sin(clock), 0.6 * np.cos(clock)]
    if "direction" in latest:
        heading = _heading(latest.pop("direction"))
        for part in (heading.real, heading.imag):
            near = smoothed(part, 1)
            features += [near, 0.3 * _standard(near * level), 0.3 * smoothed(part, 6)]
        veer = shifted(heading, 2) * shifted(heading, -2).conj()
        features.append(0.5 * veer.imag)
    # However many further columns there are, they must not drown the speed.
    weight = 0.3 / max(len(latest) / 2, 1) ** 0.5
    for name, values in latest.items():
        features += [weight * each for each in _further(timeline, name, values, speed)]
    table = np.column_stack(features)
    return table - table.mean(axis=0)


def _further(
    timeline: Timeline, name: str, values: np.ndarray, speed: np.ndarray
) -> list[np.ndarray]:
    if is_direction(name):
        heading = _heading(values)
        return [heading.real, heading.imag]
    own = _standard(_filled(values))
    if not is_speed(name):
        return [own.clip(-4, 4)]
    # The shear between two heights shows how stable the air is.
    shear = timeline.smoothed(own - _standard(speed), 1)
    return [own, timeline.smoothed(own, 2), _standard(shear)]


def _heading(degrees: np.ndarray) -> np.ndarray:
    return _filled(np.exp(1j * np.radians(degrees)))


def _filled(values: np.ndarray) -> np.ndarray:
    seen = np.flatnonzero(~np.isnan(values))
    if not len(seen):
        return np.zeros(len(values))
    return np.interp(np.arange(len(values)), seen, values[seen])


def _standard(values: np.ndarray) -> np.ndarray:
    spread = values.std()
    return (values - values.mean()) / spread if spread > 1e-9 * np.abs(values).max() else 0 * values
