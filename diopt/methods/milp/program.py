"""A mixed-integer program as plain arrays, and what a solver says of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from diopt._types import Bools, Floats

COST_RANGE = 1e5
"""Costs are scaled so that the widest difference within a node is this large.

Solvers ignore improvements of about 1e-5, which is the size of real differences in DI.
"""

COST_TOLERANCE = 1e-3
"""The absolute gap at which a solver may stop: a tenth of what "optimal" promises."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    `matrix` is a scipy CSR array. `names` gives distinct ASCII identifiers for the columns and
    for the rows, and is called only to write a file that people will read.
    """

    cost: Floats
    matrix: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    names: Callable[[], tuple[Sequence[str], Sequence[str]]] | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """Why a solver stopped, kept apart from what it found.

    `point` is integral and has been checked against every row. `bound` is a true lower bound on
    the cost, or None where the solver gave none.
    """

    stop: Literal["optimal", "infeasible", "time_limit"]
    point: Floats | None = None
    bound: float | None = None
