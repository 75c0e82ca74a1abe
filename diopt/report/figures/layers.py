"""A connected graph in layers by depth.

An edge that passes a layer has a lane of its own in it, as in the method of Sugiyama, Tagawa and
Toda, and all turns are made between layers. So no edge can cross a node.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import isotonic_regression

from diopt._types import Floats
from diopt.report.figures.layout import Layout, Link

_PAGE = np.array([1.25, 1.0])
_NODE_ROOM, _LANE_ROOM = 10.0, 6.0
_HEAD_ROOM, _TAIL_ROOM, _MOST_TAILS = 8.0, 3.0, 8
_CORNER = 3.0
_STUB = 8.0
_TREE_PULL = 4.0
_SWEEPS = 40
_T = np.linspace(0, 1, 25)[:, None]
_BEZIER = np.hstack([(1 - _T) ** 3, 3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T), _T**3])


def layered(
    sizes: Floats, links: Sequence[Link], depths: Sequence[int], tree: Mapping[int, int]
) -> Layout:
    """Lay the layers downwards or rightwards, whichever suits a page. The tree never crosses itself.

    `tree` gives each node but the root its parent in the layer above.
    """
    down = _Layers(sizes, links, depths, tree).layout()
    down = _transformed(down, np.array([[1.0, 0.0], [0.0, -1.0]]))
    right = _Layers(sizes[:, ::-1], links, depths, tree).layout()
    right = _transformed(right, np.array([[0.0, -1.0], [1.0, 0.0]]))
    return min(down, right, key=lambda layout: max(*layout.extent / _PAGE, 400))


def _transformed(layout: Layout, matrix: Floats) -> Layout:
    routes = {link: route @ matrix for link, route in layout.routes.items()}
    return Layout(layout.centres @ matrix, np.abs(layout.sizes @ matrix), routes)


class _Layers:
    """Slots, which are the nodes and then the lanes. Depth runs along y, and a layer along x."""

    def __init__(
        self, sizes: Floats, links: Sequence[Link], depths: Sequence[int], tree: Mapping[int, int]
    ) -> None:
        self.count, self.tree, self.depth = len(sizes), tree, list(depths)
        self.chains = {link: self._chain(*link) for link in links}
        self.layers: list[list[int]] = [[] for _ in range(max(depths) + 1)]
        for slot, depth in enumerate(self.depth):
            self.layers[depth].append(slot)

        # The ends of edges on each side of a node, as (edge, next slot, room that it needs).
        self.ends: dict[tuple[int, int], list[tuple[Link, int, float]]] = defaultdict(list)
        self.pulls: list[list[tuple[int, float]]] = [[] for _ in self.depth]
        for link, chain in self.chains.items():
            self.ends[link[0], self._side(*chain[:2])].append((link, chain[1], _TAIL_ROOM))
            self.ends[link[1], self._side(*chain[:-3:-1])].append((link, chain[-2], _HEAD_ROOM))
            for a, b in itertools.pairwise(chain):
                straight = tree.get(b) == a or min(a, b) >= self.count
                self.pulls[a].append((b, _TREE_PULL if straight else 1.0))
                self.pulls[b].append((a, _TREE_PULL if straight else 1.0))

        self.width = np.zeros(len(self.depth))
        self.width[: self.count] = sizes[:, 0]
        for (node, _), ends in self.ends.items():
            self.width[node] = max(self.width[node], sum(_rooms(ends)) + 2 * _CORNER)
        self.thickness = np.zeros(len(self.layers))
        np.maximum.at(self.thickness, list(depths), sizes[:, 1])
        self.x = np.zeros(len(self.depth))

    def _chain(self, source: int, target: int) -> list[int]:
        # Depths are shortest paths, so only an edge that runs back can pass a layer.
        passed = range(self.depth[source] - 1, self.depth[target], -1)
        self.depth += passed
        return [source, *range(len(self.depth) - len(passed), len(self.depth)), target]

    def _side(self, slot: int, other: int) -> int:
        """An edge within a layer swings out on the deeper side."""
        return -1 if self.depth[other] < self.depth[slot] else 1

    def layout(self) -> Layout:
        for layer in self.layers:
            self._settle(layer, downwards_only=True)
        for _ in range(_SWEEPS):
            for layer in (*self.layers[::-1], *self.layers):
                self._settle(layer)

        reach = np.zeros(len(self.layers))
        for chain in self.chains.values():
            for a, b in itertools.pairwise(chain):
                upper = min(self.depth[a], self.depth[b])
                reach[upper] = max(reach[upper], abs(self.x[a] - self.x[b]))
        self.gaps = np.clip(26 + 0.2 * reach, 38, 260)
        self.y = np.cumsum(self.thickness + self.gaps) - self.gaps - self.thickness / 2

        ports = self._ports()
        depths = self.depth[: self.count]
        centres = np.column_stack([self.x[: self.count], self.y[depths]])
        sizes = np.column_stack([self.width[: self.count], self.thickness[depths]])
        return Layout(centres, sizes, {link: self._route(link, ports) for link in self.chains})

    def _settle(self, layer: list[int], downwards_only: bool = False) -> None:
        """Move a layer's slots as near to their neighbours as order and room allow."""
        wish, weight = {}, {}
        for slot in layer:
            pulls = self.pulls[slot]
            if downwards_only:
                pulls = [pull for pull in pulls if self.depth[pull[0]] < self.depth[slot]]
            weight[slot] = sum(pull for _, pull in pulls) or 1.0
            wish[slot] = sum(self.x[other] * pull for other, pull in pulls) / weight[slot]
        layer.sort(key=wish.__getitem__)
        nodes = [slot for slot in layer if slot < self.count]
        by_parent = iter(sorted(nodes, key=lambda node: self.x[self.tree.get(node, node)]))
        layer[:] = [next(by_parent) if slot < self.count else slot for slot in layer]

        room = self.width[layer] + np.where(np.array(layer) < self.count, _NODE_ROOM, _LANE_ROOM)
        packed = np.cumsum(room) - room / 2
        wishes, weights = [wish[slot] for slot in layer], [weight[slot] for slot in layer]
        self.x[layer] = packed + isotonic_regression(wishes - packed, weights=weights).x

    def _ports(self) -> dict[tuple[Link, int], float]:
        """Where each edge meets each of its nodes, in an order that spares crossings."""
        ports = {}
        for (node, _), ends in self.ends.items():
            ends = sorted(ends, key=lambda end: self._bearing(node, *end[:2]))  # noqa: B023
            rooms = np.array(_rooms(ends))
            rooms *= min(1.6, (self.width[node] - 2 * _CORNER) / rooms.sum())
            places = self.x[node] + np.cumsum(rooms) - rooms / 2 - rooms.sum() / 2
            ports.update({(end[0], node): x for end, x in zip(ends, places, strict=True)})
        return ports

    def _bearing(self, node: int, link: Link, other: int) -> tuple[float, float, float]:
        offset = self.x[other] - self.x[node]
        if self.depth[other] != self.depth[node]:
            return 0, offset, link[0]
        # Arcs lie outermost and nest, and so do the two of a feedback pair.
        return np.sign(offset), -offset, -np.sign(offset) * (link[0] < link[1])

    def _route(self, link: Link, ports: Mapping[tuple[Link, int], float]) -> Floats:
        pieces = []
        for a, b in itertools.pairwise(self.chains[link]):
            xa, xb = (ports.get((link, slot), self.x[slot]) for slot in (a, b))
            out, back = self._side(a, b), self._side(b, a)
            ya = self.y[self.depth[a]] + out * self.thickness[self.depth[a]] / 2
            yb = self.y[self.depth[b]] + back * self.thickness[self.depth[b]] / 2
            neck = yb + back * _STUB * (b == link[1])  # The head needs a straight run.
            if out == back:
                room = self.gaps[self.depth[a]] - 2 * _STUB
                bend = neck + room * abs(xb - xa) / (abs(xb - xa) + 2 * room)
                controls = [(xa, ya), (xa, bend + _STUB / 2), (xb, bend), (xb, neck)]
            else:
                step = (neck - ya) * 0.42
                controls = [(xa, ya), (xa, ya + step), (xb, neck - step), (xb, neck)]
            pieces.append(_BEZIER @ np.array(controls))
        return np.vstack([*pieces, [(xb, yb)]])


def _rooms(ends: Sequence[tuple[Link, int, float]]) -> list[float]:
    """The tails at a hub share their room, so that the hub stays a modest size."""
    tails = sum(room == _TAIL_ROOM for *_, room in ends)
    squeeze = min(1.0, _MOST_TAILS / max(tails, 1))
    return [room * squeeze if room == _TAIL_ROOM else room for *_, room in ends]
