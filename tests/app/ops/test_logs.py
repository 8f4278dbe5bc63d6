import json
import logging
import os
import pty
import re
import subprocess
import sys

import pytest

from app.api import create_app
from app.ops.logs.context import working_for
from app.ops.logs.formats import JsonFormat, TextFormat
from app.ops.logs.redaction import Redactor
from app.settings import Settings
from tests.support.api import ended, prices, serve, upload
from tests.support.commands import VOLT, environment, forecast_bands, refusal, started, volt
from tests.support.keys import bearer, make_key
from tests.support.monitoring import entries
from tests.support.waiting import until
from tests.support.workers import START_REAL, open_rig

KEY = f"volt_0123abcd_{'5e' * 32}"
FORGED = 'x\n2030-01-01 00:00:00,000 INFO app: forged\r\x1b[2J\x85\u2028\u202e\ud800"}'
NOISY = """
import logging, threading, warnings
from worker import logs
logs.configure()
logging.getLogger("worker.x").info("ours")
logging.getLogger("httpx").info("chatter")
logging.getLogger("rq.worker").warning("from RQ")
warnings.warn("careful")
thread = threading.Thread(target=lambda: 1 / 0)
thread.start(), thread.join()
raise KeyError("last")
"""


def test_a_request_is_followed_from_the_api_to_the_worker(make_settings, tmp_path):
    with open_rig(make_settings) as rig:
        worker, key = rig.start_worker(START_REAL), make_key(rig.settings)
        urls = {
            "VOLT_DATABASE_URL": rig.settings.database_url,
            "VOLT_REDIS_URL": rig.settings.redis_url,
        }
        with started([VOLT, "api", "--port", 0], tmp_path, **urls) as api, api.client() as client:
            client.get(f"/series/{key}%0Aforged", params={"token": "in-the-query"})
            client.headers.update(bearer(key))
            upload(client, "A", prices())
            small, jobs = {"horizon": 2, "n_paths": 10, "backtest_origins": 0}, {}
            for route, names in (
                ("/forecasts", {"series_id": "A"}),
                ("/batches", {"series_ids": ["A", "B"]}),
            ):
                answer = client.post(route, json=small | names, headers={"X-Request-ID": route})
                jobs[route] = ended(client, answer.headers["Location"])["id"]
        until(lambda: sum("outcome" in entry for entry in entries(worker)) == 3)

    def of(process, request_id):
        return [entry for entry in entries(process) if entry.get("request_id") == request_id]

    for route, job_id in jobs.items():
        (line,) = of(api, route)
        assert (line["route"], line["status"], line["job_id"]) == (route, 202, job_id)
        assert line["key_id"] == key.split("_")[1]
    assert [(entry["job_id"], entry.get("outcome")) for entry in of(worker, "/forecasts")] == [
        (jobs["/forecasts"], None),
        (jobs["/forecasts"], "finished"),
    ]
    items = [(e["level"], e["outcome"]) for e in of(worker, "/batches") if "outcome" in e]
    assert items == [("info", "finished"), ("warning", "failed")]
    assert "uvicorn.error" in {entry["logger"] for entry in entries(api)}
    assert [entry["path"] for entry in entries(api) if entry.get("status") == 401] == [
        f"/series/{key[:14]}***\nforged"
    ]
    assert not re.search(f"{key[-64:]}|in-the-query", api.log.read_text())


def test_every_answer_has_an_id_and_a_crash_is_logged_under_it(make_settings, caplog):
    caplog.handler.setFormatter(JsonFormat(str))
    with make_settings(cors_origins="http://a.test") as settings:
        app = create_app(settings)
        app.get("/crash")(lambda: 1 / 0)
        with serve(app) as client:
            preflight = {"Origin": "http://a.test", "Access-Control-Request-Method": "POST"}
            answers = [
                client.get("/"),
                client.options("/series", headers=preflight),
                client.get("/series", headers={"Origin": "http://b.test"}),
                client.get("/nowhere"),
                client.post("/forecasts", content=b" " * (2**20 + 1)),
                client.get("/series?limit=0"),
                client.get("/crash"),
            ]
            for sane in ("a", "Root=1-67891233-abcdef", "9f1c/7+x_y.z:0", "x" * 128):
                assert (
                    client.get("/", headers={"X-Request-ID": sane}).headers["X-Request-ID"] == sane
                )
            odd = (b"", b"a b", b'"', b"a]", b"\xe9", b"x" * 129, KEY.encode())
            replaced = [client.get("/", headers={"X-Request-ID": each}) for each in odd]
    assert [answer.status_code for answer in answers] == [200, 200, 401, 404, 413, 422, 500]
    ids = [answer.headers["X-Request-ID"] for answer in answers + replaced]
    assert all(re.fullmatch("[0-9a-f]{32}", each) for each in ids)
    assert len(set(ids)) == len(ids)
    (crash,) = [json.loads(line) for line in caplog.text.splitlines() if "ZeroDivision" in line]
    assert crash["request_id"] == answers[-1].headers["X-Request-ID"]


def test_a_jobs_traceback_has_its_ids(make_settings):
    with open_rig(make_settings) as rig:
        worker = rig.start_worker()
        with working_for("mine"):
            job = rig.ended(rig.submit("buggy"))
    (crash,) = [entry for entry in entries(worker) if entry["logger"] == "worker.compute"]
    assert (crash["request_id"], crash["job_id"]) == ("mine", str(job.id))
    assert crash["exception"].startswith("Traceback")


def formatted(kind, text, settings=None):
    """As a message, as a field and in a traceback."""
    error = ValueError(text)
    record = logging.LogRecord(
        "app", logging.ERROR, "", 0, "%s", (text,), (ValueError, error, None)
    )
    record.fields = {"path": text}
    return kind(Redactor(settings or Settings())).format(record)


def test_text_cannot_forge_a_line():
    (line,) = formatted(JsonFormat, FORGED).splitlines()
    assert json.loads(line)["message"] == FORGED
    first, *rest = formatted(TextFormat, FORGED).splitlines()
    assert "forged" in first
    assert rest and all(line.startswith("  | ") for line in rest)
    assert "".join([first, *rest]).isprintable()


@pytest.mark.parametrize("kind", [JsonFormat, TextFormat])
@pytest.mark.parametrize(
    ("text", "secret"),
    [
        (f"Bearer {KEY}", "5e5e"),
        ("x" * 1965 + KEY, "5e5e"),
        ("postgresql://volt:p@ss@db/volt", "ss@"),
        ("redis://:pw1@queue", "pw1"),
        ("host=db password=pw1 user=volt", "pw1"),
        ('bad password "correct/horse"', "horse"),
        ("AUTH battery-staple", "staple"),
        ("Token tiingo-token", "tiingo-token"),
        ("from-the-environment", "environment"),
    ],
)
def test_secrets_are_masked(monkeypatch, kind, text, secret):
    monkeypatch.setenv("VOLT_TIINGO_API_KEY", " tiingo-token\n")
    monkeypatch.setenv("PGPASSWORD", "from-the-environment")
    settings = Settings(
        database_url="postgresql://volt:correct%2Fhorse@db/volt",
        redis_url="unix:///socket?db=1&password=battery-staple",
    )
    line = formatted(kind, text, settings)
    assert "***" in line
    assert secret not in line


def noise(stderr=subprocess.PIPE, **variables):
    command = [sys.executable, "-c", NOISY]
    return subprocess.run(command, env=environment(**variables), stderr=stderr, text=True).stderr


def test_libraries_warnings_and_crashes_share_the_format():
    found = [json.loads(line) for line in noise().splitlines()]
    assert [(entry["logger"], entry["level"]) for entry in found] == [
        ("worker.x", "info"),
        ("rq.worker", "warning"),
        ("py.warnings", "warning"),
        ("app.ops.logs.setup", "error"),
        ("app.ops.logs.setup", "critical"),
    ]
    assert found[-1]["exception"].endswith("KeyError: 'last'")


@pytest.mark.parametrize(
    ("variables", "start"),
    [
        ({}, rb"[\d :,-]+ INFO worker.x: ours"),
        ({"VOLT_LOG_FORMAT": "json", "VOLT_LOG_LEVEL": "warning"}, rb'\{[^\n]*"from RQ"'),
    ],
)
def test_a_terminal_gets_text_unless_told_otherwise(variables, start):
    ours, theirs = pty.openpty()
    with os.fdopen(ours, "rb", 0) as screen, os.fdopen(theirs, "wb") as terminal:
        noise(terminal, **variables)
        assert re.match(start, screen.read(4096))


def test_serve_writes_text_even_to_a_file(tmp_path):
    command = [VOLT, "serve", "--port", 0, "--data-dir", "data"]
    with started(command, tmp_path, VOLT_LOG_LEVEL="info") as server, server.client() as client:
        upload(client, "A", prices())
        client.headers["X-Request-ID"] = "mine"
        forecast_bands(client, "A")
        server.read_until(r"INFO worker.jobs \[mine\]: Job \S+ attempt 1 finished")
    assert "INFO app.ops.logs.requests [mine]: POST /forecasts 202" in server.log.read_text()
    assert not re.search(r"^(\{|INFO)", server.log.read_text(), re.MULTILINE)


def test_serve_refuses_a_missing_gpu_before_it_starts_anything(tmp_path):
    line = refusal(volt("serve", "--port", 0, "--data-dir", tmp_path / "d", VOLT_DEVICE="cuda:99"))
    assert "'cuda:99' was asked for" in line
    assert "Set VOLT_DEVICE" in line
    assert not (tmp_path / "d").exists()


def test_a_real_worker_names_its_missing_gpu(make_settings):
    with open_rig(make_settings) as rig:
        worker = rig.start_worker(START_REAL, device="cuda:99")
        assert worker.wait(180) == 1
        assert rig.sql("SELECT * FROM workers") == []
    (error,) = [entry["message"] for entry in entries(worker) if entry["level"] == "error"]
    assert error.startswith("The worker cannot start: Device 'cuda:99' was asked for")
