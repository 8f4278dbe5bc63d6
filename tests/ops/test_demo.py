"""The main job, as `make demo` runs it. CI repeats this on installed copies of Volt."""

import re

from tests.ops.commands import VOLT, started


def test_the_demo_forecasts_real_prices_and_keeps_serving(tmp_path):
    command = [VOLT, "demo", "--port", 0, "--data-dir", "data"]
    with started(command, tmp_path) as demo, demo.client() as client:
        output = demo.read_until("Still serving").string
        urls = re.findall(r"http://\S+/bands", output)
        last_closes = [2506.85, 6635.28]  # S&P 500 and NASDAQ Composite, 31 December 2018
        for url, close in zip(urls, last_closes, strict=True):
            bands = client.get(url).json()
            first, last = bands[0], bands[-1]
            assert len(bands) == 20
            assert first["time"].startswith("2019-01-0")
            assert 0.9 * close < first["p5"] < close < first["p95"] < 1.1 * close
            assert last["p95"] - last["p5"] > 2 * (first["p95"] - first["p5"])
            assert f"{first['p50']:.2f}" in output
            calibration = client.get(url.replace("/bands", "/calibration")).json()
            assert calibration["origins"] > 10
            assert f"CRPS {calibration['crps']:.4f}" in output
        loaded = " ".join(region.path for region in demo.memory_maps())
        assert "libtorch" not in loaded and "llvmlite" not in loaded
