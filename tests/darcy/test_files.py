"""The permeability readers, seen through the fields that `aras darcy` writes."""
import gzip

import numpy as np

import reference
from support import ArasTest

DECK = """-- A grid of 4 x 3 x 2
SPECGRID
 4 3 2 1 F /
PORO
 24*0.2 /
permx -- in mD
 1 2 3 4 8*5.0D0 -- a comment / with a slash
 11*1e1 .5/ the rest of the line is a comment
COPY
 'PERMX' 'PERMY' /
 PERMX PERMZ 1 4 1 3 1 2 /
 PORO NTG /
/
MULTIPLY
 'PERMZ   ' 0.1 /
 PERMY 2 2 3 2* 2 2 /
 PERMX 3 /
/
BOX
 1 2 3 3 1 1 /
INCLUDE
 'part/corner.inc' /
ENDBOX
EQUALS
 ACTNUM 0 4 4 1 1 2 2 /
/
ADD
 PERMY 1 /
/
"""


class Files(ArasTest):
    def read(self, name, grid, *options, ranks=1):
        self.aras("darcy", "-grid", grid, "-permeability", name, "-o", "out.vti", *options, ranks=ranks)
        fields = reference.read_xml(self.folder / "out.vti")
        return np.nan_to_num(np.exp([fields.get(name, fields["ln_k"]) for name in ("ln_k", "ln_ky", "ln_kz")]))

    def test_grdecl(self):
        (self.folder / "part").mkdir()
        (self.folder / "part" / "corner.inc").write_text("PERMZ\n 7 8 /\n")
        (self.folder / "deck.gz").write_bytes(gzip.compress(DECK.replace("\n", "\r\n").encode("utf-16")))
        k = np.tile(np.reshape([1, 2, 3, 4] + 8 * [5] + 11 * [10] + [0.5], (2, 3, 4)), (3, 1, 1, 1))
        k[2] *= 0.1
        k[1, 1, :, 1:3] *= 2
        k[0, 1, :, 1:3] *= 3
        k[2, 0, 2, :2] = 7, 8
        k[1] += 1
        k[:, 1, 0, 3] = 0
        for ranks in (1, 4):
            np.testing.assert_allclose(self.read("deck.gz", "4x3x2", ranks=ranks), k)

    def test_plain_lists(self):
        (self.folder / "mask").write_text("ACTNUM\n3*1 0 /\n")
        for text, expected in [("1 2\n3 4", [1, 2, 3, 0] * 3), ("# kx, ky\n4*1\t4*2", [1, 1, 1, 0, 2, 2, 2, 0, 1, 1, 1, 0])]:
            (self.folder / "k").write_text(text)
            np.testing.assert_allclose(self.read("k", "2x2", "-active", "mask").ravel(), expected)

    def test_faults_name_file_and_line(self):
        cases = [("1 2\n3\n", "k:2", "holds 3 values"), ("12*1\n1\n1", "k:2", "holds 14 values"), ("", "k", "holds 0"),
                 ("1 2\n-3 4", "k:2", "negative"), ("1 2\n\nnan 4", "k:3", "nan"), ("1 1e999 3 4", "k:1", "1e999"),
                 ("1,5 2 3 4", "k:1", "comma"), ("PERMX\n3*1\n/", "k:3", "3 values for 4"),
                 ("PERMX\n4*1", "k:2", "slash"), ("PERMX\n4* /", "k:2", "default"), ("PORO\n4*1 /", "k:2", "PERMX"),
                 ("PERMX\n4*1 /\nMULTIPLY\nPERMY 2 /\n/", "k:4", "not been read"),
                 ("PERMX\n4*1 /\nMULTIPLY\nPERMX 2 1 3 1 1 1 1 /\n/", "k:4", "box runs"),
                 ("PERMX\n4*1 /\nADD\nPERMX -2 2 2 2 2 /\n/", "k:4", "(2, 2, 1) negative"),
                 ("DIMENS\n4 1 1 /", "k:2", "-grid 4x1x1"), ("PERMX\n4*1 /\nCOPYBOX\n/", "k:3", "not supported"),
                 ("INCLUDE\nk /", "k:2", "without end")]
        for text, place, words in cases:
            with self.subTest(text):
                (self.folder / "k").write_text(text)
                done = self.aras("darcy", "-grid", "2x2", "-permeability", "k", ranks=1 + ("ADD" in text), status=2)
                self.assertIn(place + ":", done.stderr)
                self.assertIn(words, done.stderr)

    def test_public_decks(self):
        k = self.read(self.data("perm/SPE9_PERMVALUES.DATA"), "24x25x15")
        np.testing.assert_allclose(k[:, 0, 0, 0], [49.29276, 49.29276, 0.4929276])
        np.testing.assert_allclose(k[1, -1, -1, -1], 47.05342)
        k = self.read(self.data("perm/PERM_SPE10MODEL1.INC"), "100x1x20", "-cell", "25,25,2.5")
        np.testing.assert_allclose([k[0, 0, 0, 0], k.min(), k.max()], [69.449, 0.001, 998.9], rtol=1e-4)
