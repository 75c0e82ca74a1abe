"""The decorator of every compiled kernel."""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_uncached: list[str] = []


class _CompileNote(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run. Loading from the cache fires no event."""

    said = False

    def on_start(self, started: Any) -> None:
        if self.said or not started.data["dispatcher"].py_func.__module__.startswith("diopt."):
            return
        self.said = True
        once = "this happens once for each, and can take half a minute"
        remedy = "set NUMBA_CACHE_DIR to a writable folder to keep them"
        print(
            f"note: compiling diopt's kernels; {remedy if _uncached else once}",
            file=sys.stderr,
        )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNote())


@functools.cache
def _digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(s for s in sources if b"@kernel" in s)).hexdigest()[:8]


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile a function with numba on its first call, cached on disk and free of the GIL."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def decorate(function: Function) -> Function:
        # numba names the cache file after the function, and watches only the function's own file.
        # With its neighbours' digest in the name, a change to a kernel that it calls counts too.
        function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
        try:  # numba tries the package's folder, then the user's cache folder.
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            _uncached.append(function.__name__)
            return cast(Function, numba.njit(**options)(function))

    return decorate
