"""`aras darcy` against an independent assembly and closed forms."""
import numpy as np

import reference
from support import ROOT, ArasTest


class Command(ArasTest):
    def darcy(self, options, ranks=1):
        return self.report("darcy", *options.split(), ranks=ranks)

    def medium(self, shape, holes=0.0):
        """Writes k.dat and active.dat, and returns kx, ky and kz."""
        random = np.random.default_rng(1)
        k, active = np.exp(random.normal(size=(3, *shape))), random.random(shape) >= holes
        np.savetxt(self.folder / "k.dat", k.reshape(-1, shape[-1]))
        np.savetxt(self.folder / "active.dat", active.ravel(), "%d")
        return k * active

    def test_matches_scipy_with_inactive_and_cut_off_cells(self):
        k = self.medium((7, 9, 11), holes=0.5)
        for flow, ranks in enumerate((1, 3, 4)):
            report = self.darcy(f"-grid 11x9x7 -cell 4,2,1 -flow {'xyz'[flow]} -permeability k.dat -active active.dat "
                                "-ksp_rtol 1e-11 -o out.vti", ranks)
            pressure, effective = reference.solve(k, (4, 2, 1), flow)
            fields = reference.read_xml(self.folder / "out.vti")
            self.assertAlmostEqual(report["effective_permeability"] / effective, 1, 8)
            self.assertGreater(report["floating_cells"], 0)
            self.assertLess(report["mass_balance"], 1e-8)
            np.testing.assert_allclose(fields["pressure"], np.where(k[0] > 0, pressure, np.nan), atol=1e-7)
            np.testing.assert_allclose(np.nan_to_num(np.exp(fields["ln_kz"])), k[2])
            length = (44, 18, 7)[flow]
            self.assertAlmostEqual(fields["velocity"][..., flow].mean() * length / effective, 1, 7)

    def test_equal_answers_on_one_to_eight_ranks(self):
        answers = []
        for ranks in (1, 2, 3, 5, 6, 8):
            report = self.darcy("-grid 18x14x10 -sigma 2 -lambda 4 -seed 5 -ksp_rtol 1e-11 -o out.vti", ranks)
            answers.append((report["effective_permeability"], reference.read_xml(self.folder / "out.vti")["pressure"]))
            self.assertAlmostEqual(answers[-1][0] / answers[0][0], 1, 10)
            np.testing.assert_allclose(answers[-1][1], answers[0][1], atol=1e-7)

    def test_layouts_and_solvers_agree(self):
        _, effective = reference.solve(self.medium((12, 10, 14)))
        cases = [(4, "-pc_aras_subdomains 2", 2), (4, "-macro_domains 1x2x1 -sub_pc_type hypre", 2),
                 (4, "-pc_aras_subdomains 4 -pc_aras_overlap 0", 4), (3, "-pc_aras_subdomains 2", 2),
                 (2, "-pc_aras_subdomains 12 -pc_aras_overlap 1 -sub_pc_type lu", 12), (2, "-pc_aras_subdomains 17", 17),
                 (2, "-pc_aras_subdomains 3 -pc_aras_partitioner rows", 3), (2, "-slabs z -ksp_type gmres", 2),
                 (2, "-pc_aras_subdomains 1 -pc_aras_patches 6", 1), (2, "-ksp_type cg -pc_type hypre", None)]
        for ranks, options, subdomains in cases:
            with self.subTest(options):
                report = self.darcy(f"-grid 14x10x12 -permeability k.dat {options}", ranks)
                self.assertAlmostEqual(report["effective_permeability"] / effective, 1, 9)
                self.assertIn(subdomains, (None, report["subdomains"]))

    def test_the_solver_of_the_thesis(self):
        effective = self.darcy("-grid 8x8x40 -flow z")["effective_permeability"]
        for basis, ranks in (("svd", 2), ("fourier", 2)):
            report = self.darcy(f"-options_file {ROOT}/params/darcy-thesis.options -grid 8x8x40 -pc_aras_basis {basis}", ranks)
            self.assertEqual(report["macro_domains"], [1, 1, 4])
            self.assertAlmostEqual(report["effective_permeability"] / effective, 1, 9)

    def test_more_ranks_than_cells(self):
        self.assertAlmostEqual(self.darcy("-grid 2x1 -sigma 0 -mean 1 -o out.vtk", 3)["effective_permeability"], np.e)

    def test_export_is_in_the_order_of_the_grid(self):
        expected, rhs = reference.assemble(self.medium((3, 8, 9)))
        self.darcy("-grid 9x8x3 -permeability k.dat -export system.bin", 4)
        matrix, vector = reference.read_system(self.folder / "system.bin")
        np.testing.assert_allclose(matrix.toarray(), expected.toarray())
        np.testing.assert_allclose(vector, rhs)

    def test_a_flux_gives_a_linear_pressure(self):
        report = self.darcy("-grid 5x8 -cell 3,2 -sigma 0 -closed -flux_ymin 0.25 -pressure_ymax -1 -o out.vts", 2)
        fields = reference.read_xml(self.folder / "out.vts")
        np.testing.assert_allclose(fields["pressure"][0, :, 2], -1 + 0.25 * np.arange(15, 0, -2), atol=1e-7)
        np.testing.assert_allclose(fields["velocity"][0, 3, 1], [0, 0.25, 0], atol=1e-7)
        np.testing.assert_allclose(fields["corners"][1, 8, 5], [15, 16, 1])
        self.assertAlmostEqual(report["face_inflow"]["ymax"], -0.25 * 15, 6)
        self.assertIsNone(report["effective_permeability"])

    def test_closed_box_with_balanced_sources(self):
        matrix, _ = reference.assemble(self.medium((4, 9, 10)), flow=None)
        self.darcy("-grid 10x9x4 -permeability k.dat -closed -source 1,2,3,5:9,8,0,-2:4,4,1,-3 -o out.vti", 3)
        pressure = reference.read_xml(self.folder / "out.vti")["pressure"]
        sources = np.zeros((4, 9, 10))
        sources[3, 2, 1], sources[0, 8, 9], sources[1, 4, 4] = 5, -2, -3
        np.testing.assert_allclose(matrix @ pressure.ravel(), sources.ravel(), atol=1e-6)
        self.assertAlmostEqual(pressure.mean(), 0)

    def test_a_wall_stops_all_flow(self):
        (self.folder / "wall.dat").write_text("1 1 0 1 1\n" * 4)
        self.assertEqual(self.darcy("-grid 5x4 -active wall.dat", 2)["effective_permeability"], 0)

    def test_realisations_follow_the_seeds(self):
        report = self.darcy("-grid 24x24 -lambda 3 -seed 4 -realisations 3", 2)
        values = report["effective_permeabilities"]
        self.assertAlmostEqual(report["effective_permeability"], np.mean(values))
        self.assertAlmostEqual(report["effective_permeability_deviation"], np.std(values, ddof=1))
        self.assertAlmostEqual(self.darcy("-grid 24x24 -lambda 3 -seed 6")["effective_permeability"], values[2])
        self.assertEqual(len(set(values)), 3)
        setups = [solve["setup_seconds"] for solve in report["solves"]]
        self.assertGreater(min(setups), 0)
        self.assertAlmostEqual(sum(setups), report["seconds"]["setup"])

    def test_legacy_vtk_and_picture_do_not_depend_on_the_ranks(self):
        k = self.medium((30, 50, 47))
        pictures = []
        for ranks in (1, 4):
            self.darcy("-grid 47x50x30 -permeability k.dat -ksp_rtol 1e-13 -o out.vtk -png out.png -slice y,3", ranks)
            data = (self.folder / "out.vtk").read_bytes().split(b"SCALARS ln_k double 1\nLOOKUP_TABLE default\n")[1]
            np.testing.assert_allclose(np.frombuffer(data, ">f8", k[0].size), np.log(k[0]).ravel(), atol=1e-14)
            pictures.append(reference.read_png(self.folder / "out.png"))
        width, height, rows = pictures[0]
        self.assertEqual(len(rows), height * (3 * width + 1))
        self.assertGreater(len(set(rows)), 100)
        self.assertTrue(pictures[0] == pictures[1])

    def test_bad_options_are_explained(self):
        for options, words in [("-grid 8x0", "positive whole"), ("-grid 8", "Write it like"), ("-flow w", "x, y or z"),
                               ("-sigma -1", "negative"), ("-cell 1,2", "one number or three"),
                               ("-grid 4x4 -source 4,0,0,1", "from 0 to 3"), ("-o out.txt", ".vtk"),
                               ("-grid 4x4 -closed -source 1,1,0,2", "sum to 2"),
                               ("-permeability k.dat -sigma 2", "not both")]:
            self.assertIn(words, self.aras("darcy", *options.split(), status=2).stderr)

    def test_spe10(self):
        report = self.darcy(f"-grid 60x220x85 -cell 20,10,2 -flow y -permeability {self.data('perm/spe10_model2_perm.dat.gz')}", 2)
        self.assertAlmostEqual(report["effective_permeability"], 58.80, 2)
        self.assertLess(report["peak_memory_mb"] * 2**20 / report["rows"], 1000)

    def test_applications_do_not_grow_with_the_subdomains(self):
        for subdomains in (16, 256):
            report = self.darcy(f"-grid 128x128 -sigma 2 -lambda 10 -pc_aras_subdomains {subdomains} "
                                "-pc_aras_overlap 1 -sub_pc_type lu", 2)
            self.assertLessEqual(report["schwarz_applications"], 40)
