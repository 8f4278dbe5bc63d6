"""Several writes in one statement, since a trip to Postgres takes longer than most of them."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import FromClause, TextClause, bindparam, text
from sqlalchemy.orm import Session

from app.db import Base

_PARAMETER = re.compile(r"(?<![:\w]):(\w+)")
# A long list is sent in runs, so that there are few statements to prepare.
_AT_ONCE = 4


class Write(NamedTuple):
    """A statement that returns nothing. If it has a `table`, its values are of those columns."""

    sql: str
    values: dict[str, Any]
    table: FromClause | None = None


def insertion(row: Base) -> Write:
    """In a fraction of a flush's time. The session does not learn of the row."""
    table = row.__table__
    # As in a flush, None is left out. psycopg parses anew any statement of over 50 values.
    values = {k: v for k, v in vars(row).items() if v is not None and k in table.columns}
    names, parameters = ", ".join(values), ", :".join(values)
    return Write(f"INSERT INTO {table.description} ({names}) VALUES (:{parameters})", values, table)


def write_all(session: Session, *writes: Write) -> None:
    """None may read what another writes, but a row may refer to an earlier one.

    Only the last may have a write in a `WITH` of its own.
    """
    for start in range(0, len(writes), _AT_ONCE):
        run = writes[start : start + _AT_ONCE]
        values = {f"{k}_{n}": v for n, write in enumerate(run) for k, v in write.values.items()}
        session.connection().execute(_joined(*((each.sql, each.table) for each in run)), values)


@lru_cache
def _joined(*writes: tuple[str, FromClause | None]) -> TextClause:
    *others, last = (_PARAMETER.sub(rf":\1_{n}", sql.strip()) for n, (sql, _) in enumerate(writes))
    if named := ", ".join(f"write_{n} AS ({sql})" for n, sql in enumerate(others)):
        last = f"WITH {named}" + (f", {last[4:]}" if last.startswith("WITH") else f" {last}")
    typed = [
        bindparam(f"{name}_{n}", type_=table.columns[name].type)
        for n, (sql, table) in enumerate(writes)
        if table is not None
        for name in _PARAMETER.findall(sql)
    ]
    return text(last).bindparams(*typed)
