"""`diopt table`."""

import argparse
import contextlib
import sys

import diopt
from diopt._checks import as_path
from diopt._files import check_writable
from diopt.cli.console import Console
from diopt.cli.problem_flags import read_degree
from diopt.cli.score_flags import read_estimator
from diopt.table.checkpoint import discard_checkpoint, holds_pieces
from diopt.table.files import table_suffix, write_table


def run(args: argparse.Namespace, console: Console) -> int:
    output = check_writable(as_path(args.output), [as_path(args.data)])
    table_suffix(output)
    estimator, what_was_read = read_estimator(args, console)
    print(what_was_read, file=sys.stderr)
    checkpoint = output.with_name(f"{output.name}.partial")
    if holds_pieces(checkpoint):
        console.say("note", f"resuming from {checkpoint}")
    try:
        table = diopt.build_table(
            estimator,
            read_degree(args.max_parents, estimator.nodes, "--max-parents"),
            n_jobs=args.jobs,
            progress=args.progress,
            scheduler=args.scheduler,
            checkpoint=checkpoint,
            force=args.force,
        )
        write_table(table, output)
    except KeyboardInterrupt:
        if holds_pieces(checkpoint):
            console.say("note", f"finished targets are in {checkpoint}; the same command resumes")
        raise
    finally:
        with contextlib.suppress(OSError):
            checkpoint.rmdir()  # Only if nothing was finished.
    discard_checkpoint(checkpoint)
    print(f"Wrote {len(table):,} parent sets for {len(table.nodes):,} nodes to {args.output}.")
    return 0
