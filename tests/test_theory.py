import itertools
import math

import pytest

import diopt
from diopt import theory
from tests.problems import var_data


def plain_alpha(scores):
    """The definition: order every subset greedily, and take the steepest rise."""
    steepest = 0.0
    for target in scores.nodes:
        others = [node for node in scores.nodes if node != target]
        for size in range(2, len(others) + 1):
            for subset in itertools.combinations(others, size):
                chosen, gains = [], []
                while len(chosen) < size:
                    left = {j: scores.di([j], target, chosen) for j in subset if j not in chosen}
                    chosen.append(max(left, key=left.get))
                    gains.append(left[chosen[-1]])
                steepest = max(steepest, *(b / a for a, b in itertools.pairwise(gains)))
    return steepest


def test_example_1():
    model = diopt.VARModel([[0, 0, 0], [0, 0, 0], [1, 1, 0]])
    assert theory.alpha(model.exact_di()) == pytest.approx(math.log(2) / math.log(1.5))
    assert round(theory.alpha(model.exact_di()), 4) == 1.7095


@pytest.mark.parametrize("seed", range(3))
def test_alpha_follows_its_definition(seed):
    scores = diopt.GaussianDI(var_data(6, seed=seed))
    expected = pytest.approx(plain_alpha(scores), rel=1e-6)
    assert theory.alpha(scores) == expected
    assert theory.alpha(diopt.build_table(scores, 5)) == expected


@pytest.mark.parametrize("seed", range(5))
def test_the_bounds_hold_for_each_node(seed):
    scores = diopt.GaussianDI(var_data(6, seed=seed))
    alpha = theory.alpha(scores)

    def di_by_node(k, method):
        best = diopt.solve(diopt.Problem(scores, parents=k), method=method)
        return [scores.di(parents, node) for node, parents in best.parents.items()]

    for fewer, k in itertools.combinations_with_replacement((1, 2, 3), 2):
        shares = {
            "greedy": theory.greedy_bound(alpha, k, greedy_parents=fewer),
            "independent": theory.degree_bound(alpha, k, fewer_parents=fewer),
        }
        for method, share in shares.items():
            pairs = zip(di_by_node(fewer, method), di_by_node(k, "independent"), strict=True)
            assert all(reached >= share * best for reached, best in pairs)


def table(single, pair):
    return diopt.DITable.from_dict(
        {
            i: {(j,): single, (k,): single, (j, k): pair}
            for i, j, k in [(0, 1, 2), (1, 0, 2), (2, 0, 1)]
        }
    )


@pytest.mark.parametrize(
    ("single", "pair", "expected"), [(0, 1, math.inf), (1, 2, 1), (1, 1.5, 0.5), (0, 0, 0)]
)
def test_alpha_of_pure_synergy_of_sums_and_of_nothing(single, pair, expected):
    assert theory.alpha(table(single, pair)) == expected


@pytest.mark.parametrize("alpha", [0, 0.4, 1 - 1e-12, 1, 1 + 1e-12, 1.3, 2.5])
@pytest.mark.parametrize(("fewer", "k"), [(0, 2), (1, 1), (2, 2), (2, 5), (7, 7)])
def test_the_bounds_equal_their_sums(alpha, fewer, k):
    powers = [alpha**i for i in range(k)]
    greedy = theory.greedy_bound(alpha, k, greedy_parents=fewer)
    assert greedy == pytest.approx(1 - math.exp(-fewer / sum(powers)), rel=1e-12)
    degree = theory.degree_bound(alpha, k, fewer_parents=fewer)
    assert degree == pytest.approx(sum(powers[:fewer]) / sum(powers), rel=1e-12)


def test_the_bounds_at_their_limits():
    assert round(theory.greedy_bound(1, 4), 3) == 0.632
    assert theory.greedy_bound(math.inf, 2) == theory.greedy_bound(1e6, 500) == 0
    assert theory.degree_bound(math.inf, 3, fewer_parents=2) == 0
    assert theory.degree_bound(10, 1000, fewer_parents=999) == pytest.approx(0.1)


@pytest.mark.parametrize("size", range(6))
@pytest.mark.parametrize("target", "fca")
def test_indices_count_sets_in_lexicographic_order(target, size):
    nodes = list("fedcba")
    sets = itertools.combinations([node for node in nodes if node != target], size)
    for index, parents in enumerate(sets):
        assert theory.parent_set_index(parents[::-1], target, nodes) == index
        assert theory.parent_set_at(index, target, nodes, size=size) == parents


def test_indices_are_exact_beyond_64_bits():
    index = math.comb(1999, 12) // 3
    parents = theory.parent_set_at(index, 7, range(2000), size=12)
    assert theory.parent_set_index(parents, 7, range(2000)) == index > 2**64


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.greedy_bound(-1, 2), "alpha"),
        (lambda: theory.greedy_bound(math.nan, 2), "alpha"),
        (lambda: theory.greedy_bound(1, 0), "parents"),
        (lambda: theory.greedy_bound(1, 2, greedy_parents=3), "at most"),
        (lambda: theory.degree_bound(1, 2, fewer_parents=3), "at most"),
        (lambda: theory.alpha(table(1, 0.5)), "lowers"),
        (lambda: theory.alpha(diopt.build_table(diopt.GaussianDI(var_data(4)), 2)), "missing"),
        (lambda: theory.alpha(diopt.GaussianDI(var_data(17))), "16 nodes"),
        (lambda: theory.parent_set_index([0, 1], 1, range(4)), "own parent"),
        (lambda: theory.parent_set_index([9], 1, range(4)), "no node 9"),
        (lambda: theory.parent_set_index([0], 1, 4), "range"),
        (lambda: theory.parent_set_at(3, 1, range(4), size=2), "3 set"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(diopt.InputError, match=message):
        call()
