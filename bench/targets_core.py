"""The adaptive basis beside one-level Schwarz, its kernels beside the memory, and its scaling."""
import random
import tempfile
from functools import partial
from pathlib import Path
from typing import Iterator

from measure import Target, alternate, aras, compare, data, program

GMRES = "-ksp_type gmres -ksp_gmres_restart 500"
PEERS = {"PCASM": f"{GMRES} -pc_type asm -pc_asm_blocks 16 -sub_pc_type lu",
         "PCGASM": f"{GMRES} -pc_type gasm -pc_gasm_total_subdomains 16 -pc_gasm_overlap 1 -sub_pc_type lu "
                   "-pc_gasm_type basic",  # its restricted form does not converge here
         "MUMPS": "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps"}
OURS = {"aras": "-pc_aras_subdomains 16", "aras, no basis": f"{GMRES} -pc_aras_subdomains 16 -pc_aras_basis none"}


def race(name: str, rhs: Path, at_most: float, repeats: int) -> Iterator[Target]:
    common = f"solve {data('cfd/GT01R.mtx.gz')} -rhs {rhs} -block_size 5 -rhs_block 0"
    timings = compare(common, {**OURS, **PEERS}, repeats)
    ours = timings["aras"].seconds
    yield Target(f"{name}: time over PCASM's", ours / timings["PCASM"].seconds, at_most=at_most)
    for peer in ("PCGASM", "MUMPS", "aras, no basis"):
        yield Target(f"{name}: time over that of {peer}", ours / timings[peer].seconds)


def bench_one() -> Iterator[Target]:
    """GT01R on 16 subdomains, with its own right-hand side."""
    yield from race("GT01R", data("cfd/GT01R_b.mtx"), 0.8, 9)


def bench_many() -> Iterator[Target]:
    """GT01R on 16 subdomains, with 32 random right-hand sides in turn."""
    rows, columns, generator = 7980, 32, random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        rhs = Path(folder, "b.mtx")
        rhs.write_text(f"%%MatrixMarket matrix array real general\n{rows} {columns}\n"
                       + "".join(f"{generator.gauss(0, 1):.6f}\n" for _ in range(rows * columns)))
        yield from race("GT01R, 32 right-hand sides", rhs, 0.25, 3)


def bench_application() -> Iterator[Target]:
    """One application of plain Schwarz beside one of PCASM, both with PETSc's LU."""
    seconds = program("schwarz", f"-matrix {data('cfd/GT01R.mtx.gz')} -subdomains 16 -sub_pc_type lu")
    yield Target("GT01R: an application without a basis over PCASM's", seconds["aras"] / seconds["asm"], at_most=1.1)


def bench_bandwidth() -> Iterator[Target]:
    """The passes over a learned basis of 268 MB on each rank."""
    rates = program("basis")
    print(f"    memory: {rates['memory'] / 1e9:.1f} GB/s on each rank")
    for name in ("restrict", "extend"):
        yield Target(f"basis, {name}: share of the memory bandwidth", rates[name] / rates["memory"], at_least=0.7)


def bench_ranks() -> Iterator[Target]:
    """A large 3D flow through rock on 1 and on 2 ranks."""
    for name, options in (("default", ""), ("2 macro-domains", "-pc_aras_subdomains 2")):
        command = f"darcy -grid 256x128x96 -sigma 2 -lambda 10 {options}"
        one, two = alternate({f"{ranks} ranks": partial(aras, command, ranks) for ranks in (1, 2)}, repeats=3,
                             longest=float("inf")).values()
        yield Target(f"darcy 256x128x96, {name}: speed-up on 2 ranks", one.seconds / two.seconds, at_least=1.6)


def bench_weak() -> Iterator[Target]:
    """The worst rank's bytes and reductions from 4 to 64 ranks, with 4096 rows each. They are counts, not times."""
    options = "-malloc_debug -ksp_type fgmres -pc_type aras -pc_aras_patches 1 -sub_pc_type ilu"
    runs = {ranks: program("weak", options, ranks) for ranks in (4, 16, 64)}
    for ranks, counts in runs.items():
        print(f"    {ranks:3} ranks: {counts}")
    yield Target("4 to 64 ranks: growth of a rank's peak memory in set-up",
                 runs[64]["setup_bytes"] / runs[4]["setup_bytes"], at_most=1.5)
    yield Target("4 to 64 ranks: growth of a rank's messages per step",
                 runs[64]["message_bytes"] / runs[4]["message_bytes"], at_most=1.5)
    yield Target("global reductions per learning step, FGMRES's included", runs[64]["reductions"], at_most=8)
