"""Series that have been read, with an account of how."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from diopt._types import Floats, Node


@dataclass(frozen=True, eq=False, repr=False)
class TimeSeries:
    """Named series in time order, as `read_series` and `bin_events` return them.

    Attributes
    ----------
    names
        One for each series.
    trials
        One steps × series array for each trial, with NaN for a gap.
    set_aside
        The columns that did not become series, each with the reason.
    notes
        What else the reader did, and the warnings that it gave.
    settings
        The source and the options that reproduce the reading, as plain JSON values.
    """

    names: tuple[Node, ...]
    trials: list[Floats]
    set_aside: Mapping[Node, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def steps(self) -> int:
        """The number of steps in all trials together."""
        return sum(len(trial) for trial in self.trials)

    def __repr__(self) -> str:
        trials = f"{len(self.trials)} trial{'s' * (len(self.trials) != 1)}"
        return f"<TimeSeries: {len(self.names)} series, {self.steps:,} steps, {trials}>"
