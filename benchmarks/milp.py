"""The MILP with its presolve, through CBC, on the test network."""

import numpy as np

import diopt
from benchmarks.common import Line, network_data, ratio_line, timed, with_peak_memory

MEMORY = 2.0
"""Each run must stay under this many GB."""


def run() -> list[Line]:
    lines = [
        against_plain("connected, m=50, K=2", diopt.Connected(), 10),
        against_plain("height 3, m=50, K=2", diopt.Connected(max_height=3), 5),
    ]
    for what, *case in (
        ("connected, m=300, K=3", 300, 3, diopt.Connected(), 1),
        ("out-degree 4, m=100, K=3", 100, 3, diopt.MaxOutDegree(4), 1),
        ("top 20 with height 3, m=30, K=2", 30, 2, diopt.Connected(max_height=3), 20),
        ("height 3, m=100, K=2", 100, 2, diopt.Connected(max_height=3), 1),
    ):
        memory, (seconds, last, count) = with_peak_memory(measure, *case, 60)
        proved = last["status"] == "optimal" and count == case[-1]
        state = "proved" if proved else f"rank {count} has a gap of {last['gap']:.3%}"
        measured = f"{state} in {seconds:.1f} s, {memory:.2f} GB"
        lines.append((what, measured, "proved in 60 s", proved and memory < MEMORY))
    case = (200, 2, diopt.Connected(max_height=3), 1)
    memory, (seconds, last, _) = with_peak_memory(measure, *case, 30)
    measured = f"gap {last['gap']:.3%} in {seconds:.1f} s, {memory:.2f} GB"
    met = last["gap"] <= 0.02 and seconds <= 33 and memory < MEMORY
    return [*lines, ("height 3, m=200, K=2, 30 s limit", measured, "gap 2% in 33 s", met)]


def against_plain(what: str, constraint: diopt.Constraint, target: float) -> Line:
    plain_memory, (plain, reference, _) = with_peak_memory(
        measure, 50, 2, constraint, 1, None, False
    )
    memory, (seconds, last, _) = with_peak_memory(measure, 50, 2, constraint, 1, None)
    what, measured, goal, met = ratio_line(
        f"{what}, against the plain model", seconds, plain, target
    )
    same = np.isclose(last["objective"], reference["objective"], rtol=1e-9, atol=0)
    peak = max(memory, plain_memory)
    return what, f"{measured}, {memory:.2f} GB", goal, bool(met and same and peak < MEMORY)


def measure(
    m: int, k: int, constraint: diopt.Constraint, r: int, limit: float | None, presolve: bool = True
) -> tuple[float, dict, int]:
    """Time one ranking, after a tiny one has loaded the libraries and the kernels."""

    def rank(nodes: int, r: int, limit: float | None) -> tuple[float, diopt.Ranking]:
        scores = diopt.GaussianDI(network_data(nodes))
        problem = diopt.Problem(scores, parents=k, constraints=[constraint])
        return timed(
            lambda: diopt.top(problem, r, method="milp", presolve=presolve, time_limit=limit)
        )

    rank(6, 1, 600)
    seconds, ranking = rank(m, r, limit)
    last = {name: getattr(ranking[-1], name) for name in ("status", "gap", "objective")}
    return seconds, last, len(ranking)
