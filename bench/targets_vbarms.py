"""vbarms at its defaults beside PETSc's ILU, on one rank, where neither needs a decomposition.

vbarms gets plain AIJ and must find the blocks itself.
"""
import itertools
import tempfile
from pathlib import Path
from typing import Iterator

from measure import REPEATS, Target, Timing, aras, best, data, program

# The block size is what BAIJ gets; raefsky2 has nodes of 4 unknowns inside, but only 2 divides its rows.
FILES = {"GT01R.mtx.gz": 5, "DK01R.mtx": 7, "2dcyl1.mtx": 4, "raefsky2.mtx.gz": 2}
FLOWS = {"128x48": 4, "32x16x12": 5}


def time_ratio(system: str, block_size: int) -> float:
    """Set-up plus solves of vbarms over those of the fastest ILU; 0 if no ILU converges and vbarms does."""
    solvers = {"vbarms": "-pc_type vbarms"}
    for kind, options in {"AIJ": "", "BAIJ": f"-baij {block_size}"}.items():
        for levels, restart in itertools.product(range(3), (30, 200)):
            solvers[f"ILU({levels}) on {kind}, GMRES({restart})"] = (
                f"-pc_type ilu -pc_factor_levels {levels} -ksp_gmres_restart {restart} {options}")
    timings = {name: Timing([]) for name in solvers}
    for _ in range(REPEATS or 5):
        for name, options in solvers.items():
            arguments = f"-matrix {system} -ksp_pc_side right -ksp_max_it 1000 {options}"
            timings[name].reports.append(program("vbarms_peers", arguments, ranks=1))
    print(f"  {Path(system.split()[0]).name}")
    for name, timing in timings.items():
        iterations = timing.reports[-1]["iterations"]
        print(f"    {name:<32}{1000 * timing.seconds:9.2f} ms {iterations:6} iterations", flush=True)
    ours = timings.pop("vbarms").seconds
    return ours if ours == float("inf") else ours / best(timings, list(timings))


def bench_against_ilu() -> Iterator[Target]:
    """set-up plus solve against the best of ILU(0), ILU(1) and ILU(2) on AIJ and BAIJ"""
    ratios = {}
    for name, block_size in FILES.items():
        stem = name.split(".")[0]
        ratios[stem] = time_ratio(f"{data('cfd/' + name)} -rhs {data(f'cfd/{stem}_b.mtx')}", block_size)
    flows = {}
    with tempfile.TemporaryDirectory() as folder:
        for grid, block_size in FLOWS.items():
            aras(f"cfd -grid {grid} -order 1 -export {folder}/{grid}.bin")
            flows[f"cfd {grid}"] = time_ratio(f"{folder}/{grid}.bin", block_size)
    for name, ratio in {**ratios, **flows}.items():
        yield Target(f"vbarms: time over the best ILU's, {name}", ratio)
    won = sum(ratio <= 0.7 for ratio in [*ratios.values(), max(flows.values())])
    yield Target("vbarms: systems of five solved in at most 0.7 of the best ILU's time", won, at_least=3)


def bench_triangular_solves() -> Iterator[Target]:
    """time per stored entry of the triangular solves against PETSc's on BAIJ"""
    for fields in (2, 3, 4, 5, 6, 7, 8, 12):
        for precision in ("single", "full"):
            report = program("vbarms_solves", f"-fields {fields} -pc_vbarms_precision {precision}", ranks=1)
            ratio = report["vbarms"]["seconds_per_entry"] / report["ilu"]["seconds_per_entry"]
            yield Target(f"vbarms: solve time per entry over BAIJ's, blocks of {fields}, {precision} precision", ratio,
                         at_most=1.1)
