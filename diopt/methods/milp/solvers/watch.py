"""Running a solver so that it can be stopped at any moment, and leaves nothing behind."""

import atexit
import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from diopt._work import Work
from diopt.errors import SolverError
from diopt.methods.milp.solvers.task import Failure

Result = TypeVar("Result")

_POLL = 0.02
_GRACE = 0.2  # How long a stopped job is watched, in case it was about to start a process.
_LINGER = 2.0  # Python aborts if it exits under a thread in native code, so it waits this long.


def watched(job: Callable[[Path], Result], work: Work, *, plain_path: bool = False) -> Result:
    """Run `job(folder)` in a thread of its own, with a folder that is removed afterwards.

    The calling thread only waits, so it notices the deadline (`OutOfTime`) and Ctrl-C at once,
    and then kills the job's processes. `plain_path` asks for a folder with no space in its path.
    """
    results: list[Result] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            results.append(job(folder))
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    thread = threading.Thread(target=run, name="diopt-solver", daemon=True)
    folder = _new_folder(plain_path)
    try:
        thread.start()
        while not done.wait(min(_POLL, work.remaining())):
            work.check()
    finally:
        try:
            if not results:
                _stop(thread, done, folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    if errors:
        raise errors.pop()
    return results[0]


def run_command(command: Sequence[str], folder: Path) -> str:
    """Run a program inside the folder, and return what it printed."""
    log = folder / "log.txt"
    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        code = process.wait()
    text = log.read_text(encoding="utf-8", errors="replace")
    if code:
        cause = f"signal {-code}" if code < 0 else f"exit code {code}"
        raise Failure(f"crashed with {cause}{last_words(text)}")
    return text


def last_words(log: str) -> str:
    """The last complaint in a log, or else its last line, to end a message with."""
    lines = log.strip().splitlines()
    lines = [line for line in lines if re.search(r"(?i)assert|error\b", line)] or lines
    return f" after printing {lines[-1].strip()[:200]!r}" if lines else ""


def _new_folder(plain_path: bool) -> Path:
    try:
        parent = tempfile.gettempdir()
        if plain_path and len(parent.split()) > 1:  # Some PuLP solvers split commands on spaces.
            others = ("/tmp", "/var/tmp", os.path.expandvars(r"%SYSTEMROOT%\Temp"))
            parent = next((other for other in others if os.access(other, os.W_OK)), parent)
        return Path(tempfile.mkdtemp(prefix="diopt-", dir=parent)).absolute()
    except OSError as error:
        raise SolverError(
            f"cannot make a temporary folder for the solver: {error.strerror}; "
            "set TMPDIR to a folder that can be written"
        ) from error


def _stop(thread: threading.Thread, done: threading.Event, folder: Path) -> None:
    # A thread cannot be killed, but without its processes and its folder it soon fails.
    give_up = time.monotonic() + _GRACE
    while True:
        for process in _processes(thread, folder):
            _kill(process)
        shutil.rmtree(folder, ignore_errors=True)
        if done.wait(_POLL):
            return
        if time.monotonic() > give_up:
            atexit.register(done.wait, _LINGER)
            return


def _processes(thread: threading.Thread, folder: Path) -> list[Any]:
    """The children that the thread holds a handle to, or that were given a file of the folder."""
    import psutil

    held = set()
    frame = sys._current_frames().get(thread.ident or 0) if thread.is_alive() else None
    while frame is not None:
        held |= {v.pid for v in list(frame.f_locals.values()) if isinstance(v, subprocess.Popen)}
        frame = frame.f_back
    found = []
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            if child.pid in held or any(folder.name in word for word in child.cmdline()):
                found.append(child)
    return found


def _kill(process: Any) -> None:
    """Kill a process with its descendants, since a solver's command is often a wrapper."""
    import psutil

    children = []
    with contextlib.suppress(psutil.Error):
        process.suspend()  # So that it starts no more of them.
        children = process.children()
    try:
        for child in children:
            _kill(child)
    finally:
        with contextlib.suppress(psutil.Error):
            process.kill()
