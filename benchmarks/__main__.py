"""Run the benchmarks one at a time, and print a Markdown table."""

import argparse
import importlib
import inspect
import pkgutil
import sys
import warnings
from pathlib import Path

import diopt


def main() -> int:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [module.name for module in modules if module.name not in ("__main__", "common")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}")
    parser.add_argument("--data", type=Path, help="the folder of public data")
    args = parser.parse_args()
    if unknown := set(args.names) - set(names):
        parser.error(f"no benchmark is named {min(unknown)}; choose from {', '.join(names)}")
    warnings.simplefilter("ignore", diopt.DioptWarning)
    print("| work | measured | target | met |\n|---|---|---|---|")
    all_met = True
    for name in args.names or names:
        run = importlib.import_module(f"benchmarks.{name}").run
        needs_data = bool(inspect.signature(run).parameters)
        if needs_data and args.data is None:
            print(f"skipped {name}, which needs --data", file=sys.stderr)
            continue
        for what, measured, target, met in run(args.data) if needs_data else run():
            print(f"| {what} | {measured} | {target} | {'yes' if met else 'NO'} |", flush=True)
            all_met &= bool(met)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
