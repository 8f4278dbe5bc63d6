from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import scoringrules

import volt_core
from tests.support.api import prices
from tests.support.sites import windy_site
from volt_core.evaluation import cases, reuse
from volt_core.evaluation.origins import anchored_origins, backtest_span
from volt_core.evaluation.path_scores import gaussian_crps
from volt_core.evaluation.reuse import ScoreCache

SMALL = {"horizon": 10, "n_paths": 50, "origins": 4, "lookback": 100}
CLOSES = prices(400)


@pytest.fixture
def fits(monkeypatch):
    """The last time of each history that is forecast."""
    seen, real = [], cases.forecast_history
    monkeypatch.setattr(
        cases,
        "forecast_history",
        lambda past, *rest: seen.append(past.times[-1]) or real(past, *rest),
    )
    return seen


def kept(series, **options):
    volt_core.backtest(series, cache=(cache := ScoreCache()), **SMALL | options)
    return cache.dump()


def refits(fits, stored, series, **options):
    """How many fits a warm backtest makes, once its report is seen to equal a cold one's."""
    cold = volt_core.backtest(series, **SMALL | options).report()
    fits.clear()
    assert volt_core.backtest(series, cache=ScoreCache(stored), **SMALL | options).report() == cold
    return len(fits)


def test_ten_more_closes_add_one_origin(fits):
    span, counts = backtest_span(100, 10, 4), []
    for end in range(380, 390):
        stored = kept(CLOSES[end - span : end], seed=2**20 + end)
        counts.append(refits(fits, stored, CLOSES[: end + 1], seed=2**30 + end))
    assert sorted(counts) == [0] * 9 + [2]  # the model and its baseline


def revised(position):
    return CLOSES * np.where(np.arange(len(CLOSES)) == position, 1.001, 1)


@pytest.mark.parametrize(
    ("series", "options"),
    [
        (revised(330), {}),
        (CLOSES.drop(CLOSES.index[330]), {}),
        (pd.DataFrame(dict.fromkeys(("open", "low", "close"), CLOSES) | {"high": CLOSES + 1}), {}),
        (CLOSES, {"events": ["2021-03-01"]}),
        (CLOSES, {"calendar": "XLON"}),
        (CLOSES, {"kind": "fx"}),
        (CLOSES, {"seed": 1}),
        (CLOSES, {"n_paths": 52}),
        (CLOSES, {"lookback": 101}),
        (CLOSES, {"horizon": 9}),
        (CLOSES, {"model": {"name": "auto", "leverage": False}}),
    ],
)
def test_any_other_input_is_scored_afresh(fits, series, options):
    assert refits(fits, kept(CLOSES), series, **options) >= 4


def test_a_revised_outcome_is_scored_afresh(fits):
    last = volt_core.backtest(CLOSES, **SMALL).origins[-1]
    assert refits(fits, kept(CLOSES), revised(last + 3)) == 2


def test_other_code_is_not_trusted(fits, monkeypatch):
    stored = kept(CLOSES)
    monkeypatch.setattr(reuse, "code_fingerprint", lambda: bytes(32))
    assert refits(fits, stored, CLOSES) == 8


def test_the_fingerprint_follows_the_source(tmp_path, monkeypatch):
    monkeypatch.setattr(reuse, "__file__", str(tmp_path / "evaluation" / "reuse.py"))
    found = set()
    for source in ("x = 1", "x = 2", "x = 1"):
        (tmp_path / "model.py").write_text(source)
        found.add(reuse.code_fingerprint.__wrapped__())
    assert len(found) == 2


def test_what_fits_under_a_limit_is_still_of_use(fits):
    volt_core.backtest(CLOSES, cache=(cache := ScoreCache()), **SMALL)
    assert len(stored := cache.dump(1500)) <= 1500
    assert 0 < refits(fits, stored, CLOSES) < 8


def test_later_weather_is_no_change_but_revised_weather_is(fits):
    speeds, weather = windy_site()
    options = {"kind": "wind", "horizon": 24, "origins": 1, "lookback": 500}
    end = speeds.index[volt_core.backtest(speeds, **SMALL | options).origins[0] + 24]
    stored = kept(speeds[:end], covariates=weather[weather["issued"] <= end], **options)
    assert refits(fits, stored, speeds, covariates=weather, **options) == 0
    stronger = weather.assign(speed=weather["speed"] + 0.1)
    assert refits(fits, stored, speeds, covariates=stronger, **options) == 2


def test_the_origins_of_a_short_history_spread_out_and_seldom_move():
    history = volt_core.TimeSeries.of(prices(1100)).observed()
    days = [anchored_origins(history.until(end), 100, 2000, 25) for end in range(1000, 1100)]
    for end, origins in enumerate(days, 1000):
        assert len(origins) == 25
        assert (end - 1) // 2 <= origins[0] < origins[-1] <= end - 100
        assert np.ptp(origins) > 0.85 * (end / 2 - 100)
    assert sum(len(np.setdiff1d(b, a)) for a, b in pairwise(days)) < 70


@pytest.mark.parametrize(("asked", "drawn"), [(500, 500), (100_000, 1000)])
def test_many_paths_are_capped_and_the_report_says_so(asked, drawn):
    options = SMALL | {"horizon": 100, "n_paths": asked}
    assert volt_core.backtest(CLOSES, **options).report().n_paths == drawn


def test_the_exact_baseline_matches_scoringrules_and_a_drawn_one():
    errors, spreads = np.linspace(-9, 9, 31), np.linspace(0.1, 3, 31)
    expected = scoringrules.crps_normal(errors, 0.0, spreads, backend="numpy")
    np.testing.assert_allclose(gaussian_crps(errors, spreads), expected)
    options = SMALL | {"n_paths": 1000, "origins": 20}
    report = volt_core.backtest(CLOSES, **options).report()
    drawn = volt_core.backtest(CLOSES, model="random_walk", **options).report()
    assert report.skill == pytest.approx(1 - report.crps / drawn.crps, abs=0.01)
