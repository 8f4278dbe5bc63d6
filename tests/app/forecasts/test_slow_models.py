"""A request for a slow model is sized to end within a job's time."""

import pytest
from pydantic import ValidationError

from app.forecasts.request import ForecastRequest


def request(model, **more):
    return ForecastRequest(ticker="A", horizon=100, model=model, **more)


@pytest.mark.parametrize("model", ["lstm", "matern", {"name": "volt", "engine": "dense"}], ids=str)
def test_a_slow_model_gets_few_origins_unless_more_are_asked_for(model):
    assert request(model).backtest_origins == 3
    assert request(model, backtest_origins=25).backtest_origins == 25
    with pytest.raises(ValidationError, match=r"backtest_origins.*limit of 25"):
        request(model, backtest_origins=26)
    with pytest.raises(ValidationError, match=r"n_paths.*limit of 3,000,000"):
        request(model, n_paths=50_000, backtest_origins=0)


def test_a_quick_model_keeps_the_usual_limits():
    assert request("gjr_garch").backtest_origins == 25
    assert request("gpcv", backtest_origins=1000).backtest_origins == 1000
