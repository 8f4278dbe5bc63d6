"""Find the open, high and low that belong to a column of closes."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from volt_core.reading.header import Heading
from volt_core.reading.vocabulary import ADJUSTED_WORD, BAR_WORDS, PRICE_WORD, folded

FIELDS = ("open", "high", "low")

# What a heading says beside its field, such as a ticker. One bar's columns agree in it.
Owner = tuple[str, ...]


class BarColumns:
    """A table's columns by field, owner and whether they are adjusted."""

    def __init__(self, headings: Iterable[Heading]) -> None:
        self._found: dict[tuple[str, Owner, bool], set[Heading]] = defaultdict(set)
        for heading in headings:
            for meaning in _meanings(heading):
                self._found[meaning].add(heading)

    def read(
        self, column: Heading, closes: np.ndarray, numbers: Callable[[Heading], np.ndarray]
    ) -> tuple[np.ndarray | None, list[str]]:
        """(closes, 3) on the scale of `closes`, and the columns that they came from."""
        for field, owner, adjusted in _meanings(column):
            for own in dict.fromkeys((adjusted, False)) if field == "close" else ():
                found = [each for name in FIELDS if (each := self._only(name, owner, own))]
                if len(found) < len(FIELDS):
                    continue
                bars = np.column_stack([numbers(each) for each in found])
                if own != adjusted and (raw := self._only("close", owner, False)):
                    with np.errstate(all="ignore"):
                        bars *= (closes / numbers(raw))[:, None]
                elif (
                    own != adjusted
                    and np.mean((closes < bars[:, 2]) | (closes > bars[:, 1])) > 0.05
                ):
                    continue  # Nothing tells how far to adjust them.
                if np.isfinite(bars).any():
                    return bars, [each.name for each in found]
        return None, []

    def _only(self, field: str, owner: Owner, adjusted: bool) -> Heading | None:
        found = self._found.get((field, owner, adjusted), set())
        if len(found) > 1 and field == "close":  # Close before Last.
            found = {each for each in found if not re.search("(?i)last|settle", each.name)}
        return next(iter(found)) if len(found) == 1 else None


def _meanings(heading: Heading) -> Iterator[tuple[str, Owner, bool]]:
    """There can be several, since LOW and OPEN are tickers too."""
    for level, part in enumerate(heading.parts):
        others = heading.parts[:level] + heading.parts[level + 1 :]
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|^\d\. |(?i:(?<=\badj)(?=[chlo]))", " ", part[:200])
        words = re.findall(r"[^\W_]+", folded(spaced))
        plain = [word for word in words if not ADJUSTED_WORD.fullmatch(word)]
        adjusted = len(plain) < len(words)
        telling = [word for word in plain if not PRICE_WORD.fullmatch(word)]
        rest = [word for word in telling if not BAR_WORDS["close"].fullmatch(word)]
        # A bare Price or Adjusted is a close too.
        if len(rest) < len(telling) or (words and not telling) or (adjusted and len(rest) == 1):
            yield "close", (*others, *rest), adjusted
        for field in FIELDS:
            for at, word in enumerate(telling):
                if BAR_WORDS[field].fullmatch(word):
                    yield field, (*others, *telling[:at], *telling[at + 1 :]), adjusted
