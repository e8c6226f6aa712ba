"""The Krylov methods beside GMRES and DGMRES. Every target but those of the blocks is a count.

KRYLOV_GRID=N in the environment sets the side of the cube on which blocks are timed.
"""
import os
import tempfile
from pathlib import Path
from typing import Iterator

import numpy as np
import scipy.io
import scipy.sparse as sparse

from measure import Report, Target, aras, best, compare, data, program

RAS = "-pc_type aras -pc_aras_basis none"


def model(common: str, solvers: dict[str, str]) -> dict[str, Report]:
    common += " -ksp_pc_side right"
    reports = {name: program("krylov", f"{common} {options}", 1) for name, options in solvers.items()}
    for name, report in reports.items():
        print(f"    {name:<32}{report['iterations']:6} iterations {report['applications']:6} applications"
              f"  residual {report['residual']}", flush=True)
    return reports


def turbine(options: str) -> float:
    """Schwarz applications on GT01R; infinite without convergence."""
    system = f"{data('cfd/GT01R.mtx.gz')} -rhs {data('cfd/GT01R_b.mtx')}"
    report = aras(f"solve {system} -escalate 0 -ksp_max_it 1000 {options}", 1)
    print(f"    {report['iterations']:6} iterations {report['schwarz_applications']:6} applications"
          f"  residual {report['residual']:.1e}  {options}", flush=True)
    return float(report["schwarz_applications"]) if report["converged"] else float("inf")


def bench_recycling() -> Iterator[Target]:
    """GCRO-DR(30, 10) on four systems in a row"""
    for name, size, share in [("poisson", 44, 0.6), ("elasticity", 9, 0.7)]:
        reports = model(f"-model {name} -size {size} -systems 4 -ksp_rtol 1e-6 -pc_type bjacobi -pc_bjacobi_blocks 8",
                        {f"{name}, {method}": f"-ksp_type {method}" for method in ["gmres", "gcrodr"]})
        yield Target(f"gcrodr over GMRES(30), iterations, {name}",
                     reports[f"{name}, gcrodr"]["iterations"] / reports[f"{name}, gmres"]["iterations"], at_most=share)


def bench_augmentation() -> Iterator[Target]:
    """GT01R on 16 subdomains, with 10 eigenvectors"""
    for restart in [16, 32]:
        common = f"{RAS} -pc_aras_subdomains 16 -ksp_gmres_restart {restart} -ksp_type"
        turbine(f"{common} gmres")
        deflated = min(turbine(f"{common} dgmres -ksp_dgmres_eigen {step} -ksp_dgmres_max_eigen 10 {force}")
                       for step in [2, 5] for force in ["", "-ksp_dgmres_force"])
        yield Target(f"agmres over the best dgmres, applications, GT01R, restart {restart}",
                     turbine(f"{common} agmres -ksp_agmres_eigen 10") / deflated, at_most=1)


def bench_skyscraper() -> Iterator[Target]:
    """growth from 16 to 256 subdomains, with ILU(1) and a restart of 16"""
    methods = {"gmres": "gmres", "agmres": "agmres", "agmres, 1 vector": "agmres -ksp_agmres_eigen 1",
               "dgmres": "dgmres -ksp_dgmres_force"}
    reports = model(f"-model skyscraper -size 40 {RAS} -sub_pc_type ilu -sub_pc_factor_levels 1 -ksp_gmres_restart 16",
                    {f"{name}, {count}": f"-pc_aras_subdomains {count} -ksp_type {options}"
                     for name, options in methods.items() for count in [16, 256]})
    growth = {name: reports[f"{name}, 256"]["applications"] / reports[f"{name}, 16"]["applications"]
              for name in methods}
    for name in ["agmres", "agmres, 1 vector"]:
        yield Target(f"growth over that of GMRES(16), skyscraper: {name}", growth[name] / growth["gmres"], at_most=1)


def bench_gprems() -> Iterator[Target]:
    """GT01R on 4 subdomains under GMRES(16)"""
    common = "-ksp_type gmres -ksp_gmres_restart 16"
    yield Target("RAS, applications, GT01R", turbine(f"{common} {RAS} -pc_aras_subdomains 4"))
    yield Target("gprems, applications, GT01R", turbine(f"{common} -pc_type gprems -pc_gprems_subdomains 4"), at_most=100)


def write_cube(folder: Path, side: int, columns: int) -> None:
    """Diffusion through faces of random conductance, and random right-hand sides."""
    random = np.random.default_rng(1)
    difference, same = sparse.diags([1.0, -1.0], [0, -1], (side + 1, side)), sparse.identity(side)
    gradient = sparse.vstack([sparse.kron(sparse.kron(a, b), c) for a, b, c in
                              [(difference, same, same), (same, difference, same), (same, same, difference)]])
    conductance = sparse.diags(np.exp(random.standard_normal(gradient.shape[0])))
    scipy.io.mmwrite(folder / "a.mtx", gradient.T @ conductance @ gradient)
    scipy.io.mmwrite(folder / "b.mtx", random.standard_normal((side**3, columns)), precision=6)


def bench_turbine_block() -> Iterator[Target]:
    """32 right-hand sides of GT01R on 16 subdomains"""
    with tempfile.TemporaryDirectory() as folder:
        scipy.io.mmwrite(f"{folder}/b.mtx", np.random.default_rng(1).standard_normal((7980, 32)), precision=6)
        timings = compare(f"solve {data('cfd/GT01R.mtx.gz')} -rhs {folder}/b.mtx -pc_aras_subdomains 16",
                          {"none, in turn": "-pc_aras_basis none -ksp_type gmres",
                           "none, block": "-pc_aras_basis none -ksp_type gcrodr",
                           "adaptive, in turn": "-rhs_block 0", "adaptive, block": ""}, repeats=3)
    for basis, at_least in (("none", 3), ("adaptive", 1)):
        yield Target(f"GT01R, basis {basis}: in turn over the block, time",
                     timings[f"{basis}, in turn"].seconds / timings[f"{basis}, block"].seconds, at_least=at_least)


def bench_block() -> Iterator[Target]:
    """32 right-hand sides with direct subdomain solves"""
    forms = {"in turn": "-rhs_block 0", "block": "-ksp_type gcrodr",
             "pseudo-block": "-ksp_type gcrodr -ksp_gcrodr_mode pseudo_block"}
    with tempfile.TemporaryDirectory() as folder:
        write_cube(Path(folder), int(os.environ.get("KRYLOV_GRID", "48")), 32)
        timings = compare(f"solve {folder}/a.mtx -rhs {folder}/b.mtx -escalate 0 -pc_aras_subdomains 8",
                          {"none, in turn, gmres": "-pc_aras_basis none -ksp_type gmres",
                           **{f"{basis}, {name}": f"-pc_aras_basis {basis} {options}"
                              for basis in ["none", "adaptive"] for name, options in forms.items()}}, repeats=3)
    in_turn = best(timings, ["none, in turn, gmres", "none, in turn"])
    yield Target("RAS: GMRES in turn over the block, time", in_turn / timings["none, block"].seconds, at_least=3)
    yield Target("RAS: GMRES in turn over the pseudo-block, time", in_turn / timings["none, pseudo-block"].seconds)
    for name in ["block", "pseudo-block"]:
        yield Target(f"adaptive: FGMRES in turn over the {name}, time",
                     timings["adaptive, in turn"].seconds / timings[f"adaptive, {name}"].seconds)
    yield Target("the block: RAS over adaptive, time", timings["none, block"].seconds / timings["adaptive, block"].seconds)
