"""Systems that break solvers end in the right answer or in an explanation."""
import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from systems import SystemTest, grid, noise, residuals


def floating(n):
    """A singular matrix whose null vectors are not constant, and its left one."""
    left, right = 1 + np.arange(n * n) % 3, 1 + np.arange(n * n) % 5
    return sp.diags(1 / left) @ grid(n, neumann=True) @ sp.diags(1 / right), left


class Degenerate(SystemTest):
    def test_three_rows_on_four_ranks(self):
        self.converge(np.array([[0, 2.0, 1], [1, 0, 0], [3, 1, 0]]), noise(3), ranks=4)

    def test_more_subdomains_than_rows(self):
        self.converge(grid(2), noise(4), "-pc_aras_subdomains", 9, ranks=2)

    def test_diagonal_and_disconnected(self):
        self.converge(sp.diags(1 + np.arange(50.0)), noise(50), "-pc_aras_subdomains", 4, ranks=2)
        self.converge(sp.block_diag([grid(6), grid(1), grid(9, 1.0)]), noise(118), "-pc_aras_subdomains", 5)

    def test_zero_right_hand_side(self):
        report, x = self.solve(grid(5), np.zeros(25), "-initial_guess", self.write("x0.mtx", noise(25)))
        self.assertEqual((report["iterations"], report["residual"], abs(x).max()), (0, 0, 0))

    def test_right_hand_sides_whose_squares_leave_the_range(self):
        matrix, b, sizes = grid(8), noise(64, 2), np.array([1e-200, 1e200])
        _, x = self.solve(matrix, b * sizes, "-pc_aras_subdomains", 4)
        self.assertLess(residuals(matrix, b, x / sizes).max(), 1e-8)

    def test_rows_scaled_over_twelve_orders(self):
        matrix = sp.diags(10 ** np.random.default_rng(0).uniform(-6, 6, 900)) @ grid(30, 1.0)
        exact = noise(900)
        _, x = self.converge(matrix, matrix @ exact, "-pc_aras_subdomains", 8, ranks=2)
        np.testing.assert_allclose(x[:, 0], exact, atol=1e-4)

    def test_tolerance_that_rounding_forbids(self):
        report, _ = self.solve(grid(20), noise(400), "-ksp_rtol", 1e-19, "-pc_aras_subdomains", 4, status=1)
        self.assertEqual(report["reason"], "DIVERGED_ROUNDING")
        self.assertLess(report["backward_error"], 1e-15)
        self.assertLess(report["iterations"], 150)

    def test_failed_peer_is_explained(self):
        matrix = sp.block_diag([grid(2), sp.csr_matrix([[1, 1.0, 0, 0], [1, 1, 1, 0], [0, 1, 1, 1], [0, 0, 1, 3]])])
        report, _ = self.solve(matrix, noise(8), "-pc_type", "bjacobi", "-sub_pc_factor_shift_type", "none",
                               ranks=2, status=1)
        self.assertEqual(report["reason"], "DIVERGED_PC_FAILED")


class HiddenRows(SystemTest):
    """Large rows must not hide the others from the test of convergence."""

    @staticmethod
    def penalised(penalty, n=20):
        """Dirichlet values of 1 and 0 on two sides. Returns A, b, and x from the rows made equal."""
        diagonal, b = np.zeros((n, n)), np.full((n, n), 0.01)
        diagonal[:, [0, -1]], b[:, 0], b[:, -1] = penalty, penalty, 0
        matrix = grid(n, neumann=True) + sp.diags(diagonal.ravel())
        return matrix, b.ravel(), sla.spsolve((sp.diags(1 / matrix.diagonal()) @ matrix).tocsc(), b.ravel() / matrix.diagonal())

    def test_penalties(self):
        for penalty, ranks, options in [(1e30, 2, ""), (1e8, 1, "-pc_aras_subdomains 6"), (1e14, 1, "-pc_type ilu"),
                                        (1e30, 1, "-ksp_type cg -pc_type jacobi"), (1e100, 1, "-pc_type hypre"),
                                        (1e30, 1, "-pc_type ilu -equilibrate")]:
            with self.subTest(penalty=penalty, options=options):
                matrix, b, exact = self.penalised(penalty)
                report, x = self.converge(matrix, b, *options.split(), ranks=ranks)
                np.testing.assert_allclose(x[:, 0], exact, atol=2e-6)
                rows = sp.diags(1 / (abs(matrix) @ np.ones(len(b))))
                self.assertAlmostEqual(report["scaled_residual"], residuals(rows @ matrix, rows @ b, x)[0], delta=1e-13)
                self.assertEqual(report["escalation"], [])

    def test_half_of_the_equations_in_other_units(self):
        exact = noise(400)
        for ranks, factor in ((1, 1e12), (2, 1e25)):
            matrix = sp.diags(np.repeat([factor, 1], 200)) @ grid(20, 1.0)
            _, x = self.converge(matrix, matrix @ exact, "-pc_aras_subdomains", 5, ranks=ranks)
            np.testing.assert_allclose(x[:, 0], exact, atol=1e-4)

    def test_a_block_of_columns(self):
        matrix, b, exact = self.penalised(1e30)
        _, x = self.converge(matrix, np.outer(b, [1, -2]), "-ksp_type", "gcrodr", "-pc_type", "ilu")
        np.testing.assert_allclose(x, np.outer(exact, [1, -2]), atol=4e-6)

    def test_hidden_rows_that_are_not_solved_are_a_failure(self):
        matrix, b, _ = self.penalised(1e30)
        report, _ = self.solve(matrix, b, "-pc_type", "jacobi", "-ksp_max_it", 5, status=1)
        self.assertEqual(report["reason"], "DIVERGED_SCALED_RESIDUAL")
        self.assertLess(report["residual"], 1e-8)

    def test_even_rows_cost_no_iteration(self):
        counts = [self.converge(grid(20, 1.0), noise(400), "-pc_type", "ilu", *off)[0]["iterations"]
                  for off in ((), ("-scaled_rtol", 1e300))]
        self.assertEqual(*counts)


class Singular(SystemTest):
    def test_neumann(self):
        matrix, b = grid(20, neumann=True), noise(400)
        for ranks, options in ((1, ()), (3, ("-pc_aras_subdomains", 6))):
            _, x = self.converge(matrix, b - b.mean(), *options, ranks=ranks)
            self.assertLess(abs(x.mean()), 1e-9)
        report, _ = self.solve(matrix, b + 1, ranks=2, status=1)
        self.assertEqual(report["reason"], "DIVERGED_INCONSISTENT")
        self.assertAlmostEqual(report["residual"], 20 * (b + 1).mean() / np.linalg.norm(b + 1), places=6)

    def test_null_vector_that_nobody_knows(self):
        matrix, null = floating(20)
        b = matrix @ noise(400)
        for ranks in (1, 2):
            self.converge(matrix, b, ranks=ranks)
            self.assertEqual(self.solve(matrix, b + null, ranks=ranks, status=1)[0]["reason"], "DIVERGED_INCONSISTENT")

    def test_structurally_singular(self):
        for words, rows in (("row 2", [[1, 1, 0], [0, 0, 0], [1, 0, 1]]), ("column 3", [[1, 1, 0], [0, 1, 0], [1, 0, 0]]),
                            ("fewer unknowns", [[1, 1, 1], [1, 0, 0], [2, 0, 0]])):
            done = self.aras("solve", self.write("a.mtx", sp.csr_matrix(rows, dtype=float)), ranks=2, status=1)
            self.assertRegex(done.stderr, f"structurally singular.*{words}")

    def test_structure_is_searched_in_full_after_a_failure(self):
        """Two rows hold one unknown. A long cycle in a random order keeps the search before the solve from that."""
        n = 2600
        order = np.random.default_rng(0).permutation(n)
        cycle = sp.diags([np.r_[0, np.ones(n - 1)], 2, 1], [0, 1, 1 - n], (n, n)).tocsr()[order][:, order]
        matrix = sp.block_diag([cycle, sp.csr_matrix([[1.0, 1, 1], [1, 0, 0], [2, 0, 0]])])
        report = self.report("solve", self.write("a.mtx", matrix), "-pc_type", "none", "-ksp_type", "richardson", status=1)
        self.assertEqual(report["reason"], "DIVERGED_STRUCTURALLY_SINGULAR")
        self.assertGreater(report["iterations"], 0)


class Escalation(SystemTest):
    """A strongly indefinite matrix is out of the reach of small subdomains."""

    def setUp(self):
        super().setUp()
        self.matrix = grid(40) - 2.1 * sp.eye(1600)

    def test_rows_in_a_random_order_are_solved(self):
        """Whether the preconditioner copes by itself or the driver steps in, the second solve has the stronger solver."""
        report, _ = self.converge(grid(60, 1.0)[np.random.default_rng(0).permutation(3600)], noise(3600, 2), ranks=2)
        self.assertLess(report["solves"][1]["iterations"], max(4, report["solves"][0]["iterations"] / 2))

    def test_ends_in_a_direct_solve(self):
        matrix, null = floating(20)
        report, _ = self.solve(matrix, matrix @ noise(400) + null, ranks=2, status=1)
        self.assertEqual([(step["step"], step["solve"]) for step in report["escalation"]], [("direct solve", 1)])

    def test_keeps_the_users_options(self):
        report, _ = self.solve(self.matrix, noise(1600), "-pc_aras_subdomains", 50, "-pc_aras_basis_size", 1,
                               "-pc_aras_schwarz", "restricted", "-ksp_max_it", 130, status=1)
        self.assertEqual([step["step"] for step in report["escalation"]], ["more overlap"])
        self.assertEqual((report["subdomains"], report["iterations"], report["reason"]), (50, 130, "DIVERGED_ITS"))

    def test_is_off_for_a_chosen_solver(self):
        report, _ = self.solve(self.matrix, noise(1600), "-pc_type", "none", "-ksp_max_it", 100, status=1)
        self.assertEqual((report["escalation"], report["pc"]["type"]), ([], "none"))
