"""`auto` one step ahead where an average hides a fault: earnings, the time of day and the tails."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500

import volt_core
from benchmarks.data import read, read_long
from volt_core.data.conditions import bar_of_day, bars_per_day, follows_break, shows_event
from volt_core.data.series import TimeSeries
from volt_core.evaluation.path_scores import score_paths
from volt_core.evaluation.scores import PointScores, averages

PATHS, LOOKBACK, LEAST_HISTORY = 4000, 2000, 500
# A series, and the position of the value to forecast.
Case = tuple[TimeSeries, int]
Groups = Iterator[tuple[str, list[Case]]]


def cases(series: TimeSeries, wanted: np.ndarray | bool = True) -> list[Case]:
    rows = np.flatnonzero(wanted & (np.arange(len(series)) >= LEAST_HISTORY))
    return [(series, row) for row in rows.tolist()]


def earnings(folder: Path) -> Groups:
    reports, on, off = read_long(folder / "stocks_earnings.csv"), [], []
    for ticker, bars in read_long(folder / "stocks_ohlc.csv.gz").items():
        series = TimeSeries.of(bars, events=reports[ticker].index).observed()
        reported = shows_event(series, series.times)
        on += cases(series, reported)
        off += cases(series, ~reported)
    yield from {"earnings days": on, "other days": off}.items()


def intraday(folder: Path) -> Groups:
    for symbol, bars in read_long(folder / "intraday_bars.csv.gz").items():
        series = TimeSeries.of(bars, "fx" if len(symbol) == 6 else "stock").observed()
        breaks = follows_break(series, series.times)
        quarters = 4 * bar_of_day(series, series.times) // bars_per_day(series)
        yield f"{symbol}, after a break", cases(series, breaks)
        for quarter in range(4):
            yield f"{symbol}, quarter {quarter + 1}", cases(series, ~breaks & (quarters == quarter))


def tails(folder: Path) -> Groups:
    for name, index in {"S&P 500": sp500, "NASDAQ Composite": nasdaq}.items():
        yield name, cases(TimeSeries.of(index.load()["Adj Close"]).observed())
    stocks = read(folder, "stocks_xlf_xle")
    each = [TimeSeries.of(stocks[name]).observed() for name in stocks]
    yield "financial and energy stocks", [case for series in each for case in cases(series)]


def score(chosen: list[Case], model: str) -> PointScores:
    rng, scores = np.random.default_rng(0), []
    for seed, (series, row) in enumerate(chosen):
        assert series.times is not None
        past = series.window(row, LOOKBACK)
        # The step that came next, even if the calendar expected another.
        past = replace(past, future=series.times[row : row + 1])
        paths = volt_core.forecast(past, 1, model, n_paths=PATHS, seed=seed).paths
        scores.append(score_paths(np.log(paths), np.log(series.values[[row]]), np.zeros(1), rng))
    return PointScores.stack(scores)


def run(groups: Groups, count: int, peer: str) -> pd.DataFrame:
    rows = {}
    for name, found in groups:
        chosen = [found[i] for i in np.random.default_rng(1).permutation(len(found))[:count]]
        ours, theirs = score(chosen, "auto"), score(chosen, peer)
        rows[name] = {
            "windows": len(chosen),
            "CRPS ratio": ours.crps.mean() / theirs.crps.mean(),
            "90% coverage": averages(ours)["coverage"]["90"],
            "peer's": averages(theirs)["coverage"]["90"],
            "under p1": np.mean(ours.rank < 0.01),
            "over p99": np.mean(ours.rank > 0.99),
        }
    return pd.DataFrame(rows).T


def main() -> None:
    suites = {"earnings": (earnings, 1000), "intraday": (intraday, 250), "tails": (tails, 4500)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=suites, default=list(suites))
    parser.add_argument("--windows", type=int, help="For each row, in place of the usual number.")
    parser.add_argument("--peer", default="gjr_garch", help="The model in the CRPS ratio.")
    arguments = parser.parse_args()
    for name in arguments.only:
        groups, count = suites[name]
        table = run(groups(arguments.folder), arguments.windows or count, arguments.peer)
        print(table.round(4).to_string(), flush=True)


if __name__ == "__main__":
    main()
