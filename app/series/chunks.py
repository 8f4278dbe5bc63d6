"""Pieces of a series' history, each stored once however many copies hold it.

A chunk is named by its content and cut at fixed times, so one more value makes one small new chunk,
and a revised value makes a new one beside the old. `app.ops.retention` removes the unused ones.
"""

import hashlib
import math
import uuid
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sqlalchemy import BigInteger, Identity, Index, text
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.db import Base
from app.db.arrays import literal
from app.db.packing import pack_table
from app.db.writes import Write

# A chunk spans at least this many rows' time, and at least this share of the history.
_ROWS, _SHARE = 256, 1 / 32
# The first and last change daily, so they are halved this many times towards the history's ends.
_FINER = 4

# The lock keeps a chunk until the copy that needs it is committed. No writer waits: where two
# store the same chunk at once, or it is being removed, it is simply stored twice.
_STORE = """
    WITH given AS (
        SELECT * FROM unnest(
            CAST(:digests AS uuid[]), CAST(:firsts AS int8[]), CAST(:lasts AS int8[]),
            CAST(:counts AS int[]), CAST(:starts AS int[]), CAST(:sizes AS int[])
        ) AS given (digest, first_tick, last_tick, row_count, start, size)
    ), held AS MATERIALIZED (
        SELECT digest FROM chunks
        WHERE series_id = :series_id AND digest = ANY(CAST(:digests AS uuid[]))
        FOR KEY SHARE SKIP LOCKED
    )
    INSERT INTO chunks (series_id, digest, first_tick, last_tick, row_count, data)
    SELECT :series_id, digest, first_tick, last_tick, row_count,
        substr(CAST(:data AS bytea), start, size)
    FROM given WHERE digest NOT IN (SELECT digest FROM held)
"""
_READ_BETWEEN = text("""
    SELECT read_chunks(:series_id, array_agg(digest ORDER BY first_tick)) FROM (
        SELECT *, sum(row_count) FILTER (WHERE last_tick <= :last) OVER (
            ORDER BY first_tick DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS later
        FROM (
            SELECT DISTINCT digest, first_tick, last_tick, row_count FROM chunks
            WHERE series_id = :series_id AND digest = ANY(CAST(:digests AS uuid[]))
                AND last_tick >= :first AND first_tick <= :last
        ) AS touched
    ) AS counted WHERE coalesce(later, 0) < :latest
""")


class Chunk(Base):
    __tablename__ = "chunks"
    __table_args__ = (Index("ix_chunks_series_id", "series_id", "digest"),)

    id: Mapped[int] = mapped_column(BigInteger, Identity(), primary_key=True)
    # Not a foreign key, since a copy outlives its series.
    series_id: Mapped[str]
    digest: Mapped[uuid.UUID]
    # Microseconds since 1970.
    first_tick: Mapped[int] = mapped_column(BigInteger)
    last_tick: Mapped[int] = mapped_column(BigInteger)
    row_count: Mapped[int]
    # See `app.db.packing.pack_table`.
    data: Mapped[bytes]


class ChunkRelease(Base):
    """A copy of this series has gone, so some of its chunks may be unused. A trigger adds these."""

    __tablename__ = "chunk_releases"

    id: Mapped[int] = mapped_column(BigInteger, Identity(), primary_key=True)
    series_id: Mapped[str] = mapped_column(index=True)


class Piece(NamedTuple):
    """A chunk that may not be stored yet."""

    digest: uuid.UUID
    first_tick: int
    last_tick: int
    row_count: int
    data: bytes


def cut(table: np.ndarray) -> list[Piece]:
    """Of (rows, columns) int64, whose first column holds ticks in order."""
    if not len(table):
        return []
    ticks = table[:, 0]
    first, last = int(ticks[0]), int(ticks[-1])
    width = (last - first + 1) * max(_ROWS / len(ticks), _SHARE)
    bits = max(math.ceil(math.log2(width)), _FINER)
    starts = [*range(first >> bits << bits, last + 1, 1 << bits)]
    for finer in range(bits - _FINER, bits):
        starts += [((first >> finer) + 1) << finer, last >> finer << finer]
    edges = sorted({*ticks.searchsorted(starts).tolist(), len(ticks)})
    return [_piece(table[start:end]) for start, end in pairwise(edges)]


def _piece(rows: np.ndarray) -> Piece:
    data = pack_table(rows)
    digest = uuid.UUID(bytes=hashlib.sha256(data).digest()[:16])
    return Piece(digest, int(rows[0, 0]), int(rows[-1, 0]), len(rows), data)


def pieces_write(series_id: str, pieces: Sequence[Piece]) -> Write:
    """For the transaction that stores their digests."""
    digests, firsts, lasts, counts, data = zip(*pieces, strict=True)
    sizes = np.array([len(each) for each in data])
    arrays = {
        "digests": digests,
        "firsts": firsts,
        "lasts": lasts,
        "counts": counts,
        "starts": (sizes.cumsum() - sizes + 1).tolist(),
        "sizes": sizes.tolist(),
    }
    values = {name: literal(items) for name, items in arrays.items()}
    return Write(_STORE, values | {"series_id": series_id, "data": b"".join(data)})


def read_between(
    session: Session,
    series_id: str,
    digests: Sequence[uuid.UUID],
    ticks: tuple[int, int],
    latest: int,
) -> bytes | None:
    """Of those chunks, the ones that hold the `latest` rows within `ticks`, end to end."""
    which = {"series_id": series_id, "digests": literal(digests), "latest": latest}
    return session.scalar(_READ_BETWEEN, which | {"first": ticks[0], "last": ticks[1]})


def tick_of(time: datetime) -> int:
    """Of a time in UTC."""
    return int(np.datetime64(time.replace(tzinfo=None), "us").astype(np.int64))
