"""Setting a series' unit and zone on the page, and reading its forecast in others."""

import pandas as pd
from playwright.sync_api import expect

from tests.support.api import get, prices, run_forecast, upload
from tests.support.browser import press


def test_a_forecast_is_shown_in_the_unit_and_zone_chosen(open_page, client):
    hours = pd.date_range("2024-07-01", periods=48, freq="h", tz="UTC")
    upload(client, "MAST", (prices(48) / prices(48).iloc[-1] * 10).set_axis(hours), "wind")
    page = open_page(client, f"/#{run_forecast(client, series_id='MAST', model='random_walk')}")
    press(page, "Series settings")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Unit").fill("m/s")
    dialog.get_by_label("Time zone").fill("Europe/Paris")
    press(page, "Save")
    expect(dialog).to_have_count(0)
    page.get_by_label("Unit", exact=True).select_option("km/h")
    page.get_by_role("combobox", name="Time zone").select_option("Europe/Paris")
    last = page.locator(".tiles").first
    expect(last).to_contain_text("36.00")
    expect(last).to_contain_text("3 Jul 2024 01:00 UTC+02:00")
    assert get(client, "/series/MAST")["timezone"] == "Europe/Paris"
