import pytest
from playwright.sync_api import expect

from tests.support.api import get, prices, run_forecast, upload
from tests.support.browser import fan, press, region


@pytest.fixture(scope="module")
def names(client):
    for seed in range(13):
        upload(client, f"HELD-{seed}", prices(70, seed))
    return [f"HELD-{seed}" for seed in range(13)]


def test_a_portfolio_is_saved_forecast_and_backtested(open_page, client, names):
    page = open_page(client, "/#/nowhere")
    press(page, "New portfolio")
    page.get_by_label("Name", exact=True).fill("<b> & book")
    page.get_by_label("Holdings", exact=True).fill("HELD-0; 60,5%\nHELD-1; -40%")
    page.get_by_label("Value, for shares").fill("1000000")
    press(page, "Save")
    expect(region(page, "Holdings")).to_contain_text("HELD-060.50%605,000")
    press(page, "Forecast it")
    page.get_by_role("main").get_by_role("link", name="<b> & book").click()
    expect(region(page, "Live record")).to_be_visible()
    fan(page)
    page.get_by_label("Confidence (%)").fill("97.5")
    page.get_by_label("Steps on").fill("1")
    press(page, "Find the risk")
    page.reload()
    latest = "/portfolios/<b> & book/latest"
    for row in (
        *get(client, f"{latest}/value-at-risk", level=0.975, step=1),
        *get(client, f"{latest}/contributions", level=0.975, step=1),
    ):
        expect(region(page, "Value at risk")).to_contain_text(f"{row['expected_shortfall']:,.0f}")
    press(page, "Backtest it")
    drawn = region(page, "Profit and loss against VaR")
    expect(drawn.locator("canvas")).to_be_visible()
    expect(drawn.get_by_role("row")).to_have_count(9)


def test_refresh_renews_the_overviews_portfolios(open_page, client, names):
    page = open_page(client)
    expect(region(page, "Series")).to_be_visible()
    client.put("/portfolios/late", json={"units": {names[0]: 1}}).raise_for_status()
    press(page, "Refresh")
    expect(region(page, "Value at risk").get_by_role("link", name="late")).to_be_visible()
    client.delete("/portfolios/late").raise_for_status()


def test_many_weights_are_shown_and_a_missing_figure_is_explained(open_page, client, names):
    path = run_forecast(client, series_ids=names)
    page = open_page(client, f"/#{path}?weights={'10_' * 12}-30&level=99")
    expect(page.get_by_label("HELD-12 (%)")).to_have_value("-30")
    expect(page.get_by_label("Portfolio weights")).to_contain_text("120% long and 30% short")
    expect(region(page, "Value at risk")).to_contain_text("200 paths cannot resolve")


def test_one_stock_has_a_var_and_its_tests(open_page, client, forecast):
    page = open_page(client, f"/#{forecast}")
    (row,) = get(client, f"{forecast}/value-at-risk", level=0.95, step=10)
    expect(region(page, "Value at risk")).to_contain_text(f"{row['value_at_risk']:.2f}")
    expect(region(page, "Can I trust this?")).to_contain_text("1 step, 99% loss")
