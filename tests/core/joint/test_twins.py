"""Hedges: copies, near twins, and markets that close at different hours."""

import numpy as np
import pandas as pd
import pytest

from tests.core.joint.test_auto import BLOCKS, as_prices, correlated, joint
from volt_core import forecast_joint
from volt_core.joint.closing_hours import with_late_news
from volt_core.joint.dependence import ONE_BAND, estimate_dependence


@pytest.mark.parametrize("behind", [0, 3])
@pytest.mark.parametrize(
    ("model", "kind"),
    [("auto", "stock"), ("auto", "fx"), ("auto", "wind"), ("volt", "stock"), ("magpie", "stock")],
)
def test_a_copy_among_other_series_is_a_perfect_hedge(model, kind, behind):
    wild = np.exp(0.5 * np.sin(np.arange(300) / 30))[:, None]
    frame = as_prices(wild * correlated(BLOCKS, 300, 0) + 0.2).iloc[:, :4]
    frame.iloc[len(frame) - behind :, 1] = np.nan
    scale = 1 if kind == "wind" else 7
    frame[4] = scale * frame[1]
    paths = forecast_joint(frame, 20, model, kind, 500).paths
    assert paths[..., 4] == pytest.approx(scale * paths[..., 1], rel=1e-4)


@pytest.mark.parametrize("gap", [0.003, 0.03, 0.1, 0.3, 0.6])
def test_a_hedge_is_as_risky_as_its_legs_are_apart(gap):
    ratios = []
    for seed in range(5):
        shared, own = np.random.default_rng(seed).standard_normal((2, 600))
        frame = as_prices(np.column_stack([shared + gap * own / 2, shared - gap * own / 2]))
        spread = np.log(joint(frame, 1).paths[:, 0] / frame.iloc[-1].to_numpy()) @ [1, -1]
        ratios.append(spread.std() / (0.01 * gap))
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("quarters_apart", [1, 2])
def test_markets_that_close_apart_are_correlated_rightly_over_a_day_and_a_month(quarters_apart):
    news = correlated([[1, 0.97], [0.97, 1]], 4 * 1001, 1) / 2
    early, late = news[:4000, 0], news[quarters_apart:, 1][:4000]
    frame = as_prices(np.column_stack([early, late]).reshape(1000, 4, 2).sum(axis=1))
    result = joint(frame, n_paths=10_000)
    moves = np.log(result.paths / frame.iloc[-1].to_numpy())
    for days, within in [(1, 0.1), (20, 0.05)]:
        truth = 0.97 * (1 - quarters_apart / 4 / days)
        assert np.corrcoef(moves[:, days - 1].T)[0, 1] == pytest.approx(truth, abs=within)
    assert np.corrcoef(np.diff(moves[:, 3:6, 0]).T)[0, 1] == pytest.approx(0, abs=0.05)


def test_a_shared_rebound_is_not_taken_for_late_news():
    news = correlated(BLOCKS, 1001, 2)
    innovations, weights = news[1:] - 0.3 * news[:-1], np.ones(1000)
    same_step = estimate_dependence(innovations, weights, ONE_BAND, None)
    assert with_late_news(same_step, innovations, weights).late is None


def test_a_report_is_a_firms_own_unless_its_twin_shares_it():
    returns, days = correlated(0.7 + 0.3 * np.eye(3), 600, 3), pd.bdate_range("2020", periods=605)
    returns[35::63, 0] += 4 * np.resize([1, -1], 9)
    closes = as_prices(returns).set_axis(days[:600])
    bars = pd.DataFrame({"open": closes[2].shift().bfill(), "close": closes[2]})
    bars = bars.assign(high=bars.max(axis=1) * 1.003, low=bars.min(axis=1) / 1.003)
    series = {"A": closes[0], "twin": 2 * closes[0], "B": closes[1], "bars": bars}
    reports = dict.fromkeys(["A", "twin"], days[35::63])
    result = forecast_joint(series, 5, n_paths=8000, events=reports)
    moves = np.diff(np.log(result.paths), axis=1)
    ordinary, report = moves[:, 0], moves[:, 1]
    growth = report[:, 0].std() / ordinary[:, 0].std()
    assert growth > 2.5
    usual = np.corrcoef(ordinary.T)
    assert usual[0, 2:] == pytest.approx(0.7, abs=0.15)
    assert np.corrcoef(report.T)[0, 2] == pytest.approx(usual[0, 2] / growth, abs=0.05)
    assert result.paths[..., 1] == pytest.approx(2 * result.paths[..., 0], rel=1e-4)
