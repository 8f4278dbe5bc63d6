"""The table of sample paths, which can be larger than the API should hold in memory."""

import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np
from fastapi import Response
from sqlalchemy.orm import Session

from app.forecasts.models import Member
from app.forecasts.results import load_paths
from app.parquet import CELLS_PER_GROUP
from app.tables import Block, Format, Row, wide_table
from app.times import format_times, from_stored


def paths_table(
    session: Session, members: list[Member], limit: int | None, format: Format, *, long: bool
) -> Response:
    """Paths are stored by series and sent by time, so they are sorted through a temporary file.

    That also frees the connection before a slow client starts to read.
    """
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    try:
        for position, member in enumerate(members):
            paths = load_paths(session, member)[:limit]
            for step, row in enumerate(paths.T):
                file.seek((step * len(members) + position) * row.nbytes)
                file.write(row.tobytes())
    except BaseException:
        file.close()
        raise
    keys: list[Row] = [
        (time, member.series_id, step) if long else (time, step)
        for step, time in enumerate(format_times(from_stored(members[0].times, member.dated)), 1)
        for member in members
    ]
    names = ["time", *["series_id"] * long, "step", *(f"path_{n}" for n in range(len(paths)))]
    return wide_table(names, _blocks(file, keys, len(paths)), format)


def _blocks(file: IO[bytes], keys: list[Row], width: int) -> Iterator[Block]:
    size = max(CELLS_PER_GROUP // width, 1)
    with file:
        file.seek(0)
        for start in range(0, len(keys), size):
            values = np.frombuffer(file.read(8 * size * width), "<f8")
            yield keys[start : start + size], values.reshape(-1, width)
