"""What the providers of daily prices share."""

import re
from abc import abstractmethod
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from app.db.times import stored_time, to_stored
from app.providers.base import MAX_AGE, Fetched, Need, Provider, ProviderError
from app.series.models import Series

# Closing auctions and delayed feeds go on changing a bar for a while after the bell.
SETTLING = timedelta(minutes=20)


def dash_share_class(ticker: str) -> str:
    """BRK.B is BRK-B to providers. Other suffixes, such as .L and .F, name exchanges."""
    return re.sub(r"\.([ABC])$", r"-\1", ticker)


class PriceProvider(Provider):
    """Each split or dividend changes every earlier adjusted close, so all are fetched each time."""

    named_by = "ticker"
    usual_lag = timedelta(days=7)

    @abstractmethod
    def bars(self, ticker: str, now: datetime) -> tuple[pd.DataFrame, pd.Timestamp]:
        """Adjusted open, high, low and close by local date, and when today's trading ends."""

    @classmethod
    def is_stale(cls, series: Series, need: Need) -> bool:
        if need.until is not None and stored_time(need.until, dated=True) <= series.last_time:
            return False
        return need.now >= datetime.fromisoformat(series.fetch_state["stale_at"])

    def fetch(self, need: Need, stored: Series | None) -> Fetched:
        bars, bell = self.bars(need.series_id, need.now)
        today, settled = bell.tz_localize(None).normalize(), bell + SETTLING
        stale_at = need.now + MAX_AGE
        if need.now < settled:
            bars, stale_at = bars[bars.index < today], min(stale_at, settled)
        else:
            bars = bars[bars.index <= today]
        bars = bars.where(np.isfinite(bars) & (bars > 0))
        bars = bars.where(bars["close"].notna(), axis=0).groupby(level=0).last()
        closes = bars["close"]
        if closes.count() == 0:
            raise self.unknown(need.series_id)
        closes = closes.loc[closes.first_valid_index() : closes.last_valid_index()]
        if stored is not None and _falls_short(closes, stored):
            raise ProviderError(
                f"{self.title} sent less history than it did before. If that is right, "
                "delete the series and ask again."
            )
        return Fetched(bars.loc[closes.index], whole=True, state={"stale_at": stale_at.isoformat()})

    def unknown(self, ticker: str) -> ProviderError:
        return ProviderError(
            f"{self.title} has no prices for {ticker!r}. Check the symbol, which may be delisted."
        )


def _falls_short(closes: pd.Series, stored: Series) -> bool:
    (last,) = to_stored(closes.index[-1:])
    return last < stored.last_time or 2 * closes.count() < stored.observations - stored.missing
