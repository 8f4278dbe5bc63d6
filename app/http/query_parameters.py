"""A query parameter that takes one value, but was sent with several."""

from typing import get_origin

from fastapi import Request
from fastapi.dependencies.utils import get_flat_params

from app.http.problems import Problem


async def refuse_repeats(request: Request) -> None:
    """FastAPI would keep the last, and answer a question other than the one that was meant."""
    query = request.query_params
    if len(query.multi_items()) == len(query):
        return
    for field in get_flat_params(request.scope["route"].dependant):
        takes_many = get_origin(field.field_info.annotation) is list
        if not takes_many and len(set(query.getlist(field.alias))) > 1:
            raise Problem(
                422, f"{field.alias} takes one value here, but has several. Ask for each in turn."
            )
