"""The statement of what to optimise."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NoReturn, TypeAlias

import numpy as np

from diopt._checks import position, positions, whole_number_by_node
from diopt._types import Node
from diopt.errors import InputError
from diopt.estimators.base import Estimator
from diopt.estimators.custom import as_scores
from diopt.problem.constraints.base import Constraint, describe, named_nodes
from diopt.problem.constraints.connected import Connected
from diopt.problem.constraints.edges import Forbid, Require, Tiers
from diopt.problem.penalty import Penalty, read_penalty
from diopt.scores.base import Scores
from diopt.scores.query import Parents, Query

Graph: TypeAlias = tuple[Parents, ...]
"""A parent set for each node, by position."""

Degree: TypeAlias = int | Mapping[Node, int] | None

_DEFAULT_MAX_PARENTS = 3


class Evaluation(float):
    """A graph's objective, as a number that also has `.score`, `.penalty` and `.objective`."""

    score: float
    penalty: float
    objective: float


class Problem:
    """Choose parents for each node so that the sum of their DI, less a penalty, is largest.

    A problem is immutable, and making one does no search.

    Parameters
    ----------
    scores
        An estimator or a `DITable`.
    parents, max_parents
        The exact or the largest number of parents: one number, or one for each node. With
        neither, it is at most 3 with an estimator, and any listed set with a table.
    penalty
        `"bic"`, `"ebic"`, `"none"` or a number of nats per edge. `"auto"` is `"ebic"` unless
        `parents` is given or the scores have no counts of rows and parameters.
    constraints
        Rules on the whole graph: built-in ones, or any that follow `Constraint`.
    """

    scores: Estimator | Scores
    nodes: tuple[Node, ...]
    parents: Degree
    max_parents: Degree
    penalty: str | float | None
    constraints: tuple[Constraint, ...]

    _scores: Scores
    _penalty: Penalty
    _degrees: list[int]
    _queries: tuple[Query, ...]
    """Each node's own rules: its in-degree, its penalty, and `Require`, `Forbid` and `Tiers`."""
    _joint: tuple[Constraint, ...]
    """The other constraints, which tie the nodes together."""
    _bare_root: bool
    """Whether a root may have no parents although its in-degree is exact."""
    _terms: dict[tuple[int, Parents], tuple[float, float]]

    def __init__(
        self,
        scores: Estimator | Scores,
        *,
        parents: Degree = None,
        max_parents: Degree = None,
        penalty: str | float | None = "auto",
        constraints: Iterable[Constraint] = (),
    ) -> None:
        seam = as_scores(scores)
        rules = _read_constraints(constraints, seam)
        degrees = _read_degrees(parents, max_parents, seam)
        vars(self).update(
            scores=scores,
            nodes=seam.nodes,
            parents=dict(parents) if isinstance(parents, Mapping) else parents,
            max_parents=dict(max_parents) if isinstance(max_parents, Mapping) else max_parents,
            penalty=penalty,
            constraints=rules,
            _scores=seam,
            _penalty=read_penalty(penalty, seam, parents is not None),
            _degrees=degrees,
            _joint=tuple(c for c in rules if type(c) not in (Require, Forbid, Tiers)),
            _bare_root=any(isinstance(c, Connected) and not c.root_has_parents for c in rules),
            _terms={},
        )
        seam._check_size(max(degrees))
        seam._load_kernels()
        vars(self).update(_queries=self._own_rules())

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a Problem is immutable; make another with the new setting")

    def __repr__(self) -> str:
        degree = "max_parents" if self.parents is None else "parents"
        rules = "".join(f", {describe(constraint)}" for constraint in self.constraints)
        settings = f"{degree}={self._settings[degree]}, penalty={self._penalty.name!r}{rules}"
        return f"<Problem: {len(self.nodes)} nodes, {settings}>"

    def evaluate(self, parents: Mapping[Node, Iterable[Node]]) -> Evaluation:
        """The objective of any graph, whether or not it meets the constraints.

        `parents` maps nodes to their parents, and a node that it omits has none. The result is
        a float that also has `.score`, `.penalty` and `.objective`.
        """
        graph = self._read_graph(parents)
        if unscored := self._unscored(graph):
            raise InputError(f"{unscored[0]}, so the graph has no score")
        score, objective = self._totals(graph)
        result = Evaluation(objective)
        result.score, result.penalty, result.objective = score, score - objective, objective
        return result

    def violations(self, parents: Mapping[Node, Iterable[Node]]) -> list[str]:
        """Each rule that a graph breaks, in words. The list is empty for a valid graph."""
        return self._violations(self._read_graph(parents))

    def _but(self, scores: Any = None, **changes: Any) -> "Problem":
        """The same problem with other scores or other settings."""
        names = ("parents", "max_parents", "penalty", "constraints")
        settings = {name: getattr(self, name) for name in names} | changes
        return Problem(self._scores if scores is None else scores, **settings)

    def _rooted(self, rule: Connected, root: int) -> "Problem":
        """The same problem with this rule's root given. It shares the rest, so it costs nothing."""
        rooted, problem = replace(rule, root=self.nodes[root]), copy.copy(self)
        for name in ("constraints", "_joint"):
            vars(problem)[name] = tuple(rooted if c is rule else c for c in getattr(self, name))
        return problem

    @property
    def _settings(self) -> dict[str, Any]:
        """What reproduces the problem, as plain JSON values."""
        degrees = self._degrees
        degree = degrees[0] if len(set(degrees)) == 1 else None
        by_node = dict(zip(map(str, self.nodes), degrees, strict=True))
        return {
            **self._scores.settings,
            "rows": self._scores.rows,
            "max_parents" if self.parents is None else "parents": (
                by_node if degree is None else degree
            ),
            "penalty": self._penalty.name,
            "constraints": [describe(constraint) for constraint in self.constraints],
        }

    def _own_rules(self) -> tuple[Query, ...]:
        size, index = len(self.nodes), self._scores._index
        allowed = ~np.eye(size, dtype=bool)  # By target, then source.
        required: list[set[int]] = [set() for _ in self.nodes]
        for rule in self.constraints:
            if isinstance(rule, Require):
                for source, target in rule.edges:
                    required[index[target]].add(index[source])
            elif isinstance(rule, Forbid | Tiers):
                for source, target in (
                    rule._backward_edges if isinstance(rule, Tiers) else rule.edges
                ):
                    allowed[index[target], index[source]] = False
        queries = []
        for i, degree in enumerate(self._degrees):
            costs = np.array([self._penalty.for_size(k, size) for k in range(degree + 1)])
            if self.parents is not None:
                costs[:degree] = np.inf
            query = Query(i, allowed[i], costs, per_parameter=self._penalty.per_parameter)
            queries.append(replace(query, required=tuple(sorted(required[i]))))
        return tuple(queries)

    def _may_be_bare(self, target: int) -> bool:
        """Whether the node's own rules let it have no parents, if only as the root."""
        query = self._queries[target]
        return not query.required and (self._bare_root or bool(query.size_costs[0] < math.inf))

    def _term(self, target: int, parents: Parents) -> tuple[float, float]:
        """The score and the penalty of one set."""
        if (target, parents) not in self._terms:
            paid = self._penalty.for_size(len(parents), len(self.nodes))
            if self._penalty.per_parameter:
                paid += self._penalty.per_parameter * self._scores._parameters(target, parents)
            self._terms[target, parents] = self._scores._score(target, parents), paid
        return self._terms[target, parents]

    def _value(self, target: int, parents: Parents) -> float:
        """One set's part of the objective, which is −inf where it is unlisted."""
        score, paid = self._term(target, parents)
        return score - paid

    def _totals(self, graph: Graph) -> tuple[float, float]:
        """The score and the objective."""
        scores, penalties = zip(*map(self._term, range(len(graph)), graph), strict=True)
        return math.fsum(scores), math.fsum(scores) - math.fsum(penalties)

    def _named(self, graph: Graph) -> dict[Node, tuple[Node, ...]]:
        nodes = self.nodes
        return {nodes[i]: tuple([nodes[j] for j in parents]) for i, parents in enumerate(graph)}

    def _read_graph(self, parents: Any) -> Graph:
        parents = getattr(parents, "parents", parents)  # An Approximation will do.
        if not isinstance(parents, Mapping):
            raise InputError('give the graph as {node: parents}, as in {"b": ("a",)}')
        index = self._scores._index
        chosen = {position(node, index): positions(sets, index) for node, sets in parents.items()}
        return tuple(chosen.get(i, ()) for i in range(len(self.nodes)))

    def _unscored(self, graph: Graph) -> list[str]:
        found = []
        for i, parents in enumerate(graph):
            if i in parents:
                found.append(f"{self.nodes[i]!r} is its own parent")
            elif self._term(i, parents)[0] == -math.inf:
                names = tuple(self.nodes[j] for j in parents)
                found.append(f"the table does not list {names!r} as parents of {self.nodes[i]!r}")
        return found

    def _violations(self, graph: Graph) -> list[str]:
        found = self._unscored(graph)
        exact = self.parents is not None
        for node, parents, degree in zip(self.nodes, graph, self._degrees, strict=True):
            excused = not exact or (self._bare_root and not parents)
            if len(parents) > degree or (len(parents) < degree and not excused):
                limit = f"{'not' if exact else 'above'} {degree}"
                found.append(f"{node!r} has {len(parents)} parent(s), {limit}")
        if self.constraints:
            named = self._named(graph)
            for constraint in self.constraints:
                broken = constraint.violations(named)
                if isinstance(broken, bool):
                    raise InputError(
                        f"{describe(constraint)}.violations gave {broken}; it must give a list "
                        "of messages, which is empty for a valid graph"
                    )
                found += [broken] if isinstance(broken, str) and broken else broken or ()
        return found


def as_problem(problem: Any) -> Problem:
    """Refuse anything else, since passing the estimator itself is an easy slip."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}; make one as in "
            "diopt.Problem(diopt.GaussianDI(data), max_parents=2)"
        )
    return problem


def _read_constraints(constraints: Any, scores: Scores) -> tuple[Constraint, ...]:
    rules = tuple(constraints) if isinstance(constraints, Iterable) else (constraints,)
    for rule in rules:
        if isinstance(rule, type):
            raise InputError(f"{rule.__name__} is a class; pass {rule.__name__}() instead")
        if not isinstance(rule, Constraint):
            raise InputError(
                f"{rule!r} is not a constraint; use one such as diopt.Connected(), or an object "
                "with violations(parents) and encode(model)"
            )
        for node in named_nodes(rule):
            position(node, scores._index)
    return rules


def _read_degrees(parents: Degree, max_parents: Degree, scores: Scores) -> list[int]:
    if parents is not None and max_parents is not None:
        raise InputError("give either parents (--parents) or max_parents (--max-parents), not both")
    name = "max_parents (--max-parents)" if parents is None else "parents (--parents)"
    degree = max_parents if parents is None else parents
    if degree is None:
        degree = _DEFAULT_MAX_PARENTS if scores._largest is None else scores._largest
    degrees = whole_number_by_node(degree, name, scores._index)
    others = len(scores.nodes) - 1
    if parents is not None and max(degrees) > others:
        raise InputError(
            f"{name} asks for {max(degrees)} parents, but each node has only {others} other "
            f"series; ask for {others} or fewer"
        )
    return [min(degree, others) for degree in degrees]
