"""What the browser tests share."""

import os
import re
import subprocess
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect
from starlette.datastructures import Headers
from starlette.responses import JSONResponse

PATIENCE_MS = 120_000
PREFIX = "/tools/volt"


@contextmanager
def visit(browser, client, path="/", refusals=(), **options):
    """A page that may ask only its own server, and log no error but the statuses in `refusals`."""
    origin = str(client.base_url).rstrip("/")
    requests, errors = [], []
    with browser.new_context(base_url=origin, **options) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", lambda request: requests.append(request.url))
        context.on("console", lambda line: line.type == "error" and errors.append(line.text))
        context.on("weberror", lambda event: errors.append(event.error.stack))
        page = context.new_page()
        page.goto(path)
        yield page
    assert urlsplit(origin).hostname == "127.0.0.1"
    assert [
        url for url in requests if not url.startswith((origin, f"blob:{origin}", "data:"))
    ] == []
    expected = [f"Failed to load resource: .*{refusal}" for refusal in refusals]
    assert [text for text in errors if not any(re.match(each, text) for each in expected)] == []


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def fan(page):
    """The fan chart, once it is drawn."""
    chart = page.get_by_label(re.compile("^Forecast of "))
    expect(chart.locator("canvas")).to_be_visible()
    return chart


def shown_path(page):
    return urlsplit(page.url).fragment.partition("?")[0]


def download(page, label):
    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as started:
        press(page, label)
    return started.value.path().read_bytes()


def command(page, purpose):
    return page.locator(".command", has_text=purpose).locator("code").inner_text()


def run(text, folder, **variables):
    """What a command from the page prints, in a real shell."""
    environment = os.environ | {"no_proxy": "*"} | variables
    options = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
    return subprocess.run(["sh", "-c", text], check=True, timeout=120, **options).stdout


class Gate:
    """A reverse proxy that strips a prefix, and wants the key `reader` or `writer`."""

    def __init__(self, app):
        self.app = app
        self.limited = 0
        self.strays = []

    async def __call__(self, scope, receive, send):
        if scope["type"] == "http":
            if not scope["path"].startswith(f"{PREFIX}/"):
                self.strays.append(scope["path"])
            path = scope["path"].removeprefix(PREFIX)
            if status := self._refusal(scope, path):
                problem = {"status": status, "detail": f"Refused with {status}."}
                headers = {"Retry-After": "1"} if status == 429 else {}
                return await JSONResponse(problem, status, headers)(scope, receive, send)
            headers = [pair for pair in scope["headers"] if pair[0] != b"authorization"]
            scope = scope | {"path": path, "headers": headers}
        return await self.app(scope, receive, send)

    def _refusal(self, scope, path):
        if path in ("/", "/docs", "/openapi.json", "/healthz") or path.startswith("/static/"):
            return None
        key = Headers(scope=scope).get("Authorization")
        if key not in ("Bearer reader", "Bearer writer"):
            return 401
        if key == "Bearer reader" and scope["method"] != "GET":
            return 403
        if self.limited and scope["method"] == "POST":
            self.limited -= 1
            return 429
        return None
