"""The series type: what it takes, what it hides at an origin, and the times that follow it."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import volt_core
from tests.support.simulations import random_walk
from volt_core import DataError, OptionError, TimeSeries

# The New York Stock Exchange closed on 19 February 2024, and on Good Friday, 29 March.
DAYS = pd.bdate_range("2024-01-16", "2024-03-28").drop("2024-02-19")
CLOSES = random_walk(len(DAYS), 0).set_axis(DAYS)
BARS = pd.DataFrame({"Open": CLOSES, "HIGH": CLOSES * 1.01, "low": CLOSES * 0.99, "Close": CLOSES})


def test_it_never_changes_and_never_shares_the_callers_array():
    given = CLOSES.to_numpy(copy=True)
    series = TimeSeries.of(given)
    given[0] = 1
    assert series.values[0] == CLOSES.iloc[0]
    with pytest.raises(ValueError, match="read-only"):
        series.values[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        series.kind = "fx"


def test_a_frame_is_one_column_or_bars_in_any_case_and_order():
    np.testing.assert_array_equal(TimeSeries.of(CLOSES.to_frame()).values, CLOSES)
    series = TimeSeries.of(BARS[::-1].assign(Volume=5, **{"Adj Close": CLOSES / 2}))
    np.testing.assert_allclose(series.values, CLOSES / 2)
    np.testing.assert_allclose(series.bars, BARS.iloc[:, :3] / 2)
    with pytest.raises(DataError, match="single column, or bars"):
        TimeSeries.of(BARS[["Open", "Close"]])


@pytest.mark.parametrize("origin", [9, "2024-01-29", "2024-01-29T23:00:00+09:00"])
def test_an_origin_hides_later_rows_and_issues_but_not_the_schedule(origin):
    issued = pd.to_datetime(["2024-01-29", "2024-01-30", None])
    weather = pd.DataFrame({"time": DAYS[-1], "issued": issued, "heat": [1, 2, 3]})
    past = TimeSeries.of(BARS, covariates=weather, events=["2024-03-01"]).until(origin)
    assert (len(past), len(past.bars), past.times[-1]) == (10, 10, pd.Timestamp("2024-01-29"))
    assert past.covariates.values.ravel().tolist() == [3, 1]
    assert len(past.events) == 1


def test_a_missing_trading_day_is_elapsed_time_with_or_without_a_row():
    holed = CLOSES.mask(np.arange(len(CLOSES)) == 30)
    for given in (holed, holed.dropna()):
        steps = TimeSeries.of(given).observed().steps
        assert steps.tolist() == [*range(30), *range(31, len(CLOSES))]


@pytest.mark.parametrize("zone", [None, "America/New_York", "Asia/Kathmandu"])
def test_times_follow_the_exchange_in_the_series_own_zone(zone):
    result = volt_core.forecast(CLOSES.tz_localize(zone), 2, n_paths=10)
    assert list(result.times) == list(pd.DatetimeIndex(["2024-04-01", "2024-04-02"], tz=zone))
    named = volt_core.forecast(CLOSES.tz_localize(zone), 1, n_paths=10, calendar="weekdays")
    assert named.times[0] == pd.Timestamp("2024-03-29", tz=zone)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"events": ["soon"]}, "In events, 'soon' is not an ISO 8601 time"),
        ({"events": 5}, "list of dates"),
        ({"covariates": pd.DataFrame({"x": [1]})}, "no column `time`"),
        ({"covariates": pd.DataFrame({"time": DAYS})}, "no values"),
        ({"capacity": -1}, "above 0"),
        ({"timezone": "Mars"}, "Unknown time zone"),
        ({"calendar": "Narnia"}, "no calendar"),
    ],
)
def test_a_bad_part_is_named(parts, words):
    with pytest.raises(volt_core.VoltError, match=words):
        volt_core.forecast(CLOSES, **parts)


def test_a_series_keeps_its_kind_and_an_array_has_no_schedule():
    rate = TimeSeries.of(CLOSES, "fx")
    assert volt_core.forecast(rate, 1, n_paths=10).history.kind == "fx"
    with pytest.raises(OptionError, match="has kind 'fx'"):
        volt_core.forecast(rate, kind="wind")
    with pytest.raises(OptionError, match="events needs a series with times"):
        volt_core.forecast(CLOSES.to_numpy(), events=["2024-01-01"])


def test_an_input_that_the_model_does_not_use_gives_a_warning_everywhere():
    given = {"horizon": 2, "n_paths": 10, "events": ["2024-04-01"]}
    plain = volt_core.forecast(CLOSES, 2, "volt", n_paths=10)
    result = volt_core.forecast(BARS, model="volt", **given)
    np.testing.assert_array_equal(result.paths, plain.paths)
    joint = volt_core.forecast_joint({"a": BARS, "b": CLOSES * 2}, model="volt", **given)
    for warnings in (
        result.warnings,
        joint.members[0].warnings,
        volt_core.backtest(BARS, model="volt", origins=2, **given).report().warnings,
        volt_core.compare({"a": BARS}, models=["volt"], origins=2, **given).models[0].warnings,
    ):
        assert [each.split()[5] for each in warnings if "not use" in each] == ["bars", "events"]
    with pytest.raises(OptionError, match="events names 'c'"):
        volt_core.forecast_joint({"a": CLOSES}, events={"c": []})
