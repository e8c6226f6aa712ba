"""examples/maxwell at tiny sizes. It is built in the complex folder of tests/flavours, with the same flags."""
import os
import re
import subprocess
import unittest
import xml.etree.ElementTree as xml

import numpy as np
import scipy.io
from scipy.special import j0, j1, jn_zeros

from flavours.test_flavours import installation
from support import BUILD, ENVIRONMENT, ROOT, ArasTest, launch

PETSC = installation("ARAS_COMPLEX_PETSC", "petsc[0-9].*/*-complex")
PROGRAM = BUILD / "complex/maxwell"
RADIUS = HEIGHT = 0.12


def read_field(index):
    """The centres of the cells of a .pvts file, and the field there."""
    centres, fields = [], []
    for piece in xml.parse(index).iter("Piece"):
        tree = xml.parse(index.parent / piece.get("Source"))
        arrays = {array.get("Name"): np.array(array.text.split(), float) for array in tree.iter("DataArray")}
        extent = np.array(piece.get("Extent").split(), int)
        points = arrays[None].reshape(*(extent[1::2] - extent[::2] + 1)[::-1], 3)
        corners = np.lib.stride_tricks.sliding_window_view(points, (2, 2, 2), axis=(0, 1, 2))
        centres.append(corners.mean(axis=(4, 5, 6)).reshape(-1, 3))
        fields.append((arrays["E_real"] + 1j * arrays["E_imaginary"]).reshape(-1, 3))
    return np.vstack(centres), np.vstack(fields)


@unittest.skipIf(PETSC is None, "no complex PETSc is installed")
class MaxwellTest(ArasTest):
    @classmethod
    def setUpClass(cls):
        program = os.path.relpath(PROGRAM, ROOT)
        environment = {key: value for key, value in ENVIRONMENT.items()
                       if not key.startswith(("MAKE", "MFLAGS", "PETSC_"))}
        command = ["make", f"-j{os.environ.get('JOBS', os.cpu_count())}", f"BUILD={os.path.dirname(program)}",
                   f"PETSC_DIR={PETSC}", "CFLAGS=-Og", "QUICK=1", program]
        subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=subprocess.DEVNULL)

    def maxwell(self, options, ranks=1, status=0):
        done = launch(PROGRAM, *options.split(), ranks=ranks, cwd=self.folder)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done

    def costs(self, options, ranks=1):
        """The steps and the applications of each way, all of which must reach the true residual."""
        rows = re.findall(r"(?m)^(\w+) .* (\d+) +(\d+) +(\d\.\de-\d+) ", self.maxwell(options, ranks).stdout)
        self.assertLessEqual(max(float(row[3]) for row in rows), 1e-8)
        return {way: int(steps) for way, steps, _, _ in rows}, {way: int(count) for way, _, count, _ in rows}

    def test_the_error_falls_at_first_order_and_the_file_holds_the_closed_form(self):
        outputs = [self.maxwell(f"-verify -frequency 0.1 -ways mumps -cells {cells} -o known").stdout
                   for cells in (8, 16)]
        coarse, fine = (float(re.search(r"error in L2 is (\S+)\.", output).group(1)) for output in outputs)
        self.assertAlmostEqual(np.log2(coarse / fine), 1, delta=0.15)

        centres, field = read_field(self.folder / "known.pvts")
        self.assertEqual(len(field), 16 * 16 * 8)
        x, y, z = centres.T
        radius = np.hypot(x, y)
        swirl = j1(jn_zeros(1, 1)[0] * radius / RADIUS) * np.sin(np.pi * z / HEIGHT) / radius
        known = np.column_stack([-swirl * y, swirl * x, j0(jn_zeros(0, 1)[0] * radius / RADIUS)])
        self.assertLess(np.linalg.norm(field - known), 0.05 * np.linalg.norm(known))

    def test_the_scattering_matrix_is_symmetric_passive_and_that_of_a_direct_solve(self):
        self.maxwell("-cells 8 -ways mumps -subdomains 1 -scattering direct.mtx")
        self.maxwell("-cells 8 -ways 4 -subdomains 6 -overlap 1 -scattering block.mtx -o field -antenna 8", ranks=2)
        direct, block = (scipy.io.mmread(self.folder / name) for name in ("direct.mtx", "block.mtx"))
        self.assertLess(abs(block - block.T).max(), 1e-7)
        self.assertLess(abs(block - direct).max(), 1e-7)
        self.assertGreater(abs(block[0, 1]), 1e-3)
        self.assertLess(np.linalg.norm(block, 2), 1)
        self.assertLess(abs(np.roll(direct, (8, 8), (0, 1)) - direct).max(), 1e-10)  # a quarter turn changes nothing

        centres, field = read_field(self.folder / "field.pvts")
        x, y, z = centres[np.linalg.norm(field, axis=1).argmax()]
        self.assertEqual(np.floor(32 * np.arctan2(y, x) / (2 * np.pi)), 8)
        self.assertTrue(HEIGHT / 2 < z < 3 * HEIGHT / 4)

    def test_every_way_converges_and_blocks_save_applications(self):
        _, applications = self.costs("-cells 8 -overlap 1 -senders 10 -sub_pc_type frontal")
        self.assertEqual(list(applications), [*"123456789", "mumps"])
        self.assertAlmostEqual(applications["3"], applications["1"], delta=3)
        for way in "24789":
            self.assertLess(applications[way], applications["1"], way)

    def test_impedance_conditions_halve_the_steps(self):
        steps, _ = self.costs("-cells 16 -overlap 1 -senders 1 -ways 1,ras")
        self.assertLessEqual(2 * steps["1"], steps["ras"])

    def test_mistakes_and_failures_are_named(self):
        for options, words in [("-cells 12", "multiple of 8"), ("-ways 1,ten", "no 'ten'"),
                               ("-cells 8 -o absent/field", "cannot write absent/field")]:
            with self.subTest(options):
                self.assertIn(words, self.maxwell(options, status=2).stderr)
        stopped = self.maxwell("-cells 8 -senders 1 -ways 1 -ksp_max_it 2 -o field", status=1)
        self.assertIn("not converged", stopped.stdout)
        self.assertEqual(os.listdir(self.folder), [])
