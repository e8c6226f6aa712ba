"""Runs every function `bench_*` of bench/targets_*.py; each yields its targets. Arguments keep the names that hold one.

REPEATS=N in the environment sets the number of runs behind each median.
"""
import importlib
import sys
from pathlib import Path

from measure import Skipped, Target


def main(patterns: list[str]) -> None:
    targets: list[Target] = []
    for path in sorted(Path(__file__).parent.glob("targets_*.py")):
        for name, function in vars(importlib.import_module(path.stem)).items():
            label = f"{path.stem.removeprefix('targets_')}.{name.removeprefix('bench_')}"
            if not name.startswith("bench_") or (patterns and not any(pattern in label for pattern in patterns)):
                continue
            print(f"{label}: {function.__doc__}", flush=True)
            try:
                for target in function():
                    targets.append(target)
                    print(f"  {target.line()}", flush=True)
            except Skipped as reason:
                print(f"    skipped: {reason}")
    print("", "All targets:", *(target.line() for target in targets), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
