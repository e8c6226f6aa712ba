"""The counts and the memory of the Schur hybrid on the beam problems. SIDE sets the edge of a subdomain."""
import os
from typing import Iterator

from measure import Report, Target, program

SIDE = int(os.environ.get("SIDE", "20"))


def solve(problem: int, boxes: int, side: int, options: str) -> Report:
    """One run, which must reach the true residual."""
    run = program("schur", f"-problem {problem} -boxes {boxes} -side {side} -pc_schur_form {options}")
    print(f"    problem {problem}, {boxes ** 3:3} x {side}^3, {options:<26}{run['iterations']:5} iterations"
          f"  kept {run['kept']:6.1%}  {run['bytes'] / 1e6:7.1f} MB, factors {run['factor_bytes'] / 1e6:6.1f} MB"
          f"  coarse {run['coarse_size']:5}  residual {run['residual']}", flush=True)
    if run["residual"] > 1e-8:
        raise RuntimeError(f"{options} did not solve problem {problem}")
    return run


def bench_forms() -> Iterator[Target]:
    """27 subdomains: sparse and ilut, keeping 5% of the entries, beside dense"""
    for problem in (1, 2, 3):
        dense = solve(problem, 3, SIDE, "dense")
        for form in ("sparse", "ilut"):
            run = solve(problem, 3, SIDE, f"{form} -pc_schur_keep 0.05")
            label = f"schur problem {problem}: {form} / dense,"
            yield Target(f"{label} iterations", run["iterations"] / dense["iterations"], at_most=2)
            yield Target(f"{label} preconditioner memory", run["bytes"] / dense["bytes"], at_most=0.25)
            yield Target(f"{label} its factors alone", run["factor_bytes"] / dense["factor_bytes"], at_most=0.25)


def bench_growth() -> Iterator[Target]:
    """from 27 over 64 to 216 subdomains of half the edge, without and with the adaptive space"""
    for problem in (1, 2, 3):
        for form in ("dense", "ilut"):
            for option, bound in (("", float("inf")), (" -pc_schur_adaptive", 1.3)):
                few, more, many = (solve(problem, boxes, SIDE // 2, form + option)["applications"]
                                   for boxes in (3, 4, 6))
                label = f"schur problem {problem}: {form}{option},"
                yield Target(f"{label} 216 / 27 subdomains", many / few, at_most=bound)
                yield Target(f"{label} 216 / 64 subdomains", many / more)
