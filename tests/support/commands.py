"""Runs the real `volt` command."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from tests.support.api import client_of, result_of
from tests.support.waiting import until

VOLT = os.environ.get("VOLT_TEST_COMMAND") or str(Path(sys.executable).with_name("volt"))


def environment(**variables):
    return os.environ | {"VOLT_PROVIDERS": "none"} | variables


def volt(*arguments, cwd=None, input=None, **variables):
    return subprocess.run(
        [VOLT, *map(str, arguments)],
        cwd=cwd,
        input=input,
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=300,
    )


def refusal(finished, status=1):
    """The one line that a failed command printed."""
    assert finished.returncode == status, finished.stderr
    (line,) = finished.stderr.splitlines()
    assert line.startswith("Error: ")
    return line


class Running(psutil.Popen):
    def read_until(self, pattern):
        def search():
            ended = self.poll() is not None
            output = self.log.read_text()
            match = re.search(pattern, output)
            assert match or not ended, output
            return match

        return until(search)

    def client(self):
        return client_of(self.read_until(r"serving at (http://\S+)\s")[1])

    def child(self, word):
        """The direct child with this word in its command line, if there is one."""
        for child in self.children():
            with suppress(psutil.Error):
                if word in " ".join(child.cmdline()):
                    return child
        return None


@contextmanager
def started(command, folder, **variables):
    log = folder / f"output-{time.monotonic_ns()}.txt"
    with log.open("w") as output:
        process = Running(
            [*map(str, command)],
            cwd=folder,
            env=environment(**variables),
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    process.log = log
    try:
        yield process
    finally:
        if process.poll() is None:
            process.terminate()
            try:
                process.wait(60)
            except psutil.TimeoutExpired:
                process.kill()
                raise


def prices(count=300):
    steps = np.random.default_rng(1).normal(0, 0.01, count)
    days = pd.bdate_range(end="2024-03-01", periods=count, name="date")
    return pd.Series(100 * np.exp(steps.cumsum()), days, name="close")


def upload(client, series_id):
    answer = client.post(
        "/series", data={"id": series_id, "kind": "stock"}, files={"file": prices().to_csv()}
    )
    assert answer.is_success, answer.text


def forecast_bands(client, series_id):
    request = {"series_id": series_id, "horizon": 5, "backtest_origins": 0}
    accepted = client.post("/forecasts", json=request).raise_for_status().json()
    url = result_of(client, f"/jobs/{accepted['job_id']}")
    return client.get(f"{url}/bands").json()
