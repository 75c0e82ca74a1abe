"""Notes, warnings and errors on standard error."""

import sys
from collections.abc import Iterable


class Console:
    """Says each thing once, since a warning is also kept among a result's notes."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def say(self, kind: str, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
            print(f"{kind}: {line}", file=sys.stderr)

    def notes(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.say("note", note)
