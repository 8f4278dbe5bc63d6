import numpy as np
import pandas as pd
import pytest

from volt_core.calendars.clock import micros
from volt_core.data.covariate_table import covariate_table, issued_columns
from volt_core.data.series import TimeSeries

ORIGIN = pd.Timestamp("2024-03-01")
NAN = np.nan


def at(*hours):
    return ORIGIN + pd.to_timedelta(hours, "h")


def series(kind="wind", **columns):
    return TimeSeries.of(pd.Series([1.0, 2.0], at(-1, 0)), kind, covariates=pd.DataFrame(columns))


def test_the_latest_known_issue_wins_even_between_its_own_steps():
    given = series(
        time=at(1, 2, 3, 4, 5, 1, 4, 2),
        issued=at(-12, -12, -12, -12, -12, 0, 0, 1),
        speed=[1, 1, 1, 1, 1, 4, 7, 99],
    )
    times = at(1, 2, 3, 4, 5, 6)
    np.testing.assert_allclose(covariate_table(given, times).speed, [4, 5, 6, 7, 1, NAN])
    speed, earlier = issued_columns(given, times)["speed"], micros(at(*[-1] * 6))
    np.testing.assert_allclose(speed.latest(earlier), [1, 1, 1, 1, 1, NAN])
    np.testing.assert_allclose(speed.latest(runs=2), [2.5, 3, 3.5, 4, 1, NAN])
    np.testing.assert_allclose(speed.age(), [1, 2, 3, 4, 17, NAN])


def test_short_gaps_are_bridged_across_issues_and_long_ones_are_not():
    hours = np.array([0, 1, 2, 3, 4, 5, 20])
    given = series(time=at(*hours), issued=at(*hours - 24), speed=[2, NAN, -999, 5, 5, 5, 5])
    np.testing.assert_allclose(covariate_table(given, at(0.5, 2, 9)).speed, [2.5, 4, NAN])


def test_directions_pass_through_north():
    given = series(time=at(0, 2), direction=[350, 10])
    np.testing.assert_allclose(covariate_table(given, at(0, 1, 2)).direction, [350, 0, 10])


@pytest.mark.parametrize(("u", "v"), [("u", "v"), ("U100", "V100"), ("10u", "10v")])
def test_components_become_speed_and_the_direction_that_the_wind_comes_from(u, v):
    table = covariate_table(series(time=at(0, 1), **{u: [3, 0], v: [0, -2]}), at(0, 1))
    assert table.to_dict("list") == {"speed": [3, 2], "direction": [270, 0]}


@pytest.mark.parametrize(("kind", "speed"), [("wind", 3), ("power", 5)])
def test_the_height_suits_the_kind(kind, speed):
    given = series(kind, time=at(0), wind_speed_10m=[3], wind_speed_120m=[5], wind_gusts_10m=[9])
    assert covariate_table(given, at(0)).speed.item() == speed


def test_a_daily_flag_holds_for_its_day():
    given = series("generic", time=at(0, 24, 48), holiday=[0, 1, 0])
    held = covariate_table(given, at(23, 24, 47, 71, 72)).holiday
    np.testing.assert_array_equal(held, [0, 1, 1, 0, NAN])


def test_times_that_no_row_reaches_are_gaps():
    assert covariate_table(series(time=at(0, 1), speed=[2, 3]), at(500)).speed.isna().all()
