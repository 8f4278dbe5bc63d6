"""`auto` on seasonal series, beside the same time in the last cycle with that method's errors."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.datasets import co2, elec_equip, elnino

import volt_core
from benchmarks.data import read
from volt_core.evaluation.path_scores import score_paths
from volt_core.evaluation.scores import PointScores, averages

PATHS, LEAST_CYCLES = 500, 6


def seasonal_series(folder: Path) -> Iterator[tuple[str, pd.Series, int]]:
    """Each with the steps in its longest cycle, which is also the horizon."""
    yield "half-hourly demand", read(folder, "load_taylor").demand, 336
    yield "weekly CO2", co2.load().data.co2.loc["1965":].interpolate(), 52
    yield "monthly orders of equipment", elec_equip.load().data.iloc[:, 0], 12
    sea = elnino.load().data.drop(columns="YEAR").to_numpy().ravel()
    months = pd.date_range("1950", periods=len(sea), freq="MS")
    yield "monthly sea temperature", pd.Series(sea, months), 12


def score(series: pd.Series, cycle: int, windows: int) -> dict[str, float]:
    values, rng = series.to_numpy(float), np.random.default_rng(0)
    ours, theirs, seconds = [], [], []
    for seed, row in enumerate(
        np.linspace(LEAST_CYCLES * cycle, len(values) - cycle, windows, dtype=int)
    ):
        past = series.iloc[:row]
        start = time.process_time()
        paths = volt_core.forecast(past, cycle, kind="generic", n_paths=PATHS, seed=seed).paths
        seconds.append(time.process_time() - start)
        errors = values[cycle:row] - values[: row - cycle]
        naive = values[row - cycle : row] + rng.choice(errors, (PATHS, cycle))
        truth = values[row : row + cycle]
        ours.append(score_paths(paths, truth, np.zeros(cycle), rng))
        theirs.append(score_paths(naive, truth, np.zeros(cycle), rng))
    scores = PointScores.stack(ours)
    return {
        "CRPS ratio": scores.crps.mean() / PointScores.stack(theirs).crps.mean(),
        "90% coverage": averages(scores)["coverage"]["90"],
        "CPU seconds": float(np.median(seconds)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--windows", type=int, default=20)
    arguments = parser.parse_args()
    rows = {
        name: score(series, cycle, arguments.windows)
        for name, series, cycle in seasonal_series(arguments.folder)
    }
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
