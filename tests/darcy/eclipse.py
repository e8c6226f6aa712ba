"""Makes decks with corner points, and reads the transmissibilities that OPM Flow finds for them."""
import struct
import subprocess

import numpy as np
import scipy.sparse

FLUID = """PROPS
PVTW
200 1 4e-5 1 0 /
PVDO
1 1.1 1
900 1 1 /
SWOF
0 0 1 0
1 1 0 0 /
ROCK
200 1e-5 /
DENSITY
800 1000 1 /
SOLUTION
EQUIL
0 200 0 0 0 0 /
SCHEDULE
"""


def keyword(name, values):
    return f"{name}\n" + "".join(f"{value!r}\n" for value in np.ravel(values).tolist()) + "/\n"


def corner_points(depths, spacing, lean=(0, 0)):
    """COORD and ZCORN for depths [z, side, y, side, x, side], on pillars that lean by so much for each unit of depth."""
    y, x = np.mgrid[:depths.shape[2] + 1, :depths.shape[4] + 1] * np.reshape(spacing[::-1], (2, 1, 1)).astype(float)
    pillars = np.stack([x, y, 0 * x, x + 100 * lean[0], y + 100 * lean[1], 0 * x + 100], axis=-1)
    return keyword("COORD", pillars) + keyword("ZCORN", depths)


def depths_between(surfaces):
    """The depths of cells between surfaces [z, y, x] that are given on the pillars."""
    pairs = np.lib.stride_tricks.sliding_window_view(surfaces, (2, 2, 2))
    return pairs.transpose(0, 3, 1, 4, 2, 5).astype(float)


def deck(shape, grid, schedule="TSTEP\n1 /\n", units="METRIC"):
    size = " ".join(map(str, shape[::-1]))
    return (f"RUNSPEC\nDIMENS\n{size} /\nOIL\nWATER\n{units}\nGRIDOPTS\nYES 4 /\nFAULTDIM\n9 /\nWELLDIMS\n4 20 1 4 /\n"
            f"GRID\nINIT\n{grid}{FLUID}{schedule}END\n")


def read_binary(path):
    """The arrays of numbers in one of Eclipse's unformatted files."""
    content, at, arrays = path.read_bytes(), 0, {}
    while at < len(content):
        name, count, kind = struct.unpack_from(">8si4s", content, at + 4)
        at, data = at + 24, b""
        item = {b"REAL": ">f4", b"INTE": ">i4", b"LOGI": ">i4"}.get(kind, ">f8")
        while len(data) < count * np.dtype(item).itemsize:
            (length,) = struct.unpack_from(">i", content, at)
            data, at = data + content[at + 4:at + 4 + length], at + length + 8
        arrays[name.decode().strip()] = np.frombuffer(data, item)
    return arrays


def transmissibilities_of_flow(path, folder):
    """The upper triangle of the links that OPM Flow finds, with x fastest."""
    subprocess.run(["flow", str(path), f"--output-dir={folder}", "--enable-dry-run=true", "--threads-per-process=1"],
                   check=True, capture_output=True, timeout=120)
    init, grid = (read_binary(folder / (path.stem + ending)) for ending in (".INIT", ".EGRID"))
    nx, ny, nz = map(int, grid["GRIDHEAD"][1:4])
    active = np.flatnonzero(init["PORV"] > 0)
    columns = active[np.lexsort((active, active % (nx * ny)))]
    below = np.roll(columns, -1)[np.argsort(columns)]  # TRANZ passes pinched cells
    first = np.concatenate([active] * 3 + [grid.get("NNC1", active[:0]) - 1])
    second = np.concatenate([active + 1, active + nx, below, grid.get("NNC2", active[:0]) - 1])
    values = np.concatenate([init["TRANX"], init["TRANY"], init["TRANZ"], init.get("TRANNNC", [])]).astype(float)
    ends = np.sort([first, second], axis=0)[:, values > 0]
    return scipy.sparse.csr_matrix((values[values > 0], tuple(ends)), shape=(nx * ny * nz,) * 2)
