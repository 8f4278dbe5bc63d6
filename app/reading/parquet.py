"""Parquet files."""

import re

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from app.reading.cells import Grid, trimmed
from app.reading.limits import check_shape, check_unpacked
from volt_core.errors import DataError


def parquet_grid(data: bytes) -> Grid:
    try:
        table = _read(data)
        # pandas writes the levels of a header as ('Close', 'AAPL').
        names = [re.findall(r"'([^']*)'[,)]", name) or [name] for name in table.column_names]
        depth = max(map(len, names), default=1)
        columns, size = [], 0
        for name, column in zip(names, table.columns, strict=True):
            header = pa.array(name + [""] * (depth - len(name)))
            columns.append(pa.concat_arrays([header, _text(column)]))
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


def _text(column: pa.ChunkedArray) -> pa.Array:
    return trimmed(column.cast(pa.string()))
