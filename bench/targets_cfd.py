"""The derivative solves of `aras cfd` beside their peers. CFD_GRID_2D and CFD_GRID_3D choose other grids."""
import os
import tempfile
from contextlib import contextmanager
from typing import Iterator

from measure import Target, aras, best, compare

MUMPS = "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps"
# A restart that these solves seldom reach: PETSc's 30 would cost the peers many iterations.
ASM = "-ksp_type gmres -ksp_pc_side right -ksp_gmres_restart 300 -ksp_max_it 3000 -pc_type asm"


@contextmanager
def settled(grid: str) -> Iterator[tuple[str, int]]:
    """Saves the steady state, so that each solver's memory is its own. Gives the options that load it and solve for
    three parameters to order 4, and the number of subdomains that aras takes."""
    with tempfile.TemporaryDirectory() as folder:
        flow = f"cfd -grid {grid} -mach 0.3 -adjoint 0"
        report = aras(f"{flow} -order 1 -parameters mach -save_state {folder}/state")
        yield f"{flow} -order 4 -load_state {folder}/state", report["subdomains"]


def bench_2d() -> Iterator[Target]:
    """set-up and twelve derivative solves in 2D"""
    grid = os.environ.get("CFD_GRID_2D", "256x96")
    with settled(grid) as (common, subdomains):
        asm = f"{ASM} -sub_pc_type lu -subdomains {subdomains}"
        timings = compare(common, {"aras": "", "PCASM, LU": asm, "MUMPS": MUMPS}, repeats=3)
    ours = timings["aras"].seconds
    yield Target(f"cfd {grid}: time / PCASM with LU on the same {subdomains} boxes", ours / timings["PCASM, LU"].seconds,
                 at_most=0.35)
    yield Target(f"cfd {grid}: time / MUMPS", ours / timings["MUMPS"].seconds)


def bench_3d() -> Iterator[Target]:
    """set-up and twelve derivative solves in 3D"""
    grid = os.environ.get("CFD_GRID_3D", "64x32x24")
    peers = {"MUMPS": MUMPS,
             "PCASM, LU, 64 boxes": f"{ASM} -sub_pc_type lu -subdomains 64",
             "PCASM, ILU(1)": f"{ASM} -sub_pc_type ilu -sub_pc_factor_levels 1"}
    with settled(grid) as (common, _):
        timings = compare(common, {"aras": "", **peers}, repeats=1)
    ours = timings["aras"]
    yield Target(f"cfd {grid}: time / best of MUMPS, PCASM with LU and with ILU(1)",
                 ours.seconds / best(timings, list(peers)), at_most=0.5)
    yield Target(f"cfd {grid}: memory / MUMPS", ours.memory / timings["MUMPS"].memory, at_most=0.5)
