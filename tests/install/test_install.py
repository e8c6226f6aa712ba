"""The way of an outsider: unpack the tarball, build, install, remove the source, and use what is installed.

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
    return [float(number) for number in re.findall(word + r" ([-+.e0-9]+)", text)]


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
            shutil.copytree(BUILD / "src", source / "build/src", copy_function=shutil.copy)
            for rules in (source / "build").rglob("*.d"):
                rules.write_text(re.sub(r"^\S*/src/", "build/src/", rules.read_text(), count=1))
        run("make", "install", f"PREFIX={cls.prefix}", cwd=source)
        run("make", "install", "PREFIX=/opt/aras", "LIBDIR=/opt/aras/lib64", f"DESTDIR={cls.stage}", cwd=source)
        shutil.copytree(cls.stage / "opt/aras", cls.folder / "moved", symlinks=True)
        (cls.stage / "opt/aras/bin/other").touch()
        run("make", "uninstall", "PREFIX=/opt/aras", "LIBDIR=/opt/aras/lib64", f"DESTDIR={cls.stage}", cwd=source)
        run("make", "dist", f"TARBALL={cls.folder}/second.tar.gz", cwd=source)
        shutil.copytree(source / "examples", cls.examples)
        shutil.rmtree(source)
        cls.found = {"PKG_CONFIG_PATH": str(cls.prefix / "lib/pkgconfig")}

    def example(self, name, ranks):
        run("make", name, "CFLAGS=-O0 -Wall -Wextra -Werror", cwd=self.examples, **self.found)
        return run("mpiexec", "-n", ranks, self.examples / name, "-malloc_debug", "-malloc_dump")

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
        self.assertEqual(exported, declared | {"PetscDLLibraryRegister_aras"})

    def test_the_shell_learns(self):
        output = self.example("shell", 2)
        first, second = number_after("iterations", output)
        self.assertLess(second, first)
        self.assertLess(max(number_after("error", output)), 1e-6)
        self.assertEqual(len(output.splitlines()), 2, output)

    def test_groups_of_ranks(self):
        output = self.example("groups", 4)
        self.assertEqual(output.count("has 2 rank(s)"), 2, output)
        self.assertLess(max(number_after("error", output)), 1e-7)

    def test_the_adjoint_matches_a_difference(self):
        output = self.example("newton", 2)
        self.assertAlmostEqual(number_after("adjoint", output)[0] / number_after("difference", output)[0], 1, places=3)

    def test_the_helmholtz_example_builds(self):
        run("make", "helmholtz", "CFLAGS=-O0", cwd=self.examples, **self.found)
        self.assertTrue((self.examples / "helmholtz").exists())

    def test_petsc4py_loads_the_library(self):
        output = run("mpiexec", "-n", 2, sys.executable, self.examples / "scipy_matrix.py", **self.found)
        self.assertIn("aras: iterations", output)
        self.assertLess(max(number_after("error", output)), 1e-6)


if __name__ == "__main__":
    unittest.main()
