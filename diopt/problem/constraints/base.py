"""The protocol of a constraint, and the reading of arguments that the built-in ones share."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Protocol, TypeAlias, runtime_checkable

from diopt._types import Edge, Node
from diopt.errors import InputError
from diopt.problem.model import Model

NamedGraph: TypeAlias = Mapping[Node, tuple[Node, ...]]


@runtime_checkable
class Constraint(Protocol):
    """A rule on the whole graph. Its two methods must accept exactly the same graphs."""

    def violations(self, parents: NamedGraph) -> Iterable[str]:
        """Say in words each way in which this graph breaks the rule. No solver is involved."""

    def encode(self, model: Model) -> None:
        """Add the variables and rows that enforce the rule in the MILP."""


def named_nodes(constraint: Constraint) -> Iterable[Node]:
    """The nodes that a built-in constraint names, so that a misspelling is caught early."""
    nodes: Iterable[Node] = getattr(constraint, "_named_nodes", ())
    return nodes


def describe(constraint: Constraint) -> str:
    """A constraint as its user wrote it, or failing that by its class."""
    plain = type(constraint).__repr__ is object.__repr__
    return type(constraint).__name__ if plain else repr(constraint)


def as_edges(edges: Any, owner: str) -> tuple[Edge, ...]:
    """Read a collection of `(source, target)` pairs, without repeats."""
    if isinstance(edges, str) or not isinstance(edges, Iterable):
        raise InputError(f"{owner} takes a list of (source, target) pairs, not {edges!r}")
    pairs = []
    for edge in edges:
        pair = tuple(edge) if isinstance(edge, Iterable) and not isinstance(edge, str) else ()
        if len(pair) != 2 or not all(isinstance(node, Hashable) for node in pair):
            raise InputError(f"{owner} takes a list of (source, target) pairs; {edge!r} is not one")
        if pair[0] == pair[1]:
            raise InputError(
                f"{owner} has an edge from {pair[0]!r} to itself; remove it, since a node's own "
                "past is always given"
            )
        pairs.append((pair[0], pair[1]))
    return in_order(set(pairs) if isinstance(edges, set | frozenset) else pairs)


def in_order(items: Iterable[Any]) -> tuple[Any, ...]:
    """Drop repeats. A set has no order of its own, so it gets one that is the same on every run."""
    unordered = isinstance(items, set | frozenset)
    return tuple(sorted(items, key=repr) if unordered else dict.fromkeys(items))


def arrow(source: Node, target: Node) -> str:
    """An edge in a message."""
    return f"{source!r} -> {target!r}"


def children_of(parents: NamedGraph) -> dict[Node, list[Node]]:
    """Turn the edges round."""
    children: dict[Node, list[Node]] = {node: [] for node in parents}
    for target, sources in parents.items():
        for source in sources:
            children[source].append(target)
    return children
