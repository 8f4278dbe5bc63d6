"""The API's time and memory for risk questions on the largest forecast, and for a large batch.

python -m benchmarks.risk
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from fastapi.testclient import TestClient

from app import db
from app.api import create_app
from app.ops.embedded.servers import run_servers
from app.settings import Settings

QUESTIONS = ("quantiles", "value-at-risk", "probability?below=90&touch=true", "drawdown")
HORIZON, N_PATHS, BATCH = 100, 100_000, 1000


def cpu_seconds(work: Callable[[], Any]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def peak_megabytes(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(client: TestClient) -> None:
    def get(url: str) -> Any:
        return client.get(url).raise_for_status().json()

    def post(url: str, **body: Any) -> Any:
        return client.post(url, json=body).raise_for_status().json()

    rng = np.random.default_rng(0)
    days = pd.bdate_range("2020-01-01", periods=1000).strftime("%Y-%m-%d").tolist()
    values = (100 * np.exp(rng.normal(0, 0.01, len(days)).cumsum())).tolist()
    post("/series", id="S", kind="stock", timestamps=days, values=values)
    job = post("/forecasts", series_id="S", horizon=HORIZON, n_paths=N_PATHS, backtest_origins=0)
    while (state := get(f"/jobs/{job['job_id']}?wait=60"))["finished_at"] is None:
        pass
    paths = rng.standard_normal((N_PATHS, HORIZON))
    peer = cpu_seconds(lambda: np.quantile(paths, [0.05, 0.5, 0.95], axis=0))
    print(f"numpy.quantile of {paths.nbytes / 1e6:.0f} MB of paths in memory: {peer:.2f} CPU s")
    for question in QUESTIONS:
        ask = partial(get, f"{state['result_url']}/{question}")
        seconds, peak = cpu_seconds(ask), peak_megabytes(ask)
        print(f"{question}: {seconds:.2f} CPU s, {seconds / peer:.1f}x numpy, {peak:.0f} MB")

    single = cpu_seconds(lambda: post("/forecasts", series_id="S", horizon=HORIZON))
    names = [f"S{number}" for number in range(BATCH)]
    batch = cpu_seconds(lambda: post("/batches", series_ids=names, horizon=HORIZON))
    print(f"POST /batches of {BATCH}: {batch:.2f} CPU s, {batch / single:.0f}x POST /forecasts")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, run_servers(Path(folder)) as servers:
        os.environ.update(
            VOLT_DATABASE_URL=servers.database_url,
            VOLT_REDIS_URL=servers.redis_url,
            VOLT_PROVIDERS="none",
        )
        app = create_app(Settings())
        db.migrate(app.state.engine)
        with subprocess.Popen(
            [sys.executable, "-m", "worker"], stderr=subprocess.DEVNULL
        ) as worker:
            try:
                with TestClient(
                    app, base_url="http://localhost", client=("127.0.0.1", 1)
                ) as client:
                    measure(client)
            finally:
                worker.terminate()


if __name__ == "__main__":
    main()
