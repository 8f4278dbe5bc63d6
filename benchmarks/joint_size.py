"""The paper's largest case: 110 stations, 252 steps of history, 1,000 paths of 100 steps."""

import argparse
import multiprocessing
import resource
import statistics
import time
from pathlib import Path
from typing import Any

import pandas as pd

import volt_core
from benchmarks.data import Places, read_stations

STATIONS, HISTORY, HORIZON, PATHS = 110, 252, 100, 1000
ENDS = range(3000, 8001, 1000)
SHIFT = 2000


def stations(folder: Path) -> tuple[pd.DataFrame, Places]:
    """The file has too few, so some come again, from other dates and a degree further north."""
    frame, places = read_stations(folder, "wind_inmet_hourly")
    again = frame.iloc[:, : STATIONS - frame.shape[1]]
    places |= {f"{name}b": (places[name][0] + 1, places[name][1]) for name in again}
    return frame.join(again.shift(SHIFT).add_suffix("b")), places


def measure(folder: Path, model: str, placed: bool) -> str:
    frame, places = stations(folder)
    settings: dict[str, Any] = {
        "horizon": HORIZON,
        "model": model,
        "kind": "wind",
        "lookback": HISTORY,
    }
    volt_core.forecast_joint(frame.iloc[:, :3], n_paths=10, **settings)
    volt_core.forecast(frame.iloc[:, 0], n_paths=10, **settings)
    joint, singles = [], []
    for end in ENDS:
        # Little more than is fitted, so that checking a long history does not pad the singles.
        past = frame.iloc[end - 2 * HISTORY : end]
        began = time.process_time()
        for name in past:
            volt_core.forecast(past[name], n_paths=PATHS, **settings)
        between = time.process_time()
        volt_core.forecast_joint(
            past, n_paths=PATHS, coordinates=places if placed else None, **settings
        )
        singles.append(between - began)
        joint.append(time.process_time() - between)
    ratios = [ours / theirs for ours, theirs in zip(joint, singles, strict=True)]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return (
        f"{model:6} coordinates={placed!s:5} joint {statistics.median(joint):.2f} s, singles "
        f"{statistics.median(singles):.2f} s, ratio {statistics.median(ratios):.2f} "
        f"(worst {max(ratios):.2f}), peak memory {peak:.2f} GiB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--model", nargs="+", default=["volt", "auto"])
    arguments = parser.parse_args()
    for model in arguments.model:
        for placed in (True, False):
            # A process for each, so that the peak memory is its own.
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(pool.apply(measure, (arguments.data, model, placed)), flush=True)


if __name__ == "__main__":
    main()
