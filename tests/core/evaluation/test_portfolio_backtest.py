import numpy as np
import pandas as pd
import pytest
from scipy import stats

from volt_core import DataError, OptionError, backtest_portfolio
from volt_core.evaluation.var_record import Outcome, VarRecord, traffic_light
from volt_core.evaluation.var_tests import kupiec

BOOK = {"shares": {"A": 1.0, "B": -0.8}, "value": 1e6}


def pair(count, seed=0):
    """Daily volatility of 1%, and a correlation of 0.8."""
    moves = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], count)
    return pd.DataFrame(
        100 * np.exp(moves.cumsum(0) / 100), pd.date_range("2020", periods=count), ["A", "B"]
    )


def record_of(profits, step=1, level=0.99):
    days = pd.date_range("2020", periods=len(profits) + step).strftime("%Y-%m-%d")
    same = {"step": step, "model": "m", "level": level, "value_at_risk": 1, "gain_at_risk": 1}
    return VarRecord(
        outcomes=[
            Outcome(origin=days[n], time=days[n + step], profit_and_loss=profit, **same)
            for n, profit in enumerate(profits)
        ]
    )


def test_the_traffic_light_is_basels_table_for_250_days():
    zones = [traffic_light(breaches, 250, 0.01) for breaches in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert traffic_light(0, 1, 0.01) == "green"


@pytest.mark.parametrize(
    ("count", "rate", "least", "most"),
    [(1000, 0.01, 5, 16), (1000, 0.05, 38, 64), (255, 0.05, 7, 20)],
)
def test_kupiecs_published_regions(count, rate, least, most):
    """His table uses the chi-squared limit, so the exact test's may reach one count further."""
    passed = [k for k in range(100) if kupiec(k, count, rate) >= 0.05]
    assert least - 1 <= passed[0] <= least and most <= passed[-1] <= most + 1


def test_christoffersens_ratio_is_that_of_jorions_example():
    """218, 14, 14 and 6 transitions give 9.53."""
    profits = [0] * 219 + [-2, -2, 0] * 6 + [-2, 0] * 8
    lower, upper = record_of(profits, level=0.95).tests()
    assert stats.chi2.isf(lower.christoffersen_p, 1) == pytest.approx(9.53, abs=0.005)
    assert (lower.breaches, upper.breaches) == (20, 0)


def test_one_fall_is_one_breach_among_overlapping_windows():
    lower, upper = record_of([0] * 15 + [-2] * 10 + [2] * 75, step=10).tests()
    assert (lower.forecasts, lower.breaches, upper.breaches) == (10, 1, 7)
    assert (lower.traffic_light, upper.traffic_light) == ("yellow", "red")


def test_a_long_short_book_has_its_true_var_and_profit():
    closes = pair(700)
    rows = backtest_portfolio(closes, origins=20, stride=5, **BOOK).profit_and_loss()
    returns = closes.loc[rows.index] / closes.loc[rows["origin"]].to_numpy() - 1
    np.testing.assert_allclose(rows["profit_and_loss"], returns @ [1e6, -8e5])
    # Independent holdings would have over twice this spread.
    true = (
        1e4 * np.sqrt(1 + 0.64 - 2 * 0.64) * np.sqrt(rows["step"]) * stats.norm.ppf(rows["level"])
    )
    for limit in ("value_at_risk", "gain_at_risk"):
        assert (rows[limit] / true).mean() == pytest.approx(1, abs=0.15)
    assert set(rows["step"]) == {1, 10}


def test_nothing_after_an_origin_reaches_its_var():
    closes = pair(200)
    crashed = closes.copy()
    crashed.iloc[-1, 0] /= 2
    before, after = (
        backtest_portfolio(each, 1, origins=2, **BOOK).profit_and_loss()
        for each in (closes, crashed)
    )
    assert before["value_at_risk"].equals(after["value_at_risk"])
    assert after["breach"].iloc[-1] == "lower"


def test_a_fleet_in_two_units_skips_a_missing_time():
    output = pair(200)
    output.iloc[-2, 1] = np.nan
    options = {"kind": "power", "capacity": 500, "unit": {"A": "MW", "B": "kW"}, "n_paths": 200}
    record = backtest_portfolio(output, 1, units={"A": 1, "B": 2}, origins=2, **options)
    (made,) = record.profit_and_loss()["profit_and_loss"]
    assert made == pytest.approx(output.diff().iloc[-3] @ [1, 0.002])
    assert "99% takes 1,000 paths" in record.warnings[0]


def test_refusals_name_their_mend():
    with pytest.raises(OptionError, match="no series for 'C'"):
        backtest_portfolio(pair(100), shares={"C": 1})
    with pytest.raises(OptionError, match="either shares or units"):
        backtest_portfolio(pair(100))
    with pytest.raises(DataError, match="Add history"):
        backtest_portfolio(pair(20), **BOOK)
