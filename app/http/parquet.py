"""Write a table as Parquet, a row group at a time."""

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

CELLS_PER_GROUP = 2_000_000


def from_rows(names: Sequence[str], chunks: Iterable[list[Sequence[Any]]]) -> Iterator[pa.Table]:
    """Row groups. Each column's type is settled over a whole group, since nulls show none."""
    held: list[pa.Table] = []
    for chunk in chunks:
        held.append(pa.table(_columns(chunk), names=list(names)))
        if sum(map(len, held)) * len(names) >= CELLS_PER_GROUP:
            yield pa.concat_tables(held, promote_options="permissive")
            held = []
    if held:
        yield pa.concat_tables(held, promote_options="permissive")


def from_block(names: Sequence[str], keys: Sequence[Sequence[Any]], values: np.ndarray) -> pa.Table:
    flat, rows = pa.array(values.ravel(order="F")), len(values)
    numbers = [flat.slice(start, rows) for start in range(0, len(flat), rows)]
    return pa.table(_columns(keys) + numbers, names=list(names))


def as_parquet(names: Sequence[str], groups: Iterable[pa.Table]) -> Iterator[bytes]:
    groups, sink = iter(groups), io.BytesIO()
    group = next(groups, None) or pa.table([pa.nulls(0)] * len(names), names=list(names))
    schema = pa.schema(zip(names, (_type(group, name) for name in names), strict=True))
    # Dictionaries and statistics only cost time and space on thousands of columns of random floats.
    labels = [field.name for field in schema if field.type != pa.float64()]
    with pq.ParquetWriter(
        sink, schema, use_dictionary=labels, write_statistics=labels, store_schema=False
    ) as writer:
        while group is not None:
            for position, name in enumerate(names):
                if (wanted := schema.field(position).type) != group.field(position).type:
                    group = group.set_column(position, name, group[position].cast(wanted))
            writer.write_table(group)
            yield sink.getvalue()
            sink.seek(0)
            sink.truncate()
            group = next(groups, None)
    yield sink.getvalue()


def _columns(rows: Sequence[Sequence[Any]]) -> list[pa.Array]:
    return [pa.array(column) for column in zip(*rows, strict=True)]


def _type(group: pa.Table, name: str) -> pa.DataType:
    found = group.field(name).type
    if name == "time" and found == pa.string():
        return pa.timestamp("us", "UTC") if "T" in group[name][0].as_py() else pa.date32()
    return pa.float64() if found == pa.null() else found
