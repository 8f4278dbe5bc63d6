"""Pegs, halts, coarse ticks, spikes and calms give sane bands or a clear refusal."""

import numpy as np
import pytest

import volt_core
from tests.support.simulations import random_walk, wind
from volt_core.models.auto import reverting_gp

WALK = random_walk(400, 0).to_numpy()


def changed(where, value):
    values = WALK.copy()
    values[where] = value
    return values


ODD_PRICES = {
    "halted now": changed(slice(300, None), WALK[299]),
    "halted before": changed(slice(100, 350), WALK[99]),
    "one devaluation": np.r_[np.ones(200), np.full(200, 1.2)],
    "peg that wobbles": 7.8 + 1e-4 * (np.arange(400) % 7 == 0),
    "coarse ticks": (WALK / 5).round(),
    "spike": changed(390, 200 * WALK[390]),
    "exact trend": np.exp(np.arange(400) / 1000),
    "long gap": np.r_[WALK[:200], np.full(50_000, np.nan), WALK[200:]],
}


@pytest.mark.parametrize("kind", ["stock", "fx", "generic"])
@pytest.mark.parametrize("name", ODD_PRICES)
def test_auto_gives_sane_bands(name, kind):
    values = ODD_PRICES[name]
    result = volt_core.forecast(values, 100, "auto", kind, 400)
    low, high = result.quantiles([0.05, 0.95]) / values[-1]
    assert 0.4 < low.min() <= high.max() < 2.5
    assert np.isfinite(result.log_density(np.full(100, values[-1]))).all()


def test_a_halt_hides_a_stocks_volatility_but_a_peg_removes_a_currencys():
    stock, fx = (volt_core.forecast(ODD_PRICES["halted now"], 1, kind=k) for k in ("stock", "fx"))
    assert np.log(stock.paths).std() == pytest.approx(0.01, rel=0.25)
    assert np.log(fx.paths).std() < 0.002
    assert "last 101 observations all equal" in stock.warnings[0]


def test_a_spike_is_named_and_barely_widens_auto():
    result = volt_core.forecast(ODD_PRICES["spike"], 100)
    clean = volt_core.forecast(WALK, 100)
    assert "position 390" in result.warnings[0]
    assert np.log(result.paths[:, -1]).std() < 2 * np.log(clean.paths[:, -1]).std()
    assert clean.warnings == ()
    assert "is a jump" in volt_core.forecast(changed(-1, 2 * WALK[-1]), 5).warnings[0]


def test_a_sensor_spike_is_left_out_of_a_wind_fit_and_named():
    speeds = wind(400, 2)
    speeds.iloc[-5] = 999.0
    result = volt_core.forecast(speeds, 24, kind="wind")
    without = volt_core.forecast(speeds.where(speeds < 999), 24, kind="wind")
    np.testing.assert_array_equal(result.paths, without.paths)
    assert "999 at 2020-01-17 11:00" in result.warnings[0]
    assert len(result.volatility) == 400


@pytest.mark.parametrize("kind", ["wind", "generic"])
def test_a_spike_is_kept_when_nothing_else_moves(kind):
    values = np.zeros(48)
    values[20] = 3.0
    result = volt_core.forecast(values, 5, kind=kind)
    assert not any("left out" in warning for warning in result.warnings)
    assert np.abs(result.quantiles(0.5)).max() < 0.2
    assert 0 < result.quantiles(0.99).max() < 6


def test_the_papers_model_refuses_bands_that_a_spike_makes_absurd():
    with pytest.raises(volt_core.FitError, match="bad value"):
        volt_core.forecast(ODD_PRICES["spike"], 100, "volt")


def test_the_papers_model_warns_of_wind_beyond_anything_seen():
    assert "model 'auto'" in volt_core.forecast(wind(400, 0), 300, "volt", "wind").warnings[0]


@pytest.mark.parametrize("windy", [slice(0, 100), slice(200, 201), slice(397, 400)])
def test_long_calms_give_sane_wind(windy):
    speeds = wind(400, 1, mean=2) * 0
    speeds.iloc[windy] = wind(400, 1, mean=2).iloc[windy]
    result = volt_core.forecast(speeds, 100, kind="wind")
    assert result.quantiles(0.95).max() < 3 * speeds.max()
    assert result.quantiles(0.25)[-1] == 0
    assert np.isfinite(result.log_density(np.full(100, 0.5))).all()
    assert any("stuck" in warning for warning in result.warnings)


def test_a_fit_that_did_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(reverting_gp, "_TOLERANCE", 0)
    result = volt_core.forecast(wind(100, 0), 5, kind="wind")
    assert not result.converged
    assert any("did not converge" in warning for warning in result.warnings)


def test_a_rebound_within_a_crash_is_no_bad_value():
    crash = [-0.045, -0.04, 0.045, -0.04, 0.025, -0.05, -0.05, -0.145, 0.075, -0.05, -0.085]
    values = np.r_[WALK, WALK[-1] * np.exp(np.cumsum([*crash, 0.165, -0.16, 0.06]))]
    for end in (-2, None):
        assert volt_core.forecast(values[:end], 1).warnings == ()


def test_two_days_quoted_in_other_units_are_named():
    wrong = changed(slice(200, 202), WALK[200:202] / 100)
    assert "position 200" in volt_core.forecast(wrong, 1).warnings[0]
