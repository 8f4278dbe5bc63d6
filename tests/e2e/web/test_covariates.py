"""Adding a weather forecast from a series' own forecast."""

from playwright.sync_api import expect

from tests.support.api import run_forecast, upload
from tests.support.browser import fan, press, region
from tests.support.sites import windy_site


def test_a_weather_forecast_is_uploaded_and_then_drawn(open_page, client, tmp_path):
    speeds, weather = windy_site()
    weather.to_csv(file := tmp_path / "weather.csv", index=False)
    upload(client, "mast", speeds, "wind")
    url = run_forecast(client, series_id="mast", horizon=36, backtest_origins=4)
    page = open_page(client, f"/#{url}")
    press(page, "Add a weather forecast")
    page.get_by_role("dialog").get_by_label("File").first.set_input_files(file)
    press(page, "Save and forecast again")
    expect(region(page, "Forecast")).to_contain_text("Given speed for 33 of 36 steps.")
    fan(page)
    expect(page.locator(".legend").first).to_contain_text("Weather forecast")
    expect(region(page, "Can I trust this?")).to_contain_text("over the raw weather forecast")
