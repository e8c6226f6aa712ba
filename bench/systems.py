"""The large systems of other programs, and plain PETSc programs that solve them with the plug-in."""
import os
import subprocess
from functools import partial
from pathlib import Path
from typing import Callable, Mapping

from measure import BUILD, DATA, Report, Skipped, Timing, alternate, program

FOLDER = Path(os.environ.get("ARAS_SYSTEMS", BUILD / "systems"))
MAKERS = DATA.parent / "systems"
ARAS = f"-dll_append {BUILD / 'libaras.so'} -ksp_type fgmres -pc_type aras"
NAMES = ["darcy_tet", "transport", "navier_stokes", "dg_advection", "reservoir", "ns2d", "elasticity", "biot",
         "darcy_mixed", "stokes", "helmholtz"]


def system(name: str, scale: float = 1) -> Path:
    """The file of a system, which is made on first need where its maker is at hand."""
    folder = FOLDER if scale == 1 else FOLDER / f"scale-{scale:g}"
    path = folder / f"{name}.bin"
    if not path.exists() and MAKERS.exists():
        folder.mkdir(parents=True, exist_ok=True)
        words = ["reservoir.py", str(path)] if name == "reservoir" else ["fem.py", str(folder), name, f"--scale={scale}"]
        subprocess.run([str(MAKERS / words[0]), *words[1:]], capture_output=True, check=False)
    if not path.exists():
        raise Skipped(f"{path} is absent; ARAS_SYSTEMS names the folder of the large systems")
    return path


def as_report(line: Report) -> Report:
    """The line of bench/race.c in the shape of the program's report."""
    return {"converged": line["residual"] <= 1e-8, "seconds": {"setup": 0, "solve": line["seconds"]},
            "peak_memory_mb": line["megabytes"], "iterations": line["iterations"], "residual": line["residual"]}


def race(runs: Mapping[str, Callable[[], Report]], repeats: int = 3) -> dict[str, Timing]:
    """Makes the named runs in turn and prints their medians. One that takes over 4 seconds is made once."""
    timings = alternate(runs, repeats, longest=4)
    for name, timing in timings.items():
        print(f"    {name:<40}{timing.seconds:9.3f} s {timing.memory:7.0f} MB {timing.reports[-1]['iterations']:6} steps",
              flush=True)
    return timings


def plain(name: str, arguments: str) -> Report:
    """One run of bench/race.c or bench/drift.c."""
    return as_report(program(name, arguments))


def race_on(path: Path, solvers: Mapping[str, str], sides: int = 1, repeats: int = 3) -> dict[str, Timing]:
    """Solves one system with each named set of options."""
    return race({name: partial(plain, "race", f"-f {path} -sides {sides} {options}") for name, options in solvers.items()},
                repeats)
