"""A result from a JSON document, which may have been damaged or edited."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from diopt._files import PathLike, check_format
from diopt._text import name_from_json
from diopt._types import Node
from diopt.errors import InputError
from diopt.problem.constraints.base import children_of
from diopt.problem.constraints.connected import depths_from
from diopt.problem.results import _EVIDENCE_COLUMNS, Approximation, Context, Ranking
from diopt.report.to_json import FORMAT, NAME_COLUMNS, object_keys

_STATUSES = ("optimal", "time_limit", "heuristic")
_NUMBER_COLUMNS = ("frequency", "p_value", "di", "k", "score", "objective", "share", "edges")
_REQUIRED = object()


def read_result(document: dict[str, Any], path: PathLike) -> Approximation | Ranking:
    """The result that a document holds. Fields that this release does not know are ignored."""
    check_format(document.get("format"), FORMAT, path)
    try:
        return _result(document)
    except InputError as error:
        raise InputError(f"{path} is damaged: {error}; save the result again") from None


def _result(document: dict[str, Any]) -> Approximation | Ranking:
    _expect(document.get("unit", "nats") == "nats", '"unit" is not "nats"')
    spelled = _field(document, "nodes", list)
    nodes = dict(zip(object_keys(spelled), map(_name, spelled), strict=True))
    _expect(0 < len(spelled) == len(set(nodes.values())), '"nodes" is empty or has a repeat')
    notes, versions = _field(document, "notes", list, []), _field(document, "versions", dict, {})
    texts = all(isinstance(text, str) for text in [*notes, *versions.values()])
    _expect(texts, '"notes" and "versions" must hold text')
    context = Context({}, _field(document, "settings", dict, {}), tuple(notes), versions=versions)
    graphs = [_graph(entry, nodes, context) for entry in _field(document, "approximations", list)]
    cut_short = _field(document, "cut_short", bool, False)
    _expect(bool(graphs), '"approximations" is empty')
    if document.get("kind") == "ranking" or len(graphs) > 1 or cut_short:
        return Ranking(graphs, cut_short=cut_short)
    return graphs[0]


def _graph(entry: Any, nodes: Mapping[str, Node], context: Context) -> Approximation:
    _expect(isinstance(entry, dict), "an approximation is not an object")
    listed, values = _field(entry, "parents", dict), _field(entry, "di", dict, {})
    _expect(listed.keys() == nodes.keys(), '"parents" does not list exactly the "nodes"')
    known = set(nodes.values())
    parents, strengths = {}, {}
    for key, node in nodes.items():
        sources = parents[node] = tuple(map(_name, _field(listed, key, list)))
        others = set(sources) <= known and node not in sources and len(set(sources)) == len(sources)
        _expect(others, f"the parents of {node!r} are not other nodes, once each")
        di = _field(values, key, list, [None] * len(sources))
        _expect(len(di) == len(sources), f'"di" does not match the parents of {node!r}')
        strengths[node, sources] = [math.nan if v is None else _number(v, "di") for v in di]

    root = height = bound = None
    if entry.get("root") is not None:
        root = _name(entry["root"])
        depths = depths_from(root, children_of(parents)) if root in known else {}
        _expect(len(depths) == len(nodes), f"the root {root!r} does not reach every node")
        height = max(depths.values())
    _expect(entry.get("height") in (None, height), '"height" does not match the graph')
    score, objective = (_number(entry.get(name), name) for name in ("score", "objective"))
    if entry.get("bound") is not None:
        bound = _number(entry["bound"], "bound")
    status, method = _field(entry, "status", str), _field(entry, "method", str)
    _expect(status in _STATUSES, f'"status" is not one of {", ".join(_STATUSES)}')
    tables = _field(entry, "evidence", dict, {})
    evidence = {name: _table(name, tables) for name in _EVIDENCE_COLUMNS if name in tables}
    context = replace(context, strengths=strengths, evidence=evidence)
    return Approximation(parents, score, objective, root, height, status, bound, method, context)


def _table(name: str, tables: dict[str, Any]) -> Any:
    listed = _field(tables, name, dict)
    columns = {c: _column(c, _field(listed, c, list)) for c in (*listed, *_EVIDENCE_COLUMNS[name])}
    _expect(len(set(map(len, columns.values()))) == 1, f'the columns of "{name}" differ in length')
    return pd.DataFrame(columns)


def _column(name: str, values: list[Any]) -> Any:
    if name in NAME_COLUMNS:
        return pd.Series([_name(value) for value in values], dtype=object)
    _expect(not any(isinstance(v, list | dict) for v in values), f'"{name}" is not a plain column')
    if name not in _NUMBER_COLUMNS:
        huge = any(type(v) is int and abs(v) >= 2**63 for v in values)  # pandas 2 overflows.
        return pd.Series(values, dtype=object if huge else None)
    numbers = pd.Series([math.nan if v is None else _number(v, name) for v in values], dtype=float)
    whole = all(v is None or (type(v) is int and abs(v) < 2**53) for v in values)
    if whole and name == "edges":
        return numbers.astype("Int64")
    return numbers.astype(int) if whole and name == "k" and None not in values else numbers


def _field(owner: dict[str, Any], key: str, kind: type, default: Any = _REQUIRED) -> Any:
    value = owner.get(key, default)
    wanted = {list: "a list", dict: "an object", str: "text", bool: "true or false"}[kind]
    _expect(value is not _REQUIRED, f"{key!r} is missing")
    _expect(isinstance(value, kind), f"{key!r} is not {wanted}")
    return value


def _name(value: Any) -> Node:
    try:
        name = name_from_json(value)
        hash(name)
    except (TypeError, ValueError, KeyError):
        raise InputError(f"{value!r:.40} is not the name of a node") from None
    return name


def _number(value: Any, name: str) -> float:
    _expect(type(value) in (int, float) and abs(value) < 1e308, f'"{name}" is not a finite number')
    return float(value)


def _expect(holds: bool, otherwise: str) -> None:
    if not holds:
        raise InputError(otherwise)
