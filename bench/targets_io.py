"""Speed of reading, from the name of a file to the assembled matrix. READ_ROWS=N sets the size."""
import gzip
import os
import statistics
import tempfile
from pathlib import Path
from typing import Iterator

import numpy

from measure import REPEATS, Target, program

ROWS = int(os.environ.get("READ_ROWS", "400000"))


def stencil(rows: int, order: str, value_format: str) -> bytes:
    """A seven-point matrix with random values as Matrix Market, by rows, by columns or shuffled."""
    generator = numpy.random.default_rng(1)
    side = round(rows ** (1 / 3))
    row = numpy.repeat(numpy.arange(rows), 7)
    column = (row + numpy.tile([-side * side, -side, -1, 0, 1, side, side * side], rows)) % rows
    keys = {"rows": row * rows + column, "columns": column * rows + row, "chance": generator.random(row.size)}
    places = numpy.argsort(keys[order])
    entries = zip((row[places] + 1).tolist(), (column[places] + 1).tolist(), generator.normal(size=row.size).tolist())
    header = f"%%MatrixMarket matrix coordinate real general\n{rows} {rows} {row.size}\n"
    return (header + "".join(map(f"%d %d {value_format}\n".__mod__, entries))).encode()


def rate(text: bytes, compressed: bool = False) -> float:
    """Megabytes of text read in a second on 2 ranks."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix")
        path.write_bytes(gzip.compress(text, 1) if compressed else text)
        seconds = statistics.median(float(program("read", f"-file {path}")["seconds"]) for _ in range(REPEATS or 5))
    return len(text) / 1e6 / seconds


def bench_read() -> Iterator[Target]:
    """Matrix Market on 2 ranks, with the file in the page cache."""
    text = stencil(ROWS, "columns", "%.16e")
    full = rate(text)
    yield Target("Matrix Market by columns, 17 digits, MB/s", full, at_least=100)
    yield Target("Matrix Market by rows, 2 digits, MB/s", rate(stencil(ROWS, "rows", "%.2g")), at_least=100)
    yield Target("Matrix Market shuffled, 17 digits, MB/s", rate(stencil(ROWS, "chance", "%.16e")), at_least=100)
    yield Target("Matrix Market gzipped, MB/s of text", rate(text, compressed=True))
    yield Target("Matrix Market, rate over that of a quarter of the size (1 is linear)",
                 full / rate(stencil(ROWS // 4, "columns", "%.16e")))
