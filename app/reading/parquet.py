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
        columns = [
            pa.concat_arrays([pa.array(name + [""] * (depth - len(name))), _text(column)])
            for name, column in zip(names, table.columns, strict=True)
        ]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise DataError(
            f"The Parquet file cannot be read ({str(error)[:100]}). Write it again."
        ) from None
    return Grid(columns, first_row=1 - depth)


def _read(data: bytes) -> pa.Table:
    file = pq.ParquetFile(pa.BufferReader(data))
    metadata = file.metadata
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    check_shape(sum(group.num_rows for group in groups), metadata.num_columns)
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
