"""From the caller's matrices and vectors to arrays that PETSc can use as they are."""
from typing import Any

import numpy
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from ._petsc import INDEX, SCALAR

Array = NDArray[Any]
# SciPy's sparse classes carry no types.
Matrix = Any


def checked_numbers(values: Array, what: str) -> Array:
    if values.dtype.kind not in "biufc":
        raise TypeError(f"{what} must hold numbers, not {values.dtype}")
    if not numpy.isfinite(values).all():
        raise ValueError(f"{what} holds a value that is not finite (NaN or infinity)")
    return values


def _check_structure(matrix: Matrix) -> None:
    """SciPy's own conversions trust the indices, and so does PETSc."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(f"the matrix must be square and not empty, but its shape is {matrix.shape}")
    if max(2 * matrix.shape[0], matrix.nnz) > numpy.iinfo(INDEX).max:
        raise ValueError("the matrix is too large for 32-bit indices; install aras on a PETSc with 64-bit indices")
    if matrix.format in ("csr", "csc", "bsr"):
        limit = matrix.shape[1] // (matrix.blocksize[1] if matrix.format == "bsr" else 1)
        starts, indices = matrix.indptr, matrix.indices[:matrix.indptr[-1]]
        if (starts[1:] < starts[:-1]).any() or (indices.size and not 0 <= indices.min() <= indices.max() < limit):
            raise ValueError("the matrix has an index out of range, or an indptr that falls")


class Rows:
    """A matrix as sorted compressed rows. It may share the caller's arrays until `prepare` is called.

    On a real PETSc, each entry a + ib of a complex matrix becomes the block [[a, -b], [b, a]].
    """

    def __init__(self, matrix: Matrix) -> None:
        given = matrix if scipy.sparse.issparse(matrix) else scipy.sparse.csr_matrix(
            checked_numbers(numpy.asarray(matrix), "the matrix"))
        _check_structure(given)
        self.size: int = given.shape[0]
        self.is_complex: bool = given.dtype.kind == "c"
        self.is_split = self.is_complex and SCALAR.kind != "c"
        square_blocks = given.format == "bsr" and given.blocksize[0] == given.blocksize[1]
        self.block_size: int = given.blocksize[0] if square_blocks else 1
        rows = given.tocsr()
        if not rows.has_canonical_format:
            rows = rows.copy() if rows is given else rows
            rows.sum_duplicates()
        self.nonzeros: int = rows.nnz
        values = checked_numbers(rows.data[:rows.nnz], "the matrix")
        if self.is_split:
            blocks = numpy.stack([values.real, -values.imag, values.imag, values.real], axis=1).reshape(-1, 2, 2)
            rows = scipy.sparse.bsr_matrix((blocks, rows.indices[:rows.nnz], rows.indptr), (2 * self.size,) * 2).tocsr()
        self._shared = rows is given
        self.starts: Array = rows.indptr
        self.columns: Array = rows.indices[:rows.nnz]
        self.values: Array = rows.data[:rows.nnz]

    def prepare(self, may_share: bool) -> None:
        """Gives the arrays PETSc's types. Those that are still the caller's are copied, unless they may be shared.

        Even then an array that cannot be written is copied, since PETSc's assembly writes back what it has read.
        """
        copy = self._shared and not may_share

        def prepared(array: Array, kind: numpy.dtype[Any]) -> Array:
            return array.astype(kind, order="C", copy=copy or not (array.flags.writeable and array.flags.aligned))

        self.starts, self.columns = prepared(self.starts, INDEX), prepared(self.columns, INDEX)
        self.values = prepared(self.values, SCALAR)

    def has_pattern_of(self, other: "Rows") -> bool:
        return numpy.array_equal(self.starts, other.starts) and numpy.array_equal(self.columns, other.columns)

    def why_singular(self) -> str:
        """Names a row or a column of zeros, if there is one."""
        size = len(self.starts) - 1
        pattern = scipy.sparse.csr_matrix((self.values != 0, self.columns, self.starts), (size, size))
        for axis, line in ((1, "row"), (0, "column")):
            empty = numpy.flatnonzero(pattern.sum(axis=axis) == 0)
            if empty.size:
                return f"the matrix is singular, since {line} {empty[0] // (size // self.size)} is all zero"
        return ""


def right_hand_sides(rhs: ArrayLike | Matrix, size: int) -> Array:
    """One or two dimensions, with `size` rows."""
    sparse: Matrix = rhs
    dense = numpy.asarray(sparse.toarray() if scipy.sparse.issparse(rhs) else rhs)
    if dense.ndim not in (1, 2) or dense.shape[0] != size:
        raise ValueError(f"the right-hand side has the shape {dense.shape}, but the matrix has {size} rows")
    return checked_numbers(dense, "the right-hand side")
