"""Maxwell with 32 antennas, through `make maxwell`. CELLS sets the cells across the chamber."""
import os
import re
import subprocess
from typing import Iterator

from measure import ENVIRONMENT, ROOT, Target

CELLS = int(os.environ.get("CELLS", "40"))


def run(options: str) -> dict[str, tuple[float, ...]]:
    """The steps, the seconds of the set-up and those of the solve, for each way."""
    done = subprocess.run(["make", "-s", "maxwell", f"OPTIONS=-cells {CELLS} {options}"], cwd=ROOT, env=ENVIRONMENT,
                          capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"make maxwell failed:\n{done.stdout}{done.stderr}")
    print(done.stdout[done.stdout.index("Maxwell at"):], flush=True)
    rows = re.findall(r"(?m)^(\w+) .* (\d+) +\d+ +\d\.\de-\d+ +(\S+) +(\S+)", done.stdout)
    return {way: tuple(map(float, figures)) for way, *figures in rows}


def bench_antennas() -> Iterator[Target]:
    """block GMRES beside 32 GMRES solves in turn, and beside MUMPS"""
    ways = run("-ways 1,4,mumps")
    yield Target("maxwell: 32 GMRES solves / block GMRES, solve", ways["1"][2] / ways["4"][2], at_least=4.5)
    yield Target("maxwell: block GMRES / MUMPS, set-up and solve", sum(ways["4"][1:]) / sum(ways["mumps"][1:]))


def bench_impedance() -> Iterator[Target]:
    """the steps of ORAS and of RAS for one antenna"""
    ways = run("-ways 1,ras -senders 1")
    yield Target("maxwell: ORAS / RAS, steps", ways["1"][0] / ways["ras"][0], at_most=0.5)
