"""Sparse linear systems by Schwarz domain decomposition with Aitken acceleration.

    x = aras.solve(A, b)                               one call
    solver = aras.Solver(A, pc_aras_subdomains=16)     keeps the set-up and what it learns
    aras.register()                                    makes the types of aras known to petsc4py
"""
from ._petsc import VERSION as __version__
from ._petsc import ArasError, register
from ._solver import ConvergenceError, Solver, solve

__all__ = ["ArasError", "ConvergenceError", "Solver", "__version__", "register", "solve"]
