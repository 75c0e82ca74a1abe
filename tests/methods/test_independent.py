import itertools

import numpy as np
import pytest

import diopt
from tests.problems import (
    assert_ranks_like_brute,
    random_degrees,
    random_edge_rules,
    random_table,
    var_data,
)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    degrees = random_degrees(rng)
    return diopt.Problem(random_table(seed), **degrees, constraints=random_edge_rules(rng))


def test_the_best_few_equal_brute_force():
    found = [
        assert_ranks_like_brute(random_problem(seed), 1 + seed % 5, method="independent")
        for seed in range(300)
    ]
    assert 200 < sum(map(bool, found)) < len(found)


def test_the_whole_ranking_equals_brute_force():
    for seed in range(32):
        assert_ranks_like_brute(random_problem(seed), 10**6, method="independent")


@pytest.mark.parametrize("degree", [{"parents": 2}, {"max_parents": 3}])
def test_an_estimator_ranks_like_brute_force(degree):
    problem = diopt.Problem(diopt.GaussianDI(var_data(5)), **degree)
    assert_ranks_like_brute(problem, 300, method="independent")


def test_one_node_is_followed_through_several_searches():
    degrees = {i: 3 * (i == 0) for i in range(12)}
    problem = diopt.Problem(random_table(1, 12, 3), parents=degrees)
    assert len(assert_ranks_like_brute(problem, 200, method="independent")) == 165


def test_the_ranking_is_lazy():
    problem = diopt.Problem(diopt.GaussianDI(var_data(40)), parents=3)  # 10^158 graphs.
    first, *rest = itertools.islice(diopt.ranked(problem, method="independent"), 50)
    assert all(a.objective >= b.objective for a, b in itertools.pairwise([first, *rest]))
    assert sum(first.parents[node] != rest[0].parents[node] for node in problem.nodes) == 1


def test_a_joint_constraint_is_refused_by_name():
    problem = diopt.Problem(random_table(0), constraints=[diopt.Connected()])
    with pytest.raises(diopt.InputError, match="Connected"):
        diopt.solve(problem, method="independent")
