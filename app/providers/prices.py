"""What the providers of daily prices share."""

import re
from abc import abstractmethod
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from app.db.times import stored_time, to_stored
from app.providers.base import MAX_AGE, Fetched, Need, Provider, ProviderError
from app.series.models import Series
from volt_core.data.faults import screen
from volt_core.data.series import TimeSeries
from volt_core.reading.splits import split_warnings

# Closing auctions and delayed feeds go on changing a bar for a while after the bell.
SETTLING = timedelta(minutes=20)


def dash_share_class(ticker: str) -> str:
    """BRK.B is BRK-B to providers. Other suffixes, such as .L and .F, name exchanges."""
    return re.sub(r"\.([ABC])$", r"-\1", ticker)


class PriceProvider(Provider):
    """Each split or dividend changes every earlier adjusted close, so all are fetched each time."""

    named_by = "ticker"
    usual_lag = timedelta(days=7)
    # How long after the bell a day's bar is out, and how long until it stops changing.
    published_after = final_after = SETTLING
    # Of the bars last fetched, if the provider says.
    currency: str | None = None

    @abstractmethod
    def bars(self, ticker: str, now: datetime) -> tuple[pd.DataFrame, pd.Timestamp]:
        """Adjusted open, high, low and close by local date, and when today's trading ends."""

    @classmethod
    def is_stale(cls, series: Series, need: Need) -> bool:
        state = series.fetch_state
        if _holds_opens(series):
            return True
        covered = need.until is not None and stored_time(need.until, True) <= series.last_time
        if covered and f"{need.until:%Y-%m-%d}" != state.get("provisional"):
            return False
        return need.now >= datetime.fromisoformat(state["stale_at"])

    @classmethod
    def doubts(cls, series: Series, need: Need, history: TimeSeries) -> list[str]:
        times, ahead = history.times, history.ahead(1)
        assert times is not None and ahead is not None
        last, first = f"{times[-1]:%Y-%m-%d}", f"{ahead[0]:%Y-%m-%d}"
        found = split_warnings(screen(history).sound.to_pandas())
        if last == series.fetch_state.get("provisional"):
            found.append(f"{cls.title} may still correct its close of {last}, later that evening.")
        wanted = f"{need.until or need.now:%Y-%m-%d}"
        # Data that ended long ago has a warning of its own.
        recent = f"{(need.until or need.now) - cls.usual_lag:%Y-%m-%d}" < last
        closed = first <= min(wanted, series.fetch_state.get("closed", ""))
        if recent and closed and last == f"{series.last_time:%Y-%m-%d}":
            found.append(
                f"{cls.title} has no close for {first} yet, so the forecast starts from {last} "
                "and its first step is a day that has already closed. Ask again later."
            )
        return found

    def fetch(self, need: Need, stored: Series | None) -> Fetched:
        bars, bell = self.bars(need.series_id, need.now)
        today = bell.tz_localize(None).normalize()
        published, final = bell + self.published_after, bell + self.final_after
        changes = [time for time in (bell, published, final) if time > need.now]
        state = {
            "stale_at": min([need.now + MAX_AGE, *changes]).isoformat(),
            "closed": f"{today - timedelta(days=int(need.now < bell)):%Y-%m-%d}",
            "provisional": f"{today:%Y-%m-%d}" if published <= need.now < final else None,
            "currency": self.currency,
        }
        bars = bars[bars.index < today] if need.now < published else bars[bars.index <= today]
        bars = bars.where(np.isfinite(bars) & (bars > 0))
        bars = bars.where(bars["close"].notna(), axis=0).groupby(level=0).last()
        closes = bars["close"]
        if closes.count() == 0:
            raise self.unknown(need.series_id)
        closes = closes.loc[closes.first_valid_index() : closes.last_valid_index()]
        if stored is not None:
            self._check_not_shorter(closes, stored)
        return Fetched(bars.loc[closes.index], whole=True, state=state)

    def _check_not_shorter(self, closes: pd.Series, stored: Series) -> None:
        if 2 * closes.count() < stored.observations - stored.missing:
            raise ProviderError(
                f"{self.title} sent less history than it did before. If that is right, "
                "delete the series and ask again."
            )
        # A day's open is known before its close, so closes may end a session sooner.
        slack = timedelta(days=4 if _holds_opens(stored) else 0)
        if to_stored(closes.index[-1:])[0] + slack < stored.last_time:
            raise ProviderError(
                f"{self.title} sent less history than it did before: it has no close for "
                f"{stored.last_time:%Y-%m-%d} just now. That usually passes within hours."
            )

    def unknown(self, ticker: str) -> ProviderError:
        return ProviderError(
            f"{self.title} has no prices for {ticker!r}. Check the symbol, which may be delisted."
        )


def _holds_opens(series: Series) -> bool:
    """Before a fetch noted what had `closed`, Yahoo's currencies were stored a day late."""
    return series.kind == "fx" and "closed" not in series.fetch_state
