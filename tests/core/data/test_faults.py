"""Faults of sensors and feeds are named and kept out of the fit, and real things are left alone."""

import numpy as np
import pandas as pd
import pytest

import volt_core
from tests.support.simulations import random_walk, wind
from volt_core.data.diagnostics import history_warnings
from volt_core.data.faults import fault_warnings, screen
from volt_core.data.series import TimeSeries
from volt_core.evaluation import cases

PRICES, SPEEDS = random_walk(300, 0), wind(400, 2) + 0.5


def changed(series, rows, values):
    series = series.copy()
    series.iloc[rows] = values
    return series


@pytest.mark.parametrize("model", ["auto", "random_walk"])
@pytest.mark.parametrize("factor", [100, 0.01])
@pytest.mark.parametrize("rows", [slice(-1, None), slice(-9, None), slice(99, 160), slice(20)])
def test_prices_100_times_off_give_the_clean_bands(rows, factor, model):
    result = volt_core.forecast(changed(PRICES, rows, PRICES.iloc[rows] * factor), 10, model)
    pd.testing.assert_frame_equal(result.bands(), volt_core.forecast(PRICES, 10, model).bands())
    assert f"100 times too {'large' if factor > 1 else 'small'}" in result.warnings[0]


def test_a_unit_that_has_lasted_is_the_one_forecast():
    result = volt_core.forecast(changed(PRICES, slice(-40, None), PRICES.iloc[-40:] / 100), 1)
    assert result.parameters["start"] == pytest.approx(PRICES.iloc[-1] / 100)


@pytest.mark.parametrize("model", ["auto", "volt", "climatology"])
@pytest.mark.parametrize(
    ("count", "value", "name"),
    [
        (1, 6999, "sentinel"),
        (3, 140, "sentinel"),
        (33, 0, "stuck"),
        (20, SPEEDS.iloc[-21], "stuck"),
    ],
)
def test_a_faulty_end_is_crossed_unobserved(count, value, name, model):
    faulty = changed(SPEEDS, slice(-count, None), value)
    result = volt_core.forecast(faulty, 6, model, "wind", 100)
    clean = volt_core.forecast(SPEEDS.iloc[:-count], count + 6, model, "wind", 100)
    np.testing.assert_array_equal(result.paths, clean.paths[:, count:])
    assert result.times.equals(clean.times[count:])
    assert result.log_density(np.full(6, 5.0)) == pytest.approx(
        clean.log_density(np.full(count + 6, 5.0))[count:]
    )
    assert name in result.warnings[0]
    assert fault_warnings(TimeSeries.of(faulty, "wind")) == [result.warnings[0]]


@pytest.mark.parametrize(("series", "kind"), [(SPEEDS, "wind"), (PRICES, "stock"), (PRICES, "fx")])
def test_a_freeze_that_ended_is_elapsed_time(series, kind):
    frozen, clean = (changed(series, slice(200, 240), x) for x in (series.iloc[199], np.nan))
    result = volt_core.forecast(frozen, 5, kind=kind)
    np.testing.assert_array_equal(result.paths, volt_core.forecast(clean, 5, kind=kind).paths)
    assert "41 observations" in result.warnings[0]
    assert len(result.volatility) == len(result.history) == len(series)


@pytest.mark.parametrize(("series", "kind"), [(PRICES, "stock"), (PRICES, "generic")])
def test_a_sentinel_is_left_out_of_any_kind(series, kind):
    result = volt_core.forecast(changed(series, -1, 9999), 1, kind=kind)
    assert result.quantiles(0.5)[0] == pytest.approx(series.iloc[-2], rel=0.01)


def test_light_airs_do_not_excuse_a_dead_sensor():
    speeds = changed(SPEEDS, slice(0, None, 15), 0.3)
    assert screen(TimeSeries.of(changed(speeds, slice(-33, None), 0), "wind")).behind == 33


def test_a_ceiling_is_no_stuck_sensor():
    capped = changed(SPEEDS.clip(0, 7), slice(-30, None), 7)
    (said,) = fault_warnings(TimeSeries.of(capped, "wind"))
    assert "kind 'power'" in said


REAL = {
    "calm nights": (SPEEDS.where(SPEEDS.index.hour > 13, 0), "wind"),
    "a calm day at a sheltered site": (
        changed(SPEEDS, np.r_[30:40, 100:125], 0),
        "wind",
    ),
    "whole knots": (SPEEDS.round(), "wind"),
    "a storm": (changed(SPEEDS * 3.6, slice(-5, None), [60, 80, 96, 103, 99]), "wind"),
    "full and no power": ((SPEEDS.rolling(48, 1).mean() - SPEEDS.mean()).clip(0, 0.5), "power"),
    "a ceiling": (changed(SPEEDS.clip(0, 7), slice(-18, None), 7), "wind"),
    "a trip": (changed(2000 - SPEEDS, slice(-2, None), [99, 0]), "power"),
    "a crash": (changed(PRICES, slice(-3, None), PRICES.iloc[-3:] / 20), "stock"),
    "a thin stock": (PRICES.where(np.random.default_rng(0).random(300) < 0.2).ffill(), "stock"),
    "a peg that ends": (changed(PRICES, slice(200), PRICES.iloc[200]), "fx"),
    "a policy rate": ((PRICES / 5).round(), "generic"),
}


@pytest.mark.parametrize("name", REAL)
def test_real_things_are_no_faults(name):
    series, kind = REAL[name]
    assert screen(TimeSeries.of(series.dropna(), kind)).warnings == ()


@pytest.mark.parametrize("model", ["auto", "volt"])
@pytest.mark.parametrize("faulty", [["a"], ["a", "b"]])
def test_a_joint_forecast_keeps_its_origin(faulty, model):
    frame = pd.DataFrame({"a": SPEEDS, "b": wind(400, 3)})
    clean = volt_core.forecast_joint(frame, 3, model, "wind", 200)
    frame.loc[frame.index[-2:], faulty] = 6999
    result = volt_core.forecast_joint(frame, 3, model, "wind", 200)
    assert result.times.equals(clean.times)
    assert np.median(result.paths) == pytest.approx(np.median(clean.paths), rel=0.5)
    assert result.warnings[0].startswith("'a': The value 6999")


@pytest.mark.parametrize("rows", [slice(250, 253), slice(240, None), slice(160)])
def test_a_backtest_scores_as_on_clean_prices(rows):
    faulty = changed(PRICES, rows, PRICES.iloc[rows] / 100)
    report, clean = (volt_core.backtest(x, 5, origins=8).report() for x in (faulty, PRICES))
    assert report.crps == pytest.approx(clean.crps)
    assert "100 times" in report.warnings[0]


def test_a_backtest_does_not_know_that_a_calm_will_last(monkeypatch):
    fitted, forecast = {}, cases.forecast_history

    def spy(history, *rest):
        result = forecast(history, *rest)
        fitted[len(history)] = result.history.values[-1]
        return result

    (origin,) = volt_core.backtest(SPEEDS, 40, kind="wind", origins=1).origins
    monkeypatch.setattr(cases, "forecast_history", spy)
    series = TimeSeries.of(changed(SPEEDS, slice(origin - 1, origin + 19), 0), "wind")
    volt_core.backtest(series, 40, origins=1)
    assert fitted[origin + 1] == 0


@pytest.mark.parametrize("factor", [0.001, 0.5, 10])
@pytest.mark.parametrize(
    ("rows", "first", "words"),
    [(slice(-2, None), -2, "jumps from"), (slice(-20, None), -20, "jumps from")]
    + [(slice(*ends), ends[0], "undoes") for ends in [(-2, -1), (-12, -3), (100, 120)]],
)
def test_prices_off_by_any_large_factor_are_named(rows, first, words, factor):
    faulty = changed(PRICES, rows, PRICES.iloc[rows] * factor)
    (said,) = history_warnings(TimeSeries.of(faulty).fitted(400))
    assert words in said and f"{PRICES.index[first]:%Y-%m-%d}" in said


@pytest.mark.parametrize("count", [12, 90])
def test_a_site_with_no_calms_does_not_stop_dead(count):
    speeds = changed(SPEEDS, -count - 1, SPEEDS.mean())
    speeds.index = pd.date_range("2024-01-01", periods=len(speeds), freq="min")
    assert screen(TimeSeries.of(changed(speeds, slice(-count, None), 0), "wind")).behind == count


@pytest.mark.parametrize("kind", ["wind", "generic"])
def test_a_last_value_far_beyond_the_rest_is_named_and_kept(kind):
    found = screen(TimeSeries.of(changed(SPEEDS, -1, 2.2 * SPEEDS.max()), kind))
    assert "far outside" in found.warnings[0] and found.behind == 0


def test_directions_are_known_by_their_values():
    degrees = (SPEEDS * 20 + 100) % 360
    assert "direction" in fault_warnings(TimeSeries.of(degrees, "wind"))[0]
