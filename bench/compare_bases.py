"""Prints the table of docs/bases.md: the Schwarz applications of each basis on the same problems."""
import math
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

import measure

BASES = ["none", "adaptive", "svd -pc_aras_basis_size 24", "svd_inverse -pc_aras_basis_size 24", "random",
         "eigen -pc_aras_basis_size 8", "fourier", "full"]
COMMON = "-pc_aras_subdomains 8 -pc_aras_partitioner slabs -ksp_type fgmres -escalate 0"


def laplacian(sizes: list[int]) -> scipy.sparse.spmatrix:
    """Second differences between Dirichlet values; the first axis runs fastest."""
    matrix = scipy.sparse.csr_matrix((1, 1))
    for size in sizes:
        matrix = scipy.sparse.kronsum(matrix, scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (size, size)), "csr")
    return matrix


def darcy(width: int, length: int) -> scipy.sparse.spmatrix:
    """Cells with independent log-normal permeabilities of sigma 2, closed at the sides and held at the ends."""
    permeability = np.exp(2 * np.random.default_rng(1).standard_normal(width * length))
    faces = scipy.sparse.triu(laplacian([width, length]), 1).tocoo()
    faces.data = 2 / (1 / permeability[faces.row] + 1 / permeability[faces.col])
    coupling = faces + faces.T
    ends = 2 * permeability
    ends[width:-width] = 0
    return scipy.sparse.diags(coupling @ np.ones(width * length) + ends) - coupling


def write(stem: Path, matrix: scipy.sparse.spmatrix, grid: str) -> str:
    """Writes a system whose right-hand sides are 1 and a random vector, and returns the arguments that solve it."""
    rows = matrix.shape[0]
    scipy.io.mmwrite(f"{stem}.mtx", matrix)
    scipy.io.mmwrite(f"{stem}_b.mtx", np.c_[np.ones(rows), np.random.default_rng(2).standard_normal(rows)])
    return f"solve {stem}.mtx -rhs {stem}_b.mtx -pc_aras_grid {grid} {COMMON}"


def count(system: str, basis: str) -> str:
    """The applications for the first right-hand side, and then for the second."""
    try:
        report = measure.aras(f"{system} -pc_aras_basis {basis}", ranks=1)
    except RuntimeError:
        return "refused"
    counts = " + ".join(str(solve["schwarz_applications"]) for solve in report["solves"])
    return counts if report["converged"] else "failed"


def main() -> None:
    shift = 0.98 * 4 * (1 - math.cos(math.pi / 163)) * scipy.sparse.identity(162 * 162)
    problems = {"Poisson": (laplacian([20, 20, 64]), "20x20x64"), "Helmholtz": (laplacian([162, 162]) - shift, "162x162"),
                "Darcy": (darcy(64, 128), "64x128")}
    with tempfile.TemporaryDirectory() as folder:
        systems = [write(Path(folder, name), *problem) for name, problem in problems.items()]
        print(f"| Basis | {' | '.join(problems)} |\n|{'---|' * (len(problems) + 1)}")
        for basis in BASES:
            name = basis.replace(" -pc_aras_basis_size ", "`, q = ") if " " in basis else basis + "`"
            print(f"| `{name} | {' | '.join(count(system, basis) for system in systems)} |", flush=True)


if __name__ == "__main__":
    main()
