"""Has make build the library of the Python package. PETSC_DIR, PETSC_ARCH, BUILD and JOBS mean what they do to make."""
import os
import re
import shutil
import subprocess
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
BUILD = os.environ.get("BUILD", "build")


class BuildWithMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        library, jobs = f"{BUILD}/libaras_python.so", os.environ.get("JOBS", os.cpu_count() or 1)
        if subprocess.run(["make", f"-j{jobs}", f"BUILD={BUILD}", library], cwd=ROOT, check=False).returncode:
            raise SystemExit("aras needs a C compiler, PETSc, LAPACK and FFTW; on Debian, 'make demo' installs them")
        target = Path(self.get_ext_fullpath(extension.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / library, target)


setup(version=re.findall(r'ARAS_VERSION "(.*)"', (ROOT / "include/aras/base.h").read_text())[0],
      ext_modules=[Extension("aras._library", sources=[])],
      cmdclass={"build_ext": BuildWithMake},
      options={"build": {"build_base": f"{BUILD}/python"}})
