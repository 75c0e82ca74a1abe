"""Ctrl-C and a batch system's kill, as exceptions that leave no solver and no file behind."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def stop_on_signals() -> Iterator[None]:
    """Raise `KeyboardInterrupt` on SIGINT and `SystemExit` on SIGTERM, wherever they land.

    Python drops an exception that is raised in a callback from C, as while numba compiles. The
    run would then go on, or fail with some other error.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    repeats: list[threading.Timer] = []

    def stop(number: int, frame: Any) -> None:
        received.append(number)
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    def dropped(report: Any) -> None:
        if received and report.exc_type in (KeyboardInterrupt, SystemExit):
            repeats.append(threading.Timer(0.05, signal.raise_signal, received[:1]))
            repeats[-1].start()
        else:
            hook(report)

    heeded = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, stop) for number in heeded}
    hook, sys.unraisablehook = sys.unraisablehook, dropped
    try:
        yield
    finally:
        for timer in repeats:
            timer.cancel()
        sys.unraisablehook = hook
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            stop(received[0], None)
