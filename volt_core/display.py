"""How a result shows itself: in words when printed, and with a table in a notebook."""

from html import escape

import pandas as pd


class Summarised:
    def summary(self) -> str:
        raise NotImplementedError

    def _shown(self) -> pd.DataFrame:
        raise NotImplementedError

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        words = "".join(f"<p>{escape(line)}</p>" for line in self.summary().splitlines())
        return words + self._shown().to_html(max_rows=12, float_format="{:.6g}".format)


def with_warnings(lines: list[str], warnings: list[str] | tuple[str, ...]) -> str:
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in warnings)])
