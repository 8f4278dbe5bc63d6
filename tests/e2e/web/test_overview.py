"""The morning of someone who keeps a list: drop the new rows, and see what needs attention."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.e2e.web.test_requests import DROP
from tests.support.api import get, prices, result_of
from tests.support.browser import fan, press, region

QUICK = {"model": "random_walk", "horizon": 5, "n_paths": 200, "backtest_origins": 0}


def rows(page):
    return region(page, "Series").locator("tbody tr:visible")


def forecast_tag(client, tag):
    result_of(client, client.post("/batches", json={"tag": tag, **QUICK}).headers["Location"])


def test_a_day_with_thirty_stocks(open_page, client):
    table = pd.DataFrame({f"STK{n:02}": prices(61, n) for n in range(30)}).rename_axis("Date")
    table.iloc[-1] = table.iloc[-2]
    table.loc[table.index[-1], "STK17"] *= 0.97
    page = open_page(client, refusals=[422])
    page.evaluate(DROP, ["closes.csv", table[:-1].to_csv()])
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("Read 30 series.")
    dialog.get_by_label("Tags").fill("book")
    press(dialog, "Store only")
    page.get_by_label("Show the tag").select_option("book")
    expect(page.get_by_role("button", name="No forecast 30")).to_be_visible()
    forecast_tag(client, "book")
    client.put("/portfolios/pair", json={"shares": {"STK00": 0.6, "STK01": -0.4}, "value": 1e6})

    page.evaluate(DROP, ["today.csv", table[-1:].to_csv()])
    expect(dialog).to_contain_text("This file continues the stored series")
    press(dialog, "Store only")
    expect(region(page, "Value at risk")).to_contain_text("STK00, STK01")
    page.get_by_label("Search by name or tag").fill("stk")
    expect(page.get_by_role("button", name="All 30")).to_be_visible()
    expect(rows(page).first).to_contain_text("STK17Below its band")
    press(page, "Broke its band 1")
    expect(rows(page)).to_have_count(1)
    page.get_by_label("Select all").check()
    press(page, "Tag")
    dialog.get_by_label("Add tags").fill("<b>watch</b>, sell")
    press(dialog, "Save")
    expect(rows(page).first).to_contain_text("<b>watch</b>")
    press(page, "Forecast each")
    expect(page.get_by_text("Forecast 1 of 1 series.")).to_be_visible()
    expect(rows(page).first).not_to_contain_text("Old forecast")
    rows(page).get_by_role("link", name="STK17").click()
    fan(page)


def test_a_day_with_ten_wind_stations_on_a_phone(open_page, client):
    hours = pd.date_range(end=pd.Timestamp.now("UTC").floor("h"), periods=80, freq="h", name="time")
    speeds = np.random.default_rng(0).weibull(2, (10, 80)) * 7
    page = open_page(client, viewport={"width": 375, "height": 800})
    dialog = page.get_by_role("dialog")

    def choose(part, stations):
        texts = [pd.Series(each, hours, name="speed")[part].to_csv() for each in speeds[:stations]]
        with page.expect_file_chooser() as chooser:
            press(page, "Upload a file")
        chooser.value.set_files(
            [
                {"name": f"wind-{n}.csv", "mimeType": "text/csv", "buffer": text.encode()}
                for n, text in enumerate(texts)
            ]
        )
        expect(dialog).to_contain_text(f"Read {stations} series.")

    choose(slice(-8), 10)
    dialog.get_by_label("Tags").fill("coast")
    press(dialog, "Store only")
    expect(dialog).to_have_count(0)
    forecast_tag(client, "coast")
    choose(slice(-8, None), 8)
    dialog.get_by_label("Merge into").check()
    expect(dialog).to_contain_text("will replace those at the same times")
    press(dialog, "Store and forecast")
    expect(page.get_by_text("Forecast 8 of 8 series.")).to_be_visible()
    page.get_by_label("Show the tag").select_option("coast")
    expect(rows(page)).to_have_count(10)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    press(page, "Stale data 2")
    expect(rows(page)).to_have_count(2)
    page.get_by_label("Select all").check()
    press(page, "Delete")
    press(dialog, "Delete 2 series")
    expect(page.get_by_text("No series matches.")).to_be_visible()
    kept = [(each["id"], each["observations"]) for each in get(client, "/series", tag="coast")]
    assert kept == [(f"wind-{n}", 80) for n in range(8)]
