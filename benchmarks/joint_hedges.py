"""One day of a long-short pair from joint `auto`, beside GJR-GARCH-t fitted to the spread."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

import volt_core
from benchmarks.data import read

PAIRS = {
    "tuned on": ["GOOG/GOOGL", "XOM/CVX", "JPM/BAC", "GS/MS", "AMAT/LRCX"],
    "held out": ["SNPS/CDNS", "ADP/PAYX", "AEP/XEL", "KEY/RF", "MET/PRU"],
}
HISTORY, LEVELS = 500, np.arange(1, 100) / 100


def peer_quantiles(spread: np.ndarray) -> np.ndarray:
    unit = spread.std()
    fit = arch_model(spread / unit, mean="zero", o=1, dist="t").fit(disp="off", show_warning=False)
    dof, variance = fit.params["nu"], fit.forecast().variance.iloc[-1, 0]
    return unit * np.sqrt(variance * (dof - 2) / dof) * stats.t.ppf(LEVELS, dof)


def score(prices: pd.DataFrame, count: int) -> dict[str, float]:
    spread = prices.pct_change().to_numpy() @ [1, -1]
    rows = np.random.default_rng(0).permutation(np.arange(HISTORY + 1, len(prices)))[:count]
    quantiles = np.empty((2, len(rows), len(LEVELS)))
    for seed, row in enumerate(rows):
        past = prices.iloc[row - HISTORY : row]
        paths = volt_core.forecast_joint(past, 1, n_paths=4000, seed=seed).paths[:, 0]
        quantiles[0, seed] = np.quantile(paths / past.iloc[-1].to_numpy() @ [1, -1], LEVELS)
        quantiles[1, seed] = peer_quantiles(spread[row - HISTORY + 1 : row])
    miss = spread[rows, None] - quantiles
    own, peer = np.maximum(LEVELS * miss, (LEVELS - 1) * miss).sum(axis=(1, 2))
    return {
        "CRPS ratio": own / peer,
        "99% VaR ratio": np.median(quantiles[0, :, 0] / quantiles[1, :, 0]),
        "90% coverage": np.mean((miss[0, :, 4] > 0) & (miss[0, :, 94] < 0)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--windows", type=int, default=200)
    parser.add_argument("--pairs", nargs="+", choices=PAIRS, default=list(PAIRS))
    arguments = parser.parse_args()
    tables = [read(arguments.folder, name) for name in ("stocks_nasdaq100", "stocks_xlf_xle")]
    closes = tables[0].combine_first(tables[1])
    for group in arguments.pairs:
        scores = {
            pair: score(closes[pair.split("/")].dropna(), arguments.windows)
            for pair in PAIRS[group]
        }
        print(group, pd.DataFrame(scores).T.round(3), sep="\n")


if __name__ == "__main__":
    main()
