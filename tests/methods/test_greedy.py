import itertools
import math

import networkx as nx
import numpy as np
import pytest

import diopt
from tests.problems import (
    random_connected,
    random_degrees,
    random_edge_rules,
    random_table,
    ranking_or_nothing,
    var_data,
)


class Recorder:
    """Gives random scores, and remembers what it was asked."""

    def __init__(self, m, seed=0):
        self.nodes, self.seed, self.asked = list(range(m)), seed, set()

    def di(self, sources, target):
        sources = tuple(sorted(sources))
        self.asked.add((target, sources))
        return np.random.default_rng([self.seed, target, len(sources), *sources]).random()


def greedy_path(scores, target, k, start=()):
    """The sets that the paper's loop passes through."""
    path = [tuple(start)]
    while len(path[-1]) < k:
        others = [j for j in scores.nodes if j != target and j not in path[-1]]
        grown = [tuple(sorted((*path[-1], j))) for j in others]
        path.append(max(grown, key=lambda parents: scores.di(parents, target)))
    return path


def algorithm_4(scores, k, choose=lambda path, target: path[-1], penalty=0.0):
    """Its objective, by networkx on the complete graph."""
    graph = nx.DiGraph()
    for j, i in itertools.permutations(scores.nodes, 2):
        parents = choose(greedy_path(scores, i, k, [j]), i)
        graph.add_edge(j, i, weight=scores.di(parents, i) - penalty * len(parents) + 10)
    tree = nx.maximum_spanning_arborescence(graph)
    return tree.size("weight") - 10 * tree.size()


def depth_first_order(scores, target, k, chosen=(), banned=()):
    if len(chosen) == k:
        return [tuple(sorted(chosen))]
    others = [j for j in scores.nodes if j != target and j not in (*chosen, *banned)]
    others.sort(key=lambda j: -scores.di((*chosen, j), target))
    return [
        parents
        for place, j in enumerate(others)
        for parents in depth_first_order(
            scores, target, k, (*chosen, j), (*banned, *others[:place])
        )
    ]


def greedy(scores, **settings):
    return diopt.solve(diopt.Problem(scores, **settings), method="greedy")


@pytest.mark.parametrize("k", [1, 2, 4])
def test_algorithm_3_asks_for_the_papers_terms_and_no_others(k):
    ours, theirs = Recorder(8), Recorder(8)
    best = greedy(ours, parents=k)
    assert best.parents == {i: greedy_path(theirs, i, k)[-1] for i in range(8)}
    assert ours.asked == theirs.asked
    assert (best.status, best.bound) == ("heuristic", None)


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_algorithm_4_asks_for_the_papers_terms_and_no_others(k):
    ours, theirs = Recorder(9, seed=k), Recorder(9, seed=k)
    best = greedy(ours, parents=k, constraints=[diopt.Connected()])
    assert best.objective == pytest.approx(algorithm_4(theirs, k))
    assert ours.asked == theirs.asked


@pytest.mark.parametrize("stored", [False, True])
def test_algorithm_4_is_the_same_where_paths_advance_in_groups(stored):
    scores = diopt.GaussianDI(var_data(12))
    source = diopt.build_table(scores, 4) if stored else scores
    best = greedy(source, parents=4, constraints=[diopt.Connected()])
    assert best.objective == pytest.approx(algorithm_4(scores, 4))


def test_with_a_penalty_it_takes_the_best_point_of_the_path():
    scores = Recorder(8)

    def choose(path, i):
        return max(path, key=lambda s: (scores.di(s, i) if s else 0) - 0.05 * len(s))

    best = greedy(scores, max_parents=3, penalty=0.05)
    assert best.parents == {i: choose(greedy_path(scores, i, 3), i) for i in range(8)}
    assert len(set(map(len, best.parents.values()))) > 1
    connected = greedy(scores, max_parents=3, penalty=0.05, constraints=[diopt.Connected()])
    assert connected.objective == pytest.approx(algorithm_4(scores, 3, choose, 0.05))


def test_paths_start_from_required_parents_and_end_at_each_nodes_degree():
    scores, degrees = Recorder(7), {i: 1 + i % 3 for i in range(7)}
    rule = diopt.Require([((i + 1) % 7, i) for i in range(7)])
    best = greedy(scores, parents=degrees, constraints=[rule])
    paths = {i: greedy_path(scores, i, degrees[i], [(i + 1) % 7]) for i in range(7)}
    assert best.parents == {i: path[-1] for i, path in paths.items()}


@pytest.mark.parametrize("rules", [[], [diopt.Connected()]])
def test_a_table_without_the_smaller_sets_gives_the_optimum(rules):
    listed = random_table(0, 6, 3).to_dict()
    table = diopt.DITable.from_dict(
        {i: {s: value for s, value in sets.items() if len(s) == 3} for i, sets in listed.items()}
    )
    problem = diopt.Problem(table, parents=3, constraints=rules)
    assert diopt.solve(problem, method="greedy").parents == diopt.solve(problem).parents


def test_the_ranking_is_algorithm_5_on_depth_first_lists():
    scores = Recorder(6)
    lists = [depth_first_order(scores, i, 3) for i in range(6)]
    values = [[scores.di(parents, i) for parents in lists[i]] for i in range(6)]
    taken, candidates = [], {(0,) * 6}
    while len(taken) < 300:
        seed = max(candidates, key=lambda steps: sum(map(list.__getitem__, values, steps)))
        taken.append(seed)
        candidates |= {(*seed[:i], seed[i] + 1, *seed[i + 1 :]) for i in range(6) if seed[i] < 9}
        candidates -= set(taken)
    ranking = diopt.top(diopt.Problem(scores, parents=3), 300, method="greedy")
    expected = [list(map(list.__getitem__, lists, steps)) for steps in taken]
    assert [list(graph.parents.values()) for graph in ranking] == expected
    assert any(a.objective < b.objective for a, b in itertools.pairwise(ranking))


def test_one_nodes_ranking_is_depth_first():
    scores = Recorder(7)
    problem = diopt.Problem(scores, parents={i: 3 * (i == 2) for i in range(7)})
    order = [graph.parents[2] for graph in diopt.ranked(problem, method="greedy")]
    assert order == depth_first_order(scores, 2, 3)
    assert len(order) == math.comb(6, 3)


@pytest.mark.parametrize("connected", [False, True])
def test_the_whole_ranking_holds_every_graph_once(connected):
    for seed in range(32):
        rng = np.random.default_rng(seed)
        rules = random_edge_rules(rng) + [random_connected(rng)] * connected
        table = random_table(seed, 4, 3)
        degrees = random_degrees(rng, 4, 3 if seed & 4 else 2)
        problem = diopt.Problem(table, **degrees, constraints=rules)
        expected = ranking_or_nothing(problem, 10**6, method="brute")
        if not expected:
            with pytest.raises(diopt.DioptError):
                diopt.solve(problem, method="greedy")
            continue
        found = diopt.ranked(problem, method="greedy")
        graphs = sorted(tuple(graph.parents.values()) for graph in found)
        assert graphs == sorted(tuple(graph.parents.values()) for graph in expected)
