"""Tiingo's end-of-day prices of US stocks and funds. It needs a key."""

import json
import os
import re
from datetime import datetime, timedelta

import pandas as pd

from app.providers import http
from app.providers.base import ProviderError, RateLimited
from app.providers.prices import PriceProvider, dash_share_class
from volt_core.data.kinds import Kind
from volt_core.reading.bars import FIELDS

KEY_VARIABLE = "VOLT_TIINGO_API_KEY"
US_TICKER = re.compile(r"[A-Za-z]{1,6}(\.[ABCabc]|-[A-Za-z])?")


def _key() -> str:
    return os.environ.get(KEY_VARIABLE, "").strip()


class Tiingo(PriceProvider):
    name = "tiingo"
    title = "Tiingo"
    default_url = "https://api.tiingo.com"
    # Most closes are out at 17:30 in New York, and exchanges correct them until 20:00.
    published_after, final_after = timedelta(minutes=90), timedelta(hours=4)

    @classmethod
    def is_set_up(cls) -> bool:
        return bool(_key())

    @classmethod
    def identify(cls, name: str) -> tuple[str, Kind] | None:
        return (name.upper(), "stock") if US_TICKER.fullmatch(name) else None

    def bars(self, ticker: str, now: datetime) -> tuple[pd.DataFrame, pd.Timestamp]:
        if not re.fullmatch(r"[!-~]+", _key()):
            raise ProviderError(f"Tiingo needs a key. Set {KEY_VARIABLE} to it for the workers.")
        # Without a start, the answer is the latest day alone.
        path = f"/tiingo/daily/{dash_share_class(ticker)}/prices?startDate=1950-01-01"
        body = http.download(self, path, {"Authorization": f"Token {_key()}"})
        if body is None:
            raise self.unknown(ticker)
        # A spent allowance can also come as a 200, in plain text or JSON.
        if b"You have run over your" in body[:200]:
            raise RateLimited(self.title, http.DEFAULT_WAIT)
        try:
            rows = json.loads(body)
            days = pd.DatetimeIndex([row["date"][:10] for row in rows])
            bars = pd.DataFrame({"close": [row["adjClose"] for row in rows]}, days, dtype=float)
            for name in FIELDS:
                sent = [row.get(f"adj{name.title()}") for row in rows]
                bars[name] = pd.to_numeric(pd.Series(sent), errors="coerce").to_numpy(float)
        except (ValueError, TypeError, KeyError):
            raise http.unusable(self) from None
        return bars, pd.Timestamp(now).tz_convert("America/New_York").replace(
            hour=16, minute=0, second=0, microsecond=0
        )
