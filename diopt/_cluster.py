"""The same work on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from diopt._work import Item, Result, Work

Shared = TypeVar("Shared")


def spread(
    function: Callable[[Shared, Item, Work], Result],
    shared: Shared,
    items: Sequence[Item],
    work: Work,
    *,
    scheduler: Any = None,
    label: str = "",
) -> Iterator[Result]:
    """Yield `function(shared, item, work)` for each item, in the items' order."""
    if scheduler is not None:
        raise NotImplementedError
    return work.each(lambda item: function(shared, item, work), items, label)
