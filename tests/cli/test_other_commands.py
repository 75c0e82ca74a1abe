import json
import os
from pathlib import Path

import pytest

import diopt
from diopt.methods import brute
from diopt.methods.base import Method
from diopt.table.checkpoint import Checkpoint


def graphs_in(run):
    return [
        (a["parents"], pytest.approx(a["objective"])) for a in json.loads(run.out)["approximations"]
    ]


@pytest.mark.parametrize("name", ["t.npz", "t.csv", "t.jkl"])
def test_a_table_gives_the_same_answer_as_its_data(cli, name):
    assert cli(f"table macro.csv --max-parents 2 -o {name}").status == 0
    flags = "--max-parents 2 --connected --top 2 --json"
    assert graphs_in(cli(f"solve --table {name} {flags}")) == graphs_in(
        cli(f"solve macro.csv {flags}")
    )
    assert sorted(os.listdir()) == ["chain4.json", "macro.csv", name]


def test_an_interrupted_table_resumes_only_with_the_same_settings(cli, monkeypatch):
    save, saved = Checkpoint.save, []

    def interrupt_at_four(store, target, piece):
        save(store, target, piece)
        saved.append(target)
        if len(saved) == 4:
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "save", interrupt_at_four)
    line = "table macro.csv --max-parents 2 -o t.npz"
    assert cli(line).status == 130 and not Path("t.npz").exists()
    assert cli(f"{line} --lags 2").status == 2
    assert cli(line).status == 0 and saved == list(range(10))
    expected = diopt.build_table(diopt.GaussianDI("macro.csv"), 2)
    assert diopt.read_table("t.npz").to_dict() == expected.to_dict()


def test_a_table_that_finished_nothing_leaves_nothing_to_resume(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "save", interrupt)
    run = cli("table macro.csv --max-parents 2 -o t.npz")
    assert run.status == 130 and "resum" not in run.err
    assert sorted(os.listdir()) == ["chain4.json", "macro.csv"]


def test_a_simulated_chain_is_found_again(cli):
    assert cli("simulate chain4.json --steps 3000 --seed 1 -o s.csv").status == 0
    ((parents, _),) = graphs_in(cli("solve s.csv --json"))
    assert {k: tuple(v) for k, v in parents.items()} == diopt.load("chain4.json").parents


def test_a_random_network_follows_its_seed(cli):
    first = cli("simulate --nodes 3 --steps 20 --seed 5 --save-model m.json").out
    assert first.splitlines()[0] == "x0,x1,x2" and len(first.splitlines()) == 21
    assert cli("simulate m.json --steps 20 --seed 5").out == first
    assert cli("simulate --nodes 3 --steps 20 --seed 6").out != first


@pytest.mark.parametrize(
    "line",
    [
        "simulate --steps 5",
        "simulate chain4.json --nodes 3 --steps 5",
        "simulate chain4.json --steps 5 --spectral-radius 0.5",
        "simulate chain4.json --steps 5 -o chain4.json",
        "table macro.csv --max-parents 1 -o macro.csv",
        "table macro.csv --max-parents 1 -o t.png",
    ],
)
def test_bad_input_is_status_2(cli, line):
    run = cli(line)
    assert run.status == 2 and run.err.count("\n") == 1


def test_compare_fails_when_exact_methods_disagree(cli, monkeypatch):
    line = "compare macro.csv --columns gdp income prices money --parents 1 --connected"
    run = cli(f"{line} --json")
    methods = [row["method"] for row in json.loads(run.out)["methods"]]
    assert run.status == 0 and sorted(methods) == ["brute", "edmonds", "greedy", "milp", "milp"]

    def second_best(problem, request):
        yield list(brute.rank(problem, request))[1]

    monkeypatch.setattr(brute, "METHOD", Method("brute", second_best, brute.METHOD.refuses))
    run = cli(line)
    assert run.status == 1 and "NO" in run.out and "disagree" in run.err
