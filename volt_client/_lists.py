"""Many stored series at once: their next rows, their overview and their breaches."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from volt_client._frames import bars_of, columns_of, read_table, table_of
from volt_client._jobs import warn
from volt_client._sources import Kind, SeriesId, Source, as_form, series_path
from volt_client._transport import Transport
from volt_client.errors import ConflictError

NAME_SLOT = "{}"
PAGE = 1000


def is_list(data: Source, id: str) -> bool:
    """Whether `id` is a pattern for the names in a frame or a file."""
    return NAME_SLOT in id and (isinstance(data, str | os.PathLike) or bars_of(data) is None)


def upload_list(
    transport: Transport, data: Source, kind: Kind | None, merge: bool, fields: Mapping[str, Any]
) -> list[SeriesId]:
    """In one request, so that all are stored or none is."""
    form = {name: value for name, value in as_form(fields).items() if value is not None}
    if isinstance(data, pd.Series | pd.DataFrame):
        content, likely = _long_csv(columns_of(data)), "generic"
    else:
        content, likely = Path(data).expanduser().read_bytes(), "stock"

    def post(**more: Any) -> list[dict[str, Any]]:
        sent = form | more | {"all_series": True}
        return transport.json("POST", "/series", data=sent, files={"file": ("f", content)})

    if not (merge and kind):
        taken = [each["id"] for each in post(kind=kind or likely, preview=True) if each["merges"]]
        if taken and not merge:
            raise ConflictError(
                409,
                f"{len(taken)} of these series are already stored, such as {taken[0]!r}. "
                "Pass merge=True to add to them, or use another id, such as other-{}.",
            )
        kind = kind or (transport.json("GET", series_path(taken[0]))["kind"] if taken else "stock")
    receipts = post(kind=kind)
    warn(f"{each['id']}: {text}" for each in receipts for text in each["warnings"])
    return [SeriesId(each["id"]) for each in receipts]


def _long_csv(frame: pd.DataFrame) -> bytes:
    """A row for each value, so that no series' name is taken for a field such as Close."""
    times = [time.isoformat() for time in frame.index]
    # The service would ask for the zone of a lone midnight, unless the heading gives one.
    heading = "time (UTC)" if frame.index.tz is None and frame.index.is_normalized else "time"
    parts = (
        pd.DataFrame({heading: times, "symbol": str(name), "value": column.to_numpy()})
        for name, column in frame.items()
    )
    return pd.concat(parts).to_csv(index=False).encode()


def read_overview(transport: Transport, filters: Mapping[str, Any]) -> pd.DataFrame:
    return _all_pages(transport, "/overview", filters, ["series_id"]).set_index("series_id")


def read_breaches(transport: Transport, filters: Mapping[str, Any]) -> pd.DataFrame:
    table = _all_pages(transport, "/breaches", filters, ["time", "series_id"])[::-1]
    # Among times of day, a date is its midnight in UTC.
    instants = any("T" in time for time in table["time"])
    table = table.assign(time=pd.to_datetime(table["time"], format="ISO8601", utc=instants))
    return table.set_index("time")


def _all_pages(
    transport: Transport, path: str, filters: Mapping[str, Any], key: list[str]
) -> pd.DataFrame:
    """A row that moves to a later page while they are read is given once."""
    rows: list[dict[str, Any]] = []
    while True:
        page = transport.json("GET", path, params={**filters, "limit": PAGE, "offset": len(rows)})
        rows += page
        if len(page) < PAGE:
            table = table_of(rows) if rows else read_table(transport, path, **filters)
            return table.drop_duplicates(key)
