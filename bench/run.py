"""Runs every function `bench_*` of bench/targets_*.py; each yields its targets. Arguments keep the names that hold one.

REPEATS=N in the environment sets the number of runs behind each median. A benchmark that breaks does not stop the
others, but makes the exit status 1. A missed target does not.
"""
import importlib
import sys
import time
import traceback
from pathlib import Path
from typing import Callable, Iterator

from measure import Skipped, Target

Benchmark = Callable[[], Iterator[Target]]


def find(patterns: list[str]) -> dict[str, Benchmark]:
    found: dict[str, Benchmark] = {}
    for path in sorted(Path(__file__).parent.glob("targets_*.py")):
        for name, function in vars(importlib.import_module(path.stem)).items():
            label = f"{path.stem.removeprefix('targets_')}.{name.removeprefix('bench_')}"
            if name.startswith("bench_") and (not patterns or any(pattern in label for pattern in patterns)):
                found[label] = function
    return found


def main(patterns: list[str]) -> int:
    benchmarks = find(patterns)
    if not benchmarks:
        print(f"No benchmark matches {' '.join(patterns)}. There are: {', '.join(find([]))}", file=sys.stderr)
        return 2
    targets: list[Target] = []
    broken: list[str] = []
    for label, function in benchmarks.items():
        print(f"{label}: {function.__doc__}", flush=True)
        start = time.monotonic()
        try:
            for target in function():
                targets.append(target)
                print(f"  {target.line()}", flush=True)
        except Skipped as reason:
            print(f"    skipped: {reason}")
        except (RuntimeError, OSError, LookupError, ValueError, ArithmeticError):
            traceback.print_exc(file=sys.stdout)
            broken.append(label)
        print(f"  ({time.monotonic() - start:.0f} s)", flush=True)
    print("", "All targets:", *(target.line() for target in targets), sep="\n")
    if broken:
        print(f"Broken: {', '.join(broken)}")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
