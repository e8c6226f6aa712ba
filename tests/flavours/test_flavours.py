"""The library and the program on complex and on 64-bit PETSc. Each is built here, lightly optimised.

ARAS_COMPLEX_PETSC and ARAS_INT64_PETSC name the installations; the defaults are Debian's.
"""
import os
import re
import shutil
import subprocess
import unittest
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sparse
from scipy.sparse.linalg import spsolve

from support import BUILD, ENVIRONMENT, ROOT, ArasTest, launch

PROGRAMS = ["dense/test_factor", "krylov/test_gmres_alike", "krylov/test_block", "gprems/test_gprems"]


def installation(variable, pattern):
    candidates = [Path(os.environ[variable])] if variable in os.environ else Path("/usr/lib/petscdir").glob(pattern)
    return next((path for path in sorted(candidates) if (path / "lib/pkgconfig/PETSc.pc").exists()), None)


def make(*arguments, **settings):
    environment = {key: value for key, value in ENVIRONMENT.items() if not key.startswith(("MAKE", "MFLAGS"))}
    done = subprocess.run(["make", *arguments], cwd=ROOT, env={**environment, **settings}, capture_output=True,
                          text=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


def grid(size, shift):
    """Convection-diffusion on a square, with a shift that may be complex."""
    line = sparse.diags([-1.2, 2.0, -0.8], [-1, 0, 1], (size, size))
    return (sparse.kronsum(line, line) + shift * sparse.identity(size * size)).tocsc()


class Flavour:
    """What holds on both builds."""

    name = petsc = shift = mark = None
    targets = []

    @classmethod
    def setUpClass(cls):
        if cls.petsc is None:
            raise unittest.SkipTest(f"no {cls.name} PETSc is installed")
        cls.build = BUILD / cls.name
        folder = os.path.relpath(cls.build, ROOT)
        make(f"-j{os.environ.get('JOBS', os.cpu_count())}", f"BUILD={folder}", f"PETSC_DIR={cls.petsc}", "CFLAGS=-Og",
             "QUICK=1", "all", *cls.targets, *(f"{folder}/tests/{name}" for name in PROGRAMS), PETSC_ARCH="")

    def solve(self, matrix, rhs, options):
        """Expects the program, on 2 ranks, to find what SciPy's direct solver finds."""
        scipy.io.mmwrite(self.folder / "a.mtx", matrix, precision=17)
        scipy.io.mmwrite(self.folder / "b.mtx", rhs, precision=17)
        done = launch(self.build / "aras", "solve", "a.mtx", "-rhs", "b.mtx", "-o", "x.mtx", "-escalate", "0",
                      "-ksp_rtol", "1e-10", *options.split(), ranks=2, cwd=self.folder)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        expected = spsolve(matrix, rhs).reshape(rhs.shape)
        error = np.linalg.norm(scipy.io.mmread(self.folder / "x.mtx") - expected, axis=0)
        self.assertLess(max(error / np.linalg.norm(expected, axis=0)), 1e-6)

    def test_c_programs(self):
        for name in PROGRAMS:
            with self.subTest(name):
                done = launch(self.build / "tests" / name, ranks=2, cwd=ROOT)
                self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
                self.assertIn("PASS", done.stdout)

    def test_the_plug_in_of_another_petsc_is_refused(self):
        """Each way round, in one line that names both."""
        for host, plug_in in [(BUILD, self.build), (self.build, BUILD)]:
            done = launch(host / "tests/dense/test_factor", "-dll_append", plug_in / "libaras.so")
            self.assertNotEqual(done.returncode, 0)
            self.assertNotIn("signal", done.stderr)
            refusal = re.search(r"aras was built for (PETSc .*), but this program runs (PETSc .*);", done.stderr)
            self.assertIsNotNone(refusal, done.stderr)
            self.assertIn(self.mark, refusal[1 if host == BUILD else 2])
            self.assertIn("(real, 32-bit indices)", refusal[2 if host == BUILD else 1])

    def test_numpy_and_matlab_files(self):
        matrix = grid(5, self.shift)
        expected = np.arange(25) * self.shift
        sparse.save_npz(self.folder / "a.npz", matrix)
        scipy.io.savemat(self.folder / "b.mat", {"b": matrix @ expected})
        done = launch(self.build / "aras", "solve", "a.npz", "-rhs", "b.mat", "-o", "x.npy", cwd=self.folder)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        np.testing.assert_allclose(np.load(self.folder / "x.npy"), expected, atol=1e-7)

    def test_solvers(self):
        matrix = grid(20, self.shift)
        rhs = matrix @ np.random.default_rng(1).standard_normal((400, 3))
        for options in ["", "-pc_aras_basis none", "-pc_aras_basis svd -pc_aras_basis_size 8", "-ksp_type gcrodr"]:
            with self.subTest(options):
                self.solve(matrix, rhs, f"-pc_aras_subdomains 6 {options}")


class Clang(ArasTest):
    @unittest.skipUnless(shutil.which("clang") and os.uname().machine == "x86_64", "it needs clang on x86-64")
    def test_kernels_are_compiled_for_wide_vectors(self):
        kernels = self.folder / "src/dense/skinny.o"
        make(f"BUILD={self.folder}", "CFLAGS=-O2", kernels, OMPI_CC="clang", MPICH_CC="clang")
        code = subprocess.run(["objdump", "-d", kernels], capture_output=True, text=True, check=True).stdout
        self.assertTrue("%ymm" in code and "%zmm" in code)


class Complex(Flavour, ArasTest):
    name, mark, shift, targets = "complex", "complex", -0.1 - 0.2j, ["helmholtz"]
    petsc = installation("ARAS_COMPLEX_PETSC", "petsc[0-9].*/*-complex")

    def test_public_matrix(self):
        matrix = scipy.io.mmread(self.data("formats/young1c.mtx")).tocsc()
        self.solve(matrix, np.exp(1j * np.arange(matrix.shape[0]))[:, None], "-pc_aras_subdomains 4")

    def waves(self, *options):
        done = launch(self.build / "helmholtz", "-cells", 80, "-sources", 4, *options, ranks=2)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        applications, residual = re.search(r"(\d+) Schwarz applications, largest residual (\S+)", done.stdout).groups()
        self.assertLessEqual(float(residual), 1e-8)
        return int(applications)

    def test_helmholtz_gains_from_robin_conditions_and_from_blocks(self):
        optimised = self.waves()
        self.assertLess(optimised, 0.7 * self.waves("-robin", 0))
        self.assertLess(optimised, 0.9 * self.waves("-ksp_type", "fgmres"))


class Int64(Flavour, ArasTest):
    name, mark, shift = "int64", "64-bit", 0.01
    petsc = installation("ARAS_INT64_PETSC", "petsc64-[0-9].*/*-real")
