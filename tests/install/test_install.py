"""The way of an outsider: unpack the tarball, build, install with make and with pip, remove the source, and use what is
installed. release-0.1.0/ holds the examples of that release, which must keep working and are never edited.

The suite reuses the objects that are already compiled. make still compiles each one whose source or headers the
tarball lacks, and then fails. `make distcheck` sets ARAS_COMPILE_TARBALL, and compiles everything.
"""
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support import BUILD, ENVIRONMENT, ROOT  # noqa: E402

VERSION = re.search(r'ARAS_VERSION "(.*)"', (ROOT / "include/aras/base.h").read_text())[1]
CLEAN = {name: value for name, value in ENVIRONMENT.items()
         if name not in ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "BUILD", "LD_LIBRARY_PATH", "PREFIX", "DESTDIR")}
HERE = Path(__file__).resolve().parent
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir"]
OFFLINE = ["--no-build-isolation", "--no-index", "--no-deps"]
needs_debians_petsc = unittest.skipIf("PETSC_DIR" in os.environ, "petsc4py and dolfinx are built on Debian's PETSc")


def run(*command, cwd=None, **environment):
    done = subprocess.run([str(word) for word in command], cwd=cwd, env={**CLEAN, **environment}, text=True,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=1800,
                          check=False)
    if done.returncode:
        raise AssertionError(f"{command} ended with {done.returncode}:\n{done.stdout}")
    return done.stdout


def files_under(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_symlink() or path.is_file())


def number_after(word, text):
    return [float(number) for number in re.findall(word + r" ([-+.eE0-9]+)", text)]


def reuse_objects(source):
    """Copies what is compiled into an unpacked tarball. The note of the PETSc goes first, to be the oldest."""
    (source / "build").mkdir()
    shutil.copy(BUILD / "petsc.txt", source / "build")
    shutil.copytree(BUILD / "src", source / "build/src", copy_function=shutil.copy)
    for rules in (source / "build").rglob("*.d"):
        rules.write_text(re.sub(r"^\S*/src/", "build/src/", rules.read_text(), count=1))


def build_with_an_undefined_symbol(source):
    """Returns make's status and output, and the libraries that are left."""
    (source / "src/base/broken.c").write_text("int PetscHasNoSuchFunction(void), Broken(void);\n"
                                              "int Broken(void) { return PetscHasNoSuchFunction(); }\n")
    done = subprocess.run(["make", "library"], cwd=source, env=CLEAN, capture_output=True, text=True, check=False)
    return done.returncode, done.stderr, list(source.glob("build/libaras.so*"))


class InstallTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folder = Path(scratch.name)
        cls.prefix, cls.stage, cls.examples = cls.folder / "my tools", cls.folder / "stage", cls.folder / "examples"
        source = cls.folder / f"aras-{VERSION}"
        run("make", "dist", f"TARBALL={cls.folder}/first.tar.gz", cwd=ROOT)
        run("tar", "xf", "first.tar.gz", cwd=cls.folder)
        if "ARAS_COMPILE_TARBALL" in os.environ:
            run("make", "-j" + os.environ["ARAS_COMPILE_TARBALL"], "CFLAGS=-O0", cwd=source)
        else:
            reuse_objects(source)
        run("make", "install", f"PREFIX={cls.prefix}", cwd=source)
        run(*PIP, "wheel", *OFFLINE, "--wheel-dir", cls.folder, source)
        run("make", "install", "PREFIX=/opt/aras", "LIBDIR=/opt/aras/lib64", f"DESTDIR={cls.stage}", cwd=source)
        shutil.copytree(cls.stage / "opt/aras", cls.folder / "moved", symlinks=True)
        (cls.stage / "opt/aras/bin/other").touch()
        run("make", "uninstall", "PREFIX=/opt/aras", "LIBDIR=/opt/aras/lib64", f"DESTDIR={cls.stage}", cwd=source)
        run("make", "dist", f"TARBALL={cls.folder}/second.tar.gz", cwd=source)
        cls.broken_build = build_with_an_undefined_symbol(source)
        shutil.rmtree(source)
        run(*PIP, "install", *OFFLINE, "--target", cls.folder / "site", *cls.folder.glob("aras-*.whl"))
        shutil.copytree(cls.prefix / "share/doc/aras/examples", cls.examples)
        cls.released = Path(shutil.copytree(HERE / "release-0.1.0", cls.folder / "released"))
        cls.found = {"PKG_CONFIG_PATH": str(cls.prefix / "lib/pkgconfig"), "PYTHONPATH": str(cls.folder / "site")}

    def versions(self, name):
        """The folders with today's example and with that of release 0.1.0; one will do while they are the same."""
        same = (self.examples / name).read_bytes() == (self.released / name).read_bytes()
        return [self.released] if same else [self.released, self.examples]

    def build(self, name, folder):
        run("make", name, "CFLAGS=-O0 -Wall -Wextra -Werror", cwd=folder, **self.found)
        return folder / name

    def outputs(self, name, ranks):
        return [run("mpiexec", "-n", ranks, self.build(name, folder), "-malloc_debug", "-malloc_dump")
                for folder in self.versions(f"{name}.c")]

    def need_fortran(self):
        if not (self.prefix / "include/aras.mod").exists():
            self.assertIn("PETSC_DIR", os.environ, "Debian's PETSc has Fortran, so the module must be installed")
            self.skipTest("this PETSc has no Fortran modules")

    def test_a_tarball_makes_the_same_tarball(self):
        first, second = (run("tar", "tf", self.folder / name).splitlines()
                         for name in ("first.tar.gz", "second.tar.gz"))
        self.assertEqual(first, second)
        self.assertIn(f"aras-{VERSION}/LICENSE", first)

    def test_the_program_runs_and_sweeps(self):
        (self.folder / "p.yaml").write_text("command: darcy\nranks: 2\noptions: {grid: 8x8, sigma: 0}\n")
        run(self.prefix / "bin/aras", "sweep", "p.yaml", "-o", "out", cwd=self.folder)
        (record,) = (self.folder / "out/runs").glob("*.json")
        self.assertAlmostEqual(json.loads(record.read_text())["effective_permeability"], 1, places=6)

    def test_a_staged_tree_names_its_prefix_and_can_move(self):
        moved = self.folder / "moved"
        self.assertIn(f"{moved}/bin/../lib64/libaras.so.", run("ldd", moved / "bin/aras"))
        self.assertIn(VERSION, run(moved / "bin/aras", "--version"))
        self.assertIn("libdir=/opt/aras/lib64\n", (moved / "lib64/pkgconfig/aras.pc").read_text())
        self.assertIn(f"aras {VERSION}", (moved / "share/man/man1/aras.1").read_text())

    def test_uninstall_removes_only_what_was_installed(self):
        self.assertEqual(files_under(self.stage), ["opt/aras/bin/other"])

    def test_the_library_exports_exactly_the_public_interface(self):
        library = self.prefix / "lib/libaras.so"
        self.assertEqual(library.resolve().name, f"libaras.so.{VERSION}")
        self.assertRegex(run("objdump", "-p", library), rf"SONAME +libaras\.so\.{VERSION.split('.')[0]}\n")
        headers = "".join(path.read_text() for path in (self.prefix / "include/aras").iterdir())
        declared = set(re.findall(r"^ARAS_EXTERN\s[^(\[;]*?(\w+)[(\[;]", headers, re.MULTILINE))
        exported = {line.split()[-1] for line in run("nm", "-D", "--defined-only", library).splitlines()}
        fortran = re.findall(r"subroutine (\w+)\(", (self.prefix / "include/aras/aras.F90").read_text())
        stubs = {f"{name.lower()}_" for name in fortran}
        self.assertEqual(exported, {*declared, *stubs, "PetscDLLibraryRegister_aras"})

    def test_fortran_has_every_public_function(self):
        """A function that is listed here needs a rule in Headers.bind() of fortran/generate.py."""
        headers = ROOT.glob("include/aras/*.h")
        self.assertEqual(run(sys.executable, ROOT / "fortran/generate.py", "missing", *headers), "")

    def test_an_undefined_symbol_leaves_no_library(self):
        status, output, left = self.broken_build
        self.assertNotEqual(status, 0)
        self.assertIn("PetscHasNoSuchFunction", output)
        self.assertEqual(left, [])

    def test_the_shell_learns(self):
        for output in self.outputs("shell", 2):
            first, second = number_after("iterations", output)
            self.assertLess(second, first)
            self.assertLess(max(number_after("error", output)), 1e-6)
            self.assertEqual(len(output.splitlines()), 2, output)

    def test_groups_of_ranks(self):
        for output in self.outputs("groups", 4):
            self.assertEqual(output.count("has 2 rank(s)"), 2, output)
            self.assertLess(max(number_after("error", output)), 1e-7)

    def test_the_adjoint_matches_a_difference(self):
        for output in self.outputs("newton", 2):
            ratio = number_after("adjoint", output)[0] / number_after("difference", output)[0]
            self.assertAlmostEqual(ratio, 1, places=3)

    def test_the_helmholtz_example_builds(self):
        """It runs on a complex PETSc only, in test_flavours.py."""
        for folder in self.versions("helmholtz.c"):
            run("make", "helmholtz", "CFLAGS=-O0", cwd=folder, **self.found)
            self.assertTrue((folder / "helmholtz").exists())

    @needs_debians_petsc
    def test_petsc4py_loads_the_library(self):
        for folder in self.versions("scipy_matrix.py"):
            output = run("mpiexec", "-n", 2, sys.executable, folder / "scipy_matrix.py", **self.found)
            self.assertIn("aras: iterations", output)
            self.assertLess(max(number_after("error", output)), 1e-6)

    def test_the_python_package(self):
        shutil.copy(HERE / "programs/package.py", self.folder)
        self.assertRegex(run(sys.executable, "package.py", cwd=self.folder, **self.found), r"Ran \d\d+ tests")
        self.assertTrue((self.folder / "site/aras/py.typed").exists())

    @needs_debians_petsc
    def test_dolfinx_finds_the_types(self):
        output = run("mpiexec", "-n", 2, sys.executable, self.examples / "dolfinx_poisson.py", **self.found,
                     XDG_CACHE_HOME=str(BUILD / "cache"))
        self.assertIn("aras: iterations", output)
        self.assertLess(max(number_after("error", output)), 1e-7)

    def test_cmake_finds_a_tree_that_has_moved(self):
        fortran = (self.prefix / "include/aras.mod").exists()
        names, build = ["shell", "poisson"] if fortran else ["shell"], self.folder / "cmake"
        run("cmake", "-S", self.examples, "-B", build, f"-Daras_DIR={self.folder}/moved/lib64/cmake/aras",
            f"-DWITH_FORTRAN={fortran}")
        run("cmake", "--build", build, "--target", *names)
        for name in names:
            output = run("mpiexec", "-n", 2, build / name)
            first, second = number_after("iterations", output)
            self.assertLess(second, first)
            self.assertLess(max(number_after("error", output)), 1e-6)

    def test_each_kind_of_argument_in_fortran(self):
        self.need_fortran()
        shutil.copy(HERE / "programs/binding.F90", self.examples)
        run("make", "binding", "FFLAGS=-ffree-line-length-none", cwd=self.examples, **self.found)
        self.assertEqual(run("mpiexec", "-n", 1, self.examples / "binding", "-malloc_dump"), "all is as expected\n")


if __name__ == "__main__":
    unittest.main()
