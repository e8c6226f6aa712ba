"""The studies that need more than `aras solve`: condition numbers, a preconditioned stopping test, a changing matrix.

    python3 params/tables.py build/libaras.so [WORD]

It runs the tables whose name holds WORD, through petsc4py, and prints each published figure in brackets beside ours.
"""
import ctypes
import importlib.util
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy

import models

Row = tuple[str, Sequence[str], Sequence[str]]  # a label, our figures and the published ones
PETSc: Any = None
ARAS: Any = None


def start_petsc(library: str) -> None:
    global PETSc, ARAS
    if not importlib.util.find_spec("petsc4py"):  # Debian keeps it inside PETSc's folder
        prefix = subprocess.check_output(["pkg-config", "--variable=prefix", "PETSc"], text=True).strip()
        sys.path.append(f"{prefix}/lib/python3/dist-packages")
    importlib.import_module("petsc4py").init([sys.argv[0], "-dll_append", library])
    PETSc = importlib.import_module("petsc4py.PETSc")
    ARAS = ctypes.CDLL(library)


def create_solver(options: str, sizes: Sequence[int] = ()) -> Any:
    """`sizes` are the runs of rows that the subdomains own. The options stay in force until the next solver is made,
    since subdomains read theirs at the set-up."""
    database = PETSc.Options()
    for name in database.getAll():
        database.delValue(name)
    database.insertString(options)
    solver = PETSc.KSP().create(PETSc.COMM_SELF)
    solver.setFromOptions()
    if sizes:
        owners = PETSc.IS().createGeneral(numpy.repeat(range(len(sizes)), sizes).astype(PETSc.IntType), PETSc.COMM_SELF)
        if ARAS.PCArasSetPartition(ctypes.c_void_p(solver.getPC().handle), len(sizes), ctypes.c_void_p(owners.handle)):
            sys.exit("The partition was refused.")
    return solver


def solve(solver: Any, system: models.System) -> int:
    """Returns the number of steps."""
    rows = system[0].tocsr()
    matrix = PETSc.Mat().createAIJ(rows.shape, csr=(rows.indptr, rows.indices, rows.data), comm=PETSc.COMM_SELF)
    x, b = matrix.createVecs()
    b.setArray(system[1])
    solver.setOperators(matrix)
    solver.solve(b, x)
    if solver.getConvergedReason() < 0:
        sys.exit(f"A solve did not converge: KSPConvergedReason {solver.getConvergedReason()}")
    return int(solver.getIterationNumber())


def condition_number(solver: Any, matrix: Any) -> float:
    """Of the preconditioner times the matrix, in the 2-norm."""
    product = matrix.T.toarray()
    column, image = solver.getOperators()[0].createVecs()
    for values in product:
        column.setArray(values)
        solver.getPC().apply(column, image)
        values[:] = image.getArray()
    return float(numpy.linalg.cond(product))


def schwarz_figures(system: models.System, options: str, sizes: Sequence[int] = ()) -> list[str]:
    """The thesis names no norm. Left preconditioning, with a test of that residual, gives its Krylov steps in 2D.
    GMRES makes the iterates of its GCR."""
    common = (f"-pc_type aras -pc_aras_partitioner rows -pc_aras_overlap 1 -sub_pc_type frontal {options} "
              "-ksp_pc_side left -ksp_norm_type preconditioned -ksp_max_it 20000")
    richardson = solve(create_solver(f"{common} -ksp_type richardson", sizes), system)
    solver = create_solver(f"{common} -ksp_type gmres -ksp_gmres_cgs_refinement_type refine_always", sizes)
    krylov = solve(solver, system)
    condition = condition_number(solver, system[0])
    return [f"{condition:.4f}" if condition < 1e4 else f"{condition:.4e}", str(richardson), str(krylov)]


def poisson_1d() -> Iterator[Row]:
    """Dufaud 2011, Table 3.1: Poisson in 1D on 4 subdomains, with u = x"""
    yield "method", ["condition number", "Richardson steps", "Krylov steps"], []
    for name, basis, published in [("RAS", "none", ["1.3579e+05", "-", "6"]), ("ARAS", "full", ["250.50", "2", "2"]),
                                   ("ARAS2", "full -pc_aras_form aras2", ["1.0000", "1", "1"])]:
        options = f"-ksp_rtol 1e-9 -pc_aras_subdomains 4 -pc_aras_basis {basis}"
        yield name, schwarz_figures(models.poisson_1d(), options, [500, 499, 499, 500]), published


def poisson_2d() -> Iterator[Row]:
    """Dufaud 2011, Table 3.2: Poisson in 2D on 2 subdomains, with u = y"""
    yield "method", ["condition number", "Richardson steps", "Krylov steps"], []
    for form, modes, published in [("ras", 0, ["30.0083", "96", "18"]), ("aras", 15, ["5.2358", "14", "7"]),
                                   ("aras2", 15, ["1.1451", "7", "5"]), ("aras", 30, ["5.2358", "2", "2"]),
                                   ("aras2", 30, ["1.0000", "1", "1"])]:
        basis = f"fourier -pc_aras_grid 30x30 -pc_aras_basis_size {modes} -pc_aras_form {form}" if modes else "none"
        options = f"-ksp_rtol 1e-10 -pc_aras_subdomains 2 -pc_aras_basis {basis}"
        yield form.upper() + (f"({modes})" if modes else ""), schwarz_figures(models.poisson_2d(), options), published


def elasticity_sequence() -> Iterator[Row]:
    """Jolivet and Tournier 2016, the small run of PETSc's ex56: a moving inclusion in 9^3 elements, to 1e-6

    The preconditioner is ILU(0) on 8 blocks of rows. The paper's blocks and loads differ, so compare the ratios."""
    balls = [((0.5, 0.5, 0.5), 0.5, 30.0), ((0.4, 0.5, 0.45), 0.45, 0.1), ((0.4, 0.4, 0.4), 0.4, 20.0),
             ((0.4, 0.4, 0.35), 0.35, 10.0)]
    systems = [models.inclusion(9, *ball) for ball in balls]
    blocks = "-pc_type bjacobi -pc_bjacobi_blocks 8 -sub_pc_type ilu"
    yield "method", ["system 1", "2", "3", "4", "steps in all"], []
    methods = [("GMRES(30)", "gmres", ["128", "77", "98", "106", "409"]),
               ("GCRO-DR(30,10)", "gcrodr -ksp_gcrodr_recycle 10", ["70", "60", "79", "38", "247"])]
    for name, method, published in methods:
        solver = create_solver(f"{blocks} -ksp_rtol 1e-6 -ksp_pc_side right -ksp_gmres_restart 30 -ksp_type {method}")
        steps = [solve(solver, system) for system in systems]
        yield name, [str(count) for count in [*steps, sum(steps)]], published


TABLES: dict[str, Callable[[], Iterator[Row]]] = {
    "poisson-1d": poisson_1d,
    "poisson-2d": poisson_2d,
    "elasticity-sequence": elasticity_sequence,
}


def show(table: Callable[[], Iterator[Row]]) -> None:
    print("\n" + "\n".join(line.strip() for line in str(table.__doc__).splitlines() if line))
    lines = [[label, *([f"{a} ({b})" for a, b in zip(ours, published)] or ours)] for label, ours, published in table()]
    widths = [max(map(len, column)) for column in zip(*lines)]
    for label, *cells in lines:
        print(label.ljust(widths[0]), *(cell.rjust(width) for cell, width in zip(cells, widths[1:])), sep="  ")


def main(library: str, word: str = "") -> None:
    chosen = [table for name, table in TABLES.items() if word in name]
    if chosen:
        start_petsc(library)
    for table in chosen:
        show(table)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
