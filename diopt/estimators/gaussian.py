"""Directed information of linear Gaussian series."""

from diopt.estimators.base import SeriesEstimator
from diopt.estimators.covariance import CovarianceDI
from diopt.estimators.gaussian_moments import Moments


class GaussianDI(SeriesEstimator, CovarianceDI):
    """Half the log ratio of residual sums of squares."""

    _name = "gaussian"

    def _fit(self) -> None:
        self._moments = Moments.of(self._windows, max(self.lags, self.target_lags))

    def _rows_needed(self, parents: int) -> int:
        return self.target_lags + self.lags * (len(self._drivers) + parents) + 2
