"""Numbers and variables on which solvers have gone wrong."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import diopt
from tests.problems import assert_ranks_like_brute, random_scores, random_table

EDGES = list(itertools.permutations(range(4), 2))


class OddEdges:
    """The number of edges is odd, stated with an integer that has no bounds."""

    def violations(self, parents):
        return [] if sum(map(len, parents.values())) % 2 else ["the number of edges is even"]

    def encode(self, model):
        half = model.variable(lower=-math.inf, upper=math.inf, integer=True)
        model.add(model.sum(model.edge(*edge) for edge in model.edges) + 2 * half == 1)


def test_a_negative_integer_loses_no_graph():
    scores = {
        0: {(): 0.0, (1,): 0.116, (2,): -0.1, (1, 2): -0.149},
        1: {(): 0.566, (0,): 0.547, (2,): 0.123, (0, 2): -0.2},
        2: {(): 0.0, (1,): -0.066},
    }
    rules = [diopt.Connected(root=2, root_has_parents=True), OddEdges()]
    assert_ranks_like_brute(diopt.Problem(diopt.DITable.from_dict(scores), constraints=rules), 5)


def test_a_conflict_in_the_bounds_alone_is_infeasible_and_no_crash():
    table = diopt.DITable.from_dict({"a": {}})
    with pytest.raises(diopt.InfeasibleError, match="OddEdges"):
        diopt.solve(diopt.Problem(table, constraints=[diopt.Connected(), OddEdges()]))


@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize(
    ("weights", "limits"),
    [
        ([1, 2, 10**15], {"at_most": 2}),
        ([1, 2, 2, -(10**10)], {"at_least": 5}),
        ([10**12, 1, -(10**12), 1], {"at_least": 1, "at_most": 1}),
        ([10**9 + 1, 10**9, 10**9 - 1], {"at_most": 3 * 10**9 - 2}),
        (["0.1", "0.2", "1e12"], {"at_least": "0.3", "at_most": "0.3"}),
        (["1e-12", "2e-12"], {"at_most": "3e-12"}),
        ([1, -1, -1, -1], {"at_least": "1e-10"}),
    ],
)
def test_weights_of_any_size_are_summed_exactly(weights, limits, solver):
    weight = dict(zip(EDGES, itertools.cycle(map(Fraction, weights)), strict=False))
    limits = {name: Fraction(limit) for name, limit in limits.items()}
    scores = {i: {(): 0.0} | sets for i, sets in random_scores(0, k=1).items()}
    expected = [
        sum(scores[i][parents] for i, parents in enumerate(graph))
        for graph in itertools.product(*scores.values())
        if limits.get("at_least", -math.inf)
        <= sum(w for (j, i), w in weight.items() if j in graph[i])
        <= limits.get("at_most", math.inf)
    ]
    rule = diopt.LinearEdges(
        {edge: float(w) for edge, w in weight.items()}, **{k: float(v) for k, v in limits.items()}
    )
    found = diopt.top(diopt.Problem(random_table(0, k=1), constraints=[rule]), 3, solver=solver)
    assert [g.objective for g in found] == pytest.approx(sorted(expected, reverse=True)[:3])


def unlike_weights(seed):
    """Decimal weights on five nodes, of a kind that is hard to tell from the limit."""
    rng = np.random.default_rng(seed)
    draw = [
        lambda: 10**7 + Fraction(int(rng.integers(8)), 4),
        lambda: int(rng.integers(-3, 9)) * Fraction(10) ** int(rng.integers(-5, 9)),
        lambda: Fraction(round(int(rng.integers(1, 4)) * 10**9 / 3), 10**9),
    ][seed % 3]
    return {edge: draw() for edge in itertools.permutations(range(5), 2)}, rng


@pytest.mark.parametrize("seed", [4, 7, 12, 14, 15, 20])
def test_an_exact_total_of_unlike_weights_loses_no_graph(seed):
    weight, rng = unlike_weights(seed)
    scores = {i: {(): 0.0} | sets for i, sets in random_scores(16 * seed, m=5).items()}
    totals, values = np.zeros((), dtype=object), np.zeros(())
    for i, sets in scores.items():
        own = [int(sum(weight[j, i] for j in parents) * 10**9) for parents in sets]
        totals = np.add.outer(totals, np.array(own, dtype=object))
        values = np.add.outer(values, list(sets.values()))
    total = rng.choice(totals.ravel())
    limits = {"at_least": total / 10**9, "at_most": total / 10**9}
    rule = diopt.LinearEdges({edge: float(w) for edge, w in weight.items()}, **limits)
    problem = diopt.Problem(diopt.DITable.from_dict(scores), constraints=[rule])
    best = diopt.solve(problem, presolve=False)
    assert best.objective == pytest.approx(values[totals == total].max())


class HubBudget:
    """Any two hubs cost a little too much, which only the late digits show."""

    costs = (0.500001, 0.500002, 0.500003, 0.500004)

    def violations(self, parents):
        hubs = {source for sources in parents.values() for source in sources}
        return ["too dear"] if sum(self.costs[hub] for hub in hubs) > 1 else []

    def encode(self, model):
        hub = [model.variable(integer=True) for _ in model.nodes]
        for source, target in model.edges:
            model.add(model.edge(source, target) <= hub[source])
        model.add(sum(cost * h for cost, h in zip(self.costs, hub, strict=True)) <= 1)


@pytest.mark.parametrize("presolve", [True, False])
def test_late_digits_count_on_a_constraints_own_variables(presolve, monkeypatch):
    monkeypatch.setattr("diopt.methods.milp.search._MOST_REJECTIONS", 0)
    problem = diopt.Problem(random_table(0), constraints=[HubBudget()])
    assert_ranks_like_brute(problem, 3, presolve=presolve)


@pytest.mark.parametrize("method", ["milp", "brute"])
def test_a_large_common_offset_hides_no_difference(method):
    rng = np.random.default_rng(1)
    steps = {i: {(j,): int(rng.integers(12)) for j in range(4) if j != i} for i in range(4)}

    def losses(offset, step):
        scores = {i: {s: offset + n * step for s, n in sets.items()} for i, sets in steps.items()}
        rule = diopt.Connected(max_height=2, root_has_parents=True)
        problem = diopt.Problem(diopt.DITable.from_dict(scores), parents=1, constraints=[rule])
        ranking = diopt.top(problem, 8, method=method)
        return [sum(steps[i][s] for i, s in graph.parents.items()) for graph in ranking]

    assert losses(1e9, 2**-18) == losses(0, 1)


def test_rounding_in_large_prices_rules_out_no_graph():
    # The first node gains thousands of times what the rest do, and must give it up.
    for seed in range(12):
        rng = np.random.default_rng(seed)
        scores = {0: {(1, 2): 5 * rng.random()}}
        scores |= {1: {(0, 2): 1e-3 * rng.random()}, 2: {(0, 1): 1e-3 * rng.random()}}
        rules = [diopt.Connected(), diopt.Require([(0, 1), (1, 2)]), diopt.MaxEdges(4)]
        problem = diopt.Problem(diopt.DITable.from_dict(scores), parents=2, constraints=rules)
        assert diopt.solve(problem).parents == {0: (), 1: (0, 2), 2: (0, 1)}
