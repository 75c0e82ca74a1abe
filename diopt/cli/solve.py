"""`diopt solve`."""

import argparse
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import diopt
from diopt._checks import as_path, whole_number
from diopt._files import atomic, check_writable
from diopt.cli.console import Console
from diopt.cli.problem_flags import read_problem
from diopt.cli.score_flags import given_options, read_scores
from diopt.errors import InputError
from diopt.problem.problem import Problem
from diopt.problem.results import Approximation, Ranking
from diopt.report.files import check_result_path, result_json
from diopt.report.text import result_text


def run(args: argparse.Namespace, console: Console) -> int:
    _check_outputs(args)
    scores, what_was_read = read_scores(args, console)
    problem = read_problem(args, scores)
    print(what_was_read, file=sys.stderr if args.json else sys.stdout, flush=True)
    if args.write_model:
        diopt.write_model(problem, args.write_model, force=args.force)
    options = _solving(args) | {"presolve": args.presolve, "force": args.force}
    result: Approximation | Ranking
    if args.top is None:
        best = result = diopt.solve(problem, **options)
    else:
        result = diopt.top(problem, args.top, **options)
        best = result[0]
    console.notes(best.notes)
    try:
        for name, compute in _evidence(args, problem, best):
            result = result.with_evidence(**{name: compute()})
    finally:  # A graph that took long to find is kept even if the evidence fails.
        try:
            for path in args.output:
                _save(result, path, args.plot)
        finally:
            print(result_json(result) if args.json else f"\n{result_text(result)}\n", end="")
    return 0


def _solving(args: argparse.Namespace) -> dict[str, Any]:
    options = given_options(args, "method", "solver", "time_limit", "progress")
    return options | {"n_jobs": args.jobs}


def _wanted(args: argparse.Namespace) -> dict[str, bool]:
    return {
        "stability": args.stability or bool(given_options(args, "resamples", "block_length")),
        "significance": args.significance or args.surrogates is not None,
        "sweep": args.sweep or args.sweep_up_to is not None,
    }


def _evidence(
    args: argparse.Namespace, problem: Problem, best: Approximation
) -> Iterator[tuple[str, Callable[[], Any]]]:
    random = given_options(args, "seed", "scheduler")
    resampling = given_options(args, "resamples", "block_length") | random | _solving(args)
    shifting = given_options(args, "surrogates", "progress") | random | {"n_jobs": args.jobs}
    sweeping = _solving(args) | {"presolve": args.presolve, "force": args.force}
    tables: dict[str, Callable[[], Any]] = {
        "stability": lambda: diopt.stability(problem, **resampling),
        "significance": lambda: diopt.significance(problem, best, **shifting),
        "sweep": lambda: diopt.sweep(problem, up_to=args.sweep_up_to, **sweeping),
    }
    return ((name, tables[name]) for name, wanted in _wanted(args).items() if wanted)


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after the search."""
    for path in args.output:
        check_result_path(path)
    inputs = [as_path(path) for path in (args.data, args.table) if path]
    for path in filter(None, [*args.output, args.write_model]):
        check_writable(as_path(path), inputs)
    for name in ("resamples", "block_length", "surrogates", "sweep_up_to"):
        if (count := getattr(args, name)) is not None:
            whole_number(count, "--" + name.replace("_", "-"), 1)
    whole_number(args.seed, "--seed")
    wanted = _wanted(args)
    resampled = wanted["stability"] or wanted["significance"]
    if resampled and args.table:
        raise InputError("--stability and --significance need the data; give it instead of --table")
    if args.scheduler and not resampled:
        raise InputError("--scheduler is for --stability, --significance and diopt table")
    if args.plot and not any(map(_is_picture, args.output)):
        raise InputError("--plot says what a picture shows; add one, as in -o figure.png")
    if args.plot in ("ranking", "persistence") and args.top is None:
        raise InputError(f"--plot {args.plot} needs a ranking; add --top R")
    if not wanted.get(args.plot, True):
        raise InputError(f"--plot {args.plot} needs --{args.plot}; add it")


def _is_picture(path: str) -> bool:
    return Path(path).suffix.lower() in (".png", ".svg", ".pdf")


def _save(result: Approximation | Ranking, path: str, kind: str | None) -> None:
    if kind and _is_picture(path):
        from diopt.report.plot import figure_of

        with atomic(as_path(path)) as draft:
            draft.write_bytes(figure_of(result, kind).content(draft.suffix[1:].lower()))
    else:
        diopt.save(result, path)
