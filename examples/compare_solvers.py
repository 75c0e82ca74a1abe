"""Solve one problem by every method and solver, and see whether they agree."""

import sys

import diopt

data = diopt.VARModel.random(12, seed=3).sample(1000, seed=3)
problem = diopt.Problem(diopt.GaussianDI(data), parents=3, constraints=[diopt.Connected()])

results = diopt.compare(problem, time_limit=60)
print(results.to_string(index=False))

# Greedy search claims nothing, so its `agrees` is missing and `all` skips it.
if not results["agrees"].all():
    sys.exit("the exact methods disagree")
