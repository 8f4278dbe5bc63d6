"""Coverage by condition, on simulations in which the right answer is known."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import volt_core
from tests.support.jumps import earnings, openings
from volt_core.evaluation.coverage import coverage_by_condition, share_interval, warnings_of
from volt_core.evaluation.moves import move_ranks
from volt_core.evaluation.reports import Calibration


def run(case, horizon, model="random_walk"):
    prices, parts = case
    return volt_core.backtest(prices, horizon, model, n_paths=200, **parts)


@pytest.mark.parametrize("horizon", [1, 100])
@pytest.mark.parametrize(("case", "condition"), [(earnings, "event"), (openings, "after_break")])
def test_a_model_is_warned_of_where_it_ignores_jumps_and_only_then(case, condition, horizon):
    result = run(case(0), horizon)
    row = result.table("by_condition").loc[condition]
    assert row.points >= 25
    assert row.coverage_low < row.coverage < row.coverage_high < 0.8
    assert f"cannot be trusted {row.label.lower()}" in result.summary()
    assert f"{row.held} of {row.points} moves" in row.warning
    assert warnings_of(run(case(0, size=1), horizon).report().by_condition) == []


def test_overlapping_forecasts_count_each_step_once():
    prices, parts = earnings(1)
    result = run((prices[:600], parts), 100)
    points, first = result.table("by_condition").points, result.origins[0]
    end = result.origins[-1] + 100
    assert points["bands"] == 2500
    assert points["moves"] == points["event"] + points["no_event"] == end - first
    assert points["event"] == prices.index[first + 1 : end + 1].isin(parts["events"]).sum()


def test_copies_of_a_series_add_no_evidence():
    prices, parts = earnings(2)
    one, three = (
        volt_core.compare(dict.fromkeys(names, prices), 60, ["random_walk"], **parts).models[0]
        for names in ("a", "abc")
    )
    alone, pooled = one.by_condition[2], three.by_condition[2]
    assert (pooled.condition, pooled.points) == ("event", 3 * alone.points)
    assert pooled.coverage_high == pytest.approx(alone.coverage_high, abs=0.05)


def test_a_move_is_ranked_among_the_paths_moves():
    rng = np.random.default_rng(0)
    logs, seen = rng.normal(size=(50, 6)).cumsum(1), rng.normal(size=6).cumsum()
    seen[3] = np.nan
    expected = (np.diff(logs, prepend=0) < np.diff(seen, prepend=0)).mean(0)
    expected[3:5] = np.nan
    for kind, scale in (("stock", np.exp), ("generic", np.positive)):
        history = SimpleNamespace(kind=kind, values=scale(np.zeros(1)))
        found = move_ranks(SimpleNamespace(paths=scale(logs), history=history), scale(seen), rng)
        np.testing.assert_allclose(found, expected)


def test_lone_outcomes_get_the_exact_binomial_interval():
    found = share_interval(np.arange(25) < 11, np.ones(25), 0.025)
    assert found == pytest.approx(tuple(binomtest(11, 25).proportion_ci()))


def right_model_rows(rng, origins, horizon):
    """Moves whose volatility is unknown at each origin and lasts, so that misses bunch."""

    def draw(count):
        return rng.normal(size=(count, horizon)) * np.exp(rng.normal(0, 0.3, (count, 1)))

    paths, moves = draw(1000), draw(origins)
    ranks, steps = (
        np.array([np.sort(a).searchsorted(b) for a, b in zip(p.T, m.T, strict=True)]).T / 1000
        for p, m in ((paths.cumsum(1), moves.cumsum(1)), (paths, moves))
    )
    step = np.arange(origins * horizon)
    start = step // horizon * horizon
    columns = {"rank": steps.ravel(), "start": start, "end": start + horizon, "added": False}
    known = {"event": step % 63 == 0, "after_break": step % 26 == 0, "quarter": step % 26 // 7 + 1}
    return coverage_by_condition(ranks, np.arange(origins), pd.DataFrame(columns | known), 1000)


def false_alarms(runs, origins, horizon):
    """The share of reports with any warning, and of intervals that hold the truth."""
    rng = np.random.default_rng(0)
    reports = [right_model_rows(rng, origins, horizon) for _ in range(runs)]
    held = [row.coverage_low <= row.expected <= row.coverage_high for r in reports for row in r]
    return np.mean([bool(warnings_of(rows)) for rows in reports]), np.mean(held)


def test_a_right_model_is_rarely_warned_of_though_its_misses_bunch():
    warned, held = false_alarms(100, 25, 100)
    assert warned <= 0.03
    assert held >= 0.93


def test_a_report_stored_without_conditions_reads_and_plots():
    from volt_core.plots.calibration import calibration_chart

    result = run(earnings(0), 5)
    old = Calibration.model_validate(result.report().model_dump(exclude={"by_condition"}))
    assert len(calibration_chart({"old": old}).axes) == 2
    labels = [label.get_text() for label in result.plot().axes[2].get_yticklabels()]
    assert labels == list(result.table("by_condition").label)
