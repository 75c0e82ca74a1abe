"""Restated rows, against exact sums at every point."""

import itertools

import numpy as np
import pytest

from diopt.problem.digits import restated, sides
from diopt.problem.linear import Linear, Row

SIZE = 5
POINTS = [set(s) for k in range(SIZE + 1) for s in itertools.combinations(range(SIZE), k)]


def admitted(row, barred):
    """The points at which some setting of the switches meets every restated row."""
    places = itertools.count(SIZE)
    (side,) = sides(row)
    rows = list(restated(side, barred, lambda: Linear({next(places): 1.0})))
    assert all(w.is_integer() and abs(w) < 1e6 for r in rows for w in r.weights.values())
    switches = range(SIZE, next(places))
    settings = [s for k in range(len(switches) + 1) for s in itertools.combinations(switches, k)]

    def holds(ones):
        return all(sum(r.weights.get(v, 0) for v in ones) <= r.upper for r in rows)

    return [point for point in POINTS if any(holds([*point, *on]) for on in settings)]


def test_no_valid_point_is_lost_and_no_barred_one_slips_by():
    slipped = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        weights = (rng.integers(-3, 4, (SIZE, 3)) @ 10 ** rng.integers(0, 14, 3)).tolist()
        limit = sum(w for w in weights if rng.random() < 0.5) - int(rng.integers(2))
        row = Row(dict(enumerate(map(float, weights))), -np.inf, float(limit))
        valid = [point for point in POINTS if sum(weights[v] for v in point) <= limit]
        barred = [point for point in admitted(row, []) if point not in valid][:2]
        kept = admitted(row, barred + valid[:2])
        assert all(point in kept for point in valid)
        assert not any(point in kept for point in barred)
        slipped += len(barred)
    assert slipped > 50


@pytest.mark.parametrize(
    ("weights", "limit", "expected"),
    [([0.1, 0.2, 0.3], 0.3, ([1, 2, 3], 3)), ([1.0, 1.0, 1.0], 2 - 1e-9, ([1, 1, 1], 1))],
)
def test_short_decimals_become_small_whole_numbers(weights, limit, expected):
    (side,) = sides(Row(dict(enumerate(weights)), -np.inf, limit))
    (row,) = restated(side, [], pytest.fail)
    assert (list(row.weights.values()), row.upper) == expected
