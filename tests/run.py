"""Runs tests/*/test_*.c (already built) and tests/*/test_*.py.

An argument keeps the files whose path holds it; with a minus sign before it, it drops them. A C program fails if PETSc
finds memory unfreed. MALLOC_DEBUG=1 adds -malloc_debug, which checks the whole heap at every allocation and is slow.
"""
import collections
import importlib.util
import os
import re
import subprocess
import sys
import time
import unittest

from support import BUILD, ROOT, launch

HEAP_CHECKS = ["-malloc_dump", *(["-malloc_debug"] if os.environ.get("MALLOC_DEBUG") else [])]


def run_program(source, ranks):
    """Returns the outcomes of one C program's cases, what to show if it failed, and why some were skipped."""
    program = BUILD / source.relative_to(ROOT).with_suffix("")
    try:
        done = launch(program, *HEAP_CHECKS, ranks=ranks, cwd=ROOT)
    except (subprocess.TimeoutExpired, OSError) as error:
        return collections.Counter(FAIL=1), str(error), []
    outcomes = collections.Counter(re.findall(r"^(PASS|FAIL|SKIP) ", done.stdout, re.M))
    leaked = re.search(r"^\[ *\d+\] *\d+ bytes", done.stdout + done.stderr, re.M)
    if (done.returncode or leaked or not outcomes) and not outcomes["FAIL"]:
        outcomes["FAIL"] = 1
    return outcomes, (done.stdout + done.stderr)[-6000:], re.findall(r"^SKIP (.*)", done.stdout, re.M)


def run_module(source):
    """Returns the outcomes of one Python module's tests, what to show if it failed, and why some were skipped."""
    specification = importlib.util.spec_from_file_location(f"{source.parent.name}_{source.stem}", source)
    module = importlib.util.module_from_spec(specification)
    sys.modules[specification.name] = module
    sys.path.insert(0, str(source.parent))
    specification.loader.exec_module(module)
    result = unittest.TestResult()
    unittest.defaultTestLoader.loadTestsFromModule(module).run(result)
    sys.path.pop(0)
    problems = result.failures + result.errors
    failed = {getattr(test, "test_case", test).id() for test, _ in problems}
    skipped = {getattr(test, "test_case", test).id() for test, _ in result.skipped} - failed
    passed = max(result.testsRun - len(failed) - len(skipped), 0)
    outcomes = collections.Counter(PASS=passed, FAIL=len(failed), SKIP=len(skipped))
    reasons = [f"{test.id().removeprefix(specification.name + '.')}: {reason}" for test, reason in result.skipped]
    return outcomes, "\n".join(f"{test}\n{trace}" for test, trace in problems), reasons


def runs(source):
    """Yields a label and a function for each run of a test file."""
    name = source.relative_to(ROOT / "tests")
    if source.suffix == ".py":
        yield str(name), lambda: run_module(source)
        return
    stated = re.search(r"ranks: ([\d ]+)", source.read_text())
    for ranks in map(int, stated.group(1).split() if stated else ["1"]):
        yield f"{name} on {ranks}", lambda ranks=ranks: run_program(source, ranks)


def summary(outcomes):
    skipped = f", {outcomes['SKIP']} skipped" if outcomes["SKIP"] else ""
    return f"{outcomes['PASS']} passed, {outcomes['FAIL']} failed{skipped}"


def is_chosen(path, patterns):
    kept = [pattern for pattern in patterns if not pattern.startswith("-")]
    dropped = [pattern[1:] for pattern in patterns if pattern.startswith("-")]
    return any(pattern in path for pattern in kept or [""]) and not any(pattern in path for pattern in dropped)


def main(patterns):
    total = collections.Counter()
    for source in sorted([*ROOT.glob("tests/*/test_*.c"), *ROOT.glob("tests/*/test_*.py")]):
        if not is_chosen(str(source.relative_to(ROOT)), patterns):
            continue
        for label, run in runs(source):
            start = time.monotonic()
            outcomes, details, reasons = run()
            print(f"{label:<52}{time.monotonic() - start:6.1f} s  ({summary(outcomes)})", flush=True)
            for reason in reasons:
                print(f"    skipped {reason}", flush=True)
            if outcomes["FAIL"]:
                print(details, flush=True)
            total += outcomes
    print(summary(total))
    return 1 if total["FAIL"] or not total else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
