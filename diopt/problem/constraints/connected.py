"""The constraint that one root reaches every node, perhaps within a height."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import final

from diopt._checks import listing, whole_number
from diopt._types import Edge, Node
from diopt.problem.constraints.base import NamedGraph, children_of
from diopt.problem.linear import Linear
from diopt.problem.model import Model


@final
@dataclass(frozen=True)
class Connected:
    """Some root reaches every node along the edges.

    Parameters
    ----------
    root
        The root, or None to let the method choose it.
    max_height
        A limit on the longest shortest path from the root.
    root_has_parents
        By default the root has no parents, even under `parents=K`. With True it is treated
        like any other node.
    """

    root: Node | None = None
    max_height: int | None = None
    root_has_parents: bool = False

    def __post_init__(self) -> None:
        if self.max_height is not None:
            height = whole_number(self.max_height, "max_height (--max-height)", 1)
            object.__setattr__(self, "max_height", height)

    @property
    def _named_nodes(self) -> list[Node]:
        return [] if self.root is None else [self.root]

    def _height_limit(self, nodes: int) -> int | None:
        """The limit, unless no tree on so few nodes could exceed it."""
        return self.max_height if self.max_height and self.max_height < nodes - 1 else None

    def _locate(self, parents: NamedGraph) -> tuple[Node, dict[Node, int]] | None:
        """The possible root that reaches the most, soonest, with each node's depth below it."""
        roots = self._named_nodes or list(parents)
        if not self.root_has_parents:
            roots = [root for root in roots if not parents[root]]
        children = children_of(parents)
        trees = ((root, depths_from(root, children)) for root in roots)
        return min(trees, key=lambda tree: (-len(tree[1]), max(tree[1].values())), default=None)

    def violations(self, parents: NamedGraph) -> Iterator[str]:
        located = self._locate(parents)
        if located is None:
            who = "every node" if self.root is None else f"the root {self.root!r}"
            yield f"{who} has parents, and the root must have none"
            return
        root, depths = located
        if unreached := [node for node in parents if node not in depths]:
            yield f"the root {root!r} does not reach {listing(unreached)}"
        elif self.max_height is not None and max(depths.values()) > self.max_height:
            yield f"the height from {root!r} is {max(depths.values())}, above {self.max_height}"

    def encode(self, model: Model) -> None:
        self._span(model, self._one_root(model))

    def _one_root(self, model: Model, among: Iterable[Node] = ()) -> dict[Node, Linear]:
        """Choose exactly one root, and return the indicator of each node that can be it."""
        is_root = {}
        for node in list(among) or self._named_nodes or model.nodes:
            is_root[node] = model.variable(model._label("root", node), integer=True)
            if not self.root_has_parents:
                model.add(is_root[node] + model.any_parent(node) == 1, model._label("bare", node))
        model.add(model.sum(is_root.values()) == 1, "one_root")
        return is_root

    def _span(self, model: Model, is_root: Mapping[Node, Linear]) -> None:
        if height := self._height_limit(len(model.nodes)):
            reach_by_depth(model, is_root, [model.edges] * height)
        else:
            reach_by_flow(model, is_root, model.edges)

    def __repr__(self) -> str:
        default = vars(Connected())
        given = [f"{k}={value!r}" for k, value in vars(self).items() if value is not default[k]]
        return f"Connected({', '.join(given)})"


def depths_from(root: Node, children: Mapping[Node, list[Node]]) -> dict[Node, int]:
    """The length of the shortest path to each node that the root reaches."""
    depths, queue = {root: 0}, [root]
    for node in queue:
        for child in children[node]:
            if child not in depths:
                depths[child] = depths[node] + 1
                queue.append(child)
    return depths


def reach_by_flow(model: Model, is_root: Mapping[Node, Linear], edges: Iterable[Edge]) -> None:
    """The root supplies a unit to every node, and the units travel only on chosen edges."""
    size = len(model.nodes)
    kept: dict[Node, list[Linear]] = {node: [] for node in model.nodes}
    for edge in edges:
        flow = model.variable(model._label("flow", *edge), upper=size - 1)
        model.add(flow <= (size - 1) * model.edge(*edge), model._label("carry", *edge))
        kept[edge[0]].append(-flow)
        kept[edge[1]].append(flow)
    for node, flows in kept.items():
        model.add(model.sum(flows) + size * is_root.get(node, 0) == 1, model._label("keep", node))


def reach_by_depth(
    model: Model, is_root: Mapping[Node, Linear], arcs: Iterable[Iterable[Edge]]
) -> None:
    """Each node but the root hangs by one chosen edge from a node one level above it.

    `arcs` lists the edges that may end at depth 1, then those for depth 2, and so on.
    """
    above: Mapping[Node, Linear] = is_root
    places: dict[Node, list[Linear]] = {node: [] for node in model.nodes}
    uses: dict[Edge, list[Linear]] = defaultdict(list)
    for depth, edges in enumerate(arcs, start=1):
        entering: dict[Node, list[Linear]] = defaultdict(list)
        for source, target in edges:
            if source in above:
                arc = model.variable(model._label(f"arc{depth}", source, target))
                model.add(arc <= above[source], model._label(f"hang{depth}", source, target))
                entering[target].append(arc)
                uses[source, target].append(arc)
        level = {}
        for node, hangs in entering.items():
            level[node] = model.variable(model._label(f"depth{depth}", node), integer=True)
            model.add(model.sum(hangs) == level[node], model._label(f"enter{depth}", node))
            places[node].append(level[node])
        above = level
    for node, levels in places.items():
        model.add(model.sum(levels) + is_root.get(node, 0) == 1, model._label("one_depth", node))
    for edge, hangs in uses.items():
        model.add(model.sum(hangs) <= model.edge(*edge), model._label("use", *edge))
