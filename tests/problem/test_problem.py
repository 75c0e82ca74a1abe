import math

import pytest

import diopt
from tests.problems import var_data

TABLE = diopt.DITable.from_dict(
    {
        "a": {("b",): 0.1, ("c",): 0.2, ("b", "c"): 0.25},
        "b": {("a",): 0.5, ("c",): 0.1},
        "c": {("a",): 0.3, ("b",): 0.4, ("a", "b"): 0.6},
    }
)


@pytest.fixture(scope="module")
def di():
    return diopt.GaussianDI(var_data(6, n=202), lags=2)


@pytest.mark.parametrize(
    ("settings", "paid"),
    [
        ({"penalty": "bic"}, 4 * math.log(200) / 400),
        ({"penalty": "ebic"}, 4 * math.log(200) / 400 + math.log(10) / 200),
        ({"max_parents": 2}, 4 * math.log(200) / 400 + math.log(10) / 200),
        ({}, 4 * math.log(200) / 400 + math.log(10) / 200),
        ({"penalty": 0.03}, 0.06),
        ({"parents": 2}, 0),
        ({"penalty": None}, 0),
        ({"penalty": "none"}, 0),
    ],
)
def test_penalties_follow_their_formulas(di, settings, paid):
    value = diopt.Problem(di, **settings).evaluate({0: [3, 1]})
    assert value.score == pytest.approx(di.di([1, 3], 0))
    assert value.penalty == pytest.approx(paid)
    assert value == value.objective == pytest.approx(value.score - paid)


def test_the_default_is_three_parents_or_every_listed_set(di):
    assert {len(s) for s in diopt.solve(diopt.Problem(di, penalty=0)).parents.values()} == {3}
    best = diopt.solve(diopt.Problem(TABLE))
    assert best.parents == {"a": ("b", "c"), "b": ("a",), "c": ("a", "b")}
    assert best.objective == best.score == pytest.approx(1.35)


def test_degrees_by_node_and_above_the_number_of_series():
    best = diopt.solve(diopt.Problem(TABLE, parents={"a": 0, "b": 1, "c": 2}))
    assert best.parents == {"a": (), "b": ("a",), "c": ("a", "b")}
    assert diopt.solve(diopt.Problem(TABLE, max_parents=99)).score == pytest.approx(1.35)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"parents": 1, "max_parents": 1}, "not both"),
        ({"parents": 3}, "only 2 other series"),
        ({"parents": -1}, "whole number"),
        ({"parents": 1.5}, "whole number"),
        ({"max_parents": True}, "whole number"),
        ({"max_parents": {"a": 1}}, "omits 'b', 'c'"),
        ({"max_parents": {"a": 1, "b": 1, "c": 1, "d": 1}}, "no node 'd'"),
        ({"penalty": "aic"}, "one of auto, bic"),
        ({"penalty": -1}, "0 or more"),
        ({"penalty": math.nan}, "finite"),
        ({"penalty": "bic"}, "nats per edge"),
        ({"constraints": [diopt.Acyclic]}, r"pass Acyclic\(\)"),
        ({"constraints": ["connected"]}, "not a constraint"),
        ({"constraints": [diopt.Connected(root="aa")]}, "did you mean 'a'"),
        ({"constraints": [diopt.Forbid([("a", "z")])]}, "no node 'z'"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(diopt.InputError, match=message):
        diopt.Problem(TABLE, **settings)


def test_data_in_place_of_scores_names_the_remedy(di):
    with pytest.raises(diopt.InputError, match="GaussianDI"):
        diopt.Problem(var_data(3))
    with pytest.raises(diopt.InputError, match=r"diopt\.Problem"):
        diopt.solve(di)


def test_a_problem_is_immutable_and_keeps_its_own_copies():
    degrees, rules = {"a": 1, "b": 1, "c": 1}, [diopt.Connected()]
    problem = diopt.Problem(TABLE, parents=degrees, constraints=rules)
    degrees["a"] = 2
    rules.clear()
    with pytest.raises(AttributeError, match="immutable"):
        problem.parents = 2
    assert diopt.solve(problem).parents == {"a": (), "b": ("a",), "c": ("b",)}


def test_violations_list_every_broken_rule():
    problem = diopt.Problem(TABLE, parents=1, constraints=[diopt.Connected(max_height=1)])
    assert problem.violations({"b": ["a"], "c": "a"}) == []
    assert problem.violations({"b": ["a"], "c": ["b"]}) == ["the height from 'a' is 2, above 1"]
    assert problem.violations({"a": ["a"], "b": ["a", "c"]}) == [
        "'a' is its own parent",
        "the table does not list ('a', 'c') as parents of 'b'",
        "'b' has 2 parent(s), not 1",
        "the root 'c' does not reach 'a'",
    ]
    with pytest.raises(diopt.InputError, match="does not list"):
        problem.evaluate({"b": ["a", "c"]})
