"""Measure JSON before it is parsed, which can take thirty times its size in memory."""

import numpy as np

from volt_core.errors import DataError

MAX_DEPTH = 32
MAX_VALUES = 10_000_000

_CHUNK_BYTES = 2**18
_NOT_MARKS = bytes(set(range(256)) - set(b'"[]{},:'))


def check_json(data: bytes, *, max_fields: int = MAX_VALUES) -> None:
    """Text that is not JSON may pass: the parser says what is wrong with it."""
    marks = data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_MARKS)
    depth = values = fields = 0
    in_text = False
    for start in range(0, len(marks), _CHUNK_BYTES):
        chunk = np.frombuffer(marks[start : start + _CHUNK_BYTES], np.uint8)
        quoted = np.logical_xor.accumulate(chunk == ord('"')) ^ in_text
        in_text, chunk = quoted[-1], chunk[~quoted]
        opens = (chunk == ord("[")) | (chunk == ord("{"))
        steps = opens.astype(np.int8) - ((chunk == ord("]")) | (chunk == ord("}")))
        if depth + steps.cumsum().max(initial=0) > MAX_DEPTH:
            raise DataError(f"The JSON is nested over {MAX_DEPTH} levels deep. Flatten it.")
        depth += int(steps.sum())
        values += int(opens.sum() + (chunk == ord(",")).sum())
        fields += int((chunk == ord(":")).sum())
        if values > MAX_VALUES:
            raise DataError(f"The JSON has over {MAX_VALUES:,} values. Send it in parts.")
        if fields > max_fields:
            raise DataError(f"The JSON has over {max_fields:,} fields. See /docs for its shape.")
