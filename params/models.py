"""Writes the model problems of the studies in params/ as Matrix Market files.

    python3 params/models.py params/models [NAME...]

Unknowns are numbered with x running fastest. A file that is newer than this script is kept. FOLDER/data becomes a link
to the public matrices, if ARAS_DATA names their folder.
"""
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[numpy.float64]
System = tuple[Any, Array]


def second_difference(count: int, step: float) -> Any:
    return scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(count, count)) / step**2


def poisson_1d() -> System:
    """The solution is u = x."""
    matrix = second_difference(1998, 1 / 1999)
    return matrix, matrix @ (numpy.arange(1, 1999) / 1999)


def poisson_2d() -> System:
    """[0, 1] x [0, pi], turned so that the halves of the rows are the halves of [0, 1]. The solution is u = y."""
    matrix = scipy.sparse.kronsum(second_difference(30, numpy.pi / 31), second_difference(30, 1 / 31))
    return matrix, matrix @ numpy.tile(numpy.arange(1, 31) * numpy.pi / 31, 30)


def helmholtz() -> System:
    count, step = 162, 1 / 163
    shift = 0.98 * 4 / step**2 * (1 - numpy.cos(numpy.pi * step))
    line = second_difference(count, step)
    return scipy.sparse.kronsum(line, line) - shift * scipy.sparse.identity(count**2), numpy.ones(count**2)


def poisson_sequence() -> System:
    count = 64
    line = second_difference(count, 1 / (count + 1))
    y, x = (numpy.indices((count, count)).reshape(2, -1) + 1) / (count + 1)
    loads = [numpy.exp(-((1 - x) ** 2 + (1 - y) ** 2) / width) / width for width in (0.1, 10, 0.001, 100)]
    return scipy.sparse.kronsum(line, line), numpy.column_stack(loads)


def centres(count: int) -> Array:
    """The coordinates x, y and z of the cells of the unit cube."""
    return numpy.array((numpy.indices((count,) * 3).reshape(3, -1)[::-1] + 0.5) / count)


def transport(count: int, diffusion: Array, velocity: Array, fixed: Sequence[int], upwind: bool) -> Any:
    """-div(diffusion grad u) + velocity . grad u on cells; u = 0 on the faces across the axes in `fixed`."""
    cell = numpy.arange(count**3)
    matrix = scipy.sparse.csr_matrix((count**3, count**3))
    for axis in range(3):
        for side in (-1, 1):
            inside = cell // count**axis % count != (count - 1 if side > 0 else 0)
            other = numpy.where(inside, cell + side * count**axis, cell)
            outflow = side * velocity[axis] * count
            weight = 2 * count**2 / (1 / diffusion + 1 / diffusion[other])
            weight -= numpy.minimum(outflow, 0) if upwind else outflow / 2
            mirror = numpy.where(inside | (axis not in fixed), 1.0, -1.0)
            matrix += scipy.sparse.diags(weight)
            matrix -= scipy.sparse.csr_matrix((mirror * weight, (cell, other)), matrix.shape)
    return matrix


def skyscraper() -> System:
    count = 30
    at = centres(count)
    storey = numpy.floor(10 * at)
    diffusion = numpy.where((storey % 2 == 0).all(axis=0), 1e3 * (storey[1] + 1), 1.0)
    return transport(count, diffusion, numpy.full(at.shape, 1e3), [1], upwind=True), (at**2).sum(axis=0)


def beams(epsilon: float) -> System:
    """Six vertical beams, three by two, whose diffusion alternates between 1 and 1000, in a circular flow."""
    count = 24
    x, y, z = centres(count)
    diffusion = numpy.where((numpy.floor(3 * x) + numpy.floor(2 * y)) % 2 == 0, 1.0, 1e3)
    velocity = numpy.array([(x - x**2) * (2 * y - 1), (y - y**2) * (2 * x - 1), numpy.sin(numpy.pi * z)])
    return transport(count, epsilon * diffusion, velocity, [0, 1, 2], upwind=False), numpy.ones(count**3)


def cube_stiffness() -> Array:
    """The trilinear element of linear elasticity on a unit cube, with Young's modulus 1 and Poisson's ratio 1/4."""
    signs = 2.0 * numpy.indices((2, 2, 2)).reshape(3, -1)[::-1].T - 1
    factors = 0.5 + signs[:, None] * signs[None] / numpy.sqrt(12)  # by Gauss point, corner and axis
    slopes = factors.prod(axis=2, keepdims=True) / factors * signs
    products = numpy.einsum("pai,pbj->aibj", slopes, slopes) / 8
    laplacian = numpy.einsum("akbk,ij->aibj", products, numpy.eye(3))
    return numpy.array(0.4 * (products + products.transpose(0, 3, 2, 1) + laplacian).reshape(24, 24))


def solid(modulus: Array) -> tuple[Any, Array]:
    """The stiffness matrix of the cubes (z, y, x) whose modulus is not 0, and the x, y and z of their nodes."""
    lattice = tuple(count + 1 for count in modulus.shape)
    corners = numpy.argwhere(modulus).T[:, :, None] + numpy.indices((2, 2, 2)).reshape(3, 1, 8)
    used, nodes = numpy.unique(numpy.ravel_multi_index(tuple(corners), lattice), return_inverse=True)
    unknowns = (3 * nodes.reshape(-1, 8, 1) + numpy.arange(3)).reshape(-1, 24)
    entries = modulus[modulus != 0][:, None] * cube_stiffness().ravel()
    places = numpy.repeat(unknowns, 24, axis=1).ravel(), numpy.tile(unknowns, 24).ravel()
    return scipy.sparse.csr_matrix((entries.ravel(), places)), numpy.array(numpy.unravel_index(used, lattice)[::-1])


def inclusion(count: int, centre: Sequence[float], radius: float, softening: float) -> System:
    """An elastic cube that is clamped at y = 0 and loaded throughout. A ball in it has another modulus."""
    inside = ((centres(count).T - centre) ** 2).sum(axis=1) < radius**2
    matrix, (_, y, _) = solid(numpy.where(inside, 1 / softening, 1.0).reshape((count,) * 3))
    free = numpy.repeat(y > 0, 3)
    return matrix[free][:, free], numpy.tile([1.0, 2.0, 0.0], len(y))[free]


def panel() -> System:
    """A skin with stringers along x and frames along y, under pressure. Lagrange multipliers clamp one end, let the
    other slide along x, and close each frame to a ring, so the matrix is symmetric and indefinite."""
    length, width = 48, 32
    layer, across, along = numpy.indices((4, width, length))
    filled = (layer == 0) | (across % 8 == 4) & (layer < 3) | (along % 16 == 8)
    stiffness, (x, y, z) = solid(filled.astype(float))
    unknowns = scipy.sparse.identity(3 * len(x), format="csr")
    held = numpy.column_stack([x == 0, x % length == 0, x % length == 0]).ravel()
    left, right = (numpy.repeat((y == side) & (x % 16 == 8), 3) for side in (0, width))
    constraints = scipy.sparse.vstack([unknowns[held], unknowns[left] - unknowns[right]])
    load = numpy.append(numpy.outer(z == 0, [0.0, 0.0, 1.0]), numpy.zeros(constraints.shape[0]))
    return scipy.sparse.bmat([[stiffness, constraints.T], [constraints, None]]), load


MODELS: dict[str, Callable[[], System]] = {
    "poisson-1d": poisson_1d,
    "poisson-2d": poisson_2d,
    "helmholtz": helmholtz,
    "poisson-sequence": poisson_sequence,
    "skyscraper": skyscraper,
    "beams-1": partial(beams, 1.0),
    "beams-1e-3": partial(beams, 1e-3),
    "panel": panel,
}


def write(path: Path, values: Any) -> None:
    part = path.with_suffix(".part")
    with part.open("wb") as file:
        scipy.io.mmwrite(file, values, symmetry="general", precision=17)
    part.replace(path)


def main(folder: Path, names: Sequence[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in names or MODELS:
        path = folder / f"{name}.mtx"
        if path.exists() and path.stat().st_mtime > Path(__file__).stat().st_mtime:
            continue
        matrix, load = MODELS[name]()
        matrix = matrix.tocsr()
        matrix.eliminate_zeros()
        write(folder / f"{name}-b.mtx", load.reshape(matrix.shape[0], -1))
        write(path, matrix)
    if os.environ.get("ARAS_DATA"):
        (folder / "data").unlink(missing_ok=True)
        (folder / "data").symlink_to(Path(os.environ["ARAS_DATA"]).resolve())


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(MODELS):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
