"""`-ksp_type fgmres -pc_type aras` in a plain PETSc program, beside the best peer on other programs' large systems."""
import json
import statistics
from typing import Iterator

from measure import BUILD, Target, aras
from systems import ARAS, NAMES, race_on, system

AMG = ("-ksp_type cg -ksp_norm_type unpreconditioned -pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS "
       "-pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4")
MUMPS = "-ksp_type preonly -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 50 -pc_type"
LDLT = {"MUMPS LDLT": f"{MUMPS} cholesky"}


def ilu(levels: int, block: int = 0, ordering: str = "natural") -> dict[str, str]:
    name = f"BiCGStab, ASM, {'BAIJ ' if block else ''}ILU({levels}){', RCM' if ordering == 'rcm' else ''}"
    return {name: f"-baij {block} -ksp_type bcgs -ksp_pc_side right -pc_type asm -sub_pc_type ilu "
                  f"-sub_pc_factor_levels {levels} -sub_pc_factor_mat_ordering_type {ordering}"}


PEERS = {"darcy_tet": {"CG, BoomerAMG, aggressive": f"{AMG} -pc_hypre_boomeramg_agg_nl 1", "CG, BoomerAMG": AMG},
         "transport": ilu(1, ordering="rcm") | ilu(0, ordering="rcm"),
         "navier_stokes": ilu(1, 4) | ilu(0, 4),
         "dg_advection": ilu(0, 4, "rcm") | ilu(1, 4, "rcm"),
         "reservoir": ilu(1, 2) | ilu(2, 2),
         "ns2d": {"MUMPS LU": f"{MUMPS} lu"},
         "elasticity": LDLT, "biot": LDLT, "darcy_mixed": LDLT, "stokes": LDLT, "helmholtz": LDLT}


def field(sides: int) -> Iterator[Target]:
    """Also writes the results to race-SIDES.json in the build folder, from which bench/picture.py draws."""
    rows, ratios = {}, []
    for name in NAMES:
        print(f"  {name}")
        timings = race_on(system(name), {"aras": ARAS, **PEERS[name]}, sides)
        ours, best = timings["aras"], min(PEERS[name], key=lambda peer: timings[peer].seconds)
        rows[name] = {"peer": best, "seconds": ours.seconds, "peer_seconds": timings[best].seconds,
                      "megabytes": ours.memory, "peer_megabytes": timings[best].memory}
        ratios.append(ours.seconds / timings[best].seconds)
        yield Target(f"{name}, {sides} right-hand sides: time over {best}", ratios[-1], at_most=1.1)
        if sides == 1:
            yield Target(f"{name}: memory over that peer's", ours.memory / timings[best].memory, at_most=1.5)
    (BUILD / f"race-{sides}.json").write_text(json.dumps(rows, indent=1))
    yield Target(f"{sides} right-hand sides: geometric mean of the time ratios", statistics.geometric_mean(ratios),
                 at_most=0.5)


def bench_one() -> Iterator[Target]:
    """Set-up plus one solve to a true 1e-8."""
    yield from field(1)


def bench_twelve() -> Iterator[Target]:
    """The same for twelve right-hand sides in turn."""
    yield from field(12)


def bench_program() -> Iterator[Target]:
    """`aras solve` with no options beside the plug-in."""
    ratios = []
    for name in NAMES:
        seconds = aras(f"solve {system(name)}")["seconds"]
        ratios.append((seconds["setup"] + seconds["solve"]) / race_on(system(name), {name: ARAS}, repeats=1)[name].seconds)
    yield Target("aras solve over the plug-in, geometric mean", statistics.geometric_mean(ratios), at_most=1.05)


def bench_growth() -> Iterator[Target]:
    """Time and memory for each row, from a fifth of the size to twice the size."""
    for name in ("darcy_tet", "navier_stokes"):
        paths = [system(name, scale) for scale in (0.2, 2)]
        small, large = (race_on(path, {f"{name} {path.parent.name}": ARAS}).popitem()[1] for path in paths)
        rows = [int.from_bytes(path.open("rb").read(8)[4:], "big") for path in paths]
        yield Target(f"{name}: growth of time per row", large.seconds / small.seconds * rows[0] / rows[1], at_most=1.5)
        yield Target(f"{name}: growth of memory per row", large.memory / small.memory * rows[0] / rows[1], at_most=1.5)


def bench_aggregation() -> Iterator[Target]:
    """Flexible CG with -pc_type aggregation on an exported Darcy matrix."""
    path = BUILD / "darcy.bin"
    aras(f"darcy -grid 256x64x64 -sigma 2 -lambda 10 -export {path}")
    flexible = ARAS.replace("fgmres -pc_type aras", "fcg -ksp_norm_type unpreconditioned -pc_type aggregation")
    ours, peer = race_on(path, {"aggregation": flexible, "BoomerAMG": f"{AMG} -pc_hypre_boomeramg_agg_nl 1"}).values()
    path.unlink()
    yield Target("aggregation over tuned BoomerAMG", ours.seconds / peer.seconds, at_most=0.4)
