"""Find wind stations."""

from typing import Annotated

from fastapi import Query

from app.http.dependencies import AppSettings, Database
from app.http.problems import Problem
from app.http.routing import Router
from app.providers.base import ProviderError
from app.providers.registry import allowed
from app.providers.stations import FoundStation, search
from app.providers.uscrn import Uscrn

router = Router(tags=["stations"])


@router.get("/stations")
def find_stations(
    settings: AppSettings,
    engine: Database,
    q: Annotated[str, Query(max_length=200, description="A town, state code, site or id.")] = "",
    latitude: Annotated[float | None, Query(ge=-90, le=90)] = None,
    longitude: Annotated[float | None, Query(ge=-180, le=180)] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 1000,
) -> list[FoundStation]:
    """NOAA's USCRN stations that measure wind. With a point, the nearest come first."""
    if (latitude is None) != (longitude is None):
        raise Problem(422, "Send both latitude and longitude, or neither.")
    try:
        stations = Uscrn(engine, settings).stations(refresh=Uscrn in allowed(settings))
    except ProviderError as error:
        raise Problem(503, f"The list of stations could not be fetched. {error}") from None
    if not stations:
        raise Problem(404, "No list of stations is stored. Add uscrn to VOLT_PROVIDERS to get it.")
    point = None if latitude is None or longitude is None else (latitude, longitude)
    return search(stations, q, point)[:limit]
