"""What each height limit costs, against the best connected graph of any height."""

from pathlib import Path

import diopt

di = diopt.GaussianDI(Path(__file__).with_name("macro.csv"))


def best_within(height: int | None) -> diopt.Approximation:
    rule = diopt.Connected(max_height=height)
    return diopt.solve(diopt.Problem(di, parents=2, constraints=[rule]))


free = best_within(None)
print("height  score   kept    root")
for height in range(1, free.height + 1):
    best = best_within(height)
    print(f"{height:<6}  {best.score:.4f}  {best.score / free.score:6.1%}  {best.root}")
