"""Setting a series' events from its forecast."""

from playwright.sync_api import expect

from tests.support.api import get, prices, run_forecast, upload
from tests.support.browser import fan, press, region


def test_events_are_set_and_then_marked(open_page, client):
    upload(client, "FIRM", prices())
    page = open_page(client, f"/#{run_forecast(client, series_id='FIRM', horizon=30)}")
    press(page, "Set events")
    page.get_by_label("Dates or times").fill("2020-12-01\n2021-03-01T16:30-05:00\n")
    press(page, "Save and forecast again")
    expect(region(page, "Forecast")).to_contain_text("(step 5). The history has 1 past event.")
    fan(page)
    expect(page.locator(".legend").first).to_contain_text("Event")
    assert get(client, "/series/FIRM/events") == ["2020-12-01", "2021-03-01T16:30:00-05:00"]
