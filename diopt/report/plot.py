"""`plot`: choose the figure for a result or a table."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from diopt._checks import one_of
from diopt.errors import InputError
from diopt.problem.results import _EVIDENCE_COLUMNS, Approximation, Ranking
from diopt.report.figures import charts
from diopt.report.figures.canvas import Canvas
from diopt.report.figures.network import network_figure
from diopt.report.figures.ranking import ranking_figure
from diopt.report.words import graphs_of

_CHARTS = {
    "sweep": (_EVIDENCE_COLUMNS["sweep"], charts.sweep_figure),
    "persistence": (("source", "target", "share"), charts.persistence_figure),
    "significance": (("source", "target", "di", "p_value"), charts.significance_figure),
    "stability": (_EVIDENCE_COLUMNS["stability"], charts.stability_figure),
}


def plot(result: Any, *, kind: str | None = None) -> Figure:
    """Draw a result, or a table of evidence about one.

    The figure is sized to its contents, is the same on every run, and is not known to pyplot.
    It shows in a notebook, and its `savefig` writes it to a file.

    Parameters
    ----------
    result
        An `Approximation`, a `Ranking`, or the DataFrame from `Ranking.persistence`, `stability`,
        `significance` or `sweep`.
    kind
        By default, the figure that suits `result`. For an `Approximation` or a `Ranking` it may
        be `"network"` (the best graph), `"ranking"` (also what each runner-up loses and gains)
        or `"persistence"`, or `"stability"`, `"significance"` or `"sweep"` for a table that
        `with_evidence` attached.
    """
    figure = figure_of(result, kind)
    figure.warn_of_fonts()
    return figure


def figure_of(result: Any, kind: str | None = None) -> Canvas:
    if kind is not None:
        one_of(kind, "kind", ["network", "ranking", *_CHARTS])
    if isinstance(result, Approximation | Ranking):
        ranking = graphs_of(result)
        kind = kind or ("ranking" if len(ranking) > 1 else "network")
        if kind in ("network", "ranking"):
            return network_figure(ranking[0]) if kind == "network" else ranking_figure(ranking)
        result = _table(ranking, kind)
    columns = set(result.columns) if isinstance(result, pd.DataFrame) else set()
    for name, (needed, draw) in _CHARTS.items():
        if kind in (None, name) and columns.issuperset(needed):
            return draw(result)
    raise InputError(
        f"cannot draw {f'a {kind} figure of ' if kind else ''}this {type(result).__name__}; pass "
        "a result, or the DataFrame from persistence, stability, significance or sweep"
    )


def _table(ranking: Ranking, kind: str) -> Any:
    if kind == "persistence":
        return ranking.persistence()
    if kind not in ranking[0].evidence:
        raise InputError(
            f"the result carries no {kind}; attach it with with_evidence({kind}=diopt.{kind}(...))"
        )
    return ranking[0].edges if kind == "significance" else ranking[0].evidence[kind]
