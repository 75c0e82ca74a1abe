import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diopt._text import csv_text, from_csv_text, name_from_json, name_to_json


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "-1", "@a", "\ta", "\ra", " =1", "'=1"])
def test_a_formula_is_marked_as_text(name):
    assert csv_text(name) == "'" + name


@pytest.mark.parametrize("name", ["a=b", "'tis", "", "温度", -1, np.float64(-0.5)])
def test_other_names_are_left_alone(name):
    assert csv_text(name) == str(name)


@settings(derandomize=True, database=None, deadline=None)
@given(st.text("'=+-@\t\r\n a"))
def test_marking_can_be_undone(name):
    assert from_csv_text(csv_text(name)) == name


@pytest.mark.parametrize(
    ("name", "back"),
    [
        ("1", "1"),
        (np.int64(1), 1),
        (np.str_("a"), "a"),
        (np.float32(0.5), 0.5),
        (np.True_, True),
        (("a", (1, 2.0)), ("a", (1, 2.0))),
        (float("nan"), "nan"),
        (pd.Timestamp("2020-01-02"), "2020-01-02 00:00:00"),
    ],
)
def test_names_pass_through_strict_json(name, back):
    found = name_from_json(json.loads(json.dumps(name_to_json(name), allow_nan=False)))
    assert repr(found) == repr(back)


@pytest.mark.parametrize("value", [None, {"a": 1}, [{}]])
def test_what_is_no_name_is_refused(value):
    with pytest.raises(ValueError, match="name"):
        name_from_json(value)
