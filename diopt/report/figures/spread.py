"""A graph with no root: on a ring if it is small, and otherwise with neighbours near each other."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix, csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from diopt._types import Floats
from diopt.report.figures.layout import Layout, Link
from diopt.report.figures.routes import routed

_MOST_ON_A_RING, _WIDEST_RING = 12, 360.0
_ROOM = 18.0
_SHORTEST_EDGE = 24.0
_RETRIES = 3
_MOST_FOR_RETRIES = 600


def spread(sizes: Floats, links: Sequence[Link]) -> Layout:
    """Place the nodes apart, and widen the picture while any edge finds no clear way."""
    centres = _ring(sizes) if len(sizes) <= _MOST_ON_A_RING else None
    if centres is None or np.ptp(centres[:, 0]) > _WIDEST_RING:
        centres = _components(sizes, links)
    for _ in range(1 + _RETRIES * (len(links) <= _MOST_FOR_RETRIES)):
        layout, clear = routed(centres, sizes, links)
        if clear:
            break
        centres = centres * 1.2
    return layout


def _ring(sizes: Floats) -> Floats:
    """Clockwise from the top, in the nodes' order, so that figures of the same data compare."""
    count = len(sizes)
    first, second = np.triu_indices(count, 1)
    needed = (sizes[first] + sizes[second]) / 2 + _SHORTEST_EDGE
    rings = []
    for turn in (0.5 * (count % 2 == 0), 0.0):  # A pair at the top, or one node.
        angles = 2 * np.pi * (np.arange(count) - turn) / count
        points = np.column_stack([1.12 * np.sin(angles), np.cos(angles)])
        radii = (needed / (np.abs(points[first] - points[second]) + 1e-9)).min(axis=1)
        rings.append((radii.max(initial=12.0 * count), points))
    radius, points = min(rings, key=lambda ring: ring[0])
    return np.asarray(radius * points)


def _components(sizes: Floats, links: Sequence[Link]) -> Floats:
    """Lay out each component, and set them on shelves, the largest first."""
    ends = np.array(links, dtype=np.int32).reshape(-1, 2).T
    graph = coo_matrix((np.ones(len(links)), tuple(ends)), shape=(len(sizes),) * 2).tocsr()
    count, component = csgraph.connected_components(graph, directed=False)
    groups = sorted((np.flatnonzero(component == c) for c in range(count)), key=len, reverse=True)
    centres, extents = np.zeros_like(sizes), []
    for group in groups:
        points = _component(sizes[group], graph[group][:, group])
        centres[group] = points - (points - sizes[group] / 2).min(axis=0)
        extents.append((centres[group] + sizes[group] / 2).max(axis=0) + _ROOM)

    areas = np.prod(extents, axis=1)
    shelf = max(np.max(extents, axis=0)[0], 1.25 * np.sqrt(areas.sum() - areas.max()))
    x = top = tallest = 0.0
    for group, (width, height) in zip(groups, extents, strict=True):
        if x + width > shelf:
            x, top, tallest = 0.0, top - tallest, 0.0
        centres[group] += (x, top - height)
        x, tallest = x + width, max(tallest, height)
    return centres


def _component(sizes: Floats, graph: coo_matrix) -> Floats:
    if len(sizes) == 1:
        return np.zeros((1, 2))
    hops = csgraph.shortest_path(graph, directed=False, unweighted=True)
    points = _stress(hops)
    # Each node gets an area that grows with its size and with the lines that pass by.
    lines = min(graph.nnz / len(sizes), 3)
    cell = sizes.mean(axis=0) + _SHORTEST_EDGE + 3.5 * lines**2
    crowded = np.sqrt(len(sizes) * cell.prod() / (14 * points.var(axis=0).mean()))
    points *= max(crowded, np.sqrt(cell.prod())) * (cell / np.sqrt(cell.prod())) ** 0.5
    return _parted(points, sizes + _ROOM + 6 * lines)


def _stress(hops: Floats) -> Floats:
    """Points whose distances match the hops: classical scaling, then stress majorisation."""
    count = len(hops)
    squares = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    points = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    points += np.random.default_rng(0).normal(scale=0.05, size=points.shape)  # Parts twins.
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    total = weights.sum(axis=1, keepdims=True)
    for _ in range(int(np.clip(1e8 / count**2, 20, 400))):
        push = weights * hops / np.maximum(cdist(points, points), 1e-9)
        target = (
            weights @ points + push.sum(axis=1, keepdims=True) * points - push @ points
        ) / total
        points = 0.2 * points + 0.8 * target  # A full step would let a pair swing for ever.
    return np.asarray(points)


def _parted(points: Floats, boxes: Floats) -> Floats:
    """Push overlapping boxes apart. The slow swelling makes sure that it ends."""
    largest = boxes.max(axis=0)
    while True:
        first, second = KDTree(points / largest).query_pairs(1, np.inf, output_type="ndarray").T
        apart = points[first] - points[second]
        share = (np.abs(apart) / ((boxes[first] + boxes[second]) / 2)).max(axis=1, keepdims=True)
        if (share >= 1).all():
            return points
        step = apart * np.clip(1.03 / np.maximum(share, 1e-9) - 1, 0, None) * (share < 1) * 0.4
        np.add.at(points, first, step)
        np.add.at(points, second, -step)
        points *= 1.001
