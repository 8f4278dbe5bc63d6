"""Headless Chromium, and the services that it visits."""

import json
import os
import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

pytest.register_assert_rewrite("tests.support.browser")

from app.api import create_app  # noqa: E402
from tests.support.api import prices, run_forecast, serve, upload  # noqa: E402
from tests.support.browser import PATIENCE_MS, visit  # noqa: E402
from tests.support.providers import CLOSES, KEY, run_stand_in, wind  # noqa: E402
from tests.support.services import idle, idle_app, run_worker  # noqa: E402, F401

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


# Not for the session: while Playwright is open, no other test could run an event loop.
@pytest.fixture(scope="package")
def browser():
    named = os.environ.get("VOLT_TEST_CHROMIUM")
    names = [named] if named else ["chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if not path:
        stop = pytest.fail if named or os.environ.get("VOLT_TEST_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium was not found. Install it, or set VOLT_TEST_CHROMIUM to its path.")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS, timeout=PATIENCE_MS)


@pytest.fixture
def open_page(browser):
    """`open_page(client, path, refusals=..., **context)`. See `visit` for what is checked."""
    with ExitStack() as pages:
        yield lambda *where, **options: pages.enter_context(visit(browser, *where, **options))


@pytest.fixture(scope="package")
def settings(browser, make_settings):
    """Of a service with a worker, whose providers are a stand-in on loopback."""
    with (
        run_stand_in() as stand_in,
        make_settings(providers="tiingo,uscrn", provider_urls=stand_in.urls) as settings,
    ):
        stand_in.closes["ACME"] = CLOSES
        stand_in.put_wind("03047", wind("2024-03-01", 600))
        with run_worker(
            settings,
            VOLT_PROVIDERS="tiingo,uscrn",
            VOLT_PROVIDER_URLS=json.dumps(stand_in.urls),
            VOLT_TIINGO_API_KEY=KEY,
            no_proxy="127.0.0.1",
        ):
            yield settings


@pytest.fixture(scope="package")
def client(settings):
    with serve(create_app(settings)) as client:
        yield client


@pytest.fixture(scope="package")
def forecast(client):
    """The path of a forecast from 23 February 2021, four of whose ten outcomes came later."""
    upload(client, "KNOWN", prices(300))
    path = run_forecast(client, series_id="KNOWN", backtest_origins=9, seed=2**63 - 1)
    upload(client, "KNOWN", prices(304))
    return path


@pytest.fixture(scope="module")
def empty(make_settings):
    """A client of a service in which no test stores anything."""
    with make_settings() as settings, serve(create_app(settings)) as client:
        yield client
