"""PETSc's own tutorials, built unmodified, with the library as a plug-in."""
import os
import re
import subprocess
import unittest
from pathlib import Path

from support import BUILD, launch, petsc_lacks

PETSC_DIR = os.environ.get("PETSC_DIR")
PACKAGE = f"{PETSC_DIR}/{os.environ.get('PETSC_ARCH', '')}/lib/pkgconfig/PETSc.pc" if PETSC_DIR else "PETSc"
SOURCES = [Path(PETSC_DIR or "/nonexistent", "src"), *Path("/usr/share/petsc").glob("*/share/petsc/examples/src")]


def petsc(*question):
    return subprocess.run(["pkg-config", *question, PACKAGE], capture_output=True, text=True, check=True).stdout.split()


class Tutorials(unittest.TestCase):
    def run_tutorial(self, name, options, ranks):
        source = next((folder / name for folder in SOURCES if (folder / name).exists()), None)
        if not source:
            self.skipTest("PETSc's tutorials are absent")
        program = BUILD / "tutorials" / source.stem
        if not program.exists():
            program.parent.mkdir(exist_ok=True)
            subprocess.run([*petsc("--variable=ccompiler"), "-O1", source, "-o", program, *petsc("--cflags", "--libs"),
                            "-Wl,-rpath," + petsc("--variable=libdir")[0], "-lm"], check=True)
        done = launch(program, "-dll_append", BUILD / "libaras.so", "-pc_type", "aras", *options.split(), ranks=ranks)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def test_ksp_ex2_frees_all_and_logs_its_phases(self):
        for ranks in (1, 3):
            output = self.run_tutorial("ksp/ksp/tutorials/ex2.c", "-m 40 -n 40 -ksp_rtol 1e-10 -pc_aras_subdomains 8 "
                                       "-malloc_debug -malloc_dump -log_view", ranks)
            self.assertLess(float(re.search(r"Norm of error (\S+)", output).group(1)), 1e-6)
            self.assertNotRegex(output, r"\] *\d+ bytes")
            self.assertRegex(output, r"(?m)^ArasSubSolve +[1-9]")

    def test_ksp_ex45_on_groups_of_ranks(self):
        output = self.run_tutorial("ksp/ksp/tutorials/ex45.c", "-da_grid_x 13 -da_grid_y 13 -da_grid_z 13 "
                                   "-ksp_rtol 1e-10 -pc_aras_subdomains 2 -ksp_view", 4)
        self.assertLess(float(re.search(r"Residual norm (\S+)", output).group(1)), 1e-8)
        self.assertIn("on up to 2 ranks each", output)

    def test_snes_ex19_keeps_its_space_through_newton(self):
        if petsc_lacks("ptscotch"):
            self.skipTest("PETSc has no ptscotch, for whose partitions the bound holds")
        counts = {}
        for basis in ("adaptive", "none"):
            output = self.run_tutorial("snes/tutorials/ex19.c", "-da_grid_x 80 -da_grid_y 80 -lidvelocity 100 "
                                       "-grashof 1e4 -pc_aras_subdomains 16 -ksp_type fgmres -ksp_gmres_restart 300 "
                                       f"-snes_converged_reason -snes_view -pc_aras_basis {basis}", 2)
            self.assertIn("Nonlinear solve converged", output)
            counts[basis] = int(re.search(r"(\d+) applications", output).group(1))
        self.assertLessEqual(counts["adaptive"], 0.35 * counts["none"], counts)
