"""`diopt table`."""

import argparse
import os
import sys

import diopt
from diopt._files import check_writable
from diopt.cli.console import Console
from diopt.cli.problem_flags import read_degree
from diopt.cli.score_flags import read_estimator
from diopt.table.checkpoint import discard_checkpoint
from diopt.table.files import table_suffix, write_table


def run(args: argparse.Namespace, console: Console) -> int:
    table_suffix(check_writable(args.output, [args.data]))
    estimator, what_was_read = read_estimator(args, console)
    print(what_was_read, file=sys.stderr)
    checkpoint = f"{args.output}.partial"
    if os.path.isdir(checkpoint):
        console.say("note", f"resuming from {checkpoint}")
    try:
        table = diopt.build_table(
            estimator,
            read_degree(args.max_parents, estimator.nodes),
            n_jobs=args.jobs,
            progress=args.progress,
            scheduler=args.scheduler,
            checkpoint=checkpoint,
            force=args.force,
        )
        write_table(table, args.output)
    except KeyboardInterrupt:
        console.say("note", f"finished targets are in {checkpoint}; the same command resumes")
        raise
    discard_checkpoint(checkpoint)
    print(f"Wrote {len(table):,} parent sets for {len(table.nodes):,} nodes to {args.output}.")
    return 0
