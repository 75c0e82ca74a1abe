"""What estimators share: the protocol for users' own, and the base of the built-in ones."""

import copy
import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, Protocol, Self

import numpy as np

from diopt._checks import position, positions, whole_number
from diopt._types import Floats, Ints, Node
from diopt._work import Work
from diopt.errors import InputError, warn
from diopt.estimators import diagnostics
from diopt.scores.base import Scores
from diopt.scores.query import Block, Parents, Query
from diopt.scores.select import every_set
from diopt.series.lagged import Windows
from diopt.series.options import counted
from diopt.series.read import read_series


class Estimator(Protocol):
    """All that an estimator of your own needs."""

    @property
    def nodes(self) -> Sequence[Node]:
        """The names of the series."""

    def di(self, sources: Sequence[Node], target: Node) -> float:
        """The score of `sources` as the parents of `target`. It is never asked of no sources."""


class Computed(Scores):
    """Scores that are computed one set at a time, and remembered."""

    _seconds_per_set = 1e-4
    _known: dict[tuple[int, Parents], float]

    @abstractmethod
    def _di(self, sources: Parents, target: int, given: Parents) -> float:
        """DI by position. There is a source, and no node comes twice among the arguments."""

    def di(self, sources: Iterable[Node], target: Node, given: Iterable[Node] = ()) -> float:
        """The directed information from `sources` to `target`, in nats per step.

        It is I(target now; the sources' past | the target's own past, the past of `given`).
        A source that is also given adds nothing.
        """
        into = position(target, self._index)
        known = tuple(j for j in positions(given, self._index) if j != into)
        fresh = tuple(j for j in positions(sources, self._index) if j not in known)
        if into in fresh:
            raise InputError(f"{target!r} cannot be its own source: its past is always given")
        self._check_size(len(fresh) + len(known))
        return float(self._di(fresh, into, known)) if fresh else 0.0

    def _score(self, target: int, parents: Parents) -> float:
        if (target, parents) not in self._known:
            self._known[target, parents] = float(self._di(parents, target, ())) if parents else 0.0
        return self._known[target, parents]

    def _score_block(self, target: int, members: Ints, work: Work) -> Block:
        """Score some sets of one size. Override it to share work between them."""
        sets = [tuple(row) for row in members.tolist()]
        scores = np.empty(len(sets))
        for row, parents in enumerate(sets):
            work.check()
            scores[row] = self._score(target, parents)
        if not self._counts_parameters:
            return Block(members, scores)
        return Block(members, scores, np.array([self._parameters(target, s) for s in sets]))

    def _blocks(self, query: Query, work: Work) -> Iterator[Block]:
        for members in every_set(query):
            work.check()
            yield self._score_block(query.target, members, work)

    def _seconds(self, query: Query) -> float:
        return float(min(query.count(), 10**300)) * self._seconds_per_set


class SeriesEstimator(Computed):
    """An estimator on the lagged rows of some data.

    The columns of `_windows` are the nodes, then `_drivers`, whose past is always given.
    A subclass may recode the data in `_prepare`, and does its work on the rows in `_fit`.
    """

    _name: str
    _symbols = False
    """Whether the values are labels rather than amounts."""
    rows: int

    def __init__(
        self,
        data: Any,
        *,
        lags: int | Literal["auto"] = 1,
        target_lags: int | None = None,
        given: Iterable[Node] = (),
    ) -> None:
        automatic = isinstance(lags, str) and lags == "auto"
        self.lags = 1 if automatic else whole_number(lags, 'lags (--lags), unless "auto",', 1)
        if target_lags is not None:
            target_lags = whole_number(target_lags, "target_lags (--target-lags)")
        try:
            self.series = read_series(data, symbols=self._symbols)
        except InputError as error:
            if not re.search(r"\b\w+=", str(error)):  # Its remedy is not an option.
                raise
            call = f"diopt.{type(self).__name__}(diopt.read_series(data, ...))"
            raise InputError(f"{error}; options for reading go inside, as in {call}") from None
        names = self.series.names
        drivers = positions(given, {name: i for i, name in enumerate(names)})
        order = [i for i in range(len(names)) if i not in drivers]
        if len(order) < 2:
            raise InputError(
                f"a network needs at least 2 series, and {len(order)} is left; check the "
                "separator, columns= (--columns) and given= (--given)"
            )
        self._name_nodes([names[i] for i in order])
        self.given = tuple(names[i] for i in drivers)
        self.notes = self.series.notes
        trials = self.series.trials
        trials = self._prepare([t[:, [*order, *drivers]] for t in trials] if drivers else trials)
        self._drivers = tuple(range(len(self.nodes), trials[0].shape[1]))
        if automatic:
            self.lags = self._choose_lags(trials, target_lags)
            self.notes += (f'lags="auto" chose {self.lags}',)
        self.target_lags = self.lags if target_lags is None else target_lags
        self.settings = {
            "estimator": self._name,
            "lags": self.lags,
            "target_lags": self.target_lags,
            "given": [str(name) for name in self.given],
            "data": dict(self.series.settings),
        }
        depth = max(self.lags, self.target_lags)
        self._windows = Windows.of(trials, depth)
        self.rows = len(self._windows)
        self._examine(depth)
        self._known = {}
        self._fit()

    def _prepare(self, trials: list[Floats]) -> list[Floats]:
        """Recode the trials, without editing them. Any columns added become drivers."""
        return trials

    def _choose_lags(self, trials: list[Floats], target_lags: int | None) -> int:
        """The choice that `lags="auto"` makes."""
        from diopt.estimators.lags import choose_lags

        return choose_lags(trials, len(self.nodes), target_lags)

    @abstractmethod
    def _fit(self) -> None:
        """Compute from `_windows` whatever `_di` needs, into new objects. It gives no warning."""

    def _rows_needed(self, parents: int) -> int:
        """The fewest rows that give a meaningful score to a set of this size."""
        return 1

    def _load_kernels(self) -> None:
        self._best(Query(0, np.arange(len(self.nodes)) == 1, np.zeros(2)), Work(n_jobs=1))

    def _on(self, windows: Windows) -> Self:
        """The same estimator on other rows, as for a bootstrap or a surrogate."""
        other = copy.copy(self)
        other._windows, other.rows, other._known = windows, len(windows), {}
        other._fit()
        return other

    def _check_size(self, largest: int) -> None:
        needed = self._rows_needed(largest)
        if self.rows < needed:
            lost = "".join(f"; {note}" for note in self.notes if note.startswith("gaps cost"))
            raise InputError(
                f"too few rows: a set of {counted(largest, 'parent')} at "
                f"{counted(self.lags, 'lag')} needs {counted(needed, 'usable row')}, and the "
                f"data has {self.rows:,}; use fewer lags or parents, or more data{lost}"
            )

    def _warn(self, message: str | None) -> None:
        """Warn once, and keep the message for the reports."""
        if message and message not in self.notes:
            self.notes += (message,)
            warn(message)

    def _examine(self, depth: int) -> None:
        names = (*self.nodes, *self.given)
        own = Windows(
            self._windows.values[:, : len(names)], self._windows.now, self._windows.starts
        )
        if dropped := diagnostics.dropped_rows(own, names, depth):
            self.notes += (dropped,)
        SeriesEstimator._check_size(self, 1)
        self._warn(diagnostics.constant_series(own, names))
        if not self._symbols:
            self._warn(diagnostics.random_walks(own, names))

    def __repr__(self) -> str:
        sizes = f"{len(self.nodes)} nodes, {self.rows:,} rows, lags={self.lags}"
        return f"<{type(self).__name__}: {sizes}>"
