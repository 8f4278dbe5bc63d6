"""A real API process, which the kernel allows only so much more memory than it idles in."""

import gzip
import io
import resource
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import ROOT
from tests.support.api import post_file, prices, problem, run_forecast, upload
from tests.support.commands import VOLT, started
from tests.support.files import parts_of, workbook, zipped
from tests.support.proxy import serve_with_worker

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has prlimit.")

HEADROOM = 700 * 2**20
JSON = {"Content-Type": "application/json"}
# Left alone, these allocators reserve far more addresses than they use, and the cap counts those.
FRUGAL = {"MALLOC_ARENA_MAX": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
# Without tests/support/startup, so that garbage is collected as often as it is for users.
UNTUNED = {"PYTHONPATH": str(ROOT)}


@pytest.fixture(scope="module")
def capped(make_settings, tmp_path_factory):
    with make_settings() as settings:
        with serve_with_worker(settings) as client:
            upload(client, "A", prices())
            large = {"model": "random_walk", "horizon": 500, "n_paths": 5000}
            forecast = run_forecast(client, series_id="A", **large)
        urls = {"VOLT_DATABASE_URL": settings.database_url, "VOLT_REDIS_URL": settings.redis_url}
        folder = tmp_path_factory.mktemp("capped")
        with (
            started([VOLT, "api", "--port", 0], folder, **urls, **FRUGAL, **UNTUNED) as api,
            api.client() as client,
        ):
            client.timeout = 600
            post_file(client, prices().to_frame("Close").to_parquet()).raise_for_status()
            client.get(f"{forecast}/chart.png").raise_for_status()
            cap = api.memory_info().vms + HEADROOM
            api.rlimit(resource.RLIMIT_AS, (cap, cap))
            yield client, forecast
            assert api.poll() is None
        assert "MemoryError" not in api.log.read_text()


def xlsx(rows, strings="<si><t>Date</t></si>", claim=""):
    parts = parts_of(workbook(Prices=[["Date"]]))
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    parts["xl/sharedStrings.xml"] = f"<sst {claim}>{strings}</sst>"
    return zipped(parts)


def parquet(value, rows, columns=1):
    file = io.BytesIO()
    repeated = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), value)
    pq.write_table(pa.table({f"c{n}": repeated for n in range(columns)}), file, store_schema=False)
    return file.getvalue()


ONE = "<c><v>1</v></c>"
LONG_STRING = f"<si><t>{'x' * 2**20}</t></si>"
SMALL_FILES_THAT_GROW = {
    "gzip of zeros": (lambda: gzip.compress(bytes(2**24)) * 100, "unpacks"),
    "a shared string in many cells": (
        lambda: xlsx('<row><c t="s"><v>0</v></c></row>' * 5000, LONG_STRING),
        "unpacks",
    ),
    "the same, spelled otherwise": (
        lambda: xlsx("<x:row><x:c t = 's'><x:v>00</x:v></x:c></x:row>" * 5000, LONG_STRING),
        "unpacks",
    ),
    "a claim of many strings": (lambda: xlsx("", claim=f'uniqueCount="{10**12}"'), "claims"),
    "far corners": (
        lambda: xlsx('<row><c r="A1"><v>1</v></c><c r="ALL49000"><v>1</v></c></row>'),
        "cells",
    ),
    "far corners with no references": (
        lambda: xlsx(f"<row>{ONE * 1000}</row>{'<row/>' * 100_000}<row>{ONE}</row>"),
        "cells",
    ),
    "empty JSON lists": (lambda: gzip.compress(b"[" + b"[]," * 15_000_000 + b"[]]", 1), "values"),
    "JSON lines": (lambda: gzip.compress(b"{}\n" + b"10\n" * 20_000_000, 1), "rows"),
    "blank CSV lines": (lambda: gzip.compress(b"a,b" + b"\n" * 30_000_000, 1), "rows"),
    "CSV rows that widen late": (
        lambda: gzip.compress(b"2024-03-01,1\n" * 400 + (b"," * 10**6 + b"\n") * 60, 1),
        "cells",
    ),
    "a repeated Parquet text": (lambda: parquet(pa.array(["x" * 2**16]), 50_000), "unpacks"),
    "a repeated Parquet number": (lambda: parquet(pa.array([1 / 3]), 10**6, 45), "unpacks"),
}


@pytest.mark.parametrize("name", SMALL_FILES_THAT_GROW)
def test_a_small_file_that_would_fill_the_memory_is_refused(capped, name):
    make, cause = SMALL_FILES_THAT_GROW[name]
    assert cause in problem(post_file(capped[0], make()), 422)


def test_requests_past_each_limit_are_refused(capped):
    client, _ = capped
    endless = (b" " * 2**20 for _ in range(140))
    problem(client.post("/series", content=endless, headers=JSON), 413)
    values = b'{"values":[' + b"0," * 30_000_000 + b"0]}"
    assert "values" in problem(client.post("/series", content=values, headers=JSON), 422)
    fields = b"{%b}" % b",".join(b'"%d":0' % number for number in range(100_000))
    assert "fields" in problem(client.post("/series", content=fields, headers=JSON), 422)
    largest = {"horizon": 10_000, "n_paths": 100_000}
    for route, body in [
        ("/forecasts", {"series_id": "A", **largest}),
        ("/forecasts", {"series_id": "A", "horizon": 10_000, "backtest_origins": 1000}),
        ("/forecasts", {"series_id": "A", "horizon": 5, "model": "lstm", "lookback": 10**6}),
        ("/forecasts", {"series_ids": [f"S{n}" for n in range(500)], "horizon": 1000}),
        ("/batches", {"series_ids": [f"S{n}" for n in range(1000)], "horizon": 1000}),
        ("/backtests", {"series_ids": ["A"], **largest}),
    ]:
        problem(client.post(route, json=body), 422)


def test_a_crowd_of_heavy_requests_is_served_in_turn(capped):
    client, forecast = capped
    minutes = pd.date_range("2020-01-01", periods=50_000, freq="min", name="time")
    csv = pd.Series(np.arange(1.0, 50_001), minutes, name="value").to_csv()
    reads = ["paths?format=parquet&limit=100"] * 16 + ["value-at-risk?step=1", "chart.png"] * 4
    with ThreadPoolExecutor(40) as pool:
        asked = [pool.submit(client.get, f"{forecast}/{read}") for read in reads]
        asked += [pool.submit(post_file, client, csv, preview="true") for _ in range(8)]
    assert [each.result().status_code for each in asked] == [200] * len(asked)
