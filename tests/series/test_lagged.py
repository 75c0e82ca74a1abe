import numpy as np
import pytest

from diopt.series.lagged import Windows


def numbered(steps=10, columns=8):
    """Each value is 100 times its column plus its step."""
    return np.arange(steps)[:, None] + 100.0 * np.arange(columns)


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_windows_are_the_steps_with_a_whole_past_in_their_own_trial(depth):
    rng = np.random.default_rng(depth)
    trials = [np.where(rng.random((n, 2)) < 0.05, np.nan, 1.0) for n in (30, 1, 3, 4, 50)]
    expected, start = [], 0
    for number, trial in enumerate(trials):
        whole = [s for s in range(depth, len(trial)) if np.isfinite(trial[s - depth : s + 1]).all()]
        expected += [(number, start + step) for step in whole]
        start += len(trial)
    windows = Windows.of(trials, depth)
    assert list(zip(windows.trial, windows.now, strict=True)) == expected


@pytest.mark.parametrize("columns", [[5], [7, 0, 3]])
def test_values_by_lag(columns):
    windows = Windows.of([numbered()], 2)
    assert np.array_equal(windows.at(columns, 2), numbered()[:-2, columns])
    assert np.array_equal(windows.at(columns, 1, slice(2, 4)), numbered()[3:5, columns])


def test_the_past_goes_column_by_column():
    windows = Windows.of([numbered()], 2)
    assert windows.present(1)[0] == 102
    assert windows.past([3, 1], 2)[0].tolist() == [301, 300, 101, 100]


def test_a_resample_keeps_each_window_whole():
    windows = Windows.of([numbered()], 1).take(np.array([4, 4, 0]))
    assert windows.present(0).tolist() == [5, 5, 1]
    assert windows.at([0], 1)[:, 0].tolist() == [4, 4, 0]
