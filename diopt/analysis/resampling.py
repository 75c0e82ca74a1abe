"""What the analyses that solve many times have in common."""

import copy
import time

from diopt._work import Work
from diopt.errors import InputError
from diopt.estimators.base import SeriesEstimator
from diopt.problem.problem import Problem
from diopt.scores.base import _DAY


def estimator_with_rows(problem: Problem, analysis: str) -> SeriesEstimator:
    """The problem's estimator, which must be one that keeps the data."""
    if not isinstance(problem._scores, SeriesEstimator):
        raise InputError(
            f"{analysis} resamples the rows of the data, and a table, a model or an estimator of "
            "your own has none; make the problem from a built-in estimator, as in "
            "diopt.Problem(diopt.GaussianDI(data))"
        )
    return problem._scores


def refuse_days(seconds: float, work: Work, option: str) -> None:
    """Refuse at once what would keep this machine's cores busy for days."""
    if (days := seconds / work.n_jobs / _DAY) > 1:
        raise InputError(
            f"so many searches could take {days:.2g} days; lower {option}= (--{option}), allow "
            'fewer parents, solve with method="greedy" (--method greedy), or use a cluster with '
            "scheduler= (--scheduler)"
        )


def part_of(work: Work, seconds: float) -> Work:
    """The same work without a bar, and with a deadline at most this far off."""
    part = copy.copy(work)  # It shares `halt`, so whatever stops the whole stops the part.
    part.progress, part.time_limit = False, seconds
    part.deadline = min(work.deadline, time.monotonic() + seconds)
    return part
