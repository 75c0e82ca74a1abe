"""`diopt compare`."""

import argparse
import json
import sys

import diopt
from diopt.cli.console import Console
from diopt.cli.problem_flags import read_problem
from diopt.cli.score_flags import read_scores

_FORMATS = {"objective": "{:.9g}", "ratio": "{:.6f}", "seconds": "{:.3f}"}


def run(args: argparse.Namespace, console: Console) -> int:
    scores, what_was_read = read_scores(args, console)
    problem = read_problem(args, scores)
    print(what_was_read, file=sys.stderr if args.json else sys.stdout, flush=True)
    frame = diopt.compare(
        problem, time_limit=args.time_limit, n_jobs=args.jobs, progress=args.progress
    )
    rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    if args.json:
        print(json.dumps({"format": 1, "kind": "comparison", "methods": rows}, indent=1))
    else:
        lines = [list(frame.columns), *([_cell(*item) for item in row.items()] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        print()
        for line in lines:
            print("  ".join(map(str.ljust, line, widths)).rstrip())
    if any(row["agrees"] is False for row in rows):
        console.say("error", "exact methods disagree, so one is wrong; please report this problem")
        return 1
    return 0


def _cell(column: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "NO"
    return "-" if value is None else _FORMATS.get(column, "{}").format(value)
