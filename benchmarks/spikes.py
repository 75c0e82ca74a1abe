"""Synapses from spike times: how many the discrete search finds, and how quickly."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

import diopt
from benchmarks.common import Line, ratio_line, timed

WIDTH = 0.005
PARENTS = 3


def bincount_seconds(counts: np.ndarray) -> float:
    """The time of one `numpy.bincount` for every set, scaled up from a sample of the sets.

    It leaves out the time to code each set's states and to take the logarithms.
    """
    columns = np.ascontiguousarray(counts.T, dtype=np.intp)
    nodes, base = len(columns), int(columns.max()) + 1
    rng, seconds = np.random.default_rng(0), 0.0
    for size in range(1, PARENTS + 1):
        times = []
        for _ in range(30):
            target, *sources = rng.choice(nodes, size + 1, replace=False)
            axes = [columns[target, 1:], *(columns[j, :-1] for j in (target, *sources))]
            codes = np.ravel_multi_index(axes, [base] * len(axes))
            times.append(timed(lambda codes=codes: np.bincount(codes), 3)[0])
        seconds += float(np.mean(times)) * nodes * math.comb(nodes - 1, size)
    return seconds


def run(data: Path) -> list[Line]:
    series = diopt.bin_events(data / "spikes" / "spikes.csv", width=WIDTH)

    def search() -> tuple[float, diopt.Approximation]:
        problem = diopt.Problem(diopt.DiscreteDI(series), max_parents=PARENTS)
        return timed(lambda: diopt.solve(problem, n_jobs=1))

    # Each search starts from a new estimator. The first may also compile the kernels.
    ours, best = min((search() for _ in range(3)), key=lambda result: result[0])
    found = set(zip(best.edges.source, best.edges.target, strict=True))
    truth = set(pd.read_csv(data / "spikes" / "truth.csv").itertuples(index=False, name=None))
    f1 = 2 * len(found & truth) / (len(found) + len(truth))
    theirs = bincount_seconds(series.trials[0])
    return [
        ("spikes, 5 ms bins, at most 3 parents: F1", f"{f1:.2f}", "0.9", f1 >= 0.9),
        ratio_line("spikes: exact search on one core, against a bincount a set", ours, theirs, 30),
    ]
