"""Any other PuLP solver object, which is run through its own `solve`."""

import copy
import math
import re
import time
from typing import Any

from diopt.errors import InputError
from diopt.methods.milp.program import COST_TOLERANCE
from diopt.methods.milp.solvers import cbc, highs
from diopt.methods.milp.solvers.model import from_names, to_pulp
from diopt.methods.milp.solvers.task import Claim, Failure, Task

_LOOSE = re.compile(r"gap|cutoff|relstop|absstop|objective_(bound|target)|objstop", re.IGNORECASE)
_OVERRULED = {"gapRel", "gapAbs", "mip_rel_gap", "mip_abs_gap"}
_LIMITS = {
    "TimeLimit",
    "NodeLimit",
    "IterationLimit",
    "SolutionLimit",
    "GapLimit",
    "Stopped",
    "Interrupted",
}


def refuse_loose_options(solver: Any) -> None:
    """Refuse an option that ends the search early and that we have no way to overrule."""
    import pulp

    names = [*solver.optionsDict, *getattr(solver, "solver_params", ()), *(solver.options or ())]
    for name in map(str, names):
        overruled = name in _OVERRULED or (isinstance(solver, pulp.COIN_CMD) and "ap " in name)
        if _LOOSE.search(name) and not overruled:
            raise InputError(
                f"the solver's option {name!r} could pass off a worse graph as optimal; "
                "remove it, and use time_limit (--time-limit) to stop early"
            )


def run_object(solver: Any, task: Task) -> Claim:
    """Solve with a copy of the solver that is quiet, exact and bound to the task's folder."""
    problem, variables = to_pulp(task.program, task.work.check)
    solver = _configured(solver, task)
    began = time.monotonic()
    try:
        stats = problem.solve(solver)
    except Exception as error:
        raise Failure(f"crashed with {type(error).__name__}: {error}") from error
    # Several of PuLP's solvers say "Optimal" or "Infeasible" of a run that the clock ended.
    late = solver.timeLimit is not None and time.monotonic() - began >= 0.95 * solver.timeLimit
    status, found = _status(problem, stats)
    values = from_names(task.program, ((v.name, v.varValue) for v in variables)) if found else None
    if late or status in _LIMITS:
        closed = status == "GapLimit" and not late and _gap_is_ours(solver)
        return Claim("optimal" if closed else "time_limit", values, _bound(problem, solver))
    if status == "Optimal":
        return Claim("optimal", values)
    if status == "Infeasible":
        return Claim("infeasible")
    raise Failure(f"ended with the status {status!r}")


def _configured(original: Any, task: Task) -> Any:
    import pulp

    solver = copy.copy(original)  # PuLP's own `copy` forgets most settings.
    solver.options = copy.copy(original.options)
    solver.optionsDict = options = dict(original.optionsDict)
    solver.msg, solver.mip = False, True
    solver.tmpDir, solver.keepFiles = str(task.folder), False
    options.pop("warmStart", None)  # An unset start would be read as all zeros.
    if hasattr(solver, "capture_log"):  # PuLP 4 would keep a log outside our folder.
        options.setdefault("logPath", str(task.folder / "log.txt"))
    seconds = task.seconds(original.timeLimit)
    if math.isfinite(seconds):  # Some solvers take only whole seconds.
        solver.timeLimit = int(seconds) if seconds >= 1 else seconds
    if isinstance(solver, pulp.HiGHS):
        options.update(highs.settings(task.caution))
        _make_stoppable(solver, task)
        return solver
    options.update(gapRel=0.0, gapAbs=COST_TOLERANCE / 2)
    if isinstance(solver, pulp.COIN_CMD):
        solver.options = [*solver.options, *cbc.settings(task.caution)]
    return solver


def _make_stoppable(solver: Any, task: Task) -> None:
    """Have a HiGHS inside this process give up once its folder is gone, as it cannot be killed."""
    poll = solver.hscb.HighsCallbackType.kCallbackMipInterrupt
    theirs, data = solver.callbackTuple or (None, None)
    wanted = list(solver.callbacksToActivate or ())

    def callback(kind: Any, message: str, output: Any, reply: Any, data: Any) -> None:
        if theirs and int(kind) in map(int, wanted):
            theirs(kind, message, output, reply, data)
        if int(kind) == int(poll) and not task.folder.exists():
            reply.user_interrupt = True

    solver.callbackTuple, solver.callbacksToActivate = (callback, data), [*wanted, poll]


def _status(problem: Any, stats: Any) -> tuple[str, bool]:
    """Why the solver stopped, in PuLP 4's words, and whether it has a point."""
    import pulp

    if hasattr(stats, "has_solution"):
        return stats.status_str, stats.has_solution
    if problem.sol_status == pulp.LpSolutionIntegerFeasible:  # Its `status` says "Optimal".
        return "Stopped", True
    return pulp.LpStatus.get(problem.status, "Undefined"), problem.status == pulp.LpStatusOptimal


def _gap_is_ours(solver: Any) -> bool:
    """Whether the solver is known to obey the gaps that `_configured` sets."""
    import pulp

    return isinstance(solver, pulp.COIN_CMD) or type(solver).__module__.startswith("pulp.")


def _bound(problem: Any, solver: Any) -> float | None:
    """PuLP's own bound is read from a log and can be the incumbent, so only HiGHS's is used."""
    import pulp

    if isinstance(solver, pulp.HiGHS) and problem.solverModel is not None and problem.isMIP():
        info = problem.solverModel.getInfo()
        return float(info.mip_dual_bound) if info.valid else None
    return None
