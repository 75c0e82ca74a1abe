"""Cluster cuts: rows that valid graphs all meet, added where an LP's point breaks them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from diopt._types import Bools, Floats, Node
from diopt.methods.milp.formulation import Choice
from diopt.problem.constraints.acyclic import Acyclic
from diopt.problem.constraints.connected import Connected
from diopt.problem.linear import Linear
from diopt.problem.model import Model

Cluster: TypeAlias = tuple[int, ...]

_BROKEN = 0.99
"""Each cut asks for a sum of 1. One that is nearly met is not worth a row."""
_UNITS = 10**6
"""scipy's maximum flow takes whole numbers."""


class Point:
    """The choices that an LP's solution uses, and its values of the model's variables."""

    def __init__(
        self, nodes: int, choices: Sequence[Choice], shares: Floats, variables: dict[int, float]
    ) -> None:
        used = np.flatnonzero(shares > 1e-6).tolist()
        self.nodes, self.shares, self.variables = nodes, shares[used], variables
        self.targets = np.array([choices[k][0] for k in used])
        self.holds = np.zeros((len(used), nodes), dtype=bool)
        for row, k in enumerate(used):
            self.holds[row, list(choices[k][1])] = True


class Cuts(ABC):
    """One constraint's cuts, of which `clusters` have proved useful so far."""

    def __init__(self) -> None:
        self.clusters: list[Cluster] = []

    @abstractmethod
    def relax(self, model: Model) -> None:
        """Add the part of the encoding that an LP gains from."""

    @abstractmethod
    def encode(self, model: Model) -> None:
        """Add the whole encoding and the known cuts."""

    @abstractmethod
    def broken(self, point: Point) -> Iterator[Cluster]:
        """Find clusters whose cut the point breaks."""

    @abstractmethod
    def add(self, model: Model, clusters: Iterable[Cluster]) -> None:
        """Add these clusters' rows."""


class ConnectedCuts(Cuts):
    """Every cluster holds the root, or a member with a parent outside it."""

    def __init__(self, rule: Connected) -> None:
        super().__init__()
        self.rule = rule
        self.is_root: dict[Node, Linear] = {}
        self.root_columns: dict[int, int] = {}

    def relax(self, model: Model) -> None:
        self.is_root = self.rule._one_root(model)
        self.root_columns = {model._index[n]: min(r._weights) for n, r in self.is_root.items()}
        if self.rule._height_limit(len(model.nodes)):
            self.rule._span(model, self.is_root)
        self.add(model, [(i,) for i in range(len(model.nodes))])

    def encode(self, model: Model) -> None:
        is_root = self.rule._one_root(model)
        self.rule._span(model, is_root)
        enter_clusters(model, is_root, [(i,) for i in range(len(model.nodes))] + self.clusters)

    def add(self, model: Model, clusters: Iterable[Cluster]) -> None:
        enter_clusters(model, self.is_root, clusters)

    def broken(self, point: Point) -> Iterator[Cluster]:
        """Minimum cuts in the network source → roots, and parents → choices → targets."""
        size, used = point.nodes, len(point.shares)
        source, choices = size + used, size + np.arange(used)
        rows, parents = np.nonzero(point.holds)
        rooted = [point.variables[column] for column in self.root_columns.values()]
        capacities = np.concatenate([np.full(len(rows), 2.0), point.shares, rooted])
        tails = np.concatenate([parents, choices, np.full(len(rooted), source)])
        heads = np.concatenate([choices[rows], point.targets, list(self.root_columns)])
        ends = tails.astype(np.int32), heads.astype(np.int32)
        whole = np.rint(capacities.clip(0) * _UNITS).astype(np.int32)
        network = sparse.csr_array((whole, ends), shape=(source + 1, source + 1))
        covered: set[int] = set()
        for sink in range(size):
            if sink in covered:
                continue
            flow = csgraph.maximum_flow(network, source, sink)
            if flow.flow_value < _BROKEN * _UNITS:
                spare = (network - flow.flow) > 0
                behind = csgraph.breadth_first_order(spare.T, sink, return_predecessors=False)
                cluster = tuple(sorted(behind[behind < size].tolist()))
                covered.update(cluster)
                yield cluster


def enter_clusters(model: Model, is_root: dict[Node, Linear], clusters: Iterable[Cluster]) -> None:
    """Add the rows of `ConnectedCuts`."""
    for cluster in clusters:
        members = [model.nodes[i] for i in cluster]
        entries = [model._any_of(i, model._possible[i].difference(cluster)) for i in cluster]
        roots = [is_root[node] for node in members if node in is_root]
        model.add(model.sum(entries + roots) >= 1, "enter_cluster")


class AcyclicCuts(Cuts):
    """Every cluster has a member with no parent inside it (Jaakkola et al. 2010, Cussens 2011)."""

    def relax(self, model: Model) -> None:
        pass

    def encode(self, model: Model) -> None:
        Acyclic().encode(model)
        self.add(model, self.clusters)

    def add(self, model: Model, clusters: Iterable[Cluster]) -> None:
        for cluster in clusters:
            inside = [model._any_of(i, model._possible[i].intersection(cluster)) for i in cluster]
            model.add(model.sum(inside) <= len(cluster) - 1, "leave_cluster")

    def broken(self, point: Point) -> Iterator[Cluster]:
        """Finding the worst cluster is NP-hard, so improve each node's shortest cycle instead."""
        edges = np.zeros((point.nodes, point.nodes))
        np.add.at(edges.T, point.targets, point.holds * point.shares[:, None])
        lengths = np.where(edges > 0, 1.001 - edges.clip(max=1), 0)  # 0 is no edge.
        distances, previous = csgraph.dijkstra(lengths, return_predecessors=True)
        for first, last in zip(*np.nonzero(edges.T), strict=True):
            if np.isinf(distances[first, last]):
                continue
            inside = np.arange(point.nodes) == first
            node = last
            while node != first:
                inside[node], node = True, previous[first, node]
            if _descend(point, inside) < _BROKEN:
                yield tuple(np.flatnonzero(inside).tolist())


def _descend(point: Point, inside: Bools) -> float:
    """Add or drop members while that lowers the share with no parent inside. Return the share."""
    while True:
        held = point.holds[:, inside].sum(axis=1)
        counted = point.shares * inside[point.targets]
        own = np.bincount(point.targets, point.shares * (held == 0), point.nodes)
        on_adding = own - (counted * (held == 0)) @ point.holds
        on_dropping = (counted * (held == 1)) @ point.holds - own
        # The cut does not hold for an empty cluster, and no cycle is shorter than 2.
        changes = np.where(inside, on_dropping if inside.sum() > 2 else np.inf, on_adding)
        node = int(changes.argmin())
        if changes[node] > -1e-9:
            return float(own[inside].sum())
        inside[node] = not inside[node]
