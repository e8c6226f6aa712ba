"""The frontal solver beside the direct solvers that PETSc offers, on subdomains and on two ranks."""
from typing import Iterator

from measure import Report, Target, data, program

FRONTAL = {"frontal": "", "frontal, single": "-pc_frontal_precision single",
           "frontal, BLAS": "-pc_frontal_blas true"}
GENERAL = {"PETSc LU": "-pc_type lu", "PETSc LU, AMD": "-pc_type lu -pc_factor_mat_ordering_type amd",
           "MUMPS": "-pc_type lu -pc_factor_mat_solver_type mumps",
           "UMFPACK": "-pc_type lu -pc_factor_mat_solver_type umfpack"}
DEFINITE = {"PETSc LU": GENERAL["PETSc LU"], "PETSc Cholesky": "-pc_type cholesky -pc_factor_mat_ordering_type amd",
            "MUMPS": "-pc_type cholesky -pc_factor_mat_solver_type mumps",
            "CHOLMOD": "-pc_type cholesky -pc_factor_mat_solver_type cholmod"}
PHASES = {"setup": "set-up", "solve": "solve", "block": "32-column solve"}


def against(label: str, matrix: str, peers: dict[str, str], ranks: int = 1) -> Iterator[Target]:
    """Each phase of the default, double-precision solver over the best peer in that phase."""
    runs: dict[str, Report] = {}
    print(f"  {label}")
    for name, options in {**FRONTAL, **peers}.items():
        run = runs[name] = program("frontal", f"{matrix} {options}", ranks=ranks)
        times = "".join(f"  {title} {1e3 * run[phase]:9.3f} ms" for phase, title in PHASES.items())
        print(f"    {name:<18}{times}  residual {run['residual']}", flush=True)
    if runs["frontal"]["residual"] > 1e-8:
        raise RuntimeError(f"frontal did not solve {label}")
    for phase, title in PHASES.items():
        fastest = min(runs[name][phase] for name in peers if runs[name]["residual"] < 1e-6)
        yield Target(f"frontal {label}: {title} / best peer", runs["frontal"][phase] / fastest, at_most=1)


def bench_plane() -> Iterator[Target]:
    """five-point matrices, symmetric and convective"""
    for side, repeats in ((16, 200), (64, 20), (245, 3)):
        grid = f"-nx {side} -ny {side} -repeats {repeats}"
        yield from against(f"{side}^2 symmetric", grid, DEFINITE)
        yield from against(f"{side}^2 convective", f"{grid} -convection 1", GENERAL)


def bench_space() -> Iterator[Target]:
    """seven-point matrices, with one field and with five"""
    yield from against("24^3 symmetric", "-nx 24 -ny 24 -nz 24", DEFINITE)
    for side, repeats in ((8, 5), (14, 1)):
        yield from against(f"{side}^3 by 5", f"-nx {side} -ny {side} -nz {side} -fields 5 -convection 1 "
                           f"-repeats {repeats}", GENERAL)


def bench_jacobian() -> Iterator[Target]:
    """a compressible flow Jacobian with incomplete blocks"""
    yield from against("GT01R", f"-matrix {data('cfd/GT01R.mtx.gz')}", GENERAL)


def bench_ranks() -> Iterator[Target]:
    """seven-point matrices on two ranks: symmetric indefinite, and convective with four fields"""
    waves = "-nx 48 -ny 48 -nz 48 -shift -0.2 -repeats 1"
    yield from against("48^3 indefinite, 2 ranks", waves, {"MUMPS": DEFINITE["MUMPS"]}, ranks=2)
    flow = "-nx 22 -ny 22 -nz 22 -fields 4 -convection 1 -repeats 1"
    yield from against("22^3 by 4, 2 ranks", flow, {"MUMPS": GENERAL["MUMPS"]}, ranks=2)
