"""The paper's multi-task results: sectors, distance, and calibration beside independent fits."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import volt_core
from benchmarks.data import Places, read, read_stations
from benchmarks.joint_sabr import gpcv_correlation
from benchmarks.peers import LEADS
from volt_core.data.kinds import Kind, score_scale
from volt_core.evaluation.path_scores import score_paths
from volt_core.evaluation.scores import PointScores, averages
from volt_core.joint.panel import distances

FINANCIAL, ENERGY = ["BAC", "C", "GS", "JPM", "MS"], ["COP", "CVX", "EOG", "SLB", "XOM"]
# The paper's lengths.
STOCK_HISTORY, WIND_HISTORY, HORIZON = 300, 252, 100
PATHS = 400


def windows(frame: pd.DataFrame, history: int, count: int) -> Iterator[tuple[pd.DataFrame, ...]]:
    """Evenly spaced pasts and futures, of the series that are current and alive in each."""
    for end in np.linspace(history, len(frame) - HORIZON, count).astype(int):
        past = frame.iloc[end - history : end]
        usable = (past.count() > 0.8 * history) & past.iloc[-1].notna() & (past.nunique() > 5)
        if usable.sum() > 1:
            yield past.loc[:, usable], frame.iloc[end : end + HORIZON].loc[:, usable]


def sectors(folder: Path) -> None:
    frame = read(folder, "stocks_xlf_xle")[FINANCIAL + ENERGY]
    found: dict[str, list[np.ndarray]] = {}
    for past, _ in windows(frame, STOCK_HISTORY, 12):
        volt, auto = (volt_core.forecast_joint(past, 1, m, n_paths=2) for m in ("volt", "auto"))
        matrices = {"volt GPCV": gpcv_correlation(volt)}
        matrices["volt volatility"] = volt.correlations["volatility"]
        matrices |= {f"auto {name}": matrix for name, matrix in auto.correlations.items()}
        for name, matrix in matrices.items():
            found.setdefault(name, []).append(matrix)
    print("mean correlation: within financial, within energy, between")
    within = np.triu_indices(5, 1)
    for name, stack in found.items():
        mean = np.mean(stack, axis=0)
        blocks = mean[:5, :5][within], mean[5:, 5:][within], mean[:5, 5:]
        print(f"{name:16}", *(f"{block.mean():.2f}" for block in blocks))


def by_distance(folder: Path) -> None:
    frame, places = read_stations(folder, "wind_inmet_hourly")
    edges, rows, lengthscales = [0, 250, 500, 1000, 2000, np.inf], [], []
    for past, _ in windows(frame, WIND_HISTORY, 12):
        volt = volt_core.forecast_joint(past, 1, "volt", "wind", 2, coordinates=places)
        apart, pairs = distances(places, volt.names), np.triu_indices(len(volt.names), 1)
        lengthscales.append([volt.parameters[f"{of}lengthscale_km"] for of in ("gpcv_", "")])
        # A measure of volatility that owes nothing to a model or to the coordinates.
        sizes = np.log1p(past).diff().abs().rolling(24, min_periods=12).mean()
        auto = volt_core.forecast_joint(past, 1, "auto", "wind", 2)
        matrices = {
            "km": apart,
            "volt GPCV": np.exp(-apart / lengthscales[-1][0]),
            "volt volatility": volt.correlations["volatility"],
            "auto returns, no coordinates": auto.correlations["returns"],
            "daily mean size of moves": sizes.corr().to_numpy(),
        }
        rows.append(pd.DataFrame({name: matrix[pairs] for name, matrix in matrices.items()}))
    table = pd.concat(rows, ignore_index=True)
    print(table.groupby(pd.cut(table.pop("km"), edges)).mean().T.round(2).to_string())
    print("median lengthscales in km, GPCV and volatility GP:", np.median(lengthscales, 0).round())


def calibration(folder: Path) -> None:
    stocks = read(folder, "stocks_xlf_xle")
    etfs = pd.read_csv(folder / "stocks_xlf_xle_sectors.csv").groupby("etf")["ticker"]
    groups = [stocks[list(tickers)[:30]] for _, tickers in etfs]
    wind, places = read_stations(folder, "wind_vlinder_5min")
    print("calibration error, 90% coverage and CRPS over the independent fits', at steps", *LEADS)
    for model in ("volt", "magpie"):
        cases = [case for group in groups for case in windows(group, STOCK_HISTORY, 23)]
        _compare(cases, model, "stock", None)
        _compare(list(windows(wind, WIND_HISTORY, 25)), model, "wind", places)


def _compare(
    cases: list[tuple[pd.DataFrame, ...]], model: str, kind: Kind, places: Places | None
) -> None:
    scale, rng = score_scale(kind).forward, np.random.default_rng(0)
    scores: dict[str, list[PointScores]] = {"independent": [], "joint": []}
    refused = 0
    for seed, (past, future) in enumerate(cases):
        draw = HORIZON, model, kind, PATHS, seed
        try:
            alone = [volt_core.forecast(past[name], *draw) for name in past]
            joint = volt_core.forecast_joint(past, *draw, coordinates=places)
        except volt_core.FitError:
            refused += 1
            continue
        for rows, members in zip(scores.values(), (alone, joint.members), strict=True):
            for name, member in zip(past, members, strict=True):
                outcomes = scale(future[name].to_numpy())
                rows.append(score_paths(scale(member.paths), outcomes, np.zeros(HORIZON), rng))
    print(f"{kind} {model}: {len(scores['joint'])} forecasts, {refused} windows refused")
    stacks = {name: PointScores.stack(rows) for name, rows in scores.items()}
    for name, stack in stacks.items():
        cells = []
        for leads in LEADS.values():
            own, peer = averages(stack[:, leads]), averages(stacks["independent"][:, leads])
            ratio = own["crps"] / peer["crps"]
            cells.append(f"{own['calibration_error']:.3f} {own['coverage']['90']:.2f} {ratio:.3g}")
        print(f"  {name:12}", " | ".join(cells))


def main() -> None:
    parts = {"sectors": sectors, "distance": by_distance, "calibration": calibration}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    for part in arguments.part:
        parts[part](arguments.data)


if __name__ == "__main__":
    main()
