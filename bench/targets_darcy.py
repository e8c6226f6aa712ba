"""The targets of `aras darcy`: speed beside BoomerAMG, counts on many subdomains, memory, growth, time steps and decks."""
import tempfile
from functools import partial
from pathlib import Path
from typing import Callable, Iterator

import numpy as np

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
                 timings["aras, 2 macro-domains"].seconds / timings["tuned BoomerAMG"].seconds, at_most=0.6)
    for label in ("aras", "aras, 2 macro-domains"):
        yield Target(f"{name}: bytes per cell, {label}", timings[label].memory * 2**20 / ours.reports[0]["rows"],
                     at_most=1000)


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


def transient(medium: str, size: tuple[int, int, int]) -> Iterator[Target]:
    """A five-spot as in SPE10: a rate in the middle and a pressure in each corner, for 100 days."""
    nx, ny, nz = size
    corners = [f"P{i}_{j},{i},{j},0-{nz - 1},bhp=4000" for i in (0, nx - 1) for j in (0, ny - 1)]
    wells = ":".join([f"I,{nx // 2},{ny // 2},0-{nz - 1},rate=5000", *corners])
    problem = (f"darcy -grid {nx}x{ny}x{nz} -cell 20,10,2 {medium} -units field -porosity 0.2 -compressibility 4e-6 "
               f"-viscosity 0.3 -initial 6000 -dt 1 -steps 100 -well {wells}")
    timings = compare(problem, {"aras": "", "tuned BoomerAMG, Fischer": f"{TUNED} -ksp_guess_type fischer"}, repeats=3)
    yield Target("100 time steps: time over tuned BoomerAMG's with Fischer's guess",
                 timings["aras"].seconds / timings["tuned BoomerAMG, Fischer"].seconds, at_most=0.2)


def bench_transient() -> Iterator[Target]:
    """100 time steps on SPE10 model 2."""
    yield from transient(f"-permeability {data('perm/spe10_model2_perm.dat.gz')}", (60, 220, 85))


def write_twins(folder: Path, side: int) -> None:
    """Writes one medium on boxes, and on folded layers with two faults."""
    def keyword(name: str, values: "np.typing.NDArray[np.float64]") -> str:
        lines = (" ".join(f"{value:.3f}" for value in line) for line in values.reshape(-1, values.shape[-1]).tolist())
        return "\n".join([name, *lines, "/\n"])

    k = 100 * np.exp(np.random.default_rng(1).normal(size=(side, side, side)))
    common = f"SPECGRID\n{side} {side} {side} 1 F /\n" + keyword("PERMX", k)
    (folder / "boxes").write_text(f"{common}DXV\n{side}*20 /\nDYV\n{side}*20 /\nDZV\n{side}*2 /\n")
    y, x = 20.0 * np.mgrid[:side + 1, :side + 1]
    edge = (np.arange(2 * side) + 1) // 2
    fold = 1000.0 + 20.0 * np.outer(np.sin(6 * edge / side), np.cos(4 * edge / side))
    fold[:, side // 3 * 2:] += 5
    fold[side // 2 * 2:] += 3.0 * edge / side
    pillars = np.stack([x, y, 0 * x, x, y, 0 * x + 2000], axis=-1)
    (folder / "corners").write_text(common + keyword("COORD", pillars) + keyword("ZCORN", 2.0 * edge[:, None, None] + fold))


def bench_corner_points(side: int = 100) -> Iterator[Target]:
    """Reading and solving a million cells, with corner points and without."""
    with tempfile.TemporaryDirectory() as folder:
        write_twins(Path(folder), side)
        timings = compare("darcy -permeability", {name: f"{folder}/{name}" for name in ("boxes", "corners")}, repeats=3)
    if max(timing.seconds for timing in timings.values()) == float("inf"):
        raise RuntimeError("a grid was not solved")
    boxes, corners = (timing.median(lambda report: float(report["seconds"]["total"])) for timing in timings.values())
    yield Target("corner points: whole time over that of a Cartesian grid", corners / boxes, at_most=3)
