"""Solving a program, and believing only as much of the answer as can be checked."""

import contextlib
import dataclasses
import math
from typing import Any

import numpy as np

from diopt._types import Floats
from diopt._work import OutOfTime, Work
from diopt.errors import SolverError
from diopt.methods.milp.program import COST_TOLERANCE, Outcome, Program
from diopt.methods.milp.solvers.choice import NAMES, Runner, choose
from diopt.methods.milp.solvers.points import flaw, rounded
from diopt.methods.milp.solvers.task import Claim, Failure, Task
from diopt.methods.milp.solvers.watch import watched

# Solvers prune what is within their tolerances of a cutoff, so they are given a higher one.
_CUTOFF_MARGIN = 100 * COST_TOLERANCE


def check_solver(solver: Any) -> None:
    """Raise `InputError` if `solver` is no solver, and `SolverError` if it is not installed."""
    choose(solver)


def installed_solvers() -> list[str]:
    """The solver names that work on this machine."""
    names = []
    for name in NAMES:
        with contextlib.suppress(SolverError):
            names.append(choose(name).name)
    return names


def solve_program(
    program: Program,
    solver: Any,
    work: Work,
    *,
    start: Floats | None = None,
    cutoff: float | None = None,
) -> Outcome:
    """Minimise a program, within the time that `work` has left.

    Parameters
    ----------
    solver : "cbc", "highs" or a PuLP solver object
        An object is left as it is. Its gaps are overruled, and a stop at one of its own limits
        comes back as "time_limit".
    start : array, optional
        A value for every column. It is ignored unless it is feasible, and then no point
        returned is worse.
    cutoff : float, optional
        Only points that cost this much or less matter, and "infeasible" means that there is
        none. The true optimum may be returned even though it costs more.

    Returns
    -------
    Outcome
        "optimal" is proved to `COST_TOLERANCE`. "infeasible" was said by two runs with different
        settings. Every point has been checked against the program.

    Raises
    ------
    SolverError
        If the solver is missing, or if it crashes or is caught in a false answer on two runs.
    """
    runner = choose(solver)
    program = _whole_bounds(program)
    if _plainly_infeasible(program):
        return Outcome("infeasible")
    if not len(program.cost):
        return Outcome("optimal", np.zeros(0), 0.0)
    if start is not None:
        start = np.asarray(start, dtype=np.float64)
        start = None if flaw(program, start) else rounded(program, start)
    ceiling = math.inf if cutoff is None else float(cutoff) + _CUTOFF_MARGIN
    try:
        return _solve_twice(program, runner, work, start, ceiling)
    except OutOfTime:
        return Outcome("time_limit", start)


def _solve_twice(
    program: Program, runner: Runner, work: Work, start: Floats | None, ceiling: float
) -> Outcome:
    """Run once, and again with other settings after "infeasible" or a failure."""

    def attempt(cautious: bool) -> Outcome:
        work.check()
        useful = start is not None and program.cost @ start <= ceiling - _CUTOFF_MARGIN
        hints = (start, None) if useful else (None, ceiling if ceiling < math.inf else None)
        try:
            claim = watched(
                lambda folder: runner.run(Task(program, work, folder, *hints, cautious)),
                work,
                plain_path=runner.through_object,
            )
        except OSError as error:
            raise Failure(f"could not be run ({error})") from error
        limit = hints[1] if claim.used_cutoff and hints[1] is not None else math.inf
        return _judge(program, claim, start, limit)

    try:
        first: Outcome | Failure = attempt(cautious=False)
    except Failure as failure:
        first = failure
    if isinstance(first, Outcome) and first.stop != "infeasible":
        return first
    try:
        return attempt(cautious=True)
    except Failure as failure:
        work.check()
        cause = " ".join(str(failure).split())
        raise SolverError(f"the solver {runner.name} {cause}; {runner.alternative}") from failure


def _judge(program: Program, claim: Claim, start: Floats | None, limit: float) -> Outcome:
    """Keep what is true of a claim about the points that cost up to `limit`, or raise Failure."""
    known = math.inf if start is None else float(program.cost @ start)
    problem = "no point" if claim.values is None else flaw(program, claim.values)
    point = None if claim.values is None or problem else rounded(program, claim.values)
    cost = math.inf if point is None else float(program.cost @ point)
    best = start if known <= cost else point

    if claim.stop == "time_limit":
        bound = claim.bound
        if bound is None or not -1e30 < bound <= min(cost, known, 1e30) + COST_TOLERANCE:
            return Outcome("time_limit", best)
        return Outcome("time_limit", best, min(bound - COST_TOLERANCE, limit - _CUTOFF_MARGIN))
    if claim.stop == "optimal" and problem:
        raise Failure(f"returned {problem} as optimal")
    if claim.stop == "infeasible" or cost > limit:
        if known <= limit - _CUTOFF_MARGIN and start is not None:
            raise Failure("called a feasible problem infeasible")
        return Outcome("infeasible")
    if cost > known + COST_TOLERANCE:
        raise Failure("returned as optimal a point that is worse than a known one")
    return Outcome("optimal", best, min(cost, known) - COST_TOLERANCE)


def _whole_bounds(program: Program) -> Program:
    lower = np.where(program.integer, np.ceil(program.lower - 1e-9), program.lower) + 0.0
    upper = np.where(program.integer, np.floor(program.upper + 1e-9), program.upper)
    return dataclasses.replace(program, lower=lower, upper=upper)


def _plainly_infeasible(program: Program) -> bool:
    """Crossed bounds, and empty rows that exclude 0, which solvers reject as malformed."""
    empty = abs(program.matrix.copy()) @ np.ones(len(program.cost)) == 0
    excludes_zero = (program.row_lower > 0) | (program.row_upper < 0)
    crossed = (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any()
    return bool(crossed or (empty & excludes_zero).any())
