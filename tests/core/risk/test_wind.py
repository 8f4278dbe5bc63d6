"""Weather windows, ramps, energy and power curves, against brute force and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volt_core
from tests.support.calendars import infer_calendar
from volt_core import risk
from volt_core.errors import OptionError

PATHS = np.random.default_rng(0).integers(0, 10, (60, 12)).astype(float)
HOURS = pd.date_range("2024-03-30T20:00Z", periods=12, freq="h")
HELD = risk.Position(PATHS, 9.0, times=HOURS, timezone="Europe/Paris", unit="kW")
LATER = replace(HELD, times=HOURS.shift(5))
CURVE = risk.PowerCurve([3, 12], [0, 1800], cut_out=25)


def steady(start, periods, freq, **parts):
    """2 kW throughout."""
    times = pd.date_range(start, periods=periods + 40, freq=freq)
    calendar = infer_calendar(times, "generic")
    parts = {"unit": "kW", "times": times[:periods], "calendar": calendar} | parts
    return risk.Position(np.full((4, periods), 2.0), 2.0, **parts)


@pytest.mark.parametrize("steps", [1, 2, 3, 4, 8])
def test_a_weather_window_is_a_run_inside_the_window(steps):
    found = risk.weather_window(HELD, above=1, below=8, steps=steps, window_from=3, window_to=10)
    texts = ["".join("x" if 1 <= x <= 8 else " " for x in path) for path in PATHS]
    assert found.steps.tolist() == list(range(3, 11))
    assert found.value.tolist() == [
        np.mean(["x" * steps in text[2:end] for text in texts]) for end in found.steps
    ]


def test_runs_of_coin_tosses_have_their_known_chance_and_error():
    coins = np.random.default_rng(1).random((2, 40_000, 10))
    sites = [risk.Position(each, 0.0) for each in coins]
    found, truth = risk.weather_window(sites[0], below=0.5, steps=3), 520 / 1024
    assert found.error[-1] == pytest.approx(np.sqrt(truth * (1 - truth) / 40_000), rel=0.03)
    assert abs(found.value[-1] - truth) < 3 * found.error[-1]
    both = risk.weather_window(iter(sites), below=0.5**0.5, steps=3)
    assert abs(both.value[-1] - truth) < 3 * both.error[-1]


@pytest.mark.parametrize("within", [1, 2, 3, 6])
@pytest.mark.parametrize(("direction", "signs"), [("up", [1]), ("down", [-1]), ("either", [1, -1])])
@pytest.mark.parametrize("first", [None, 4])
def test_a_ramp_is_any_pair_of_steps_close_enough(within, direction, signs, first):
    whole = np.column_stack([np.full(60, 9.0), PATHS])
    found = risk.ramp(HELD, size=7, within=within, direction=direction, window_from=first)
    for end, share in zip(found.steps, found.value, strict=True):
        pairs = [(i, j) for j in range(end + 1) for i in range(first or 0, j) if j - i <= within]
        hits = [any(s * (x[j] - x[i]) >= 7 for i, j in pairs for s in signs) for x in whole]
        assert share == np.mean(hits)


def test_a_ramp_does_not_start_from_an_old_observation():
    assert risk.ramp(HELD, size=1).value[0] > 0
    assert risk.ramp(replace(HELD, stale=True), size=1).value[0] == 0


@pytest.mark.parametrize(
    ("window", "first", "last"),
    [
        ({"window_from": "2024-03-31"}, 4, 12),
        ({"window_to": "2024-03-30"}, 1, 3),
        ({"window_to": "2024-03-30", "timezone": "UTC"}, 1, 4),
        ({"window_from": "2024-03-31T01:00", "window_to": "2024-03-31T04:00"}, 5, 7),
        ({"window_from": HOURS[5], "window_to": 9}, 6, 9),
    ],
)
def test_touch_counts_only_the_window(window, first, last):
    found = risk.probability(HELD, above=9, touch=True, **window)
    assert found.steps[[0, -1]].tolist() == [first, last]
    assert found.value[-1] == (PATHS[:, first - 1 : last].max(axis=1) >= 9).mean()


@pytest.mark.parametrize(
    ("start", "freq", "periods", "zone", "stamp", "hours"),
    [
        ("2024-03-30T12:00Z", "h", 40, "Europe/Paris", "start", [11, 23, 6]),
        ("2024-03-30T12:00Z", "h", 40, "Europe/Paris", "end", [12, 23, 5]),
        ("2024-10-26T12:00Z", "10min", 240, "Europe/Paris", "start", [10, 25, 5]),
        ("2024-03-30T12:00Z", "3h", 12, "Asia/Kolkata", "start", [6.5, 24, 5.5]),
        ("2024-09-07T12:00Z", "h", 40, "America/Santiago", "start", [16, 23, 1]),
    ],
)
def test_a_day_is_the_local_day(start, freq, periods, zone, stamp, hours):
    found = risk.energy(steady(start, periods, freq), timezone=zone, stamp=stamp)
    np.testing.assert_allclose(found.hours, hours)
    np.testing.assert_allclose(found.totals.paths[0], 2 * np.array(hours))
    assert (found.partial.tolist(), found.unit) == ([True, False, True], "kWh")


def test_dates_are_whole_days_and_months():
    days = risk.energy(steady("2024-03-30", 3, "D", timezone="Europe/Paris"))
    assert (days.hours.tolist(), days.partial.any()) == ([24, 23, 24], False)
    for freq in ("MS", "ME"):
        assert risk.energy(steady("2024-02-01", 2, freq), by="window").hours == [24 * (29 + 31)]


@pytest.mark.parametrize("has_calendar", [True, False])
@pytest.mark.parametrize(
    ("end", "freq", "hours"),
    [
        ("2024-03-29", "D", [24, 23, 24]),
        ("2024-10-25", "D", [24, 25, 24]),
        ("2024-01-01", "MS", [696, 743, 720]),
        ("2024-01-31", "ME", [696, 743, 720]),
    ],
)
def test_local_midnights_keep_their_own_clock(end, freq, hours, has_calendar):
    past = pd.Series(np.arange(40.0), pd.date_range(end=end, periods=40, freq=freq, tz="CET"))
    held = risk.position(volt_core.forecast(past, 3, "climatology", "power", n_paths=4))
    held = held if has_calendar else replace(held, calendar=None)
    assert [risk.energy(held, window_from=n, window_to=n).hours[0] for n in (1, 2, 3)] == hours


def test_a_misspelt_window_is_not_ignored():
    with pytest.raises(TypeError, match="window_form"):
        risk.energy(HELD, window_form=2)


def test_the_energy_of_a_window():
    found = risk.energy(HELD, window_from=HOURS[2], window_to="2024-03-31T01:30Z", unit="MWh")
    np.testing.assert_allclose(found.totals.paths[:, 0], PATHS[:, 2:6] @ [1, 1, 1, 0.5] / 1000)
    assert (found.unit, found.partial.tolist()) == ("MWh", [False])
    assert risk.energy(HELD, window_from=2, window_to="2024-04-05").partial.tolist() == [True]
    metered = steady("2024-03-01T00:00Z", 8, "15min", unit="kWh")
    assert risk.energy(metered).totals.paths[0] == pytest.approx([16])


def test_energy_has_the_quantiles_of_a_sum_of_normals():
    paths = np.random.default_rng(2).normal(5, 1, (20_000, 12))
    row = risk.energy(replace(HELD, paths=paths), by="window").table([0.1]).iloc[0]
    assert abs(row["p10"] - stats.norm(60, 12**0.5).ppf(0.1)) < 3 * row["p10_error"]
    assert row["mean_error"] == pytest.approx((12 / 20_000) ** 0.5, rel=0.03)


def test_a_curve_cuts_in_and_out():
    assert CURVE([0, 3, 7.5, 12, 25, 25.01]).tolist() == [0, 0, 900, 1800, 1800, 0]


def test_a_fleet_has_a_curve_and_a_unit_for_each_site():
    times = pd.date_range("2024-03-01", periods=200, freq="h", tz="Asia/Tokyo")
    frame = pd.DataFrame(12 * np.random.default_rng(3).weibull(2, (200, 2)), times, ["a", "b"])
    joint = volt_core.forecast_joint(frame, 30, kind="wind", n_paths=40, seed=0)
    a, b = joint.members
    joint.members[1] = replace(b, history=replace(b.history, unit="knots"))
    large = risk.PowerCurve([3, 12], [0, 5], cut_out=20, unit="MW")
    fleet = risk.position(joint, units={"a": 2, "b": 1}, curve={"a": CURVE, "b": large})
    np.testing.assert_allclose(fleet.paths, 2 * CURVE(a.paths) + 1e3 * large(b.paths * 1852 / 3600))
    days = risk.energy(fleet)
    np.testing.assert_allclose(days.totals.paths[:, 0], fleet.paths[:, :16].sum(axis=1))
    assert days.unit == "kWh"


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: risk.weather_window(HELD, steps=2), "lower limit"),
        (lambda: risk.weather_window(HELD, steps=5, below=3, window_to=4), "has 4 steps"),
        (lambda: risk.ramp(HELD, size=-1), "positive"),
        (lambda: risk.ramp(HELD, size=1, window_from="2025-01-01"), "runs from 2024-03-30"),
        (lambda: risk.ramp(HELD, size=1, window_from="soon"), "ISO 8601"),
        (lambda: risk.energy(HELD, window_to=13), "steps 1 to 12"),
        (lambda: risk.energy(replace(HELD, kind="wind")), "power curve"),
        (lambda: risk.energy(replace(HELD, kind="generic", unit="m/s")), "power curve"),
        (lambda: risk.weather_window([HELD, LATER], steps=2, below=3), "one forecast"),
        (lambda: replace(CURVE, unit="knots"), "Use one of W, kW"),
        (lambda: replace(CURVE, speed_unit="kW"), "Use one of m/s"),
        (lambda: risk.energy(risk.Position(PATHS, 0.0)), "no times"),
        (lambda: risk.PowerCurve([5, 3], [0, 1], cut_out=25), "must rise"),
    ],
)
def test_a_bad_question_names_its_mend(ask, words):
    with pytest.raises(OptionError, match=words):
        ask()


def test_a_power_forecast_has_energy_in_its_own_unit_and_zone():
    times = pd.date_range(end="2024-06-01T21:45Z", periods=300, freq="15min")
    output = pd.Series(2 * np.random.default_rng(4).beta(2, 2, 300), times)
    parts = {"capacity": 2, "unit": "MW", "timezone": "Europe/Paris"}
    made = volt_core.forecast(output, 96, kind="power", n_paths=40, seed=0, **parts)
    day = risk.energy(risk.position(made))
    np.testing.assert_allclose(day.totals.paths[:, 0], made.paths.sum(axis=1) / 4)
    assert (day.unit, day.partial.tolist()) == ("MWh", [False])
