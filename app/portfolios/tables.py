"""The two tables of a VaR record, which a backtest and the live record share."""

from collections.abc import Callable, Sequence
from typing import Annotated

from fastapi import Depends, Query, Response
from pydantic import BaseModel

from app.http.tables import SteppedTable, TableReply
from volt_core.evaluation.var_record import TEST_COLUMNS, Outcome, VarRecord

Answer = Callable[[VarRecord], Response]


def _rows(reply: TableReply, names: Sequence[str], records: Sequence[BaseModel]) -> Response:
    rows = [[getattr(record, name) for name in names] for record in records]
    return reply.rows(lambda: (names, rows), rows)


def answer_tests(reply: TableReply, record: VarRecord) -> Response:
    return _rows(reply, TEST_COLUMNS, record.tests())


async def _outcomes(
    reply: SteppedTable,
    level: Annotated[float | None, Query(description="Only this level: 0.95 or 0.99.")] = None,
) -> Answer:
    def answer(record: VarRecord) -> Response:
        chosen = [each for each in record.outcomes if level in (None, each.level)]
        return _rows(reply, [*Outcome.model_fields, "breach"], chosen)

    return answer


OutcomesTable = Annotated[Answer, Depends(_outcomes)]
