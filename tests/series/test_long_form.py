import numpy as np
import pandas as pd
import pytest

from diopt.errors import InputError
from diopt.series.read import read_series

WIDE = pd.DataFrame(
    {"date": pd.date_range("2024-01-01", periods=3), "a": [4, 1, 3], "b": [2, 9, 5]}
)
LONG = WIDE.melt("date", var_name="gauge", value_name="level")
VALUES = [[4, 2], [1, 9], [3, 5]]


@pytest.mark.parametrize("symbols", [False, True])
@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.sort_values("date", kind="stable"),
        LONG.sort_values("date", kind="stable", ascending=False),
        LONG[["level", "gauge", "date"]],
        LONG.set_axis(["date", "name", "value"], axis=1).assign(source="ours"),
    ],
)
def test_long_form_reads_as_wide(read, frame, symbols):
    series = read(frame.to_csv(index=False), symbols=symbols)
    assert (series.names, series.trials[0].tolist()) == (("a", "b"), VALUES)


def test_time_and_name_in_the_index():
    assert read_series(LONG.set_index(["date", "gauge"])).trials[0].tolist() == VALUES


def test_columns_chooses_series_or_the_two_columns():
    assert read_series(LONG, columns=["b"]).trials[0].tolist() == [[2], [9], [5]]
    assert read_series(LONG.assign(flow=0), columns=["gauge", "level"]).names == ("a", "b")


def test_numbers_as_names_need_the_layout():
    frame = LONG.assign(gauge=[7, 7, 7, 8, 8, 8]).sort_values("date", kind="stable")
    with pytest.raises(InputError, match="--layout long"):
        read_series(frame)
    assert read_series(frame, layout="long").names == (7, 8)


def test_trials():
    series = read_series(pd.concat([LONG.assign(trial=1), LONG.assign(trial=2)]))
    assert [trial.tolist() for trial in series.trials] == [VALUES, VALUES]


def test_an_absent_row_is_a_gap():
    with pytest.raises(InputError, match="'b' has a gap: no row at time 2024-01-02"):
        read_series(LONG.drop(index=4))
    assert np.isnan(read_series(LONG.drop(index=4), missing="drop").trials[0][1, 1])


def test_two_values_at_one_time_are_an_error():
    with pytest.raises(InputError, match=r"duplicate time 2024-01-01 .* for 'a'"):
        read_series(pd.concat([LONG, LONG[:1]]))


def test_a_misspelt_name_is_pointed_at():
    with pytest.raises(InputError, match=r"'A' has a gap.*1 of 3 times.*misspelt"):
        read_series(LONG.assign(gauge=list("Aaabbb")))
