"""Ctrl-C may land in a callback from C, where Python cannot raise it."""

import ctypes
import signal
import time

import pytest

import diopt


@pytest.fixture(autouse=True)
def heeded_ctrl_c():
    """A shell starts a background job with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def signal_in_a_callback(number):
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(number))()


def go_on():
    for _ in range(3000):
        time.sleep(0.01)
    print("never stopped")


def fail():
    raise RuntimeError("no compiled object yet")


@pytest.mark.parametrize("afterwards", [go_on, fail])
def test_ctrl_c_in_a_callback_still_ends_the_run(cli, monkeypatch, afterwards):
    def solve(*_, **__):
        signal_in_a_callback(signal.SIGINT)
        afterwards()

    monkeypatch.setattr(diopt, "solve", solve)
    run = cli("solve macro.csv")
    assert run.status == 130 and run.err.endswith("error: interrupted\n")
    assert "never stopped" not in run.out and "Traceback" not in run.err
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_kill_in_a_callback_still_ends_the_run(cli, monkeypatch):
    monkeypatch.setattr(diopt, "solve", lambda *_, **__: signal_in_a_callback(signal.SIGTERM))
    with pytest.raises(SystemExit, match="143"):
        cli("solve macro.csv")


def test_an_ignored_ctrl_c_stays_ignored(cli, monkeypatch):
    solve = diopt.solve
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    monkeypatch.setattr(
        diopt, "solve", lambda *a, **k: signal.raise_signal(signal.SIGINT) or solve(*a, **k)
    )
    assert cli("solve macro.csv").status == 0
