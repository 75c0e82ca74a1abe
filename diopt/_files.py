"""Writing files whole or not at all, and checking the version of our formats."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from diopt.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def check_writable(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Path:
    """Refuse a destination that cannot be written, or that is one of the inputs."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file to write")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist; create it, or write elsewhere")
    for source in inputs:
        if source and path.exists() and os.path.exists(source) and path.samefile(source):
            raise InputError(f"{path} is the input; give the output another name")
    return path


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a path to write, with the same suffix, which replaces `path` only on success."""
    path = check_writable(path)
    real = path.resolve()  # Write through a link rather than replace it.
    draft = real.with_name(f".diopt-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield draft
        if real.exists():
            draft.chmod(real.stat().st_mode)
        os.replace(draft, real)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def check_format(found: Any, newest: int, path: PathLike) -> int:
    """Return a file's format version, if this release can read it."""
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise InputError(f"{path} has no valid format version; it is damaged, or not from diopt")
    if found > newest:
        raise InputError(
            f"{path} has format {found}, and this diopt reads up to {newest}; upgrade diopt"
        )
    return found
