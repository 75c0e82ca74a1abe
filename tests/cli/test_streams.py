"""Pipes that close early, full disks and terminals that know only ASCII."""

import contextlib
import io
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import diopt
from diopt.cli import main


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w", buffering=1) as pipe:
        yield pipe


@pytest.mark.parametrize(
    ("line", "status", "saved"),
    [
        ("solve macro.csv -o out.json", 0, "out.json"),
        ("table macro.csv --max-parents 1 -o out.npz", 0, "out.npz"),
        ("simulate --nodes 3 --steps 1000 --save-model out.json", 0, "out.json"),
        ("solve macro.csv --parents 1 --acyclic", 1, None),
        ("solve macro.csv --block-length 1000", 2, None),
        ("solve absent.csv", 2, None),
    ],
)
def test_a_closed_pipe_changes_neither_files_nor_status(cli, closed_pipe, line, status, saved):
    with contextlib.redirect_stdout(closed_pipe), contextlib.redirect_stderr(closed_pipe):
        assert main(line.split()) == status
    if saved:
        diopt.load(saved)


def test_python_does_not_complain_of_a_closed_pipe_as_it_exits(closed_pipe):
    command = [sys.executable, "-m", "diopt", "solve", "--help"]
    done = subprocess.run(command, stdout=closed_pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_an_error_and_files_are_still_saved(cli):
    with open("/dev/full", "w") as full, contextlib.redirect_stdout(full):
        run = cli("solve macro.csv -o out.json")
    assert run.status == 2 and "cannot print the result" in run.err
    assert Path("out.json").exists()


def test_a_stream_may_be_absent(cli):
    with contextlib.redirect_stderr(None):
        assert cli("solve macro.csv --json").out.startswith("{")
    with contextlib.redirect_stdout(None):
        assert cli("solve macro.csv").status == 0


def test_any_name_prints_on_an_ascii_terminal(cli):
    pd.read_csv("macro.csv").rename(columns={"gdp": "国"}).to_csv("odd.csv", index=False)
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii")
    with contextlib.redirect_stdout(terminal):
        assert main(["solve", "odd.csv"]) == 0
    assert rb"\u56fd" in terminal.buffer.getvalue()
