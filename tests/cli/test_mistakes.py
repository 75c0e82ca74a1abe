"""Slips that people make at the prompt, and what they are told."""

import json
from pathlib import Path

import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("solve macro.csv --max_parents 2", "did you mean --max-parents?"),
        ("solve macro.csv --lag=2", "did you mean --lags?"),
        ("compare macro.csv --height 2", "did you mean --max-height?"),
        ("solve macro.csv --stability 100", "unexpected 100; see diopt solve --help"),
        ("solve --columns gdp money macro.csv", "put the file before the flags"),
        ("solve macro.csv --root GDP", "did you mean 'gdp'?"),
        ("solve macro.csv --resamples 0", "--resamples must be"),
        ("solve macro.csv --sweep-up-to 0", "--sweep-up-to must be"),
        ("solve macro.csv --stability --seed -1", "--seed must be"),
        ("solve macro.csv --columns gdp money --given income", "among the --columns"),
        ("solve macro.csv --max-parents gdp=0", "add --max-parents K"),
        ("simulate macro.csv --steps 3", "not a VAR model"),
    ],
)
def test_a_slip_gets_its_remedy_before_any_work(cli, line, advice):
    run = cli(line)
    assert (run.status, run.out) == (2, "")
    assert advice in run.err


@pytest.mark.parametrize("name", ["scores.csv", "scores.npz", "scores.jkl"])
def test_a_table_is_not_taken_for_series(cli, name):
    cli(f"table macro.csv --max-parents 1 -o {name}")
    run = cli(f"solve {name}")
    assert run.status == 2 and f"--table {name}" in run.err
    assert "size up to 1" in cli(f"solve --table {name} --max-parents 2").out


@pytest.mark.parametrize("flags", ["--given gdp{}money", "--tier gdp{}income --tier consumption"])
def test_commas_separate_names(cli, flags):
    spaces, commas = (cli(f"solve macro.csv --json {flags.format(mark)}") for mark in " ,")
    assert commas.status == 0 and commas.out == spaces.out


def test_a_comma_may_be_part_of_a_name(cli):
    pd.read_csv("macro.csv").rename(columns={"gdp": "a,b"}).to_csv("odd.csv", index=False)
    assert json.loads(cli("solve odd.csv --json --given a,b").out)["settings"]["given"] == ["a,b"]


def test_an_empty_graph_is_explained_only_where_the_penalty_emptied_it(cli):
    assert "worth its penalty" in cli("solve macro.csv --columns gdp money").out
    for flags in ("", "--max-edges 0", "--max-parents 0", "--parents 0"):
        assert "worth its penalty" not in cli(f"solve macro.csv {flags}").out


@pytest.mark.parametrize(
    "line",
    [
        "solve macro.csv --output=~/macro.csv",
        "table macro.csv --max-parents 1 --output=~/macro.csv",
        "table ~/macro.csv --max-parents 1 -o macro.csv",
        "simulate chain4.json --steps 5 --save-model=~/chain4.json",
        "simulate ~/chain4.json --steps 5 --save-model chain4.json",
    ],
)
def test_a_tilde_does_not_hide_that_the_output_is_the_input(cli, monkeypatch, line):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    assert "is the input" in cli(line).err


@pytest.mark.parametrize("markers", ["-1e30", "-999,-1e30"])
def test_a_negative_number_is_not_a_flag(cli, markers):
    frame = pd.read_csv("macro.csv")
    frame.loc[50, "gdp"] = -1e30
    frame.to_csv("gap.csv", index=False)
    assert "199 rows used" in cli(f"solve gap.csv --missing drop --na-values {markers}").out
