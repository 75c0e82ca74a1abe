"""Restate a row over 0/1 variables in small whole numbers, so that no tolerance blurs it.

Where two sums differ by about a solver's tolerance, it misses graphs as well as admitting wrong
ones. So it sees only the leading digits of the weights, rounded so that no graph is lost. Later
digits are added where a graph has slipped through. Rows for all digits at once, joined by carries,
would be as ill-conditioned as the row itself.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from diopt.problem.linear import Linear, Row

_DIGITS = 4
_LATER_DIGITS = 3  # Fewer, since the switch of their row weighs as much as all the rest.


class AtMost(NamedTuple):
    """`Σ weight · variable <= limit`, exactly."""

    weights: dict[int, int]
    limit: int

    def total(self, ones: Collection[int]) -> int:
        return sum(self.weights.get(variable, 0) for variable in ones)

    def admits(self, ones: Collection[int]) -> bool:
        return self.total(ones) <= self.limit

    @property
    def excess(self) -> int:
        """How far the sum can pass the limit."""
        return sum(w for w in self.weights.values() if w > 0) - self.limit


def eased(number: float) -> float:
    """A little less, so that 0.1 + 0.2 is at most 0.3. Whole numbers are exact."""
    return number if number.is_integer() else number - 1e-14 * abs(number)


def is_awkward(row: Row) -> bool:
    """Whether the row has other numbers than small whole ones."""
    limits = (limit for limit in (row.lower, row.upper) if math.isfinite(limit))
    return any(n % 1 or abs(n) > 10**_DIGITS for n in (*row.weights.values(), *limits))


def sides(row: Row) -> Iterator[AtMost]:
    """Each limit of the row, times a power of ten that makes every number whole."""
    for sign, limit in ((1.0, row.upper), (-1.0, row.lower)):
        if math.isfinite(limit):
            ratios = [eased(sign * n).as_integer_ratio() for n in (*row.weights.values(), -limit)]
            scale = 10 ** max(below.bit_length() for _, below in ratios)
            *weights, constant = (above * (scale // below) for above, below in ratios)
            yield AtMost(dict(zip(row.weights, weights, strict=True)), -constant)


def restated(
    side: AtMost,
    barred: Sequence[Collection[int]],
    switch: Callable[[], Linear],
    excuse: Linear | None = None,
) -> Iterator[Row]:
    """Rows that admit all that `side` does, and none of the `barred` points that it does not.

    A point is the variables that are 1. `switch` makes a 0/1 variable. The rows hold only while
    the switches in `excuse` are 0.
    """
    if side.excess <= 0:
        return
    side = _clipped(side)
    unit, leading, rest = _split(side, _DIGITS if excuse is None else _LATER_DIGITS)
    excuse = excuse or Linear({})
    total = Linear({v: float(w) for v, w in leading.weights.items() if w})
    yield total <= leading.limit + max(leading.excess, 0) * excuse
    slipped = [ones for ones in barred if leading.admits(ones) and not side.admits(ones)]
    for level in sorted(set(map(leading.total, slipped))):
        # Either the leading digits sum to less, or the rest must fit in what they leave.
        less = switch()
        yield total <= level - 1 + AtMost(leading.weights, level - 1).excess * (1 - less)
        here = [ones for ones in slipped if leading.total(ones) == level]
        yield from restated(AtMost(rest, side.limit - unit * level), here, switch, excuse + less)


def _clipped(side: AtMost) -> AtMost:
    """Shrink each weight that decides the row alone, so that it hides no others."""
    room = side.limit - sum(w for w in side.weights.values() if w < 0)
    if room < 0:
        return AtMost({}, -1)
    most = max(2 * room, min(abs(w) for w in side.weights.values() if w))
    side = AtMost({v: min(w, most) for v, w in side.weights.items()}, side.limit)
    least = -side.excess
    return AtMost({v: max(w, least) for v, w in side.weights.items()}, side.limit)


def _split(side: AtMost, digits: int) -> tuple[int, AtMost, dict[int, int]]:
    """A unit, the looser row in whole units, and what is left of each weight."""
    largest = max(map(abs, side.weights.values()), default=0)
    unit = 10 ** max(0, len(str(largest)) - digits)
    nudge = unit // (4 * len(side.weights) + 1)  # So that 0.2999... counts as 0.3.
    units = {v: (w + nudge) // unit for v, w in side.weights.items()}
    rest = {v: w - unit * units[v] for v, w in side.weights.items()}
    common = math.gcd(*units.values()) or 1
    limit = (side.limit - sum(w for w in rest.values() if w < 0)) // (unit * common)
    return unit * common, AtMost({v: w // common for v, w in units.items()}, limit), rest
