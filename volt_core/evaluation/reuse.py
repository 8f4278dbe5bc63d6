"""Scores kept from one backtest for the next, each under a digest of all that it depends on."""

import hashlib
import platform
import struct
import sys
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# An entry is this head, of its digest and shape, and then its numbers.
_HEAD = struct.Struct("<32sII")


class ScoreCache:
    """Tables of numbers by digest. What other code stored is ignored."""

    def __init__(self, stored: bytes = b"") -> None:
        self._known: dict[bytes, np.ndarray] = {}
        self._used: dict[bytes, np.ndarray] = {}
        code = code_fingerprint()
        at = len(code) if stored.startswith(code) else len(stored)
        while at < len(stored):
            key, rows, columns = _HEAD.unpack_from(stored, at)
            numbers = np.frombuffer(stored, "<f8", rows * columns, at + _HEAD.size)
            self._known[key] = numbers.reshape(rows, columns)
            at += _HEAD.size + numbers.nbytes

    def get(self, key: bytes) -> np.ndarray | None:
        if key in self._known:
            self._used[key] = self._known[key]
        return self._used.get(key)

    def put(self, key: bytes, table: np.ndarray) -> None:
        self._used[key] = table

    def dump(self, limit: int = sys.maxsize) -> bytes:
        """The entries that were used since it was loaded, as far as `limit` bytes hold them."""
        parts = [code_fingerprint()]
        size = len(parts[0])
        for key, table in sorted(self._used.items()):
            size += _HEAD.size + table.nbytes
            if size > limit:
                break
            parts += [_HEAD.pack(key, *table.shape), table.astype("<f8").tobytes()]
        return b"".join(parts)


def digest(*inputs: Any) -> bytes:
    """Of arrays, dataclasses and plain values. It reads every field, so a new one counts too."""
    hasher = hashlib.sha256()
    pending = list(inputs)
    while pending:
        each = pending.pop()
        if isinstance(each, pd.DatetimeIndex):
            pending += [each.tz, each.unit, each.asi8]
        elif isinstance(each, np.ndarray):
            hasher.update(f"{each.dtype.str}{each.shape}".encode())
            hasher.update(each.tobytes())
        elif isinstance(each, tuple | list):
            pending += [*each, len(each)]
        elif is_dataclass(each):
            pending += [type(each).__name__, *(getattr(each, field.name) for field in fields(each))]
        else:
            hasher.update(f"{each!a};".encode())
    return hasher.digest()


@cache
def code_fingerprint() -> bytes:
    """Of the library's own files, and the versions of Python and of every installed package."""
    root = Path(__file__).parents[1]
    sources = [(str(path.relative_to(root)), path.read_bytes()) for path in root.rglob("*.py")]
    packages = {path.name for folder in sys.path for path in Path(folder).glob("*.dist-info")}
    return digest(sorted(sources), sorted(packages), sys.version, platform.machine())
