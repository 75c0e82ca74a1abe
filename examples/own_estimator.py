"""An estimator of your own needs only `nodes` and `di`.

This one scores parents by how much they help to predict rows that the fit has not seen.
"""

import numpy as np
import pandas as pd

import diopt


class HeldOutDI:
    """Half the log ratio of squared errors on the later half, after a fit on the earlier."""

    def __init__(self, frame):
        self.nodes = list(frame.columns)
        self.past, self.present = frame.iloc[:-1], frame.iloc[1:]

    def di(self, sources, target):
        return np.log(self.error([target], target) / self.error([target, *sources], target)) / 2

    def error(self, columns, target):
        x = np.column_stack([np.ones(len(self.past)), self.past[columns]])
        y = self.present[target].to_numpy()
        half = len(y) // 2
        weights = np.linalg.lstsq(x[:half], y[:half], rcond=None)[0]
        return np.mean((y[half:] - x[half:] @ weights) ** 2)


rng = np.random.default_rng(0)
frame = pd.DataFrame(rng.normal(size=(1000, 4)), columns=["rain", "melt", "river", "lake"])
frame["river"] += (frame["rain"] + frame["melt"]).shift(1, fill_value=0)
frame["lake"] += frame["river"].shift(1, fill_value=0)

# diopt cannot count this estimator's parameters, so the penalty is in nats per edge.
problem = diopt.Problem(HeldOutDI(frame), max_parents=2, penalty=0.01)
print(diopt.solve(problem).edges)
