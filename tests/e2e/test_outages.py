"""One `volt serve`, on a disk of 120 MB where that can be mounted, meets fault after fault."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np
import pandas as pd
import psutil
import psycopg
import pytest

from app.api import create_app
from app.cli.database import _running_url, reach_database
from tests.support import api
from tests.support.commands import VOLT, forecast_bands, prices, started, upload, volt
from tests.support.waiting import is_gone, until


class Service:
    def __init__(self, folder):
        self.folder, self.data = folder, folder / "disk" / "data"
        self.parts = ExitStack()

    def start(self):
        command = [VOLT, "serve", "--port", 0, "--data-dir", self.data]
        self.server = self.parts.enter_context(started(command, self.folder))

    def connect(self):
        self.client = self.parts.enter_context(self.server.client())

    def store(self, name, rows):
        times = pd.date_range("2020-01-01", periods=rows, freq="min", name="time")
        csv = pd.Series(np.random.default_rng(0).normal(size=rows), times, name="value").to_csv()
        return self.client.post(
            "/series", data={"id": name, "kind": "generic"}, files={"file": csv}
        )

    def readiness(self, status):
        def answer():
            assert self.server.poll() is None, self.server.log.read_text()
            return (found := self.client.get("/readyz")).status_code == status and found.text

        return until(answer, 60)

    def serves_its_bands(self):
        return self.client.get("/series/KEPT/forecasts/latest/bands").json() == self.bands


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("outages"))
    disk = service.data.parent
    disk.mkdir()
    mount = ["sh", "-c", 'mount -t tmpfs -o size=120m tmpfs "$0"', disk]
    mounted = subprocess.run(mount, capture_output=True, text=True)
    service.refusal = mounted.returncode and f"cannot mount a small disk: {mounted.stderr}"
    try:
        with service.parts:
            service.start()
            service.connect()
            upload(service.client, "KEPT")
            service.bands = forecast_bands(service.client, "KEPT")
            yield service
    finally:
        if not service.refusal:
            subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.fixture
def cramped(service):
    if service.refusal:
        pytest.skip(service.refusal)
    return service


def test_postgres_killed_during_an_upload_returns_once_its_orphan_has_gone(service):
    postmaster = service.server.child("/postgres")
    with psycopg.connect(_running_url(service.data)) as holder, ThreadPoolExecutor() as pool:
        holder.execute("LOCK observations")
        sent = pool.submit(service.store, "CUT", 20_000)
        waiting = "SELECT pid FROM pg_locks WHERE NOT granted AND mode = 'RowExclusiveLock'"
        orphan = psutil.Process(until(lambda: holder.execute(waiting).fetchone(), 60)[0])
        orphan.suspend()
        try:
            postmaster.kill()
            assert "Postgres" in service.readiness(503)
            until(lambda: service.server.log.read_text().count("Postgres ended") >= 4, 60)
        finally:
            orphan.resume()
            holder.close()
        assert sent.result().status_code == 503
    service.readiness(200)
    assert service.serves_its_bands()
    assert service.client.get("/series/CUT").status_code == 404


def test_valkey_keeps_coming_back(service):
    for _ in range(3):
        service.server.child("valkey-server").kill()
        assert service.serves_its_bands()
        service.readiness(200)


def test_a_disk_that_volt_fills_refuses_work_until_deletes_give_space_back(cramped):
    upload(cramped.client, "SPARE")
    assert "an upload that needs about" in api.problem(cramped.store("HUGE", 450_000), 507)
    assert "an upload that needs about" in cramped.readiness(200)
    count = 0
    while (answer := cramped.store(f"S{count}", 50_000)).is_success:
        count += 1
    assert "disk is too full" in api.problem(answer, 507)
    assert count >= 6
    # An upload may be refused before the reserve is reached. Results go on until it is.
    request = {"series_id": "SPARE", "horizon": 100, "n_paths": 2000, "backtest_origins": 0}
    while (answer := cramped.client.post("/forecasts", json=request)).is_success:
        cramped.client.get(f"/jobs/{answer.json()['job_id']}?wait=2")
    assert "disk is too full" in api.problem(answer, 507)
    assert "disk is too full" in cramped.client.get("/readyz").text
    # The oldest, so that no file merely loses its end.
    for number in range(count - 2):
        assert cramped.client.delete(f"/series/S{number}").status_code == 204
    cramped.readiness(200)
    until(lambda: cramped.store("AFTER", 100_000).is_success, 30)
    assert cramped.serves_its_bands()


def test_a_disk_that_another_program_fills_allows_a_crash_a_backup_and_a_restart(cramped):
    filler = cramped.data.with_name("filler")

    def fill():
        with suppress(OSError), filler.open("ab", buffering=0) as file:
            while True:
                file.write(bytes(2**20))

    fill()
    assert "disk is too full" in cramped.readiness(503)
    until(cramped.serves_its_bands, 30)
    fill()
    postmaster = cramped.server.child("/postgres")
    processes = [postmaster, *postmaster.children()]
    postmaster.kill()
    until(lambda: all(map(is_gone, processes)))
    until(cramped.serves_its_bands, 60)
    cramped.parts.close()
    fill()
    backup = volt("backup", cramped.folder / "backup", "--data-dir", cramped.data)
    assert backup.returncode == 0, backup.stderr
    fill()
    with reach_database(cramped.data, failure="As a backup does"):
        cramped.start()
        cramped.server.read_until("Waiting for another command, such as `volt backup`")
    cramped.connect()
    assert cramped.serves_its_bands()
    assert "disk is too full" in cramped.readiness(503)
    filler.unlink()
    cramped.readiness(200)
    assert cramped.store("LAST", 1000).is_success


def test_the_reserve_is_a_setting(make_settings):
    with (
        make_settings(disk_reserve="1000PB") as settings,
        api.serve(create_app(settings)) as client,
    ):
        assert client.get("/readyz").status_code == 200
        (settings.data_dir / "postgres").mkdir()
        assert "VOLT_DISK_RESERVE" in api.problem(client.get("/readyz"), 503)
        assert "disk" in api.problem(api.post_file(client, prices().to_csv()), 507)
        assert client.get("/series").json() == []
