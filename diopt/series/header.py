"""Find the separator, the names and the first row of data in the first lines of a table."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from diopt.errors import InputError
from diopt.series.cells import BLANKS, is_missing, is_number, parse_number
from diopt.series.dates import is_date, is_time_of_day
from diopt.series.labels import says_time
from diopt.series.options import Options, option

WHITESPACE = " "
_UNIT = re.compile(
    r"[(\[].*[)\]]|units?:?|[-%1]|°.?|deg\w*|.*[a-z\d]/\w.*|[kmcµun]?(m[²³23]?|g|s|V|Pa|Hz|W)|hPa"
    r"|pp[mb]|USD|EUR"
)


@dataclass(frozen=True)
class Head:
    """How a table begins. Lines are counted from 0."""

    names: list[str] | None
    names_line: int | None
    start: int
    width: int


def split(line: str, separator: str) -> list[str]:
    """Cut one line into trimmed cells."""
    if separator == WHITESPACE:
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time, and so no name."""
    return is_number(cell) or is_date(cell) or is_time_of_day(cell)


def find_separator(lines: list[str]) -> str:
    """Choose the separator that cuts the lines evenly."""
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        return declared[1]
    filled = [line for line in lines if line.strip()]
    body = filled[len(filled) // 2 :][:20]
    share = {s: _share_of_values([split(line, s) for line in body]) for s in "\t;|, "}
    even = {separator: found for separator, found in share.items() if found is not None}
    for separator in "\t;|":
        if separator in even and (even[separator] > 0 or not even.get(",")):
            # Tabs that only pad columns to line them up leave numbers with spaces between.
            return WHITESPACE if even.get(WHITESPACE) == 1 > even[separator] else separator
    if WHITESPACE in even and ("," not in even or even[WHITESPACE] == 1 > even[","]):
        return WHITESPACE
    return ","


def find_head(lines: list[str], separator: str, options: Options) -> Head:
    """Tell title, names and units from data, by what the columns hold further down."""
    rows = {n: row for n, line in enumerate(lines) if any(row := split(line, separator))}
    if not rows:
        raise InputError("the file is empty; check the export that wrote it")
    body = list(rows.values())[len(rows) // 2 :][:20]
    width = Counter(len(row) for row in body).most_common(1)[0][0]
    body = [row for row in body if len(row) == width]
    valued = [j for j in range(width) if _mostly_values([row[j] for row in body])]
    start = next((n for n, row in rows.items() if _is_data(row, width, valued, options)), None)
    if start is None:
        raise InputError("the file has no rows of data; check the export that wrote it")
    below = [row for n, row in rows.items() if n > start]
    above = {n: _uncommented(row) for n, row in rows.items() if n < start}
    used = max(len(_trimmed(row)) for row in body)
    filled = max(sum(map(bool, row)) for row in body)
    fitting = [] if options.header is False else _fitting_lines(above, filled, used, width)
    # A title has spaces after its commas where the data has none.
    prose = [n for n in fitting if ", " in lines[n] and ", " not in lines[start]]
    line = max(fitting, key=lambda n: _merit(n, above, n > fitting[0], n in prose), default=None)
    if line is None and options.header is not False:
        if options.header or _is_names(rows[start], below, valued):
            line, above[start] = start, rows[start]
            start = next((n for n in rows if n > start), start + 1)
        elif len(last := above.get(start - 1, [])) > 1 and separator != WHITESPACE and all(last):
            raise ragged(start + 1, len(rows[start]), len(last))
    data = {n: row for n, row in rows.items() if n >= start}
    if line is None:
        return Head(None, None, start, max(width, len(rows[start])))
    names = _aligned(above[line], line, data, used)
    return Head(names, line, start, max([len(names), *map(len, data.values())]))


def ragged(line: int, found: int, expected: int) -> InputError:
    """The error for a line with more cells than the table has columns."""
    return InputError(
        f"line {line} has {found} cells where {expected} were expected; "
        "look for a stray separator, or a decimal comma outside quotes"
    )


def _share_of_values(rows: list[list[str]]) -> float | None:
    """The share of cells that are numbers or times, or None if the rows are cut unevenly."""
    if not rows:
        return None
    width, count = Counter(len(row) for row in rows).most_common(1)[0]
    if width < 2 or 2 * count < len(rows):
        return None
    cells = [cell for row in rows if len(row) == width for cell in row[:20]]
    return sum(is_value(cell) or is_missing(cell) for cell in cells) / len(cells)


def _mostly_values(cells: list[str]) -> bool:
    present = [cell for cell in cells[:8] if not is_missing(cell)]
    return 2 * sum(map(is_value, present)) >= max(len(present), 1)


def _is_data(row: list[str], width: int, valued: list[int], options: Options) -> bool:
    if row[0].startswith(("#", "```")) and not is_missing(row[0]):
        return False
    if not valued:
        return len(row) >= width and 2 * sum(map(bool, row)) > width
    cells = [row[j] for j in valued if j < len(row)]
    words = [c for c in cells if not (is_value(c) or is_missing(c) or c in options.na_values)]
    values = sum(map(is_value, cells))
    if not values and not all(cell in BLANKS for cell in row):
        return False
    if len(row) < width and (words or 2 * values < len(valued) or len(row) == 1):
        return False
    # A word where the time belongs labels its row: "Transform:", "Station", "date".
    if valued[0] == 0 and row[0] in words and not re.search(r"\d", row[0]):
        return False
    digitless = sum(not re.search(r"(?<![^\W\d])\d", word) for word in words)
    return not words or (values >= len(words) and values > digitless)


def _uncommented(row: list[str]) -> list[str]:
    first = row[0].lstrip("# ") if len(row[0]) > 1 else row[0]
    return row[1:] if first == "#" and " " not in "".join(row) else [first, *row[1:]]


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((j + 1 for j, cell in enumerate(row) if cell), default=0)]


def _fitting_lines(above: dict[int, list[str]], filled: int, used: int, width: int) -> list[int]:
    """The lines above the data that have about one cell for each column."""
    return [
        line
        for line, row in above.items()
        if len(row) >= max(used - 1, 1)
        and len(_trimmed(row)) <= (width if line < max(above) else 2 * width)
        and sum(map(bool, row)) >= max(filled / 2, min(filled, 2) - (not row[0]))
    ]


def _merit(line: int, above: dict[int, list[str]], later: bool, prose: bool) -> tuple[int, ...]:
    """How like a row of names a line is, against titles above it and units below."""
    cells = [cell for cell in above[line] if cell]
    units = later and 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)
    distinct = len({cell for cell in cells if not is_value(cell)})
    timed = any(map(says_time, cells[:2])) and 2 * distinct > len(cells)
    adjoining = all(n in above for n in range(line, max(above)))
    return not cells[0].endswith(":"), not units, timed, not prose, distinct, adjoining, -line


def _is_names(row: list[str], below: list[list[str]], valued: list[int]) -> bool:
    """Whether a first row that looks like data holds names all the same."""
    columns = [[other[j] for other in below if j < len(other)] for j in range(len(row))]
    words = [j for j, cell in enumerate(row) if not is_value(cell) and not is_missing(cell)]
    if not valued:
        new = sum(row[j] not in columns[j] for j in words)
        return 2 * new > len(words) or (new > 0 and len(below) >= 50)
    if not row[0] and columns[0] and all(map(is_date, columns[0])):
        return True
    labels = row[1:] if not row[0] else row
    if not below or len(set(labels)) < len(labels) or not all(map(str.isdecimal, labels)):
        return any(j in valued for j in words) and not re.search(r"\d", row[words[0]])
    numbers = [
        [x for cell in column if (x := parse_number(cell, ".")) is not None]
        for column in columns[-len(labels) :]
    ]
    fractional = all(any(x % 1 for x in column) for column in numbers)
    if labels == [str(j) for j in range(len(labels))]:  # As pandas names an array's columns.
        return fractional or not row[0] or len(labels) >= 5
    outside = (
        not 2 * min(column) - max(column) <= int(label) <= 2 * max(column) - min(column)
        for label, column in zip(labels, numbers, strict=True)
    )
    if fractional and len(below) >= 5 and all(outside):
        raise InputError(
            f"the first row ({', '.join(row[:4])}) may be names or data; "
            f"pass {option('header', True)} or {option('header', False)}"
        )
    return False


def _aligned(names: list[str], line: int, data: dict[int, list[str]], used: int) -> list[str]:
    """Check the names against the rows. R leaves out the name of its column of row labels."""
    labels = [row[0] for row in data.values()]
    if len(names) == used - 1 and (len(set(labels)) == len(labels) or is_date(labels[0])):
        names = ["", *names]
    for number, row in data.items():
        if len(_trimmed(row)) > len(names):
            raise ragged(number + 1, len(_trimmed(row)), len(names))
    if data and all(len(row) < len(_trimmed(names)) for row in data.values()):
        raise InputError(
            f"line {line + 1} has {len(_trimmed(names))} names, but the rows have {used} cells; "
            "give one name for each column, in quotes if it holds a separator"
        )
    return names
