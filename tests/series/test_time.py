"""Time: recognised, put in order, and checked for holes."""

import numpy as np
import pandas as pd
import pytest

from diopt.errors import DioptWarning, InputError
from diopt.series.read import read_series

N = 40
X = np.random.default_rng(0).normal(size=N).round(3)
DAYS = pd.date_range("1999-12-10", periods=N)
HOURS = pd.date_range("2024-01-12 10:00", periods=N, freq="h")
MONTHS = pd.date_range("1967-05-01", periods=N, freq="MS")
QUARTERS = pd.period_range("1959Q2", periods=N, freq="Q")
WEEKS = pd.date_range("2020-09-07", periods=N, freq="7D")
AUTUMN = pd.date_range("2021-11-06", periods=N, freq="h", tz="America/New_York")
HALVES = pd.date_range("2024-01-31 10:00", periods=N, freq="30min")

DAY_FORMATS = (
    "%Y-%m-%d|%Y/%m/%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%Y|%d.%m.%y|%m/%d/%y|%d %b %Y|%B %d, %Y|%d-%b-%y"
)
HOUR_FORMATS = "%Y-%m-%dT%H:%M:%SZ|%Y-%m-%d %H:%M+01:00|%m/%d/%Y %I:%M %p|%a, %d %b %Y %H:%M GMT"
TIMES = {
    **{form: {"when": DAYS.strftime(form)} for form in DAY_FORMATS.split("|")},
    **{form: {"when": HOURS.strftime(form)} for form in HOUR_FORMATS.split("|")},
    **{
        f"monthly {f}": {"when": MONTHS.strftime(f)}
        for f in ("%Y-%m", "%YM%m", "%b-%y", "%m/%d/%Y")
    },
    "month ends": {"when": MONTHS + pd.offsets.BMonthEnd()},
    "asctime": {"when": HOURS.strftime("%a %b %d %H:%M:%S %Y")},
    "basic ISO": {"when": HOURS.strftime("%Y%m%dT%H%M%S")},
    "year:month": {"when": MONTHS.strftime("%Y:%m")},
    "year:quarter": {"when": QUARTERS.strftime("%Y:%q")},
    "year.quarter": {"period": QUARTERS.strftime("%Y.%q")},
    "named zones": {"when": AUTUMN.strftime("%Y-%m-%d %H:%M %Z")},
    "a MATLAB timetable": {"Time": [f"{k / 2:g} sec" for k in range(N)]},
    "minutes past the hour": {
        "Time": [f"{k // 60 % 60:02}:{k % 60:02}.0" for k in range(3580, 3620)]
    },
    "short names of parts": {"YY": DAYS.year, "MM": DAYS.month, "DD": DAYS.day},
    "initials": {"d": DAYS.day, "m": DAYS.month, "Y": DAYS.year},
    "initials and hour": {"y": HOURS.year, "m": HOURS.month, "d": HOURS.day, "hour": HOURS.hour},
    "camel case": {"timeMs": 20 * np.arange(N) + np.arange(N) % 3},
    "quarters": {"when": QUARTERS},
    "weeks": {"when": WEEKS.strftime("%G-W%V")},
    "compact dates": {"date": DAYS.strftime("%Y%m%d")},
    "compact dates under any name": {"firm": "x", "caldt": DAYS.strftime("%Y%m%d")},
    "compact date and hour": {"YYYYMMDD": HOURS.strftime("%Y%m%d"), "HH": HOURS.hour + 1},
    "compact date and clock": {"d": HOURS.strftime("%Y%m%d"), "t": HOURS.strftime("%H:%M")},
    "unix time under any name": {"coin": "x", "dt": 1_700_000_000 + 60 * np.arange(N)},
    "1Q59": {"when": QUARTERS.strftime("%qQ%y")},
    "Q1-00": {"when": (QUARTERS + 160).strftime("Q%q-%y")},
    "Q12000": {"when": QUARTERS.strftime("Q%q%Y")},
    "minutes": {"well": "A1", "minutes": 5 * np.arange(N)},
    "decimal years": {"site": "x", "decyear": (1990 + np.arange(N) / 12).round(3)},
    "bins": {"cell": "x", "Bin": 50 * np.arange(N)},
    "Decembers": {"when": [f"Dec-{year % 100:02}" for year in range(1985, 1985 + N)]},
    "Julian dates": {"star": "x", "MJD": 59_000.5 + np.arange(N)},
    "years before the present": {"core": "x", "Age (cal yr BP)": 50 * np.arange(N)[::-1]},
    "millions of years ago": {"age_Ma": np.arange(N)[::-1] / 10},
    "Spanish parts": {"año": DAYS.year, "mes": DAYS.month, "día": DAYS.day},
    "year and a day without a month": {"year": DAYS.year, "day": DAYS.day_of_year},
    "a buoy": {f"{p}{p}": HALVES.strftime(f"%{f}") for p, f in zip("YMDhm", "YmdHM", strict=True)},
    "date, hour and min": {"date": HALVES.date, "hour": HALVES.hour, "min": HALVES.minute},
    "compact minutes": {"TIMESTAMP": HOURS.strftime("%Y%m%d%H%M")},
    "year.month": {"date": MONTHS.strftime("%Y.%m")},
    "time within a name": {"trade_date": DAYS.strftime("%Y%m%d")},
    "a first column with a fixed step": {"depth": np.arange(N) / 4},
    "compact months": {"": MONTHS.strftime("%Y%m")},
    "spreadsheet serials": {"Date": 45_000 + np.arange(N)},
    "unix time": {"timestamp": 1_700_000_000_000 + 250 * np.arange(N)},
    "date and clock": {"Date": HOURS.strftime("%d/%m/%Y"), "Time": HOURS.strftime("%H.%M.%S")},
    "date and 18.00": {"Date": HOURS.date, "Time": HOURS.strftime("%H.%M")},
    "date and 1800": {"Date": HOURS.date, "Time": HOURS.strftime("%H%M")},
    "date and 183000": {"Date": HALVES.date, "Time": HALVES.strftime("%H%M%S")},
    "date beside unix time": {"date": HOURS.date, "time": 1_705_053_600 + 3600 * np.arange(N)},
    "date and hour": {"day": HOURS.date, "hour": HOURS.hour},
    "clock across midnight": {"clock": HOURS.strftime("%H:%M")},
    "year and month": {"Year": MONTHS.year, "Month": MONTHS.month},
    "year and month name": {"year": MONTHS.year, "month": MONTHS.strftime("%B")},
    "year and quarter": {"year": QUARTERS.year, "quarter": QUARTERS.strftime("Q%q")},
    "year and week": {"year": WEEKS.strftime("%G"), "week": WEEKS.strftime("%V")},
    "year and day": {"year": DAYS.year, "doy": DAYS.day_of_year},
    "year to hour": {part: getattr(HOURS, part) for part in ("year", "month", "day", "hour")},
    "date beside its parts": {"id": range(N), "date": DAYS.date, "month": DAYS.month},
    "year": {"year": 1950 + np.arange(N)},
    "rounded seconds": {"Time (s)": (np.arange(N) / 256).round(3)},
    "t": {"t": np.arange(N) / 10},
    "T, where it is no temperature": {"T": np.arange(N) / 10},
    "counter": {"k": 1 + np.arange(N)},
    "saved index": {"": np.arange(N)},
}


def table(times):
    return pd.DataFrame({**times, "x": X})


@pytest.mark.parametrize("form", TIMES)
class TestEachSpellingOfTime:
    @pytest.mark.parametrize("step", [1, -1])
    def test_is_set_aside_and_gives_the_order(self, read, form, step):
        series = read(table(TIMES[form])[::step].to_csv(index=False))
        assert series.names == ("x",)
        assert [trial[:, 0].tolist() for trial in series.trials] == [X.tolist()]
        assert any("newest first" in note for note in series.notes) == (step == -1)
        assert "time" in series.set_aside.values()

    def test_shows_a_hole(self, read, form):
        series = read(table(TIMES[form]).drop(index=5).to_csv(index=False), missing="drop")
        np.testing.assert_array_equal(
            series.trials[0][:, 0], np.where(np.arange(N) == 5, np.nan, X)
        )


@pytest.mark.parametrize(
    "index",
    [DAYS, DAYS.tz_localize("Asia/Tokyo"), QUARTERS, DAYS - DAYS[0], pd.Index(range(N), name="k")],
)
def test_a_frame_is_ordered_by_its_index(index):
    series = read_series(pd.DataFrame({"x": X}, index=index)[::-1])
    assert (series.names, series.trials[0][:, 0].tolist()) == (("x",), X.tolist())


def test_unnamed_row_numbers_of_a_frame_are_not_time():
    assert read_series(table({})[::-1]).trials[0][0, 0] == X[-1]


@pytest.mark.parametrize(
    "columns",
    [
        {"gdp": np.cumsum(1 + X**2)},
        {"Index": 100 * 1.01 ** np.arange(N)},
        {"ramp": 0.5 * np.arange(N)},
        {"T": 10 + np.arange(N) // 3},
        {"t": X},
        {"t": np.arange(N) % 2},
        {"step": np.arange(N) >= 20},
        {"cycle": np.arange(N) % 5},
        {"hours": 1500 + np.cumsum(10 + X.round())},
        {"days": np.where(np.arange(N) % 3 == 1, np.arange(N) ** 2, 0)},
        {"people": 330_000_000 + 170_003 * np.arange(N)},
        {"sales": 20_010_101 + 997 * np.arange(N)},
    ],
)
def test_what_is_not_time_stays_a_series(columns):
    assert read_series(table(columns)).names == (*columns, "x")


def test_counts_named_like_parts_of_a_date_stay_series():
    counts = np.random.default_rng(0).poisson(3, N) + 1
    data = {"date": DAYS, "MO": counts, "DOW": 30_000 + np.arange(N) ** 2, "HR": 60 + counts}
    assert read_series(data).names == ("MO", "DOW", "HR")


@pytest.mark.parametrize(
    "times",
    [
        {"y": MONTHS.year, "m": MONTHS.month},
        {"y": HOURS.year, "m": HOURS.month, "d": HOURS.day, "h": HOURS.hour},
        {"s": (np.arange(N) / 30).round(3)},
    ],
)
def test_time_in_a_file_with_no_header(read, times):
    series = read(table(times)[::-1].to_csv(index=False, header=False, sep=" "))
    assert [trial.tolist() for trial in series.trials] == [X[:, None].tolist()]


@pytest.mark.parametrize("index", [1950 + np.arange(N), pd.Index(range(N), name="t")])
def test_a_frame_without_names_is_ordered_by_years_or_a_named_index(index):
    assert read_series(pd.DataFrame(X, index=index)[::-1]).trials[0][:, 0].tolist() == X.tolist()


def test_measurements_beside_parts_of_a_date_stay_series():
    whole = np.abs(10 * X).round()
    assert read_series({"date": HOURS.date, "hour": HOURS.hour, "mm": whole}).names == ("mm",)
    assert read_series({"year": 1950 + np.arange(N), "day": 90 + whole}).names == ("day",)


@pytest.mark.parametrize("name", ["hour", "days"])
def test_an_uneven_time_course_that_starts_again(name):
    with pytest.warns(DioptWarning, match="unevenly spaced"):
        series = read_series(table({name: [0, 1, 2, 4, 8, 12, 24, 48] * 5}))
    np.testing.assert_array_equal(series.trials, X.reshape(5, 8, 1))


def test_cells_in_no_order_of_pseudotime_are_asked_about():
    with pytest.raises(InputError, match="--time pseudotime"):
        read_series(table({"pseudotime": X**2}))


def test_series_whose_own_dates_do_not_line_up_draw_a_warning():
    frame = pd.DataFrame({"d1": DAYS[:-1], "a": X[1:], "d2": DAYS.delete(9), "b": X[1:]})
    with pytest.warns(DioptWarning, match="dates in 'd2' differ from those in 'd1' at row 9"):
        read_series(frame)
    assert read_series(frame.assign(d2=DAYS[:-1])).notes == ()


def test_an_odd_saturday_leaves_market_data_without_gaps():
    days = pd.bdate_range("2020-01-01", periods=99).union(pd.DatetimeIndex(["2020-02-01"]))
    assert read_series({"date": days, "x": np.resize(X, 100)}).steps == 100


def test_arrays_and_tiny_tables_have_no_counter():
    assert read_series(np.c_[np.arange(N), X]).names == (0, 1)
    assert read_series({"a": [1, 2, 3, 4], "b": [0, 1, 0, 1]}).names == ("a", "b")


def test_time_can_be_named_or_denied():
    assert read_series(np.c_[-np.arange(N), X], time=0).trials[0][0].tolist() == [X[-1]]
    series = read_series(table({"k": range(N), "date": DAYS[::-1]}), time=False)
    assert (series.names, series.trials[0][0].tolist()) == (("k", "x"), [0, X[0]])
    assert read_series(table({"k": range(N)}), columns=["k", "x"]).names == ("k", "x")
    two = table({"h": HOURS.hour, "d": HOURS.date})[::-1]
    assert read_series(two, time=["h", "d"]).trials[0][:, 0].tolist() == X.tolist()


def test_a_column_named_time_that_jumps_about_is_asked_about():
    with pytest.raises(InputError, match=r"neither in order.*--no-time"):
        read_series(table({"time": X**2}))


def test_a_month_that_comes_round_does_not_reorder_the_rows():
    series = read_series({"month": MONTHS.month[:12], "x": X[:12]})
    assert series.trials[0].tolist() == X[:12, None].tolist()


def test_days_without_a_year_are_not_sorted_as_months():
    data = table({"when": DAYS.strftime("%b %d")})
    with pytest.raises(InputError, match=r"'Dec 10', have no year.*--no-time"):
        read_series(data)
    assert read_series(data, time=False).trials[0][:, 0].tolist() == X.tolist()


def test_dates_that_read_both_ways_are_asked_about():
    data = {"date": ["01/01/24", "02/01/24", "01/02/24", "02/02/24"], "x": [1, 2, 3, 4]}
    with pytest.raises(InputError, match=r"dayfirst=True \(--dayfirst\)"):
        read_series(data)
    assert read_series(data, dayfirst=True, missing="drop").trials[0][1] == 2


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("times", [[0, 1, 2, 0, 1, 2, 3, 0, 1], [5, 6, 7, 4, 5, 6, 7, 4, 5]])
def test_time_that_starts_again_begins_a_trial(times, step):
    series = read_series(pd.DataFrame({"time": times, "x": X[:9]})[::step])
    expected = [part.tolist() for part in np.split(X[:9], [3, 7])]
    assert [trial[:, 0].tolist() for trial in series.trials][::step] == expected


def test_a_trial_column_gathers_its_rows():
    data = {"Trial": list("baba"), "time": [1, 1, 0, 0], "x": [1, 2, 3, 4]}
    assert [t[:, 0].tolist() for t in read_series(data).trials] == [[3, 1], [4, 2]]
    assert len(read_series({"run": [1, 1, 2], "x": [1, 2, 3]}, trial="run").trials) == 2
    assert read_series({"trial": [1, 1, 2], "x": [1, 2, 3]}, trial=False).names == ("trial", "x")


def test_a_row_to_each_trial_makes_one_trial():
    series = read_series(table({"trial": range(N)}))
    assert (series.names, len(series.trials)) == (("x",), 1)


@pytest.mark.parametrize(
    "order",
    [np.random.default_rng(1).permutation(N), np.r_[20:N, 0:20], np.r_[0:3, 4, 3, 5:N]],
    ids=["shuffled", "halves swapped", "two rows swapped"],
)
def test_rows_out_of_order_are_sorted_with_a_warning(order):
    with pytest.warns(DioptWarning, match="out of order"):
        series = read_series(table({"date": DAYS}).iloc[order])
    assert [trial[:, 0].tolist() for trial in series.trials] == [X.tolist()]


@pytest.mark.parametrize("rows", [np.r_[0:6, 5:N], np.r_[0:9, 5:N], np.r_[0:N, 5]])
def test_duplicate_times_are_an_error(rows):
    with pytest.raises(InputError, match="duplicate time 1999-12-15 in 'date', at row 5 and"):
        read_series(table({"date": DAYS}).iloc[rows])


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, 1, 2, 5, 6], r"1 gap of 2 steps.*between 2 \(row 2\) and 5.*--missing drop"),
        ([0, 1, 2, 3, 1e12], "time jumps"),
        ([0, 1, None, 3, 4], "row 2, column 'time' has no usable value"),
        (["2023-02-27", "2023-02-28", "2023-02-29", "2023-03-01", "2023-03-02"], "'2023-02-29'"),
    ],
)
def test_faults_in_time(times, message):
    with pytest.raises(InputError, match=message):
        read_series({"time": times, "x": X[:5]})


def test_weekends_and_holidays_are_not_gaps_but_a_lost_month_is():
    days = pd.bdate_range("2023-12-01", periods=N + 20)
    series = read_series(table({"date": days.drop(["2023-12-25", "2024-01-01"])[:N]}))
    assert series.steps == N
    assert "2 holidays" in series.notes[0]
    assert read_series(table({"date": days.delete(range(9, 29))}), missing="drop").steps == N + 20


def test_each_trading_session_is_a_trial():
    opens = pd.bdate_range("2024-01-04 09:30", periods=4, normalize=False)
    times = [start + pd.Timedelta(minutes=30 * k) for start in opens for k in range(10)]
    assert [len(trial) for trial in read_series(table({"time": times})).trials] == [10] * 4


@pytest.mark.parametrize("freq", ["h", "D"])
def test_daylight_saving_is_no_gap_where_the_zone_is_known(read, freq):
    times = pd.date_range("2024-10-26", periods=N, freq=freq, tz="Europe/Berlin")
    assert read_series(table({"time": times})).steps == N
    assert read(table({"time": times}).to_csv(index=False)).steps == N


def test_uneven_time_draws_a_warning():
    with pytest.warns(DioptWarning, match="unevenly spaced"):
        assert read_series(table({"time": np.cumsum(0.01 + X**2)})).steps == N


@pytest.mark.parametrize(("name", "year"), [("date", ""), ("jour", " 2024")])
def test_dates_in_an_unknown_spelling_draw_a_warning(name, year):
    with pytest.warns(DioptWarning, match="no known spelling of time"):
        read_series({name: [f"1 août{year}", f"2 août{year}"], "x": [1, 2]})


def test_series_named_like_the_initials_of_a_date_stay_series():
    counts = np.random.default_rng(0).integers(1, 12, size=(3, N))
    assert read_series(dict(zip("ymd", counts, strict=True))).names == ("y", "m", "d")
