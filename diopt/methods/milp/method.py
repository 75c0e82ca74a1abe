"""The MILP method: choose the presolve, then search."""

from collections.abc import Iterator

from diopt.methods.base import Candidate, Method, Request
from diopt.methods.milp.search import Case, Ledger, Search
from diopt.problem.constraints.connected import Connected
from diopt.problem.problem import Graph, Problem


def rank(problem: Problem, request: Request) -> Iterator[Candidate]:
    """Each graph is the optimum of a program with a no-good cut for every graph before it."""
    yield from _search(problem, request).rank()


def any_graph(problem: Problem, request: Request) -> Graph | None:
    """The first valid graph that turns up, or None if there is none."""
    search = _search(problem, request)
    while search.ledger.best is None and search.step():
        pass
    return search.ledger.best


def _search(problem: Problem, request: Request) -> Search:
    # Each route loads libraries that the others do not need.
    ledger, cases = Ledger(problem), list[Case]()
    if not request.presolve:
        from diopt.methods.milp.plain import PlainCase

        cases.append(PlainCase(problem, request.work, request.force))
    elif len(problem._joint) == 1 and isinstance(rule := problem._joint[0], Connected):
        from diopt.methods.milp.tree import tree_cases

        cases += tree_cases(ledger, rule, request.work)
    else:
        from diopt.methods.milp.priced import PricedCase

        cases.append(PricedCase(ledger, request))
    return Search(ledger, cases, request)


METHOD = Method("milp", rank, refuses=lambda problem: None)
