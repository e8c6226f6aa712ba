"""An independent assembly of Darcy flow with SciPy, and readers of what `aras darcy` writes. Arrays are [z, y, x]."""
import re
import struct
import zlib

import numpy as np
import scipy.sparse
import scipy.sparse.linalg


def assemble(k, cell=(1, 1, 1), flow=0):
    """The matrix and right-hand side for the pressures 1 and 0 across `flow`; `k` holds kx, ky and kz."""
    number = np.arange(k[0].size).reshape(k[0].shape)
    matrix = scipy.sparse.csr_matrix((number.size, number.size))
    leak, rhs = np.zeros(number.size), np.zeros(number.size)
    for axis in range(3):
        half = np.moveaxis(2 * k[axis] * np.prod(cell) / cell[axis] ** 2, 2 - axis, 0)
        rows = np.moveaxis(number, 2 - axis, 0)
        weight = (half[1:] * half[:-1] / np.maximum(half[1:] + half[:-1], 1e-300)).ravel()
        identity = scipy.sparse.identity(number.size, format="csr")
        difference = identity[rows[1:].ravel()] - identity[rows[:-1].ravel()]
        matrix += difference.T @ scipy.sparse.diags(weight, shape=(weight.size,) * 2) @ difference if weight.size else 0
        if axis == flow:
            leak[rows[0]] += half[0]
            leak[rows[-1]] += half[-1]
            rhs[rows[0]] = half[0]
    return (matrix + scipy.sparse.diags(leak)).tocsc(), rhs


def solve(k, cell=(1, 1, 1), flow=0):
    """The pressure and the effective permeability. A tiny shift gives cut-off cells the pressure 0."""
    matrix, rhs = assemble(k, cell, flow)
    shift = scipy.sparse.diags(np.where(matrix.diagonal() > 0, 1e-14 * matrix.diagonal(), 1))
    pressure = scipy.sparse.linalg.spsolve((matrix + shift).tocsc(), rhs)
    lengths = np.array(k[0].shape[::-1]) * cell
    return pressure.reshape(k[0].shape), rhs @ (1 - pressure) * lengths[flow] ** 2 / np.prod(lengths)


def read_xml(path):
    """The arrays of a .vti or .vts file, by name."""
    head, data = path.read_bytes().split(b'<AppendedData encoding="raw">\n_')
    shape = [int(n) for n in re.search(rb'WholeExtent="0 (\d+) 0 (\d+) 0 (\d+)"', head).groups()][::-1]
    arrays = {}
    for name, width, offset in re.findall(rb'Name="(\w+)" NumberOfComponents="(\d)"[^>]*offset="(\d+)"', head):
        (length,) = struct.unpack_from("=Q", data, int(offset))
        values = np.frombuffer(data, float, length // 8, int(offset) + 8)
        arrays[name.decode()] = values.reshape([n + (name == b"corners") for n in shape] + [3] * (width == b"3"))
    return arrays


def read_png(path):
    """The width and height of a picture, and its filtered rows."""
    content, at, packed = path.read_bytes(), 8, b""
    while at < len(content):
        length, kind = struct.unpack_from(">I4s", content, at)
        packed += content[at + 8:at + 8 + length] if kind == b"IDAT" else b""
        at += length + 12
    return (*struct.unpack_from(">II", content, 16), zlib.decompress(packed))


def read_system(path):
    """The matrix and the vector of a PETSc binary file."""
    content = path.read_bytes()
    _, rows, _, count = struct.unpack_from(">4i", content)
    indices = np.frombuffer(content, ">i4", rows + count, 16).astype(int)
    values = np.frombuffer(content, ">f8", count, 16 + 4 * indices.size).astype(float)
    matrix = scipy.sparse.csr_matrix((values, indices[rows:], np.r_[0, np.cumsum(indices[:rows])]), (rows, rows))
    return matrix, np.frombuffer(content[-8 * rows:], ">f8")


def read_hexahedra(path):
    """The arrays of reals in a .vtu file, by name."""
    head, data = path.read_bytes().split(b'<AppendedData encoding="raw">\n_')
    arrays = {}
    for name, width, offset in re.findall(rb'Float64" Name="(\w+)" NumberOfComponents="(\d)"[^>]*offset="(\d+)"', head):
        (length,) = struct.unpack_from(">Q", data, int(offset))
        arrays[name.decode()] = np.frombuffer(data, ">f8", length // 8, int(offset) + 8).reshape(-1, int(width))
    return arrays
