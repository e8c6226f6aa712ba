"""-pc_type schur through the program on public matrices."""
from support import ArasTest


class SchurProgram(ArasTest):
    def test_no_options_are_needed(self):
        for name, ranks in (("cfd/DK01R.mtx", 1), ("cfd/cavity10.mtx.gz", 3), ("reservoir/orsirr_1.mtx", 2)):
            with self.subTest(name):
                report = self.report("solve", self.data(name), "-pc_type", "schur", ranks=ranks)
                self.assertLessEqual(report["residual"], 1e-8)
                self.assertLessEqual(report["iterations"], 2)
                self.assertEqual(report["subdomains"], max(ranks, 2))

    def test_ilut_solves_a_saddle_point(self):
        report = self.report("solve", self.data("cfd/cavity10.mtx.gz"), "-pc_type", "schur", "-pc_schur_form", "ilut",
                             "-pc_schur_subdomains", 8, "-escalate", 0, "-ksp_max_it", 2)
        self.assertLessEqual(report["residual"], 1e-8)

    def test_unstable_dropping_is_repaired(self):
        """Without the repair, such runs take hundreds of iterations, or stall."""
        cases = [("sparse", "2 -pc_schur_partitioner rows", 1), ("ilut", "3", 2), ("ilut", "8", 1)]
        for form, partition, ranks in cases:
            with self.subTest(form=form, partition=partition):
                report = self.report("solve", self.data("cfd/cavity10.mtx.gz"), "-pc_type", "schur", "-escalate", 0,
                                     *f"-pc_schur_form {form} -pc_schur_subdomains {partition}".split(), ranks=ranks)
                self.assertLessEqual(report["residual"], 1e-8)
                self.assertLess(report["pc"]["interface_iterations"], 150)
                self.assertFalse(report["pc"]["unstable"])

    def test_a_repair_keeps_the_share_that_was_asked_for(self):
        facts = self.report("solve", self.data("cfd/cavity10.mtx.gz"), "-pc_type", "schur", "-pc_schur_keep", 0.05,
                            "-pc_schur_subdomains", 2, "-pc_schur_partitioner", "rows", "-escalate", 0)["pc"]
        self.assertEqual((facts["dropping_retries"], facts["unstable"]), (1, 0))
        self.assertLessEqual(facts["kept_share"], 0.05)

    def test_report_has_counts_fill_and_memory(self):
        report = self.report("solve", self.data("cfd/2dcyl1.mtx"), "-pc_type", "schur", "-pc_schur_subdomains", 6,
                             "-pc_schur_keep", 0.5, "-pc_schur_adaptive", ranks=2)
        facts = report["pc"]
        self.assertLessEqual(report["residual"], 1e-8)
        self.assertEqual((facts["form"], facts["block_size"], facts["interface_size"] % 4), ("sparse", 4, 0))
        self.assertEqual(report["schwarz_applications"], facts["interface_iterations"] + 3)  # three test the stability
        self.assertGreater(report["coarse_size"], 6)
        self.assertLessEqual(facts["kept_share"], 0.5)
        self.assertGreater(facts["fill"], 1)
        self.assertGreater(facts["preconditioner_bytes"], facts["preconditioner_factor_bytes"])
        self.need("ptscotch")  # the complements of row ranges hold fewer entries than that
        self.assertGreater(facts["kept_share"], 0.3)

    def test_bad_share_names_its_option(self):
        done = self.aras("solve", self.data("cfd/DK01R.mtx"), "-pc_type", "schur", "-pc_schur_keep", 5, status=2)
        self.assertIn("-pc_schur_keep", done.stderr)
