"""The table of sample paths, which can be larger than the API should hold in memory."""

import tempfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import IO

import numpy as np
from fastapi import Response
from sqlalchemy.orm import Session

from app.db.times import from_stored
from app.forecasts.models import Forecast, Member
from app.forecasts.results import load_paths
from app.http.parquet import CELLS_PER_GROUP
from app.http.problems import Problem
from app.http.tables import Block, Format, Row, TableReply, wide_table
from volt_core.data.times import format_times

# Writing Parquet takes kilobytes of memory for each column of each row group.
MAX_PARQUET_PATHS = 10_000


def paths_table(
    session: Session,
    members: list[Member],
    wanted: slice,
    reply: TableReply,
    *,
    long: bool,
) -> Response:
    """Paths are stored by series and sent by time, so they are sorted through a temporary file.

    That also frees the connection before a slow client starts to read.
    """
    numbers = _numbers(session.get_one(Forecast, members[0].forecast_id), wanted, reply.format)
    times, dated = members[0].times, members[0].dated
    start, end = reply.range.stored(dated)
    steps = slice(bisect_left(times, start), bisect_right(times, end))
    if reply.step is not None:
        steps = slice(max(steps.start, reply.step - 1), max(min(steps.stop, reply.step), 0))
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    try:
        for position, member in enumerate(members):
            paths = load_paths(session, member)[wanted, steps] * reply.view.factor(member.series_id)
            for step, row in enumerate(paths.T):
                file.seek((step * len(members) + position) * row.nbytes)
                file.write(row.tobytes())
    except BaseException:
        file.close()
        raise
    keys: list[Row] = [
        (time, member.series_id, step) if long else (time, step)
        for step, time in list(enumerate(format_times(from_stored(times, dated)), 1))[steps]
        for member in members
    ]
    if reply.format != "parquet":
        keys = list(reply.view.localised(keys))
    names = ["time", *["series_id"] * long, "step", *(f"path_{n}" for n in numbers)]
    return wide_table(names, _blocks(file, keys, len(numbers)), reply.format)


def _numbers(forecast: Forecast, wanted: slice, format: Format) -> range:
    numbers = range(forecast.n_paths)[wanted]
    if not numbers:
        raise Problem(422, f"This forecast has {forecast.n_paths:,} paths. Use a lower offset.")
    if format == "parquet" and len(numbers) > MAX_PARQUET_PATHS:
        raise Problem(
            422,
            f"One Parquet file holds at most {MAX_PARQUET_PATHS:,} paths, not {len(numbers):,}. "
            f"Take them in parts with limit={MAX_PARQUET_PATHS} and offset, or use format=csv.",
        )
    return numbers


def _blocks(file: IO[bytes], keys: list[Row], width: int) -> Iterator[Block]:
    size = max(CELLS_PER_GROUP // width, 1)
    with file:
        file.seek(0)
        for start in range(0, len(keys), size):
            values = np.frombuffer(file.read(8 * size * width), "<f8")
            yield keys[start : start + size], values.reshape(-1, width)
