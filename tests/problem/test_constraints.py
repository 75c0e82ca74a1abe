"""Each constraint's check against networkx, and its encoding against its check."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import diopt
from tests.problems import assert_ranks_like_brute, random_table


def reaches(graph, roots, height=math.inf):
    depths = (nx.single_source_shortest_path_length(graph, root) for root in roots)
    return any(len(d) == len(graph) and max(d.values()) <= height for d in depths)


def bare(graph):
    return [node for node in graph if not graph.in_degree(node)]


MEANINGS = [
    (diopt.Connected(), lambda g: reaches(g, bare(g))),
    (diopt.Connected(root=1), lambda g: reaches(g, {1} & set(bare(g)))),
    (diopt.Connected(max_height=1), lambda g: reaches(g, bare(g), 1)),
    (diopt.Connected(root_has_parents=True), lambda g: reaches(g, g)),
    (diopt.Connected(0, 1, True), lambda g: reaches(g, [0], 1)),
    (diopt.Require([(0, 1), (2, 1)]), lambda g: g.has_edge(0, 1) and g.has_edge(2, 1)),
    (diopt.Forbid([(0, 1), (2, 1)]), lambda g: not g.in_degree(1)),
    (diopt.Tiers([[2], [0, 1]]), lambda g: not g.in_degree(2)),
    (diopt.Tiers([[2], [0]]), lambda g: not g.has_edge(0, 2)),
    (diopt.MaxOutDegree(1), lambda g: max(dict(g.out_degree).values()) <= 1),
    (diopt.MaxOutDegree({0: 0}), lambda g: not g.out_degree(0)),
    (diopt.MaxEdges(2), lambda g: len(g.edges) <= 2),
    (diopt.Acyclic(), nx.is_directed_acyclic_graph),
    (
        diopt.LinearEdges({(0, 1): 0.1, (1, 0): 0.2, (2, 0): -0.2}, at_least=0.3, at_most=0.3),
        lambda g: g.has_edge(0, 1) and g.has_edge(1, 0) and not g.has_edge(2, 0),
    ),
]


@pytest.mark.parametrize(("rule", "holds"), MEANINGS, ids=[repr(m[0]) for m in MEANINGS])
def test_check_has_the_documented_meaning(rule, holds):
    pairs = list(itertools.permutations(range(3), 2))
    for mask in itertools.product([0, 1], repeat=len(pairs)):
        graph = nx.empty_graph(3, nx.DiGraph)
        graph.add_edges_from(itertools.compress(pairs, mask))
        parents = {node: tuple(graph.predecessors(node)) for node in graph}
        assert (not list(rule.violations(parents))) == holds(graph)


class Wrapped:
    """Hides a built-in constraint's type, so that only its two methods are used."""

    def __init__(self, rule):
        self.violations, self.encode = rule.violations, rule.encode


@pytest.mark.parametrize("rule", [rule for rule, _ in MEANINGS], ids=repr)
def test_encoding_accepts_the_same_graphs_as_the_check(rule, monkeypatch):
    monkeypatch.setattr("diopt.methods.milp.search._MOST_REJECTIONS", 0)
    problem = diopt.Problem(random_table(2, m=3), constraints=[Wrapped(rule)])
    assert assert_ranks_like_brute(problem, 64, method="milp", solver="highs")


def test_the_root_and_height_are_the_least_possible():
    table = diopt.DITable.from_dict({"a": {("b",): 1}, "b": {("a",): 1}, "c": {("b",): 1}})
    rule = diopt.Connected(root_has_parents=True)
    best = diopt.solve(diopt.Problem(table, constraints=[rule]))
    assert (best.root, best.height, best.score) == ("b", 1, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: diopt.Require(("a", "b")), "pairs"),
        (lambda: diopt.Require("ab"), "pairs"),
        (lambda: diopt.Forbid([("a", "a")]), "to itself"),
        (lambda: diopt.Tiers(["a", "b"]), "list of groups"),
        (lambda: diopt.Tiers([["a"], ["a"]]), "two tiers"),
        (lambda: diopt.Connected(max_height=0), "1 or more"),
        (lambda: diopt.MaxEdges(-1), "whole number"),
        (lambda: diopt.MaxOutDegree({"a": 1.5}), "whole number"),
        (lambda: diopt.LinearEdges({("a", "b"): 1}), "needs a limit"),
        (lambda: diopt.LinearEdges({("a", "b"): math.nan}, at_most=1), "finite"),
        (lambda: diopt.LinearEdges({("a", "b"): 1e308}, at_most=-1e308), "divide them all"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(diopt.InputError, match=message):
        make()


class Rule:
    def __init__(self, write, check=lambda parents: []):
        self.encode, self.violations = write, check


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda m: m.add(m.edge(0, 1) * m.edge(1, 0) <= 0), "linear"),
        (lambda m: m.add(0 <= m.edge(0, 1) <= 1), "two rows"),
        (lambda m: m.add(m.edge(0, 1)), "comparison"),
        (lambda m: m.edge(0, "x"), "no node 'x'"),
        (lambda m: m.variable(lower=2), "lower <= upper"),
    ],
)
def test_slips_in_an_encoding_are_named(write, message):
    with pytest.raises(diopt.InputError, match=message):
        diopt.solve(diopt.Problem(random_table(0), constraints=[Rule(write)]))


def test_an_encoding_may_use_unbounded_variables_and_numpy_numbers():
    def write(model):
        count = model.variable(lower=-math.inf, upper=math.inf)
        model.add(count == sum(np.float64(2) * model.edge(*edge) for edge in model.edges) / 2)
        model.add(np.int64(3) >= count)

    rule = Rule(write, diopt.MaxEdges(3).violations)
    assert assert_ranks_like_brute(diopt.Problem(random_table(0), constraints=[rule]), 3)
