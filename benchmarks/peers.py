"""The peers that `auto` is measured against, and the table that compares them."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.deterministic import Fourier

import volt_core
from volt_core.data.kinds import Kind, score_scale
from volt_core.evaluation.path_scores import score_paths
from volt_core.evaluation.scores import PointScores, averages
from volt_core.options import Model

HISTORY, HORIZON, PATHS = 400, 100, 1000
LEADS = {"1-5": slice(0, 5), "6-25": slice(5, 25), "75-100": slice(74, 100)}

Forecaster = Callable[[pd.Series, int], np.ndarray]


def forecaster(model: Model, kind: Kind) -> Forecaster:
    return lambda past, seed: volt_core.forecast(past, HORIZON, model, kind, PATHS, seed).paths


def peers(kind: Kind) -> dict[str, Forecaster]:
    if kind == "wind":
        return {"climatology": forecaster("climatology", kind), "seasonal AR(1)": seasonal_ar}
    return {name: forecaster(name, kind) for name in ("random_walk", "gjr_garch")}


def seasonal_ar(past: pd.Series, seed: int) -> np.ndarray:
    """On log(1 + speed), with three daily harmonics where three days were seen."""
    day, logs = pd.Timedelta(days=1) / (past.index[1] - past.index[0]), np.log1p(past.to_numpy())
    waves = Fourier(day, 3).in_sample(pd.RangeIndex(len(logs) + HORIZON)).to_numpy()
    seen, ahead = np.split(waves, [len(logs)]) if len(logs) >= 3 * day else (None, None)
    fit = AutoReg(logs, 1, exog=seen).fit()
    shocks = np.random.default_rng(seed).normal(0, fit.sigma2**0.5, (PATHS, HORIZON))
    paths = fit.forecast(HORIZON, exog=ahead) + lfilter([1], [1, -fit.params[1]], shocks)
    return np.expm1(paths).clip(min=0)


class Scoreboard:
    def __init__(self, kind: Kind) -> None:
        self._scale, self._rng = score_scale(kind).forward, np.random.default_rng(0)
        self._scores: dict[str, list[PointScores]] = defaultdict(list)

    def add(self, drawn: dict[str, np.ndarray], future: np.ndarray) -> None:
        outcomes, no_density = self._scale(future), np.zeros(HORIZON)
        for name, paths in drawn.items():
            self._scores[name].append(
                score_paths(self._scale(paths), outcomes, no_density, self._rng)
            )

    def print(self, title: str, peer_names: list[str]) -> None:
        """At each range of steps: CRPS over the best peer's / calibration error / 90% coverage."""
        stacks = {name: PointScores.stack(rows) for name, rows in self._scores.items()}
        for name, stack in stacks.items():
            cells = []
            for leads in LEADS.values():
                best = min(stacks[peer][:, leads].crps.mean() for peer in peer_names)
                own = averages(stack[:, leads])
                figures = own["crps"] / best, own["calibration_error"], own["coverage"]["90"]
                cells.append("{:.3f} / {:.3f} / {:.2f}".format(*figures))
            print("|", " | ".join([title, name, *cells]), "|", flush=True)
