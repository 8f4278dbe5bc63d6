"""From a ticker, a station or a file to a result."""

from playwright.sync_api import expect

from tests.support.api import get, prices, upload
from tests.support.browser import fan, press, region, shown_path

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def ask(page, names, **options):
    page.get_by_label("Ticker, station or series").fill(names)
    if options:
        page.get_by_text("Options", exact=True).click()
    for label, value in options.items():
        page.get_by_label(label.replace("_", " "), exact=True).fill(value)
    press(page, "Forecast")


def test_an_empty_server_invites_a_forecast_and_explains_refusals(open_page, empty):
    page = open_page(empty, refusals=[404])
    expect(page.get_by_role("heading", name="Make your first forecast")).to_be_visible()
    ask(page, "NOPE")
    expect(page.get_by_role("alert")).to_contain_text("no stored series 'NOPE'")
    press(page, "Find a station")
    expect(page.get_by_role("dialog")).to_contain_text("Add uscrn to VOLT_PROVIDERS")
    page.keyboard.press("Escape")
    page.goto("/#/forecasts/00000000-0000-0000-0000-000000000000")
    expect(page.get_by_role("heading", name="Nothing at this link")).to_be_visible()


def test_a_waiting_job_survives_a_reload_and_can_be_cancelled(open_page, idle):
    upload(idle, "WAITS", prices())
    page = open_page(idle)
    ask(page, "WAITS")
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    page.reload()
    press(page, "Cancel the forecast")
    expect(page.get_by_role("alert")).to_have_text("The forecast was cancelled.")
    assert get(idle, shown_path(page))["status"] == "cancelled"
    press(page, "Run it again")
    expect(page.get_by_role("progressbar")).to_be_visible()
    assert get(idle, shown_path(page))["status"] == "queued"


def test_a_request_whose_answer_was_lost_makes_one_job(open_page, idle):
    upload(idle, "ONCE", prices())
    page = open_page(idle, refusals=["ERR_FAILED"])
    expect(page.locator("#stored-series option[value=ONCE]")).to_be_attached()
    # The list of stored series arrives between the two attempts.
    held = []
    page.route("**/series?*", lambda route: held.append(route))
    with page.expect_request("**/series?*"):
        page.reload()

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.route("**/forecasts", lose_the_answer, times=1)
    ask(page, "ONCE")
    expect(page.get_by_role("alert")).to_contain_text("Volt did not answer")
    held.pop().continue_()
    page.unroute("**/series?*")
    expect(page.locator("#stored-series option[value=ONCE]")).to_be_attached()
    press(page, "Forecast")
    expect(page.get_by_role("progressbar")).to_be_visible()
    assert len(get(idle, "/forecasts", series_id="ONCE")) == 1
    with page.expect_response("**/forecasts"):
        press(page, "Forecast")
    assert len(get(idle, "/forecasts", series_id="ONCE")) == 2


def test_a_ticker_is_forecast_by_keyboard_alone(open_page, client):
    page = open_page(client)
    page.get_by_label("Ticker, station or series").focus()
    page.keyboard.type("acme")
    page.keyboard.press("Tab")
    page.keyboard.type("5")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="ACME")).to_be_visible()
    expect(page.get_by_text("5 steps from 23 Feb 2021")).to_be_visible()
    expect(page.get_by_role("main")).to_be_focused()
    fan(page).press("End")
    median = get(client, f"{shown_path(page)}/bands")[-1]["p50"]
    expect(page.locator("#announcer")).to_contain_text(f"2 Mar 2021. Median {median:.3f}.")
    expect(region(page, "Forecasts").locator("[aria-current]")).to_contain_text("ACME")


def test_a_failed_job_says_why(open_page, client):
    page = open_page(client)
    ask(page, "NOPE")
    expect(page.get_by_role("alert")).to_contain_text("The forecast failed")
    expect(page.get_by_role("alert")).to_contain_text(get(client, shown_path(page))["error"])


def test_a_station_is_found_by_town_and_shown_in_utc(open_page, client):
    page = open_page(client, timezone_id="Asia/Kolkata")
    press(page, "Find a station")
    page.get_by_label("Town, state or site").fill("sand")
    expect(page.get_by_role("dialog").get_by_role("listitem")).to_have_count(1)
    page.get_by_role("button", name="03047").click()
    name = page.get_by_label("Ticker, station or series").input_value()
    ask(page, name, As_of="2024-03-01T00:00Z", Lookback="300", Backtest_origins="0")
    expect(page.get_by_text("20 steps from 1 Mar 2024 00:00 UTC")).to_be_visible()
    fan(page).press("ArrowRight")
    expect(fan(page)).to_contain_text("1 Mar 2024 00:05 UTC")
    reason = get(client, f"{shown_path(page)}/calibration")["reason"]
    expect(region(page, "Can I trust this?")).to_contain_text(reason)


def test_a_dropped_file_is_previewed_mended_and_forecast(open_page, client):
    table = prices(120).round(2).to_frame("Nord").assign(Süd=prices(120, 1).round(2))
    text = table.rename_axis("Datum").to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")
    page = open_page(client, refusals=[422])
    page.evaluate(DROP, ["kurse.csv", text])
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("alert")).to_contain_text("Set column to one of 'Nord', 'Süd'")
    dialog.get_by_label("column", exact=True).fill("Süd")
    expect(dialog).to_contain_text("Read 120 rows of “Süd”, from 1 Jan 2020 to 16 Jun 2020.")
    expect(dialog).to_contain_text("semicolons")
    assert client.get("/series/kurse").status_code == 404
    dialog.get_by_label("Steps ahead").fill("3")
    press(dialog, "Store and forecast")
    expect(page.get_by_text("3 steps from 16 Jun 2020")).to_be_visible()
    assert [row["value"] for row in get(client, "/series/kurse/observations")] == [*table["Süd"]]


def test_a_chosen_file_of_several_series_is_forecast_jointly(open_page, client):
    table = prices(120).to_frame("North, upper").assign(Süd=prices(120, 1)).rename_axis("Date")
    content = table.to_csv().encode("cp1252")
    page = open_page(client, refusals=[422])
    with page.expect_file_chooser() as chooser:
        press(page, "Upload a file")
    file = {"name": "two.csv", "mimeType": "text/csv", "buffer": content}
    chooser.value.set_files(file)
    page.get_by_label("all_series").check()
    expect(page.get_by_role("dialog")).to_contain_text("Read 2 series.")
    expect(page.get_by_role("dialog").locator(".notice code")).to_have_text("encoding")
    press(page, "Store and forecast")
    expect(page.get_by_text("20 steps from 16 Jun 2020 · joint model auto")).to_be_visible()
    members = get(client, shown_path(page))["members"]
    assert [member["series_id"] for member in members] == ["North, upper", "Süd"]
