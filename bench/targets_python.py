"""aras.solve beside the same solver called from C, and beside SciPy's spsolve. PYTHON_SIDE=N sets the size."""
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, Iterator

import numpy
import scipy.sparse

from measure import BUILD, ENVIRONMENT, ROOT, Report, Target, alternate, program

SIDE = int(os.environ.get("PYTHON_SIDE", "32"))
DEFAULTS = "-ksp_type fgmres -ksp_gmres_restart 200 -ksp_rtol 1e-8 -pc_type aras"

# Each run is a process of its own. As in C, starting PETSc and reading the file are not timed.
RUN = """
import json, sys, time, numpy, scipy.sparse.linalg, aras
path, method, subdomains = sys.argv[1:]
A, b = scipy.sparse.load_npz(path), numpy.load(path)["b"]
aras.solve(scipy.sparse.identity(1), [1.0])
start = time.perf_counter()
x = aras.solve(A, b, pc_aras_subdomains=subdomains) if method == "aras" else scipy.sparse.linalg.spsolve(A, b)
seconds = time.perf_counter() - start
converged = bool(numpy.linalg.norm(b - A @ x) <= 1e-8 * numpy.linalg.norm(b))
print(json.dumps({"converged": converged, "seconds": {"setup": 0, "solve": seconds}}))
"""


def convection_diffusion(side: int, dimensions: int) -> Any:
    matrix = line = scipy.sparse.diags([-1.2, 2.0, -0.8], [-1, 0, 1], (side, side))
    for _ in range(dimensions - 1):
        matrix = scipy.sparse.kronsum(matrix, line, format="csr")
    return matrix


def python(*arguments: object, **environment: str) -> str:
    done = subprocess.run([sys.executable, *map(str, arguments)], env={**ENVIRONMENT, **environment},
                          capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stdout + done.stderr)
    return done.stdout


def run(path: Path, method: str, subdomains: int) -> Report:
    report: Report = json.loads(python("-c", RUN, path, method, subdomains, PYTHONPATH=str(path.parent)))
    return report


def bench_solve() -> Iterator[Target]:
    """Convection-diffusion on one process, from a CSR matrix to the solution."""
    with tempfile.TemporaryDirectory() as folder:
        python("-m", "pip", "install", "--no-build-isolation", "--no-index", "--no-deps", "--target", folder, ROOT,
               BUILD=os.path.relpath(BUILD, ROOT))
        for name, matrix in [("2D", convection_diffusion(12 * SIDE, 2)), ("3D", convection_diffusion(SIDE, 3))]:
            path = Path(folder, "system.npz")
            numpy.savez(path, format="csr", shape=matrix.shape, data=matrix.data, indices=matrix.indices,
                        indptr=matrix.indptr, b=numpy.random.default_rng(1).normal(size=matrix.shape[0]))
            runs = {"spsolve": partial(run, path, "spsolve", 1)}
            for count in (1, 16):
                runs[f"Python {count}"] = partial(run, path, "aras", count)
                options = f"-file {path} {DEFAULTS} -pc_aras_subdomains {count}"
                runs[f"C {count}"] = partial(program, "linked", options, 1)
            seconds = {key: timing.seconds for key, timing in alternate(runs, repeats=5, longest=5).items()}
            print("   ", ", ".join(f"{key}: {value:.3f} s" for key, value in seconds.items()))
            label = f"{name}, {matrix.shape[0]} rows"
            for count in (1, 16):
                yield Target(f"{label}, {count} subdomain(s): Python / C",
                             seconds[f"Python {count}"] / seconds[f"C {count}"], at_most=1.1)
            yield Target(f"{label}: aras.solve / spsolve", seconds["Python 1"] / seconds["spsolve"])
