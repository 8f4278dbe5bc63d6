"""Which market's closures best explain the days that a series lacks."""

import math
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from volt_core.calendars.clock import distinct
from volt_core.calendars.markets import ALWAYS, PLAIN, TARGET, US_FEDERAL, WEEKDAYS, is_open
from volt_core.data.kinds import WEATHER_KINDS, Kind

Option = TypeVar("Option")

# Costs are negative log probabilities. About one row in a thousand falls on a closed day.
_ON_A_CLOSED_DAY = 7.0
_HINTED, _SECOND, _OTHER = -8.0, 1.0, 3.0
# A longer gap is an outage, and says nothing of holidays.
_LONGEST_HOLIDAY = 14

# Tried without a hint. Of those that fit equally, the earliest wins.
_EXCHANGES = """XNYS XLON XETR XPAR XTKS XHKG XSHG XBOM XTSE XASX XSWX XMIL XMAD XSTO XOSL XCSE XHEL
    BVMF XMEX XJSE XTAI XSES XTAE XSAU"""
# Yahoo's suffixes and index symbols.
_SYMBOLS = {
    "XNYS": ".US ^GSPC ^SPX ^DJI ^IXIC ^NDX ^RUT ^VIX",
    "XLON": ".L .IL .UK ^FTSE",
    "XETR": ".DE ^GDAXI",
    "XPAR": ".PA ^FCHI",
    "XTKS": ".T .JP ^N225",
    "XHKG": ".HK ^HSI",
    "XSHG": ".SS .SZ",
    "XBOM": ".BO .NS ^BSESN ^NSEI",
    "XTSE": ".TO .V ^GSPTSE",
    "XASX": ".AX ^AXJO",
    "XSWX": ".SW ^SSMI",
    "XKRX": ".KS .KQ ^KS11",
    "XTAI": ".TW .TWO ^TWII",
    "BVMF": ".SA ^BVSP",
    "XAMS": ".AS ^AEX",
    "XMAD": ".MC ^IBEX",
    **{"XFRA": ".F", "XBRU": ".BR", "XLIS": ".LS", "XDUB": ".IR", "XMIL": ".MI", "XWBO": ".VI"},
    **{"XSTO": ".ST", "XOSL": ".OL", "XCSE": ".CO", "XHEL": ".HE", "XICE": ".IC", "XWAR": ".WA"},
    **{"XPRA": ".PR", "XBUD": ".BD", "ASEX": ".AT", "XIST": ".IS", "XMOS": ".ME", "XTAE": ".TA"},
    **{"XSAU": ".SR", "XJSE": ".JO", "XMEX": ".MX", "XBUE": ".BA", "XSGO": ".SN", "XNZE": ".NZ"},
    **{"XSES": ".SI", "XKLS": ".KL", "XIDX": ".JK", "XBKK": ".BK"},
    WEEKDAYS: "=X",
    ALWAYS: "-USD -USDT -USDC -EUR -GBP -BTC -ETH",
}
_HINTS = {mark: market for market, marks in _SYMBOLS.items() for mark in marks.split()}
_MARK = re.compile(r"[.=^-][A-Z0-9]+$")


def hinted_market(series_id: str | None) -> str | None:
    mark = _MARK.search((series_id or "").upper())
    return _HINTS.get(mark[0]) if mark else None


def candidates(kind: Kind, name: str | None, series_id: str | None) -> dict[str, float]:
    """The markets to try, likeliest first, each with its cost before any data is seen."""
    if name is not None or kind in WEATHER_KINDS:
        return {name or ALWAYS: 0.0}
    default, others = {
        "stock": ("XNYS", [*_EXCHANGES.split(), TARGET, US_FEDERAL]),
        "fx": (WEEKDAYS, [TARGET, US_FEDERAL, "XNYS", "XLON", "XTKS"]),
        "generic": (WEEKDAYS, [US_FEDERAL, TARGET, *_EXCHANGES.split()]),
    }[kind]
    costs = {default: 0.0}
    if hint := hinted_market(series_id):
        costs = {hint: _HINTED} | {default: _HINTED if hint == default else 0.0}
    for market in (WEEKDAYS, ALWAYS):
        costs.setdefault(market, _SECOND)
    for market in (*others, *PLAIN):
        costs.setdefault(market, _OTHER)
    return costs


def cheapest(options: Iterable[tuple[Option, float]], misfit: Callable[[Option], float]) -> Option:
    """Options come in order of prior cost, so those that cannot win are never built."""
    scored: list[tuple[Option, float]] = []
    least = math.inf
    for option, prior in options:
        if prior >= least:
            break
        scored.append((option, prior + misfit(option)))
        least = min(least, scored[-1][1])
    return min(scored, key=lambda pair: pair[1])[0]


class Attendance:
    """The days on which a series has an observation."""

    def __init__(self, days: np.ndarray) -> None:
        days = distinct(days)
        self._first, self._last = int(days[0]), int(days[-1])
        self._seen = days - self._first
        gaps = days[1:] - days[:-1]
        self._absent = np.concatenate([(gaps <= _LONGEST_HOLIDAY).repeat(gaps), [False]])
        self._absent[self._seen] = False

    def share_on_closed_days(self, market: str) -> float:
        return float(1 - is_open(market, self._first, self._last)[self._seen].mean())

    def misfit(self, market: str) -> float:
        """The cost of rows on closed days, and of open days missed at the rate that fits best."""
        opens = is_open(market, self._first, self._last)
        kept, missed = np.count_nonzero(opens[self._seen]), np.count_nonzero(opens & self._absent)
        chance = sum(count * math.log((kept + missed) / count) for count in (kept, missed) if count)
        return chance + _ON_A_CLOSED_DAY * (len(self._seen) - kept)

    def best(self, markets: dict[str, float]) -> str:
        return cheapest(markets.items(), self.misfit)
