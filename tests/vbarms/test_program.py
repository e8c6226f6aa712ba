"""vbarms through the program, on the public Jacobians and on those of aras cfd."""
from support import ArasTest

VBARMS = ("-pc_type", "vbarms")


class Vbarms(ArasTest):
    def solve(self, matrix, *options, ranks=1):
        """Solves with the right-hand side of the data, and returns the report."""
        rhs = self.data(f"cfd/{matrix.split('.')[0]}_b.mtx")
        report = self.report("solve", self.data(f"cfd/{matrix}"), "-rhs", rhs, *VBARMS, *options, ranks=ranks)
        self.assertLessEqual(report["residual"], 1e-8)
        return report

    def test_defaults_converge(self):
        for matrix, most in {"GT01R.mtx.gz": 20, "DK01R.mtx": 5, "2dcyl1.mtx": 12, "raefsky2.mtx.gz": 35}.items():
            with self.subTest(matrix):
                self.assertLessEqual(self.solve(matrix)["iterations"], most)

    def test_band_is_given_up_where_pivots_grow(self):
        for matrix, banded in {"GT01R.mtx.gz": False, "raefsky2.mtx.gz": True}.items():
            with self.subTest(matrix):
                view = self.aras("solve", self.data(f"cfd/{matrix}"), *VBARMS, "-ksp_view").stdout
                self.assertEqual("ordered in a band" in view, banded)

    def test_blocks_may_exceed_the_block_size_of_the_matrix(self):
        """raefsky2 has nodes of 4 unknowns inside, but only 2 divides its rows."""
        self.assertGreater(self.solve("raefsky2.mtx.gz", "-block_size", 2)["pc"]["mean_block"], 3)

    def test_parallel_forms_converge(self):
        for form in ("jacobi", "ras", "schur"):
            with self.subTest(form):
                self.assertLessEqual(self.solve("2dcyl1.mtx", "-pc_vbarms_parallel", form, ranks=3)["iterations"], 150)

    def test_unstable_factors_are_made_again(self):
        facts = self.solve("GT01R.mtx.gz", "-pc_vbarms_drop", 0.1)["pc"]
        self.assertGreaterEqual(facts["retries"], 1)
        self.assertLess(facts["drop_tolerance"], 0.05)

    def test_jacobian_of_the_flow_solver(self):
        self.aras("cfd", "-grid", "32x12", "-order", 1, "-export", "jacobian.bin")
        report = self.report("solve", "jacobian.bin", *VBARMS)
        self.assertLessEqual(report["residual"], 1e-8)
        self.assertLessEqual(max(solve["iterations"] for solve in report["solves"]), 20)

    def test_view_states_fill_and_memory(self):
        view = self.aras("solve", self.data("cfd/2dcyl1.mtx"), *VBARMS, "-ksp_view", "-pc_vbarms_parallel", "schur",
                         ranks=2).stdout
        self.assertRegex(view, r"446 blocks of mean size 4\.00")
        self.assertRegex(view, r"fill \d\.\d\d: \d+ entries in single precision, memory 0\.\d+ MB")

    def test_bad_option_is_named(self):
        done = self.aras("solve", self.data("cfd/2dcyl1.mtx"), *VBARMS, "-pc_vbarms_drop", -1, status=2)
        self.assertIn("-pc_vbarms_drop must be", done.stderr)
