import numpy as np
import pytest
from scipy import stats

import diopt
from tests.problems import var_data


def test_it_is_gaussian_di_on_normal_scores_with_ties_gaps_and_trials():
    data = var_data(4).round(1)
    data[17, 2] = np.nan
    ranks = stats.rankdata(data, axis=0, nan_policy="omit")
    normal = stats.norm.ppf(ranks / (np.isfinite(data).sum(axis=0) + 1))
    copula, gaussian = (
        kind(diopt.read_series(np.split(x, [100]), missing="drop"), lags=2, given=[3], factors=1)
        for kind, x in [(diopt.CopulaDI, data), (diopt.GaussianDI, normal)]
    )
    assert copula.di([1, 2], 0) == pytest.approx(gaussian.di([1, 2], 0), abs=1e-12)
    assert copula.settings["estimator"] == "copula"


def test_an_increasing_function_changes_nothing():
    data = var_data(3)
    assert diopt.CopulaDI(np.exp(data)).di([1], 0) == diopt.CopulaDI(data).di([1], 0)


def test_a_pair_of_outliers_makes_no_edge():
    data = np.random.default_rng(0).normal(size=(500, 2))
    data[100, 0] = data[101, 1] = 60
    assert diopt.GaussianDI(data).di([0], 1) > 0.5
    assert diopt.CopulaDI(data).di([0], 1) < 0.01
