import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volt_core
from tests.support.weather import CAPACITY, output, runs, site

SPEED, WEATHER = site(62)
POWER = output(SPEED)
END = 24 * 60


def wind(covariates=WEATHER, horizon=24, past=SPEED[:END], **options):
    return volt_core.forecast(past, horizon, kind="wind", covariates=covariates, **options)


def power(past=POWER[:END], covariates=WEATHER, horizon=24, model="auto", capacity=CAPACITY):
    given = {"covariates": covariates, "capacity": capacity}
    return volt_core.forecast(past, horizon, model, "power", 4000, **given)


def width(result):
    return np.diff(result.quantiles([0.05, 0.95]), axis=0)[0]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_bands_and_a_days_sum_have_the_spread_of_the_true_errors():
    result = wind(horizon=48)
    assert not result.warnings
    truth = WEATHER.speed[END:].to_numpy()
    assert np.abs(result.quantiles([0.5])[0] - truth)[12:].mean() < 0.7
    assert width(result)[12:].mean() == pytest.approx(2 * 1.645 * 1.2, rel=0.25)
    lags = np.abs(np.subtract.outer(np.arange(24), np.arange(24)))
    exact = 1.2 * np.exp(-lags / 5).sum() ** 0.5
    assert result.paths[:, 24:].sum(1).std() == pytest.approx(exact, rel=0.3)


def test_the_first_step_is_as_narrow_as_the_errors_persistence_allows():
    # One origin's first step also follows its latest volatility, so several are averaged.
    sites = [site(62, seed) for seed in range(4)]
    widths = np.mean([width(wind(weather, past=speed[:END])) for speed, weather in sites], axis=0)
    assert widths[0] / widths[12:].mean() == pytest.approx((1 - np.exp(-2 / 5)) ** 0.5, rel=0.2)


def test_the_unit_of_the_weather_does_not_matter():
    in_knots = wind(WEATHER.assign(speed=2 * WEATHER.speed))
    np.testing.assert_allclose(in_knots.paths, wind().paths)


def test_three_hourly_components_with_gaps_and_a_stray_column_do_nearly_as_well():
    angle = np.radians(WEATHER.direction)
    u, v = -WEATHER.speed * np.sin(angle), -WEATHER.speed * np.cos(angle)
    rough = pd.DataFrame({"time": WEATHER.time, "u10": u, "v10": v, "run": 1.0, "rain": np.nan})
    rough.loc[:50, "rain"] = 0.3
    result = wind(rough.drop(range(300, 400))[::3])
    assert [warning[-7:] for warning in result.warnings] == ["'rain'."]
    assert np.abs(result.quantiles([0.5]) - wind().quantiles([0.5])).mean() < 0.7


def test_a_later_lead_is_learnt_from_forecasts_of_that_lead():
    spread = width(wind(runs(WEATHER, second_day_error=3), 48))
    assert spread[28:].mean() > 1.4 * spread[8:20].mean()


def test_a_lead_that_the_past_forecasts_never_had_is_warned_of():
    issued = runs(WEATHER)
    kept = (issued.index < len(WEATHER)) | (issued.issued == SPEED.index[END - 1])
    assert warned(wind(issued[kept], 48), "more than 24 hours ahead")


def test_a_storm_beyond_the_history_is_forecast_and_warned_of():
    storm = WEATHER.assign(speed=WEATHER.speed.where(WEATHER.index < END + 10, 28.0))
    speed, full = wind(storm), power(covariates=storm)
    assert speed.quantiles([0.5])[0, 14:] == pytest.approx(28, rel=0.15)
    assert full.quantiles([0.5])[0, 14:] == pytest.approx(CAPACITY, rel=0.05)
    assert warned(speed, "reaches 28") and warned(full, "no cut-out")


def test_less_of_an_error_is_carried_across_the_start_of_a_new_run():
    # Each day's error is its own, and yesterday's was large.
    rng = np.random.default_rng(2)
    daily = np.repeat(np.r_[rng.normal(0, 1.5, 59), 3], 24)
    past = (
        SPEED[:END] * 0 + WEATHER.speed[:END].to_numpy() + daily + rng.normal(0, 0.3, END)
    ).abs()

    def carried(end):
        median = wind(past=past[:end], horizon=6).quantiles([0.5])[0]
        return (median - WEATHER.speed[end : end + 6]).mean()

    assert abs(carried(END)) < 2 < carried(END - 12)


def test_a_daily_cycle_of_errors_that_began_lately_is_partly_followed():
    speed, weather = site(201, seed=3)
    breeze = 2 * np.sin(np.arange(len(speed)) * np.pi / 12)
    past = (speed + breeze * (np.arange(len(speed)) >= 24 * 180)).clip(0)[:-24]
    added = wind(weather, past=past).quantiles([0.5])[0] - weather.speed[-24:]
    assert np.polyfit(breeze[-24:], added, 1)[0] > 0.1


def test_beyond_the_weather_forecast_the_bands_widen_smoothly_to_those_without():
    result = wind(WEATHER[: END + 24], 120, n_paths=4000)
    assert warned(result, "misses 96 of the 120 steps, the first of them step 25")
    spread, bare = width(result), width(wind(None, 120, n_paths=4000))
    assert spread[96:].mean() == pytest.approx(bare[96:].mean(), rel=0.15)
    assert spread[23] < 0.6 * spread[-1]
    assert np.abs(np.diff(spread[20:])).max() < 0.2 * spread[-1]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [(slice(END - 20, None), "overlaps only 20 observations"), (slice(END), "the steps ahead")],
)
@pytest.mark.parametrize("run", [wind, power])
def test_an_unusable_weather_forecast_is_left_out_with_the_cause(run, rows, cause):
    result = run(covariates=WEATHER[rows])
    assert warned(result, cause)
    np.testing.assert_array_equal(result.paths, run(covariates=None).paths)


def test_rows_issued_after_the_origin_change_nothing():
    issued, origin = runs(WEATHER), SPEED.index[END - 1]
    poison = WEATHER.assign(issued=origin + pd.Timedelta(minutes=1), speed=50.0, extra=1.0)
    small = {"horizon": 24, "kind": "wind", "n_paths": 50}
    past = SPEED[END - 400 : END]
    pair = pd.DataFrame({"a": past, "b": past + 1})

    def results(covariates):
        given = small | {"covariates": covariates}
        return [
            volt_core.forecast(past, **given).paths,
            volt_core.forecast_joint(pair, **given).paths,
            # The later values make `origin` a past one, at which the poison is in the data.
            volt_core.backtest(SPEED[END - 400 : END + 24], origins=2, **given).scores.crps,
            volt_core.compare(SPEED[END - 400 : END + 24], origins=1, **given).models[0].crps,
        ]

    clean = results(issued[issued.issued <= origin])
    for ours, theirs in zip(results(pd.concat([issued, poison])), clean, strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("model", "covariates"),
    [("auto", WEATHER), *((name, None) for name in ("auto", "climatology", "random_walk", "volt"))],
)
def test_power_has_mass_at_both_bounds_and_a_density_between(model, covariates):
    result = power(covariates=covariates, horizon=48, model=model)
    assert (result.paths.min(), result.paths.max()) == (0, CAPACITY)
    masses = [np.exp(result.log_density(np.full(48, bound))) for bound in (0, CAPACITY)]
    shares = [(result.paths == bound).mean(0) for bound in (0, CAPACITY)]
    np.testing.assert_allclose(masses, shares, atol=0.04)
    grid = (np.arange(25) + 0.5) * CAPACITY / 25
    between = np.mean([np.exp(result.log_density(np.full(48, x))) for x in grid], 0) * CAPACITY
    assert (between + sum(masses)).mean() == pytest.approx(1, abs=0.04)
    assert (result.log_density(np.tile([-1, CAPACITY + 1], 24)) == -np.inf).all()


def test_idle_readings_and_full_power_are_ordinary_and_capacity_is_inferred():
    past = POWER[:END].where(POWER > 0, -8.0)
    past.iloc[-30:] = CAPACITY
    assert not power(past, None).warnings
    (warning,) = power(past, None, capacity=None).warnings
    assert "taken to be 2000" in warning
    with pytest.raises(volt_core.DataError, match="capacity in the series' own unit"):
        power(past, None, capacity=2)


def test_a_past_stoppage_is_not_learnt_from():
    stopped = POWER[:END].copy()
    stopped.iloc[300:600], stopped.iloc[900:1100] = 0.0, 100.0
    result = power(stopped)
    assert warned(result, "left out of the fit")
    assert np.abs(result.quantiles([0.1, 0.5]) - power().quantiles([0.1, 0.5])).mean() < 100


def test_calms_that_a_useless_weather_forecast_missed_are_no_stoppages():
    useless = WEATHER.assign(speed=WEATHER.speed.to_numpy()[::-1])
    assert power(covariates=useless).parameters["held_share"] < 0.01


def test_paths_leave_a_present_stoppage_one_by_one():
    stopped = POWER[:END].copy()
    stopped.iloc[-24:] = 1.0
    result = power(stopped, WEATHER)
    assert warned(result, "stood at 1 for 24 steps")
    np.testing.assert_allclose((result.paths == 1).mean(0)[[0, 23]], [0.96, 0.5], atol=0.03)


def test_a_backtest_gives_skill_over_the_raw_forecast_in_the_series_unit():
    given = {"kind": "wind", "covariates": WEATHER, "unit": "km/h", "origins": 4, "n_paths": 200}
    tested = volt_core.backtest(3.6 * SPEED[:700], 24, **given)
    rows = (tested.origins[:, None] + np.arange(1, 25)).ravel()
    error = 3.6 * np.abs(SPEED.to_numpy() - WEATHER.speed.to_numpy())[rows].mean()
    report = tested.report()
    assert report.raw_weather.crps == pytest.approx(error)
    assert report.raw_weather.skill == pytest.approx(1 - report.crps / error)
    assert warned(report, "no `issued` time")
    assert warned(tested, "no `issued` time")


def test_a_backtest_of_power_scores_outcomes_beyond_an_inferred_capacity():
    rising = POWER[:700] * np.linspace(0.5, 1, 700) - 3
    report = volt_core.compare(
        {"a": rising, "b": 2 * rising}, 24, kind="power", origins=2, covariates=runs(WEATHER)
    ).models[0]
    assert np.isfinite(report.nll)
    assert "power curve" in report.raw_weather.summary
    assert warned(report, "No capacity") and not warned(report, "`issued`")


def test_sites_that_share_their_errors_move_together():
    other, weather = site(62, seed=5)
    shared = (weather.speed + (SPEED.to_numpy() - WEATHER.speed)).clip(0).to_numpy()
    frame = output(pd.DataFrame({"a": SPEED, "near": shared, "far": other}))[:END]
    covariates = {"a": WEATHER, "near": weather, "far": weather}
    days = volt_core.forecast_joint(
        frame, 24, kind="power", capacity=CAPACITY, covariates=covariates
    ).paths.sum(1)
    _, near, far = stats.spearmanr(days).statistic[0]
    assert near > 0.5 and abs(far) < 0.25


def test_the_chart_of_wind_draws_the_weather_forecast():
    lines = {line.get_label(): line for line in wind().plot().axes[0].lines}
    drawn = lines["Weather forecast"].get_ydata()[-24:]
    np.testing.assert_allclose(drawn, WEATHER.speed[END : END + 24])


def test_an_origin_late_in_a_run_still_learns_from_every_hour():
    one_day = runs(WEATHER)[: len(WEATHER)]
    late = {"past": SPEED[: END - 6], "horizon": 6}
    assert width(wind(one_day, **late)).mean() == pytest.approx(
        width(wind(**late)).mean(), rel=0.15
    )


@pytest.mark.parametrize(
    "past",
    [
        POWER.to_numpy()[:30],
        CAPACITY * (POWER[:300] > 1000),
        POWER[:END].resample("D").mean(),
        POWER[END - 150 : END].resample("10min").interpolate().tz_convert("Asia/Kolkata"),
        POWER[:END].drop(POWER.index[100:1300]),
    ],
    ids=["short array", "on or off", "daily", "ten minutes", "long outage"],
)
def test_awkward_histories_of_power_give_bands_and_densities(past):
    result = power(past, runs(WEATHER) if isinstance(past, pd.Series) else None, horizon=2)
    assert 0 <= result.paths.min() <= result.paths.max() <= CAPACITY
    assert np.isfinite([result.log_density([x, x]) for x in (0, 700, CAPACITY)]).all()
