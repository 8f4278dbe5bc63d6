"""A book or a fleet: what is held, and what is doubtful about it."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from volt_core.data.named import listed
from volt_core.data.units import factor
from volt_core.risk.assets import Asset
from volt_core.risk.currencies import MAJOR
from volt_core.risk.positions import Position, allocate, hold

# Few funds hold even twice their value in one name, or ten times it in all.
_LARGEST_SHARE, _LARGEST_GROSS = 3, 10


class Portfolio(BaseModel):
    """Either `shares`, with an optional `value`, or `units`. A negative amount is short."""

    model_config = ConfigDict(allow_inf_nan=False)

    shares: dict[str, float] | None = Field(
        default=None, description="Fractions of `value`, by series. What is left over is cash."
    )
    units: dict[str, float] | None = Field(
        default=None, description="Counts, by series, such as of stock certificates or turbines."
    )
    value: float | None = Field(default=None, gt=0, description="What shares divide. By default 1.")

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if (self.shares is None) == (self.units is None):
            raise ValueError("Say what is held with either shares or units, and not both")
        if self.units is not None and self.value is not None:
            raise ValueError("value is what shares divide. Leave it out, or give shares")
        if not any(self.amounts.values()):
            raise ValueError("Nothing is held. Give some series an amount other than 0")
        return self

    @property
    def amounts(self) -> dict[str, float]:
        return self.shares or self.units or {}

    def position(self, assets: Mapping[str, Asset]) -> Position:
        return hold(assets, self.units, self.shares, self.value)

    def counts(self, assets: Mapping[str, Asset]) -> dict[str, float]:
        """What the portfolio gains when each series rises by 1, in that series' own unit."""
        held = allocate(assets, self.units, self.shares, self.value)
        return dict.fromkeys(assets, 0.0) | {
            name: amount * factor(assets[name].unit, held.assets[name].unit)
            for name, amount in held.amounts.items()
        }

    def doubts(self, currencies: Mapping[str, str | None]) -> list[str]:
        """Warnings, given the currency of each series that has one."""
        return self._count_doubts() + self._currency_doubts(currencies)

    def _count_doubts(self) -> list[str]:
        sizes = {name: abs(share) for name, share in (self.shares or {}).items() if share}
        gross = sum(sizes.values())
        whole = gross > 1 and all(size % 1 == 0 for size in sizes.values())
        # One long and one short, each of the whole value, is a pair trade.
        whole = whole and sorted((self.shares or {}).values()) != [-1, 1]
        if not (whole or gross > _LARGEST_GROSS or max(sizes.values(), default=0) > _LARGEST_SHARE):
            return []
        largest = max(sizes, key=lambda name: sizes[name])
        return [
            f"These shares look like counts or percentages. Shares are fractions of the value, so "
            f"{largest!r} is {sizes[largest]:,.0%} of it, and all together are {gross:,.0%}. "
            "Give counts as units, and write 60% as 0.6."
        ]

    def _currency_doubts(self, currencies: Mapping[str, str | None]) -> list[str]:
        groups = defaultdict(list)
        for name, amount in self.amounts.items():
            if amount and (currency := currencies.get(name)):
                # A return is the same in pence as in pounds.
                groups[MAJOR.get(currency, currency) if self.shares else currency].append(name)
        if len(groups) < 2:
            return []
        found = "; ".join(
            f"{currency} for {listed(names[:3])}{' and others' * (len(names) > 3)}"
            for currency, names in groups.items()
        )
        effect = (
            "the risk of exchange rates is left out"
            if self.shares
            else "their prices are added as they stand"
        )
        return [
            f"The holdings are in different currencies: {found}. Volt converts none, so {effect}. "
            "Upload the prices in one currency, or set a series' unit if its currency is wrong."
        ]
