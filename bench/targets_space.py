"""What the learned space costs and saves on the clock: over time steps, and beside plain Schwarz on one matrix."""
import re
import statistics
import subprocess
from functools import partial
from pathlib import Path
from typing import Iterator

from measure import BUILD, Report, Skipped, Target, aras, best, data, launch
from systems import ARAS, NAMES, plain, race, race_on, system

STEPPING = "-ts_type beuler -ts_adapt_type none -ts_max_time 1e9 -ksp_rtol 1e-8"
TUTORIALS = {
    "ex26": (["ts/tutorials/ex26.c"],
             f"{STEPPING} -da_grid_x 96 -da_grid_y 96 -lidvelocity 100 -grashof 1e3 -ts_dt 1e-3 -ts_max_steps 30"),
    "ex5": ([f"ts/tutorials/advection-diffusion-reaction/{name}.c" for name in ("ex5", "reaction_diffusion")],
            f"{STEPPING} -da_grid_x 200 -da_grid_y 200 -ts_dt 5 -ts_max_steps 40"),
    "ex19": (["snes/tutorials/ex19.c"], "-da_grid_x 160 -da_grid_y 160 -lidvelocity 100 -grashof 1e3 -ksp_rtol 1e-8")}
OURS = {"aras": ARAS, "aras, no basis": f"{ARAS} -pc_aras_basis none"}
SPLIT = {"aras, 16 subdomains": f"{ARAS} -pc_aras_subdomains 16",
         "aras, 16 subdomains, no basis": f"{ARAS} -pc_aras_subdomains 16 -pc_aras_basis none"}
PEERS = {"GMRES, block Jacobi, ILU(0)": "-ksp_pc_side right",
         "BiCGStab, ASM, ILU(0)": "-ksp_type bcgs -ksp_pc_side right -pc_type asm",
         "BiCGStab, ASM, ILU(1)": "-ksp_type bcgs -ksp_pc_side right -pc_type asm -sub_pc_factor_levels 1",
         "MUMPS": "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps"}


def build(name: str) -> Path:
    """One of PETSc's tutorials, unmodified."""
    folder = next(Path("/usr/share/petsc").glob("*/share/petsc/examples/src"), None)
    if not folder:
        raise Skipped("PETSc's tutorials are absent")
    executable = BUILD / "bench" / name
    flags = subprocess.run(["pkg-config", "--cflags", "--libs", "PETSc"], capture_output=True, text=True, check=True)
    subprocess.run(["mpicc", "-O2", *(str(folder / source) for source in TUTORIALS[name][0]), "-o", str(executable),
                    *flags.stdout.split(), "-lm"], check=True)
    return executable


def tutorial(executable: Path, options: str) -> Report:
    """The seconds of a whole run, from PETSc's own log."""
    output = launch(executable, f"{options} -log_view -ksp_converged_reason")
    seconds = re.findall(r"Time \(sec\): +(\S+)", output)
    return {"converged": bool(seconds) and "DIVERGED" not in output, "peak_memory_mb": 0,
            "seconds": {"setup": 0, "solve": float(seconds[0]) if seconds else 0},
            "iterations": sum(map(int, re.findall(r"iterations (\d+)", output)))}


def bench_sequences() -> Iterator[Target]:
    """PETSc's tutorials, and a Darcy matrix that drifts over 300 steps."""
    for name in (*TUTORIALS, "drift"):
        print(f"  {name}")
        solvers = OURS | SPLIT | (PEERS if name in ("ex26", "ex5") else {})
        if name == "drift":
            timings = race({label: partial(plain, "drift", options.split(maxsplit=2)[2]) for label, options in solvers.items()})
        else:
            run = partial(tutorial, build(name))
            timings = race({label: partial(run, f"{TUTORIALS[name][1]} {options}") for label, options in solvers.items()})
        for pair in (OURS, SPLIT):
            learning, without = pair
            yield Target(f"{name}: {learning} over no basis", timings[learning].seconds / timings[without].seconds,
                         at_most=1.1)
        if "MUMPS" in solvers:
            yield Target(f"{name}: over the best peer", timings["aras"].seconds / best(timings, list(PEERS)), at_most=1)


def over_none(paths: dict[str, Path], sides: int, most_steps: int) -> list[float]:
    """The time of the adaptive basis over that of plain Schwarz, where that converges. Both have 16 exact solvers."""
    gt01r = BUILD / "gt01r.bin"
    aras(f"solve {data('cfd/GT01R.mtx.gz')} -rhs {data('cfd/GT01R_b.mtx')} -export {gt01r}")
    solvers = {basis: f"{ARAS} -ksp_gmres_restart 200 -ksp_max_it {most_steps} -pc_aras_subdomains 16 -sub_pc_type frontal "
                      f"-ksp_gmres_cgs_refinement_type refine_ifneeded -pc_aras_basis {basis}"
               for basis in ("adaptive", "none")}
    ratios = []
    for name, path in (paths | {"GT01R": gt01r}).items():
        print(f"  {name}")
        adaptive, none = race_on(path, solvers, sides, repeats=5 if sides == 1 else 1).values()
        if none.seconds < float("inf"):
            ratios.append(adaptive.seconds / none.seconds)
    return ratios


def bench_one() -> Iterator[Target]:
    """One right-hand side of each large system and of GT01R."""
    ratios = over_none({name: system(name) for name in NAMES}, 1, 200)
    yield Target("one right-hand side: adaptive over none, at worst", max(ratios), at_most=1.1)
    yield Target("one right-hand side: adaptive over none, geometric mean", statistics.geometric_mean(ratios))


def bench_twelve() -> Iterator[Target]:
    """Twelve in turn, on the systems that can be made at a tenth of their size and on GT01R."""
    ratios = over_none({name: system(name, 0.1) for name in NAMES if name != "reservoir"}, 12, 600)
    yield Target("twelve right-hand sides: adaptive over none, geometric mean", statistics.geometric_mean(ratios), at_most=0.5)


def bench_slabs() -> Iterator[Target]:
    """Darcy flow along a chain of slabs. These are counts, not times."""
    few, many = (aras(f"darcy -grid 1024x32x32 -sigma 2 -lambda 10 -pc_aras_subdomains {count}")["schwarz_applications"]
                 for count in (2, 32))
    yield Target(f"2 to 32 slabs: growth of the steps ({few} to {many})", many / few, at_most=1.4)
