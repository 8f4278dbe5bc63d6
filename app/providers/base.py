"""What a provider is asked, what it answers, and how it fails."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, ClassVar, Literal

import pandas as pd
from pydantic import BaseModel
from sqlalchemy import Engine

from app.series.models import Series
from app.settings import Settings
from volt_core.data.kinds import Kind
from volt_core.data.series import TimeSeries
from volt_core.errors import VoltError

NamedBy = Literal["ticker", "station_id", "series_id"]

# Under an hour, so that an hourly schedule always finds its series stale.
MAX_AGE = timedelta(minutes=50)


class ProviderError(VoltError):
    """A fetch failed. The message is stored and shown, so it quotes neither request nor reply."""


class RateLimited(ProviderError):
    def __init__(self, title: str, wait: timedelta) -> None:
        super().__init__(f"{title} is limiting requests.")
        self.wait = wait


@dataclass(frozen=True)
class Need:
    """The last `count` observations up to `until`, or up to now."""

    series_id: str
    count: int
    until: datetime | None
    now: datetime


@dataclass(frozen=True)
class Fetched:
    # A frame holds bars. Wind is in m/s.
    values: pd.Series | pd.DataFrame
    # Whether the values replace all that is stored, rather than merge into it.
    whole: bool
    # JSON, stored with the series as `fetch_state`, for the provider's own later use.
    state: dict[str, Any]
    latitude: float | None = None
    longitude: float | None = None


class WeatherNeed(BaseModel):
    """The forecasts for a place that were issued from `start` to `end`, each for `days` ahead."""

    place: tuple[float, float]
    start: datetime
    end: datetime
    days: int


class Source(ABC):
    """An outside service. The API calls the class methods, which make no request."""

    name: ClassVar[str]
    title: ClassVar[str]
    default_url: ClassVar[str]
    # Whether `VOLT_PROVIDERS=auto` includes it. If not, the operator has to name it.
    in_auto: ClassVar[bool] = True

    def __init__(
        self, engine: Engine, settings: Settings, check_in: Callable[[], None] = lambda: None
    ) -> None:
        self.engine = engine
        self.url = settings.provider_urls.get(self.name, self.default_url).rstrip("/")
        self.timeout = settings.provider_timeout
        # Called during long work. It raises if the job has been cancelled.
        self.check_in = check_in


class WeatherProvider(Source):
    """A source of covariates for a place."""

    # How many days ahead it reaches.
    most_days: ClassVar[int]

    @abstractmethod
    def fetch(self, need: WeatherNeed, kind: Kind, now: datetime) -> pd.DataFrame:
        """Rows of covariates, each `issued` no earlier than it was out, or a `ProviderError`."""


class Provider(Source):
    """A source of a series' own observations."""

    named_by: ClassVar[NamedBy]
    # A latest observation that is older than this earns a warning.
    usual_lag: ClassVar[timedelta]
    has_earnings: ClassVar[bool] = False

    @classmethod
    def is_set_up(cls) -> bool:
        """Whether `VOLT_PROVIDERS=auto` should try it for a new series."""
        return True

    @classmethod
    @abstractmethod
    def identify(cls, name: str) -> tuple[str, Kind] | None:
        """The id and kind that a name stands for here. An id is safe as part of a URL's path."""

    @classmethod
    @abstractmethod
    def is_stale(cls, series: Series, need: Need) -> bool:
        """Whether a series that came from here must be fetched again to meet the need."""

    @abstractmethod
    def fetch(self, need: Need, stored: Series | None) -> Fetched:
        """At least one observation, or a `ProviderError`."""

    @classmethod
    def doubts(cls, series: Series, need: Need, history: TimeSeries) -> list[str]:
        """Warnings about the `history` that is fitted, which no user has looked at."""
        return []

    def earnings(self, ticker: str) -> list[datetime]:
        """If it `has_earnings`: past and coming announcements, or a `ProviderError`."""
        return []
