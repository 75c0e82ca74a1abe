"""Seeded data, tables and problems that many tests share."""

import itertools

import numpy as np
import pytest

import diopt


def var_data(m, n=300, seed=0, radius=0.8):
    """A sample of a random sparse VAR(1), made without diopt."""
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(m, m)) * (
        (rng.random((m, m)) < min(0.5, 4 / m)) | np.eye(m, dtype=bool)
    )
    weights *= radius / np.abs(np.linalg.eigvals(weights)).max()
    data = rng.normal(size=(n + 50, m))
    for step in range(1, len(data)):
        data[step] += weights @ data[step - 1]
    return data[50:]


def random_scores(seed, m=4, k=2):
    """Scores for every kind of trouble in turn: ties, negatives, missing sets and a tiny scale."""
    rng = np.random.default_rng(seed)
    ties, negative, missing, tiny = (bool(seed >> bit & 1) for bit in range(4))
    scores = {}
    for target in range(m):
        scores[target] = {}
        others = [j for j in range(m) if j != target]
        for size in range(k + 1):
            for parents in itertools.combinations(others, size):
                if rng.random() < (0.7 if size == 0 else 0.3 * missing):
                    continue
                score = (rng.integers(4) / 3 if ties else rng.random()) - 0.6 * negative
                scores[target][parents] = score * (1e-7 if tiny else 1)
    return scores


def random_table(seed, m=4, k=2):
    return diopt.DITable.from_dict(random_scores(seed, m, k))


def random_degrees(rng, m=4, k=2):
    """Keyword arguments for an exact, at-most or per-node in-degree."""
    degree = int(rng.integers(1, k + 1))
    if rng.random() < 0.25:
        degree = {node: int(rng.integers(1, k + 1)) for node in range(m)}
    return {"parents" if rng.random() < 0.5 else "max_parents": degree}


def random_edges(rng, m, count):
    return [tuple(rng.choice(m, 2, replace=False).tolist()) for _ in range(count)]


def random_edge_rules(rng, m=4):
    """Some of the constraints that every method takes."""
    order = rng.permutation(m).tolist()
    rules = [
        diopt.Require(random_edges(rng, m, 1)),
        diopt.Forbid(random_edges(rng, m, 2)),
        diopt.Tiers([order[:2], order[2:-1]]),
    ]
    return [rule for rule in rules if rng.random() < 0.25]


def random_connected(rng, m=4, heights=(None,)):
    return diopt.Connected(
        root=int(rng.integers(m)) if rng.random() < 0.3 else None,
        max_height=heights[rng.integers(len(heights))],
        root_has_parents=bool(rng.random() < 0.4),
    )


def ranking_or_nothing(problem, r, **options):
    try:
        return list(diopt.top(problem, r, **options))
    except diopt.InfeasibleError:
        return []


def assert_ranks_like_brute(problem, r, **options):
    """The same objectives as brute force, from distinct graphs that are all proved."""
    expected = ranking_or_nothing(problem, r, method="brute")
    found = ranking_or_nothing(problem, r, **options)
    scale = max((abs(graph.objective) for graph in expected), default=0) or 1e-7
    objectives = [graph.objective for graph in expected]
    assert [g.objective for g in found] == pytest.approx(objectives, rel=0, abs=1e-9 * scale)
    graphs = {tuple(graph.parents.values()) for graph in found}
    assert len(graphs) == len(found)
    assert all(graph.status == "optimal" for graph in found)
    if len(expected) < r:
        assert graphs == {tuple(graph.parents.values()) for graph in expected}
    return found


class FewHubs:
    """A user's own constraint, with new variables: at most `n` nodes have children."""

    def __init__(self, n):
        self.n = n

    def violations(self, parents):
        hubs = {source for sources in parents.values() for source in sources}
        return [f"{len(hubs)} nodes have children"] if len(hubs) > self.n else []

    def encode(self, model):
        hub = {node: model.variable(f"hub {node}", integer=True) for node in model.nodes}
        for source, target in model.edges:
            model.add(model.edge(source, target) <= hub[source])
        model.add(sum(hub.values()) <= self.n)


def random_constraints(rng, m=4):
    """Any combination of the constraints, a user's own among them."""
    weights = {edge: int(rng.integers(-2, 4)) / 10 for edge in random_edges(rng, m, 5)}
    limits = [{"at_least": 0.2}, {"at_most": 0.1}, {"at_least": 0.1, "at_most": 0.3}]
    rules = [
        (0.5, random_connected(rng, m, (None, None, 1, 2, 2))),
        (0.25, diopt.MaxOutDegree(2 if rng.random() < 0.6 else {0: 0, 1: 1})),
        (0.2, diopt.MaxEdges(int(rng.integers(m - 1, 2 * m)))),
        (0.25, diopt.Acyclic()),
        (0.25, diopt.LinearEdges(weights, **limits[rng.integers(3)])),
        (0.25, FewHubs(int(rng.integers(2, m)))),
    ]
    return random_edge_rules(rng, m) + [rule for chance, rule in rules if rng.random() < chance]
