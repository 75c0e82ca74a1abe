"""The model on which constraints write their encodings."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from diopt._checks import position
from diopt._types import Edge, Node
from diopt._work import Work
from diopt.errors import InputError
from diopt.problem.digits import AtMost, is_awkward, restated, sides
from diopt.problem.linear import Linear, Row, total
from diopt.scores.query import Parents


class Variable(NamedTuple):
    """A variable that a constraint added."""

    name: str
    lower: float
    upper: float
    integer: bool


class Touch(NamedTuple):
    """Stands for the sum of the target's choices that hold any of the sources."""

    target: int
    sources: frozenset[int]


class Slip(NamedTuple):
    """An invalid graph that a solver chose, and the serial numbers of the variables it set to 1.

    Another model may number its variables otherwise. That can cost a solve, but never a graph.
    """

    graph: Sequence[Parents]
    variables: frozenset[int]


class Model:
    """What `Constraint.encode` writes on.

    `encode` is called many times, on models that leave out different edges. An edge that is
    left out is the constant 0, so an encoding needs no case for it.

    Attributes
    ----------
    nodes
        The names of the nodes.
    """

    def __init__(
        self,
        nodes: Sequence[Node],
        possible: Sequence[Iterable[int]],
        work: Work,
        slips: Sequence[Slip] = (),
        verbatim: bool = False,
    ) -> None:
        # Awkward rows are rounded, unless `verbatim`, but never so that a slip comes again.
        self.nodes, self._work = tuple(nodes), work
        self._slips, self._verbatim = slips, verbatim
        self._serials: dict[int, int] = {}  # Of the constraints' variables, by column.
        self._rounded: list[AtMost] = []
        self._index = {node: i for i, node in enumerate(self.nodes)}
        self._possible = [frozenset(sources) for sources in possible]
        self._columns: list[Variable | Touch] = []
        self._touches: dict[Touch, Linear] = {}
        self._rows: list[Row] = []
        self._row_names: list[str] = []

    @property
    def edges(self) -> list[Edge]:
        """The `(source, target)` pairs that this model can choose."""
        return [
            (self.nodes[source], target)
            for target, sources in zip(self.nodes, self._possible, strict=True)
            for source in sorted(sources)
        ]

    def edge(self, source: Node, target: Node) -> Linear:
        """An expression that is 1 where the graph has this edge, and otherwise 0."""
        return self.any_parent(target, (source,))

    def any_parent(self, target: Node, among: Iterable[Node] | None = None) -> Linear:
        """An expression that is 1 where `target` has a parent, or one of `among`, else 0."""
        into = position(target, self._index)
        sources = self._possible[into]
        if among is not None:
            sources = sources.intersection(position(source, self._index) for source in among)
        return self._any_of(into, sources)

    def variable(
        self, name: str = "", *, lower: float = 0.0, upper: float = 1.0, integer: bool = False
    ) -> Linear:
        """Add a variable. The name only labels it in `write_model`'s file."""
        if not lower <= upper or lower == math.inf or upper == -math.inf:
            raise InputError(f"variable {name!r} needs lower <= upper, not {lower} and {upper}")
        self._serials[len(self._columns)] = len(self._serials)
        return self._column(Variable(str(name), float(lower), float(upper), bool(integer)))

    def add(self, row: Row | bool, name: str = "") -> None:
        """Require a comparison, such as `model.edge("a", "b") + model.edge("b", "a") <= 1`.

        Weights on edges and 0/1 variables may be of any size. A row with other variables goes
        to the solver as it is, so keep its weights within a factor of about 10,000 of 1.
        """
        if isinstance(row, Linear) or not (isinstance(row, Row) or row in (True, False)):
            raise InputError("model.add takes a comparison, as in model.add(expression <= 1)")
        if not isinstance(row, Row):  # An empty sum was compared with a number.
            row = Row({}, 0.0 if row else 1.0, math.inf)
        if not row.weights and row.lower <= 0 <= row.upper:
            return
        rows = [row]
        if not self._verbatim and all(map(self._is_binary, row.weights)) and is_awkward(row):
            rows = [part for side in sides(row) for part in self._restated(side)]
        self._rows += rows
        self._row_names += [str(name)] * len(rows)

    @staticmethod
    def sum(terms: Iterable[Linear | float]) -> Linear:
        """Sum many expressions, faster than the built-in `sum`."""
        return total(terms)

    def _any_of(self, target: int, sources: Iterable[int]) -> Linear:
        """`any_parent` by position, for sources that are all possible."""
        touch = Touch(target, frozenset(sources))
        if not touch.sources:
            return Linear({})
        if touch not in self._touches:
            self._touches[touch] = self._column(touch)
        return self._touches[touch]

    def _is_binary(self, place: int) -> bool:
        column = self._columns[place]
        return isinstance(column, Touch) or (
            column.integer and column.lower >= 0 and column.upper <= 1
        )

    def _restated(self, side: AtMost) -> Iterable[Row]:
        self._rounded.append(side)
        barred = [self._ones(slip, side) for slip in self._slips]
        return restated(side, barred, lambda: self._column(Variable("later", 0.0, 1.0, True)))

    def _rounding_explains(self, slip: Slip) -> bool:
        """Whether it breaks a row that was rounded."""
        return not all(side.admits(self._ones(slip, side)) for side in self._rounded)

    def _ones(self, slip: Slip, side: AtMost) -> list[int]:
        self._work.check()

        def is_one(place: int) -> bool:
            if isinstance(column := self._columns[place], Touch):
                return not column.sources.isdisjoint(slip.graph[column.target])
            return self._serials[place] in slip.variables

        return list(filter(is_one, side.weights))

    def _column(self, column: Variable | Touch) -> Linear:
        self._work.check()  # A large encoding takes seconds.
        self._columns.append(column)
        return Linear({len(self._columns) - 1: 1.0})

    def _label(self, stem: str, *nodes: Node) -> str:
        """Name a variable or row by positions, since node names can hold anything."""
        return "_".join([stem, *(str(self._index[node]) for node in nodes)])
