"""Call yfinance so that its failures show, and so that none of them is remembered."""

from functools import cache
from typing import Any
from urllib.parse import urlsplit

import pandas as pd
import yfinance
from curl_cffi import requests
from yfinance.cache import get_cookie_cache
from yfinance.data import YfData
from yfinance.exceptions import YFException, YFTickerMissingError

from app.providers import http
from app.providers.base import Provider

# What yfinance raises on a reply of the wrong shape.
MISREAD = (YFException, ValueError, LookupError, TypeError, AttributeError)


class Session(requests.Session):
    """Keeps the last answer about prices, since yfinance calls most failures a delisting."""

    def __init__(self, mirror: str) -> None:
        super().__init__(impersonate="chrome")
        self.mirror = mirror
        self.chart: requests.Response | None = None

    def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
        parts = urlsplit(url)
        if self.mirror:
            url = self.mirror + parts._replace(scheme="", netloc="").geturl()
            options["allow_redirects"] = False
        response = super().request(method, url, *args, **options)
        if "/finance/chart/" in parts.path:
            self.chart = response
        return response


# One for the life of the process, because Yahoo's cookie lives in it.
_session = cache(Session)


def daily_bars(provider: Provider, symbol: str) -> tuple[pd.Series, dict[str, Any]] | None:
    """The adjusted closes in the market's zone, and its current hours. None if there are none."""
    session = _session(provider.url)
    session.chart = None
    yfinance.config.debug.hide_exceptions = False
    # The cookie file is shared with other programs, and yfinance unpickles its older entries.
    get_cookie_cache().dummy = True
    # This cache also keeps error pages, and would replay them until the worker restarts.
    YfData.cache_get.cache_clear()
    try:
        ticker = yfinance.Ticker(symbol, session=session)
        bars = ticker.history(
            period="max", auto_adjust=False, actions=False, keepna=True, timeout=provider.timeout
        )
        hours = ticker.get_history_metadata().get("currentTradingPeriod", {}).get("regular", {})
        return None if bars.empty else (bars["Adj Close"].astype(float), hours)
    except requests.exceptions.Timeout:
        raise http.timed_out(provider) from None
    except (*MISREAD, requests.exceptions.RequestException) as error:
        if (chart := session.chart) is not None:
            if chart.status_code == 404:
                return None
            http.check_status(provider, chart.status_code, chart.headers.get("retry-after"))
        if not isinstance(error, MISREAD):
            raise http.unreachable(provider, error) from None
        if isinstance(error, YFTickerMissingError) and chart and b'"chart"' in chart.content:
            return None
        raise http.unusable(provider) from None
