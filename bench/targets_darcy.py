"""The targets of `aras darcy`: speed beside BoomerAMG, counts on many subdomains, memory and growth."""
from functools import partial
from typing import Callable, Iterator

from measure import Report, Target, alternate, aras, compare, data

BOOMERAMG = "-ksp_type cg -pc_type hypre"
TUNED = (f"{BOOMERAMG} -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
         "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_agg_nl 1")
FIELD = "-sigma 2 -lambda 10"


def race(name: str, problem: str) -> Iterator[Target]:
    timings = compare(f"darcy {problem}", {"aras": "", "aras, 2 macro-domains": "-pc_aras_subdomains 2",
                                           "BoomerAMG": BOOMERAMG, "tuned BoomerAMG": TUNED,
                                           "GAMG": "-ksp_type cg -pc_type gamg"})
    ours = timings["aras"]
    yield Target(f"{name}: time over BoomerAMG's", ours.seconds / timings["BoomerAMG"].seconds, at_most=0.5)
    yield Target(f"{name}: time over tuned BoomerAMG's", ours.seconds / timings["tuned BoomerAMG"].seconds, at_most=1)
    yield Target(f"{name}: the same with 2 macro-domains",
                 timings["aras, 2 macro-domains"].seconds / timings["tuned BoomerAMG"].seconds)
    yield Target(f"{name}: bytes per cell", ours.memory * 2**20 / ours.reports[0]["rows"], at_most=1000)


def bench_spe10() -> Iterator[Target]:
    """SPE10 model 2, with flow along y."""
    yield from race("SPE10", f"-grid 60x220x85 -cell 20,10,2 -flow y -permeability {data('perm/spe10_model2_perm.dat.gz')}")


def bench_field() -> Iterator[Target]:
    """A log-normal field of 256 x 64 x 64 cells."""
    yield from race("256x64x64", f"-grid 256x64x64 {FIELD}")


def bench_subdomains() -> Iterator[Target]:
    """Schwarz applications on 512 x 512 cells, with overlap 1 and exact solves."""
    for count in (16, 64, 256, 1024):
        report = aras(f"darcy -grid 512x512 {FIELD} -pc_aras_subdomains {count} -pc_aras_overlap 1 -sub_pc_type lu")
        applications = report["schwarz_applications"] if report["converged"] else float("inf")
        yield Target(f"512x512, {count} subdomains: applications", applications, at_most=50)


def seconds_of(number: int) -> Callable[[Report], float]:
    """Reads the set-up plus solve of one realisation."""
    return lambda report: float(report["solves"][number]["setup_seconds"] + report["solves"][number]["seconds"])


def bench_growth() -> Iterator[Target]:
    """Time and memory per cell, from 1 to 10 million cells. A second medium shows the time without first touches."""
    grids = {"1 million": "-grid 100x100x100", "10 million": "-grid 250x200x200"}
    runs = {name: partial(aras, f"darcy {FIELD} -realisations 2 {grid}") for name, grid in grids.items()}
    small, large = alternate(runs, repeats=3, longest=float("inf")).values()
    if max(small.seconds, large.seconds) == float("inf"):
        raise RuntimeError("a medium was not solved")
    for number, name in enumerate(("first", "second")):
        few, many = small.median(seconds_of(number)), large.median(seconds_of(number))
        print(f"    {name} medium: {few:.3f} s and {many:.3f} s")
        yield Target(f"1 to 10 million cells: growth of time per cell, {name} medium", many / few / 10, at_most=1.3)
    yield Target("1 to 10 million cells: growth of memory per cell", large.memory / small.memory / 10, at_most=1.3)
