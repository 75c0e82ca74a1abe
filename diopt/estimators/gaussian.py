"""Directed information of linear Gaussian series."""

import numpy as np

from diopt.estimators.base import SeriesEstimator
from diopt.scores.query import Parents


class GaussianDI(SeriesEstimator):
    """Half the log ratio of residual sums of squares."""

    _name = "gaussian"
    _counts_parameters = True

    def _fit(self) -> None:
        depth = max(self.lags, self.target_lags)
        columns = range(self._windows.values.shape[1])
        lagged = np.hstack([self._windows.at(columns, lag) for lag in range(depth + 1)])
        self._covariance = np.cov(lagged, rowvar=False)

    def _parameters(self, target: int, parents: Parents) -> float:
        return self.lags * len(parents)

    def _di(self, sources: Parents, target: int, given: Parents) -> float:
        width, c = self._windows.values.shape[1], self._covariance

        def rss(columns: Parents) -> float:
            x = [lag * width + target for lag in range(1, self.target_lags + 1)]
            x += [lag * width + j for j in columns for lag in range(1, self.lags + 1)]
            fit = np.linalg.solve(c[np.ix_(x, x)], c[x, target])
            return float(c[target, target] - c[target, x] @ fit)

        known = given + self._drivers
        return float(np.log(rss(known) / rss(known + sources)) / 2)
