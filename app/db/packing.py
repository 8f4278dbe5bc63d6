"""Compress bytes and tables of numbers without loss, far quicker than Postgres would.

Stored rows hold these layouts, so neither may change.
"""

import struct
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

_SIZE = struct.Struct("<I")
# Rows, columns, and the bytes that follow.
_TABLE = struct.Struct("<III")


def compress(data: bytes) -> bytes:
    return _SIZE.pack(len(data)) + pa.compress(data, "zstd", asbytes=True)


def decompress(packed: bytes | memoryview) -> bytes:
    (size,) = _SIZE.unpack_from(packed)
    return pa.decompress(packed[_SIZE.size :], size, "zstd", asbytes=True)


def pack_table(table: np.ndarray) -> bytes:
    """Of (rows, columns) int64, which may be a view of floats or times.

    Each row is kept as its change from the one before, with bytes of like weight side by side.
    """
    changes = np.array(table, "<i8", order="C")
    changes[1:] -= table[:-1]
    body = compress(changes.view(np.uint8).T.tobytes())
    return _TABLE.pack(*table.shape, len(body)) + body


def pack_columns(*columns: np.ndarray) -> bytes:
    """Of 8-byte items. Their lengths may differ."""
    return b"".join(pack_table(column.view(np.int64)[:, None]) for column in columns)


def unpack_columns(packed: bytes) -> list[np.ndarray]:
    """As int64."""
    return [table[:, 0] for table in unpack_tables(packed)]


def unpack_tables(packed: bytes) -> Iterator[np.ndarray]:
    """Each of the tables that were packed and laid end to end."""
    rest = memoryview(packed)
    while rest:
        rows, columns, size = _TABLE.unpack_from(rest)
        body, rest = rest[_TABLE.size : _TABLE.size + size], rest[_TABLE.size + size :]
        planes = np.frombuffer(decompress(body), np.uint8).reshape(8 * columns, rows)
        yield planes.T.copy().view("<i8").cumsum(axis=0)
