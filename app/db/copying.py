"""Send a table to Postgres in its binary format, with no Python loop over rows."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from sqlalchemy import Connection, text

from app.db.times import POSTGRES_EPOCH

COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"


@contextmanager
def incoming(connection: Connection, columns: Mapping[str, np.ndarray]) -> Iterator[None]:
    """Hold columns of UTC times or floats in the table `incoming`. NaT becomes -infinity."""
    times = {name for name, column in columns.items() if column.dtype.kind == "M"}
    cells = [(n, [("size", ">i4"), ("cell", ">i8" if n in times else ">f8")]) for n in columns]
    rows = np.empty(len(next(iter(columns.values()))), [("fields", ">i2"), *cells])
    rows["fields"] = len(columns)
    for name, column in columns.items():
        sent = (column.astype("M8[us]") - POSTGRES_EPOCH).view("i8") if name in times else column
        rows[name]["size"], rows[name]["cell"] = 8, sent
    typed = ", ".join(f"{n} {'timestamptz' if n in times else 'float8'}" for n in columns)
    connection.execute(text(f"CREATE TEMPORARY TABLE incoming ({typed})"))
    with (
        connection.connection.cursor() as cursor,  # type: ignore[attr-defined]
        cursor.copy("COPY incoming FROM STDIN (FORMAT binary)") as copy,
    ):
        copy.write(COPY_HEADER + rows.tobytes() + COPY_TRAILER)
    yield
    # A plain DROP would make psycopg forget the connection's prepared statements.
    connection.execute(text("DO 'BEGIN DROP TABLE incoming; END'"))
