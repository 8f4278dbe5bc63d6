"""The main job, as `make demo` runs it. CI repeats this on installed copies of Volt."""

import re

import pytest

from tests.support import ROOT
from tests.support.commands import VOLT, started, volt

COMMAND = [VOLT, "demo", "--port", 0, "--data-dir", "data"]
STATIC = ROOT / "app" / "web" / "static"


def get(client, path):
    return client.get(path).raise_for_status().json()


def links(output):
    return re.findall(r"http://\S+/#(/\S+)", output)


def stored(client):
    series = [(each["id"], each["updated_at"]) for each in get(client, "/series")]
    return series, [job["id"] for job in get(client, "/jobs")]


def check_the_printed_bands(client, output):
    (url,) = re.findall(r"http://\S+/bands", output)
    close = 2506.85  # The S&P 500 on 31 December 2018
    bands = get(client, url)
    first, last = bands[0], bands[-1]
    assert (len(bands), first["time"]) == (20, "2019-01-02")
    assert 0.9 * close < first["p5"] < close < first["p95"] < 1.1 * close
    assert last["p95"] - last["p5"] > 2 * (first["p95"] - first["p5"])
    assert output.index(f"{first['p50']:.2f}") < output.index("Adding a live record")
    calibration = get(client, url.replace("/bands", "/calibration"))
    assert calibration["origins"] > 10
    assert f"CRPS {calibration['crps']:.4f}" in output


def check_the_examples(client, output):
    _, past, joint, _, _, comparison = links(output)
    forecasts = get(client, "/forecasts")
    assert {(each["status"], each["model"]["name"]) for each in forecasts} == {
        ("succeeded", "auto")
    }
    rows = get(client, "/overview")
    assert len(rows) == 4 and all(row["tags"] and row["p5"] < row["p95"] for row in rows)
    (book,) = get(client, "/portfolios")
    assert (joint, book["warnings"]) == (f"/forecasts/{book['latest']['forecast_id']}", [])
    actuals = get(client, f"{past}/actuals")
    assert all(row["live"] for row in actuals)
    assert actuals[-1]["outcome"] == pytest.approx(6635.28, abs=0.01)  # The NASDAQ on that day
    assert get(client, "/series/demo-nasdaq/calibration")["independent_windows"] >= 8
    pairs = get(client, f"{joint}/correlations?series_id=demo-sp500")
    oil, nasdaq, _ = sorted(pairs, key=lambda pair: pair["returns"])
    assert nasdaq["returns"] > 0.8 > oil["returns"]
    models = {row["model"] for row in get(client, comparison)["scores"]}
    assert models == {"auto", "volt", "magpie", "random_walk"}


def check_the_page_is_served(client):
    files = {f"/static/{f.relative_to(STATIC)}": f for f in STATIC.rglob("*") if f.is_file()}
    files |= {"/": STATIC / "index.html", "/docs": STATIC / "reference.html"}
    assert "/static/vendor/uplot/LICENSE" in files
    for path, file in files.items():
        assert client.get(path).content == file.read_bytes(), path


def test_the_demo_fills_the_page_with_real_forecasts_once(tmp_path):
    with started(COMMAND, tmp_path) as demo, demo.client() as client:
        output = demo.read_until("Still serving").string
        check_the_printed_bands(client, output)
        check_the_examples(client, output)
        check_the_page_is_served(client)
        loaded = " ".join(region.path for region in demo.memory_maps())
        assert "libtorch" not in loaded and "llvmlite" not in loaded
        before = stored(client)

    folder = ("--data-dir", tmp_path / "data")
    key = volt("keys", "create", "--read-only", *folder).stdout.strip()
    with started(COMMAND, tmp_path) as demo, demo.client() as client:
        again = demo.read_until("Still serving").string
        assert "Bearer $VOLT_API_KEY" in again
        assert "volt demo" not in volt("keys", "list", *folder).stdout
        assert client.get("/series").status_code == 401
        client.headers["Authorization"] = f"Bearer {key}"
        check_the_printed_bands(client, again)
        assert links(again) == links(output)
        assert stored(client) == before
