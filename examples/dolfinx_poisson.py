"""aras inside FEniCSx: Poisson's equation with quadratic elements, which hold its solution 1 + x^2 + 2 y^2 exactly.

    mpiexec -n 2 python3 dolfinx_poisson.py
"""
import dolfinx.fem.petsc
import numpy
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

import aras

aras.register()

domain = mesh.create_unit_square(MPI.COMM_WORLD, 24, 24)
space = fem.FunctionSpace(domain, ("Lagrange", 2))
exact = fem.Function(space)
exact.interpolate(lambda x: 1 + x[0] ** 2 + 2 * x[1] ** 2)
edge = fem.locate_dofs_geometrical(space, lambda x: numpy.isclose(x[0] * (1 - x[0]) * x[1] * (1 - x[1]), 0))

u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
problem = dolfinx.fem.petsc.LinearProblem(
    ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx, -6 * v * ufl.dx, bcs=[fem.dirichletbc(exact, edge)],
    petsc_options={"ksp_type": "fgmres", "ksp_rtol": 1e-11, "pc_type": "aras", "pc_aras_subdomains": 8})
solution = problem.solve()

error = domain.comm.allreduce(abs(solution.x.array - exact.x.array).max(), MPI.MAX)
if domain.comm.rank == 0:
    print(f"{problem.solver.getPC().getType()}: iterations {problem.solver.getIterationNumber()}, error {error:.1e}")
