"""The constraint that there is no feedback."""

import graphlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import final

from diopt.problem.constraints.base import NamedGraph
from diopt.problem.model import Model


@final
@dataclass(frozen=True)
class Acyclic:
    """No path along the edges returns to its start."""

    def violations(self, parents: NamedGraph) -> Iterator[str]:
        try:
            graphlib.TopologicalSorter(parents).prepare()
        except graphlib.CycleError as error:
            yield "there is a cycle, " + " -> ".join(map(repr, error.args[1]))

    def encode(self, model: Model) -> None:
        """Give each node a rank, which every chosen edge must raise."""
        size = len(model.nodes)
        rank = {n: model.variable(model._label("rank", n), upper=size - 1) for n in model.nodes}
        for source, target in model.edges:
            rise = 1 - size * (1 - model.edge(source, target))
            model.add(rank[target] - rank[source] >= rise, model._label("rise", source, target))
