"""Bands for a portfolio and for a fleet's total wind, beside models fitted to the sum itself."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import volt_core
from benchmarks.data import Places, read, read_stations
from benchmarks.peers import HISTORY, HORIZON, PATHS, Scoreboard, forecaster, peers
from volt_core.data.kinds import Kind
from volt_core.joint.panel import distances

STOCKS, STATIONS = 10, 8


def choose(window: pd.DataFrame, places: Places | None, rng: np.random.Generator) -> list[str]:
    """Stocks at random, or a station and its nearest neighbours. None has a gap."""
    whole = [name for name in window if window[name].count() == len(window)]
    names = [name for name in whole if window[name].iloc[:HISTORY].nunique() > 1]
    if len(names) < STOCKS:
        return []
    if places is None:
        return list(rng.choice(names, STOCKS, replace=False))
    return [names[i] for i in np.argsort(rng.choice(distances(places, names)))[:STATIONS]]


def run(title: str, frame: pd.DataFrame, kind: Kind, places: Places | None, count: int) -> None:
    rng, board, scored = np.random.default_rng(1), Scoreboard(kind), 0
    field = peers(kind) | {"auto on the sum": forecaster("auto", kind)}
    while scored < count:
        end = rng.integers(HISTORY + HORIZON, len(frame) + 1)
        window = frame.iloc[end - HISTORY - HORIZON : end]
        if not (names := choose(window, places, rng)):
            continue
        past = window[names].iloc[:HISTORY]
        units = np.ones(len(names)) if places else 1 / past.iloc[-1].to_numpy()
        total = window[names] @ units
        drawn = {name: draw(total.iloc[:HISTORY], scored) for name, draw in field.items()}
        joint = volt_core.forecast_joint(
            past, HORIZON, "auto", kind, PATHS, scored, coordinates=places
        )
        drawn["joint auto"] = joint.paths @ units
        shuffled = [rng.permutation(member.paths) for member in joint.members]
        drawn["auto, independent"] = np.stack(shuffled, axis=-1) @ units
        board.add(drawn, total.to_numpy()[HISTORY:])
        scored += 1
    board.print(title, list(peers(kind)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--windows", type=int, default=300)
    arguments = parser.parse_args()
    for name in ("stocks_xlf_xle", "stocks_nasdaq100"):
        run(name, read(arguments.folder, name), "stock", None, arguments.windows)
    for name in ("wind_inmet_hourly", "wind_vlinder_5min"):
        frame, places = read_stations(arguments.folder, name)
        run(name, frame, "wind", places, arguments.windows)


if __name__ == "__main__":
    main()
