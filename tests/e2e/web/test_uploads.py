"""What the upload dialog says before anything is stored."""

from playwright.sync_api import expect

from tests.e2e.web.test_requests import DROP
from tests.support.api import prices, run_forecast, upload
from tests.support.providers import StandIn, wind

CSV = prices(60).rename_axis("Date").to_frame("Close").to_csv()


def test_the_preview_says_what_becomes_of_a_stored_series(open_page, client):
    upload(client, "rates", prices(), "fx")
    run_forecast(client, ticker="ACME")
    page = open_page(client)
    expect(page.locator("#stored-series option[value=rates]")).to_be_attached()
    page.evaluate(DROP, ["rates.csv", CSV])
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("Already stored: rates. This file will be stored apart.")
    dialog.get_by_label("Name", exact=True).fill("rates")
    expect(dialog).to_contain_text("will replace those at the same times")
    expect(dialog.get_by_label("Kind")).to_have_value("fx")
    dialog.get_by_label("Name", exact=True).fill("ACME")
    expect(dialog).to_contain_text("Already stored: ACME. This file will replace all of the")


def test_a_stations_file_is_wind_under_any_name(open_page, idle):
    stand_in = StandIn()
    stand_in.put_wind("03047", wind("2024-03-01", 50) + 1)
    page = open_page(idle, refusals=[422])
    page.evaluate(DROP, ["download.txt", *stand_in.files.values()])
    expect(page.get_by_role("dialog")).to_contain_text("Read 50 rows")
    expect(page.get_by_label("Kind")).to_have_value("wind")
