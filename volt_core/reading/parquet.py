"""Parquet files."""

import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from volt_core.errors import DataError
from volt_core.reading.cells import Grid, trimmed
from volt_core.reading.limits import check_shape, check_unpacked


def parquet_grid(data: bytes) -> Grid:
    try:
        table = _read(data)
        # pandas writes the levels of a header as ('Close', 'AAPL').
        names = [re.findall(r"'([^']*)'[,)]", name) or [name] for name in table.column_names]
        depth = max(map(len, names), default=1)
        periods = _period_frequencies(table)
        columns, size = [], 0
        for name, field, column in zip(names, table.column_names, table.columns, strict=True):
            cells = _first_days(column, periods[field]) if field in periods else column
            header = pa.array(name + [""] * (depth - len(name)))
            columns.append(pa.concat_arrays([header, trimmed(cells.cast(pa.string()))]))
            size += columns[-1].nbytes
            check_unpacked(size)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise DataError(
            f"The Parquet file cannot be read ({str(error)[:100]}). Write it again."
        ) from None
    return Grid(columns, first_row=1 - depth)


def _read(data: bytes) -> pa.Table:
    file = pq.ParquetFile(pa.BufferReader(data))
    metadata = file.metadata
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    rows = sum(max(group.num_rows, 0) for group in groups)
    check_shape(rows, metadata.num_columns)
    # Nor does a repeated value of fixed width take any room in the file.
    check_unpacked(rows * sum(max(column.length or 0, 8) for column in file.schema))
    check_unpacked(sum(group.total_byte_size for group in groups))
    flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
    # As dictionaries, since one long text repeated in every row takes no room in the file.
    table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=flat).read(
        flat, use_threads=False
    )
    table.validate(full=True)
    check_unpacked(
        sum(
            pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
            for column in table.columns
            for chunk in column.chunks
            if pa.types.is_dictionary(chunk.type)
        )
    )
    return table


def _period_frequencies(table: pa.Table) -> dict[str, str]:
    """pandas stores a period as a count from 1970, which would pass for one of Excel's days."""
    found = {}
    for field in table.schema:
        # The type is known to Arrow only once pandas has written or read such a column.
        if getattr(field.type, "extension_name", None) == "pandas.period":
            found[field.name] = field.type.freq
        elif (field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
            described = field.metadata.get(b"ARROW:extension:metadata", b"").decode()
            found[field.name] = "".join(re.findall(r'"freq": ?"([^"]*)"', described))
    return found


def _first_days(counts: pa.ChunkedArray, frequency: str) -> pa.Array:
    try:
        ordinals = counts.cast(pa.int64()).fill_null(pd.NaT.value).to_numpy()
        return pa.array(pd.PeriodIndex.from_ordinals(ordinals, freq=frequency).to_timestamp())
    except (ValueError, TypeError, OverflowError):
        raise DataError("The Parquet file's periods cannot be read. Write them as dates.") from None
