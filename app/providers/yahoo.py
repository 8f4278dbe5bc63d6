"""Yahoo Finance, through yfinance: stocks, funds, indices, currencies and futures."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import pandas as pd

from app.providers.prices import SETTLING, PriceProvider, dash_share_class
from volt_core.data.kinds import Kind
from volt_core.reading.bars import FIELDS

# yfinance puts the symbol into a URL as it is.
SYMBOL = re.compile(r"\^?[A-Za-z0-9][A-Za-z0-9&]{0,19}([.-][A-Za-z0-9]{1,10}){0,3}(=[XFxf])?")
# It would swap one of these for the first hit of a search.
ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")
# A close that was reset is within a basis point or two of its open.
_RESET = 2e-4
_RECENT_DAYS = 250


class Yahoo(PriceProvider):
    name = "yahoo"
    title = "Yahoo Finance"
    default_url = ""  # yfinance knows its several hosts.
    has_earnings = True

    @classmethod
    def identify(cls, name: str) -> tuple[str, Kind] | None:
        ticker = name.upper()
        if not SYMBOL.fullmatch(name) or ISIN.fullmatch(ticker):
            return None
        return ticker, "fx" if ticker.endswith("=X") else "stock"

    def bars(self, ticker: str, now: datetime) -> tuple[pd.DataFrame, pd.Timestamp]:
        # yfinance is slow to import, and only a worker that fetches needs it.
        from app.providers.yahoo_client import daily_bars

        found = daily_bars(self, dash_share_class(ticker))
        if found is None:
            raise self.unknown(ticker)
        quotes, about = found
        self.currency = about["currency"]
        if ticker.endswith("=X"):
            # Its range need not hold a close that comes from the next bar.
            bars = _currency_closes(quotes).to_frame("close").reindex(columns=[*FIELDS, "close"])
        else:
            scale = quotes["Adj Close"] / quotes["Close"]
            bars = pd.DataFrame({name: quotes[name.title()] * scale for name in FIELDS})
            bars["close"] = quotes["Adj Close"]
        local = pd.Timestamp(now).tz_convert(bars.index.tz)
        return bars.set_axis(bars.index.tz_localize(None).normalize()), _bell(about["hours"], local)

    def earnings(self, ticker: str) -> list[datetime]:
        from app.providers.yahoo_client import earnings_dates

        if ticker.startswith("^") or "=" in ticker:
            return []
        return earnings_dates(self, dash_share_class(ticker))


def _currency_closes(quotes: pd.DataFrame) -> pd.Series:
    """Yahoo resets a past day's close to its open, so the true close is the next day's open."""
    closes = quotes["Adj Close"]
    opens = quotes["Open"] * (closes / quotes["Close"]).fillna(1)
    following = opens.shift(-1)
    own, onward = ((closes / other - 1).abs() for other in (opens, following))
    if not own.tail(_RECENT_DAYS).median() < onward.tail(_RECENT_DAYS).median() / 2:
        return closes
    # The latest bar keeps its true close until it is reset.
    return following.fillna(closes.where(own > _RESET))


def _bell(hours: Mapping[str, Any], now: pd.Timestamp) -> pd.Timestamp:
    """Yahoo gives the hours of one session. Unless they show otherwise, today's is still open."""
    if hours and hours["start"].date() == hours["end"].date() == now.date():
        return hours["end"]
    if hours and hours["start"].date() > now.date():
        return max(now - SETTLING, now.normalize())
    return now.replace(hour=23, minute=59, second=59)
