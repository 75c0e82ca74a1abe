import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from diopt.cli import main

ROOT = Path(__file__).parents[2]


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder that holds the sample and a model."""
    shutil.copy(ROOT / "examples" / "macro.csv", tmp_path)
    shutil.copy(ROOT / "models" / "chain4.json", tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(line):
        return Run(main(shlex.split(line)), *capsys.readouterr())

    return run
