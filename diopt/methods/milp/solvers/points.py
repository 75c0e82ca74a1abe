"""Checking a point against the program, with no solver."""

import numpy as np

from diopt._types import Floats
from diopt.methods.milp.program import Program

_SLACK = 1e-6  # Solvers allow themselves a tenth of this.
_DIGITS = 1e-7  # CBC writes eight significant digits.
_FRACTION = 1e-5  # The loosest integrality tolerance among the usual solvers.


def rounded(program: Program, values: Floats) -> Floats:
    """Round the integer columns, and move every column inside its bounds."""
    whole = np.where(program.integer, np.rint(values), values)
    return np.asarray(np.clip(whole, program.lower, program.upper) + 0.0)


def flaw(program: Program, values: Floats) -> str | None:
    """Say what is wrong with the values, or return None if they round to a feasible point."""
    if values.shape != program.cost.shape or not np.isfinite(values).all():
        return "an incomplete point"
    if (np.abs(values - np.rint(values))[program.integer] > _FRACTION).any():
        return "a fractional point"
    point = rounded(program, values)
    if (np.abs(values - point) > _FRACTION + _DIGITS * np.abs(point)).any():
        return "a point outside the bounds"
    # Whole numbers are exact, so only the continuous terms of a row earn it more slack.
    blur = np.abs(point) * np.where(program.integer, 1e-12, _DIGITS)
    slack = _SLACK + abs(program.matrix.copy()) @ blur
    rows = program.matrix @ point
    if ((rows < program.row_lower - slack) | (rows > program.row_upper + slack)).any():
        return "a point that breaks a constraint"
    return None
