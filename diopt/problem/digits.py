"""Restate a row over 0/1 variables in small whole numbers, so that no tolerance blurs it.

Beside a weight of 1e9 a solver cannot see one of 1, and it then misses graphs as well as
admitting wrong ones. So such a sum is written out as in long addition, with a row for each digit.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

from diopt.problem.linear import Linear, Row

_BASE = 4096
_WIDEST_RATIO = 1e4
_GRAIN = 2**-24
"""Weights are resolved to this share of the smallest."""


def eased(number: float) -> float:
    """A little less, so that 0.1 + 0.2 is at most 0.3. Whole numbers are exact."""
    return number if number.is_integer() else number - 1e-14 * abs(number)


def is_awkward(row: Row) -> bool:
    """Whether the weights are too large, too small or too unlike for absolute tolerances."""
    sizes = [abs(weight) for weight in row.weights.values() if weight] or [1.0]
    return not 1e-2 <= max(sizes) <= min(1e3, _WIDEST_RATIO * min(sizes))


def restated(row: Row, carry: Callable[[int], Linear]) -> Iterator[Row]:
    """Rows that admit all that this one does, and next to nothing else.

    `carry(n)` makes an integer variable between −n and n.
    """
    weights = {variable: weight for variable, weight in row.weights.items() if weight}
    sizes = [abs(weight) for weight in weights.values()]
    unit = max(sizes)
    if unit <= _WIDEST_RATIO * min(sizes) and not all(size.is_integer() for size in sizes):
        yield Row({v: w / unit for v, w in weights.items()}, row.lower / unit, row.upper / unit)
        return
    if row.upper < math.inf:
        yield from _at_most(weights, row.upper, carry)
    if row.lower > -math.inf:
        yield from _at_most({v: -w for v, w in weights.items()}, -row.lower, carry)


def _at_most(
    weights: dict[int, float], limit: float, carry: Callable[[int], Linear]
) -> Iterator[Row]:
    # Rounding the weights down loses no graph, and a whole sum lets the limit round down too.
    grain = Fraction(2) ** math.frexp(min(map(abs, weights.values())))[1] * Fraction(_GRAIN)
    if all(weight.is_integer() for weight in weights.values()):
        grain = Fraction(1)
    whole = {v: Fraction(eased(w)) // grain for v, w in weights.items()}
    common = math.gcd(*whole.values())
    whole = {v: w // common for v, w in whole.items()}
    reach = sum(map(abs, whole.values()))
    most = min(max(Fraction(-eased(-limit)) // (grain * common), -reach - 1), reach)

    carried = Linear({})
    while max(map(abs, whole.values())) > _BASE:
        higher = {v: (w + _BASE // 2) // _BASE for v, w in whole.items()}
        digits = Linear({v: float(w - _BASE * higher[v]) for v, w in whole.items()})
        most, digit = divmod(most, _BASE)
        onward = carry(len(whole) + 1)
        yield digits + carried - _BASE * onward <= digit
        whole, carried = higher, onward
    yield Linear({v: float(w) for v, w in whole.items()}) + carried <= most
