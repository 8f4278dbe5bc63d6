"""Call yfinance so that its failures show, and so that none of them is remembered."""

from collections.abc import Callable
from datetime import datetime
from functools import cache
from typing import Any, TypeVar
from urllib.parse import urlsplit

import pandas as pd
import yfinance
from curl_cffi import requests
from yfinance.cache import get_cookie_cache
from yfinance.data import YfData
from yfinance.exceptions import YFException, YFTickerMissingError

from app.providers import http
from app.providers.base import Provider, ProviderError

T = TypeVar("T")

QUOTES = ["Open", "High", "Low", "Close", "Adj Close"]
# What yfinance raises on a reply of the wrong shape.
MISREAD = (YFException, ValueError, LookupError, TypeError, AttributeError, ImportError)


class Session(requests.Session):
    """Keeps the last answer with data, since yfinance calls most failures a delisting."""

    def __init__(self, mirror: str) -> None:
        super().__init__(impersonate="chrome")
        self.mirror = mirror
        self.answer: requests.Response | None = None
        self.patience: float | None = None

    def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
        parts = urlsplit(url)
        if self.mirror:
            url = self.mirror + parts._replace(scheme="", netloc="").geturl()
            options["allow_redirects"] = False
        if is_earnings := parts.path.endswith("/calendar/earnings"):
            options["timeout"] = self.patience  # yfinance takes none for this page.
        response = super().request(method, url, *args, **options)
        if is_earnings or "/finance/chart/" in parts.path:
            self.answer = response
        return response


# One for the life of the process, because Yahoo's cookie lives in it.
_session = cache(Session)


def daily_bars(provider: Provider, symbol: str) -> tuple[pd.DataFrame, dict[str, Any]] | None:
    """The quotes in the market's zone, and what Yahoo says of them. None if there are none."""

    def read(ticker: yfinance.Ticker) -> tuple[pd.DataFrame, dict[str, Any]] | None:
        bars = ticker.history(
            period="max", auto_adjust=False, actions=False, keepna=True, timeout=provider.timeout
        )
        metadata = ticker.get_history_metadata()
        about = {
            "hours": metadata.get("currentTradingPeriod", {}).get("regular", {}),
            "currency": metadata.get("currency"),
        }
        return None if bars.empty else (bars[QUOTES].astype(float), about)

    return _ask(provider, symbol, read)


def earnings_dates(provider: Provider, symbol: str) -> list[datetime]:
    """Past and coming announcements, in New York time. Only a firm has any."""

    def read(ticker: yfinance.Ticker) -> list[datetime] | None:
        if ticker.get_history_metadata()["instrumentType"] != "EQUITY":
            return []
        # 100 is the most that Yahoo gives. Any page without a table, even an error, gives None.
        table = ticker.get_earnings_dates(limit=100)
        if table is None:
            raise ValueError("no table")
        return list(table.index.to_pydatetime())

    if (found := _ask(provider, symbol, read)) is None:
        raise ProviderError(f"{provider.title} lists none for this symbol.")
    return found


def _ask(provider: Provider, symbol: str, read: Callable[[yfinance.Ticker], T]) -> T | None:
    """What `read` makes of a ticker, or None if Yahoo does not know it."""
    session = _session(provider.url)
    session.answer, session.patience = None, provider.timeout
    yfinance.config.debug.hide_exceptions = False
    # The cookie file is shared with other programs, and yfinance unpickles its older entries.
    get_cookie_cache().dummy = True
    # This cache also keeps error pages, and would replay them until the worker restarts.
    YfData.cache_get.cache_clear()
    try:
        return read(yfinance.Ticker(symbol, session=session))
    except requests.exceptions.Timeout:
        raise http.timed_out(provider) from None
    except (*MISREAD, requests.exceptions.RequestException) as error:
        if (answer := session.answer) is not None:
            if answer.status_code == 404:
                return None
            http.check_status(provider, answer.status_code, answer.headers.get("retry-after"))
        if not isinstance(error, MISREAD):
            raise http.unreachable(provider, error) from None
        if isinstance(error, YFTickerMissingError) and answer and b'"chart"' in answer.content:
            return None
        raise http.unusable(provider) from None
