"""aras solve with no options, beside PETSc's solvers, on the public matrices."""
import statistics
from typing import Iterator

from measure import DATA, Target, compare, data

MATRICES = ["cfd/GT01R.mtx.gz", "cfd/af23560.mtx.gz", "cfd/e40r0100.mtx.gz", "cfd/ex40.mtx.gz", "cfd/poisson3Da.mtx.gz",
            "cfd/raefsky2.mtx.gz", "reservoir/compflow6k.mtx.gz", "reservoir/spe9_ocp.mtx", "structural/bcsstk18.mtx"]
# With its default work space MUMPS runs out on e40r0100.
SOLVERS = {"aras": "", "MUMPS": "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 100"}


def bench_defaults() -> Iterator[Target]:
    """Set-up plus solve with no options, over that of a direct solve."""
    ratios = []
    for name in MATRICES:
        rhs = DATA / f"{name.split('.')[0]}_b.mtx"
        print(f"  {name}")
        timings = compare(f"solve {data(name)}" + (f" -rhs {rhs}" if rhs.exists() else ""), SOLVERS, repeats=3)
        ratios.append(timings["aras"].seconds / timings["MUMPS"].seconds)
        yield Target(f"{name}: defaults / MUMPS", ratios[-1])
    yield Target("public matrices: defaults / MUMPS, geometric mean", statistics.geometric_mean(ratios))
