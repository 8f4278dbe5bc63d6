"""What the examples take for granted: a service, some stored series, a forecast and some files."""

import shutil
import socket

import pandas as pd
import pytest

from tests.e2e.docs.examples import Reader
from tests.support.api import get, prices, submit, upload
from tests.support.providers import run_stand_in, wind
from tests.support.proxy import serve_with_worker

# Uploaded, since no provider is reached. A stored series comes before a provider's.
TICKERS = ("AAPL", "MSFT", "JPM", "BAC", "XOM", "SAP", "^GSPC", "EURUSD=X")
PANEL = pd.DataFrame({name: prices(400, seed).round(4) for seed, name in enumerate(TICKERS)})
PANEL.index.name = "Date"


@pytest.fixture(scope="package")
def http(make_settings):
    # The stand-in has the list of stations.
    with (
        run_stand_in() as stand_in,
        make_settings(providers="uscrn", provider_urls=stand_in.urls) as settings,
        serve_with_worker(settings) as http,
    ):
        for name, closes in PANEL.items():
            upload(http, name, closes, "fx" if name.endswith("=X") else "stock")
        upload(http, "03047", wind("2024-03-01", 1000), "wind")
        get(http, "/stations")  # Stores the list, since examples may connect only to the service.
        yield http


@pytest.fixture(scope="package")
def ids(http):
    url, job_url = submit(http, ticker="AAPL", horizon=20, n_paths=1000, backtest_origins=3)
    while (job := get(http, job_url, wait=60))["status"] == "running" or job["attempts"] == 0:
        assert pd.Timestamp.now("UTC") - pd.Timestamp(job["created_at"]) < pd.Timedelta("10min")
    assert job["status"] == "succeeded", job
    return {"JOB_ID": job["id"], "FORECAST_ID": url.rpartition("/")[2]}


@pytest.fixture(scope="package")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    closes = PANEL["AAPL"].rename("Close")
    closes.to_csv(folder / "prices.csv")
    closes.to_excel(folder / "prices.xlsx")
    stocks = PANEL[["JPM", "BAC", "XOM"]]
    stocks.to_csv(folder / "panel.csv")
    stocks.to_parquet(folder / "panel.parquet")
    rates = pd.DataFrame({"USD": PANEL["EURUSD=X"] / 100, "JPY": PANEL["SAP"]})
    archive = {"method": "zip", "archive_name": "eurofxref-hist.csv"}
    rates.to_csv(folder / "eurofxref-hist.zip", compression=archive)
    return folder


@pytest.fixture
def reader(http, ids, files, tmp_path, monkeypatch):
    reader = Reader(http, ids)
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))
    monkeypatch.delenv("VOLT_API_KEY", raising=False)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("MPLBACKEND", "agg")
    for name, value in reader.variables.items():
        monkeypatch.setenv(name, value)
    connect = socket.create_connection

    def connect_only_to_the_service(address, *arguments, **options):
        assert "{}:{}".format(*address) == reader.address, f"An example connects to {address}"
        return connect(address, *arguments, **options)

    monkeypatch.setattr(socket, "create_connection", connect_only_to_the_service)
    return reader
