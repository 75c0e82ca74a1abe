"""Drawing boxes, arrows and a legend on a page that is measured in points."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Patch

from diopt._types import Floats, Node
from diopt.report import words
from diopt.report.figures.canvas import FONT_SIZE, GREY, INK, LINE_SPACING, PAPER, Lettering
from diopt.report.figures.layout import Layout, Link

MARGIN = 10.0

_LINE_LETTERS, _LONGEST_NAME = 18, 51
_PADDING = np.array([11.0, 7.0])
_SMALLEST_BOX = np.array([22.0, 18.0])
_LEGEND_ROW, _LEGEND_KEY, _LEGEND_GAP = 15.0, 28.0, 14.0


class Stroke(NamedTuple):
    """How an edge is drawn."""

    colour: str
    width: float
    dashes: Any = "solid"


Legend = Sequence[tuple[str, Stroke | None]]
"""Each entry's words and line. None stands for the root's box."""


class Pen:
    """Measures the names of some nodes, and then draws graphs of them on one page."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        names = list(words.labels(nodes, _LONGEST_NAME).values())
        self.lettering = Lettering(names)
        self.texts = [_wrapped(name) for name in names]
        extents = np.array([self.lettering.extent(text) for text in self.texts])
        self.sizes: Floats = np.maximum(extents + _PADDING, _SMALLEST_BOX)

    def start(self, extent: Floats, legend: Legend) -> Floats:
        """Make a page for a picture of this extent, and return the picture's lower left."""
        widths = [self.lettering.extent(text)[0] + _LEGEND_KEY + _LEGEND_GAP for text, _ in legend]
        columns = len(legend)
        while columns > 1 and _legend_width(widths, columns) > max(extent[0], 300):
            columns -= 1
        below = _LEGEND_ROW * -(-len(legend) // columns) + MARGIN if legend else 0.0
        width = max(extent[0], _legend_width(widths, columns) if legend else 0) + 2 * MARGIN
        height = extent[1] + below + 2 * MARGIN

        self.figure = self.lettering.canvas(width, height, facecolor="white", layout="none")
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
        self.axes.set_axis_off()
        if legend:
            self.figure.legend(
                [_key(stroke) for _, stroke in legend],
                [text for text, _ in legend],
                loc="lower center",
                ncols=columns,
                frameon=False,
                fontsize=FONT_SIZE,
                labelcolor=INK,
                columnspacing=_LEGEND_GAP / FONT_SIZE,
            )
        return np.array([(width - extent[0]) / 2, below + MARGIN])

    def write(self, text: str, x: float, y: float, colour: str = INK, va: str = "center") -> None:
        options = {"linespacing": LINE_SPACING, "zorder": 4, **self.lettering.options}
        self.axes.text(x, y, text, color=colour, ha="center", va=va, **options)

    def boxes(self, layout: Layout, nodes: Iterable[int], root: int | None) -> None:
        for node, centre, size in zip(nodes, layout.centres, layout.sizes, strict=True):
            fill, rim, ink = (INK, INK, "white") if node == root else (PAPER, GREY, INK)
            box = FancyBboxPatch(tuple(centre - size / 2), *size, fc=fill, ec=rim, lw=0.7, zorder=3)
            box.set_boxstyle("round,pad=0,rounding_size=3")
            self.axes.add_artist(box)
            self.write(self.texts[node], centre[0], centre[1] - 0.3, ink)

    def arrows(self, layout: Layout, strokes: Mapping[Link, Stroke]) -> None:
        """Later edges lie over earlier ones."""
        if not strokes:
            return
        parts = (_arrow(layout.routes[link], stroke.width) for link, stroke in strokes.items())
        shafts, heads = zip(*parts, strict=True)
        colours, widths, dashes = map(list, zip(*strokes.values(), strict=True))
        lines = LineCollection(shafts, colors=colours, linewidths=widths, linestyles=dashes)
        tips = PolyCollection(heads, facecolors=colours, edgecolors="none", zorder=2.5)
        for collection in (lines, tips):
            self.axes.add_collection(collection, autolim=False)


def _wrapped(name: str) -> str:
    if len(name) <= _LINE_LETTERS + 4:
        return name
    # An underscore is as good a place to break as a space. No label holds a tab.
    marked = name.replace("_", "_\t")
    lines = textwrap.wrap(marked, _LINE_LETTERS + 2, expand_tabs=False, replace_whitespace=False)
    return "\n".join(lines).replace("\t", "") or name


def _legend_width(widths: Sequence[float], columns: int) -> float:
    return float(sum(column.max() for column in np.array_split(widths, columns)))


def _key(stroke: Stroke | None) -> Any:
    if stroke is None:
        return Patch(color=INK)
    line = {"color": stroke.colour, "linewidth": stroke.width, "linestyle": stroke.dashes}
    return Line2D([], [], solid_capstyle="butt", **line)


def _arrow(route: Floats, width: float) -> tuple[Floats, Floats]:
    """A shaft that stops inside its head, so that a wide line keeps a sharp tip, and the head."""
    left = np.append(np.cumsum(np.hypot(*np.diff(route, axis=0).T)[::-1])[::-1], 0.0)
    length, half = 5.0 + 0.9 * width, 1.9 + 0.62 * width
    tip, base = (
        np.array([np.interp(-back, -left, values) for values in route.T])
        for back in (0.5, 0.5 + length)
    )
    side = (tip - base)[::-1] * (1, -1) / np.hypot(*tip - base) * half
    shaft = np.vstack([route[left > 0.5 + length], base, base + 0.15 * (tip - base)])
    return shaft, np.array([tip, base + side, base - side])
