"""The bodies of `PUT /portfolios/{id}`: JSON, a form with a holdings file, or the file alone."""

import codecs
import re
from typing import Any

from fastapi import Request
from fastapi.concurrency import run_in_threadpool

from app.portfolios.schemas import HoldingsForm, PortfolioBody
from app.series.uploads import checked, media_type, receive_form
from volt_core.errors import OptionError
from volt_core.reading.holdings import HoldingsFile
from volt_core.reading.options import ReadOptions

BODIES: dict[str, Any] = {
    "application/json": {
        "schema": PortfolioBody.model_json_schema(),
        "example": {"shares": {"EXAMPLE": 0.6}, "value": 1e6},
    },
    "multipart/form-data": {"schema": HoldingsForm.model_json_schema()},
}

# Unlike a JSON table, whose `shares` would be a number or a list.
_BODY = re.compile(rb'\s*\{.*"(shares|units)"\s*:\s*\{', re.DOTALL)


async def receive_holdings(request: Request) -> tuple[PortfolioBody, list[str]]:
    """The holdings, and any doubts about how their file was read."""
    if media_type(request) == "multipart/form-data":
        form = checked(HoldingsForm.model_validate, (await receive_form(request))[0])
    elif media_type(request) == "application/json" or (await request.body()).startswith(b"{"):
        return checked(PortfolioBody.model_validate_json, await request.body()), []
    else:
        form = HoldingsForm.model_validate({"file": await request.body()})
    return await run_in_threadpool(_read, form)


def _read(form: HoldingsForm) -> tuple[PortfolioBody, list[str]]:
    if _BODY.match(text := form.file.removeprefix(codecs.BOM_UTF8)):
        body = checked(PortfolioBody.model_validate_json, text)
        given = body.model_dump() | {"value": form.value or body.value}
        return checked(PortfolioBody.model_validate, given), []
    options = ReadOptions(**form.model_dump(exclude={"file", "held", "value"}))
    found = HoldingsFile(form.file, options, form.held)
    if found.held == "units" and form.value:
        raise OptionError(
            "The file holds counts, so it takes no value. Leave value out, or set held to shares."
        )
    given = {found.held: found.amounts, "value": form.value}
    return checked(PortfolioBody.model_validate, given), found.report.warnings
