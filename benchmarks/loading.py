"""Uploads through the real API, beside pandas reading the clean file plus a Postgres COPY."""

import argparse
import io
import uuid
from functools import partial

import httpx
import numpy as np
import pandas as pd
import psutil
from sqlalchemy import Engine

from benchmarks.fleet import run_fleet
from benchmarks.measuring import seconds, seconds_and_peak


def files(rows: int) -> dict[str, bytes]:
    """The same minutes and values: clean, and as a German spreadsheet saves them."""
    times = np.datetime_as_string(np.datetime64("2015-01-01T00:00:00") + 60 * np.arange(rows))
    values = (1500 + np.random.default_rng(0).normal(0, 0.1, rows).cumsum()).round(2)
    pairs = list(zip(times.tolist(), values.tolist(), strict=True))
    marks = str.maketrans(",.", ".,")
    clean = "".join(f"{t},{value}\n" for t, value in pairs)
    messy = "".join(
        f"{t[8:10]}.{t[5:7]}.{t[:4]} {t[11:16]};{f'{value:,.2f}'.translate(marks)} €\r\n"
        for t, value in reversed(pairs)
    )
    return {
        "clean": f"time,value\n{clean}".encode(),
        "messy": f"Kurse\r\n\r\nDatum;Kurs\r\n{messy}Quelle: Börse\r\n".encode("cp1252"),
    }


def peer(engine: Engine, clean: bytes) -> None:
    """The file goes to COPY as it is, into a table with a primary key."""
    pd.read_csv(io.BytesIO(clean), parse_dates=["time"])
    with engine.begin() as connection:
        table = f"peer_{uuid.uuid4().hex}"
        connection.exec_driver_sql(f"CREATE TABLE {table} (time timestamptz PRIMARY KEY, v float8)")
        cursor = connection.connection.cursor()
        with cursor.copy(f"COPY {table} FROM STDIN (FORMAT csv, HEADER)") as copy:
            copy.write(clean)


def upload(client: httpx.Client, content: bytes, rows: int) -> None:
    reply = client.post("/series", files={"file": content}, data={"kind": "generic"})
    assert reply.raise_for_status().json()["observations"] == rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[250_000, 500_000, 1_000_000])
    sizes = sorted(parser.parse_args().rows)
    with run_fleet() as fleet, fleet.client() as client:
        server = psutil.Process(fleet.api.process.pid)
        upload(client, files(30_000)["messy"], 30_000)
        idle = server.memory_info().rss
        print("     rows  file   peer s  volt s  ratio  MiB over idle")
        for rows in sizes:
            contents = files(rows)
            reference = seconds(partial(peer, fleet.engine, contents["clean"]))
            for name, content in contents.items():
                took, peak = seconds_and_peak(partial(upload, client, content, rows), server)
                print(
                    f"{rows:9,}  {name} {reference:7.2f} {took:7.2f} {took / reference:6.1f}"
                    f" {(peak - idle) / 2**20:14.0f}"
                )


if __name__ == "__main__":
    main()
