"""Changes to the values of series: differences, logarithms, detrending and recoding."""

from collections.abc import Callable, Sequence

import numpy as np

from diopt._types import Floats, Node
from diopt.errors import InputError
from diopt.series.gaps import Locate
from diopt.series.options import option


def check_domain(values: Floats, names: Sequence[Node], where: Locate, kind: str | None) -> None:
    """Refuse a logarithm of what is not positive, while rows still know their place."""
    if kind in ("log", "logdiff") and (bad := values <= 0).any():
        row, column = divmod(int(np.argmax(bad)), len(names))
        raise InputError(
            f"{option('transform', kind)} needs positive values, but {where(row)}, column "
            f"{names[column]!r} holds {values[row, column]:g}; use {option('transform', 'diff')}"
        )


def transformed(trials: list[Floats], kind: str | None) -> list[Floats]:
    """Apply a transform to each trial. A difference that touches a gap is a gap."""
    if kind in ("log", "logdiff"):
        trials = [np.log(trial) for trial in trials]
    if kind in ("diff", "logdiff"):
        trials = [np.diff(trial, axis=0) for trial in trials if len(trial) > 1]
        if not trials:
            raise InputError(f"{option('transform', kind)} needs a trial of two steps or more")
    return [_detrended(trial) for trial in trials] if kind == "detrend" else trials


def recoded(trials: list[Floats], recode: Callable[[Floats], Floats]) -> list[Floats]:
    """Apply `recode` to each series, with all its trials end to end."""
    values = np.column_stack([recode(column) for column in np.concatenate(trials).T])
    return np.split(values, np.cumsum([len(trial) for trial in trials])[:-1])


def _detrended(trial: Floats) -> Floats:
    """Take away each series' least-squares line through the steps at which it has a value."""
    result = np.full(trial.shape, np.nan, order="F")
    for column, series in enumerate(trial.T):
        steps = np.flatnonzero(~np.isnan(series))
        if steps.size:
            x, y = steps - steps.mean(), series[steps] - series[steps].mean()
            rest = y - x * (x @ y) / max(x @ x, 0.5)
            # A perfect line leaves only rounding errors, which must not pass for a signal.
            noise = 8 * np.finfo(np.float64).eps * np.abs(series[steps]).max()
            result[steps, column] = rest if np.abs(rest).max() > noise else 0.0
    return result
