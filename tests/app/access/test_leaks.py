"""Real processes unpickle nothing, and write no secret to a log or an answer."""

import json
import os
import pickle
import re
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from redis import Redis
from sqlalchemy import make_url

from app.cli.environment import load_settings
from app.ops.embedded.errors import StartupError
from tests.support import ROOT
from tests.support.api import ended, get, post_file, prices, run_forecast, submit, upload
from tests.support.commands import VOLT, started
from tests.support.keys import bearer, make_key
from tests.support.providers import CLOSES, KEY, run_stand_in

PASSWORD = "hunter2hunter2"

# A pickle can run code only by naming a class or function, which Python announces. numba's cache of
# compiled kernels and Babel's month names are let through: both are part of the installed code.
WATCH = """
import sys, traceback

def watch(event, arguments):
    if event == "pickle.find_class":
        files = [frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe())]
        if not any("/numba/" in file or "/babel/localedata" in file for file in files):
            print("UNPICKLED", arguments, files, file=sys.stderr, flush=True)

sys.addaudithook(watch)
"""


class Trap:
    def __reduce__(self):
        return os.getpid, ()


@pytest.fixture
def watched(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    variables = {"PYTHONPATH": str(tmp_path)}
    script = f"import pickle; pickle.loads({pickle.dumps(Trap())})"
    tried = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True)
    assert b"UNPICKLED" in tried.stderr
    return variables


def plant_pickles(settings, cache):
    """Where RQ and yfinance would look for them."""
    trap, job_id = pickle.dumps(Trap()), "00000000-0000-4000-8000-000000000000"
    with Redis.from_url(settings.redis_url) as redis:
        redis.hset(f"rq:job:{job_id}", mapping={"data": trap, "meta": trap})
        redis.rpush("rq:queue:volt", job_id, trap)
    (cache / "py-yfinance").mkdir(parents=True)
    with closing(sqlite3.connect(cache / "py-yfinance/cookies.db")) as cookies, cookies:
        cookies.execute(
            "CREATE TABLE _cookieschema (strategy PRIMARY KEY, fetch_date, cookie_bytes)"
        )
        cookies.execute("INSERT INTO _cookieschema VALUES ('curlCffi', '2024-01-01', ?)", [trap])


def test_a_working_service_unpickles_nothing_and_logs_no_secret(make_settings, tmp_path, watched):
    with make_settings() as settings, run_stand_in() as stand_in:
        stand_in.closes |= {"ACME": CLOSES, "^IDX": CLOSES}
        plant_pickles(settings, tmp_path / "cache")
        key, url = make_key(settings), make_url(settings.database_url)
        url = url.set(password=url.password or PASSWORD)
        variables = watched | {
            "VOLT_DATABASE_URL": url.render_as_string(hide_password=False),
            "VOLT_REDIS_URL": settings.redis_url,
            "VOLT_PROVIDERS": "tiingo,yahoo",
            "VOLT_PROVIDER_URLS": json.dumps(stand_in.urls),
            "VOLT_TIINGO_API_KEY": KEY,
            "XDG_CACHE_HOME": str(tmp_path / "cache"),
            "https_proxy": stand_in.url,
            "no_proxy": "127.0.0.1",
        }
        with (
            started([VOLT, "worker"], tmp_path, **variables) as worker,
            started([VOLT, "api", "--port", 0], tmp_path, **variables) as api,
            api.client() as client,
        ):
            client.get("/series", headers=bearer(f"{key}0"))
            client.get("/series", params={"api_key": key})
            client.headers.update(bearer(key))
            post_file(client, prices().to_frame("Close").to_parquet(), id="A").raise_for_status()
            assert post_file(client, pickle.dumps(Trap())).status_code == 422
            for ticker in ("ACME", "^IDX", "A"):
                forecast = run_forecast(client, ticker=ticker)
            upload(client, "A", prices(305))
            for table in ("paths", "value-at-risk", "actuals"):
                get(client, f"{forecast}/{table}")
            stand_in.fault = (500, f"Bad token {KEY}".encode(), {})
            failed = ended(client, submit(client, ticker="GONE")[1])
    assert (failed["status"], stand_in.escapes) == ("failed", [])
    written = worker.log.read_text() + api.log.read_text() + failed["error"]
    assert "UNPICKLED" not in written
    assert [secret for secret in (key[-64:], KEY, url.password) if secret in written] == []


def test_servers_that_are_down_are_reported_without_their_passwords(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"volt:{PASSWORD}@127.0.0.1:{reserved.getsockname()[1]}"
        urls = {
            "VOLT_DATABASE_URL": f"postgresql://{address}/volt",
            "VOLT_REDIS_URL": f"redis://{address}/0",
        }
        with (
            started([VOLT, "worker"], tmp_path, **urls) as worker,
            started([VOLT, "api", "--port", 0], tmp_path, **urls) as api,
            api.client() as client,
        ):
            answers = [client.get(path) for path in ("/readyz", "/series")]
            worker.read_until("(?i)refused")
    assert [answer.status_code for answer in answers] == [503, 503]
    assert PASSWORD not in worker.log.read_text() + api.log.read_text()
    assert not any(PASSWORD in answer.text for answer in answers)


@pytest.mark.parametrize(
    ("name", "url"),
    [
        *(("DATABASE", f"postgresql://volt:a@{mark}{PASSWORD}@db/volt") for mark in ("", "/", "?")),
        *(("REDIS", f"redis://:12{mark}{PASSWORD}@queue/0") for mark in "/?#"),
    ],
)
def test_an_unescaped_password_is_refused_before_an_error_can_quote_it(monkeypatch, name, url):
    monkeypatch.setenv(f"VOLT_{name}_URL", url)
    with pytest.raises(StartupError, match="%40") as caught:
        load_settings()
    assert PASSWORD not in str(caught.value)


def test_no_source_file_asks_for_a_pickle():
    asking = re.compile(
        r"(import|from) (pickle|shelve|joblib|dill|cloudpickle|multiprocessing(?!\.connection))"
        r"|torch\.load|read_pickle|allow_pickle=True|ProcessPool|\.recv\(\)"
    )
    packages = ("app", "worker", "volt_core", "volt_client")
    files = [file for package in packages for file in (ROOT / package).rglob("*.py")]
    assert files
    assert [file for file in files if asking.search(file.read_text())] == []
