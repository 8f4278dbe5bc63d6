"""What a name in a request stands for, decided without any outside request."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from app.db.times import format_time, stored_time, to_stored
from app.http.problems import Problem
from app.providers.base import NamedBy, Need, Provider
from app.providers.registry import BY_NAME, allowed
from app.series.models import Series
from app.series.store import find_series, stored_series
from app.settings import Settings
from volt_core.data.kinds import Kind
from volt_core.data.series import TimeSeries

EXAMPLES = {
    "ticker": "AAPL, SAP.DE, ^GSPC or EURUSD=X",
    "station_id": "03047, or EHAM for an airport",
}


@dataclass(frozen=True)
class Resolved:
    series_id: str
    kind: Kind
    # None if it has yet to be fetched. Otherwise it cannot be deleted during this transaction.
    series: Series | None


def resolve(session: Session, settings: Settings, named_by: NamedBy, name: str) -> Resolved:
    """The stored series of that id, or else what a provider would make of the name."""
    providers = [provider for provider in allowed(settings) if provider.named_by == named_by]
    if not providers:
        series = find_series(session, name, keep=True)
        return Resolved(series.id, series.kind, series)
    if stored := stored_series(session, name, keep=True):
        return Resolved(stored.id, stored.kind, stored)
    identity = next(filter(None, (provider.identify(name) for provider in providers)), None)
    if identity is None:
        raise Problem(
            404,
            f"There is no stored series {name!r}, and no provider in use takes such a {named_by}. "
            f"Write it like {EXAMPLES[named_by]}, or upload it with POST /series.",
        )
    series_id, kind = identity
    stored = stored_series(session, series_id, keep=True)
    return Resolved(series_id, stored.kind if stored else kind, stored)


def refresher(settings: Settings, series: Series, need: Need) -> type[Provider] | None:
    """The provider that the series came from, if it is allowed and has to be asked again."""
    provider = BY_NAME.get(series.source)
    if provider is not None and provider in allowed(settings) and provider.is_stale(series, need):
        return provider
    return None


def feed_warnings(settings: Settings, series: Series, need: Need, fitted: TimeSeries) -> list[str]:
    """For a fetched series, since its user has not seen the data or where it ends."""
    provider = BY_NAME.get(series.source)
    if provider is None:
        return []
    return _age_warnings(settings, provider, series, need, fitted) + provider.doubts(
        series, need, fitted
    )


def _age_warnings(
    settings: Settings, provider: type[Provider], series: Series, need: Need, fitted: TimeSeries
) -> list[str]:
    assert fitted.times is not None
    (origin,) = to_stored(fitted.times[-1:])
    last = format_time(origin, series.dated)
    if provider not in allowed(settings) and provider.is_stale(series, need):
        return [
            f"{series.id!r} was not refreshed, because VOLT_PROVIDERS leaves out "
            f"{provider.name}. The forecast starts from {last}."
        ]
    wanted = min(need.now, stored_time(need.until, series.dated)) if need.until else need.now
    if wanted - origin > provider.usual_lag:
        return [
            f"The data from {provider.title} ends at {last}, so the forecast starts from there "
            f"and not from {format_time(wanted.replace(microsecond=0), series.dated)}."
        ]
    return []
