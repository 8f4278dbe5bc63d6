"""Unrelated forecasts drawn at once, on CPU tensors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import volt_core
from volt_core.data.series import TimeSeries
from volt_core.evaluation import trials
from volt_core.evaluation.compared_models import label_model
from volt_core.evaluation.reuse import ScoreCache
from volt_core.simulation.device import Device
from volt_core.together import Order, draw_together

TORCH = Device("cpu", on_torch=True)


def order(seed, horizon=5, n_paths=200, origins=4, last=1.0):
    values = 100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, 300).cumsum())
    values[-1] *= last
    series = TimeSeries.of(pd.Series(values, pd.bdate_range("2020-01-01", periods=300)))
    model = label_model("auto", "stock", horizon, None)
    return Order(series.observed(), model, horizon, n_paths, seed, origins, ScoreCache(), group=6)


def test_each_equals_its_own_forecast_and_its_backtest_has_nothing_left_to_draw(monkeypatch):
    faulty, orders = order(3, last=100), [order(0), order(1, horizon=7), order(2)]
    drawn = draw_together([faulty, *orders], TORCH)
    assert drawn.keys() == set(orders)
    for each in orders:
        given = {"horizon": each.horizon, "n_paths": each.n_paths, "seed": each.seed}
        alone = volt_core.forecast(each.series, **given, device="cpu")
        np.testing.assert_allclose(drawn[each].paths, alone.paths)
        np.testing.assert_allclose(drawn[each].volatility_paths, alone.volatility_paths)
        assert (drawn[each].warnings, drawn[each].parameters) == (alone.warnings, alone.parameters)

        cold = volt_core.backtest(each.series, **given, origins=4, device="cpu")
        with monkeypatch.context() as patch:
            patch.setattr(trials, "score_cases", only_the_baseline(trials.score_cases))
            warm = volt_core.backtest(
                each.series, **given, origins=4, device=TORCH, cache=each.cache
            )
        np.testing.assert_allclose(warm.scores.crps, cold.scores.crps)


def only_the_baseline(score_cases):
    def score(cases, device):
        assert all(case.crps_only for case in cases)
        return score_cases(cases, device)

    return score


@pytest.mark.parametrize(("origins", "on_gpu"), [(25, True), (1, False)])
def test_auto_takes_a_groups_backtests_only_if_they_are_wide(origins, on_gpu):
    default = order(0, horizon=100, n_paths=1000, origins=origins)
    assert default.backtest_device(replace(TORCH, optional=True)).on_torch == on_gpu
