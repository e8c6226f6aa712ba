"""aras cfd as its users run it."""
import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from support import ArasTest

MUMPS = ["-ksp_type", "preonly", "-pc_type", "lu", "-pc_factor_mat_solver_type", "mumps"]


def read_export(path):
    """The matrix and the right-hand sides of a PETSc binary file."""
    with open(path, "rb") as file:
        _, rows, _, nonzeros = np.fromfile(file, ">i4", 4)
        starts = np.concatenate([[0], np.cumsum(np.fromfile(file, ">i4", rows))])
        columns = np.fromfile(file, ">i4", nonzeros).astype(int)
        matrix = scipy.sparse.csr_matrix((np.fromfile(file, ">f8", nonzeros).astype(float), columns, starts))
        vectors = []
        while len(np.fromfile(file, ">i4", 2)):
            vectors.append(np.fromfile(file, ">f8", rows).astype(float))
    return matrix.tocsc(), vectors


class Derivatives(ArasTest):
    def cfd(self, options, *more, ranks=1, status=0):
        return self.report("cfd", *options.split(), *more, ranks=ranks, status=status)

    def check_adjoint(self, report):
        force = report["force"]
        for name, derivatives in force["derivatives"].items():
            self.assertLess(abs(force["adjoint_gradient"][name] / derivatives[0] - 1), 1e-7, name)

    def test_defaults_agree_with_a_direct_solver_on_any_ranks(self):
        for options, ranks, parameters in [("-grid 48x16", 2, 3), ("-grid 33x17 -reynolds 500 -angle 3", 3, 4),
                                           ("-grid 14x8x6 -mach 0.5", 4, 3), ("-grid 12x8x5 -reynolds 100", 1, 4)]:
            with self.subTest(options):
                report, direct = self.cfd(options, "-ksp_rtol", 1e-10, ranks=ranks), self.cfd(options, *MUMPS)
                self.assertEqual(len(report["solves"]), 4 * parameters + 1)
                self.assertEqual(len(report["right_hand_sides"]), len(report["solves"]))
                self.assertLessEqual(report["residual"], 1e-10)
                self.assertGreater(report["newton"]["schwarz_applications"], 0)
                self.assertGreater(report["coarse_size"], 0)
                self.check_adjoint(report)
                for name, derivatives in direct["force"]["derivatives"].items():
                    np.testing.assert_allclose(report["force"]["derivatives"][name], derivatives, rtol=1e-4)

    def test_large_3d_grids_are_relaxed(self):
        report = self.cfd("-grid 21x10x10 -order 1 -parameters bump", ranks=2)
        self.check_adjoint(report)
        self.assertEqual(report["pc"].get("factor_bytes", 0), 0)
        self.assertLess(report["solves"][0]["iterations"], 20)

    def test_unstable_incomplete_factors_are_mended(self):
        report = self.cfd("-grid 28x12x8 -newton_subdomains 2 -mach 0.05 -order 0 -newton_ksp_max_it 30 -newton_snes_max_it 8")
        self.assertLess(report["newton"]["linear_iterations"], 50)

    def test_later_solves_gain_from_the_first(self):
        adaptive = self.cfd("-grid 48x16 -subdomains 16")
        plain = self.cfd("-grid 48x16 -subdomains 16 -pc_type asm -sub_pc_type lu -ksp_type gmres")
        self.assertEqual(adaptive["subdomains"], 16)
        self.assertLess(adaptive["schwarz_applications"], 0.35 * plain["iterations"])

    def test_extrapolation_meets_the_flow_solved_afresh(self):
        report = self.cfd("-grid 32x12 -parameters bump -extrapolate mach=0.32 -verify", ranks=2)
        result = report["extrapolation"]
        self.assertTrue(all(finer < 0.3 * coarser for coarser, finer in zip(result["errors"], result["errors"][1:])))
        self.assertAlmostEqual(result["force"], result["solved_force"], places=6)
        terms = report["force"]["derivatives"]["mach"] * 0.02 ** np.arange(1, 5) / [1, 2, 6, 24]
        self.assertAlmostEqual(report["force"]["value"] + terms.sum(), result["solved_force"], places=6)

    def test_a_diverging_series_is_pointed_out(self):
        self.assertIn("not to be trusted", self.aras("cfd", "-grid", "16x8", "-extrapolate", "bump=0.9").stdout)

    def test_export_holds_the_systems_that_were_solved(self):
        report = self.cfd("-grid 20x8 -order 1 -parameters angle -export system.bin", ranks=2)
        matrix, (direct, adjoint) = read_export(self.folder / "system.bin")
        self.assertEqual(matrix.nnz, 16 * (9 * 20 * 8 - 6 * (20 + 8)))
        gradient = adjoint @ scipy.sparse.linalg.spsolve(matrix, direct)
        self.assertAlmostEqual(gradient / report["force"]["derivatives"]["angle"][0], 1, places=6)

    def test_hard_flows_settle(self):
        for options in ["-mach 0.02", "-mach 0.8", "-bump 0.25", "-angle -25", "-reynolds 2", "-reynolds 2e4",
                        "-reynolds 500 -bump 0.2 -mach 0.6", "-bump 0"]:
            with self.subTest(options):
                self.assertLess(self.cfd("-grid 32x12 -order 0 " + options)["newton"]["residual"], 1e-11)

    def test_failure_is_explained(self):
        report = self.cfd("-grid 16x8 -newton_snes_max_it 1 -save_state state", status=1)
        self.assertEqual(report["reason"], "DIVERGED_NEWTON")
        self.assertFalse((self.folder / "state").exists())
        report = self.cfd("-grid 16x8 -pc_type none -ksp_max_it 3", status=1)
        self.assertNotIn("derivatives", report["force"])


class Files(ArasTest):
    def test_a_saved_state_serves_other_ranks_and_grids(self):
        saved = self.report("cfd", "-grid", "12x7x5", "-order", 0, "-save_state", "state.gz", ranks=4)
        loaded = self.report("cfd", "-grid", "12x7x5", "-order", 0, "-load_state", "state.gz", ranks=3)
        self.assertEqual(loaded["newton"]["iterations"], 0)
        self.assertAlmostEqual(loaded["force"]["value"], saved["force"]["value"], places=12)
        finer = self.report("cfd", "-grid", "15x8x6", "-order", 0, "-load_state", "state.gz")
        self.assertEqual(finer["newton"]["grids"], 1)
        self.assertIn("not 2D", self.aras("cfd", "-load_state", "state.gz", status=2).stderr)

    def test_fields_and_picture(self):
        self.aras("cfd", "-grid", "24x8", "-order", 2, "-o", "flow.vtk", "-png", "mach.png", ranks=2)
        self.assertEqual((self.folder / "mach.png").read_bytes()[:4], b"\x89PNG")
        vtk = (self.folder / "flow.vtk").read_bytes()
        for name in [b"velocity_d2_bump", b"pressure_adjoint", b"density"]:
            self.assertIn(name, vtk)
        start = vtk.index(b"LOOKUP_TABLE default\n", vtk.index(b"SCALARS mach")) + len(b"LOOKUP_TABLE default\n")
        mach = np.frombuffer(vtk, ">f8", 24 * 8, start).reshape(8, 24)
        np.testing.assert_allclose(mach[:, 0], 0.3, atol=2e-3)
        self.assertIn(mach.argmax(), [11, 12])

    def test_bad_input_names_its_cause(self):
        (self.folder / "short").write_text("aras cfd state 2000x2000x1\n")
        (self.folder / "other").write_text("other\n")
        for options, words in [("-grid 8", "NXxNY"), ("-grid 8x2", "at least 4"), ("-grid 90000x90000", "64-bit"),
                               ("-mach 1.2", "subsonic"), ("-reynolds -1", "-reynolds"), ("-bump 1", "-bump"),
                               ("-order 8", "between 0 and 7"), ("-parameters mach,size", "'size'"),
                               ("-parameters reynolds", "give -reynolds"), ("-extrapolate mach", "NAME=VALUE"),
                               ("-verify", "-extrapolate"), ("-subdomains 0", "-subdomains"), ("-o flow.txt", ".vtk"),
                               ("-load_state absent", "absent"), ("-load_state short", "cut short"),
                               ("-load_state other", "no state"), ("-png same -save_state same", "same")]:
            with self.subTest(options):
                self.assertIn(words, self.aras("cfd", *options.split(), status=2).stderr)
