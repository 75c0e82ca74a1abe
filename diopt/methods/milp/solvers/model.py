"""A program as a PuLP problem, on PuLP 3 and 4."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from diopt._types import Floats
from diopt.methods.milp.program import Program

_STRIDE = 4096  # Columns between two looks at the clock.


def column_name(column: int) -> str:
    """A name that sorts in column order and fits the fixed fields of MPS."""
    return f"x{column:07d}"


def to_pulp(
    program: Program,
    check: Callable[[], None] = lambda: None,
    names: tuple[Sequence[str], Sequence[str]] | None = None,
) -> tuple[Any, list[Any]]:
    """Return the PuLP problem and its variables in column order. `check` may raise to stop."""
    import pulp

    problem = pulp.LpProblem("diopt", pulp.LpMinimize)
    expression = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    variables = _add_variables(problem, program, check, names[0] if names else None)

    def total(columns: Any, weights: Any) -> Any:
        chosen = map(variables.__getitem__, columns.tolist())
        return expression(list(zip(chosen, weights.tolist(), strict=True)))

    matrix = program.matrix.astype(np.float64)  # A copy, which the next two lines may edit.
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    costly = np.flatnonzero(program.cost)
    problem.setObjective(total(costly, program.cost[costly].astype(np.float64)))
    limits = zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    for row, (lower, upper) in enumerate(limits):
        check()
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        if span.start == span.stop and lower <= 0 <= upper:
            continue
        name = names[1][row] if names else f"r{row:06d}"
        for suffix, side in _sides(total(matrix.indices[span], matrix.data[span]), lower, upper):
            problem.addConstraint(side, name + suffix)
    return problem, variables


def _add_variables(
    problem: Any, program: Program, check: Callable[[], None], names: Sequence[str] | None
) -> list[Any]:
    lower, upper, integer = program.lower.tolist(), program.upper.tolist(), program.integer.tolist()
    variables: list[Any] = [None] * len(lower)
    columns = range(len(lower))
    # PuLP 3 writes variables by name and PuLP 4 as they were added, so add them by name.
    for count, j in enumerate(sorted(columns, key=names.__getitem__) if names else columns):
        if count % _STRIDE == 0:
            check()
        variables[j] = problem.add_variable(
            names[j] if names else column_name(j),
            lower[j] if lower[j] > -math.inf else None,
            upper[j] if upper[j] < math.inf else None,
            "Integer" if integer[j] else "Continuous",
        )
    return variables


def _sides(total: Any, lower: float, upper: float) -> Iterator[tuple[str, Any]]:
    """PuLP has no ranged rows, so each becomes two."""
    if lower == upper:
        yield "", total == lower
        return
    ranged = lower > -math.inf and upper < math.inf
    if lower > -math.inf:
        yield ".min" * ranged, total >= lower
    if upper < math.inf:
        yield ".max" * ranged, total <= upper


def from_names(program: Program, named: Iterable[tuple[str, float | None]]) -> Floats:
    """Put a solver's values in column order. Those it leaves out are as near 0 as they may be."""
    values = np.clip(np.zeros(len(program.cost)), program.lower, program.upper)
    for name, value in named:
        if value is not None and name[0] == "x" and name[1:].isdigit():
            values[int(name[1:])] = value
    return values
