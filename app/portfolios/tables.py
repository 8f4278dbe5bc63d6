"""The two tables of a VaR record, which a backtest and the live record share."""

from collections.abc import Callable, Sequence
from typing import Annotated

from fastapi import Depends, Query, Response
from pydantic import AfterValidator, BaseModel

from app.http.tables import SteppedTable, TableReply
from volt_core.evaluation.var_record import TEST_COLUMNS, Outcome, VarRecord
from volt_core.evaluation.var_tests import LEVELS

Answer = Callable[[VarRecord], Response]
_LISTED = " or ".join(map(str, LEVELS))


def _rows(reply: TableReply, names: Sequence[str], records: Sequence[BaseModel]) -> Response:
    rows = [[getattr(record, name) for name in names] for record in records]
    return reply.rows(lambda: (names, rows), rows)


def answer_tests(reply: TableReply, record: VarRecord) -> Response:
    return _rows(reply, TEST_COLUMNS, record.tests())


def _recorded(level: float | None) -> float | None:
    if level not in (None, *LEVELS):
        raise ValueError(f"Choose {_LISTED}, the levels that are recorded")
    return level


async def _outcomes(
    reply: SteppedTable,
    level: Annotated[
        float | None, AfterValidator(_recorded), Query(description=f"Only this level: {_LISTED}.")
    ] = None,
) -> Answer:
    def answer(record: VarRecord) -> Response:
        chosen = [each for each in record.outcomes if level in (None, each.level)]
        return _rows(reply, [*Outcome.model_fields, "breach"], chosen)

    return answer


OutcomesTable = Annotated[Answer, Depends(_outcomes)]
