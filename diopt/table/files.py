"""Tables in files."""

from diopt._files import PathLike
from diopt.table.gobnilp import read_gobnilp
from diopt.table.table import DITable


def read_table(path: PathLike) -> DITable:
    """Read a table."""
    with open(path, encoding="utf-8-sig") as file:
        return read_gobnilp(file, path)
