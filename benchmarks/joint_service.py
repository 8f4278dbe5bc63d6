"""The paper's largest case through a real API and worker: storage, memory and downloads.

The peer for a download is pandas writing the same table from memory.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import pandas as pd
import psutil
from scipy.signal import lfilter
from sqlalchemy import Engine, text

from app import db
from app.embedded.servers import run_servers
from app.settings import Settings
from benchmarks.loading import api, seconds, seconds_and_peak

MIB = 2**20
STORED = text("""
    SELECT sum(pg_total_relation_size(oid)), (SELECT sum(length(paths)) FROM forecast_results)
    FROM pg_class WHERE relkind = 'r' AND relname LIKE 'forecast%'
""")


def upload_stations(client: httpx.Client, count: int, steps: int) -> list[str]:
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(count, steps)) + rng.normal(size=steps)
    speeds = np.exp(1 + lfilter([0.08], [1, -0.97], shocks)).round(2)
    times = [t.isoformat() for t in pd.date_range("2024-01-01T00:00Z", periods=steps, freq="5min")]
    for number, values in enumerate(speeds.tolist()):
        place = {"latitude": rng.uniform(30, 48), "longitude": rng.uniform(-120, -75)}
        body = {"id": str(number), "kind": "wind", "timestamps": times, "values": values}
        client.post("/series", json=body | place).raise_for_status()
    return [str(number) for number in range(count)]


def wait(client: httpx.Client, accepted: httpx.Response) -> None:
    job = {"status": "queued"}
    while job["status"] in ("queued", "running"):
        job = client.get(accepted.raise_for_status().headers["Location"] + "?wait=60").json()
    assert job["status"] == "succeeded", job


def cpu_seconds(process: psutil.Process, work: Callable[[], Any]) -> tuple[float, int]:
    """With the process's peak memory."""
    before = sum(process.cpu_times()[:2])
    _, peak = seconds_and_peak(work, process)
    return sum(process.cpu_times()[:2]) - before, peak


@contextmanager
def worker(database_url: str, redis_url: str) -> Iterator[psutil.Process]:
    urls = {"VOLT_DATABASE_URL": database_url, "VOLT_REDIS_URL": redis_url}
    environment = os.environ | urls | {"VOLT_PROVIDERS": "none"}
    with subprocess.Popen([sys.executable, "-m", "worker"], env=environment) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def report_downloads(client: httpx.Client, server: psutil.Process, url: str) -> None:
    files: dict[str, bytes] = {}

    def download(format: str) -> None:
        files[format] = client.get(f"{url}/paths?format={format}").raise_for_status().content

    for format in ("parquet", "csv"):
        idle = server.memory_info().rss
        took, peak = cpu_seconds(server, partial(download, format))
        frame = pd.read_parquet(io.BytesIO(files["parquet"]))
        peer, _ = cpu_seconds(psutil.Process(), getattr(frame, f"to_{format}"))
        print(
            f"{format}: {len(files[format]) / MIB:.0f} MiB, {took:.1f} CPU s, "
            f"{took / peer:.2f} of pandas' time, {(peak - idle) / MIB:.0f} MiB over idle"
        )


def report_storage(engine: Engine) -> None:
    with engine.connect() as connection:
        total, paths = connection.execute(STORED).one()
    print(f"Stored: {total / MIB:.1f} MiB on disk, with {paths / MIB:.1f} MiB of paths")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=110)
    parser.add_argument("--model", default="auto")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, run_servers(Path(folder)) as servers:
        urls = servers.database_url, servers.redis_url
        engine = db.connect(Settings(database_url=servers.database_url))
        db.migrate(engine)
        with worker(*urls) as parent, api(*urls) as (client, server):
            names = upload_stations(client, options.stations, 2400)
            body = {"station_ids": names, "horizon": 100, "model": options.model}
            warm = client.post("/forecasts", json=body | {"station_ids": names[:2], "horizon": 2})
            wait(client, warm)
            client.delete(f"/forecasts/{warm.json()['forecast_id']}")
            compute = max(parent.children(recursive=True), key=lambda p: p.memory_info().rss)
            before, replies = sum(compute.cpu_times()[:2]), []
            took = seconds(lambda: replies.append(client.post("/forecasts", json=body)))
            _, peak = seconds_and_peak(partial(wait, client, replies[0]), compute)
            used = sum(compute.cpu_times()[:2]) - before
            print(f"Accepted in {took:.1f} s. The job: {used:.0f} CPU s, {peak / MIB:.0f} MiB")
            report_storage(engine)
            report_downloads(client, server, f"/forecasts/{replies[0].json()['forecast_id']}")
        engine.dispose()


if __name__ == "__main__":
    main()
