"""Solvers that are missing, crash, hang or lie, and users' own solver objects."""

import _thread
import copy
import dataclasses
import os
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pulp
import pytest
from scipy import sparse

from diopt._work import Work
from diopt.errors import InputError, SolverError
from diopt.methods.milp.program import Program
from diopt.methods.milp.solvers import cbc, choice, highs, highs_script
from diopt.methods.milp.solvers.adapter import check_solver, installed_solvers, solve_program
from diopt.methods.milp.solvers.task import Claim

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the fake solvers are shell scripts")

CBC = cbc.default_path()
# Choose one of three, at a cost of 30, 10 or 20.
PICK = Program(
    np.array([30.0, 10.0, 20.0]),
    sparse.csr_array(np.ones((1, 3))),
    *(np.ones(1), np.ones(1), np.zeros(3), np.ones(3), np.ones(3, dtype=bool)),
)
BEST, SECOND, WORST = [0, 1, 0], [0, 0, 1], [1, 0, 0]


class OwnCbc(pulp.COIN_CMD):
    """A subclass, which PuLP runs itself."""


class OwnHighs(pulp.HiGHS):
    """Likewise, but inside this process."""


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch, capfd):
    """Every test has a space in its temporary folder, and leaves no file, process or output."""
    folder = tmp_path / "with space"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    made, mkdtemp = [], tempfile.mkdtemp
    monkeypatch.setattr(tempfile, "mkdtemp", lambda **k: made.append(mkdtemp(**k)) or made[-1])
    before = psutil.Process().children()
    yield
    pids = [int(pid) for path in tmp_path.glob("*.pids") for pid in path.read_text().split()]
    pids += [child.pid for child in psutil.Process().children() if child not in before]
    wait_until(lambda: not any(map(is_running, pids)))
    assert not list(folder.iterdir())
    assert not any(map(os.path.exists, made))
    assert capfd.readouterr() == ("", "")


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    give_up = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.01)


def script(tmp_path, body, name="fake"):
    """A fake CBC. It logs its arguments, and `$out` is the solution file that it should write."""
    path = tmp_path / name
    path.write_text(f'#!/bin/sh\necho "$@" >> "$0.calls"\nfor out; do :; done\n{body}\n')
    path.chmod(0o755)
    return str(path)


def answer(status, values=()):
    lines = [
        f"{status} - objective value 0",
        *(f"{j} ${{x}}{j:07d} {x} 0" for j, x in enumerate(values)),
    ]
    prefix = 'x=x; grep -q X0000000 "$1" && x=X\n'  # PuLP renames the columns when it runs CBC.
    return prefix + "printf '%s\\n' " + " ".join(f'"{line}"' for line in lines) + ' > "$out"'


def once(body):
    """Do `body` on the first call, and be the real CBC afterwards."""
    return f'if [ -e "$0.seen" ]; then exec "{CBC}" "$@"; fi\ntouch "$0.seen"\n{body}'


def hanging(tmp_path, name="fake"):
    """A wrapper that ignores polite signals and has a child; and a test that it has started."""
    path = script(tmp_path, 'trap "" INT TERM\nsleep 300 &\necho $$ $! > "$0.pids"\nwait', name)
    pids = Path(path + ".pids")
    return path, lambda: pids.exists() and pids.read_text().endswith("\n")


def when(condition, action):
    threading.Thread(target=lambda: (wait_until(condition), action()), daemon=True).start()


@pytest.mark.parametrize("solver", ["gurobi", "CBC ", None, 3, pulp.COIN_CMD, ["cbc"]])
def test_what_is_no_solver_is_refused(solver):
    with pytest.raises(InputError, match="cbc, highs or a PuLP solver object"):
        check_solver(solver)


def test_a_missing_solver_names_the_remedy(tmp_path, monkeypatch):
    with pytest.raises(SolverError, match=r"COIN_CMD is not installed at .*absent; install it"):
        solve_program(PICK, pulp.COIN_CMD(path=str(tmp_path / "absent")), Work())
    monkeypatch.setattr(choice, "default_path", lambda: str(tmp_path / "absent"))
    with pytest.raises(SolverError, match=r"pip install.*--solver highs"):
        check_solver("cbc")
    assert installed_solvers() == ["highs"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("echo out of memory; exit 3", "exit code 3 after printing 'out of memory'"),
        ("kill -9 $$", "signal 9"),
        ("true", "no readable solution"),
        ('printf "Optimal\\n0 x" > "$out"', "no readable solution"),
        (answer("Unbounded"), "Unbounded"),
        (answer("Optimal", [1, 1, 0]), "breaks a constraint"),
        (answer("Optimal", [0.5, 0.5, 0]), "fractional"),
        (answer("Optimal", [-1, 2, 0]), "outside the bounds"),
        (answer("Optimal", ["nan", 1, 0]), "incomplete"),
    ],
)
def test_crashes_and_wrong_points_are_errors(tmp_path, body, message):
    with pytest.raises(SolverError, match=f"{message}.*--solver highs"):
        solve_program(PICK, pulp.COIN_CMD(path=script(tmp_path, body)), Work())


@pytest.mark.parametrize("body", ["exit 3", answer("Optimal", [0.5, 0.5, 0])])
def test_an_object_that_fails_is_an_error(tmp_path, body):
    with pytest.raises(SolverError, match=r"OwnCbc (crashed|returned a fractional)"):
        solve_program(PICK, OwnCbc(path=script(tmp_path, body)), Work())


def test_a_nearly_whole_point_proves_nothing_about_its_rounding(tmp_path):
    solver = pulp.COIN_CMD(path=script(tmp_path, answer("Optimal", [0, 5e-6, 0.999995])))
    with pytest.raises(SolverError, match="once it is rounded"):
        solve_program(dataclasses.replace(PICK, cost=PICK.cost * 3000), solver, Work())


def test_a_file_that_is_no_program_is_an_error(tmp_path):
    path = script(tmp_path, "")
    Path(path).write_bytes(b"\0\1")
    with pytest.raises(SolverError, match="could not be run"):
        solve_program(PICK, pulp.COIN_CMD(path=path), Work())


@pytest.mark.parametrize("kind", [pulp.COIN_CMD, OwnCbc])
@pytest.mark.parametrize("body", [answer("Infeasible"), "exit 1", answer("Optimal", [1, 1, 1])])
def test_one_bad_run_is_repeated_with_other_settings(tmp_path, kind, body):
    path = script(tmp_path, once(body))
    assert solve_program(PICK, kind(path=path), Work()).point.tolist() == BEST
    calls = Path(path + ".calls").read_text().splitlines()
    assert ["-presolve off" in call for call in calls] == [False, True]
    assert all("-preprocess off" in call for call in calls)


def test_infeasible_is_not_reported_unless_confirmed(tmp_path):
    body = f'[ -e "$0.seen" ] && exit 1\ntouch "$0.seen"\n{answer("Infeasible")}'
    with pytest.raises(SolverError, match="exit code 1"):
        solve_program(PICK, pulp.COIN_CMD(path=script(tmp_path, body)), Work())


@pytest.mark.parametrize(
    ("values", "expected"),
    [([0.5, 0.5, 0], None), ([1, 1, 0], None), (WORST, WORST), ([0, 1e-9, 0.999999999], SECOND)],
)
@pytest.mark.parametrize("kind", [pulp.COIN_CMD, OwnCbc])
def test_a_stop_on_time_keeps_only_a_valid_point(tmp_path, kind, values, expected):
    solver = kind(path=script(tmp_path, answer("Stopped on time", values)))
    outcome = solve_program(PICK, solver, Work())
    assert (outcome.stop, outcome.bound) == ("time_limit", None)
    assert (None if outcome.point is None else outcome.point.tolist()) == expected


@pytest.mark.parametrize("true", [9.9996, -9.9994, 690599.89, 1234567.0])
@pytest.mark.parametrize("style", [".3f", "g"])
def test_the_logs_rounded_bound_is_made_safe(true, style):
    bound = cbc.log_bound(f"Result - Stopped\nLower bound:    {true:{style}}\nGap: 1\n")
    assert true - 2e-3 - 2e-5 * abs(true) < bound <= true


def test_a_bound_is_kept_only_as_far_as_it_can_be_true(tmp_path):
    def bound(figure, values, **hints):
        body = f"echo 'Lower bound: {figure}'\n{answer('Stopped on time', values)}"
        return solve_program(
            PICK, pulp.COIN_CMD(path=script(tmp_path, body)), Work(), **hints
        ).bound

    assert 9.99 < bound("10.000", SECOND) <= 10
    assert bound("25.000", SECOND) is None
    assert bound("1e+50", []) is None
    assert bound("9.000", [], cutoff=5) <= 5


@pytest.mark.parametrize("kind", [pulp.COIN_CMD, OwnCbc])
@pytest.mark.parametrize("body", [answer("Optimal", SECOND), answer("Infeasible")])
def test_no_proof_is_believed_after_the_solvers_own_limit(tmp_path, kind, body):
    solver = kind(path=script(tmp_path, f"sleep 0.05\n{body}"), timeLimit=0.05)
    assert solve_program(PICK, solver, Work()).stop == "time_limit"


@pytest.mark.parametrize("kind", [pulp.COIN_CMD, OwnCbc, pulp.HiGHS, OwnHighs])
def test_an_object_is_not_edited_and_its_loose_gaps_are_overruled(kind):
    rng = np.random.default_rng(3)
    weights = rng.integers(1000, 2000, 14).astype(float)
    cost, room = -weights - rng.integers(0, 30, 14), weights.sum() // 2
    points = (np.arange(2**14)[:, None] >> np.arange(14)) & 1
    bag = Program(
        cost,
        sparse.csr_array(weights[None]),
        *(np.array([-np.inf]), np.array([room]), np.zeros(14), np.ones(14), np.ones(14, bool)),
    )
    extra = {"path": CBC, "options": ["increment 500"]} if issubclass(kind, pulp.COIN_CMD) else {}
    solver = kind(gapRel=0.5, gapAbs=5000, msg=True, **extra)
    before = copy.deepcopy(vars(solver))
    outcome = solve_program(bag, solver, Work(time_limit=600))
    assert outcome.stop == "optimal"
    assert cost @ outcome.point == (points[points @ weights <= room] @ cost).min()
    assert vars(solver) == before


@pytest.mark.parametrize(
    "solver", [pulp.GLPK_CMD(options=["--mipgap", "0.1"]), pulp.HiGHS(objective_target=5.0)]
)
def test_a_loose_option_that_cannot_be_overruled_is_refused(solver):
    with pytest.raises(InputError, match="could pass off a worse graph"):
        check_solver(solver)


@pytest.mark.parametrize("kind", [pulp.COIN_CMD, OwnCbc])
def test_a_hanging_solver_is_killed_at_the_deadline(tmp_path, kind):
    path, started = hanging(tmp_path)
    work = Work()
    when(started, lambda: setattr(work, "deadline", time.monotonic()))
    outcome = solve_program(PICK, kind(path=path), work)
    assert (outcome.stop, outcome.point, outcome.bound) == ("time_limit", None, None)


@pytest.mark.parametrize("kind", [pulp.COIN_CMD, OwnCbc])
def test_an_interrupt_kills_the_solver(tmp_path, kind):
    path, started = hanging(tmp_path)
    when(started, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        solve_program(PICK, kind(path=path), Work())


def test_a_hanging_highs_is_killed(tmp_path, monkeypatch):
    path, started = hanging(tmp_path)
    monkeypatch.setattr(highs, "_SMALL", -1)
    monkeypatch.setattr(sys, "executable", path)
    work = Work()
    when(started, lambda: work.halt.fill(1))
    assert solve_program(PICK, "highs", work).stop == "time_limit"


def test_highs_moves_to_a_process_when_its_moment_is_up(monkeypatch):
    monkeypatch.setattr(highs_script, "solve", lambda folder, request: {"status": "kTimeLimit"})
    assert solve_program(PICK, "highs", Work()).point.tolist() == BEST


def test_a_process_that_was_given_no_file_of_ours_is_killed_too(tmp_path):
    path, started = hanging(tmp_path)

    class Piped(pulp.LpSolver):
        def actualSolve(self, lp):
            subprocess.run([path], check=True)

    work = Work()
    when(started, lambda: work.halt.fill(1))
    assert solve_program(PICK, Piped(), work).stop == "time_limit"


def test_an_object_that_hangs_in_this_process_is_left_behind():
    entered, release = threading.Event(), threading.Event()

    class Stuck(pulp.LpSolver):
        def actualSolve(self, lp):
            entered.set()
            release.wait(60)

    work = Work()
    when(entered.is_set, lambda: work.halt.fill(1))
    assert solve_program(PICK, Stuck(), work).stop == "time_limit"
    release.set()


def test_the_deadline_covers_building_the_model(tmp_path, monkeypatch):
    work, built = Work(), []
    add_variable = pulp.LpProblem.add_variable

    def slow(problem, *args):
        work.halt.fill(1)
        built.append(1)
        return add_variable(problem, *args)

    monkeypatch.setattr(pulp.LpProblem, "add_variable", slow)
    n = 50_000
    wide = Program(
        np.ones(n),
        sparse.csr_array(np.ones((1, n))),
        *(np.ones(1), np.ones(1), np.zeros(n), np.ones(n), np.ones(n, dtype=bool)),
    )
    path = script(tmp_path, "")
    assert solve_program(wide, pulp.COIN_CMD(path=path), work).stop == "time_limit"
    assert len(built) < n
    assert not os.path.exists(path + ".calls")


def test_stopping_one_solve_spares_the_other(tmp_path):
    (first, first_started), (second, second_started) = (hanging(tmp_path, name) for name in "ab")
    works = Work(time_limit=60), Work(time_limit=60)
    with ThreadPoolExecutor(2) as pool:
        one = pool.submit(solve_program, PICK, OwnCbc(path=first), works[0])
        two = pool.submit(solve_program, PICK, OwnCbc(path=second), works[1])
        wait_until(lambda: first_started() and second_started())
        works[0].halt.fill(1)
        one.result()
        spared = all(is_running(int(pid)) for pid in Path(second + ".pids").read_text().split())
        works[1].halt.fill(1)
        assert spared
        assert two.result().stop == "time_limit"


@pytest.mark.parametrize("solver", ["cbc", "highs", OwnCbc(path=CBC), OwnHighs()])
def test_solves_in_threads_get_their_own_answers(solver):
    def solve(shift):
        shifted = dataclasses.replace(PICK, cost=np.roll(PICK.cost, shift))
        return solve_program(shifted, solver, Work()).point.tolist()

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(solve, range(6))) == [np.roll(BEST, k).tolist() for k in range(6)]


@pytest.mark.parametrize(
    ("claims", "stop", "point"),
    [
        ([Claim("optimal", np.array(SECOND)), Claim("optimal", np.array(BEST))], "optimal", BEST),
        ([Claim("optimal", np.array(BEST)), Claim("optimal", np.array(WORST))], "optimal", BEST),
        ([Claim("optimal", np.array(BEST)), Claim("infeasible")], "optimal", BEST),
        ([Claim("optimal", np.array(SECOND)), Claim("time_limit")], "time_limit", SECOND),
    ],
)
def test_an_optimum_with_large_weights_takes_two_runs(claims, stop, point, monkeypatch):
    monkeypatch.setattr(choice, "run_cbc", lambda _, task: claims[task.caution])
    heavy = dataclasses.replace(
        PICK, matrix=PICK.matrix * 5000, row_lower=np.array([5e3]), row_upper=np.array([5e3])
    )
    outcome = solve_program(heavy, "cbc", Work())
    assert (outcome.stop, outcome.point.tolist()) == (stop, point)
    assert outcome.bound is None or outcome.bound <= 10
