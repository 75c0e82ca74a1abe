"""From a solver's name or PuLP object to the function that runs it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from diopt.errors import InputError, SolverError
from diopt.methods.milp.solvers.cbc import default_path, run_cbc
from diopt.methods.milp.solvers.highs import run_highs
from diopt.methods.milp.solvers.objects import refuse_loose_options, run_object
from diopt.methods.milp.solvers.task import Claim, Task

NAMES = ("cbc", "highs")
_INSTALL = {"cbc": 'pip install --force-reinstall "pulp[cbc]"', "highs": "pip install highspy"}


@dataclass(frozen=True)
class Runner:
    """A solver that is installed. `through_object` says that PuLP runs it, and not we."""

    name: str
    run: Callable[[Task], Claim]
    through_object: bool

    @property
    def alternative(self) -> str:
        """The remedy for a solver that fails."""
        return _instead(self.name)


def choose(solver: Any) -> Runner:
    """Check the `solver` argument, and say how to run it."""
    import pulp

    if isinstance(solver, str) and solver in NAMES:
        name, remedy = solver, f"run `{_INSTALL[solver]}`"
        solver = pulp.COIN_CMD(path=default_path()) if name == "cbc" else pulp.HiGHS()
    elif isinstance(solver, pulp.LpSolver):
        name, remedy = type(solver).__name__, "install it"
        refuse_loose_options(solver)
    else:
        raise InputError(
            f"solver (--solver) must be {', '.join(NAMES)} or a PuLP solver object "
            f"such as pulp.GLPK_CMD(), not {solver!r}"
        )
    if not _available(solver):
        where = f" at {solver.path}" if getattr(solver, "path", None) else ""
        raise SolverError(
            f"the solver {name} is not installed{where}; {remedy}, or {_instead(name)}"
        )
    # A subclass, or a callback, may do anything, so only the plain classes take our own routes.
    if type(solver) in (pulp.COIN_CMD, getattr(pulp, "PULP_CBC_CMD", None)):
        return Runner(name, functools.partial(run_cbc, solver), False)
    if type(solver) is pulp.HiGHS and not solver.callbackTuple:
        return Runner(name, functools.partial(run_highs, solver), False)
    return Runner(name, functools.partial(run_object, solver), True)


def _available(solver: Any) -> bool:
    try:
        return bool(solver.available())
    except NotImplementedError:  # A user's own class need not say.
        return True


def _instead(name: str) -> str:
    other = "cbc" if "highs" in name.lower() else "highs"
    return f'try solver="{other}" (--solver {other})'
