import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import diopt


def parents_in(run):
    assert run.status == 0, run.err
    best = json.loads(run.out)["approximations"][0]
    return {node: tuple(parents) for node, parents in best["parents"].items()}


def test_text_says_what_was_read_and_that_it_is_proved(cli):
    run = cli("solve macro.csv --parents 2 --max-height 2")
    assert run.status == 0 and len(run.out.splitlines()) < 24
    for words in ("10 series", "202 steps", "201 rows used", "date", "height 2", "Proved optimal"):
        assert words in run.out


def test_json_is_what_save_writes(cli):
    run = cli("solve macro.csv --parents 1 --connected --top 3 --json -o out.json")
    assert run.out == Path("out.json").read_text()
    assert len(diopt.load("out.json")) == 3
    assert "10 series" in run.err


NODES = "gdp consumption investment government income prices money population interest unemployment"
ONE_EACH = dict.fromkeys(NODES.split(), 1)


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("--max-parents 1 --max-parents gdp=0", {"max_parents": ONE_EACH | {"gdp": 0}}),
        ("--penalty 0.001", {"penalty": 0.001}),
        ("--penalty bic", {"penalty": "bic"}),
        ("--root gdp", {"constraints": [diopt.Connected(root="gdp")]}),
        ("--root-has-parents", {"constraints": [diopt.Connected(root_has_parents=True)]}),
        ("--require money gdp", {"constraints": [diopt.Require([("money", "gdp")])]}),
        ("--forbid consumption gdp", {"constraints": [diopt.Forbid([("consumption", "gdp")])]}),
        (
            "--tier gdp income --tier consumption",
            {"constraints": [diopt.Tiers([["gdp", "income"], ["consumption"]])]},
        ),
        ("--max-out-degree 1", {"constraints": [diopt.MaxOutDegree(1)]}),
        (
            "--max-out-degree consumption=0",
            {"constraints": [diopt.MaxOutDegree({"consumption": 0})]},
        ),
        ("--max-edges 3 --solver highs", {"constraints": [diopt.MaxEdges(3)]}),
        (
            "--acyclic --no-presolve --penalty 0.01",
            {"penalty": 0.01, "constraints": [diopt.Acyclic()]},
        ),
        (
            "--edge-weight money gdp -1 --weight-at-most -1",
            {"constraints": [diopt.Require([("money", "gdp")])]},
        ),
    ],
)
def test_a_flag_means_what_its_argument_does(cli, flags, settings):
    di = diopt.GaussianDI("macro.csv")
    expected = diopt.solve(diopt.Problem(di, **settings)).parents
    assert expected != diopt.solve(diopt.Problem(di)).parents
    assert parents_in(cli(f"solve macro.csv --json {flags}")) == expected


@pytest.mark.parametrize(
    ("flags", "name", "options"),
    [
        ("--lags 2 --target-lags 3", "GaussianDI", {"lags": 2, "target_lags": 3}),
        ("--lags auto --given gdp", "GaussianDI", {"lags": "auto", "given": ["gdp"]}),
        ("--estimator copula --factors 1", "CopulaDI", {"factors": 1}),
        ("--estimator discrete --bins 2", "DiscreteDI", {"bins": 2}),
        ("--estimator knn --neighbors 3 --seed 1", "KnnDI", {"neighbors": 3, "seed": 1}),
    ],
)
def test_estimator_flags(cli, flags, name, options):
    expected = diopt.solve(diopt.Problem(getattr(diopt, name)("macro.csv", **options), parents=1))
    assert parents_in(cli(f"solve macro.csv --json --parents 1 {flags}")) == expected.parents


def test_nodes_that_are_numbers_can_be_named(cli):
    np.save("bare.npy", np.random.default_rng(0).normal(size=(80, 4)))
    parents = parents_in(cli("solve bare.npy --json --parents 1 --root 0 --require 3 1"))
    assert (parents["0"], parents["1"]) in [((), (3,)), ((), ("3",))]


def test_evidence_and_every_output_in_one_call(cli):
    outputs = "-o r.json -o r.html -o r.csv -o r.svg --plot sweep --write-model r.lp"
    run = cli(f"solve macro.csv --resamples 5 --surrogates 19 --sweep-up-to 2 {outputs}")
    assert run.status == 0, run.err
    result = diopt.load("r.json")
    assert set(result.evidence) == {"stability", "significance", "sweep"}
    assert {"frequency", "p_value"} <= set(result.edges.columns)
    assert all(Path(f"r.{end}").stat().st_size > 200 for end in ("html", "csv", "svg", "lp"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "COMMAND"),
        ("solve", "either a data file or --table"),
        ("solve absent.csv", "absent.csv"),
        ("solve macro.csv --parents 10", "only 9 other series"),
        ("solve macro.csv --parents two", "whole number"),
        ("solve macro.csv --parents 1 --max-parents 1", "not both"),
        ("solve macro.csv --root GDP", "no node 'GDP'"),
        ("solve macro.csv --lags 60", "too few rows"),
        ("solve macro.csv --top 0", "--top"),
        ("solve macro.csv --conn", "--conn"),
        ("solve macro.csv --bins 3", "--estimator discrete"),
        ("solve macro.csv --method edmonds --acyclic", "does not take Acyclic"),
        ("solve macro.csv --tier gdp", "once for each group"),
        ("solve macro.csv --weight-at-most 1", "--edge-weight"),
        ("solve macro.csv -o macro.csv", "is the input"),
        ("solve macro.csv -o out.xyz", ".json"),
        ("solve macro.csv -o absent/out.json", "does not exist"),
        ("solve macro.csv --plot sweep -o a.png", "needs --sweep"),
        ("solve --table t.npz --lags 2", "--lags is for data"),
        ("solve --table t.npz --stability", "need the data"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, line, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = cli(line)
    assert run.status == 2
    assert run.err.startswith("error: ") and run.err.count("\n") == 1 and words in run.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_no_graph_is_status_1(cli):
    run = cli("solve macro.csv --parents 1 --acyclic")
    assert run.status == 1 and "Acyclic" in run.err


def test_a_warning_is_one_line_said_once(cli):
    rows = np.column_stack([np.random.default_rng(0).normal(size=(50, 2)), np.ones(50)])
    np.savetxt("flat.csv", rows, delimiter=",", header="a,b,flat", comments="")
    run = cli("solve flat.csv")
    assert run.status == 0 and run.err.count("'flat'") == 1 and "warning: constant" in run.err


def test_help_loads_no_numeric_library():
    code = (
        "import sys, diopt.cli\n"
        "try: diopt.cli.main(['solve', '--help'])\n"
        "finally: print(sorted({'numpy', 'pandas', 'numba', 'pulp'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "--max-height" in done.stdout and done.stdout.endswith("[]\n")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_ends_a_long_search_with_status_130(cli):
    np.save("noise.npy", np.random.default_rng(0).normal(size=(400, 80)))
    assert cli("solve noise.npy --parents 1").status == 0  # Compiles the kernels.
    command = [sys.executable, "-m", "diopt", "solve", "noise.npy", "--parents", "15", "--force"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert "80 series" in process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(1.5)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()


def test_fmri_is_proved_within_a_height(cli, public_data):
    run = cli(f"solve {public_data}/measured/fmri_timeseries.csv --parents 2 --max-height 3")
    assert run.status == 0 and "Proved optimal" in run.out


def test_danube_solves_with_its_gaps_dropped(cli, public_data):
    path = public_data / "measured" / "danube_with_gaps.csv"
    assert "--missing drop" in cli(f"solve {path}").err
    run = cli(f"solve {path} --missing drop")
    assert "Proved optimal" in run.out and "gaps cost" in run.err
