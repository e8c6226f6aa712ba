"""aras solve: options, peers and the report."""
import json

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from systems import SystemTest, grid, noise, read

ASM = ("-pc_type", "asm", "-pc_asm_blocks", 4, "-sub_pc_type", "lu")


class Solve(SystemTest):
    def test_report_adds_up(self):
        matrix = grid(30, 2.0)
        report, _ = self.converge(matrix, noise(900, 3), "-pc_aras_subdomains", 6, ranks=2)
        self.assertEqual([report[key] for key in ("reason", "rows", "nonzeros", "ranks", "subdomains")],
                         ["CONVERGED_RTOL", 900, matrix.nnz, 2, 6])
        solves = report["solves"]
        for key in ("iterations", "schwarz_applications"):
            self.assertEqual(report[key], sum(solve[key] for solve in solves))
        self.assertEqual(report["residual"], max(solve["residual"] for solve in solves))
        for solve in solves:
            self.assertEqual(len(solve["history"]), solve["iterations"] + 1)
            self.assertEqual((solve["history"][0], solve["history"][-1]), (1, solve["residual"]))
        self.assertEqual([solve["setup_seconds"] for solve in solves], [report["seconds"]["setup"], 0, 0])
        self.assertLess(solves[2]["schwarz_applications"], solves[0]["schwarz_applications"])
        self.assertGreater(min(report["coarse_size"], report["peak_memory_mb"], *report["seconds"].values()), 0)
        self.assertEqual(report["options"]["pc_aras_subdomains"], "6")
        self.assertEqual((report["pc"]["type"], report["ksp"]["type"]), ("aras", "fgmres"))

    def test_default_right_hand_side_is_named(self):
        done = self.aras("solve", self.write("a.mtx", grid(10, 1.0)), "--o=x.mtx", "-malloc_debug", "-malloc_dump")
        self.assertIn("A*1", done.stdout)
        self.assertNotIn("bytes", done.stdout + done.stderr)
        np.testing.assert_allclose(read(self.folder / "x.mtx"), 1, atol=1e-6)

    def test_transpose(self):
        self.converge(grid(12, 3.0), noise(144), "-transpose", ranks=3)

    def test_export_holds_the_system_as_given(self):
        matrix, b = grid(8, 1.0), noise(64, 2)
        _, x = self.converge(matrix, b, "-export", "system.bin", "-equilibrate", ranks=2)
        report = self.report("solve", "system.bin", "-o", "y.mtx")
        self.assertEqual(report["rhs"], "matrix file")
        np.testing.assert_allclose(read(self.folder / "y.mtx"), x, atol=1e-6)

    def test_initial_guess(self):
        matrix, b = grid(20, 1.0), noise(400)
        exact = sla.spsolve(matrix.tocsc(), b)
        counts = [self.converge(matrix, b, *ASM, "-initial_guess", self.write("x0.mtx", guess))[0]["iterations"]
                  for guess in (exact, exact + 1e-6 * noise(400, seed=1), 1e6 * noise(400, seed=1))]
        self.assertEqual(counts[0], 0)
        self.assertLess(2 * counts[1], counts[2])

    def test_peers_meet_the_true_residual(self):
        scales = sp.diags(10 ** np.linspace(0, 2, 400))
        matrix, b = scales @ grid(20) @ scales, noise(400)
        for ranks, options in [(2, "-pc_type hypre -ksp_type cg"), (2, "-ksp_type preonly -pc_type lu"),
                               (1, "-ksp_type cg -pc_type icc -equilibrate"), (1, "-ksp_type bcgs -pc_type ilu"),
                               (1, "-ksp_type minres -pc_type jacobi"), (1, "-pc_type ilu -ksp_pc_side left")]:
            with self.subTest(options):
                if options.endswith("-pc_type lu"):
                    self.need("mumps", "superlu_dist")
                self.converge(matrix, b, *options.split(), ranks=ranks)

    def test_applications_of_a_peer_are_counted(self):
        for method, extra in (("fgmres", 0), ("gmres", 1)):
            report, _ = self.converge(grid(20, 1.0), noise(400), *ASM, "-ksp_type", method)
            self.assertEqual(report["schwarz_applications"], report["iterations"] + extra)
            self.assertEqual(report["subdomains"], 4)

    def test_equilibrated_solve_stops_at_the_first_good_iterate(self):
        matrix = sp.diags(10 ** np.linspace(0, 6, 400)) @ grid(20, 1.0)
        b = matrix @ noise(400)
        report, _ = self.converge(matrix, b, *ASM, "-equilibrate")
        self.assertTrue(report["equilibrated"])
        self.solve(matrix, b, *ASM, "-equilibrate", "-ksp_max_it", report["iterations"] - 1, status=1)

    def test_block_of_right_hand_sides(self):
        b = noise(400, 4) * [1, 1e-9, 1e9, 1]
        b[:, 3] = b[:, 0]
        report, _ = self.converge(grid(20, 1.0), b, *ASM, "-ksp_type", "gcrodr", ranks=2)
        self.assertEqual((report["block"]["columns"], len(report["solves"])), (4, 4))
        self.assertEqual(report["schwarz_applications"], sum(s["schwarz_applications"] for s in report["solves"]))
        report, _ = self.converge(grid(20, 1.0), b, *ASM, "-ksp_type", "gcrodr", "-rhs_block", 0)
        self.assertNotIn("block", report)

    def test_many_columns_go_as_a_block_by_default(self):
        report, _ = self.converge(grid(20, 1.0), noise(400, 16), "-pc_aras_subdomains", 6, ranks=2)
        self.assertEqual((report["block"]["columns"], len(report["solves"])), (16, 16))
        for choice in (["-rhs_block", 0], ["-ksp_type", "fgmres"]):
            self.assertNotIn("block", self.converge(grid(20, 1.0), noise(400, 16), "-pc_aras_subdomains", 6, *choice)[0])

    def test_detected_blocks_are_not_split_among_ranks(self):
        matrix = sp.kron(grid(10, 1.0), np.eye(3) + 0.2).tocsr()
        self.assertEqual(self.converge(matrix, noise(300), "-export", "system.bin", ranks=1)[0]["block_size"], 3)
        (self.folder / "system.bin.info").unlink()
        self.assertEqual(self.report("solve", "system.bin", "-o", "y.mtx", ranks=3)["block_size"], 3)
        np.testing.assert_allclose(read(self.folder / "y.mtx"), read(self.folder / "x.mtx"), atol=1e-6)

    def test_storage_by_blocks(self):
        matrix = sp.kron(grid(10, 1.0), np.eye(3) + 0.2).tocsr()
        counts = [self.converge(matrix, noise(300), "-mat_type", storage, ranks=2)[0]["iterations"]
                  for storage in ("aij", "baij")]
        self.assertAlmostEqual(*counts, delta=1)
        self.assertIn("type: seqbaij", self.aras("solve", "a.mtx", "-mat_type", "baij", "-ksp_view").stdout)

    def test_any_path_is_valid_json(self):
        name = self.write('é "a"\\\t\udcff.mtx', grid(3))
        self.aras("solve", name, "-report", "r.json")
        report = json.loads((self.folder / "r.json").read_bytes().decode("utf-8"))
        self.assertEqual(report["matrix"], name.replace("\udcff", "\ufffd"))
