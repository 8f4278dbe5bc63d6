"""Yahoo Finance, through yfinance: stocks, funds, indices, currencies and futures."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import pandas as pd

from app.providers.prices import SETTLING, PriceProvider, dash_share_class
from volt_core.data.kinds import Kind

# yfinance puts the symbol into a URL as it is.
SYMBOL = re.compile(r"\^?[A-Za-z0-9][A-Za-z0-9&]{0,19}([.-][A-Za-z0-9]{1,10}){0,3}(=[XFxf])?")
# It would swap one of these for the first hit of a search.
ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")


class Yahoo(PriceProvider):
    name = "yahoo"
    title = "Yahoo Finance"
    default_url = ""  # yfinance knows its several hosts.

    @classmethod
    def identify(cls, name: str) -> tuple[str, Kind] | None:
        ticker = name.upper()
        if not SYMBOL.fullmatch(name) or ISIN.fullmatch(ticker):
            return None
        return ticker, "fx" if ticker.endswith("=X") else "stock"

    def closes(self, ticker: str, now: datetime) -> tuple[pd.Series, pd.Timestamp]:
        # yfinance is slow to import, and only a worker that fetches needs it.
        from app.providers.yahoo_client import daily_bars

        found = daily_bars(self, dash_share_class(ticker))
        if found is None:
            raise self.unknown(ticker)
        closes, hours = found
        local = pd.Timestamp(now).tz_convert(closes.index.tz)
        return closes.set_axis(closes.index.tz_localize(None).normalize()), _bell(hours, local)


def _bell(hours: Mapping[str, Any], now: pd.Timestamp) -> pd.Timestamp:
    """Yahoo gives the hours of one session. Unless they show otherwise, today's is still open."""
    if hours and hours["start"].date() == hours["end"].date() == now.date():
        return hours["end"]
    if hours and hours["start"].date() > now.date():
        return max(now - SETTLING, now.normalize())
    return now.replace(hour=23, minute=59, second=59)
