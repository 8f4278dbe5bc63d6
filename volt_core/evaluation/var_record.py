"""A portfolio's profit and loss beside the VaR forecast for it, and the tests of that record."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, computed_field
from scipy.special import bdtr

from volt_core.display import Summarised, with_warnings
from volt_core.evaluation.reports import VarTest
from volt_core.evaluation.var_tests import breach_test

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tail = Literal["lower", "upper"]
Zone = Literal["green", "yellow", "red"]


class Outcome(BaseModel):
    """What one origin's holdings made over some steps, and the limits forecast at one level."""

    time: str
    origin: str
    step: int
    model: str
    level: float
    profit_and_loss: float
    value_at_risk: float = Field(description="The loss that is passed with chance 1 - `level`.")
    gain_at_risk: float = Field(description="The gain that is passed with the same chance.")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def breach(self) -> Tail | None:
        if self.profit_and_loss < -self.value_at_risk:
            return "lower"
        return "upper" if self.profit_and_loss > self.gain_at_risk else None


class TailTest(VarTest):
    """A portfolio's breaches in one tail, over windows that do not overlap."""

    model: str
    step: int
    tail: Tail = Field(description="`lower` is losses, and `upper` is gains.")
    traffic_light: Zone = Field(description="The Basel Committee's zone for so many breaches.")


TEST_COLUMNS = list(dict.fromkeys(["model", "step", "level", "tail", *TailTest.model_fields]))


class VarRecord(Summarised, BaseModel):
    outcomes: list[Outcome] = Field(repr=False)
    warnings: list[str] = []

    def tests(self) -> list[TailTest]:
        """For each model, step, level and tail."""
        groups = defaultdict(list)
        for outcome in self.outcomes:
            groups[outcome.model, outcome.step, outcome.level].append(outcome)
        return [test for _, own in sorted(groups.items()) for test in _tail_tests(own)]

    def value_at_risk(self) -> pd.DataFrame:
        """The tests as a table."""
        return pd.DataFrame([test.model_dump() for test in self.tests()], columns=TEST_COLUMNS)

    def profit_and_loss(self) -> pd.DataFrame:
        """The outcomes as a table, by time."""
        rows = [outcome.model_dump() for outcome in self.outcomes]
        table = pd.DataFrame(rows, columns=[*Outcome.model_fields, "breach"])
        return table.set_index(pd.to_datetime(table.pop("time"), format="ISO8601"))

    def plot(self) -> "Figure":
        """Profit and loss against the VaR at the highest level, for each model and step."""
        from volt_core.plots.profit_and_loss import profit_and_loss_chart

        return profit_and_loss_chart(self)

    def summary(self) -> str:
        lines = [
            f"{test.model}, step {test.step}, {test.level:.0%}, {test.tail} tail: "
            f"{test.breaches} of {test.forecasts} breached, {test.traffic_light}."
            for test in self.tests()
        ]
        return with_warnings(lines or ["No outcome has arrived."], self.warnings)

    def _shown(self) -> pd.DataFrame:
        return self.value_at_risk()


def tested_steps(horizon: int) -> list[int]:
    """The two that regulators ask for, and the last."""
    return sorted({1, min(10, horizon), horizon})


def traffic_light(breaches: int, count: int, rate: float) -> Zone:
    """Basel (1996): yellow where a right model has no more breaches 95% of the time, red 99.99%."""
    chance = bdtr(breaches, count, rate)
    if chance < 0.95 or not breaches:
        return "green"
    return "yellow" if chance < 0.9999 else "red"


def _tail_tests(outcomes: Sequence[Outcome]) -> list[TailTest]:
    """One fall breaches every window that holds it, so overlapping windows are left out."""
    starts, ends = (
        pd.to_datetime([getattr(each, name) for each in outcomes], format="ISO8601").to_numpy()
        for name in ("origin", "time")
    )
    kept: list[int] = []
    for row in starts.argsort():
        if not kept or starts[row] >= ends[kept[-1]]:
            kept.append(row)
    first, rate = outcomes[0], round(1 - outcomes[0].level, 9)
    tests = []
    for tail in get_args(Tail):
        hits = np.array([outcomes[row].breach == tail for row in kept])
        test = breach_test(first.level, hits, starts[kept][1:] == ends[kept][:-1], rate)
        zone = traffic_light(test.breaches, test.forecasts, rate)
        tests.append(
            TailTest(
                **dict(test), model=first.model, step=first.step, tail=tail, traffic_light=zone
            )
        )
    return tests
