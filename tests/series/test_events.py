import io
import json

import numpy as np
import pandas as pd
import pytest

from diopt.errors import InputError
from diopt.series.events import bin_events


def counts(series, trial=0):
    return dict(zip(series.names, series.trials[trial].T.tolist(), strict=True))


def test_counts_events_in_any_order_with_units_in_natural_order():
    series = bin_events({"unit": ["u10", "u2", "u2", "u2"], "time": [12, 10.2, 13, 10.7]}, width=1)
    assert series.names == ("u2", "u10")
    assert counts(series) == {"u2": [2, 0, 0, 1], "u10": [0, 0, 1, 0]}
    assert json.loads(json.dumps(series.settings))["width"] == 1


@pytest.mark.parametrize("start", [0, -500, 4_397_000])
@pytest.mark.parametrize("width", [0.001, 0.005, 0.1, 0.7])
def test_an_event_on_a_border_falls_in_the_later_bin(start, width):
    lines = "".join(f"{(start + k) * width:.3f},a\n" for k in range(1000))
    series = bin_events(io.StringIO("time,unit\n" + lines), width=width)
    assert counts(series) == {"a": [1] * 1000}


def test_single_precision_borders():
    times = (np.arange(100) / 10).astype(np.float32)
    assert counts(bin_events({"time": times, "unit": [1] * 100}, width=0.1)) == {1: [1] * 100}


@pytest.mark.parametrize("width", ["5min", pd.Timedelta(minutes=5), np.timedelta64(300, "s")])
def test_dates_take_a_duration(width):
    text = "posted,who\n2024-03-01 10:04:59,ann\n2024-03-01 10:05:00,bob\n2024-03-01 10:16,ann\n"
    assert counts(bin_events(io.StringIO(text), width=width)) == {
        "ann": [1, 0, 0, 1],
        "bob": [0, 1, 0, 0],
    }


def test_times_of_day_take_a_duration():
    events = {"time": ["09:30:00.3", "09:30:00.5"], "symbol": ["A", "A"], "price": [1, 2]}
    series = bin_events(events, width="100ms")
    assert counts(series) == {"A": [1, 0, 1]}
    assert series.set_aside["price"] == "not used"


def test_doubtful_dates_are_asked_about():
    events = {"date": ["01/02/2024", "03/02/2024"], "unit": ["a", "a"]}
    with pytest.raises(InputError, match="--dayfirst"):
        bin_events(events, width="1d")
    assert counts(bin_events(events, width="1d", dayfirst=True)) == {"a": [1, 0, 1]}


def test_every_trial_has_every_unit():
    events = {"trial": [7, 7, 3], "time": [0.5, 2.5, 100.5], "unit": ["a", "a", "b"]}
    series = bin_events(events, width=1)
    assert counts(series, 0) == {"a": [1, 0, 1], "b": [0, 0, 0]}
    assert counts(series, 1) == {"a": [0], "b": [1]}


@pytest.mark.parametrize("step", [1, -1])
def test_an_array_of_two_columns_in_either_order(step):
    events = np.array([[0.1, 4], [0.2, 3], [1.5, 4]])[:, ::step]
    assert counts(bin_events(events, width=1)) == {3: [1, 0], 4: [1, 1]}


@pytest.mark.parametrize(
    ("events", "width", "message"),
    [
        *[({}, w, "positive number") for w in (0, -1, np.nan, np.inf, "soon", "-5min", None, True)],
        ({"time": [0, 3600], "unit": [1, 2]}, 1e-9, "over the limit.*--bin-width"),
        ({"time": [1, 3600], "unit": [1, 2]}, 1e-320, "over the limit.*--bin-width"),
        ({"time": [0, 1], "unit": [1, 2]}, "5min", "a number in the same unit"),
        ({"time": ["2024-01-01"], "unit": [1]}, 5, "a duration"),
        ({"time": [0, np.nan], "unit": [1, 2]}, 1, "row 1, column 'time'"),
        ({"time": [0, 1], "unit": ["a", None]}, 1, "row 1, column 'unit'"),
        ({"time": [0, 1], "a": [1, 2], "b": [1, 2]}, 1, "--unit"),
        ({"a": [0, 1], "b": [1, 2], "c": [1, 2]}, 1, "--time"),
        ({"time": [], "unit": []}, 1, "empty"),
    ],
)
def test_refusals(events, width, message):
    with pytest.raises(InputError, match=message):
        bin_events(events, width=width)


@pytest.mark.parametrize(
    ("file", "units", "events"),
    [("spikes/spikes.csv", 20, 93_699), ("measured/tetrode_spikes.csv", 31, 28_829)],
)
def test_public_spikes(public_data, file, units, events):
    series = bin_events(public_data / file, width=0.05)
    assert (len(series.names), series.trials[0].sum()) == (units, events)
