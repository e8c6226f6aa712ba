"""With no options, every public matrix is solved."""
import numpy as np
from systems import SystemTest, read, residuals

# The file, its block size, and whether it has a right-hand side. The rank count goes round from 1 to 4.
MATRICES = [("cfd/poisson3Da.mtx.gz", 1, True), ("cfd/GT01R.mtx.gz", 5, True), ("cfd/DK01R.mtx", 7, True),
            ("cfd/2dcyl1.mtx", 4, True), ("cfd/af23560.mtx.gz", 8, False), ("cfd/e40r0100.mtx.gz", 1, False),
            ("cfd/cavity10.mtx.gz", 1, True), ("formats/west0067.mtx", 1, False), ("cfd/raefsky2.mtx.gz", 2, True),
            ("cfd/ex40.mtx.gz", 1, False), ("reservoir/orsirr_1.mtx", 1, False), ("reservoir/saylr4.mtx.gz", 1, False),
            ("reservoir/spe9_ocp.mtx", 1, True), ("structural/bcsstk18.mtx", 1, False),
            ("reservoir/spe1_opm.mtx", 3, True), ("reservoir/compflow6k.mtx.gz", 3, True)]


class PublicData(SystemTest):
    def test_no_options(self):
        for number, (name, block_size, has_rhs) in enumerate(MATRICES):
            path = self.data(name)
            rhs = self.data(name.split(".")[0] + "_b.mtx") if has_rhs else None
            with self.subTest(name):
                report = self.report("solve", path, *(["-rhs", rhs] if rhs else []), "-o", "x.mtx", ranks=1 + number % 4)
                self.assertLessEqual(report["residual"], 1e-8)
                self.assertEqual(report["block_size"], block_size)
                if path.stat().st_size < 2_500_000:  # SciPy reads larger files too slowly
                    matrix, x = read(path), read(self.folder / "x.mtx")
                    b = read(rhs) if rhs else matrix @ np.ones_like(x)
                    self.assertLess(residuals(matrix, b, x)[0], 1.05e-8)
