"""Small systems in files, and their residuals computed without the program."""
import numpy as np
import scipy.io
import scipy.sparse as sp

from support import ArasTest


def grid(n, convection=0.0, neumann=False):
    """Convection-diffusion on n x n cells."""
    line = sp.diags([-1 - convection, 2 + convection, -1], [-1, 0, 1], (n, n)).tolil()
    if neumann:
        line[0, 0], line[-1, -1] = 1, 1 + convection
    return sp.kronsum(line, line).tocsr()


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def read(path):
    values = scipy.io.mmread(str(path))
    return sp.csr_matrix(values) if sp.issparse(values) else values


def residuals(matrix, b, x):
    b = (b.toarray() if sp.issparse(b) else b).reshape(x.shape)
    return np.linalg.norm(b - matrix @ x, axis=0) / np.linalg.norm(b, axis=0)


class SystemTest(ArasTest):
    def write(self, name, values):
        values = values if sp.issparse(values) else np.reshape(values, (len(values), -1))
        with open(self.folder / name, "wb") as file:
            scipy.io.mmwrite(file, values, symmetry="general", precision=17)
        return name

    def solve(self, matrix, b, *options, ranks=1, status=0):
        """Returns the report and the solutions."""
        report = self.report("solve", self.write("a.mtx", sp.csr_matrix(matrix)), "-rhs", self.write("b.mtx", b),
                             "-o", "x.mtx", *options, ranks=ranks, status=status)
        self.assertEqual(report["converged"], status == 0)
        return report, read(self.folder / "x.mtx")

    def converge(self, matrix, b, *options, ranks=1, tolerance=1e-8):
        """As solve(), and checks the residual and the report's word for it."""
        report, x = self.solve(matrix, b, *options, ranks=ranks)
        residual = residuals(matrix.T if "-transpose" in options else matrix, b, x).max()
        self.assertLessEqual(residual, 1.01 * tolerance)
        self.assertAlmostEqual(report["residual"], residual, delta=0.05 * tolerance)
        return report, x
