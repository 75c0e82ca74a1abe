"""The time to read a large clean CSV, against pandas, and to refuse absurd sizes."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Line, timed
from diopt.errors import InputError
from diopt.series.events import bin_events
from diopt.series.read import read_series

SERIES, STEPS, BLOCK = 100, 500_000, 5_000


def run() -> list[Line]:
    """Give (what, measured, target, met) for each figure."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clean.csv")
        _write_table(path)
        # In turns, and the best of two, so that a busy machine slows both alike.
        rounds = [
            [timed(partial(read, path))[0] for read in (pd.read_csv, read_series)] for _ in range(2)
        ]
    theirs, ours = np.min(rounds, axis=0)
    refusal, _ = timed(_refuse_absurd_sizes)
    return [
        (
            f"read a CSV of {SERIES} series and {STEPS:,} dated rows",
            f"{ours:.1f} s, {ours / theirs:.2f} times pandas.read_csv",
            "at most 2 times",
            bool(ours <= 2 * theirs),
        ),
        ("refuse sizes over the limits", f"{refusal:.2f} s", "under 1 s", refusal < 1),
    ]


def _write_table(path: Path) -> None:
    # Formatting every number would take longer than the benchmark, so one block is repeated.
    block = np.random.default_rng(0).normal(size=(BLOCK, SERIES))
    rows = [",".join(f"{value:.6f}" for value in row) for row in block]
    stamps = pd.date_range("2024-01-01", periods=STEPS, freq="min").astype(str)
    with path.open("w") as file:
        file.write(",".join(["time", *(f"s{j}" for j in range(SERIES))]) + "\n")
        file.writelines(f"{stamp},{rows[n % BLOCK]}\n" for n, stamp in enumerate(stamps))


def _refuse_absurd_sizes() -> None:
    for attempt in (
        partial(read_series, np.broadcast_to(0.0, (10**9, 100))),
        partial(read_series, np.broadcast_to(0.0, (10, 10**6))),
        partial(bin_events, {"time": [0, 3600], "unit": [1, 2]}, width=1e-9),
    ):
        try:
            attempt()
        except InputError:
            continue
        raise AssertionError("a size over the limits was accepted")
