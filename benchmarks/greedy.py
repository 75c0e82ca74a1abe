"""How often greedy search finds the optimum, in the set-up of the paper's first study."""

import numpy as np

import diopt
from benchmarks.common import Line

_TRIALS = 250


def run() -> list[Line]:
    return [*_study(6, 2, 0.90, 0.99), *_study(15, 4, 0.42, 0.65)]


def _study(m: int, k: int, least: float, most: float) -> list[Line]:
    matches, ratios = [], []
    for seed in range(_TRIALS):
        model = diopt.VARModel.random(m, seed=seed)
        problem = diopt.Problem(diopt.GaussianDI(model.sample(1000, seed=seed)), parents=k)
        greedy, best = diopt.solve(problem, method="greedy"), diopt.solve(problem)
        exact = diopt.Problem(model.exact_di(), parents=k)
        matches.append(greedy.parents == best.parents)
        ratios.append(exact.evaluate(greedy) / exact.evaluate(best))
    rate, ratio, case = np.mean(matches), np.mean(ratios), f"{_TRIALS} trials at m={m}, K={k}"
    band = f"{least:.0%} to {most:.0%}"
    return [
        (f"greedy finds the optimum, {case}", f"{rate:.1%}", band, least <= rate <= most),
        (f"greedy's mean share of it, {case}", f"{ratio:.2%}", "over 99.5%", ratio > 0.995),
    ]
