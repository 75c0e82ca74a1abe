import math
import time
from types import SimpleNamespace

import numpy as np
import pytest

import diopt
from diopt.estimators.custom import as_scores
from tests.problems import assert_ranks_like_brute, var_data


class Wrapped:
    """No more than the protocol, with a record of how it was called."""

    def __init__(self):
        self.inner = diopt.GaussianDI(dict(zip("wxyz", var_data(4).T, strict=True)))
        self.nodes = list(self.inner.nodes)
        self.asked = []

    def di(self, sources, target):
        self.asked.append((sources, target))
        return self.inner.di(sources, target)


def returning(value, nodes="ab"):
    return SimpleNamespace(nodes=list(nodes), di=lambda sources, target: value)


@pytest.mark.parametrize("method", ["independent", "greedy", "milp", "brute"])
def test_every_method_answers_as_for_the_built_in_estimator(method):
    own = Wrapped()
    ours, theirs = (
        diopt.solve(diopt.Problem(s, parents=2), method=method) for s in (own.inner, own)
    )
    assert theirs.parents == ours.parents
    assert theirs.score == pytest.approx(ours.score)
    assert list(theirs.edges.iloc[:, 2]) == pytest.approx(list(ours.edges.iloc[:, 2]))


@pytest.mark.parametrize(("method", "height"), [("edmonds", None), ("milp", 1)])
def test_constraints_rank_like_brute_force(method, height):
    rules = [diopt.Connected(max_height=height), diopt.Forbid([("w", "x")])]
    problem = diopt.Problem(Wrapped(), max_parents=2, penalty=0.01, constraints=rules)
    assert len(assert_ranks_like_brute(problem, 3, method=method)) == 3


def test_each_set_is_asked_once_by_name_and_the_empty_set_never():
    own = Wrapped()
    diopt.top(diopt.Problem(own, max_parents=2, penalty=0.01), 5, n_jobs=2)
    assert len(own.asked) == len(set(own.asked)) == 4 * (3 + 3)
    assert all(sources and set(sources) <= set("wxyz") - {target} for sources, target in own.asked)


def test_conditioning_goes_by_the_chain_rule():
    own = Wrapped()
    assert as_scores(own).di("w", "x", given="z") == pytest.approx(own.inner.di("w", "x", "z"))


def test_calls_never_overlap():
    inside, most = [], []

    def di(sources, target):
        inside.append(target)
        time.sleep(0.002)  # Lets another thread in, if any can enter.
        most.append(len(inside))
        inside.remove(target)
        return 1.0

    diopt.solve(diopt.Problem(SimpleNamespace(nodes=range(4), di=di), parents=1), n_jobs=4)
    assert max(most) == 1


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, None, "0.1", np.ones(2)])
def test_a_score_must_be_a_finite_number(value):
    with pytest.raises(diopt.InputError, match="must return a finite number"):
        diopt.solve(diopt.Problem(returning(value), parents=1))


@pytest.mark.parametrize("value", [-2, np.float32(0.5)])
def test_any_real_number_is_a_score(value):
    assert diopt.solve(diopt.Problem(returning(value), parents=1)).score == 2 * value


def test_the_estimators_own_error_reaches_the_caller():
    own = SimpleNamespace(nodes=["a", "b"], di=lambda sources, target: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        diopt.solve(diopt.Problem(own, parents=1))


@pytest.mark.parametrize(
    ("scores", "options", "message"),
    [
        (np.eye(3), {}, "expected an estimator or a table"),
        (returning(1.0, "aab"), {}, "more than one node is named 'a'"),
        (returning(1.0), {"penalty": "bic"}, "nats per edge"),
    ],
)
def test_refusals(scores, options, message):
    with pytest.raises(diopt.InputError, match=message):
        diopt.Problem(scores, **options)
