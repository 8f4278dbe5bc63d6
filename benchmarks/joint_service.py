"""The paper's largest case through a real API and worker: storage, memory and downloads.

The peer for a download is pandas writing the same table from memory.
"""

import argparse
import io
from functools import partial

import httpx
import numpy as np
import pandas as pd
import psutil
from scipy.signal import lfilter
from sqlalchemy import Engine, text

from benchmarks.fleet import result_url, run_fleet, submit
from benchmarks.measuring import cpu_seconds_and_peak, seconds, seconds_and_peak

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


def report_downloads(client: httpx.Client, server: psutil.Process, url: str) -> None:
    files: dict[str, bytes] = {}

    def download(format: str) -> None:
        files[format] = client.get(f"{url}/paths?format={format}").raise_for_status().content

    for format in ("parquet", "csv"):
        idle = server.memory_info().rss
        took, peak = cpu_seconds_and_peak(partial(download, format), server)
        frame = pd.read_parquet(io.BytesIO(files["parquet"]))
        peer, _ = cpu_seconds_and_peak(getattr(frame, f"to_{format}"), psutil.Process())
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
    with run_fleet() as fleet, fleet.client() as client:
        names = upload_stations(client, options.stations, 2400)
        body = {"station_ids": names, "horizon": 100, "model": options.model}
        warm = submit(client, body | {"station_ids": names[:2], "horizon": 2})
        client.delete(result_url(client, warm))
        children = psutil.Process(fleet.workers[0].process.pid).children(recursive=True)
        compute = max(children, key=lambda child: child.memory_info().rss)
        before, jobs = sum(compute.cpu_times()[:2]), []
        took = seconds(lambda: jobs.append(submit(client, body)))
        _, peak = seconds_and_peak(partial(result_url, client, jobs[0]), compute)
        used = sum(compute.cpu_times()[:2]) - before
        print(f"Accepted in {took:.1f} s. The job: {used:.0f} CPU s, {peak / MIB:.0f} MiB")
        report_storage(fleet.engine)
        report_downloads(client, psutil.Process(fleet.api.process.pid), result_url(client, jobs[0]))


if __name__ == "__main__":
    main()
