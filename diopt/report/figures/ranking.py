"""The figure of a ranking: the best graph, and then what each runner-up changes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diopt._types import Floats
from diopt.problem.results import Ranking
from diopt.report import words
from diopt.report.figures.canvas import GREY, INK, Canvas
from diopt.report.figures.layout import Layout, Link
from diopt.report.figures.network import Network
from diopt.report.figures.pen import Pen, Stroke
from diopt.report.figures.spread import MOST_ON_A_RING, spread

MOST_PANELS = 12

_LOST, _GAINED = Stroke(GREY, 1.3, (0, (3, 2))), Stroke(INK, 1.5)
_GAP, _TITLE = 26.0, 22.0
_PAGE_WIDTH = 760.0


class _Panel(NamedTuple):
    title: str
    layout: Layout
    nodes: Sequence[int]
    strokes: dict[Link, Stroke]
    root: int | None


def ranking_figure(ranking: Ranking) -> Canvas:
    """A few nodes keep their places in every panel. Of many, a panel shows those that change."""
    best = ranking[0]
    pen, network = Pen(best.nodes), Network(best)
    small = len(best.nodes) <= MOST_ON_A_RING
    layout = spread(pen.sizes, sorted(network.strokes)) if small else network.layout(pen)
    title = f"1: objective {words.number(best.objective)}{_caveat(best.status)}"
    first = _Panel(title, layout, range(len(best.nodes)), network.strokes, network.root)
    others = [
        _runner_up(ranking, rank, pen, network, small)
        for rank in range(1, min(len(ranking), MOST_PANELS))
    ]

    def cell(panels: Sequence[_Panel]) -> Floats:
        sizes = [_half_extent(panel.layout) * 2 for panel in panels]
        sizes += [np.array(pen.lettering.extent(panel.title)) for panel in panels]
        return np.asarray(np.max(sizes, axis=0) + np.array([_GAP, _GAP + _TITLE]))

    grid = [first, *others] if small else others
    width = max(cell([first])[0], _PAGE_WIDTH)
    across = max(1, int(width // cell(grid or [first])[0]))
    across = -(-len(grid) // -(-len(grid) // across)) if grid else 1  # Even out the rows.
    rows = [[first]] * (not small) + [grid[i : i + across] for i in range(0, len(grid), across)]
    cells = [cell(grid if small else row) for row in rows]
    widths = [c[0] * (1 if row[0] is first and not small else across) for row, c in zip(rows, cells, strict=True)]

    note = f"The first {MOST_PANELS} of {len(ranking):,} graphs. " * (len(ranking) > MOST_PANELS)
    note += words.cut_short_words(ranking) * ranking.cut_short
    extent = np.array([max(widths), sum(c[1] for c in cells) + _TITLE * bool(note)]) - _GAP
    extent[0] = max(extent[0], pen.lettering.extent(note)[0])
    legend = [*network.legend, *[("lost", _LOST), ("gained", _GAINED)] * bool(others)]
    corner = pen.start(extent, legend)
    middle, top = corner + extent * (0.5, 1)
    for row, (wide, tall), full in zip(rows, cells, widths, strict=True):
        for column, panel in enumerate(row):
            x = middle - full / 2 + (column + 0.5) * wide
            pen.write(panel.title, x, top, va="top")
            centre = np.array([x, top - _TITLE - (tall - _TITLE - _GAP) / 2])
            placed = panel.layout.moved(centre - _middle(panel.layout))
            pen.arrows(placed, panel.strokes)
            pen.boxes(placed, panel.nodes, panel.root)
        top -= tall
    if note:
        pen.write(note.strip(), middle, corner[1], va="bottom")
    return pen.figure


def _runner_up(ranking: Ranking, rank: int, pen: Pen, network: Network, whole: bool) -> _Panel:
    best, graph, index = ranking[0], ranking[rank], network.index
    lost, gained = graph._changes_from(best)
    strokes = {
        (index[source], index[target]): stroke
        for edges, stroke in ((lost, _LOST), (gained, _GAINED))
        for source, target in edges
    }
    touched = {node for link in strokes for node in link}
    nodes = sorted(index.values() if whole or not touched else touched)
    place = {node: i for i, node in enumerate(nodes)}
    strokes = {(place[a], place[b]): stroke for (a, b), stroke in strokes.items()}
    loss = words.number(best.objective - graph.objective, 3)
    title = f"{rank + 1}: loss {loss}{_caveat(graph.status)}"
    root = None if graph.root is None else index[graph.root]
    return _Panel(title, spread(pen.sizes[nodes], list(strokes)), nodes, strokes, root)


def _caveat(status: str) -> str:
    return "" if status == "optimal" else f" ({words.status_words(status)})"


def _middle(layout: Layout) -> Floats:
    """The middle of the boxes alone, so that the same nodes line up from panel to panel."""
    return np.mean(Layout(layout.centres, layout.sizes, {}).corners, axis=0)


def _half_extent(layout: Layout) -> Floats:
    return np.abs(np.array(layout.corners) - _middle(layout)).max(axis=0)
