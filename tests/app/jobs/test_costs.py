"""What work is expected to cost."""

import pytest

from app.jobs.costs import request_seconds
from volt_core.options import resolve_model


def test_a_forecasts_own_backtest_costs_no_more_for_paths_that_it_does_not_draw():
    def backtest(n_paths):
        sizes = resolve_model("auto", "stock"), [400], 100, n_paths
        return request_seconds(*sizes, origins=25) - request_seconds(*sizes, origins=0)

    assert backtest(100) < backtest(1000) == pytest.approx(backtest(100_000))
