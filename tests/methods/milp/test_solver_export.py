"""Model files, read back by the solvers themselves."""

import dataclasses
import subprocess

import highspy
import numpy as np
import pytest
from scipy import sparse

from diopt.errors import InputError
from diopt.methods.milp.program import Program
from diopt.methods.milp.solvers.cbc import default_path
from diopt.methods.milp.solvers.export import write_program

# The ranged row holds z10 + z2 to 3, the free `flow` falls to -z2, and `idle` is in no row.
MIXED = Program(
    cost=np.array([-2.5, -1.0, 0.5, -1.0]),
    matrix=sparse.csr_array(np.array([[1.0, 1, 0, 0], [0, 1, 1, 0], [0, 0, 0, 0]])),
    row_lower=np.array([1.0, 0, -1]),
    row_upper=np.array([3.0, np.inf, 1]),
    lower=np.array([0, 0, -np.inf, 0]),
    upper=np.array([1, 5, np.inf, 1]),
    integer=np.array([True, True, False, True]),
    names=lambda: (["z2", "z10", "flow", "idle"], ["room", "balance", "nothing"]),
)
COMMENTS = ["plain", "two\nlines\r *\\ \x00 End", "\u03b1 \u6771\u4eac \ud800", "long " * 400]
suffixes = pytest.mark.parametrize("suffix", [".lp", ".mps"])


def read_and_solve(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return highs.getModelStatus().name, values


@suffixes
def test_solvers_read_the_same_program_back(tmp_path, suffix):
    path = tmp_path / f"my model{suffix}"
    write_program(MIXED, path, comments=COMMENTS)
    assert read_and_solve(path) == ("kOptimal", {"z2": 1, "z10": 2, "flow": -2, "idle": 1})
    command = [default_path(), path.name, "-solve", "-solution", "out"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, timeout=60)
    assert "objective value -6.5000" in (tmp_path / "out").read_text()


@suffixes
def test_each_comment_is_one_ascii_line_at_the_top(tmp_path, suffix):
    path = tmp_path / f"model{suffix}"
    write_program(MIXED, path, comments=COMMENTS)
    lines = path.read_bytes().decode("ascii").splitlines()
    assert [line[0] for line in lines[:4]] == [{".lp": "\\", ".mps": "*"}[suffix]] * 4
    assert [line[2:6] for line in lines[:4]] == ["plai", "two\\", "\\u03", "long"]


@suffixes
def test_an_empty_row_that_cannot_hold_stays_in_the_file(tmp_path, suffix):
    path = tmp_path / f"model{suffix}"
    write_program(dataclasses.replace(MIXED, row_lower=np.array([1.0, 0, 1])), path)
    assert read_and_solve(path)[0] == "kInfeasible"


def test_the_lp_text_is_the_same_on_every_pulp(tmp_path):
    write_program(MIXED, tmp_path / "model.lp", comments=["note"])
    assert (tmp_path / "model.lp").read_bytes().decode() == (
        "\\ note\n\\* diopt *\\\nMinimize\nOBJ: 0.5 flow - idle - z10 - 2.5 z2\nSubject To\n"
        "balance: flow + z10 >= 0\nroom.max: z10 + z2 <= 3\nroom.min: z10 + z2 >= 1\n"
        "Bounds\n flow free\n 0 <= z10 <= 5\nGenerals\nz10\nBinaries\nidle\nz2\nEnd\n"
    )


def test_a_failure_leaves_the_old_file(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_program(dataclasses.replace(MIXED, names=lambda: 1 / 0), path)
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        write_program(MIXED, tmp_path / "model.txt")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("model.lp", "old")]
