"""The page against the service's own keys, and a stranger's page against a service without any."""

import pytest
from playwright.sync_api import expect

from app.api import create_app
from tests.e2e.web.test_access import enter_key
from tests.support.api import get, prices, run_forecast, serve, upload
from tests.support.browser import download, fan, press
from tests.support.keys import make_key
from tests.support.proxy import serve_with_worker

POST_A_FILE = """async ([url, csv]) => {
  const body = new FormData();
  body.append("kind", "stock");
  body.append("file", new Blob([csv]), "prices.csv");
  await fetch(url, { method: "POST", body, mode: "no-cors" });
}"""


def test_the_page_reads_with_one_real_key_and_writes_with_another(open_page, make_settings):
    with make_settings() as settings, serve_with_worker(settings) as client:
        upload(client, "KNOWN", prices())
        forecast = run_forecast(client, series_id="KNOWN")
        reader, writer = make_key(settings, read_only=True), make_key(settings)
        client.get("/series", headers={"Authorization": f"Bearer {reader}"}).raise_for_status()
        page = open_page(client, f"/#{forecast}", refusals=[401, 403])
        enter_key(page, reader)
        fan(page)
        assert download(page, "Bands (CSV)").startswith(b"time,step,")
        page.get_by_label("Ticker, station or series").fill("KNOWN")
        page.get_by_label("Steps ahead").fill("2")
        press(page, "Forecast")
        expect(page.get_by_role("alert")).to_contain_text("is read-only")
        press(page, "Enter an API key")
        enter_key(page, writer)
        press(page, "Forecast")
        expect(page.get_by_text("2 steps from")).to_be_visible()
        page.close()


@pytest.mark.parametrize("named", [False, True])
def test_another_sites_page_uploads_only_if_it_is_named(browser, idle, make_settings, named):
    site = str(idle.base_url).rstrip("/")
    with (
        make_settings(cors_origins=site if named else "") as settings,
        serve(create_app(settings)) as client,
        browser.new_context() as context,
    ):
        page = context.new_page()
        page.goto(f"{site}/healthz")
        page.evaluate(POST_A_FILE, [f"{client.base_url}/series", prices(5).to_csv()])
        assert len(get(client, "/series")) == named
