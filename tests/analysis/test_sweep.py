import numpy as np
import pytest

import diopt
from tests.problems import random_table, var_data


@pytest.mark.parametrize("keyword", ["parents", "max_parents"])
def test_each_row_is_the_best_graph_at_its_degree(keyword):
    estimator, rules = diopt.GaussianDI(var_data(4)), [diopt.Connected()]
    table = diopt.sweep(diopt.Problem(estimator, **{keyword: 1}, constraints=rules), up_to=9)
    assert list(table) == ["k", "score", "objective", "share", "edges", "status"]
    assert table.k.tolist() == [1, 2, 3]
    for row in table.itertuples():
        problem = diopt.Problem(estimator, **{keyword: row.k}, constraints=rules)
        best = diopt.solve(problem, method="brute")
        assert (row.score, row.objective) == pytest.approx((best.score, best.objective))
        assert (row.edges, row.status) == (len(best.edges), "optimal")


@pytest.mark.parametrize(("lags", "target_lags"), [(1, 1), (2, 2), (1, 2)])
def test_the_share_is_of_a_regression_on_every_series(lags, target_lags):
    data, depth, full = var_data(6, 500), max(lags, target_lags), 0.0
    past = [data[depth - lag : -lag] for lag in range(1, depth + 1)]
    for i in range(5):
        given = [np.ones(500 - depth), *(x[:, i] for x in past[:target_lags])]
        given += [x[:, 5] for x in past[:lags]]
        others = [np.delete(x, [i, 5], axis=1) for x in past[:lags]]
        less, more = (
            np.linalg.lstsq(np.column_stack(columns), data[depth:, i], rcond=None)[1][0]
            for columns in (given, given + others)
        )
        full += np.log(less / more) / 2
    estimator = diopt.GaussianDI(data, lags=lags, target_lags=target_lags, given=[5])
    for up_to in (2, 4):
        table = diopt.sweep(diopt.Problem(estimator, parents=1), up_to=up_to)
        assert table.share.tolist() == pytest.approx((table.score / full).tolist())


@pytest.mark.parametrize(
    "scores",
    [
        lambda: diopt.GaussianDI(var_data(20, 60)),
        lambda: diopt.GaussianDI(np.random.default_rng(0).normal(size=(500, 10))),
        lambda: diopt.DiscreteDI(var_data(10, 300), bins=2),
        lambda: diopt.KnnDI(var_data(3, 50)),
        lambda: random_table(0),
    ],
)
def test_there_is_no_share_where_the_full_network_is_out_of_reach(scores):
    table = diopt.sweep(diopt.Problem(scores(), parents=1), up_to=1)
    assert table.share.isna().all()
    assert table.score.notna().all()


def test_a_table_is_swept_as_far_as_it_goes():
    estimator = diopt.GaussianDI(var_data(5))
    listed = diopt.sweep(diopt.Problem(diopt.build_table(estimator, 2), parents=1), up_to=4)
    direct = diopt.sweep(diopt.Problem(estimator, parents=1), up_to=2)
    assert listed.score.tolist() == pytest.approx(direct.score.tolist())


def test_an_infeasible_degree_is_a_row(tmp_path):
    rules = [diopt.Require([(0, 3), (1, 3)]), diopt.Forbid([(0, 1)])]
    problem = diopt.Problem(diopt.GaussianDI(var_data(4)), parents=2, constraints=rules)
    table = diopt.sweep(problem)
    assert table.status.tolist() == ["infeasible", "optimal", "infeasible"]
    assert table.score.isna().tolist() == table.edges.isna().tolist() == [True, False, True]
    diopt.save(diopt.solve(problem).with_evidence(sweep=table), tmp_path / "swept.json")
    loaded = diopt.load(tmp_path / "swept.json").evidence["sweep"]
    assert loaded.edges.isna().tolist() == [True, False, True]


def test_a_degree_without_time_is_not_called_infeasible():
    table = diopt.sweep(diopt.Problem(diopt.GaussianDI(var_data(4))), time_limit=1e-9)
    assert set(table.status) <= {"unfinished", "time_limit"}
    assert len(table) == 3


def test_the_default_range_stops_short_of_a_long_search_or_too_few_rows():
    def largest(m, n):
        data = np.random.default_rng(0).normal(size=(n, m))
        return diopt.sweep(diopt.Problem(diopt.GaussianDI(data), parents=1)).k.max()

    assert largest(8, 100) == 5
    assert largest(8, 7) == 3
    assert largest(250, 300) == 3


def test_a_search_of_days_is_refused_before_any_is_run():
    problem = diopt.Problem(diopt.GaussianDI(var_data(100)), parents=1)
    with pytest.raises(diopt.InputError, match="days"):
        diopt.sweep(problem, up_to=20)
    with pytest.raises(diopt.InputError, match="--sweep-up-to"):
        diopt.sweep(problem, up_to=0)


def test_a_warning_about_larger_sets_stays_out_of_the_estimators_notes():
    estimator = diopt.DiscreteDI(var_data(6, 100), bins=2)
    with pytest.warns(diopt.DioptWarning, match="thin"):
        diopt.sweep(diopt.Problem(estimator, parents=1), up_to=5)
    assert not any("thin" in note for note in estimator.notes)
