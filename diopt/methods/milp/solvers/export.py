"""Writing a program for people and for other solvers."""

from collections.abc import Sequence
from pathlib import Path

from diopt._files import PathLike, atomic
from diopt.errors import InputError
from diopt.methods.milp.program import Program
from diopt.methods.milp.solvers.model import to_pulp

_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_WIDTH = 500  # Solvers refuse much longer lines, and CBC crashes on them.


def write_program(program: Program, path: PathLike, *, comments: Sequence[str] = ()) -> None:
    """Write a `.lp` or `.mps` file, whole or not at all, with one line for each comment on top."""
    suffix = Path(path).suffix.lower()
    if suffix not in _COMMENT_MARKS:
        raise InputError(f"cannot write a model as {path}; end the name with .lp or .mps")
    with atomic(path) as draft:
        problem, _ = to_pulp(program, names=program.names() if program.names else None)
        if suffix == ".lp":
            problem.writeLP(str(draft), max_length=255)
        else:
            problem.writeMPS(str(draft))
        head = "".join(f"{_COMMENT_MARKS[suffix]} {_one_line(text)}\n" for text in comments)
        draft.write_text(head + draft.read_text(encoding="ascii"), encoding="ascii", newline="\n")


def _one_line(text: str) -> str:
    line = "".join(c if " " <= c <= "~" else c.encode("unicode_escape").decode() for c in text)
    return line if len(line) <= _WIDTH else line[: _WIDTH - 3] + "..."
