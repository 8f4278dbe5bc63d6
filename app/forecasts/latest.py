"""The URLs under /series/{id}/forecasts/latest, which follow a series from forecast to forecast."""

from collections.abc import Callable
from urllib.parse import urlencode

from fastapi import Request, Response
from sqlalchemy.orm import Session

from app.forecasts.models import Member
from app.forecasts.store import find_forecast, latest_member
from app.series.store import find_series

LATEST = "/series/{series_id}/forecasts/latest"
_CARRIED = ("format", "from", "to", "step", "unit", "timezone", "width", "height", "history")


def answer_latest(
    session: Session, request: Request, series_id: str, answer: Callable[[Member], Response]
) -> Response:
    """`answer` for the latest forecast, with its lasting URL in `Content-Location`."""
    member = latest_member(session, find_series(session, series_id))
    response = answer(member)
    query = {"series_id": series_id} if find_forecast(session, member.forecast_id).joint else {}
    asked = request.query_params
    query |= {name: asked[name] for name in _CARRIED if asked.get(name, "json") != "json"}
    resource = request.scope["path"].rpartition("/forecasts/latest/")[2]
    location = f"/forecasts/{member.forecast_id}/{resource}?{urlencode(query)}"
    response.headers["Content-Location"] = location.removesuffix("?")
    return response
