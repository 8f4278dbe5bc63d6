"""The paper's NLL table, rerun: 400 observations, 25 origins, steps 75 to 100."""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy.stats import t

from benchmarks.paper_protocol import (
    DATASETS,
    ORIGINS,
    ROWS,
    Outcome,
    Window,
    load_windows,
    score_window,
)
from volt_core.data.kinds import Kind
from volt_core.evaluation.scores import PERCENTILES, calibration_curve
from volt_core.options import resolve_model

REFERENCE = "Volt + Con."
# Neighbouring origins share outcomes and series move together, so only long blocks count as draws.
BLOCKS = 5
COLUMNS = (
    "model",
    "NLL",
    "minus Volt's",
    "own units",
    "Gaussian fit",
    "calibration error",
    "90% band",
    "CRPS over Volt's",
    "refused, unconverged",
)

# Row name -> position of the window -> its scores.
Results = dict[str, dict[int, Outcome | None]]


def run(windows: list[Window], subsample: list[int], rows: list[str], kind: Kind) -> Results:
    results: Results = {}
    for row in rows:
        if row == "climatology" and kind != "wind":
            continue
        chosen = subsample if resolve_model(ROWS[row], kind).slow else range(len(windows))
        results[row] = {i: score_window(windows[i], ROWS[row], kind) for i in chosen}
    return results


def block_interval(differences: np.ndarray, origins: np.ndarray) -> float:
    """Half the width of a 95% interval for the mean, from blocks of consecutive origins."""
    blocks = origins * BLOCKS // ORIGINS
    sums = np.bincount(blocks, differences - differences.mean())[np.unique(blocks)]
    if len(sums) < 2:
        return np.inf
    error = np.sqrt((sums**2).sum() * len(sums) / (len(sums) - 1)) / len(differences)
    return float(t.ppf(0.975, len(sums) - 1) * error)


def table_row(row: str, results: Results, windows: list[Window], chosen: list[int]) -> list[str]:
    pairs = [(windows[i].origin, results[row][i], results[REFERENCE][i]) for i in chosen]
    both = [(origin, own, volt) for origin, own, volt in pairs if own and volt]
    if not both:
        return [row, *["-"] * (len(COLUMNS) - 2), f"{len(chosen)}, 0"]
    origins, outcomes, references = zip(*both, strict=True)
    excess = np.array([own.nll - volt.nll for _, own, volt in both])
    ranks = np.concatenate([outcome.ranks for outcome in outcomes])
    means = np.mean([(o.nll, o.own_units_nll, o.gaussian_nll) for o in outcomes], axis=0)
    crps = sum(o.crps for o in outcomes) / sum(o.crps for o in references)
    return [
        row,
        f"{means[0]:.2f}",
        f"{excess.mean():+.2f} ± {block_interval(excess, np.array(origins)):.2f}",
        f"{means[1]:.2f}",
        f"{means[2]:.2f}",
        f"{np.abs(calibration_curve(ranks) - PERCENTILES).mean():.3f}",
        f"{np.mean((ranks >= 0.05) & (ranks < 0.95)):.2f}",
        f"{crps:.2f}" if crps < 1000 else f"{crps:.0e}",
        f"{len(chosen) - len(both)}, {sum(not o.converged for o in outcomes)}",
    ]


def print_table(title: str, results: Results, windows: list[Window], chosen: list[int]) -> None:
    """In Markdown, with the models that ran on all the `chosen` windows."""
    rows = [row for row, scored in results.items() if scored.keys() >= set(chosen)]
    lines = [
        COLUMNS,
        ["---"] * len(COLUMNS),
        *(table_row(r, results, windows, chosen) for r in rows),
    ]
    print(f"\n### {title}: {len(chosen)} windows\n")
    print("\n".join(f"| {' | '.join(cells)} |" for cells in lines), flush=True)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the CSV files that docs/paper.md lists")
    parser.add_argument("--data", nargs="+", choices=DATASETS, default=list(DATASETS))
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--series", type=int, default=8, help="series at each origin (default 8)")
    parser.add_argument("--slow", type=int, default=10, help="windows for slow models (default 10)")
    args = parser.parse_args(arguments)
    if min(args.series, args.slow) < 1:
        parser.error("--series and --slow must be at least 1")
    for name in args.data:
        if not (args.folder / DATASETS[name].file).is_file():
            parser.error(f"{args.folder} has no {DATASETS[name].file}. Add it, or narrow --data")

    rows = [row for row in ROWS if row in (*args.rows, REFERENCE)]
    for name in args.data:
        windows = load_windows(args.folder, DATASETS[name], args.series)
        middles = (np.arange(args.slow) + 0.5) * len(windows) / args.slow
        subsample = sorted(set(middles.astype(int).tolist()))
        results = run(windows, subsample, rows, DATASETS[name].kind)
        print_table(name, results, windows, list(range(len(windows))))
        print_table(f"{name}, the slow models' subsample", results, windows, subsample)
    print(f"\n{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    main()
