"""Files of NumPy, SciPy, MATLAB and hypre, and PETSc's in single precision: whole, damaged, and mutated at random.

test_formats.c converts all files of a test in one run. ARAS_MUTANTS=N sets the mutations of each sample.
"""
import gzip
import io
import os
import random
import zipfile

import numpy
import scipy.io
import scipy.sparse as sparse

from support import BUILD, ArasTest, launch
from test_files import load_export

ROWS = 12
MATRIX = (sparse.random(ROWS, ROWS, 0.2, random_state=1) + 4 * sparse.identity(ROWS)).tocsr()
LARGE = (sparse.random(1500, 1500, 0.004, random_state=2) + sparse.identity(1500)).tocsr()
COLUMNS = numpy.random.default_rng(1).normal(size=(ROWS, 3))
WHOLE = numpy.arange(1, ROWS + 1)


def saved(save, *arguments, **keywords):
    stream = io.BytesIO()
    save(stream, *arguments, **keywords)
    return stream.getvalue()


def npy(array, version=None):
    return saved(numpy.lib.format.write_array, array, version)


def npz(matrix, compressed=True):
    return saved(sparse.save_npz, matrix, compressed)


def raw_npz(matrix, **changes):
    return saved(numpy.savez, **{**numpy.load(io.BytesIO(npz(matrix))), **changes})


def mat(compressed=True, **variables):
    return saved(scipy.io.savemat, variables, do_compression=compressed)


def hypre(table, cuts, base=0):
    """The parts of a sparse matrix or a vector, by their suffixes."""
    parts = {}
    for number, (first, end) in enumerate(zip(cuts, cuts[1:])):
        span = f"{first + base} {end - 1 + base}"
        if sparse.issparse(table):
            own = table[first:end].tocoo()
            lines = [f"{span} {span}", *(f"{i + first + base} {j + base} {value:.16e}"
                                         for i, j, value in zip(own.row, own.col, own.data))]
        else:
            lines = [span, *(f"{i + base} {table[i]:.16e}" for i in range(first, end))]
        parts[f".{number:05}"] = ("\n".join(lines) + "\n").encode()
    return parts


def petsc(matrix=None, vector=None, real=">f4"):
    parts = []
    if matrix is not None:
        parts += [([1211216, *matrix.shape, matrix.nnz, *numpy.diff(matrix.indptr), *matrix.indices], ">i4"),
                  (matrix.data, real)]
    if vector is not None:
        parts += [([1211214, len(vector)], ">i4"), (vector, real)]
    return b"".join(numpy.array(values, kind).tobytes() for values, kind in parts)


def with_nan(matrix):
    changed = matrix.copy()
    changed.data[-1] = numpy.nan
    return changed


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1:]


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, content)
    return stream.getvalue()


VIEW = b"Mat Object: 1 MPI process\n  type: seqaij\nrow 0: (0, 2.)  (1, -1.) \nrow 1: (0, -1.)  (1, 2.) \n"
SCRIPT = (b"%Mat Object: 1 MPI process\n%  type: seqaij\n% Size = 2 2 \n% Nonzeros = 2 \nzzz = zeros(2,3);\nzzz = [\n"
          b"1 1  2.0e+00\n2 2  3.0e+00\n];\n Mat_0 = spconvert(zzz);\n")
BLOCKS = MATRIX.tobsr((2, 3))
PROBLEM = {"title": "a test", "A": MATRIX.tocsc(), "b": COLUMNS, "id": 7, "aux": {"names": ["one", "two"]}}


class Formats(ArasTest):
    def convert(self, cases, ranks):
        """Takes (kind, content) pairs, and gives for each a message, or the matrix and the vectors."""
        paths = []
        for number, (kind, content) in enumerate(cases):
            paths.append(self.folder / str(ranks) / f"{number:05} {kind}" / kind)
            paths[-1].parent.mkdir(parents=True)
            for suffix, part in (content if isinstance(content, dict) else {"": content}).items():
                paths[-1].with_name(kind + suffix).write_bytes(part)
        done = launch(BUILD / "tests/io/test_formats", "-folder", self.folder / str(ranks), "-rows", ROWS,
                      "-malloc_dump", ranks=ranks, timeout=300)
        self.assertEqual((done.returncode, done.stderr), (0, ""), done.stdout)
        self.assertNotRegex(done.stdout, r"\] *\d+ bytes")
        outputs = [[path.with_name(path.name + suffix) for suffix in (".error", ".out", ".out.npy")] for path in paths]
        return [error.read_text() if error.exists() else
                (load_export(matrix)[0] if matrix.exists() else None, numpy.load(vectors) if vectors.exists() else None)
                for error, matrix, vectors in outputs]

    def test_whole_files_give_what_was_saved(self):
        dense, single = MATRIX.toarray(), MATRIX.astype("f4")
        band = sparse.dia_matrix((COLUMNS.T, [-2, 0, 5]), (ROWS, ROWS))
        twice = sparse.coo_matrix((numpy.r_[WHOLE, 5], ([*range(ROWS), 0], [*range(ROWS), 0])))
        matrices = [(npz(table.asformat(form), packed), table, None) for table in (MATRIX, LARGE)
                    for form, packed in [("csr", True), ("csc", False), ("coo", True), ("bsr", False)]]
        matrices += [
            (npz(band), band, None), (npz(BLOCKS), MATRIX, None), (npz(twice), twice, None),
            (raw_npz(BLOCKS, data=numpy.asfortranarray(BLOCKS.data)), MATRIX, None),
            (raw_npz(MATRIX, format="csr", indices=MATRIX.indices.astype(">u8"), b=COLUMNS), MATRIX, COLUMNS),
            (npz(single), single, None), (gzip.compress(npz(MATRIX)), MATRIX, None),
            (npy(dense), MATRIX, None), (npy(numpy.asfortranarray(dense), (2, 0)), MATRIX, None),
            (gzip.compress(npy(dense.astype(">f8"), (3, 0))), MATRIX, None),
            (saved(numpy.savez, A=dense, b=WHOLE), MATRIX, WHOLE), (saved(numpy.savez, dense), MATRIX, None),
            (mat(Problem=PROBLEM), MATRIX, COLUMNS), (mat(False, Problem=PROBLEM), MATRIX, COLUMNS),
            (mat(A=LARGE, M=2 * LARGE), LARGE, None), (mat(K=dense, b=WHOLE[:, None], n=ROWS), MATRIX, WHOLE),
            (gzip.compress(mat(False, K=MATRIX)), MATRIX, None),
            (hypre(MATRIX, [0, ROWS]), MATRIX, None), (hypre(MATRIX, [0, ROWS])[".00000"], MATRIX, None),
            (hypre(LARGE, [0, 700, 1500], base=1), LARGE, None), (hypre(MATRIX, [0, 0, 3, 3, 7, 12]), MATRIX, None),
            ({name + ".gz": gzip.compress(part) for name, part in hypre(MATRIX, [0, 5, 12]).items()}, MATRIX, None),
            (petsc(single), single, None), (petsc(single, WHOLE), single, WHOLE),
            (VIEW.replace(b"\n", b"\r\n"), [[2, -1], [-1, 2]], None), (SCRIPT, [[2, 0], [0, 3]], None)]
        vectors = [(npy(WHOLE.astype(kind)), WHOLE) for kind in ["u1", ">u4", "i8", "f2", ">f4", "g"]]
        vectors += [(npy((-WHOLE).astype(">i2")), -WHOLE), (npy(WHOLE > 3), WHOLE > 3), (npy(COLUMNS), COLUMNS),
                    (npy(numpy.asfortranarray(COLUMNS)), COLUMNS), (npy(WHOLE[None]), WHOLE),
                    (npz(sparse.csc_matrix(COLUMNS)), COLUMNS), (saved(numpy.savez, load=COLUMNS), COLUMNS),
                    (mat(Problem=PROBLEM), COLUMNS), (mat(K=MATRIX, f=WHOLE), WHOLE),
                    (hypre(COLUMNS[:, 0], [0, 4, 12], base=1), COLUMNS[:, 0]), (hypre(WHOLE, [0, 12])[".00000"], WHOLE),
                    (petsc(vector=WHOLE), WHOLE), (petsc(vector=COLUMNS[:, 0]), COLUMNS[:, 0].astype("f4"))]
        cases = [("matrix", *case) for case in matrices] + [("vectors", file, None, rhs) for file, rhs in vectors]
        for ranks in (1, 3):
            for number, (case, found) in enumerate(zip(cases, self.convert([case[:2] for case in cases], ranks))):
                with self.subTest(number=number, ranks=ranks):
                    self.assertIsInstance(found, tuple)
                    if case[2] is not None:
                        self.assertEqual((found[0] != sparse.csr_matrix(case[2])).nnz, 0)
                    numpy.testing.assert_array_equal(found[1], case[3])

    def test_faults_are_named(self):
        dense, parts, stored = MATRIX.toarray(), hypre(MATRIX, [0, 4, 8, 12]), npz(MATRIX, False)
        doubles = petsc(MATRIX, real=">f8")
        cases = [
            (npy(dense)[:-8], "claims more than the file holds"), (npy(dense[:5]), "5 x 12, not square"),
            (npy(dense).replace(b"(12, 12), }" + 16 * b" ", b"(9999999999, 9999999999), }"), "claims more"),
            (npy(dense + 1j), "complex"), (npy(numpy.ones((2, 2, 2))), "3 dimensions"),
            (npy(numpy.array(MATRIX)), "save_npz"), (npy(dense * numpy.nan), "not finite"),
            (flipped(gzip.compress(npy(dense)), -6), "gzip data is corrupt"),
            (npz(MATRIX)[:-30], "truncated or damaged"), (npz(with_nan(MATRIX)), "not finite"),
            (flipped(stored, stored.index(MATRIX.data.tobytes())), "CRC"), (zipped("a.mtx", "1"), "unpack it"),
            (raw_npz(MATRIX, indices=MATRIX.indices + 1), "index 12 is out of range 0..11"),
            (raw_npz(MATRIX, indptr=MATRIX.indptr[::-1]), "indptr must rise"),
            (raw_npz(MATRIX, data=MATRIX.data[1:]), "do not agree"), (raw_npz(MATRIX, format="lil"), "none of csr"),
            (raw_npz(MATRIX.tocoo(), shape=[10**9, 10**9]), "nearly all rows would be empty"),
            (raw_npz(MATRIX.tocoo(), shape=[10**10, 10**10]), "32-bit indices"),
            (saved(numpy.savez, data=MATRIX.data, indptr=MATRIX.indptr), "rows or columns"),
            (mat(A=MATRIX)[:-9], "truncated or damaged"), (flipped(mat(A=MATRIX), -2), "truncated or damaged"),
            (mat(K=MATRIX, M=MATRIX), "K and M"), (mat(A=1j * MATRIX), "complex"),
            (mat(A=with_nan(MATRIX)), "not finite"), (mat(note="text"), "no matrix"),
            (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM".ljust(900), "truncated or damaged"),
            ({**parts, ".00001": parts[".00001"].replace(b"\n5 5", b"\n9 5")}, "out of range 4..7"),
            ({**parts, ".00002": parts[".00002"].split(b"\n11 ")[0]}, "matrix.00002:"),
            ({name: parts[name] for name in (".00000", ".00001")}, "is missing"),
            ({**parts, ".00003": parts[".00001"]}, "matrix.00003:1: this part starts at row 4"),
            (doubles[:-4 * MATRIX.nnz], "truncated"), (petsc(with_nan(MATRIX), WHOLE), "not finite"),
            (VIEW[:VIEW.index(b"row 1")], ":3: the matrix ends after 1 rows"), (VIEW[:-4], ":4: '(1, 2' stands"),
            (VIEW.replace(b"row 1", b"row 2"), "lines are lost"), (VIEW.replace(b"2.)", b"nan)"), "not finite"),
            (VIEW.replace(b"2.)", b"2. + 1. i)"), "complex"), (VIEW[:VIEW.index(b"row 0")], "no entries"),
            (SCRIPT[:SCRIPT.index(b"];")], "truncated"), (SCRIPT.replace(b"2 2  3", b"2 3  3"), ":8: column index 3"),
            (SCRIPT.replace(b"1 1  2.0e+00\n", b""), "announces 2")]
        for ranks in (1, 2):
            for (_, words), found in zip(cases, self.convert([("matrix", file) for file, _ in cases], ranks)):
                with self.subTest(words, ranks=ranks):
                    self.assertIn(words, found)

    def test_mutants_are_read_or_refused(self):
        """Nothing crashes or hangs, no truncated binary file passes, and no change passes a checksum."""
        sealed = [npz(MATRIX), npz(BLOCKS, False), mat(Problem=PROBLEM)]
        binary = [*sealed, npy(MATRIX.toarray()), mat(False, Problem=PROBLEM), petsc(MATRIX)]
        chance, cases = random.Random(1), []
        for sample in [*binary, VIEW, SCRIPT, hypre(MATRIX, [0, ROWS])[".00000"]]:
            for _ in range(int(os.environ.get("ARAS_MUTANTS", 30))):
                at = chance.randrange(len(sample))
                byte = chance.choice([0, 1, 127, 255, ord("9"), chance.randrange(256)])
                cases += [(sample, sample[:at] + bytes([byte]) + sample[at + 1:]), (sample, sample[:at])]
        for (sample, mutant), found in zip(cases, self.convert([("matrix", file) for _, file in cases], 2)):
            if isinstance(found, str):
                self.assertIn(str(self.folder), found)
                continue
            self.assertTrue(numpy.isfinite(found[0].data).all())
            self.assertFalse(sample in binary and len(mutant) < len(sample), mutant)
            if sample in sealed:
                self.assertEqual((found[0] != MATRIX).nnz, 0)

    def test_the_program_solves_from_numpy_to_numpy(self):
        (self.folder / "a.npz").write_bytes(npz(MATRIX))
        (self.folder / "b.npy").write_bytes(npy(MATRIX @ COLUMNS))
        self.aras("solve", "a.npz", "-rhs", "b.npy", "-o", "x.npy")
        numpy.testing.assert_allclose(numpy.load(self.folder / "x.npy"), COLUMNS, atol=1e-6)
