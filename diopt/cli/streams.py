"""Standard streams that may lose text, but never stop the work."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from diopt.errors import InputError


class Stream:
    """Drops what it cannot write, so that files are still saved after `head` has left."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # It is None if the shell closed it.
        self._failure: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):  # A name in any script must print anywhere.
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._surviving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._surviving():
            self._stream.flush()

    def check_delivered(self) -> None:
        """Raise if text was lost, unless its reader had left, which Windows calls EINVAL."""
        self.flush()
        if self._failure and self._failure.errno not in (errno.EPIPE, errno.EINVAL):
            raise InputError(
                f"cannot print the result: {self._failure.strerror}; send it elsewhere"
            )

    @contextlib.contextmanager
    def _surviving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = error
            with open(os.devnull, "wb") as nowhere:  # Python flushes once more as it exits.
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextlib.contextmanager
def surviving_streams() -> Iterator[Stream]:
    """Stand in for standard output and standard error, and yield the first."""
    output = Stream(sys.stdout)
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(Stream(sys.stderr)):
        try:
            yield output
        finally:
            output.flush()
