"""Text tables, as people save them."""

import io

import numpy as np
import pytest

from diopt.errors import DioptWarning, InputError
from diopt.series.read import read_series

CLEAN = "a,b\n1234.5,-2\n0.25,7\n3,1\n"
VALUES = [[1234.5, -2], [0.25, 7], [3, 1]]
DATED = "date,a,b\n2024-01-01,1234.5,-2\n2024-01-02,0.25,7\n2024-01-03,3,1\n"

FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "aligned spaces": "      a   b\n 1234.5  -2\n   0.25   7 \n      3   1\n",
    "aligned tabs": "a\t\tb\n1234.5 \t-2\n0.25 \t7\n3 \t1\n".replace("a\t\t", "a \t"),
    "commented names": "# made by savetxt\n# a b\n1234.5 -2\n0.25 7\n3 1\n",
    "commas among commented names": "# a, b\n1234.5 -2\n0.25 7\n3 1\n",
    "a comment as wide as the table": "# river levels\n" + CLEAN.replace(",", " "),
    "comments of MATLAB": "% Model: x\n% a b\n1234.5 -2\n0.25 7\n3 1\n",
    "exponents of Fortran": "a b\n1.2345D+03 -2\n2.5D-01 7\n3 1\n",
    "LabVIEW": "X0\t0\t0\n***End***\t\t\nTime\ta\tb\n0\t1234.5\t-2\n1\t0.25\t7\n2\t3\t1\n",
    "row labels of R": '"a" "b"\n"1" 1234.5 -2\n"2" 0.25 7\n"3" 3 1\n',
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decimal commas": "a;b\n1234,5;-2\n0,25;7\n3;1\n",
    "decimal commas and spaces": "a b\n1234,5 -2,0\n0,25 7,0\n3,0 1,0\n",
    "quoted decimal commas": 'a,b\n"1234,5",-2\n"0,25",7\n3,1\n',
    "thousands commas": 'a,b\n"1,234.5",-2\n0.25,7\n3,1\n',
    "thousands points": "a;b\n1.234,5;-2\n0,25;7\n3;1\n",
    "thousands spaces": "a;b\n1\xa0234,5;-2\n0,25;7\n3;1\n",
    "thousands apostrophes": "a;b\n1'234.5;-2\n0.25;7\n3;1\n",
    "accountants": 'a,b\n"$1,234.50",(2)\n$0.25,7\n$3,1\n',
    "typographic minus": CLEAN.replace("-", "−"),
    "padded": " a , b \n1234.5 , -2\n 0.25, 7\n3 ,1 \n",
    "quoted": '"a","b"\n"1234.5","-2"\n"0.25","7"\n"3","1"\n',
    "title": "River levels, daily\n\n" + CLEAN,
    "a title as wide as the table": "Levels, daily\n" + CLEAN,
    "metadata as wide as the table": "Station,Kempten,Iller\n" + DATED,
    "padded title": "River levels,,\n,,\n" + DATED,
    "metadata": "Station,1140,\nExported,2024-02-01,\n" + DATED,
    "the size above the names": "ATF,1.0\n3,3\n" + DATED,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": CLEAN.replace("b\n", "b\n(m),kg\n"),
    "dashes for units": DATED.replace("b\n", "b\n,-,-\n"),
    "a lone quote in the title": 'Rain on the 8" gauge\n"unchecked\n\n' + DATED,
    "codes under the names": DATED.replace("b\n", "b\nTransform:,5,2\n"),
    "group names": ",Gauges,\n" + DATED,
    "empty rows at the end": CLEAN + ",\n\n  \n",
    "empty rows inside": DATED.replace("-2\n", "-2\n\n,,\n  \n"),
    "empty columns": "a,,b,\n1234.5,,-2,\n0.25,,7,\n3,,1,\n",
    "a separator after each row": "a,b\n1234.5,-2,\n0.25,7,\n3,1,\n",
    "totals": DATED + "Total,1237.75,6\nSource: our gauges\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "two lines in the first row": 'a,note,b\n1234.5,"new\ngauge",-2\n0.25,ok,7\n3,ok,1\n',
    "text column": "a,state,b\n1234.5,raw,-2\n0.25,raw,7\n3,checked,1\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(read, form):
    series = read(FORMS[form])
    assert series.names == ("a", "b")
    assert [trial.tolist() for trial in series.trials] == [VALUES]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (("Zürich", "Größe"), "cp1252"),
        (("температура воздуха", "давление у земли"), "cp1251"),
        (("東京の気温", "大阪の降水量"), "cp932"),
        (("开盘价", "收盘价"), "gbk"),
        (("기온", "강수량"), "cp949"),
    ],
)
def test_legacy_code_pages(read, names, encoding):
    series = read(CLEAN.replace("a,b", ",".join(names)).encode(encoding))
    assert series.names == names
    assert encoding in series.notes[0]


def test_a_code_page_can_be_named(read):
    text = CLEAN.replace("a,b", "Łódź,Gdańsk")
    assert "--encoding" in read(text.encode("cp1250")).notes[0]
    for content in (text.encode("cp1250"), text.encode("utf-16")):
        series = read(content, encoding="Windows-1250")
        assert (series.names, series.notes) == (("Łódź", "Gdańsk"), ())
    assert read_series(io.StringIO(text), encoding="cp1250").names == ("Łódź", "Gdańsk")
    for wrong in ("utf8", "ascii"):
        with pytest.raises(InputError, match=f"not in {wrong}; correct encoding="):
            read(text.encode("cp1250"), encoding=wrong)


def test_a_first_accent_far_down_the_file(read):
    text = "a,state\n" + f"1,{'x' * 500}\n2,\n" * 2500 + "3,geprüft\n"
    assert read(text.encode("cp1252")).steps == 5001


@pytest.mark.parametrize("names", ["101,205,307", "450.5,500.5,550.5"])
def test_codes_above_counts_are_asked_about(read, names):
    with pytest.raises(InputError, match="may be names or data"):
        read(names + "\n" + "0,1,2\n3,0,1\n" * 4)


def test_measurements_are_not_taken_for_row_labels(read):
    with pytest.raises(InputError, match="line 2 has 3 cells where 2"):
        read("a,b\n0.5,1,2\n0.1,3,4\n0.7,5,6\n")


def test_a_mark_of_a_gap_with_a_decimal_comma(read):
    series = read("a;b\n1,5;-999,9\n2,5;3\n", na_values=["-999,9"], missing="drop")
    np.testing.assert_array_equal(series.trials[0], [[1.5, np.nan], [2.5, 3]])


def test_no_header(read):
    series = read(CLEAN.removeprefix("a,b\n"))
    assert (series.names, series.trials[0].tolist()) == ((0, 1), VALUES)
    assert "no header" in series.notes[0]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0,1\n0.5,1.5\n2.5,0.1\n", ("0", "1")),
        (",0,1\n0,4,1\n1,2,7\n", ("0", "1")),
        ("date,101,102\n2024-01-01,4,1\n2024-01-02,2,7\n", ("101", "102")),
        ("EUR/USD,m\nrate,height\n4,1\n2,7\n", ("EUR/USD", "m")),
        ("x1,x2\n4,1\n2,7\n", ("x1", "x2")),
        ("1st,2nd\n4,1\n2,7\n", ("1st", "2nd")),
        ("a,101,102\n4,1,5\n2,7,5\n", ("a", "101", "102")),
        ("a,a,a.1\n4,1,5\n2,7,5\n", ("a", "a.2", "a.1")),
        ("% fat,b\n4,1\n2,7\n", ("% fat", "b")),
        ("1,2,3,4,5\n4,1,0,0,2\n2,7,1,0,3\n", tuple("12345")),
        ("# name: X\n# columns: 3\n4 1 5\n2 7 5\n", (0, 1, 2)),
        (
            "Price,Open,Open,Low,Low\nTicker,A,B,A,B\nDate,,,,\n"
            "2024-01-01,4,1,3,1\n2024-01-02,2,7,1,5\n",
            ("Open.A", "Open.B", "Low.A", "Low.B"),
        ),
        ('"rain\n(mm)","flow\n\n(l/s)"\n4,1\n2,7\n', ("rain (mm)", "flow (l/s)")),
        ("NA,EU\n4,1\n2,7\n", ("NA", "EU")),
    ],
)
def test_awkward_names(read, text, names):
    series = read(text)
    assert (series.names, series.steps) == (names, 2)


def test_a_first_row_that_may_be_names_is_asked_about(read):
    text = "101,102\n" + "0.5,1.5\n0.7,1.1\n" * 3
    with pytest.raises(InputError, match=r"header=True \(--header\)"):
        read(text)
    assert read(text, header=True).names == ("101", "102")
    assert read(text, header=False).steps == 7


@pytest.mark.parametrize(
    "text", ['a,b\n"1,234",1\n2,3\n', "a;b\n1.234;1\n2;3\n", "a\tb\n1.234\t1\n987\t3\n"]
)
def test_a_mark_that_may_be_either_is_asked_about(read, text):
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert {read(text, decimal=mark).trials[0][0, 0] for mark in ".,"} == {1.234, 1234}


def test_padding_far_down_the_file(read):
    series = read("a,b\n" + "1,2\n3,4\n" * 300 + ' 5, "6"\n  \n')
    assert (series.steps, series.trials[0][-1].tolist()) == (601, [5, 6])


def test_a_decimal_comma_far_down_the_file(read):
    assert read("a;b\n" + "1;2\n3;4\n" * 300 + "2,5;1\n").trials[0][-1, 0] == 2.5


@pytest.mark.parametrize("word", ["", "NA", "n/a", "NaN", "null", "None", "-", ".", "?", "#DIV/0!"])
@pytest.mark.parametrize("line", [2, 3])
def test_spellings_of_missing(read, word, line):
    text = CLEAN.replace({2: "1234.5", 3: "0.25"}[line], word)
    with pytest.raises(InputError, match=f"a gap at line {line}, column 'a'"):
        read(text)
    assert np.isnan(read(text, missing="drop").trials[0][line - 2, 0])


def test_a_row_of_nan_is_a_gap_but_an_empty_row_is_skipped(read):
    assert read("a,b\n1,2\nNaN,NaN\n3,4\n", missing="drop").steps == 3
    with pytest.warns(DioptWarning, match="1 empty row inside the table, from line 3"):
        assert read("a,b\n1,2\n,\n3,4\n").steps == 2


def test_an_empty_column_with_a_name_draws_a_warning(read):
    with pytest.warns(DioptWarning, match="no values: columns 'c'"):
        assert read("a,c,b\n1,,2\n3,,4\n").set_aside == {"c": "empty"}


def test_a_word_among_numbers_is_an_error_until_declared(read):
    text = CLEAN.replace("0.25", "broken")
    with pytest.raises(InputError, match=r"line 3, column 'a': 'broken'.*--na-values broken"):
        read(text)
    assert np.isnan(read(text, na_values="broken", missing="drop").trials[0][1, 0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (",,\n,,\n", "empty"),
        ("a,b\n", "empty|no rows"),
        ("a,b\n1,2\n3,4,5\n6,7\n8,9\n", "line 3 has 3 cells where 2"),
        ("a,b\n" + "1,2\n" * 500 + "3,4,5\n", "line 502 has 3 cells where 2"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 2 has 4 cells where 2.*decimal comma"),
        ("a,b\n1,2\n3,4\n5", "a gap at line 4, column 'b'"),
        ('a,b\n1,2\n"3,4\n5,6\n7,8\n', "quote"),
        ("a,b\nabout 1,2\n3,4\n5,6\n", "line 2, column 'a': 'about 1' is not a number"),
        (CLEAN + CLEAN, "line 5, column 'a' repeats the header"),
        ('{"a": [1, 2]}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text table"),
    ],
)
def test_damaged_tables(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_transposed_file(read):
    text = "name,2024-01-01,2024-01-02,2024-01-03\na,1234.5,0.25,3\nb,-2,7,1\n"
    series = read(text, layout="transposed")
    assert (series.names, series.trials[0].tolist()) == (("a", "b"), VALUES)


def test_a_file_of_labels(read):
    series = read("sky,mood\nsun,up\nrain,None\nsun,down\n", symbols=True)
    assert (series.names, series.trials[0].tolist()) == (("sky", "mood"), [[1, 2], [0, 0], [1, 1]])
    assert read("sun,up\nrain,up\nsun,down\n", symbols=True).steps == 3


def test_markup_in_a_name_is_text_but_a_web_page_is_refused(read):
    assert read("<script>,<b>\n1,5\n4,2\n3,3\n").names == ("<script>", "<b>")
    for page in ("<!DOCTYPE html>", "<HTML><body>", '<table border="1">', "<?xml version='1.0'?>"):
        with pytest.raises(InputError, match="JSON or HTML"):
            read(f"{page}\n1,5\n4,2\n")
