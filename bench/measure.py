"""Timing of commands side by side, and the table of targets."""
import json
import os
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Callable, Mapping, Sequence

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / os.environ.get("ARAS_BUILD", "build")
DATA = Path(os.environ.get("ARAS_DATA", ROOT.parent / "shared" / "data"))
REPEATS = int(os.environ.get("REPEATS", "0"))


def blas_kernels() -> dict[str, str]:
    """An OpenBLAS that is older than the processor falls back to its slowest kernels, which would cripple MUMPS."""
    flags = Path("/proc/cpuinfo").read_text().split() if Path("/proc/cpuinfo").exists() else []
    if "GenuineIntel" in flags and "avx512vl" in flags:
        return {"OPENBLAS_CORETYPE": "SkylakeX"}
    return {"OPENBLAS_CORETYPE": "Haswell"} if "avx2" in flags and "fma" in flags else {}


ENVIRONMENT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OPENBLAS_NUM_THREADS": "1",
               **blas_kernels(), **os.environ}

Report = dict[str, Any]


class Skipped(Exception):
    """The benchmark cannot run here."""


def data(name: str) -> Path:
    """The path of a public data file."""
    if not (DATA / name).exists():
        raise Skipped(f"{DATA / name} is absent")
    return DATA / name


def launch(program: Path, arguments: str, ranks: int = 2) -> str:
    """Runs an MPI program and returns its output. Status 1, not converged, is a result and no error."""
    crowded = ["--oversubscribe"] if ranks > (os.cpu_count() or 1) else []
    command = ["mpiexec", *crowded, "-n", str(ranks), str(program), *arguments.split()]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    if done.returncode > 1:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def aras(arguments: str, ranks: int = 2) -> Report:
    """Runs the program and returns its report."""
    with tempfile.TemporaryDirectory() as folder:
        launch(BUILD / "aras", f"{arguments} -report {folder}/report.json", ranks)
        report: Report = json.loads(Path(folder, "report.json").read_text())
    return report


def program(name: str, arguments: str = "", ranks: int = 2) -> Report:
    """Runs bench/NAME.c, whose last line of output is a JSON object."""
    report: Report = json.loads(launch(BUILD / "bench" / name, arguments, ranks).splitlines()[-1])
    return report


@dataclass
class Timing:
    """The runs of one solver."""

    reports: list[Report]

    def median(self, measure: Callable[[Report], float]) -> float:
        return statistics.median(measure(report) for report in self.reports)

    @property
    def seconds(self) -> float:
        """Set-up plus solve; infinite unless every run reached the true residual."""
        if not all(report["converged"] for report in self.reports):
            return float("inf")
        return self.median(lambda report: float(report["seconds"]["setup"] + report["seconds"]["solve"]))

    @property
    def memory(self) -> float:
        return self.median(lambda report: float(report["peak_memory_mb"]))


def alternate(runs: Mapping[str, Callable[[], Report]], repeats: int, longest: float) -> dict[str, Timing]:
    """Makes the named runs in turn, several times over; once only if one fails or takes over `longest` seconds."""
    timings = {name: Timing([run()]) for name, run in runs.items()}
    repeated = [name for name in runs if timings[name].seconds <= longest]
    for _ in range((REPEATS or repeats) - 1):
        for name in repeated:
            timings[name].reports.append(runs[name]())
    return timings


def compare(common: str, solvers: Mapping[str, str], repeats: int = 5, ranks: int = 2) -> dict[str, Timing]:
    """Runs `aras COMMON OPTIONS` for each named solver in turn, several times over, and prints the medians."""
    timings = alternate({name: partial(aras, f"{common} {options}", ranks) for name, options in solvers.items()},
                        repeats, longest=15)
    for name, timing in timings.items():
        last = timing.reports[-1]
        print(f"    {name:<32}{timing.seconds:9.3f} s {timing.memory:7.0f} MB {last['iterations']:6} iterations"
              f"  residual {last['residual']}  runs {len(timing.reports)}", flush=True)
    return timings


def best(timings: Mapping[str, Timing], names: Sequence[str]) -> float:
    """The shortest time among the named solvers."""
    return min(timings[name].seconds for name in names)


@dataclass
class Target:
    """A measured figure and the bound that it should keep."""

    name: str
    value: float
    at_most: float = float("inf")
    at_least: float = -float("inf")

    def line(self) -> str:
        bound = f"<= {self.at_most:g}" if self.at_most < float("inf") else f">= {self.at_least:g}"
        if self.at_most == float("inf") and self.at_least == -float("inf"):
            return f"{self.name:<76}{self.value:9.3g}"
        verdict = "met" if self.at_least <= self.value <= self.at_most else "MISSED"
        return f"{self.name:<76}{self.value:9.3g}  {bound:<9}{verdict}"
