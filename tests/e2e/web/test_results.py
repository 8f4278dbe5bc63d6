"""What the page shows is what the API holds."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.api import get, prices, result_of, run_forecast, upload
from tests.support.browser import command, download, fan, press, region, run, shown_path
from tests.support.jumps import openings
from tests.support.waiting import until

# How many of a chart's pixels have exactly this colour.
PAINTED = """([canvas, ...colour]) => {
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const matches = (_, i) => i % 4 === 0 && colour.every((part, n) => data[i + n] === part);
    return data.filter(matches).length;
}"""


@pytest.mark.parametrize("zone", ["Pacific/Pago_Pago", "Pacific/Kiritimati"])
def test_hovering_gives_the_written_date_and_the_apis_values(open_page, client, forecast, zone):
    page = open_page(client, f"/#{forecast}", timezone_id=zone)
    expect(page.get_by_text("10 steps from 23 Feb 2021")).to_be_visible()
    area = fan(page).locator(".u-over")
    # The chart has 40 past steps and 10 ahead, so step 1 is at 40 of 49.
    area.hover(position={"x": area.bounding_box()["width"] * 40 / 49, "y": 50})
    first = get(client, f"{forecast}/bands")[0]
    rows = fan(page).locator(".tip")
    expect(rows).to_contain_text("24 Feb 2021")
    decimals = len(re.search(r"Median\d+\.(\d+)", rows.text_content())[1])
    low, high, actual = (
        f"{x:.{decimals}f}" for x in (first["p5"], first["p95"], prices(301).iloc[-1])
    )
    expect(rows).to_contain_text(f"90% band{low} to {high}")
    expect(rows).to_contain_text(f"Actual{actual}")
    annualized = next(r for r in get(client, f"{forecast}/volatility") if r["step"] == 1)[
        "annualized"
    ]
    expect(page.get_by_label("Volatility.")).to_contain_text(f"Median{annualized:.1%}")


def test_trust_has_the_backtest_and_the_live_record(open_page, client, forecast):
    trust = region(open_page(client, f"/#{forecast}"), "Can I trust this?")
    backtest = get(client, f"{forecast}/calibration")
    expect(trust).to_contain_text(
        f"In 9 past forecasts, the 90% band held {backtest['coverage']['90']:.0%}"
    )
    expect(trust).to_contain_text(backtest["summary"])
    expect(trust).to_contain_text(get(client, "/series/KNOWN/calibration")["summary"])
    curve = trust.get_by_label("Calibration curve")
    expect(curve.locator("canvas")).to_be_visible()
    curve.press("PageDown")
    expect(curve).to_contain_text(f"9% quantileBacktest{backtest['curve'][8]['observed']:.1%}")


@pytest.mark.parametrize("horizon", [1, 100])
def test_a_forecast_says_when_its_bands_fail_at_the_open(open_page, client, horizon):
    name = f"GAPS{horizon}"
    upload(client, name, openings(0)[0])
    path = run_forecast(client, series_id=name, model="volt", horizon=horizon, backtest_origins=25)
    rows = {row["condition"]: row for row in get(client, f"{path}/calibration/by_condition")}
    gap = rows["after_break"]
    assert gap["points"] >= 25
    assert gap["warning"] in get(client, path)["warnings"]
    page = open_page(client, f"/#{path}")
    expect(page.locator(".notice").first).to_contain_text("cannot be trusted after a night")
    row = region(page, "Can I trust this?").get_by_role("row", name="After a night")
    expect(row).to_contain_text(re.compile(f"Too few.*{gap['held']} of {gap['points']}"))


def test_a_link_keeps_the_question_and_the_view(open_page, client, forecast):
    paths = pd.DataFrame(get(client, f"{forecast}/paths")).filter(like="path_")
    level = round(paths.iloc[-1].quantile(0.7), 1)
    page = open_page(client, f"/#{forecast}", permissions=["clipboard-read", "clipboard-write"])
    page.get_by_label("Sample paths").check()
    press(page, "All")
    page.get_by_label("Side").select_option("above")
    page.get_by_label("Level", exact=True).fill(str(level))
    press(page, "Calculate")
    answer = (
        f"{(paths.max() >= level).mean():.1%} chance that KNOWN is at or above {level:g} at some"
    )
    expect(page.locator(".answer")).to_contain_text(answer)
    # The button says so only for a moment, which a loaded machine can miss.
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 3600)
    press(page, "Copy link")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()

    other = open_page(client, page.evaluate("navigator.clipboard.readText()"))
    expect(other.locator(".answer")).to_contain_text(answer)
    expect(other.locator(".legend").first).to_contain_text(re.compile("Sample paths.*Level"))
    fan(other).press("Home")
    expect(fan(other)).to_contain_text("1 Jan 2020")


@pytest.mark.parametrize(("side", "words"), [("below", "Under 0.037%"), ("above", "Over 99.963%")])
def test_a_remote_chance_is_not_rounded_to_a_certainty(open_page, client, forecast, side, words):
    path = run_forecast(client, series_id="KNOWN", horizon=1, n_paths=20_000, as_of="2021-02-23")
    page = open_page(client, f"/#{path}?{side}=1")
    expect(page.locator(".answer b")).to_have_text(words)


def test_downloads_and_commands_give_what_is_shown(open_page, client, forecast, tmp_path):
    page = open_page(client, f"/#{forecast}")
    bands = client.get(f"{forecast}/bands?format=csv")
    assert download(page, "Bands (CSV)") == bands.content
    assert download(page, "Sample paths (Parquet)").startswith(b"PAR1")
    assert download(page, "Chart (PNG)").startswith(b"\x89PNG")
    assert run(command(page, "These bands"), tmp_path) == bands.text
    again = json.loads(run(command(page, "Make this forecast again"), tmp_path))
    result = result_of(client, f"/jobs/{again['job_id']}")
    assert get(client, result)["seed"] == 2**63 - 1
    assert client.get(f"{result}/bands?format=csv").text == bands.text


def test_a_name_stays_text_in_the_page_and_in_commands(open_page, client, tmp_path):
    name = """<img src=x> O'Neil & "Co" $(touch made) #1?%"""
    upload(client, name, prices())
    page = open_page(client, f"/#{run_forecast(client, series_id=name)}")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page.locator(".answer")).to_contain_text(name)
    expect(region(page, "Can I trust this?")).to_contain_text("no live evidence yet")
    page.get_by_label("List the results of").select_option(name)
    expect(region(page, "Forecasts").get_by_role("link")).to_have_count(1)
    expect(page.locator(".page img")).to_have_count(0)
    again = json.loads(run(command(page, "Make this forecast again"), tmp_path))
    assert get(client, f"/forecasts/{again['forecast_id']}")["series_id"] == name
    assert list(tmp_path.iterdir()) == []


def test_a_joint_forecast_has_correlations_and_a_weighted_portfolio(open_page, client):
    closes = {"LEFT": prices(), "RIGHT:B": np.sqrt(prices() * prices(seed=1))}
    for name, series in closes.items():
        upload(client, name, series)
    path = run_forecast(client, series_ids=list(closes))
    page = open_page(client, f"/#{path}")
    pair = get(client, f"{path}/correlations")[1]
    expect(region(page, "Correlations").get_by_role("cell").nth(1)).to_have_text(
        f"{pair['returns']:.2f}"
    )
    page.get_by_label("LEFT (%)").fill("150")
    page.get_by_label("RIGHT:B (%)").fill("-50")
    press(page, "Apply weights")
    page.reload()

    def worth(left, right):
        return 150 * left / closes["LEFT"].iloc[-1] - 50 * right / closes["RIGHT:B"].iloc[-1]

    ends = [
        pd.DataFrame(get(client, f"{path}/paths", series_id=name)).filter(like="path_").iloc[-1]
        for name in closes
    ]
    fan(page).press("ArrowLeft")
    expect(fan(page)).to_contain_text(f"History{worth(*(s.iloc[-2] for s in closes.values())):.2f}")
    fan(page).press("End")
    expect(fan(page)).to_contain_text(f"Median{worth(*ends).median():.2f}")
    press(page, "RIGHT:B")
    expect(page.get_by_label("Forecast of RIGHT:B")).to_be_visible()
    own = client.get(f"{path}/bands", params={"series_id": "RIGHT:B", "format": "csv"})
    assert download(page, "Bands (CSV)") == own.content


def test_a_joint_forecast_is_made_again_with_its_coordinates(open_page, client, tmp_path):
    places = {f"MAST-{n}": [51 + n / 10, 3.7] for n in range(5)}
    for seed, name in enumerate(places):
        upload(client, name, prices(100, seed), "generic")
    path = run_forecast(client, series_ids=list(places), coordinates=places)
    unplaced = run_forecast(client, series_ids=list(places))
    assert get(client, f"{unplaced}/paths") != get(client, f"{path}/paths")
    page = open_page(client, f"/#{path}")
    again = json.loads(run(command(page, "Make this forecast again"), tmp_path))
    result = result_of(client, f"/jobs/{again['job_id']}")
    assert get(client, f"{result}/correlations") == get(client, f"{path}/correlations")
    assert get(client, f"{result}/paths") == get(client, f"{path}/paths")


def test_models_are_compared_from_a_forecast(open_page, client, forecast, tmp_path):
    page = open_page(client, f"/#{forecast}")
    press(page, "Compare models")
    page.get_by_role("checkbox", name="magpie").uncheck()
    page.get_by_label("Past dates").fill("3")
    press(page, "Compare")
    rows = region(page, "Scores").locator("tbody tr")
    expect(rows).to_have_count(3)
    scores = sorted(get(client, shown_path(page))["scores"], key=lambda row: row["crps"])
    expect(rows).to_contain_text([f"{row['model']}{row['crps']:#.4g}" for row in scores])
    expect(page.locator("canvas")).to_have_count(2)
    again = json.loads(run(command(page, "Run this comparison again"), tmp_path))
    result = result_of(client, f"/jobs/{again['job_id']}")
    assert get(client, f"{result}/scores") == get(client, f"{shown_path(page)}/scores")


def test_an_odd_forecast_of_a_deleted_series_is_still_drawn(open_page, client):
    upload(client, "GONE", prices() - 200, "generic")
    path = run_forecast(client, series_id="GONE", horizon=1, quantiles=[0.3], model="climatology")
    client.delete("/series/GONE").raise_for_status()
    page = open_page(client, f"/#{path}", refusals=[404])
    fan(page).press("End")
    expect(fan(page)).to_contain_text(f"30% quantile{get(client, f'{path}/bands')[0]['p30']:.2f}")
    expect(region(page, "Can I trust this?")).to_contain_text("This series was deleted")


def test_bands_outlive_their_paths(open_page, client, forecast):
    page = open_page(client, "/#/nowhere")
    expired = get(client, forecast) | {"has_paths": False}
    page.route(f"**{forecast}", lambda route: route.fulfill(json=expired))
    page.goto(f"/#{forecast}?paths=1")
    fan(page)
    expect(region(page, "The chance of crossing a level")).to_contain_text("paths have expired")
    expect(page.get_by_label("Sample paths")).to_have_count(0)


def test_a_result_that_fails_to_load_can_be_tried_again(open_page, client, forecast):
    page = open_page(client, "/#/nowhere", refusals=[502])
    page.route("**/bands", lambda route: route.fulfill(status=502, body="<h1>Bad"), times=1)
    page.goto(f"/#{forecast}")
    expect(page.get_by_role("alert")).to_contain_text("The server answered 502.")
    press(page, "Try again")
    fan(page)


def test_a_phone_needs_no_sideways_scroll_and_charts_follow_dark_mode(open_page, client, forecast):
    page = open_page(client, f"/#{forecast}", viewport={"width": 320, "height": 640})
    canvas = fan(page).locator("canvas").element_handle()
    page.get_by_text("The bands as a table").click()
    expect(page.get_by_role("table", name="Bands").get_by_role("row")).to_have_count(11)
    expect(page.locator("canvas")).to_have_count(4)
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    light_median, dark_median = [canvas, 0x27, 0x57, 0xD6], [canvas, 0x86, 0xA9, 0xFF]
    assert page.evaluate(PAINTED, light_median) > 0 == page.evaluate(PAINTED, dark_median)
    page.emulate_media(color_scheme="dark")
    until(lambda: page.evaluate(PAINTED, dark_median))
