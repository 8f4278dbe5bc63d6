"""How the time and memory of a fit grow with the history, up to 100,000 points."""

import argparse
import multiprocessing
import resource
import statistics
import sys
import time

import numpy as np
import psutil
from scipy.signal import lfilter

import volt_core

SIZES = (1_000, 10_000, 100_000)
SEEDS = range(7)


def fit_seconds(model: str, size: int, seed: int) -> float:
    """One path of one step, so that the rollout's fixed cost does not flatter the ratio."""
    shocks = np.random.default_rng(seed).standard_normal((2, size))
    volatility = 0.01 * np.exp(lfilter([0.05], [1, -0.99], shocks[0]))
    prices = 100 * np.exp(np.cumsum(volatility * shocks[1]))
    began = time.perf_counter()
    volt_core.forecast(prices, 1, model, n_paths=1, lookback=size)
    return time.perf_counter() - began


def added_megabytes(model: str) -> float:
    """Peak resident memory of the largest fit over that of a warm process."""
    fit_seconds(model, SIZES[0], 0)
    before = psutil.Process().memory_info().rss
    fit_seconds(model, SIZES[-1], 0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (peak * (1 if sys.platform == "darwin" else 1024) - before) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", nargs="+", default=["auto", "volt", "magpie"])
    models = parser.parse_args().model
    # Fresh processes, started while this one is small: a child inherits its parent's peak.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        memory = pool.map(added_megabytes, models, chunksize=1)
    for model, megabytes in zip(models, memory, strict=True):
        previous = None
        for size in SIZES:
            seconds = statistics.median(fit_seconds(model, size, seed) for seed in SEEDS)
            growth = f"{seconds / previous:5.1f}x the time of a tenth" if previous else ""
            print(f"{model:8} {size:7} points {1000 * seconds:8.1f} ms {growth}")
            previous = seconds
        print(f"{model:8} the largest fit adds {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
