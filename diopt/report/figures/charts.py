"""The figures of tables: persistence, stability, significance and the sweep."""

import re
import unicodedata
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from diopt._types import Floats, Node
from diopt.report import words
from diopt.report.figures.canvas import BLUE, FONT_SIZE, ORANGE, PALE, Canvas, Lettering

_MOST_BARS = 40
_MOST_NAMED = 120
_LONGEST_NAME = 33
_ROW = 13.0
_LEVEL = 0.05


def persistence_figure(table: Any) -> Canvas:
    return _shares(table, "share", "graph")


def stability_figure(table: Any) -> Canvas:
    return _shares(table, "frequency", "resample")


def significance_figure(table: Any) -> Canvas:
    """Each edge's DI with its p-value, or for many edges the one against the other."""
    di, p = _floats(table["di"]), _floats(table["p_value"])
    groups = ((p < _LEVEL, BLUE, f"p < {_LEVEL}"), (~(p < _LEVEL), ORANGE, f"p ≥ {_LEVEL}"))
    if len(table) > _MOST_BARS:
        figure = Lettering([]).canvas(340, 250, layout="constrained")
        axes = _tidy(figure.subplots(), "DI (nats per step)", "p-value")
        for chosen, colour, text in groups:
            axes.scatter(di[chosen], p[chosen], s=12, color=colour, label=text, linewidths=0)
        axes.set_yscale("log")
    else:
        order = np.argsort(-di, kind="stable")
        figure, axes = _bar_axes(table.iloc[order], "DI (nats per step)")
        for chosen, colour, text in groups:
            if (rows := np.flatnonzero(chosen[order])).size:
                bars = axes.barh(rows, np.nan_to_num(di[order][rows]), color=colour, label=text)
                texts = [f"p = {words.number(value, 2)}" for value in p[order][rows]]
                axes.bar_label(bars, texts, padding=3, fontsize=FONT_SIZE - 1)
        axes.margins(x=0.25)
    if len(table):
        figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=FONT_SIZE)
    return figure


def sweep_figure(table: Any) -> Canvas:
    """Score and objective against K, beside the share of the full DI where that is known."""
    table = table.sort_values("k")
    k = _floats(table["k"])
    proved = np.array([s == "optimal" for s in table.get("status", ["optimal"] * len(k))], bool)
    shared = "share" in table and table["share"].notna().any()
    figure = Lettering([]).canvas(500 if shared else 300, 215, layout="constrained")
    panels = figure.subplots(1, 1 + shared, squeeze=False, sharex=True)[0]
    lines = [(0, "score", BLUE, "o-"), (0, "objective", ORANGE, "s--")]
    for panel, column, colour, style in lines + [(1, "share", BLUE, "o-")] * bool(shared):
        values = _floats(table[column])
        axes, look = panels[panel], {"color": colour, "markersize": 4.5, "clip_on": False}
        axes.plot(k, values, style, label=column, **look)
        if (unproved := ~proved & np.isfinite(values)).any():
            label = "not proved" if column == "objective" else None
            axes.plot(k[unproved], values[unproved], style[0], mfc="white", label=label, **look)
    for axes, title in zip(panels, ("nats per step", "share of the full DI"), strict=False):
        _tidy(axes, "parents per node, K", title)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set_ylim(bottom=min(0, axes.dataLim.ymin * 1.05))
    panels[0].set_ylim(top=max(panels[0].get_ylim()[1], panels[0].dataLim.ymax * 1.08))
    panels[0].legend(frameon=False, fontsize=FONT_SIZE)
    if shared:
        panels[1].set_ylim(top=max(1.0, table["share"].max()))
        panels[1].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def _shares(table: Any, column: str, noun: str) -> Canvas:
    """Bars for a few edges, or for the few that come and go; otherwise a matrix of them all."""
    title = f"share of {noun}s with the edge"
    table = table.sort_values(column, ascending=False, kind="stable")
    varying = table[table[column] < 1]
    if len(table) > _MOST_BARS:
        if not 0 < len(varying) <= _MOST_BARS:
            return _matrix(table, column, title)
        title += f"\n(not shown: {len(table) - len(varying):,} in every {noun})"
        table = varying
    figure, axes = _bar_axes(table, title)
    axes.barh(range(len(table)), _floats(table[column]), color=BLUE)
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _bar_axes(table: Any, title: str) -> tuple[Canvas, Axes]:
    label = _labels(table)
    lettering = Lettering(label.values())
    ends = zip(table["source"], table["target"], strict=True)
    texts = [_arrow(label[source], label[target]) for source, target in ends] or ["no edges"]
    widest = max(lettering.extent(text)[0] for text in texts)
    figure = lettering.canvas(widest + 270, _ROW * len(texts) + 75, layout="constrained")
    axes = _tidy(figure.subplots(), title, "")
    axes.set_yticks(range(len(texts)), texts, **lettering.options)
    axes.set_ylim(len(texts) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color=PALE, linewidth=0.5)
    axes.set_axisbelow(True)
    return figure, axes


def _matrix(table: Any, column: str, title: str) -> Canvas:
    label = _labels(table)
    place = {node: i for i, node in enumerate(sorted(label, key=lambda n: _natural(label[n])))}
    values = np.zeros((len(place), len(place)))
    rows, columns = ([place[node] for node in table[end]] for end in ("source", "target"))
    values[rows, columns] = _floats(table[column])
    texts = [label[node] for node in place] if len(place) <= _MOST_NAMED else []
    lettering = Lettering(texts)
    widest = max((lettering.extent(text)[0] for text in texts), default=0)
    side = np.clip(11.0 * len(place), 220, 11.0 * _MOST_NAMED) + widest + 40
    figure = lettering.canvas(side + 75, side, layout="constrained")
    axes = _tidy(figure.subplots(), "target", "source")
    image = axes.imshow(values, cmap="Blues", vmin=0, vmax=1, interpolation="none", aspect="auto")
    axes.set_xticks(range(len(texts)), texts, rotation=90, **lettering.options)
    axes.set_yticks(range(len(texts)), texts, **lettering.options)
    bar = figure.colorbar(image, format=PercentFormatter(1), shrink=min(1, 220 / side))
    _tidy(bar.ax, "", title)
    return figure


def _arrow(source: str, target: str) -> str:
    """Left-to-right marks keep names in Hebrew or Arabic from changing places round the arrow."""
    mark = "\u200e" * any(unicodedata.bidirectional(c) in ("R", "AL") for c in source + target)
    return f"{mark}{source}{mark} → {mark}{target}"


def _labels(table: Any) -> dict[Node, str]:
    return words.labels([*table["source"], *table["target"]], _LONGEST_NAME)


def _natural(text: str) -> list[Any]:
    """A key that puts x2 before x10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", text))]


def _floats(column: Any) -> Floats:
    return np.array([v if words.is_number(v) else np.nan for v in column], dtype=float)


def _tidy(axes: Axes, x: str, y: str) -> Axes:
    axes.set_xlabel(x, fontsize=FONT_SIZE)
    axes.set_ylabel(y, fontsize=FONT_SIZE)
    axes.tick_params(labelsize=FONT_SIZE)
    axes.spines[["top", "right"]].set_visible(False)
    return axes
