"""What the Python tests share: paths, and ways to run the program."""
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("ARAS_BUILD", "build")
DATA = Path(os.environ.get("ARAS_DATA", ROOT.parent / "shared" / "data"))

# Tests may run as root and with more ranks than cores. Naming the transport skips a slow search for networks.
ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "OPENBLAS_NUM_THREADS": "1",
    "ARAS_DATA": str(DATA),
    **os.environ,
}


def petsc_lacks(package):
    """Whether the PETSc that PETSC_DIR names was built without an optional package. Debian's has them all."""
    folder = Path(os.environ.get("PETSC_DIR", ""), os.environ.get("PETSC_ARCH", ""))
    if not os.environ.get("PETSC_DIR"):
        return False
    return f"PETSC_HAVE_{package.upper()} " not in (folder / "include/petscconf.h").read_text()


def launch(program, *arguments, ranks=1, timeout=600, cwd=None):
    """Runs an MPI program to its end and returns the finished process, with its output as text."""
    command = (["mpiexec", "-n", ranks] if ranks > 1 else []) + [program, *arguments]
    alone = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_orte_create_session_dirs": "0"} if ranks == 1 else {}
    return subprocess.run([str(word) for word in command], env={**ENVIRONMENT, **alone}, cwd=cwd, timeout=timeout,
                          check=False, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")


class ArasTest(unittest.TestCase):
    """A test of the program, with a scratch folder in `self.folder`."""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def data(self, name):
        """The path of a public data file; skips the test where it is absent."""
        if not (DATA / name).exists():
            self.skipTest("the public data is absent")
        return DATA / name

    def need(self, *packages):
        """Skips the test, or the subtest, unless PETSc has one of these optional packages."""
        if all(map(petsc_lacks, packages)):
            self.skipTest(f"PETSc has no {' or '.join(packages)}")

    def aras(self, *arguments, ranks=1, status=0):
        """Runs the program in the scratch folder and checks its exit status. Skips if PETSc lacks a package that the
        options name."""
        for package in {"hypre", "mumps", "ptscotch"}.intersection(map(str, arguments)):
            self.need(package)
        done = launch(BUILD / "aras", *arguments, ranks=ranks, cwd=self.folder)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done

    def report(self, *arguments, ranks=1, status=0):
        """Runs the program and returns its report."""
        self.aras(*arguments, "-report", "report.json", ranks=ranks, status=status)
        return json.loads((self.folder / "report.json").read_text())
