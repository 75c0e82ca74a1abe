"""What the search does when a solver or an encoding is wrong, or the time runs out."""

import dataclasses
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pulp
import pytest

import diopt
from diopt.methods.milp import search
from diopt.methods.milp.program import Outcome
from diopt.methods.milp.solvers.adapter import solve_program
from tests.problems import FewHubs, assert_ranks_like_brute, random_table, var_data

ROUTES = {
    "tree": ([diopt.Connected(max_height=2)], True),
    "flow": ([diopt.Connected()], True),
    "priced": ([diopt.MaxOutDegree(2)], True),
    "by root": ([diopt.Connected(max_height=2), diopt.MaxOutDegree(2)], True),
    "plain": ([diopt.MaxOutDegree(2)], False),
}
routes = pytest.mark.parametrize(("rules", "presolve"), ROUTES.values(), ids=ROUTES)


def problem_with(rules):
    return diopt.Problem(random_table(0), max_parents=2, constraints=rules)


@routes
def test_a_false_infeasible_is_an_error_and_never_a_proof(rules, presolve, monkeypatch):
    monkeypatch.setattr(search, "solve_program", lambda *_, **__: Outcome("infeasible"))
    with pytest.raises(diopt.SolverError, match="another solver"):
        diopt.solve(problem_with(rules), method="milp", presolve=presolve)


def test_an_optimum_that_is_worse_than_a_known_graph_is_an_error(monkeypatch):
    def worst(program, solver, work, cutoff):
        return solve_program(dataclasses.replace(program, cost=-program.cost), solver, work)

    monkeypatch.setattr(search, "solve_program", worst)
    with pytest.raises(diopt.SolverError, match="missed a graph"):
        diopt.solve(problem_with([diopt.MaxOutDegree(1)]))


@routes
def test_a_missing_solver_is_named(rules, presolve, tmp_path):
    solver = pulp.COIN_CMD(path=str(tmp_path / "nothing"))
    with pytest.raises(diopt.SolverError, match="not installed"):
        diopt.solve(problem_with(rules), method="milp", presolve=presolve, solver=solver)


@routes
def test_a_solver_that_stops_early_gives_a_valid_graph_and_a_true_bound(
    rules, presolve, monkeypatch
):
    problem = problem_with(rules)
    best = diopt.solve(problem, method="brute")
    monkeypatch.setattr(search, "solve_program", lambda *_, **__: Outcome("time_limit"))
    ranking = diopt.top(problem, 3, method="milp", presolve=presolve, time_limit=600)
    (found,) = ranking
    assert ranking.cut_short and found.status == "time_limit"
    assert problem.violations(found.parents) == []
    assert found.objective <= best.objective <= found.bound + 1e-12


@pytest.mark.skipif(os.name != "posix", reason="the fake solver is a shell script")
def test_a_hanging_solver_is_stopped_and_leaves_nothing(tmp_path, monkeypatch):
    script, folder = tmp_path / "cbc", tmp_path / "with space"
    script.write_text("#!/bin/sh\nexec sleep 600\n")
    script.chmod(0o755)
    folder.mkdir()
    problem = problem_with([diopt.MaxOutDegree(1)])
    best = diopt.solve(problem)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    found = diopt.solve(problem, solver=pulp.COIN_CMD(path=str(script)), time_limit=1.5)
    assert found.status == "time_limit" and found.bound >= best.objective - 1e-12
    assert list(folder.iterdir()) == []


def test_an_encoding_that_is_too_loose_never_yields_a_violating_graph():
    class Loose(FewHubs):
        def encode(self, model):
            pass

    assert_ranks_like_brute(problem_with([Loose(3)]), 1, method="milp")
    with pytest.raises(diopt.SolverError, match="encode and violations agree"):
        diopt.solve(problem_with([Loose(0)]))


def test_two_solves_at_once_with_awkward_names():
    names = ["a b", 'say "x"', "it's", "温度", "e1", "x_0_from_1"]
    data = var_data(6)
    named = diopt.GaussianDI(dict(zip(names, data.T, strict=True)))
    rules = [diopt.Connected(max_height=2), FewHubs(4)]
    problems = [
        diopt.Problem(scores, parents=2, constraints=rules)
        for scores in (named, diopt.GaussianDI(data))
    ]
    with ThreadPoolExecutor(2) as pool:
        by_name, by_number = pool.map(diopt.solve, problems)
    assert by_name.parents == {
        names[i]: tuple(np.array(names)[list(s)]) for i, s in by_number.parents.items()
    }
