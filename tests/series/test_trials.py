"""Runs that are saved one under another."""

import numpy as np
import pandas as pd
import pytest

from diopt.errors import DioptWarning
from diopt.series.read import read_series

VALUES = np.random.default_rng(0).normal(size=(40, 2))
FRAME = pd.DataFrame(VALUES, columns=["a", "b"])
HALF, STEP = np.divmod(np.arange(40), 20)


def assert_cut(series, count):
    assert series.names == ("a", "b")
    np.testing.assert_array_equal(series.trials, np.split(VALUES, count))


@pytest.mark.parametrize(
    ("labels", "count"),
    [
        ({"trial_id": HALF}, 2),
        ({"Subject": HALF}, 2),
        ({"rep": HALF, "time": STEP}, 2),
        ({"trial": STEP // 10}, 4),
        ({"runID": HALF, "time": STEP}, 2),
        ({"subject": HALF, "trial": STEP // 10}, 4),
        ({"subject": HALF, "session": STEP // 10}, 4),
        ({"subject": HALF, "trial": STEP}, 2),
    ],
)
def test_labels_of_runs_split_trials(labels, count):
    assert_cut(read_series(FRAME.assign(**labels)), count)


@pytest.mark.parametrize("keys", [None, ["u", "v"], [0, 1]])
def test_row_numbers_that_start_again_split_trials(keys):
    halves = [FRAME[:20], FRAME[20:].reset_index(drop=True)]
    assert_cut(read_series(pd.concat(halves, keys=keys)), 2)


@pytest.mark.parametrize(
    ("run", "options"),
    [(STEP % 3, {}), (HALF, {"trial": False}), (HALF, {"columns": ["a", "b", "run"]})],
)
def test_a_series_named_run_is_kept(run, options):
    series = read_series(FRAME.assign(run=run), **options)
    assert (series.names, len(series.trials)) == (("a", "b", "run"), 1)


def test_trials_that_take_turns_row_by_row_are_gathered():
    labels = np.where((STEP % 2 == 1) & (HALF == 0), "short", "long")
    series = read_series(FRAME.assign(trial=labels))
    np.testing.assert_array_equal(series.trials[1], VALUES[1:20:2])


def test_subjects_beside_one_column_of_values_are_series():
    series = read_series({"time": STEP, "subject": np.repeat(["u", "v"], 20), "x": VALUES[:, 0]})
    assert series.names == ("u", "v")


def test_other_labels_in_blocks_draw_a_warning():
    frame = FRAME.assign(country=np.repeat(["US", "UK"], 20))
    with pytest.warns(DioptWarning, match="--trial country"):
        assert_cut(read_series(frame), 1)
    assert_cut(read_series(frame, trial="country"), 2)
