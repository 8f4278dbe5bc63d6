"""Behind a proxy's prefix and an API key, and what the server sends with the files."""

import pytest
from playwright.sync_api import expect

from app.api import create_app
from tests.support.api import problem, serve
from tests.support.browser import PREFIX, Gate, command, download, fan, press, run


# For the module, so that it outlives each page, whose last requests would otherwise be refused.
@pytest.fixture(scope="module")
def gated(settings):
    gate = Gate(create_app(settings))
    with serve(gate) as client:
        gate.strays.clear()
        yield gate, client
    assert gate.strays == []


def enter_key(page, key):
    page.get_by_label("Key", exact=True).fill(key)
    press(page, "Save")


def test_a_key_is_asked_for_kept_and_never_shown(open_page, gated, client, forecast, tmp_path):
    page = open_page(gated[1], f"{PREFIX}/#{forecast}", refusals=[401])
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    enter_key(page, "mistaken")
    expect(page.get_by_role("alert")).to_contain_text("did not accept that key")
    enter_key(page, "reader")
    fan(page)
    page.reload()
    bands = client.get(f"{forecast}/bands?format=csv")
    assert download(page, "Bands (CSV)") == bands.content
    assert run(command(page, "These bands"), tmp_path, VOLT_API_KEY="reader") == bands.text
    assert "reader" not in " ".join([page.content(), page.url, *urls])


def test_a_declined_key_a_read_only_key_and_a_rate_limit(open_page, gated, forecast):
    gate, client = gated
    page = open_page(client, f"{PREFIX}/#{forecast}", refusals=[401, 403, 429])
    press(page, "Cancel")
    expect(page.get_by_text("The list could not be loaded.")).to_have_count(2)
    expect(page.get_by_role("dialog")).to_have_count(0)
    press(page, "Enter an API key")
    enter_key(page, "reader")
    fan(page)
    page.get_by_label("Ticker, station or series").fill("KNOWN")
    page.get_by_label("Steps ahead").fill("2")
    press(page, "Forecast")
    expect(page.get_by_role("alert")).to_contain_text("enter a key that is not read-only")
    press(page, "Enter an API key")
    enter_key(page, "writer")
    gate.limited = 1
    press(page, "Forecast")
    expect(page.get_by_text("2 steps from")).to_be_visible()
    assert gate.limited == 0


def test_the_reference_works_offline_with_the_pages_key(open_page, gated, forecast):
    page = open_page(gated[1], f"{PREFIX}/#{forecast}", refusals=[401])
    enter_key(page, "reader")
    page.get_by_role("link", name="API reference").click()
    operation = page.locator("#operations-series-list_series")
    operation.get_by_text("List Series").click()
    press(operation, "Try it out")
    press(operation, "Execute")
    expect(operation.locator(".live-responses-table")).to_contain_text('"KNOWN"')
    expect(operation.locator(".curl-command")).to_contain_text(f"{PREFIX}/series")
    expect(operation.locator(".curl-command")).to_contain_text("Bearer $VOLT_API_KEY")
    assert "reader" not in operation.inner_text()


@pytest.mark.parametrize("path", ["/", "/docs", "/static/js/main.js"])
def test_files_come_with_a_strict_policy_and_are_revalidated(idle, path):
    response = idle.get(path).raise_for_status()
    policy = response.headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy and "unsafe" not in policy
    assert response.headers["Cache-Control"] == "no-cache"
    assert idle.get(path, headers={"If-None-Match": response.headers["ETag"]}).status_code == 304


@pytest.mark.parametrize(
    "path", ["/static/", "/static/js", "/static/%2e%2e/routes.py", "/static/a%00", "/redoc"]
)
def test_nothing_else_is_served(idle, path):
    assert "no route" in problem(idle.get(path), 404)
