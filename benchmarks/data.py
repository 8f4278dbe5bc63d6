"""Reads a data folder: wide CSV files, and the coordinates of their stations."""

from pathlib import Path

import pandas as pd

Places = dict[str, tuple[float, float]]


def read(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True)


def read_stations(folder: Path, name: str) -> tuple[pd.DataFrame, Places]:
    table = pd.read_csv(folder / f"{name}_stations.csv")
    return read(folder, name), {row.station: (row.lat, row.lon) for row in table.itertuples()}


def read_long(file: Path) -> dict[str, pd.DataFrame]:
    """By name, from a file whose columns are a name, a time and then the values."""
    table = pd.read_csv(file, index_col=1, parse_dates=True)
    return {str(name): rows.iloc[:, 1:] for name, rows in table.groupby(table.columns[0])}
