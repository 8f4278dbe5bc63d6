"""`auto` beside its peers on random windows of real series, whole or with a part switched off."""

import argparse
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data import read
from benchmarks.peers import HISTORY, HORIZON, Scoreboard, forecaster, peers
from volt_core import DataError, FitError
from volt_core.data.kinds import Kind

# Name -> file, kind and first date.
DATA: dict[str, tuple[str, Kind, str | None]] = {
    "nasdaq": ("stocks_nasdaq100", "stock", None),
    "falling": ("stocks_nasdaq100", "stock", "2019-12"),
    "sectors": ("stocks_xlf_xle", "stock", None),
    "fx": ("fx_exchange_rate", "fx", None),
    "hourly": ("wind_inmet_hourly", "wind", None),
    "5-minute": ("wind_vlinder_5min", "wind", None),
}
_ANY_KIND: list[dict[str, Any]] = [
    {"volatility": "one_scale"},
    {"volatility": "brownian"},
    {"heavy_tails": False},
    {"parameter_uncertainty": False},
]
SWITCHES: dict[Kind, list[dict[str, Any]]] = {
    "stock": [*_ANY_KIND, {"leverage": False}],
    "fx": _ANY_KIND,
    "wind": _ANY_KIND
    + [{off: False} for off in ("cycle", "mean_reversion", "calm", "climatology")],
}


def random_windows(frame: pd.DataFrame) -> Iterator[pd.Series]:
    rng = np.random.default_rng(1)
    while True:
        column, end = rng.choice(frame.columns), rng.integers(HISTORY + HORIZON, len(frame) + 1)
        window = frame[column].iloc[end - HISTORY - HORIZON : end]
        if not window.hasnans:
            yield window


def run(name: str, frame: pd.DataFrame, kind: Kind, count: int, parts: bool) -> None:
    variants = SWITCHES[kind] if parts else [{"drift": 0.0}] * (kind == "stock")
    field = peers(kind) | {"auto": forecaster("auto", kind)}
    field |= {str(off): forecaster({"name": "auto"} | off, kind) for off in variants}
    board, refused = Scoreboard(kind), 0
    for seed, window in enumerate(islice(random_windows(frame), count)):
        try:
            drawn = {label: draw(window.iloc[:HISTORY], seed) for label, draw in field.items()}
        except (DataError, FitError):
            refused += 1
            continue
        board.add(drawn, window.to_numpy()[HISTORY:])
    board.print(name, ["auto"] if parts else list(peers(kind)))
    print(f"{refused} of the {count} windows were refused by a model, and left out for all")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--data", nargs="+", choices=DATA, default=list(DATA))
    parser.add_argument("--windows", type=int, default=1000)
    parser.add_argument("--parts", action="store_true", help="Score each switch against `auto`.")
    parser.add_argument("--table", help="Another CSV in the folder, named without `.csv`.")
    parser.add_argument("--kind", choices=SWITCHES, default="stock", help="The kind of --table.")
    arguments = parser.parse_args()
    chosen = {name: DATA[name] for name in arguments.data}
    if arguments.table:
        chosen = {arguments.table: (arguments.table, arguments.kind, None)}
    for name, (file, kind, start) in chosen.items():
        frame = read(arguments.folder, file).loc[start:]
        run(name, frame, kind, arguments.windows, arguments.parts)


if __name__ == "__main__":
    main()
