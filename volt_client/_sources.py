"""Turn whatever the user passes into names that the service knows, uploading where needed."""

import hashlib
import json
import math
import os
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias
from urllib.parse import quote

import pandas as pd

from volt_client._frames import BAR_FIELDS, Clock, View, bars_of, columns_of
from volt_client._jobs import warn
from volt_client._transport import Transport
from volt_client.errors import ConflictError, NotFoundError

Kind: TypeAlias = Literal["stock", "fx", "wind", "power", "generic"]
Source: TypeAlias = pd.Series | pd.DataFrame | str | os.PathLike[str]
Covariates: TypeAlias = pd.DataFrame | str | os.PathLike[str]
Data: TypeAlias = Source | Sequence[Source]

# By its spelling alone: what a name means must not depend on the working directory.
_FILE = re.compile(r"[/\\]|\.(csv|tsv|txt|xls[xb]?|ods|epw|parquet|jsonl?|gz|zip)$", re.IGNORECASE)
MAX_NAME_LENGTH = 100


class SeriesId(str):
    """The id of a stored series. Unlike a plain string, it is never taken for a ticker or file."""


@dataclass(frozen=True)
class Named:
    named_by: Literal["ticker", "station_id", "series_id"]
    name: str
    label: Hashable
    clock: Clock | None = None
    uploaded: bool = False


def view_of(series: Sequence[Named]) -> View:
    # By name, since one zone can be held in objects of several types.
    clocks = {each.clock and (str(each.clock.zone), each.clock.dated) for each in series}
    labels = {each.name: each.label for each in series}
    return View(labels, series[0].clock if len(clocks) == 1 else None)


def series_path(series_id: str) -> str:
    return f"/series/{quote(series_id, safe='')}"


def find_series(transport: Transport, series_id: str) -> dict[str, Any] | None:
    if not series_id.strip(".") or "/" in series_id:
        raise ValueError(f"{series_id!r} cannot be an id. Use a name with no slash.")
    try:
        return transport.json("GET", series_path(series_id))
    except NotFoundError:
        return None


@dataclass(frozen=True)
class Uploader:
    transport: Transport
    kind: Kind
    calendar: str | None = None
    file_options: Mapping[str, Any] = field(default_factory=dict)
    # One list for every series, or a list for each by its name.
    events: list[str] | Mapping[Any, list[str]] | None = None
    # More fields of each upload, such as its unit.
    more: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    # As `events`.
    capacities: Mapping[Any, float] | None = field(default=None, kw_only=True)
    covariates: Covariates | Mapping[Any, Covariates] | None = field(default=None, kw_only=True)

    def resolve(self, data: Data) -> list[Named]:
        sources = data if isinstance(data, list | tuple) else [data]
        series = [each for source in sources for each in self._resolve(source)]
        if not series:
            raise ValueError("The list is empty. Name at least one series.")
        if len({each.label for each in series}) < len(series):
            raise ValueError("Two of the series have the same name. Rename one, or leave it out.")
        for each, events in _shared_out(series, self.events, "events", "set_events"):
            self.transport.json("PUT", f"{series_path(each.name)}/events", json=events)
        for each, capacity in _shared_out(series, self.capacities, "capacity", "update_series"):
            self.transport.json("PATCH", series_path(each.name), json={"capacity": capacity})
        for each, rows in _shared_out(series, self.covariates, "covariates", "add_covariates"):
            how = {k: v for k, v in self.file_options.items() if k in ("timezone", "date_order")}
            send_covariates(self.transport, each.name, rows, how)
        return series

    def _resolve(self, source: Any) -> list[Named]:
        if isinstance(source, SeriesId):
            return [Named("series_id", source, source)]
        if isinstance(source, str) and not _FILE.search(source):
            is_station = source.isdecimal() or self.kind == "wind"
            return [Named("station_id" if is_station else "ticker", source, source)]
        return self.upload(source)

    def upload(self, source: Source, id: str | None = None, merge: bool = False) -> list[Named]:
        """Without `id`, a series' id starts with a hash of all that is sent.

        So it can merge only with a copy of itself, and sending it twice changes nothing. The name
        comes last because the service reads a suffix such as .DE as a hint of the calendar.
        """
        settings = {"kind": self.kind} | ({"calendar": self.calendar} if self.calendar else {})
        settings |= {name: value for name, value in self.more.items() if value is not None}
        if isinstance(source, pd.Series | pd.DataFrame):
            if (bars := bars_of(source)) is None:
                return self._upload_frame(columns_of(source), settings, id, merge)
            ranges = {name: _nullable(bars[name]) for name in BAR_FIELDS}
            return self._upload_frame(bars[["close"]], settings | ranges, id, merge)
        if isinstance(source, str | os.PathLike):
            return self._upload_file(Path(source).expanduser(), settings, id, merge)
        raise TypeError(
            f"Volt cannot use a value of type {type(source).__name__}. Pass a pandas Series or "
            "DataFrame with times, a file's path, or a ticker or station as a string."
        )

    def _upload_frame(
        self, frame: pd.DataFrame, settings: dict[str, Any], id: str | None, merge: bool
    ) -> list[Named]:
        if id is not None and frame.shape[1] > 1:
            raise ValueError("An id names one series. Upload each column under its own.")
        timestamps = [time.isoformat() for time in frame.index]
        rows, series = frame.index.nunique(), []
        for label, column in frame.items():
            body = settings | {"timestamps": timestamps, "values": _nullable(column)}
            wanted = id if id is not None else self._prefix([repr(label), body]) + _tidy(label)
            receipt = self.transport.json("POST", "/series", json=body | {"id": wanted})
            _check(receipt, None if merge else rows)
            dated = "T" not in receipt["end"]
            clock = Clock(frame.index.tz or (None if dated else settings.get("timezone")), dated)
            series.append(Named("series_id", receipt["id"], label, clock, uploaded=True))
        return series

    def _upload_file(
        self, path: Path, settings: dict[str, Any], id: str | None, merge: bool
    ) -> list[Named]:
        if taken := self.file_options.keys() & {"id", "kind", "file", "preview"}:
            raise ValueError(f"{min(taken)!r} is not about reading. Take it out of file_options.")
        several = bool(self.file_options.get("all_series"))
        if id is not None and several:
            raise ValueError("An id names one series. Choose it with the file option `series`.")
        content, form = path.read_bytes(), {**self.file_options, **settings}
        prefix = self._prefix([hashlib.sha256(content).hexdigest(), form])
        form = as_form(form)
        form["id"] = id if id is not None else prefix + ("{}" if several else _tidy(path.stem))
        answer = self.transport.json("POST", "/series", data=form, files={"file": ("f", content)})
        series = []
        for receipt in answer if several else [answer]:
            _check(receipt, None if merge else receipt["read"]["observations"])
            zone = form.get("timezone")
            clock = Clock(zone, dated=False) if zone and "T" in receipt["end"] else None
            label = receipt["id"].removeprefix(prefix)
            series.append(Named("series_id", receipt["id"], label, clock, uploaded=True))
        return series

    def _prefix(self, content: list[Any]) -> str:
        """The same data with other events, capacities or covariates is another series."""
        if (given := self.covariates) is not None:
            parts = given.items() if isinstance(given, Mapping) else [(None, given)]
            sent = [(repr(k), hashlib.sha256(covariates_file(v)).hexdigest()) for k, v in parts]
            content = [*content, sent]
        content = content + [repr(own) for own in (self.events, self.capacities) if own is not None]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16] + "~"


def as_form(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {**fields, "tags": ",".join(fields["tags"])} if fields.get("tags") else dict(fields)


def _shared_out(
    series: list[Named], given: Any, option: str, method: str
) -> Iterator[tuple[Named, Any]]:
    """Each uploaded series with its part of an option: the same for all, or its own by name."""
    if given is None:
        return
    known = {each.label: each for each in series}
    for label, own in (
        given if isinstance(given, Mapping) else dict.fromkeys(known, given)
    ).items():
        if label not in known:
            raise ValueError(f"{option} names {label!r}, but the series are {list(known)}.")
        if not known[label].uploaded:
            raise ValueError(f"{option} applies to uploads. For a stored series, use {method}.")
        yield known[label], own


def covariates_file(rows: Covariates) -> bytes:
    """A file's bytes, or a frame as CSV. As in the library, times with no zone are in UTC."""
    if not isinstance(rows, pd.DataFrame):
        return Path(rows).expanduser().read_bytes()
    if "time" not in rows and isinstance(rows.index, pd.DatetimeIndex):
        rows = rows.assign(time=rows.index)
    naive = rows.select_dtypes("datetime")
    rows = rows.assign(**{str(name): times.dt.tz_localize("UTC") for name, times in naive.items()})
    return rows.to_csv(index=False).encode()


def send_covariates(
    transport: Transport, series_id: str, rows: Covariates, options: Mapping[str, Any]
) -> dict[str, Any]:
    path, files = f"{series_path(series_id)}/covariates", {"file": ("f", covariates_file(rows))}
    receipt = transport.json("POST", path, data=dict(options), files=files)
    warn(receipt["warnings"])
    return receipt


def _check(receipt: dict[str, Any], rows: int | None) -> None:
    """Pass on the warnings, and see that the series holds only the `rows` that were sent."""
    warn(receipt["warnings"])
    if rows is not None and receipt["observations"] != rows:
        raise ConflictError(
            409,
            f"Series {receipt['id']!r} now has {receipt['observations']:,} rows, but this upload "
            f"had {rows:,}, so something else writes to it too. Delete it, or rename your data.",
        )


def _nullable(column: pd.Series) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in column.tolist()]


def _tidy(label: Hashable) -> str:
    name = "".join(letter for letter in str(label) if letter.isprintable() and letter != "/")
    return name[:MAX_NAME_LENGTH].strip()
