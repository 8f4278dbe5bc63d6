"""What a daily default forecast keeps for ever. Prints the figures in docs/retention.md."""

import argparse

import httpx
import pandas as pd
from arch.data import nasdaq
from sqlalchemy import Engine, text

from app.db import autocommit
from benchmarks.fleet import result_url, run_fleet, submit

BARS = nasdaq.load()[["Open", "High", "Low", "Close"]]
SIZES = text("""
    SELECT relname, pg_total_relation_size(oid) FROM pg_class
    WHERE relkind = 'r' AND relnamespace = CAST(current_schema() AS regnamespace)
""")


def sizes(engine: Engine) -> pd.Series:
    """Each table's kilobytes with its indexes, once paths have expired and dead rows have gone."""
    with autocommit(engine) as connection:
        connection.execute(text("UPDATE forecast_results SET paths = NULL"))
        tables = connection.scalars(SIZES).all()
        connection.execute(text(f"VACUUM FULL {', '.join(tables)}"))
        return pd.Series(dict(connection.execute(SIZES).all())) / 1000


def add(client: httpx.Client, series_id: str, rows: pd.DataFrame) -> None:
    form = {"id": series_id, "kind": "stock"}
    client.post("/series", data=form, files={"file": ("a.csv", rows.to_csv())}).raise_for_status()


def add_and_forecast(client: httpx.Client, series_id: str, rows: pd.DataFrame) -> None:
    add(client, series_id, rows)
    result_url(client, submit(client, {"series_id": series_id}))


def measure(engine: Engine, client: httpx.Client, name: str, rows: pd.DataFrame, days: int) -> None:
    """The days are followed by a whole horizon, so that every live score is filled in."""
    end = len(rows) - 100
    before = sizes(engine)
    add_and_forecast(client, name, rows[: end - days])
    first = sizes(engine)
    for day in range(end - days, end):
        add_and_forecast(client, name, rows[day : day + 1])
    add(client, name, rows[end:])
    client.get(f"/series/{name}/calibration").raise_for_status()
    daily = (sizes(engine) - first) / days
    print(f"{name}: {daily.sum():.1f} KB a day; {(first - before)['chunks']:.0f} KB of chunks once")
    print(daily[daily > 0].sort_values(ascending=False).round(1).to_string(), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=40)
    days = parser.parse_args().days
    with run_fleet() as fleet, fleet.client() as client:
        measure(fleet.engine, client, "closes", BARS[["Close"]], days)
        measure(fleet.engine, client, "bars", BARS, days)


if __name__ == "__main__":
    main()
