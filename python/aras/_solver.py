"""A solver that keeps its set-up, and the one call that makes and drops one."""
import ctypes
import itertools
import re
import time
import warnings
import weakref
from typing import Any, Callable

import numpy
import scipy.sparse.linalg
from numpy.typing import ArrayLike

from . import _petsc
from ._arrays import Array, Matrix, Rows, right_hand_sides
from ._petsc import SCALAR, ArasError, Index, Outcome

Option = str | int | float | bool | None

_NUMBERS = itertools.count()
_ALIASES = {"rtol": "ksp_rtol", "atol": "ksp_atol", "maxiter": "ksp_max_it"}
# Inner solvers and viewers may read their options only during a solve.
_READ_LATE = re.compile(r"_ksp_|_pc_|mat_|view")
# Some other options, such as pc_factor_in_place and ksp_diagonal_scale, overwrite the matrix.
_LEAVES_MATRIX = re.compile(r"ksp_(type|rtol|atol|max_it|gmres_restart)|pc_aras_\w+")
_CAUSES = {"DIVERGED_ITS": "it reached ksp_max_it", "DIVERGED_DTOL": "the residual grew",
           "DIVERGED_NANORINF": "NaN or infinity arose", "DIVERGED_PC_FAILED": "the preconditioner failed",
           "DIVERGED_BREAKDOWN": "the Krylov method broke down, as it does on a singular matrix"}


class ConvergenceError(ArasError):
    """A solve missed its tolerance. `x` holds the last iterates for all right-hand sides, and `report` tells how."""

    def __init__(self, message: str, x: Array | None = None, report: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.x, self.report = x, report


def _spelt(value: Option) -> str:
    """As PETSc reads it. A flag that is set has no value."""
    if isinstance(value, (bool, numpy.bool_)):
        return "" if value else "false"
    return "" if value is None else str(value)


class Solver:
    """A solver for one square matrix, set up at once. It keeps its factors, and the coarse space that its solves learn.

    `matrix` is any SciPy sparse matrix or array, or a dense array; it is copied once. `block_size` is the number of
    unknowns at a node, which a BSR matrix brings along. The other keywords are PETSc's options without their dash, on
    top of ksp_type="fgmres", pc_type="aras" and ksp_rtol=1e-8; rtol, atol and maxiter are short for PETSc's names.
    """

    def __init__(self, matrix: Matrix, *, block_size: int | None = None, **options: Option) -> None:
        rows = Rows(matrix)
        self._block_size = int(rows.block_size if block_size is None else block_size)
        if self._block_size < 1 or rows.size % self._block_size:
            raise ValueError(f"the block size {block_size} does not divide the {rows.size} rows")
        self.shape = (rows.size, rows.size)
        self._options = {_ALIASES.get(name, name.lstrip("-")): _spelt(value) for name, value in options.items()}
        self._unread = set(self._options)
        self._prefix = f"aras{next(_NUMBERS)}_"
        self._solves: list[dict[str, Any]] = []
        self._setup_seconds = 0.0
        self._handle = ctypes.c_void_p()
        _petsc.start()
        _petsc.call("Create", self._prefix.encode(), ctypes.byref(self._handle))
        self._destroy = weakref.finalize(self, _petsc.call, "Destroy", self._handle)
        self._set_matrix(rows)
        unknown = sorted(name for name in self._unread if not _READ_LATE.search(name))
        if unknown:
            raise ArasError(f"this solver has no option {', '.join(unknown)}; options have PETSc's names, such as "
                            "ksp_rtol and pc_aras_subdomains")

    def _call(self, name: str, *arguments: object) -> float:
        """Calls the library on this solver with its options, and returns the seconds taken."""
        self._check_open()
        start = time.perf_counter()
        try:
            with _petsc.options_in_force(self._prefix, self._options, self._unread):
                _petsc.call(name, self._handle, *arguments)
        except ArasError as error:
            raise ArasError(str(error).replace(f"-{self._prefix}", "-")) from None
        return time.perf_counter() - start

    def _check_open(self) -> None:
        if not self._destroy.alive:
            raise ArasError("the solver is closed")

    def _shares_matrix(self) -> bool:
        """The caller may change the matrix while the solver lives."""
        return False

    def _set_matrix(self, rows: Rows) -> None:
        rows.prepare(may_share=self._shares_matrix())
        # The old arrays must last until PETSc has let go of their matrix.
        self._retired, self._rows = getattr(self, "_rows", None), rows
        order, block_size = len(rows.starts) - 1, self._block_size * (2 if rows.is_split else 1)
        try:
            self._setup_seconds += self._call("SetMatrix", Index(order), Index(block_size), rows.starts, rows.columns,
                                              rows.values)
        except ArasError:
            self.close()
            raise
        self._retired = None

    def update(self, matrix: Matrix) -> None:
        """Takes a new matrix of the same shape. With the same pattern, the ordering and the learned space are kept."""
        self._check_open()
        rows = Rows(matrix)
        if rows.size != self._rows.size or rows.is_complex != self._rows.is_complex:
            raise ValueError(f"the new matrix must be {self.dtype} and of the shape {self.shape}, as the old one is")
        if rows.has_pattern_of(self._rows):
            self._rows.values[:] = rows.values
            self._setup_seconds += self._call("NoteNewValues")
        else:
            self._set_matrix(rows)

    @property
    def dtype(self) -> numpy.dtype[Any]:
        """Of the solutions for a real right-hand side."""
        return numpy.result_type(SCALAR, numpy.complex64) if self._rows.is_complex else numpy.finfo(SCALAR).dtype

    def _by_columns(self, rhs: Array, transpose: bool, apply: Callable[[Array, Array], object]) -> Array:
        """Applies a linear map of PETSc's vectors to each column, whether the column is real or complex."""
        if rhs.dtype.kind == "c" and SCALAR.kind != "c" and not self._rows.is_split:
            real, imaginary = (self._by_columns(part, transpose, apply) for part in (rhs.real, rhs.imag))
            both: Array = real + 1j * imaginary
            return both
        # The transpose of the real form of a complex matrix is the real form of its adjoint.
        conjugate = transpose and self._rows.is_split
        kind = self.dtype if self._rows.is_split else SCALAR
        columns = numpy.asfortranarray(rhs.conj() if conjugate else rhs, kind)
        result: Array = numpy.zeros(rhs.shape, kind, order="F")
        for column, image in zip(numpy.atleast_2d(columns.T), numpy.atleast_2d(result.T)):
            apply(column, image)
        if not self._rows.is_complex and rhs.dtype.kind != "c":
            return result.real
        return result.conj() if conjugate else result

    def solve(self, b: ArrayLike | Matrix, *, transpose: bool = False) -> Array:
        """Solves A x = b, or with `transpose` A^T x = b, for a vector or for each column of b.

        Raises ConvergenceError unless every column has |b - A x| <= ksp_rtol |b|, computed afresh from x.
        """
        first, failures = len(self._solves), []

        def solve_one(rhs: Array, solution: Array) -> None:
            outcome = Outcome()
            seconds = self._call("Solve", int(transpose), rhs, solution, ctypes.byref(outcome))
            converged = outcome.residual <= outcome.tolerance
            self._solves.append({"converged": converged, "reason": outcome.reason.decode(), "seconds": seconds,
                                 "iterations": outcome.iterations, "residual": outcome.residual})
            if not converged:
                failures.append(outcome)

        x = self._by_columns(right_hand_sides(b, self._rows.size), transpose, solve_one)
        if failures:
            raise ConvergenceError(self._explain(failures, len(self._solves) - first), x, self.report)
        if self._unread and self._solves[first:]:
            warnings.warn(f"aras has not read the option {', '.join(sorted(self._unread))}", stacklevel=2)
            self._unread.clear()
        return x

    def solve_transpose(self, b: ArrayLike | Matrix) -> Array:
        """Solves A^T x = b with the same factors and the same learned space."""
        return self.solve(b, transpose=True)

    def _explain(self, failures: list[Outcome], count: int) -> str:
        outcome = failures[0]
        reason, repaired = outcome.reason.decode(), _petsc.describe(self._handle, True).get("repaired_pivots")
        cause = _CAUSES.get(reason, "rounding errors allow no better; the matrix may be nearly singular"
                            if reason.startswith("CONVERGED") else "the Krylov method failed")
        if repaired:
            cause = f"the matrix looks singular, since its factors have {repaired} null pivot(s)"
        detail = f"{reason}, {outcome.failure.decode()}" if outcome.failure else reason
        which = f"{len(failures)} of {count} solves" if count > 1 else "the solve"
        return (f"{which} did not converge: {self._rows.why_singular() or cause} ({detail}); the relative residual is "
                f"{outcome.residual:.1e} after {outcome.iterations} iterations, and {outcome.tolerance:.1e} was asked")

    @property
    def report(self) -> dict[str, Any]:
        """All solves so far, under the keys of the program's report. Counts are totals; `residual` is the largest."""
        self._check_open()
        with _petsc.options_in_force(self._prefix, self._options, self._unread):
            pc, ksp = _petsc.describe(self._handle, True), _petsc.describe(self._handle, False)
        solves = [dict(solve) for solve in self._solves]
        telling = next((solve for solve in solves if not solve["converged"]), solves[-1] if solves else {})
        return {"converged": telling.get("converged", False), "reason": telling.get("reason"),
                "residual": float(numpy.max([solve["residual"] for solve in solves], initial=0)),
                "rows": self._rows.size, "nonzeros": self._rows.nonzeros, "ranks": 1,
                "subdomains": pc.get("subdomains", 0), "coarse_size": pc.get("coarse_size", 0),
                "schwarz_applications": max(pc.pop("applications"), pc.get("schwarz_applications", 0)),
                "iterations": sum(solve["iterations"] for solve in solves), "solves": solves,
                "seconds": {"setup": self._setup_seconds, "solve": sum(solve["seconds"] for solve in solves)},
                "options": dict(self._options), "pc": pc, "ksp": ksp}

    def _operator(self, apply: Callable[[Array, bool], Array]) -> scipy.sparse.linalg.LinearOperator:
        return scipy.sparse.linalg.LinearOperator(self.shape, dtype=self.dtype, matvec=lambda b: apply(b, False),
                                                  rmatvec=lambda b: apply(b.conj(), True).conj())

    def inverse(self) -> scipy.sparse.linalg.LinearOperator:
        """A^-1 as an operator, such as `OPinv` of SciPy's eigs. Each product is a solve."""
        return self._operator(lambda b, transpose: self.solve(b, transpose=transpose))

    def preconditioner(self) -> scipy.sparse.linalg.LinearOperator:
        """The preconditioner as `M` of SciPy's gmres or bicgstab. It uses what earlier solves have learned, and does
        not change while it is applied."""
        def apply(b: Array, transpose: bool) -> Array:
            return self._by_columns(numpy.asarray(b), transpose,
                                    lambda rhs, image: self._call("Precondition", int(transpose), rhs, image))

        return self._operator(apply)

    def close(self) -> None:
        """Frees the solver now rather than with the object."""
        self._destroy()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _SolverOfOneCall(Solver):
    """It ends before the caller can change the matrix, and so needs no copy."""

    def _shares_matrix(self) -> bool:
        return all(_LEAVES_MATRIX.fullmatch(name) for name in self._options)


def solve(matrix: Matrix, b: ArrayLike | Matrix, *, transpose: bool = False, block_size: int | None = None,
          **options: Option) -> Array:
    """Solves A x = b for a vector or for each column of b. The keywords are those of Solver and Solver.solve."""
    with _SolverOfOneCall(matrix, block_size=block_size, **options) as solver:
        return solver.solve(b, transpose=transpose)
