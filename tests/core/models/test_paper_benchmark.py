"""The benchmark that reruns the paper's table."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import paper
from benchmarks.paper_protocol import DATASETS, load_windows, score_window
from tests.support.simulations import random_walk


@pytest.fixture
def folder(tmp_path):
    table = pd.DataFrame({seed: random_walk(1200, seed) for seed in range(2)})
    table.index = pd.bdate_range(end="2022-03-01", periods=1200)
    table.to_csv(tmp_path / DATASETS["stocks"].file)
    return tmp_path


def test_stock_forecasts_span_the_papers_two_years(folder):
    windows = load_windows(folder, DATASETS["stocks"], 2)
    assert len(windows) == 50
    assert {(len(w.history), len(w.future)) for w in windows} == {(400, 100)}
    assert windows[0].history.index[-1] == pd.Timestamp("2019-12-31")
    assert windows[-1].history.index[-1] + pd.offsets.BDay(100) == pd.Timestamp("2021-12-31")


def test_the_nll_is_the_closed_form_on_each_scale(folder):
    window = load_windows(folder, DATASETS["stocks"], 1)[0]
    outcome = score_window(window, {"name": "random_walk"}, "stock")
    logs, future = np.log(window.history.to_numpy()), window.future[74:]
    spread = np.sqrt(np.mean(np.diff(logs) ** 2) * np.arange(75, 101))
    assert outcome.nll == pytest.approx(-stats.norm.logpdf(np.log(future), logs[-1], spread).mean())
    in_prices = -stats.lognorm.logpdf(future, spread, scale=np.exp(logs[-1])).mean()
    assert outcome.own_units_nll == pytest.approx(in_prices)
    assert outcome.gaussian_nll == pytest.approx(in_prices, abs=0.3)


def test_the_interval_counts_blocks_and_not_windows():
    means = np.array([0.1, -0.3, 0.5, 0.2, 0.0])
    half = paper.block_interval(means.repeat(40), np.arange(25).repeat(8))
    assert half == pytest.approx(stats.t.ppf(0.975, 4) * stats.sem(means))


def test_slow_models_appear_only_in_the_subsample(folder, capsys):
    rows = ["--rows", "Matérn + Con.", "climatology"]
    paper.main([str(folder), "--data", "stocks", "--series", "1", "--slow", "1", *rows])
    _, whole, subsample = capsys.readouterr().out.split("###")
    assert "25 windows" in whole
    assert ["Matérn" in table for table in (whole, subsample)] == [False, True]
    assert "Volt + Con." in subsample
