"""The list of past results."""

from playwright.sync_api import expect

from tests.support.api import prices
from tests.support.browser import region
from volt_client import Client


def test_the_clients_uploads_are_listed_by_their_own_names(open_page, idle, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Client(str(idle.base_url), api_key="") as volt:
        forecast = volt.forecast(prices().rename("Close"), 3)
        series_id = forecast.details()["series_id"]
    page = open_page(idle, f"/#/forecasts/{forecast.id}")
    expect(region(page, "Forecasts").locator("[aria-current] b")).to_have_text("Close")
    expect(page.get_by_role("heading", level=1)).to_have_text(series_id)
