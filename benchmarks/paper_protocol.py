"""The paper's experiment: its models, its windows and its scores."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

import volt_core
from volt_core.data.kinds import Kind, score_scale
from volt_core.evaluation.cases import score_forecast

HISTORY, HORIZON, ORIGINS = 400, 100, 25
SCORED = slice(74, 100)
# Drawing 1,000 paths from the LSTM would take most of the run.
PATHS, LSTM_PATHS = 1000, 200

ROWS: dict[str, dict[str, Any]] = {
    "Volt + Magpie": {"name": "magpie"},
    "Volt + Con.": {"name": "volt"},
    "Matérn + Magpie": {"name": "matern", "mean": "ema"},
    "Matérn + Con.": {"name": "matern"},
    "SM + Magpie": {"name": "spectral_mixture", "mean": "ema"},
    "SM + Con.": {"name": "spectral_mixture"},
    "LSTM": {"name": "lstm"},
    "Volt-VHGP + Con.": {"name": "volt", "volatility": "vhgp"},
    "Volt-VHGP + Magpie": {"name": "magpie", "volatility": "vhgp"},
    "GPCV": {"name": "gpcv"},
    "Volt-GARCH + Con.": {"name": "volt", "volatility": "garch"},
    "auto": {"name": "auto"},
    "random_walk": {"name": "random_walk"},
    "gjr_garch": {"name": "gjr_garch"},
    "climatology": {"name": "climatology"},
}


@dataclass(frozen=True)
class Dataset:
    """A wide CSV, and the dates between which every forecast step must fall."""

    file: str
    kind: Kind
    start: str | None = None
    end: str | None = None


DATASETS = {
    "stocks": Dataset("stocks_nasdaq100.csv", "stock", "2020-01-01", "2021-12-31"),
    "fx": Dataset("fx_exchange_rate.csv", "fx"),
    "wind": Dataset("wind_vlinder_5min.csv", "wind"),
}


@dataclass(frozen=True)
class Window:
    history: pd.Series
    future: np.ndarray
    origin: int  # which of the 25
    seed: int


@dataclass(frozen=True)
class Outcome:
    """One window's scores: means over steps 75 to 100, and the outcomes' ranks."""

    nll: float
    own_units_nll: float
    gaussian_nll: float
    crps: float
    ranks: np.ndarray
    converged: bool


def load_windows(folder: Path, dataset: Dataset, per_origin: int) -> list[Window]:
    """A seeded draw of series at 25 origins, spread evenly over those that can be scored."""
    table = pd.read_csv(folder / dataset.file, index_col=0, parse_dates=True).loc[: dataset.end]
    usable = _usable_origins(table)
    usable[: max(HISTORY, len(table) - len(table.loc[dataset.start :])) - 1] = False
    candidates = np.flatnonzero(usable.any(axis=1))
    if not len(candidates):
        raise SystemExit(f"{dataset.file} has no {HISTORY + HORIZON} rows with few enough gaps.")
    windows = []
    for origin, place in enumerate(np.linspace(0, len(candidates) - 1, ORIGINS).astype(int)):
        last = candidates[place]
        part = table.iloc[last + 1 - HISTORY : last + 1 + HORIZON]
        columns = np.random.default_rng(origin).permutation(np.flatnonzero(usable[last]))
        for column in columns[:per_origin]:
            series, seed = part.iloc[:, column], int(column) * ORIGINS + origin
            windows.append(Window(series[:HISTORY], series.to_numpy()[HISTORY:], origin, seed))
    return windows


def _usable_origins(table: pd.DataFrame) -> np.ndarray:
    """Where a value is seen, as are the scored steps and three quarters of a varying history."""
    past = table.rolling(HISTORY, min_periods=3 * HISTORY // 4)
    scored = table.rolling(HORIZON - SCORED.start).min().shift(-HORIZON)
    return (table.notna() & scored.notna() & (past.max() > past.min())).to_numpy(copy=True)


def score_window(window: Window, model: dict[str, Any], kind: Kind) -> Outcome | None:
    """None if the model refuses the window."""
    n_paths = LSTM_PATHS if model["name"] == "lstm" else PATHS
    try:
        result = volt_core.forecast(window.history, HORIZON, model, kind, n_paths, window.seed)
    except (volt_core.DataError, volt_core.FitError):
        return None
    scores = score_forecast(result, window.future, np.random.default_rng(window.seed))[SCORED]
    paths, future = result.paths[:, SCORED], window.future[SCORED]
    spread = np.maximum(paths.std(0), 1e-3 * window.history.std())  # every path can be calm
    return Outcome(
        nll=scores.nll.mean(),
        own_units_nll=np.mean(scores.nll - np.log(score_scale(kind).slope(future))),
        gaussian_nll=-norm.logpdf(future, paths.mean(0), spread).mean(),
        crps=scores.crps.mean(),
        ranks=scores.rank,
        converged=result.converged,
    )
