"""Tests of one-step value at risk: how often, and how bunched, outcomes fell below a quantile."""

import numpy as np
from scipy.special import chdtrc, gammaln, xlogy

from volt_core.evaluation.reports import VarTest

LEVELS = (0.95, 0.99)
MIN_PAIRS = 30
_FEW_BREACHES = 5


def var_tests(ranks: np.ndarray, steps: np.ndarray, n_paths: int) -> list[VarTest]:
    """For one series: the ranks of its one-step outcomes, and the step of each origin."""
    seen = ~np.isnan(ranks)
    if not seen.any():
        return []
    adjacent = np.diff(steps[seen]) == 1
    tests = []
    for level in LEVELS:
        tail = round(1 - level, 9)
        hits = ranks[seen] < tail
        # A right model's outcome is equally likely to take each rank among its paths.
        expected = float(np.mean(np.arange(n_paths + 1) / n_paths < tail))
        tests.append(breach_test(level, hits, adjacent, expected))
    return tests


def breach_test(level: float, hits: np.ndarray, adjacent: np.ndarray, expected: float) -> VarTest:
    """`adjacent` says of each window but the first whether it starts where the last one ended."""
    notes, independence = [], None
    if len(hits) * expected < _FEW_BREACHES:
        notes.append(
            f"A right model would have only {len(hits) * expected:.2g} breaches here, so "
            "passing says little."
        )
    if adjacent.sum() < MIN_PAIRS:
        notes.append(
            f"Christoffersen's test needs over {MIN_PAIRS} windows in a row: "
            "backtest more origins, with a stride of 1."
        )
    elif hits.any():
        independence = christoffersen(hits[:-1][adjacent], hits[1:][adjacent])
    return VarTest(
        level=level,
        forecasts=len(hits),
        breaches=int(hits.sum()),
        breach_rate=hits.mean(),
        expected_rate=expected,
        kupiec_p=kupiec(int(hits.sum()), len(hits), expected),
        christoffersen_p=independence,
        note=" ".join(notes) or None,
    )


def pool_var_tests(by_series: list[list[VarTest]]) -> list[VarTest]:
    """Counts add up over series. The tests do not, since series breach on the same days."""
    tested = [tests for tests in by_series if tests]
    if len(tested) == 1:
        return tested[0]
    pooled = []
    for tests in zip(*tested, strict=True):
        forecasts, breaches = sum(t.forecasts for t in tests), sum(t.breaches for t in tests)
        rejected = sum(test.kupiec_p is not None and test.kupiec_p < 0.05 for test in tests)
        pooled.append(
            VarTest(
                level=tests[0].level,
                forecasts=forecasts,
                breaches=breaches,
                breach_rate=breaches / forecasts,
                expected_rate=tests[0].expected_rate,
                note="Series can breach together, so each is tested alone. "
                f"Kupiec's test rejects {rejected} of {len(tests)} at 5%.",
            )
        )
    return pooled


def kupiec(breaches: int, count: int, rate: float) -> float:
    """The p-value of the proportion-of-failures ratio, by its exact binomial distribution."""
    k = np.arange(count + 1)
    null = xlogy(k, rate) + xlogy(count - k, 1 - rate)
    ratio = xlogy(k, k / count) + xlogy(count - k, 1 - k / count) - null
    chance = np.exp(null + gammaln(count + 1) - gammaln(k + 1) - gammaln(count - k + 1))
    return min(float(chance[ratio >= ratio[breaches] - 1e-9].sum()), 1.0)


def christoffersen(before: np.ndarray, after: np.ndarray) -> float:
    """The chi-squared p-value of independence, against breaches that form a Markov chain."""
    counts = np.bincount(2 * before + after, minlength=4).reshape(2, 2)
    independent = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    ratio = 2 * (xlogy(counts, counts) - xlogy(counts, independent)).sum()
    return float(chdtrc(1, max(ratio, 0)))
