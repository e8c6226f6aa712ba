"""vbarms at its defaults beside PETSc's ILU, on one rank, where neither needs a decomposition.

Each side counts with the faster of AIJ and BAIJ. On AIJ, vbarms must find the blocks itself.
"""
import itertools
import tempfile
from functools import partial
from pathlib import Path
from typing import Callable, Iterator

from measure import Report, Target, Timing, alternate, aras, best, data, program

# The block size is what BAIJ gets; raefsky2 has nodes of 4 unknowns inside, but only 2 divides its rows.
FILES = {"GT01R.mtx.gz": 5, "DK01R.mtx": 7, "2dcyl1.mtx": 4, "raefsky2.mtx.gz": 2}
# These take milliseconds, so they are also timed in a process that has solved before.
SMALL = ("DK01R", "2dcyl1", "raefsky2")
FLOWS = {"128x48": 4, "32x16x12": 5}


def time_ratio(system: str, block_size: int) -> float:
    """Set-up plus solves of vbarms over those of the fastest ILU; 0 if no ILU converges and vbarms does.

    One run of each ILU picks the three that are then timed in turn with vbarms."""
    def run(options: str) -> Callable[[], Report]:
        arguments = f"-matrix {system} -ksp_pc_side right -ksp_max_it 1000 {options}"
        return partial(program, "vbarms_peers", arguments, ranks=1)

    formats = {"AIJ": "", "BAIJ": f"-baij {block_size}"}
    ours = {f"vbarms on {kind}": run(f"-pc_type vbarms {options}") for kind, options in formats.items()}
    peers = {f"ILU({levels}) on {kind}, GMRES({restart})":
             run(f"-pc_type ilu -pc_factor_levels {levels} -ksp_gmres_restart {restart} {formats[kind]}")
             for kind, levels, restart in itertools.product(formats, range(3), (30, 200))}
    fastest = sorted(peers, key=lambda name: Timing([peers[name]()]).seconds)[:3]
    timings = alternate({**ours, **{name: peers[name] for name in fastest}}, repeats=9, longest=15)
    print(f"  {Path(system.split()[0]).name}")
    for name, timing in timings.items():
        iterations = timing.reports[-1]["iterations"]
        print(f"    {name:<32}{1000 * timing.seconds:9.2f} ms {iterations:6} iterations", flush=True)
    seconds = best(timings, list(ours))
    return seconds if seconds == float("inf") else seconds / best(timings, fastest)


def bench_against_ilu() -> Iterator[Target]:
    """set-up plus solve against the best of ILU(0), ILU(1) and ILU(2) on AIJ and BAIJ"""
    ratios, warm = {}, {}
    for name, block_size in FILES.items():
        stem = name.split(".")[0]
        system = f"{data('cfd/' + name)} -rhs {data(f'cfd/{stem}_b.mtx')}"
        ratios[stem] = time_ratio(system, block_size)
        if stem in SMALL:
            warm[stem] = time_ratio(f"{system} -runs 2", block_size)
    flows = {}
    with tempfile.TemporaryDirectory() as folder:
        for grid, block_size in FLOWS.items():
            aras(f"cfd -grid {grid} -order 1 -export {folder}/{grid}.bin")
            flows[f"cfd {grid}"] = time_ratio(f"{folder}/{grid}.bin", block_size)
    for name, ratio in {**ratios, **flows}.items():
        yield Target(f"vbarms: time over the best ILU's, {name}", ratio)
    for name, ratio in warm.items():
        yield Target(f"vbarms: the same in a second run of the process, {name}", ratio)
    for label, five in (("first", ratios), ("second", {**ratios, **warm})):
        won = sum(ratio <= 0.7 for ratio in [*five.values(), max(flows.values())])
        yield Target(f"vbarms: systems of five within 0.7 of the best ILU's time, {label} runs", won, at_least=3)


def bench_triangular_solves() -> Iterator[Target]:
    """time per stored entry of the triangular solves against PETSc's on BAIJ"""
    for fields in (2, 3, 4, 5, 6, 7, 8, 12):
        for precision in ("single", "full"):
            report = program("vbarms_solves", f"-fields {fields} -pc_vbarms_precision {precision}", ranks=1)
            ratio = report["vbarms"]["seconds_per_entry"] / report["ilu"]["seconds_per_entry"]
            yield Target(f"vbarms: solve time per entry over BAIJ's, blocks of {fields}, {precision} precision", ratio,
                         at_most=1.1)
