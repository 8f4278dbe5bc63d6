"""What the reader tells the user about a file."""

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field


class Skipped(BaseModel):
    reason: str
    count: int
    rows: list[int] = Field(description="The first ten, counted from the top of the file.")


class Report(BaseModel):
    """How a file was read."""

    format: str = Field(description="csv, xlsx, xls, xlsb, ods, parquet, json, epw or uscrn.")
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    columns: list[str] = Field([], description="Every column that holds numbers.")
    time_columns: list[str] = []
    column: str | None = None
    bars: list[str] = Field([], description="The columns of the open, high and low.")
    series: str | None = Field(None, description="Its name, in a file of several series.")
    date_order: str | None = Field(None, description="Null if the dates leave no doubt.")
    timezone: str | None = Field(None, description="Given to times of day that had no offset.")
    decimal: str | None = None
    unit: str | None = Field(None, description="Of the values as they were read.")
    scale: float | None = Field(None, description="What the numbers were multiplied by, if at all.")
    start: str | None = None
    end: str | None = None
    frequency: str | None = None
    observations: int = Field(0, description="Rows read, missing ones included.")
    missing: dict[str, int] = Field({}, description="How often each missing marker occurs.")
    skipped: list[Skipped] = []
    warnings: list[str] = Field([], exclude=True)

    def skip(self, reason: str, rows: ArrayLike) -> None:
        numbers = np.sort(np.asarray(rows, dtype=int))
        if len(numbers):
            self.skipped.append(
                Skipped(reason=reason, count=len(numbers), rows=numbers[:10].tolist())
            )

    def summary(self) -> str:
        skipped = "".join(f" Rows skipped, {each.reason}: {each.count:,}." for each in self.skipped)
        bars = " Open, high and low were kept." if self.bars else ""
        return (
            f"Read {self.column!r}: {self.observations:,} rows from {self.start} to {self.end}, "
            f"{sum(self.missing.values()):,} missing.{bars}{skipped}"
        )


def listing(names: list[str]) -> str:
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return ", ".join(repr(name[:60]) for name in names[:20]) + more
