from playwright.sync_api import expect

from tests.support.api import prices, run_forecast, upload


def test_a_breach_is_listed_filtered_and_leads_to_its_forecast(open_page, client):
    name, series = "<b>JUMP", prices(302)
    upload(client, name, series[:300])
    run_forecast(client, series_id=name, model="random_walk")
    upload(client, name, series[300:] * [1.2, 0.8])
    page = open_page(client, "/#/breaches")
    page.get_by_label("Series id").fill(name)
    page.keyboard.press("Tab")
    rows = page.get_by_role("table", name="Breaches").locator("tbody tr")
    expect(rows).to_contain_text(["below", "above"])
    page.get_by_label("To", exact=True).fill("2021-02-24")
    expect(rows).to_contain_text([f"{name}24 Feb 2021"])
    expect(rows).to_have_count(1)
    page.get_by_role("link", name="random_walk, step 1").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(name)
