"""A fit to 400 prices plus 1,000 paths of 100 steps, beside arch's GJR-GARCH-t."""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import nasdaq

import volt_core

HISTORY, HORIZON, PATHS = 400, 100, 1000


def arch_paths(prices: pd.Series) -> np.ndarray:
    percent_returns = 100 * np.diff(np.log(prices))
    model = arch_model(percent_returns, mean="zero", o=1, dist="t", rescale=False)
    fit = model.fit(disp="off", show_warning=False)
    drawn = fit.forecast(horizon=HORIZON, method="simulation", simulations=PATHS).simulations.values
    assert drawn is not None
    return prices.iloc[-1] * np.exp(drawn[-1].cumsum(1) / 100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", nargs="+", default=["auto", "volt", "magpie"])
    field: dict[str, Callable[[pd.Series], object]] = {"arch": arch_paths}
    for model in parser.parse_args().model:
        field[model] = partial(volt_core.forecast, horizon=HORIZON, model=model, n_paths=PATHS)
    prices = nasdaq.load()["Adj Close"]
    seconds: dict[str, list[float]] = {name: [] for name in field}
    # Interleaved, so that a busy moment slows every contender alike.
    for start in range(0, len(prices) - HISTORY, 50):
        for name, run in field.items():
            began = time.process_time()
            run(prices.iloc[start : start + HISTORY])
            seconds[name].append(time.process_time() - began)
    peer = statistics.median(seconds["arch"])
    for name, runs in seconds.items():
        median = statistics.median(runs)
        print(f"{name:10} {1000 * median:7.1f} ms {peer / median:6.1f}x arch's speed")


if __name__ == "__main__":
    main()
