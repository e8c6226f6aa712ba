"""`aras solve` on other programs' files: what it reads is compared with SciPy, and what it refuses ends in status 2."""
import gzip
import os
import subprocess

import numpy
import scipy.io
import scipy.sparse

from support import BUILD, DATA, ENVIRONMENT, ArasTest, launch

BANNER = "%%MatrixMarket matrix coordinate real general\n"
SMALL = BANNER + "% caf\u00e9 \U0001F600\n2 2 3\n1 1 2\n2 1 -1\n2 2 4\n"
NO_SOLVE = "-pc_type none -ksp_type richardson -ksp_max_it 1".split()


def load_export(path):
    """The matrix and the vectors of a PETSc binary file."""
    content = path.read_bytes()
    _, rows, columns, entries = numpy.frombuffer(content, ">i4", 4)
    lengths = numpy.frombuffer(content, ">i4", rows, 16)
    indices = numpy.frombuffer(content, ">i4", entries, 16 + 4 * rows)
    values = numpy.frombuffer(content, ">f8", entries, 16 + 4 * (rows + entries))
    matrix = scipy.sparse.csr_matrix((values.astype(float), indices, numpy.r_[0, lengths.cumsum()]), (rows, columns))
    vectors = numpy.frombuffer(content, ">f8", offset=16 + 4 * rows + 12 * entries)
    return matrix, vectors.reshape(-1, rows + 1)[:, 1:].T


def load_harwell(path):
    """A real Harwell-Boeing matrix whose fields do not touch."""
    lines = path.read_text().upper().splitlines()
    kind, rows, columns, entries, _ = lines[2].split()
    numbers = numpy.array(" ".join(lines[4:]).replace("D", "E").split(), float)
    pointers, indices, values = numpy.split(numbers, [int(columns) + 1, int(columns) + 1 + int(entries)])
    matrix = scipy.sparse.csc_matrix((values, indices.astype(int) - 1, pointers.astype(int) - 1), (int(rows),) * 2)
    return matrix + scipy.sparse.tril(matrix, -1).T if kind[1] == "S" else matrix


class Reading(ArasTest):
    def read(self, *arguments, ranks=1):
        """The system as the program understands it, solvable or not."""
        export = self.folder / "export.bin"
        export.unlink(missing_ok=True)
        done = launch(BUILD / "aras", "solve", *arguments, *NO_SOLVE, "-export", export, ranks=ranks, cwd=self.folder)
        self.assertIn(done.returncode, (0, 1), done.stderr)
        return load_export(export)

    def assert_same(self, matrix, expected):
        self.assertEqual((matrix != scipy.sparse.csr_matrix(expected)).nnz, 0)

    def test_public_matrix_market_files_match_scipy(self):
        """ARAS_ALL_DATA=1 takes every file, not a few of each kind."""
        names = ["cfd/cavity10.mtx.gz", "reservoir/spe1_opm.mtx", "formats/LFAT5.mtx", "formats/Ragusa16.mtx",
                 "formats/can___24.mtx", "formats/nist_ex1_freeformat.mtx", "formats/array_skew-symmetric.mtx"]
        paths = [self.data(name) for name in names]
        for number, path in enumerate(sorted(DATA.glob("*/*.mtx*")) if os.environ.get("ARAS_ALL_DATA") else paths):
            rows, columns, _, _, field, _ = scipy.io.mminfo(path)
            if rows != columns or field == "complex":
                continue
            with self.subTest(path.name):
                rhs = path.with_name(path.name.split(".")[0] + "_b.mtx")
                matrix, vectors = self.read(path, *(["-rhs", rhs] if rhs.exists() else []), ranks=1 + number % 3)
                self.assert_same(matrix, scipy.io.mmread(path))
                if rhs.exists():
                    numpy.testing.assert_array_equal(vectors, scipy.io.mmread(rhs))

    def test_public_harwell_boeing_files(self):
        for name in ["arc130.rua", "fs_183_6.rua", "west0067.rua", "bcsstk01.rb"]:
            with self.subTest(name):
                path = self.data(f"formats/{name}")
                self.assert_same(self.read(path, ranks=2)[0], load_harwell(path))
        pattern = self.read(self.data("formats/can_24.psa"))[0]
        self.assert_same(pattern, scipy.io.mmread(self.data("formats/can___24.mtx")))

    def test_a_public_stored_right_hand_side(self):
        path = self.data("formats/lp_afiro.rra")
        scipy.io.mmwrite(self.folder / "a.mtx", scipy.sparse.identity(27))
        expected = numpy.array(path.read_text().split()[-27:], float)
        numpy.testing.assert_array_equal(self.read("a.mtx", "-rhs", path, ranks=2)[1][:, 0], expected)

    def test_public_petsc_files(self):
        matrix, vectors = self.read(self.data("cfd/2dcyl1.pmat"), "-rhs", self.data("cfd/2dcyl1_b.pmat"), ranks=3)
        self.assert_same(matrix, load_export(self.data("cfd/2dcyl1.pmat"))[0])
        numpy.testing.assert_array_equal(vectors[:, 0], numpy.fromfile(self.data("cfd/2dcyl1_b.pmat"), ">f8")[1:])
        self.assertIn("-matload_block_size 4", (self.folder / "export.bin.info").read_text())

    def test_files_that_scipy_and_numpy_write(self):
        expected = scipy.sparse.random(40, 40, 0.2, "csc", random_state=1) - scipy.sparse.identity(40, format="csc")
        columns = numpy.random.default_rng(1).normal(size=(40, 3))
        scipy.io.hb_write(self.folder / "a", expected)
        numpy.savetxt(self.folder / "b.gz", columns, delimiter=",", header="three loads")
        matrix, vectors = self.read("a", "-rhs", "b.gz", ranks=2)
        self.assert_same(matrix, expected)
        numpy.testing.assert_array_equal(vectors, columns)

    def test_pasted_text_in_any_encoding(self):
        pasted = SMALL.replace(" ", "\u00a0").replace("-", "\u2212")
        for content in [pasted.encode("utf-8-sig"), pasted.encode("utf-16"), SMALL.encode("cp1252", "replace")]:
            (self.folder / "ma\u00e9 trice.txt").write_bytes(content)
            self.assert_same(self.read("ma\u00e9 trice.txt")[0], [[2, 0], [-1, 4]])


class Refusing(ArasTest):
    def assert_refused(self, words, *arguments, ranks=1):
        done = self.aras("solve", *arguments, ranks=ranks, status=2)
        self.assertEqual(done.stderr.count(words), 1, done.stderr)
        self.assertNotIn("PETSC ERROR", done.stdout + done.stderr)

    def test_a_fault_on_the_last_rank_gives_one_line_and_keeps_the_old_solution(self):
        lines = [f"{i} {i} 1.5\n" for i in range(1, 100)]
        (self.folder / "a.mtx").write_text(BANNER + "100 100 100\n" + "".join(lines) + "100 100 nan\n")
        (self.folder / "x.mtx").write_text("old")
        self.assert_refused("a.mtx:102: 'nan' is not finite", "a.mtx", "-o", "x.mtx", ranks=3)
        self.assertEqual((self.folder / "x.mtx").read_text(), "old")
        self.assertEqual(sorted(os.listdir(self.folder)), ["a.mtx", "x.mtx"])

    def test_a_right_hand_side_of_the_wrong_length(self):
        (self.folder / "a.mtx").write_bytes(SMALL.encode())
        (self.folder / "b.txt").write_text("1\n2\n3\n")
        self.assert_refused("b.txt:3: the vectors have length 3, but the matrix has 2 rows", "a.mtx", "-rhs", "b.txt")

    def test_a_complex_binary_file(self):
        header = numpy.array([1211216, 1, 1, 1, 1, 0], ">i4").tobytes()
        (self.folder / "a.bin").write_bytes(header + numpy.array([1, 2], ">f8").tobytes())
        self.assert_refused("a.bin: the values are complex", "a.bin")

    def test_public_files_that_are_no_real_square_systems(self):
        for name, words in [("lp_afiro.rra", ":3: the matrix is 27 x 51, not square"),
                            ("farm.rb", ":3: the matrix is 7 x 17, not square"),
                            ("cg20.cua", ":3: the values are complex"), ("young1c.mtx", ":1: the values are complex")]:
            self.assert_refused(name + words, self.data(f"formats/{name}"))


class Writing(ArasTest):
    def test_scipy_reads_the_solutions(self):
        (self.folder / "a.mtx").write_bytes(SMALL.encode())
        (self.folder / "b.txt").write_text("2 4\n3 10\n")
        self.aras("solve", "a.mtx", "-rhs", "b.txt", "-o", "x.mtx.gz", ranks=3)
        numpy.testing.assert_allclose(scipy.io.mmread(self.folder / "x.mtx.gz"), [[1, 2], [1, 3]], 1e-7)

    def test_a_pipe_in_and_redirected_output(self):
        """Standard output that leads to a file is added to, not replaced."""
        log = self.folder / "log"
        log.write_text("earlier\n")
        with log.open("a") as output:
            subprocess.run([BUILD / "aras", "solve", "/dev/stdin", "-o", "/dev/stdout"], env=ENVIRONMENT, timeout=600,
                           input=gzip.compress(SMALL.encode()), stdout=output, check=True)
        self.assertTrue(log.read_text().startswith("earlier\n"))
        self.assertIn("%%MatrixMarket matrix array real general\n2 1\n", log.read_text())
