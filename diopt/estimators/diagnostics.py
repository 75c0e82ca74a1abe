"""Signs in the data that a result would mislead, each as a message for the user."""

from collections.abc import Sequence

import numpy as np

from diopt._checks import listing
from diopt._types import Node
from diopt.series.lagged import Windows, touched

_DICKEY_FULLER_5_PERCENT = -2.86
_WALK_MEMORY = 0.9
_WALK_ROWS = 50
_SAMPLE_ROWS = 20_000


def dropped_rows(windows: Windows, names: Sequence[Node], depth: int) -> str | None:
    """Say how many windows the gaps cost, and which columns cost the most."""
    values = windows.values
    lengths = np.diff(windows.starts, append=len(values))
    inside = np.arange(len(values)) - np.repeat(windows.starts, lengths) >= depth
    lost = int(inside.sum()) - len(windows)
    if not lost:
        return None
    costs = [int((touched(np.isnan(column), depth) & inside).sum()) for column in values.T]
    if min(costs) == lost:
        return f"gaps cost {lost:,} of {inside.sum():,} rows, the same ones in every series"
    worst = sorted(range(len(costs)), key=lambda column: -costs[column])[:3]
    named = ", ".join(f"{names[c]!r} ({costs[c]:,})" for c in worst if costs[c])
    return (
        f"gaps cost {lost:,} of {inside.sum():,} rows, most of all in {named}; "
        "leave such series out with columns= (--columns) to keep more"
    )


def constant_series(windows: Windows, names: Sequence[Node]) -> str | None:
    """Name the series that never change."""
    low, high = np.fmin.reduce(windows.values, axis=0), np.fmax.reduce(windows.values, axis=0)
    constant = [name for name, same in zip(names, low == high, strict=True) if same]
    if not constant:
        return None
    return f"constant series, with DI 0 to and from them: {listing(constant)}"


def random_walks(windows: Windows, names: Sequence[Node]) -> str | None:
    """Name the series with a long memory that a Dickey-Fuller test cannot tell from a walk."""
    rows = min(len(windows), _SAMPLE_ROWS)
    if rows < _WALK_ROWS:
        return None
    walks = []
    for first in range(0, len(names), 32):
        columns = range(first, min(first + 32, len(names)))
        now, before = (windows.at(columns, lag, slice(rows)) for lag in (0, 1))
        now, before = now - now[0], before - before[0]  # So that a constant is exactly 0.
        now, before = now - now.mean(axis=0), before - before.mean(axis=0)
        with np.errstate(all="ignore"):  # A constant gives NaN, which is no walk.
            spread = (before**2).sum(axis=0)
            memory = (now * before).sum(axis=0) / spread
            error = np.sqrt(((now - memory * before) ** 2).sum(axis=0) / (rows - 2) / spread)
            walking = (memory > _WALK_MEMORY) & ((memory - 1) / error > _DICKEY_FULLER_5_PERCENT)
        walks += [names[first + i] for i in np.flatnonzero(walking).tolist()]
    if not walks:
        return None
    return (
        f"series that look like random walks, which can give false edges: {listing(walks)}; "
        'try read_series with transform="diff" or "logdiff" (--transform diff)'
    )
