"""What the benchmarks share: the test network, a timer and a memory gauge."""

import contextlib
import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import diopt

Line = tuple[str, str, str, bool]
"""What was measured, the figure, the target, and whether it is met."""


def network_data(m: int, n: int = 1000, seed: int = 0) -> np.ndarray:
    """A sample of the test network: a VAR(1) with about four parents a node."""
    model = diopt.VARModel.random(m, edge_probability=min(0.5, 4 / m), seed=seed)
    return np.asarray(model.sample(n, seed=seed))


def timed(function: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least wall time over the repeats, and the last result."""
    least, result = math.inf, None
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        least = min(least, time.perf_counter() - start)
    return least, result


def ratio_line(what: str, ours: float, theirs: float, target: float) -> Line:
    """Report how many times faster we are, from two times in seconds."""
    ratio = theirs / ours
    shown = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2f}"
    return what, f"{shown}× ({ours:.3g} s against {theirs:.3g} s)", f"{target:,}×", ratio >= target


def with_peak_memory(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """Run a module-level function in a new process. Return its peak GB, solver included."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, *arguments).result()


def _measured(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    result = function(*arguments)
    unit = 1 if sys.platform == "darwin" else 1024
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux that figure starts from the parent's peak, and this one does not.
    with contextlib.suppress(OSError), open("/proc/self/status") as status:
        own = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    return (own + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) * unit / 1e9, result
