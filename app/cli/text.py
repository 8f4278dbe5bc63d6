"""Tables for a terminal."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

_DIGITS = 6


def aligned(rows: Sequence[Mapping[str, Any]]) -> str:
    """Right-aligned columns under a header. All floats get the same number of decimals."""
    sizes = sorted(abs(v) for row in rows for v in row.values() if isinstance(v, float) and v)
    magnitude = math.floor(math.log10(sizes[len(sizes) // 2])) if sizes else 0
    style = f".{max(_DIGITS - 1 - magnitude, 0)}f" if -8 < magnitude < 12 else f".{_DIGITS - 1}e"
    lines = [list(rows[0])]
    lines += [
        [format(v, style) if isinstance(v, float) else str(v) for v in r.values()] for r in rows
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)
