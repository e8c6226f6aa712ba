"""Schwarz applications of the adaptive basis beside plain Schwarz, on public matrices.

The bounds are for a partition of the graph. Ranges of rows have long interfaces, on which the basis gains less.
"""
import math

import numpy as np
import scipy.io
import scipy.sparse

from support import ArasTest

MATRICES = ["cfd/2dcyl1.mtx", "cfd/DK01R.mtx", "cfd/GT01R.mtx.gz", "cfd/af23560.mtx.gz", "cfd/cavity10.mtx.gz",
            "cfd/ex40.mtx.gz", "cfd/poisson3Da.mtx.gz", "cfd/raefsky2.mtx.gz", "reservoir/compflow6k.mtx.gz",
            "reservoir/orsirr_1.mtx", "reservoir/saylr4.mtx.gz", "reservoir/spe1_opm.mtx", "reservoir/spe9_ocp.mtx",
            "structural/bcsstk18.mtx"]


class Counts(ArasTest):
    def counts(self, *arguments, ranks=2):
        """The applications of each solve, by the adaptive basis and by none."""
        reports = [self.report("solve", *arguments, "-escalate", 0, "-pc_aras_basis", basis, ranks=ranks)
                   for basis in ("adaptive", "none")]
        return [[solve["schwarz_applications"] for solve in report["solves"]] for report in reports]

    def test_gt01r_halves_the_applications_and_remembers(self):
        self.need("ptscotch")
        path = self.data("cfd/GT01R.mtx.gz")
        matrix = scipy.io.mmread(path).tocsr()
        first = scipy.sparse.csr_matrix(scipy.io.mmread(self.data("cfd/GT01R_b.mtx"))).toarray()[:, 0]
        sides = np.column_stack([first, matrix @ np.random.default_rng(0).standard_normal(len(first))])
        scipy.io.mmwrite(self.folder / "b.mtx", sides)
        adaptive, none = self.counts(path, "-rhs", "b.mtx", "-rhs_block", 0, "-block_size", 5,
                                     "-pc_aras_subdomains", 16, "-o", "x.mtx")
        self.assertLessEqual(adaptive[0], 0.6 * none[0])
        self.assertLessEqual(adaptive[1], 0.2 * none[1])
        residuals = matrix @ scipy.io.mmread(self.folder / "x.mtx") - sides
        self.assertLess(max(np.linalg.norm(residuals, axis=0) / np.linalg.norm(sides, axis=0)), 1e-8)

    def test_never_a_bad_bet(self):
        self.need("ptscotch")
        logarithms = []
        for name in MATRICES:
            path = self.data(name)
            side = path.with_name(path.name.split(".")[0] + "_b.mtx")
            for subdomains in (4, 16):
                (adaptive,), (none,) = self.counts(path, *(["-rhs", side] if side.exists() else []),
                                                   "-pc_aras_subdomains", subdomains, ranks=1)
                with self.subTest(name=name, subdomains=subdomains):
                    self.assertLessEqual(adaptive, 1.2 * none)
                logarithms.append(math.log(adaptive / none))
        self.assertLessEqual(math.exp(np.mean(logarithms)), 0.6)

    def write_flow(self):
        """Writes convection-diffusion through a random medium to a.mtx."""
        size, random = 48, np.random.default_rng(1)
        step = scipy.sparse.diags([-1.0, 1.0], [-1, 0], (size + 1, size))
        unit = scipy.sparse.identity(size)
        gradient = scipy.sparse.vstack([scipy.sparse.kron(step, unit), scipy.sparse.kron(unit, step)])
        diffusion = gradient.T @ scipy.sparse.diags(np.exp(random.standard_normal(gradient.shape[0]))) @ gradient
        scipy.io.mmwrite(self.folder / "a.mtx", diffusion + 0.05 * scipy.sparse.kron(unit, step.tocsr()[:size]))

    def test_eight_groups_of_eight_ranks(self):
        self.write_flow()
        options = ["solve", "a.mtx", "-escalate", 0, "-pc_aras_subdomains", 8, "-pc_aras_partitioner", "rows"]
        alone, crowd = self.report(*options), self.report(*options, "-o", "x.mtx", ranks=64)
        self.assertEqual(crowd["pc"]["largest_group"], 8)
        self.assertAlmostEqual(crowd["schwarz_applications"], alone["schwarz_applications"], delta=1)
        np.testing.assert_allclose(scipy.io.mmread(self.folder / "x.mtx"), 1, atol=1e-5)

    def test_two_subdomains_count_alike_on_any_ranks(self):
        self.write_flow()
        counts = np.array([self.counts("a.mtx", "-pc_aras_subdomains", 2, "-pc_aras_partitioner", "rows", ranks=ranks)
                           for ranks in (1, 2, 3, 4, 8)])
        self.assertGreater(counts.min(), 5)
        self.assertLessEqual(np.ptp(counts, axis=0).max(), 1, counts)
