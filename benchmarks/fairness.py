"""How long a short job waits behind each kind of long one, on one worker. See docs/jobs.md."""

import argparse
import json
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import httpx
import numpy as np
import pandas as pd
from arch.data import nasdaq

from app import db
from app.jobs.store import create_children, create_job
from app.providers.tiingo import KEY_VARIABLE
from benchmarks.fleet import Fleet, run_fleet, submit, upload
from benchmarks.measuring import seconds
from worker.attempts import Attempts
from worker.settings import WorkerSettings

TARGET_SECONDS, FETCH_SECONDS, QUEUED = 2, 5, 20_000
NAMES = [f"S{number}" for number in range(20)]
SHORT = {"series_id": "S0", "horizon": 20, "backtest_origins": 0}
ONE_FIT = SHORT | {"horizon": 100}
LONG: dict[str, tuple[str, dict[str, Any]]] = {
    "paths": ("/forecasts", ONE_FIT | {"n_paths": 100_000, "backtest_origins": 2}),
    "torch": ("/forecasts", ONE_FIT | {"model": "matern"}),
    "joint": ("/forecasts", {"series_ids": NAMES, "horizon": 20, "backtest_origins": 5}),
    "weather": (
        "/backtests",
        {"series_ids": ["WIND"], "horizon": 24, "models": ["auto"], "origins": 10},
    ),
    "batch": ("/batches", {"series_ids": NAMES, "horizon": 20, "backtest_origins": 5}),
    "fetch": ("/forecasts", {"ticker": "SLOW", "horizon": 20}),
}


class SlowProvider(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        time.sleep(FETCH_SECONDS)
        self.send_error(404)

    def log_message(self, *_: Any) -> None:
        """Keeps the table clean."""


@contextmanager
def slow_provider() -> Iterator[dict[str, str]]:
    """The settings that send every fetch to it."""
    with ThreadingHTTPServer(("127.0.0.1", 0), SlowProvider) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        urls = json.dumps({"tiingo": f"http://127.0.0.1:{server.server_port}"})
        yield {"VOLT_PROVIDERS": "tiingo", "VOLT_PROVIDER_URLS": urls, KEY_VARIABLE: "unused"}
        server.shutdown()


def upload_all(client: httpx.Client) -> None:
    prices = nasdaq.load()["Adj Close"]
    for number, name in enumerate(NAMES):
        upload(client, name, prices.shift(100 * number).iloc[-800:])
    rng = np.random.default_rng(0)
    hours = pd.date_range("2024-01-01", periods=3000, freq="h").strftime("%Y-%m-%dT%H:%MZ")
    wind = 7 + 3 * np.sin(rng.normal(0, 0.3, len(hours)).cumsum())
    body = {"id": "WIND", "kind": "wind", "timestamps": list(hours), "values": wind.tolist()}
    client.post("/series", json=body).raise_for_status()
    speeds = abs(wind + rng.normal(0, 0.7, len(hours)))
    rows = [{"time": hour, "speed": speed} for hour, speed in zip(hours, speeds, strict=True)]
    client.post("/series/WIND/covariates", json=rows).raise_for_status()


def read(client: httpx.Client, job_url: str, wait: float) -> dict[str, Any]:
    return client.get(job_url, params={"wait": wait}).raise_for_status().json()


def until(job: dict[str, Any], moment: str) -> float:
    """Seconds from its request, by the database's clock."""
    then, created = (datetime.fromisoformat(job[name]) for name in (moment, "created_at"))
    return (then - created).total_seconds()


def behind(client: httpx.Client, name: str) -> None:
    """Send one short job after another until the long one has ended."""
    route, body = LONG[name]
    job_url = client.post(route, json=body).raise_for_status().headers["Location"]
    while not read(client, job_url, 0.05)["started_at"]:
        pass
    shorts: list[dict[str, Any]] = []
    while not shorts or not (long := read(client, job_url, 0.5))["finished_at"]:
        shorts.append(read(client, submit(client, SHORT), 60))
        assert shorts[-1]["status"] == "succeeded", shorts[-1]
    # The slow provider knows no ticker.
    assert long["status"] == ("failed" if name == "fetch" else "succeeded"), long
    start, end = (max(until(job, at) for job in shorts) for at in ("started_at", "finished_at"))
    verdict = "met" if start <= TARGET_SECONDS else "missed"
    took = until(long, "finished_at")
    print(f"| {name} | {took:.1f} | {len(shorts)} | {start:.2f} | {end:.2f} | {verdict} |")


def claims(fleet: Fleet) -> None:
    fleet.workers[0].process.terminate()
    fleet.workers[0].process.wait()
    attempts, medians = Attempts(fleet.engine, WorkerSettings()), []
    for count in (50, QUEUED):
        with db.transaction(fleet.engine) as session:
            for _ in range(count // 50):
                create_children(session, create_job(session, "batch", "", None), "batch_item", 50)
        medians.append(
            np.median([seconds(lambda: attempts.claim("background")) for _ in range(50)])
        )
    print(f"A claim with {QUEUED:,} queued takes {medians[1] / medians[0]:.1f} times one with 50.")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with slow_provider() as variables, run_fleet(variables) as fleet, fleet.client() as client:
        upload_all(client)
        read(client, submit(client, SHORT), 60)
        print(f"Seconds, at a load of {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.")
        print(f"| Behind | It took | Short jobs | Latest start | Latest end | {TARGET_SECONDS} s |")
        for name in LONG:
            behind(client, name)
        claims(fleet)


if __name__ == "__main__":
    main()
