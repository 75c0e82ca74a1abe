"""Score every small parent set of every node."""

from collections.abc import Mapping
from typing import Any

from diopt._checks import listing, position, whole_number
from diopt._cluster import spread
from diopt._files import PathLike
from diopt._types import Node
from diopt._work import Work
from diopt.errors import InputError
from diopt.estimators.base import Estimator
from diopt.estimators.custom import as_scores
from diopt.scores.base import Scores
from diopt.scores.query import Block, Query
from diopt.table.blocks import in_order, joined, sizes_of, take
from diopt.table.cost import refuse_if_large
from diopt.table.table import DITable


def build_table(
    estimator: Estimator | Scores,
    max_parents: int | Mapping[Node, int],
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    force: bool = False,
) -> DITable:
    """Score every parent set up to a size, to store or to solve many times."""
    scores = as_scores(estimator)
    work = Work(n_jobs=n_jobs, progress=progress)
    limits = _read_limits(max_parents, scores)
    scores._check_size(max(limits))
    queries = [Query.up_to(i, len(limits), limit) for i, limit in enumerate(limits)]
    if not force and scores._largest is None:
        refuse_if_large(scores, queries, work.n_jobs)
        scores._refuse_if_slow(queries, work)
    blocks = list(spread(_score_target, scores, queries, work, scheduler=scheduler, label="table"))
    return DITable(
        scores.nodes,
        blocks,
        rows=scores.rows,
        settings=scores.settings,
        notes=scores.notes,
        needs_penalty=scores._needs_penalty,
    )


def _score_target(scores: Scores, query: Query, work: Work) -> Block:
    block = joined(list(scores._blocks(query, work)))
    if block.members.shape[1] >= len(query.size_costs):
        block = take(block, sizes_of(block.members) < len(query.size_costs))
    return in_order(block)


def _read_limits(max_parents: Any, scores: Scores) -> list[int]:
    name, nodes = "max_parents (--max-parents)", scores.nodes
    if not nodes:
        raise InputError("the estimator has no nodes; give it some")
    if isinstance(max_parents, Mapping):
        for node in max_parents:
            position(node, scores._index)
        if omitted := [node for node in nodes if node not in max_parents]:
            raise InputError(f"{name} omits {listing(omitted)}; give a number for every node")
        limits = [whole_number(max_parents[node], f"{name} of {node!r}") for node in nodes]
    else:
        limits = [whole_number(max_parents, name)] * len(nodes)
    return [min(limit, len(nodes) - 1) for limit in limits]
