import signal
import socket
import sys
from pathlib import Path

import pytest

from tests.support.commands import VOLT, forecast_bands, refusal, started, upload, volt
from tests.support.waiting import is_gone, until

BATCH = {"series_ids": ["KEPT", "OTHER"], "horizon": 20, "n_paths": 20_000, "seed": 1}


def serve(folder, **variables):
    return started([VOLT, "serve", "--port", 0, "--data-dir", "my data"], folder, **variables)


def remains_of(server):
    """Its processes, and the temporary folders that they use."""
    processes = server.children(recursive=True)
    folders = [Path(child.cmdline()[-1]) for child in server.children() if child.name() == "sh"]
    assert len(folders) == 2
    return processes, folders


def batch_bands(client, accepted):
    until(lambda: client.get(f"/jobs/{accepted['job_id']}?wait=5").json()["finished_at"])
    return client.get(f"/batches/{accepted['batch_id']}/bands").raise_for_status().json()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux signals orphans")
def test_a_life_of_kills_and_restarts(tmp_path):
    (tmp_path / "worker.py").write_text("raise SystemExit('a file of the user, not our worker')")
    with serve(tmp_path, VOLT_WORKER_LEASE="2") as server, server.client() as client:
        upload(client, "KEPT")
        server.child("-m worker").kill()
        bands = forecast_bands(client, "KEPT")
        lasting_url = client.get("/series/KEPT/forecasts/latest/bands").headers["Content-Location"]
        assert "The worker ended with status -9" in server.log.read_text()

        second = volt("serve", "--port", 0, "--data-dir", tmp_path / "my data")
        assert "Another `volt serve` is using" in refusal(second)

        processes, folders = remains_of(server)
        assert {"postgres", "valkey-server"} <= {process.name() for process in processes}
        upload(client, "OTHER")
        batch = client.post("/batches", json=BATCH).raise_for_status().json()
        items = f"/batches/{batch['batch_id']}/items"
        until(lambda: client.get(items, params={"status": "running"}).json())
        server.kill()
    until(lambda: all(map(is_gone, processes)) and not any(map(Path.exists, folders)), 30)

    with serve(tmp_path) as server, server.client() as client:
        assert client.get(lasting_url).json() == bands
        undisturbed = client.post("/batches", json=BATCH).json()
        assert batch_bands(client, batch) == batch_bands(client, undisturbed)
        jobs = [client.get(f"/jobs/{item['job_id']}").json() for item in client.get(items).json()]
        assert sorted(job["attempts"] for job in jobs) == [1, 2]
        processes, folders = remains_of(server)
        server.send_signal(signal.SIGTERM)
        assert server.wait(60) == 0
    assert all(map(is_gone, processes))
    assert not any(map(Path.exists, folders))
    assert "Traceback" not in server.log.read_text()


def test_ctrl_c_during_the_first_start_is_quiet(tmp_path):
    with serve(tmp_path) as server:
        until((tmp_path / "my data" / "postgres.log").exists)
        processes = server.children(recursive=True)
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0
    until(lambda: all(map(is_gone, processes)), 30)
    assert "Traceback" not in server.log.read_text()


@pytest.mark.parametrize(
    ("outside", "embedded", "absent"),
    [("database_url", "valkey", "postgres"), ("redis_url", "postgres", "valkey")],
)
def test_either_server_can_be_the_users_own(tmp_path, make_settings, outside, embedded, absent):
    with make_settings() as settings:
        variables = {f"VOLT_{outside.upper()}": getattr(settings, outside)}
        with serve(tmp_path, **variables) as server, server.client() as client:
            upload(client, "MIXED")
            assert server.child(f"/{embedded}")
            assert not (tmp_path / "my data" / f"{absent}.log").exists()


def test_a_busy_port_is_refused_before_anything_is_made(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        line = refusal(volt("serve", "--port", port, "--data-dir", tmp_path / "data"))
    assert f"Port {port} is in use" in line
    assert not (tmp_path / "data").exists()
