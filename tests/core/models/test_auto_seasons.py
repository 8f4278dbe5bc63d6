"""`auto` on generic series with several seasons and covariates, against simulations."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

import volt_core
from volt_core.errors import OptionError
from volt_core.simulation.device import Device

WEEK = 168


def auto(series, horizon=WEEK, model="auto", **parts):
    return volt_core.forecast(series, horizon, model, "generic", **parts)


def seasons(result):
    return [
        result.parameters[name]
        for name in map("season_{}".format, range(1, 5))
        if name in result.parameters
    ]


def noise(n, seed=0, persistence=0.0):
    return lfilter([1], [1, -persistence], np.random.default_rng(seed).standard_normal(n))


def office(weeks=7, start="2024-01-01", zone=None):
    """A sharp working day, lower at weekends."""
    times = pd.date_range(start, periods=weeks * WEEK, freq="h", tz=zone)
    working = (times.hour >= 8) & (times.hour < 18)
    return pd.Series(50 + working * np.where(times.day_of_week < 5, 20.0, 8.0), times)


def error(result, truth):
    return np.sqrt(np.mean((result.quantiles(0.5) - np.asarray(truth)) ** 2))


def spread(result):
    low, high = result.quantiles([0.05, 0.95])
    return (high - low) / (2 * 1.645)


@pytest.mark.parametrize("dated", [True, False])
def test_a_day_and_a_week_are_found_with_their_true_bands_and_density(dated):
    truth = office()
    series = truth + noise(len(truth))
    result = auto(series[:-WEEK] if dated else series.to_numpy()[:-WEEK])
    assert seasons(result) == [24, WEEK]
    assert error(result, truth[-WEEK:]) < 0.55
    assert spread(result).mean() == pytest.approx(1.1, abs=0.15)
    exact = norm.logpdf(series[-WEEK:], truth[-WEEK:]).mean()
    assert result.log_density(series[-WEEK:]).mean() == pytest.approx(exact - 0.1, abs=0.12)


def test_daily_data_has_a_week_and_a_year():
    days = pd.date_range("2019", periods=1500)
    truth = pd.Series(
        5 * np.cos(2 * np.pi * days.day_of_year / 365.25) - 3 * (days.day_of_week > 4), days
    )
    result = auto((truth + noise(1500, 1, 0.5))[:-200], 200)
    assert seasons(result) == [7, 365.25]
    assert error(result, truth[-200:]) < 0.6


def test_a_period_need_not_be_whole():
    tide = 3 * np.sin(2 * np.pi * np.arange(900) / 12.42) + noise(900)
    assert seasons(auto(tide, 5)) == [pytest.approx(12.42, abs=0.01)]


@pytest.mark.parametrize("persistence", [0.0, 0.9, 1.0])
def test_no_season_is_invented(persistence):
    for seed in range(4):
        series = pd.Series(noise(600, seed, persistence), office().index[:600])
        assert seasons(auto(series, 2, n_paths=10)) == []


@pytest.mark.parametrize("start", ["2024-02-14", "2024-02-28"], ids=["ahead", "behind"])
def test_seasons_keep_local_time_across_daylight_saving(start):
    truth = office(start=start, zone="Europe/Paris")
    past = (truth + noise(len(truth)))[:-WEEK]
    assert error(auto(past.tz_convert("UTC"), timezone="Europe/Paris"), truth[-WEEK:]) < 0.6


def test_a_season_that_ignores_daylight_saving_is_left_so():
    truth = office(start="2024-02-28", zone="UTC").tz_convert("Europe/Paris")
    assert error(auto((truth + noise(len(truth)))[:-WEEK]), truth[-WEEK:]) < 0.6


def test_stated_periods_are_the_only_ones():
    values = office(5).to_numpy() + noise(5 * WEEK)
    assert seasons(auto(values, 2, {"name": "auto", "period": 24})) == [24]
    assert seasons(auto(values, 2, {"name": "auto", "period": [WEEK, 24]})) == [24, WEEK]
    assert seasons(auto(values, 2, {"name": "auto", "cycle": False})) == []
    for bad in (1, [], [24, 1], "24"):
        with pytest.raises(OptionError, match="'period'"):
            auto(values, 2, {"name": "auto", "period": bad})


def test_an_exact_pattern_is_repeated():
    truth = office(4)
    assert error(auto(truth[:-WEEK]), truth[-WEEK:]) < 0.3


@pytest.fixture(scope="module")
def demand():
    """Its mean, its history and its covariates. Both cold and heat raise it."""
    usual = office()
    temperature = 16 + 1.5 * noise(len(usual), 3, 0.97)
    holiday = np.isin(np.arange(len(usual)) // 24, [9, 24, 44])
    truth = usual + 1.5 * np.maximum(abs(temperature - 16) - 2, 0) - 0.6 * holiday * (usual - 45)
    known = pd.DataFrame({"temperature": temperature, "holiday": holiday * 1.0}, usual.index)
    return truth, (truth + noise(len(usual)))[:-WEEK], known


def test_a_u_shaped_effect_and_a_holiday_are_learned(demand):
    truth, past, known = demand
    result = auto(past, covariates=known)
    assert error(result, truth[-WEEK:]) < 1 < 3 < error(auto(past), truth[-WEEK:])
    assert result.warnings == ()
    on_torch = auto(past, covariates=known, device=Device("cpu", True))
    np.testing.assert_allclose(on_torch.paths, result.paths, atol=1e-8)


def test_bands_widen_where_a_covariate_runs_out(demand):
    _, past, known = demand
    result = auto(past, covariates=known.assign(temperature=known.temperature[: -WEEK + 24]))
    effect = 1.5 * np.maximum(abs(known.temperature - 16) - 2, 0)
    assert spread(result)[:24].mean() < 1.5
    assert spread(result)[-48:].mean() == pytest.approx(np.hypot(effect.std(), 1), rel=0.3)
    assert "'temperature' is missing at 144 of the 168 steps" in result.warnings[0]


def test_later_issues_and_constant_covariates_change_nothing(demand):
    _, past, known = demand
    early = known.assign(issued=past.index[0])
    late = (known * -9).assign(issued=past.index[-1] + pd.Timedelta("1h"))
    result = auto(past, 24, covariates=pd.concat([early, late]).assign(flat=1.0))
    np.testing.assert_array_equal(result.paths, auto(past, 24, covariates=early).paths)
    assert "'flat' is left out" in result.warnings[0]


def test_backtests_and_joint_forecasts_use_seasons_and_covariates(demand):
    truth, past, known = demand
    report = volt_core.backtest(
        past, 24, "auto", "generic", 200, origins=5, lookback=700, covariates=known
    ).report()
    assert report.coverage["90"] == pytest.approx(0.9, abs=0.08)
    frame = pd.DataFrame({"a": past, "b": office()[:-WEEK] + noise(len(past), 5)})
    joint = volt_core.forecast_joint(frame, WEEK, kind="generic", covariates={"a": known})
    misses = np.median(joint.paths, axis=0) - np.c_[truth, office()][-WEEK:]
    assert np.sqrt(np.mean(misses**2, axis=0)).max() < 1
