"""`solve`, `top` and `ranked`: choose a method, run it, and vouch for what comes back."""

import importlib
import itertools
from collections.abc import Iterator
from typing import Any

from diopt._checks import one_of, whole_number
from diopt._work import OutOfTime, Work
from diopt.errors import InfeasibleError, InputError, SolverError, warn
from diopt.methods.answers import answer, shared_context
from diopt.methods.base import Method, Request
from diopt.problem.constraints.base import describe
from diopt.problem.problem import Problem
from diopt.problem.results import Approximation, Ranking

NAMES = ["independent", "edmonds", "milp", "greedy", "brute"]


def method_named(name: str) -> Method:
    module = "milp.method" if name == "milp" else name
    method: Method = importlib.import_module(f"diopt.methods.{module}").METHOD
    return method


def choose_method(problem: Problem, name: str) -> Method:
    if one_of(name, "method (--method)", ["auto", *NAMES]) == "auto":
        return next(m for m in map(method_named, NAMES) if m.refuses(problem) is None)
    method = method_named(name)
    if refused := method.refuses(problem):
        raise InputError(f'method="{name}" does not take {describe(refused)}; use method="milp"')
    return method


def run(problem: Problem, name: str, request: Request) -> Iterator[Approximation]:
    method = choose_method(problem, name)
    context = shared_context(problem, method=method.name)
    found = False
    for candidate in method.rank(problem, request):
        found = True
        yield answer(problem, candidate, method.name, context)
    if not found:
        raise InfeasibleError("no graph") if method.exact else SolverError("no graph")


def ranked(
    problem: Problem,
    *,
    method: str = "auto",
    solver: Any = "cbc",
    presolve: bool = True,
    time_limit: float | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    force: bool = False,
    _wanted: int | None = None,
) -> Iterator[Approximation]:
    work = Work(time_limit=time_limit, n_jobs=n_jobs, progress=progress)
    return run(problem, method, Request(work, _wanted, solver, presolve, force))


def top(problem: Problem, r: int, **options: Any) -> Ranking:
    return Ranking(itertools.islice(ranked(problem, _wanted=r, **options), r))


def solve(problem: Problem, **options: Any) -> Approximation:
    return top(problem, 1, **options)[0]
