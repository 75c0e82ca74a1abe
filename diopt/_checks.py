"""Checks of plain arguments, with the messages that every layer shares."""

import difflib
import math
import numbers
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from diopt.errors import InputError


def whole_number(value: Any, name: str, least: int = 0) -> int:
    """Return `value` as an int, or refuse it by its argument's name."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def finite_number(value: Any, name: str, least: float = -math.inf) -> float:
    """Return `value` as a float, or refuse it by its argument's name."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not math.isfinite(value) or float(value) < least:
        limit = f", {least:g} or more" if math.isfinite(least) else ""
        raise InputError(f"{name} must be a finite number{limit}, not {value!r}")
    return float(value)


def one_of(value: Any, name: str, choices: Iterable[str]) -> str:
    """Return `value` if it is among the choices."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def as_path(value: Any) -> Path:
    """Return a file's name as a path, with `~` for the home folder as in `read_series`."""
    try:
        return Path(os.path.expanduser(value))
    except TypeError:
        raise InputError(f"the path must be a file's name, not a {type(value).__name__}") from None


def listing(names: Sequence[Any], most: int = 8) -> str:
    """Quote the first few names, and count the others."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name) for name in names[:most]) + more


def position(node: Any, index: Mapping[Hashable, int]) -> int:
    """Look a node up, and suggest the nearest name where it is unknown."""
    try:
        return index[node]
    except (KeyError, TypeError):
        spelled = {str(name).casefold(): name for name in index}
        near = difflib.get_close_matches(str(node).casefold(), spelled, n=1)
        hint = f"did you mean {spelled[near[0]]!r}?" if near else f"use {listing(list(index))}"
        raise InputError(f"there is no node {node!r}; {hint}") from None


def positions(nodes: Any, index: Mapping[Hashable, int]) -> tuple[int, ...]:
    """Look up one node or several, and return their distinct positions in order."""
    several = isinstance(nodes, Iterable) and not isinstance(nodes, str | bytes)
    if not several or (isinstance(nodes, tuple) and _is_node(nodes, index)):
        nodes = [nodes]
    return tuple(sorted({position(node, index) for node in nodes}))


def whole_number_by_node(value: Any, name: str, index: Mapping[Hashable, int]) -> list[int]:
    """Read one number for all the nodes, or a mapping with one for each."""
    if not isinstance(value, Mapping):
        return [whole_number(value, name)] * len(index)
    for node in value:
        position(node, index)
    if omitted := [node for node in index if node not in value]:
        raise InputError(f"{name} omits {listing(omitted)}; give a number for every node")
    return [whole_number(value[node], f"{name} of {node!r}") for node in index]


def _is_node(candidate: Any, index: Mapping[Hashable, int]) -> bool:
    try:
        return candidate in index
    except TypeError:
        return False
