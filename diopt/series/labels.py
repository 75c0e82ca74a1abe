"""What the name of a column says about its role, and columns that label rows."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from diopt._types import Ints, Node
from diopt.errors import InputError
from diopt.series.cells import distinct_cells
from diopt.series.options import tidy
from diopt.series.raw import RawTable

_UNIT = r"(s|secs?|seconds?|ms|us|ns|min|minutes?|h|hours?|d|days?|utc|gmt|local|index)"
_TIME = re.compile(
    r"((unix|epoch|utc|local|elapsed|obs|observation|spike|event|pseudo) ?)?"
    rf"(times?|dates?|date ?time|time ?(stamp|step|point)s?|datum|zeit|uhrzeit|fecha)( {_UNIT})?"
)
_COUNTER = re.compile(
    rf"t( {_UNIT})?|ts|unnamed 0|index|idx|level 0|id|nr|row|obs|step|sample|frame|scan|tick|trial"
    r"|epoch|iter(ation)?|period|(year|quarter|month|week|day|hour|minute|sec(ond)?)s?|ms"
    r"|milli(second)?s|micro(second)?s|unix|m?jd|bin|dec(imal)? ?year"
)
_AGE = re.compile(
    r"((age|time|cal|years?|k?yrs?|ka) ?)+(bp|b2k|ago)|(age (ka|kyrs?|ma|myrs?))( bp)?"
)
_SERIES = re.compile(r"(gene|orf|probe|transcript|channel|roi|variable|series)( id| name| symbol)?")
_MENTION = re.compile(r"\b(time|date|datetime|timestamp|stamp|elapsed)\b")
_CALENDAR = {
    "year": "year yr yyyy yy jahr año ano anno année annee",
    "quarter": "quarter qtr quartal",
    "month": "month mon mo mm monat mes mois mese",
    "week": "week",
    "doy": "doy dayofyear yday jday",
    "day": "day dy dd tag dia día jour giorno",
    "weekday": "weekday dayofweek dow",
    "hour": "hour hr hh stunde",
    "minute": "minute",
    "second": "second",
}
_PARTS = {word: part for part, spellings in _CALENDAR.items() for word in spellings.split()}


def words(name: Node) -> str:
    """A name in lower case, with single spaces for its punctuation and inner capitals."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", str(name))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def says_time(name: Node) -> bool:
    """Whether a name can hardly mean anything but time."""
    return _TIME.fullmatch(words(name)) is not None or says_age(name)


def says_age(name: Node) -> bool:
    """Whether a name is for time before the present, in which the largest comes first."""
    return _AGE.fullmatch(words(name)) is not None


def says_series(name: Node) -> bool:
    """Whether a name is one that heads a column of the names of series."""
    return _SERIES.fullmatch(words(name)) is not None


def may_say_time(name: Node) -> bool:
    """Whether a name is one that counters have. A capital T is a temperature."""
    hinted = _COUNTER.fullmatch(words(name)) or _MENTION.search(words(name))
    return name != "T" and (hinted is not None or calendar_part(name) == "year")


def calendar_part(name: Node, after: Node = "") -> str | None:
    """The part of a date that a name stands for, beside the name that it comes `after`."""
    if after and calendar_part(after) == "hour" and words(name) in ("min", "mm", "mn", "mi"):
        return "minute"
    return _PARTS.get(words(name).replace(" ", ""))


def date_initials(names: Iterable[Node]) -> dict[str, Node]:
    """The names y, m and d by their parts of a date, if all three are there."""
    initials = {"y": "year", "m": "month", "d": "day"}
    found = {initials[words(name)]: name for name in names if words(name) in initials}
    return found if len(found) == len(initials) else {}


def read_labels(table: RawTable, column: Node) -> tuple[Ints, list[Node]]:
    """Each row's code, and the labels in the order in which they first appear."""
    codes, cells = distinct_cells(table.frame[column])
    require_filled(table, column, codes < 0)
    places: dict[Node, int] = {}
    merged = np.array([places.setdefault(_label(cell), len(places)) for cell in cells])
    return merged[codes], list(places)


def require_filled(table: RawTable, column: Node, empty: Any) -> None:
    """Refuse a gap in a column that says where a row belongs."""
    if empty.any():
        raise InputError(
            f"{table.cell(int(np.argmax(empty)), column)} has no usable value, so the row cannot "
            "be placed; fill it in or remove the row"
        )


def _label(cell: Any) -> Node:
    whole = isinstance(cell, int | float) and cell % 1 == 0
    return int(cell) if whole else tidy(cell)
