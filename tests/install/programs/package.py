"""The installed Python package, against SciPy's direct solver. test_install.py runs this where no source is."""
import contextlib
import os
import subprocess
import sys
import tracemalloc
import unittest

import numpy
import scipy.sparse as sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import bicgstab, eigs, gmres, spsolve

import aras

LINE = sparse.diags([-1.2, 2.0, -0.8], [-1, 0, 1], (20, 20))
A = sparse.kronsum(LINE, LINE, format="csr")
B = numpy.random.default_rng(1).normal(size=(400, 3))
X = spsolve(A, B)


def residual(matrix, x, b):
    return numpy.max(numpy.linalg.norm(b - matrix @ x, axis=0) / numpy.linalg.norm(b, axis=0))


class Solve(unittest.TestCase):
    def test_every_form_of_matrix(self):
        coo, unsorted = A.tocoo(), A[:, ::-1].tocsr()
        unsorted.indices, unsorted.has_sorted_indices = 399 - unsorted.indices, False
        twice = sparse.coo_matrix((numpy.tile(coo.data / 2, 2), (numpy.tile(coo.row, 2), numpy.tile(coo.col, 2))))
        wide, before = A.copy(), unsorted.indices.copy()
        wide.indices, wide.indptr = A.indices.astype("i8"), A.indptr.astype("i8")
        forms = [A.asformat(form) for form in ("csr", "csc", "coo", "dia", "lil", "dok")]
        forms += [A.tobsr((2, 2)), A.tobsr((2, 4)), sparse.csr_array(A), A.toarray()]
        for matrix in [*forms, twice, unsorted, wide]:
            assert_allclose(aras.solve(matrix, B[:, 0]), X[:, 0], atol=1e-6)
        numpy.testing.assert_array_equal(unsorted.indices, before)
        for matrix in (A.astype("f4"), (10 * A).astype(int), sparse.csr_matrix([[0, 2], [3, 0]]), sparse.identity(1)):
            b = B[:matrix.shape[0]]
            self.assertLess(residual(matrix, aras.solve(matrix, b), b), 1e-8)

    def test_every_form_of_right_hand_side(self):
        with aras.Solver(A, pc_aras_subdomains=4) as solver:
            for b, x in [(B, X), (B[:, :1], X[:, :1]), (B[:, ::-2], X[:, ::-2]), (list(B[:, 1]), X[:, 1]),
                         (0 * B, 0 * X), (sparse.csc_matrix(B), X), (B[:, :0], X[:, :0]),
                         (B + 2j * B[:, ::-1], X + 2j * X[:, ::-1])]:
                found = solver.solve(b)
                self.assertEqual((found.shape, found.dtype), (x.shape, x.dtype))
                assert_allclose(found, x, atol=1e-5)

    def test_a_complex_matrix(self):
        matrix, b = A + sparse.diags(1j * B[:, 0]), B + 1j * B[:, ::-1]
        solver = aras.Solver(matrix, pc_aras_subdomains=3)
        self.assertLess(residual(matrix, solver.solve(b), b), 1e-8)
        self.assertLess(residual(matrix.T, solver.solve_transpose(b), b), 1e-8)
        self.assertLess(residual(matrix.T.conj(), solver.inverse().rmatvec(B[:, 0]), B[:, 0]), 1e-8)

    def test_the_true_residual_decides(self):
        """With the preconditioner on the left, GMRES itself stops far too early on these rows."""
        matrix = sparse.diags(10.0 ** (6 * (numpy.arange(400) % 2))) @ A
        x = aras.solve(matrix, B[:, 0], ksp_type="gmres", pc_type="ilu", rtol=1e-7)
        self.assertLess(residual(matrix, x, B[:, 0]), 1e-7)

    def test_errors_name_their_cause(self):
        hollow, stray, b = A.tolil(), A.copy(), B[:, 0]
        hollow[7] = 0
        stray.indices[5] = 400
        floating = A - sparse.diags(A @ numpy.ones(400))
        for kind, words, matrix, rhs, options in [
                (ValueError, "square", A[:5], b, {}), (ValueError, "400 rows", A, b[1:], {}),
                (ValueError, "matrix .* not finite", A * numpy.inf, b, {}), (ValueError, "out of range", stray, b, {}),
                (ValueError, "side .* not finite", A, b * numpy.nan, {}), (TypeError, "numbers", "A", b, {}),
                (ValueError, "block size 7", A, b, {"block_size": 7}),
                (aras.ArasError, "nonsense", A, b, {"pc_type": "nonsense"}),
                (aras.ArasError, "-pc_aras_overlap must", A, b, {"pc_aras_overlap": -3}),
                (aras.ArasError, "no option pc_aras_subdomians", A, b, {"pc_aras_subdomians": 2}),
                (aras.ConvergenceError, "row 7 is all zero", hollow, b, {"maxiter": 20}),
                (aras.ConvergenceError, "singular", floating, b, {"maxiter": 20}),
                (aras.ConvergenceError, "3 of 3 .* ksp_max_it", A, B, {"pc_type": "none", "ksp_max_it": 2})]:
            with self.subTest(words), self.assertRaisesRegex(kind, words) as caught:
                aras.solve(matrix, rhs, **options)
        self.assertEqual((caught.exception.x.shape, caught.exception.report["converged"]), (B.shape, False))
        with self.assertWarnsRegex(UserWarning, "sub_pc_typo"):
            assert_allclose(aras.solve(A, B, sub_pc_typo=1), X, atol=1e-6)

    def test_one_call_needs_no_copy_and_leaves_the_matrix(self):
        matrix = sparse.diags([-1.0] * 20 + [50.0] + [-1.2] * 20, range(-20, 21), (2000, 2000), format="csr")
        before, b = matrix.copy(), numpy.ones(2000)
        tracemalloc.start()
        aras.solve(matrix, b, rtol=1e-9)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        self.assertLess(peak, 0.3 * matrix.data.nbytes)
        assert_allclose(before @ aras.solve(matrix, b, pc_aras_subdomains=4), b, atol=1e-6)
        with contextlib.suppress(aras.ConvergenceError):  # the residual is then that of another matrix
            aras.solve(matrix, b, ksp_diagonal_scale=True, pc_type="ilu")
        for part in ("data", "indices", "indptr"):
            numpy.testing.assert_array_equal(getattr(matrix, part), getattr(before, part))

    def test_the_matrix_is_copied_once(self):
        band = sparse.diags([-1.0] * 20 + [50.0] + [-1.0] * 20, range(-20, 21), (2000, 2000))
        again = band.tocsr()
        for matrix in (band.tocsr(), band.tocsc()):
            tracemalloc.start()
            solver = aras.Solver(matrix, pc_type="jacobi")
            solver.update(again)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            self.assertLess(peak, 1.5 * 12 * matrix.nnz)
            matrix.data[:] = 0
            self.assertLess(residual(band, solver.solve(numpy.ones(2000)), numpy.ones(2000)), 1e-8)


class Kept(unittest.TestCase):
    def test_a_solver_learns_transposes_and_takes_new_values(self):
        solver = aras.Solver(A, pc_aras_subdomains=16, ksp_rtol=1e-10)
        assert_allclose(solver.solve(B), X, atol=1e-7)
        self.assertLess(residual(A.T, solver.solve(B[:, 0], transpose=True), B[:, 0]), 1e-10)
        shifted = A + 0.01 * sparse.identity(400)
        solver.update(shifted)
        self.assertLess(residual(shifted, solver.solve(B[:, 1]), B[:, 1]), 1e-10)
        report = solver.report
        first, _, third, _, updated = (solve["iterations"] for solve in report["solves"])
        self.assertLess(max(third, updated), first)
        self.assertEqual((report["converged"], report["rows"], report["subdomains"]), (True, 400, 16))
        self.assertGreaterEqual(report["schwarz_applications"], report["iterations"])
        self.assertGreater(report["coarse_size"], 0)
        with self.assertRaisesRegex(ValueError, "shape"):
            solver.update(LINE)
        solver.update(A @ A)
        self.assertLess(residual(A @ A, solver.solve(B), B), 1e-10)
        solver.close()
        with self.assertRaisesRegex(aras.ArasError, "closed"):
            solver.solve(B)

    def test_new_values_are_factored(self):
        solver = aras.Solver(A)
        solver.update(A.T)
        assert_allclose(solver.solve(B[:, 0]), spsolve(A.T, B[:, 0]), atol=1e-6)
        self.assertLessEqual(solver.report["iterations"], 2)

    def test_scipys_own_methods(self):
        solver = aras.Solver(A, pc_aras_subdomains=4, rtol=1e-12)
        solver.solve(B[:, 1])
        for method in (gmres, bicgstab):
            x, status = method(A, B[:, 0], M=solver.preconditioner(), atol=0, maxiter=25)
            self.assertEqual(status, 0)
            self.assertLess(residual(A, x, B[:, 0]), 1e-4)
        lowest = eigs(A, 1, sigma=0, OPinv=solver.inverse(), tol=1e-8)[0][0]
        self.assertAlmostEqual(lowest, 4 - 4 * numpy.sqrt(0.96) * numpy.cos(numpy.pi / 21), places=6)

    def test_many_solvers_keep_their_own_options(self):
        solvers = [aras.Solver(LINE, pc_type="jacobi", ksp_max_it=20 + k, ksp_rtol=1e-9) for k in range(200)]
        self.assertLess(residual(LINE, solvers[0].solve(B[:20]), B[:20]), 1e-9)

    def test_mpiexec_still_starts_from_this_process(self):
        aras.solve(LINE, B[:20])
        subprocess.run(["mpiexec", "-n", "1", "true"], check=True, timeout=60)

    @unittest.skipIf("PETSC_DIR" in os.environ, "petsc4py is Debian's")
    def test_petsc4py_may_come_later(self):
        aras.solve(LINE, B[:20])
        aras.register()
        solver = sys.modules["petsc4py.PETSc"].KSP().create()
        solver.setType("gcrodr")
        solver.getPC().setType("vbarms")
        self.assertEqual((solver.getType(), solver.getPC().getType()), ("gcrodr", "vbarms"))


if __name__ == "__main__":
    unittest.main()
