"""aras from Python: petsc4py solves a SciPy matrix. PETSc loads the library, so no binding is needed.

    mpiexec -n 2 python3 scipy_matrix.py -pc_aras_subdomains 16 -ksp_monitor

pkg-config finds the installed library, unless the command has -dll_append PATH/libaras.so.
"""
import importlib.util
import subprocess
import sys

import numpy
import scipy.sparse


def folder_of(package: str, variable: str) -> str:
    folder = subprocess.check_output(["pkg-config", f"--variable={variable}", package], text=True)
    return folder.strip().replace("\\", "")


def start_petsc() -> None:
    """Starts PETSc with the types of aras. It must come before the import of PETSc from petsc4py."""
    arguments = list(sys.argv)
    if "-dll_append" not in arguments:
        arguments += ["-dll_append", folder_of("aras", "libdir") + "/libaras.so"]
    if not importlib.util.find_spec("petsc4py"):  # Debian keeps it inside PETSc's folder
        sys.path.append(folder_of("PETSc", "prefix") + "/lib/python3/dist-packages")
    import petsc4py

    petsc4py.init(arguments)


def main() -> None:
    start_petsc()
    from petsc4py import PETSc

    line = scipy.sparse.diags([-1.2, 2.0, -0.8], [-1, 0, 1], shape=(64, 64))
    whole = scipy.sparse.kronsum(line, line, format="csr")
    exact = numpy.sin(numpy.arange(whole.shape[0]))

    # Each rank hands over its own rows.
    x = PETSc.Vec().createMPI(whole.shape[0])
    first, end = x.getOwnershipRange()
    rows = whole[first:end]
    matrix = PETSc.Mat().createAIJ((x.getSizes(), x.getSizes()), csr=(rows.indptr, rows.indices, rows.data))
    b = x.duplicate()
    b.setArray(rows @ exact)

    options = PETSc.Options()
    options["pc_aras_subdomains"] = options.getInt("pc_aras_subdomains", 8)
    solver = PETSc.KSP().create()
    solver.setOperators(matrix)
    solver.setType("fgmres")
    solver.getPC().setType("aras")
    solver.setTolerances(rtol=1e-10)
    solver.setFromOptions()
    solver.solve(b, x)

    x.array[:] -= exact[first:end]
    error = x.norm(PETSc.NormType.INFINITY)
    PETSc.Sys.Print(f"{solver.getPC().getType()}: iterations {solver.getIterationNumber()}, error {error:.1e}")
    sys.exit(0 if solver.getConvergedReason() > 0 else 1)


if __name__ == "__main__":
    main()
