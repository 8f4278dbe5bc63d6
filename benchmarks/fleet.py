"""Real servers, API processes and workers on loopback, for the benchmarks of the service."""

import os
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import httpx
import pandas as pd

from app import db
from app.ops.embedded.processes import Child
from app.ops.embedded.servers import run_servers
from app.settings import Settings

VOLT = Path(sys.executable).with_name("volt")


class Fleet:
    def __init__(self, folder: Path, parts: ExitStack, variables: dict[str, str]) -> None:
        self.folder, self._parts = folder, parts
        servers = parts.enter_context(run_servers(folder))
        self.postgres, self.valkey = servers.children
        self.engine = db.connect(Settings(database_url=servers.database_url))
        parts.callback(self.engine.dispose)
        db.migrate(self.engine)
        self._environment = os.environ | {
            "VOLT_DATABASE_URL": servers.database_url,
            "VOLT_REDIS_URL": servers.redis_url,
            "VOLT_PROVIDERS": "none",
            "VOLT_DEVICE": "cpu",
            **variables,
        }
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.api = self._start("api", "api", "--port", str(self._port))
        self.workers: list[Child] = []

    def add_worker(self) -> Child:
        """Returns once it is warm and the API answers."""
        name = f"worker{len(self.workers)}"
        worker = self._start(name, "worker")
        self.workers.append(worker)
        worker.wait_until(lambda: "Ready on" in (self.folder / f"{name}.log").read_text())
        self.api.wait_until(self._listens)
        return worker

    def client(self) -> httpx.Client:
        url = f"http://127.0.0.1:{self._port}"
        # There is no TLS here, and loading certificates would dominate making a client.
        return httpx.Client(base_url=url, timeout=90, trust_env=False, verify=False)

    def _start(self, name: str, *arguments: str) -> Child:
        log = self.folder / f"{name}.log"
        child = Child(name, [VOLT, *arguments], log=log, env=self._environment)
        return self._parts.enter_context(child)

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._port)) == 0


@contextmanager
def run_fleet(variables: dict[str, str] | None = None) -> Iterator[Fleet]:
    """Postgres, Valkey, `volt api` and one `volt worker`, with the defaults for a CPU."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as parts:
        fleet = Fleet(Path(folder), parts, variables or {})
        fleet.add_worker()
        yield fleet


def upload(client: httpx.Client, series_id: str, prices: pd.Series) -> None:
    days = pd.DatetimeIndex(prices.index).strftime("%Y-%m-%d").tolist()
    body = {"id": series_id, "kind": "stock", "timestamps": days, "values": prices.tolist()}
    client.post("/series", json=body).raise_for_status()


def submit(client: httpx.Client, body: dict[str, Any]) -> str:
    """Returns the job's URL."""
    return client.post("/forecasts", json=body).raise_for_status().headers["Location"]


def result_url(client: httpx.Client, job_url: str) -> str:
    while True:
        job = client.get(f"{job_url}?wait=60").raise_for_status().json()
        if job["finished_at"]:
            assert job["status"] == "succeeded", job
            return job["result_url"]
