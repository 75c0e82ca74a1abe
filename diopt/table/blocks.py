"""The one order in which a table holds a target's sets: by size, then by their members.

Whatever the source of a table, ties then break alike, and a set is found by bisection.
"""

import bisect
from collections.abc import Sequence

import numpy as np

from diopt._types import Bools, Ints
from diopt.scores.query import PAD, Block, Parents, padded
from diopt.scores.select import to_width


def sizes_of(members: Ints) -> Ints:
    """The size of each set."""
    sizes = np.zeros(len(members), dtype=np.int32)
    for column in members.T:  # Several times faster than a sum along short rows.
        sizes += column != PAD
    return sizes


def take(block: Block, rows: Ints | Bools) -> Block:
    """Some rows of a block."""
    counts = None if block.parameters is None else block.parameters[rows]
    return Block(block.members[rows], block.scores[rows], counts)


def joined(blocks: Sequence[Block]) -> Block:
    """Several blocks as one, which has parameter counts if they all do."""
    width = max(block.members.shape[1] for block in blocks)
    counts = [block.parameters for block in blocks if block.parameters is not None]
    return Block(
        np.concatenate([to_width(block.members, width) for block in blocks]),
        np.concatenate([block.scores for block in blocks]),
        np.concatenate(counts, dtype=np.float64) if len(counts) == len(blocks) else None,
    )


def in_order(block: Block) -> Block:
    """The block in order, no wider than its largest set, and with the empty set at 0 if absent."""
    sizes = sizes_of(block.members)
    width = int(sizes.max(initial=0))
    if width < block.members.shape[1]:
        block = Block(to_width(block.members, width), block.scores, block.parameters)
    if sizes.all():
        block = joined([Block(padded([()]), np.zeros(1), np.zeros(1)), block])
        sizes = np.append(0, sizes)
    keys = [*block.members.T[::-1], sizes]
    rising = np.ones(len(sizes) - 1, dtype=bool)
    for key in keys:
        rising = (key[1:] > key[:-1]) | ((key[1:] == key[:-1]) & rising)
    return block if rising.all() else take(block, np.lexsort(keys))


def row_of(members: Ints, parents: Parents) -> int | None:
    """Where a set is among ordered members, if it is there."""

    def key(row: int) -> tuple[int, list[int]]:
        listed = [j for j in members[row].tolist() if j != PAD]
        return len(listed), listed

    wanted = len(parents), list(parents)
    row = bisect.bisect_left(range(len(members)), wanted, key=key)
    return row if row < len(members) and key(row) == wanted else None
