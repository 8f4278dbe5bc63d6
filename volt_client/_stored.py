"""The client's methods that store series, describe them and read them back."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from volt_client._frames import read_table
from volt_client._lists import is_list, read_breaches, read_overview, upload_list
from volt_client._options import Events, SeriesSettings, plain, settings_body
from volt_client._sources import (
    Covariates,
    Kind,
    SeriesId,
    Source,
    Uploader,
    find_series,
    send_covariates,
    series_path,
)
from volt_client._transport import Transport
from volt_client.errors import ConflictError


class StoredSeries:
    """The part of `Client` that queues no job."""

    _transport: Transport

    def upload(
        self,
        data: Source,
        id: str,
        *,
        kind: Kind | None = None,
        merge: bool = False,
        calendar: str | None = None,
        file_options: Mapping[str, Any] | None = None,
        overwrite: bool = False,
        **settings: Unpack[SeriesSettings],
    ) -> Any:
        """Store a series under an id of your own. One that is taken needs `merge=True`.

        Returns its `SeriesId`. With {} in `id` for each name, it stores every series of a frame
        or a file, and returns a list of them.

        `kind` defaults to that of the series that it joins, and otherwise to stock. A merge that
        contradicts much of what is stored needs `overwrite=True`.
        """
        more = settings_body({**settings, "overwrite": overwrite or None})
        if is_list(data, id):
            fields = {**(file_options or {}), **more, "id": id, "calendar": calendar}
            return upload_list(self._transport, data, kind, merge, fields)
        stored = find_series(self._transport, id)
        if stored and not merge:
            raise ConflictError(
                409,
                f"Series {id!r} already holds {stored['observations']:,} observations, from "
                f"{stored['start']} to {stored['end']}. "
                "Pass merge=True to add to it, or use another id.",
            )
        kind = kind or (stored["kind"] if stored else "stock")
        uploader = Uploader(self._transport, kind, calendar, file_options or {}, more=more)
        return SeriesId(uploader.upload(data, id, merge)[0].name)

    def update_series(self, id: str, **settings: Unpack[SeriesSettings]) -> dict[str, Any]:
        """Say what a stored series is, without changing its data. None clears a setting."""
        return self._transport.json("PATCH", series_path(id), json=settings_body(settings))

    def tag(self, ids: str | Sequence[str], *add: str, remove: str | Sequence[str] = ()) -> None:
        """Add tags to stored series, or remove some: `tag(["AAPL", "MSFT"], "tech")`."""
        lists = {"series_ids": ids, "add": add, "remove": remove}
        body = {name: [each] if isinstance(each, str) else [*each] for name, each in lists.items()}
        self._transport.send("POST", "/tags", json=body)

    def overview(
        self,
        *,
        tag: str | Sequence[str] | None = None,
        q: str | None = None,
        kind: Kind | None = None,
        attention: str | None = None,
    ) -> pd.DataFrame:
        """A row for each series, with what needs attention first. `q` searches ids and tags."""
        filters = {"tag": tag, "q": q, "kind": kind, "attention": attention}
        return read_overview(self._transport, filters)

    def breaches(
        self,
        series_id: str | None = None,
        *,
        level: float = 0.9,
        tag: str | Sequence[str] | None = None,
        schedule_id: str | None = None,
        start: str | date | None = None,
        end: str | date | None = None,
    ) -> pd.DataFrame:
        """Observations outside the central band of that `level` that was made beforehand."""
        filters = {"series_id": series_id, "level": level, "tag": tag, "schedule_id": schedule_id}
        return read_breaches(self._transport, plain(filters | {"from": start, "to": end}))

    def set_events(self, id: str, events: Events | os.PathLike[str] | str) -> list[str]:
        """Replace a stored series' scheduled news with dates and times, or a file of them."""
        path = f"{series_path(id)}/events"
        if isinstance(events, str | os.PathLike):
            content = Path(events).expanduser().read_bytes()
            return self._transport.json("PUT", path, files={"file": ("f", content)})
        return self._transport.json("PUT", path, json=plain(events))

    def get_events(self, id: str) -> list[str]:
        return self._transport.json("GET", f"{series_path(id)}/events")

    def add_covariates(self, id: str, rows: Covariates, **file_options: str) -> dict[str, Any]:
        """Merge a frame or a file into a stored series' covariates, by `issued` and `time`."""
        return send_covariates(self._transport, id, rows, file_options)

    def get_covariates(self, id: str) -> pd.DataFrame:
        """`time` and `issued` in UTC, and a column for each covariate."""
        rows = read_table(self._transport, f"{series_path(id)}/covariates")
        for name in ("time", "issued"):
            rows[name] = pd.to_datetime(rows[name], format="ISO8601", utc=True)
        return rows

    def delete_covariates(self, id: str) -> None:
        self._transport.send("DELETE", f"{series_path(id)}/covariates")
