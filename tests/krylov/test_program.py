"""The Krylov methods under `aras solve`, with the project's preconditioners."""
import numpy as np
import scipy.io
import scipy.sparse as sparse

from support import ArasTest

RAS = "-pc_aras_basis none -pc_aras_subdomains"


class Turbine(ArasTest):
    """GT01R, on which restarted GMRES stalls."""

    def solve(self, options, status=0):
        return self.report("solve", self.data("cfd/GT01R.mtx.gz"), "-rhs", self.data("cfd/GT01R_b.mtx"), "-escalate", 0,
                           *(options if "max_it" in options else f"{options} -ksp_max_it 500").split(), status=status)

    def test_augmentation_ends_a_stall_as_cheaply_as_deflation(self):
        self.need("ptscotch")  # on ranges of rows, the stall is too deep for so short a restart
        common = f"{RAS} 16 -ksp_gmres_restart 16 -ksp_type"
        self.assertGreater(self.solve(f"{common} gmres", status=1)["residual"], 1e-3)
        products = self.solve(f"{common} agmres -ksp_agmres_eigen 10")["schwarz_applications"]
        self.solve(f"{common} dgmres -ksp_dgmres_eigen 2 -ksp_dgmres_max_eigen 10 -ksp_dgmres_force "
                   f"-ksp_max_it {products}", status=1)
        adaptive = self.solve(f"{common} agmres -ksp_agmres_eigen 1 -ksp_agmres_max_eigen 14")
        self.assertIn(adaptive["ksp"]["eigenvectors"], range(3, 15))

    def test_gprems_needs_under_a_hundred_iterations(self):
        gprems = self.solve("-pc_type gprems -pc_gprems_subdomains 4 -ksp_type gmres -ksp_gmres_restart 16")
        self.assertLess(gprems["iterations"], 100)
        self.assertEqual(gprems["subdomains"], 4)


class Square(ArasTest):
    def setUp(self):
        super().setUp()
        line = sparse.diags([-1.1, 2.0, -0.9], [-1, 0, 1], (40, 40))
        self.matrix = sparse.kronsum(line, line)
        self.rhs = np.random.default_rng(0).standard_normal((1600, 8))
        self.rhs[:, 2] = 0
        self.rhs[:, 5] = 1e-9 * self.rhs[:, 0]
        scipy.io.mmwrite(self.folder / "a.mtx", self.matrix)
        scipy.io.mmwrite(self.folder / "b.mtx", self.rhs, precision=17)

    def applications(self, options, ranks=1):
        report = self.report("solve", "a.mtx", "-rhs", "b.mtx", "-o", "x.mtx", "-escalate", 0, *options.split(),
                             ranks=ranks)
        residuals = np.linalg.norm(self.rhs - self.matrix @ scipy.io.mmread(self.folder / "x.mtx"), axis=0)
        self.assertTrue(all(residuals <= 1.001e-8 * np.linalg.norm(self.rhs, axis=0)), options)
        return report["schwarz_applications"]

    def test_a_block_saves_applications_and_the_basis_learns_from_it(self):
        in_turn = self.applications(f"{RAS} 16")
        block = self.applications(f"{RAS} 16 -ksp_type gcrodr", ranks=2)
        learning = self.applications("-pc_aras_subdomains 16 -ksp_type gcrodr", ranks=2)
        self.assertLess(block, 0.7 * in_turn)
        self.assertLess(learning, 0.7 * block)

    def test_each_method_works_with_each_preconditioner(self):
        for method in ["dgmres", "agmres", "gcrodr -ksp_pc_side left"]:
            for preconditioner in ["-pc_aras_subdomains 8", "-pc_type gprems -pc_gprems_subdomains 3"]:
                with self.subTest(method=method, preconditioner=preconditioner):
                    self.applications(f"-ksp_type {method} -ksp_gmres_restart 8 {preconditioner}")

    def test_views_show_the_settings(self):
        view = self.aras("solve", "a.mtx", "-ksp_view", "-ksp_type", "gcrodr", "-ksp_gcrodr_recycle", 7).stdout
        self.assertIn("restart=30, recycle=7, variant: flexible", view)
        view = self.aras("solve", "a.mtx", "-ksp_view", "-ksp_type", "agmres", "-pc_type", "gprems", ranks=2).stdout
        self.assertRegex(view, "(?s)pipelined.*2 blocks from 79 level sets")

    def test_bad_settings_name_the_remedy(self):
        for options, words in [("-ksp_type gcrodr -ksp_gcrodr_recycle 30", "raise -ksp_gmres_restart"),
                               ("-ksp_type gcrodr -ksp_gcrodr_variant flexible -ksp_pc_side left", "on the right"),
                               ("-pc_type gprems -pc_gprems_subdomains 80", "79 or fewer")]:
            with self.subTest(options):
                self.assertIn(words, self.aras("solve", "a.mtx", *options.split(), status=2).stderr)
