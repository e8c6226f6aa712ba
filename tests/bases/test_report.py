"""The interface bases through `aras solve`, and their diagnostics in the report."""
import math
import unittest

import scipy.io
import scipy.sparse

from support import ArasTest

TABLE_32 = ["solve", "a.mtx", "-pc_aras_subdomains", 2, "-pc_aras_grid", "30x30", "-pc_aras_slab_axis", "x",
            "-pc_aras_partitioner", "slabs", "-escalate", 0]


class Report(ArasTest):
    def setUp(self):
        super().setUp()
        line = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (30, 30))
        scipy.io.mmwrite(str(self.folder / "a.mtx"), scipy.sparse.kronsum(line, line / math.pi**2))

    def test_convergence_factors(self):
        report = self.report(*TABLE_32, "-ksp_type", "richardson", "-pc_aras_basis", "fourier", "-pc_aras_basis_size", 15,
                             "-pc_aras_estimate")
        facts = report["pc"]
        self.assertEqual((facts["interface_size"], len(facts["eigenvalues_real"])), (60, 30))
        self.assertAlmostEqual(facts["interface_ratio"], 60 / 900)
        self.assertAlmostEqual(facts["convergence_factor"], 0.8106, places=4)
        self.assertAlmostEqual(facts["accelerated_convergence_factor"], 0.2535, places=4)
        self.assertLessEqual(report["schwarz_applications"], report["iterations"] + 4)

    def test_singular_values_and_phases(self):
        facts = self.report(*TABLE_32, "-ksp_type", "aitken", "-pc_aras_basis", "svd", "-pc_aras_basis_size", 6)["pc"]
        self.assertEqual(len(facts["singular_values"]), 6)
        self.assertEqual(facts["singular_values"], sorted(facts["singular_values"], reverse=True))
        for phase in "sweeps", "svd", "apply_on_basis", "aitken":
            self.assertGreater(facts[f"seconds_{phase}"], 0)

    def test_refusals_are_usage_errors(self):
        for options, words in (("-pc_aras_basis fourier", "-pc_aras_grid"), ("-ksp_type aitken -pc_type ilu", "-pc_type aras"),
                               ("-pc_aras_grid 30xx", "64x64x32")):
            done = self.aras("solve", "a.mtx", *options.split(), status=2)
            self.assertIn(words, done.stdout + done.stderr)


if __name__ == "__main__":
    unittest.main()
