"""The options of read_series, gaps, and the public files."""

import numpy as np
import pandas as pd
import pytest

from diopt.errors import DioptWarning, InputError
from diopt.series.read import read_series

DATA = {"a": [1.0, 2, 8], "b": [3.0, 9, 4]}
NOISE = np.random.default_rng(0).normal(size=(200, 2))


def test_columns_come_in_the_order_asked():
    assert read_series(DATA, columns=["b", "a"]).trials[0][0].tolist() == [3, 1]
    assert read_series(NOISE, columns=["1", 0]).names == (1, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["A"]}, "did you mean 'a'"),
        ({"columns": ["a", "a"]}, "twice"),
        ({"columns": []}, "is empty"),
        ({"columns": ["c"]}, "'c' holds text"),
        ({"time": "when"}, r"time= \(--time\) names 'when'"),
        ({"time": "c"}, "no known spelling"),
        ({"time": ["a", "b"]}, "cannot make one time"),
        ({"trial": "run"}, r"trial= \(--trial\) names 'run'"),
        ({"missing": "fill"}, "one of 'error', 'drop'"),
        ({"transform": np.log}, "one of 'diff'"),
        ({"layout": "long"}, "needs a column of time"),
        ({"na_values": [[1]]}, "numbers or words"),
        ({"encoding": "ansi?"}, "such as cp1250"),
        ({"encoding": "hex"}, "such as cp1250"),
        ({"sheet": 1}, "a sheet's name"),
        ({"symbols": True, "transform": "diff"}, "holds labels"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        read_series({**DATA, "c": list("xyz")}, **options)


@pytest.mark.parametrize(("value", "kind"), [(np.nan, "a gap"), (-np.inf, "an infinity")])
def test_a_gap_is_refused_with_its_place_or_left_as_nan(value, kind):
    data = NOISE.reshape(2, 100, 2).copy()
    data[1, 7, 1] = value
    before = data.copy()
    place = rf'{kind} at row 7 of trial 1, column 1.*missing="drop" \(--missing drop\)'
    with pytest.raises(InputError, match=place):
        read_series(data)
    series = read_series(data, missing="drop")
    assert np.argwhere(np.isnan(series.trials[1])).tolist() == [[7, 1]]
    assert series.notes == ("1 value missing, most in 1 (1)",)
    np.testing.assert_array_equal(data, before)


@pytest.mark.parametrize("marker", [-999, -99.9, 9999, -200])
def test_a_repeated_far_out_value_draws_a_warning_until_declared(marker):
    data = NOISE.copy()
    data[[3, 50, 51], 0] = marker
    with pytest.warns(DioptWarning, match=rf"3 times.*na_values=\[{marker}\]") as caught:
        assert read_series(data).notes == (str(caught[0].message),)
    for declared in (marker, [str(marker)]):
        assert np.isnan(read_series(data, na_values=declared, missing="drop").trials[0]).sum() == 3


@pytest.mark.parametrize("fill", [-999, 9.96921e36, 1e20])
def test_a_well_known_fill_value_draws_a_warning_even_once(fill):
    with pytest.warns(DioptWarning, match="occurs 1 time"):
        read_series(np.r_[NOISE, [[fill, 0]]])


def test_ordinary_extremes_draw_no_warning():
    spike = np.where(np.arange(200) == 9, 50, NOISE[:, 0])
    rain, switch = np.maximum(NOISE[:, 0], 0), 100 * (NOISE[:, 1] > 1)
    assert read_series(np.c_[spike, rain, switch, np.ones(200)]).notes == ()


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        ("diff", [1, 6]),
        ("log", np.log([1, 2, 8])),
        ("logdiff", np.log([2, 4])),
        ("detrend", [5 / 6, -5 / 3, 5 / 6]),
    ],
)
def test_transforms_stay_within_each_trial(transform, expected):
    series = read_series([DATA, DATA], transform=transform)
    np.testing.assert_allclose([trial[:, 0] for trial in series.trials], [expected] * 2)


@pytest.mark.parametrize(
    ("transform", "expected"),
    [("diff", [0.1, np.nan, np.nan, 0.1]), ("detrend", [0, 0, np.nan, 0, 0])],
)
def test_transforms_never_join_across_a_hole(transform, expected):
    data = {"time": [0, 1, 3, 4], "a": [0.1, 0.2, 0.4, 0.5]}
    series = read_series(data, missing="drop", transform=transform)
    np.testing.assert_allclose(series.trials[0][:, 0], expected)


def test_a_logarithm_needs_positive_values():
    with pytest.raises(InputError, match="positive values, but row 1, column 'a' holds 0"):
        read_series({"a": [1, 0, 2]}, transform="logdiff")


def test_symbols_have_one_code_in_every_trial():
    first = pd.DataFrame({"a": ["up", "down"], "b": [True, False], "c": [0, 5]})
    second = pd.DataFrame({"a": ["up", None], "b": [False, False], "c": [2, 5]})
    series = read_series([first, second], symbols=True, missing="drop")
    np.testing.assert_array_equal(
        series.trials, [[[1, 1, 0], [0, 0, 5]], [[1, 0, 2], [np.nan, 0, 5]]]
    )


def test_a_time_series_is_read_again_only_as_asked():
    series = read_series({**DATA, "c": [1, None, 2]}, missing="drop")
    assert read_series(series, symbols=True) is series
    again = read_series(series, columns=["b"], transform="diff")
    assert (again.trials[0].tolist(), list(again.set_aside)) == ([[6], [-5]], ["a", "c"])
    with pytest.raises(InputError, match="already read"):
        read_series(series, time="a")


@pytest.mark.parametrize(
    ("file", "options", "steps", "count", "gaps"),
    [
        ("as-saved/fred_md.csv", {}, [729], 128, 948),
        ("as-saved/AirQualityUCI.csv", {"na_values": [-200]}, [9357], 13, 16_701),
        ("as-saved/insilico_size10_1_timeseries.tsv", {}, [21] * 5, 10, 0),
        ("as-saved/macrodata.csv", {}, [203], 12, 0),
        ("as-saved/data_kempten.csv", {}, [1095], 3, 0),
        ("measured/danube_with_gaps.csv", {}, [4383], 31, 24_222),
        ("measured/sp500_returns.csv", {}, [1257], 452, 0),
        ("networks/dream4/size100_1/data.csv", {}, [21] * 10, 100, 0),
    ],
)
def test_public_files(public_data, file, options, steps, count, gaps):
    series = read_series(public_data / file, missing="drop" if gaps else "error", **options)
    assert [trial.shape for trial in series.trials] == [(length, count) for length in steps]
    assert np.isnan(series.trials).sum() == gaps


def test_the_marker_in_a_public_file(public_data):
    with pytest.warns(DioptWarning, match="-200 occurs 16,701 times"):
        read_series(public_data / "as-saved/AirQualityUCI.csv")
