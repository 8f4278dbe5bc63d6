"""`auto` on the days that matter, against simulations whose true spread is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volt_core
from tests.support.simulations import random_walk
from volt_core import risk
from volt_core.simulation.device import Device

DAYS = pd.bdate_range("2015-01-05", periods=1530)
PAST = DAYS[:1500]


def prices(returns, times=None):
    return pd.Series(100 * np.exp(returns.cumsum()), times)


def normals(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def step_spreads(result):
    """Each step's standard deviation, as a Gaussian with the same 90% band would have it."""
    moves = np.diff(np.log(result.paths / result.history.values[-1]), axis=1, prepend=0)
    return np.diff(np.quantile(moves, [0.05, 0.95], axis=0), axis=0)[0] / 3.29


def with_reports(size, every=30):
    reports = DAYS[9::every]
    spreads = np.where(PAST.isin(reports), size, 0.01)
    return prices(spreads * normals(len(PAST)), PAST), reports


def bars(spreads, seed=0):
    within = spreads[:, None] * normals((len(spreads), 100), seed) / 10
    path = 100 * np.exp(within.cumsum().reshape(within.shape))
    columns = {"open": path[:, 0], "high": path.max(1), "low": path.min(1), "close": path[:, -1]}
    return pd.DataFrame(columns, DAYS[: len(spreads)])


@pytest.mark.parametrize("kind", ["stock", "fx"])
@pytest.mark.parametrize("size", [0.015, 0.06])
def test_an_event_at_any_step_has_the_spread_of_past_ones(size, kind):
    series, reports = with_reports(size)
    result = volt_core.forecast(series, 20, kind=kind, n_paths=4000, events=reports)
    spreads = step_spreads(result)
    seen = np.log(series).diff()[PAST.isin(reports)].std()
    assert spreads[9] == pytest.approx(seen, rel=0.2)
    np.testing.assert_allclose(np.delete(spreads, [9, 10]), 0.01, rtol=0.2)
    np.testing.assert_allclose(np.median(result.volatility_paths, axis=0), spreads, rtol=0.15)
    assert result.volatility[9::30].mean() == pytest.approx(seen, rel=0.2)
    assert result.warnings == ()


def test_a_first_report_is_taken_to_be_three_ordinary_days():
    series = prices(0.01 * normals(1500), PAST)
    spreads = step_spreads(volt_core.forecast(series, 2, n_paths=4000, events=[DAYS[1501]]))
    assert spreads[1] / spreads[0] == pytest.approx(3.2, rel=0.15)


def test_a_reports_jump_does_not_inflate_the_weeks_after():
    series, reports = with_reports(0.05)
    jumped = series * np.where(reports[-2] <= PAST, 0.75, 1)
    calm, wild = (
        step_spreads(volt_core.forecast(each[: reports[-2]], 10, n_paths=8000, events=reports))
        for each in (series, jumped)
    )
    np.testing.assert_allclose(wild, calm, rtol=0.03)


def test_events_on_every_day_are_ordinary_days():
    series = prices(0.01 * normals(1500), PAST)
    assert step_spreads(volt_core.forecast(series, 1, events=DAYS)) == pytest.approx(0.01, rel=0.2)


def test_the_density_and_torch_agree_with_the_paths_on_an_event(monkeypatch):
    series, reports = with_reports(0.06)
    result = volt_core.forecast(series, 10, n_paths=4000, events=reports)
    grid = np.linspace(*result.quantiles([0.05, 0.6])[:, -1], 21)
    density = [np.exp(result.log_density(np.full(10, value))[-1]) for value in grid]
    assert np.trapezoid(density, grid) == pytest.approx(0.55, abs=0.02)
    monkeypatch.setattr("volt_core.forecasting.resolve_device", lambda _: Device("cpu", True))
    on_torch = volt_core.forecast(series, 10, n_paths=4000, events=reports)
    np.testing.assert_allclose(on_torch.paths, result.paths)


def test_ranges_follow_volatility_more_closely_than_closes():
    truth = 0.01 * np.exp(0.5 * np.sin(np.arange(800) / 12))
    frame = bars(truth)
    errors = [
        np.log(volt_core.forecast(given, 1).volatility / truth)[100:]
        for given in (frame, frame.close)
    ]
    assert errors[0].std() < 0.7 * errors[1].std()
    assert abs(errors[0].mean()) < 0.1


@pytest.mark.parametrize(
    "damage",
    [
        {"high": "low"},
        {"high": "open", "low": "high"},
        {"open": "close"},
        {"open": 0.0},
        {"low": np.nan},
    ],
)
def test_broken_bars_fall_back_to_the_close(damage):
    frame = bars(np.full(200, 0.01))
    broken = frame.assign(**{name: frame.get(by, by) for name, by in damage.items()})
    np.testing.assert_array_equal(
        volt_core.forecast(broken, 3).paths, volt_core.forecast(frame.close, 3).paths
    )


def test_each_bar_of_the_day_and_the_open_have_their_own_spread():
    clocks = pd.Timedelta("9h30min") + pd.to_timedelta(30 * np.arange(13), "min")
    times = pd.DatetimeIndex([day + clock for day in DAYS[:150] for clock in clocks])
    day = 0.002 * np.r_[6, 1 + np.linspace(-1, 0.7, 12) ** 2]
    series = prices(np.tile(day, 150) * normals(len(times)), times.tz_localize("America/New_York"))
    spreads = step_spreads(volt_core.forecast(series[:-3], 16, n_paths=4000))
    np.testing.assert_allclose(spreads, np.r_[day[-3:], day], rtol=0.25)


def test_a_currency_has_its_own_spread_after_a_weekend():
    hours = pd.date_range("2024-01-08", "2024-04-27", freq="h", inclusive="left")
    hours = hours[hours.day_of_week < 5]
    reopens = (hours.day_of_week == 0) & (hours.hour == 0)
    series = prices(np.where(reopens, 0.005, 0.001) * normals(len(hours)), hours)
    spreads = step_spreads(volt_core.forecast(series, 25, kind="fx", n_paths=4000))
    seen = np.sqrt(np.mean(np.log(series).diff()[reopens] ** 2))
    np.testing.assert_allclose(spreads[[0, 1, 24]], [seen, 0.001, 0.001], rtol=0.25)


@pytest.mark.parametrize("skew", [-0.8, 0.0, 0.8])
def test_skew_is_learned_and_leaves_the_mean_alone(skew):
    shocks = stats.nct(6, skew)
    series = prices(0.01 * (shocks.rvs(6000, random_state=0) - shocks.mean())).to_numpy()
    model = {"name": "auto", "drift": 0.0}
    result = volt_core.forecast(series, 1, model, n_paths=40_000, lookback=6000)
    moves = np.log(result.paths[:, 0] / series[-1])
    assert abs(moves.mean()) < 0.01 * moves.std()
    low, high = shocks.ppf([0.01, 0.99]) - shocks.mean()
    assert np.divide(*np.quantile(moves, [0.01, 0.99])) == pytest.approx(low / high, rel=0.15)


@pytest.mark.parametrize("model", ["auto", "volt", "gjr_garch"])
def test_a_short_has_a_steady_shortfall_and_its_quantiles_stay(model, monkeypatch):
    series = prices(0.02 * stats.t(3).rvs(400, random_state=1)).to_numpy()
    results = [volt_core.forecast(series, 20, model, n_paths=10_000, seed=s) for s in range(5)]
    found = [risk.expected_shortfall(risk.position(each, units=-1)).value[-1] for each in results]
    assert np.std(found) < 0.08 * np.mean(found)
    monkeypatch.setattr("volt_core.forecasting.price_ceiling", lambda *_: np.inf)
    unbounded, levels = volt_core.forecast(series, 20, model, n_paths=10_000), [0.5, 0.99, 0.999]
    np.testing.assert_array_equal(unbounded.quantiles(levels), results[0].quantiles(levels))
    assert risk.expected_shortfall(risk.position(unbounded, units=-1)).value[-1] == found[0]


def test_a_wild_stocks_median_falls():
    series = random_walk(1000, 1, volatility=0.9 / 261**0.5)
    drift = volt_core.forecast(series, 1).parameters["annual_drift"]
    assert drift == pytest.approx(0.08 - 0.9**2 / 2, abs=0.05)


@pytest.mark.parametrize("earlier_rate", [0.04, 0.0])
def test_a_cash_fund_accrues_at_its_latest_rate(earlier_rate):
    rates = np.where(np.arange(1100) < 600, earlier_rate, 0.04)
    fund = prices(rates / 252 + 2e-5 * normals(1100)).to_numpy()
    low, high = volt_core.forecast(fund[:1000], 100).quantiles([0.025, 0.975])
    assert ((low < fund[1000:]) & (fund[1000:] < high)).mean() > 0.9
    assert fund[999] * 1.005 < low[-1] < high[-1] < fund[999] * 1.025


def test_a_carried_forward_close_is_no_news():
    traded = np.random.default_rng(5).random(600) < 0.2
    thin = random_walk(600, 0).round(2).where(traded).ffill().dropna()
    result = volt_core.forecast(thin[: thin.diff().ne(0)[::-1].idxmax()], 10, n_paths=4000)
    np.testing.assert_allclose(step_spreads(result), 0.01, rtol=0.25)
    assert "no trade" in result.warnings[0]
