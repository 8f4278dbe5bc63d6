"""`auto` with weather forecasts, beside analogs: by lead, for a month, and for a fleet."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import volt_core
from volt_core.data.covariate_table import covariate_table
from volt_core.data.kinds import Kind
from volt_core.data.series import TimeSeries
from volt_core.evaluation.path_scores import score_paths
from volt_core.evaluation.scores import PERCENTILES, PointScores, averages

# The kind, the hour at which a new weather forecast is known, and how far it reaches.
SETS: dict[str, tuple[Kind, int, int]] = {
    "gefcom2012": ("power", 0, 48),
    "gefcom2014": ("power", 0, 24),
    "pvod": ("wind", 15, 24),
}
LEADS = {"1-3 h": slice(3), "4-24 h": slice(3, 24), "25-48 h": slice(24, 48)}
YEAR, LEAST_HISTORY = 8760, 2000
Sites = dict[str, TimeSeries]


def load(folder: Path, name: str) -> Sites:
    observed = pd.read_csv(folder / f"{name}.csv.gz", index_col=0, parse_dates=True)
    kind = SETS[name][0]
    capacity = 1.0 if kind == "power" else None
    return {
        str(site): TimeSeries.of(
            observed[site], kind, covariates=rows.drop(columns="site"), capacity=capacity
        )
        for site, rows in pd.read_csv(folder / f"{name}_weather.csv.gz").groupby("site")
    }


def analogs(past: TimeSeries, ahead: pd.DatetimeIndex) -> np.ndarray:
    """(members, steps): what followed the past weather forecasts most like each step's."""
    assert past.times is not None
    table = covariate_table(past, past.times.append(ahead)).ffill().bfill()
    speed = table["speed"] / table["speed"].std()
    wind = 0.15 * speed.to_numpy() * np.exp(1j * np.radians(table["direction"].to_numpy()))
    clock = 0.3 * np.exp(2j * np.pi * pd.DatetimeIndex(table.index).hour.to_numpy() / 24)
    around = speed.rolling(5, center=True, min_periods=1).mean()
    points = np.column_stack([speed, around, wind.real, wind.imag, clock.real, clock.imag])
    seen = np.flatnonzero(~np.isnan(past.values))
    _, nearest = KDTree(points[seen]).query(points[len(past) :], int(1.2 * len(seen) ** 0.5))
    return past.values[seen][nearest].T


def origins(series: TimeSeries, hour: int, horizon: int) -> np.ndarray:
    """Those with enough history, and with every outcome."""
    seen = series.to_pandas().notna()
    whole = seen.rolling(horizon + 1).sum().shift(-horizon) == horizon + 1
    hours = pd.DatetimeIndex(seen.index).hour
    return np.flatnonzero(whole & (seen.cumsum() > LEAST_HISTORY) & (hours == hour))


def last_year(series: TimeSeries, origin: int) -> TimeSeries:
    return series.until(origin).select(slice(-YEAR, None))


def score(paths: np.ndarray, outcomes: np.ndarray) -> PointScores:
    return score_paths(paths, outcomes, np.zeros(len(outcomes)), np.random.default_rng(len(paths)))


def covered(scores: PointScores) -> float:
    return averages(scores)["coverage"]["90"]


def by_lead(sites: Sites, hour: int, horizon: int, count: int) -> pd.DataFrame:
    windows = [(each, row) for each in sites.values() for row in origins(each, hour, horizon)]
    ours, theirs, sums = [], [], []
    for seed in np.random.default_rng(1).permutation(len(windows))[:count]:
        series, row = windows[seed]
        past, outcomes = last_year(series, row), series.values[row + 1 : row + 1 + horizon]
        result = volt_core.forecast(past, horizon, seed=seed)
        assert result.times is not None
        ours.append(score(result.paths, outcomes))
        theirs.append(score(analogs(past, result.times), outcomes))
        sums.append(score(result.paths[:, -24:].sum(1)[:, None], outcomes[-24:].sum()[None]))
    own, peer = PointScores.stack(ours), PointScores.stack(theirs)
    rows = {
        name: [own.crps[:, steps].sum() / peer.crps[:, steps].sum(), covered(own[:, steps])]
        for name, steps in LEADS.items()
        if steps.stop <= horizon
    }
    rows["the last day's sum"] = [np.nan, covered(PointScores.stack(sums))]
    return pd.DataFrame(rows, ["CRPS ratio", "90% coverage"]).T


def months(sites: Sites) -> pd.Series:
    """GEFCom2014's score on its three trial months, each forecast whole from its eve."""
    losses = []
    for series in sites.values():
        for start in pd.date_range("2012-10", "2012-12", freq="MS"):
            past = series.until(start)
            outcomes = series.to_pandas()[start : start + pd.offsets.MonthBegin()].iloc[1:]
            late = int(np.isnan(past.values[::-1]).argmin())
            ours = volt_core.forecast(past, late + len(outcomes)).paths[:, late:]
            both = ours, analogs(past, pd.DatetimeIndex(outcomes.index))
            misses = [outcomes.to_numpy() - np.quantile(each, PERCENTILES, axis=0) for each in both]
            losses.append([np.nanmean(m * (PERCENTILES[:, None] - (m < 0))) for m in misses])
    return pd.Series(np.mean(losses, axis=0), ["auto", "analogs"])


def fleet(sites: Sites, hour: int, count: int) -> pd.DataFrame:
    """Coverage of the next day's total, beside the same paths with the sites made independent."""
    rng, scores = np.random.default_rng(1), {"joint": [], "independent": []}  # type: ignore[var-annotated]
    shared = set.intersection(*(set(origins(each, hour, 24)) for each in sites.values()))
    for row in rng.permutation(sorted(shared))[:count]:
        past = {name: last_year(series, row) for name, series in sites.items()}
        paths = volt_core.forecast_joint(past, 24, seed=row).paths
        apart = np.stack([rng.permutation(each) for each in paths.transpose(2, 0, 1)], axis=2)
        total = np.sum([series.values[row + 1 : row + 25] for series in sites.values()], axis=0)
        for name, each in zip(scores, (paths.sum(2), apart.sum(2)), strict=True):
            scores[name].append(score(np.c_[each, each.sum(1)], np.r_[total, total.sum()]))
    stacked = {name: PointScores.stack(each) for name, each in scores.items()}
    rows = {name: [covered(each[:, :24]), covered(each[:, 24:])] for name, each in stacked.items()}
    return pd.DataFrame(rows, ["each hour", "the day"]).T


def seconds(series: TimeSeries) -> pd.Series:
    """CPU time from a year of history."""
    past = last_year(series, origins(series, 0, 48)[-1])
    calls: dict[str, Callable[[], object]] = {
        "warm-up": partial(volt_core.forecast, past, 24),
        "forecast, 24 h": partial(volt_core.forecast, past, 24),
        "forecast, 48 h": partial(volt_core.forecast, past, 48),
        "backtest, 24 h": partial(volt_core.backtest, past, 24),
        "analogs, 24 h": partial(analogs, past, past.observed().ahead(24)),
    }
    taken = {}
    for name, call in calls.items():
        start = time.process_time()
        call()
        taken[name] = time.process_time() - start
    return pd.Series(taken)


def main() -> None:
    suites = ["leads", "months", "fleet", "speed"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=suites, default=suites)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--windows", type=int, default=250)
    args = parser.parse_args()
    for name in args.sets:
        sites, (kind, hour, horizon) = load(args.folder, name), SETS[name]
        runs: dict[str, Callable[[], pd.DataFrame | pd.Series]] = {
            "leads": partial(by_lead, sites, hour, horizon, args.windows)
        }
        if kind == "power":
            runs["fleet"] = partial(fleet, sites, hour, args.windows)
        if name == "gefcom2014":
            runs["months"] = partial(months, sites)
        if name == "gefcom2012":
            runs["speed"] = partial(seconds, next(iter(sites.values())))
        for suite in filter(runs.__contains__, args.only):
            print(f"\n{name}, {suite}\n{runs[suite]().round(4).to_string(na_rep='')}", flush=True)


if __name__ == "__main__":
    main()
