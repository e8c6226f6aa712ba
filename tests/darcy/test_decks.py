"""Eclipse decks, against closed forms, their twins and OPM Flow."""
import shutil

import numpy as np
import scipy.sparse

import eclipse
import reference
from support import ArasTest

HEAD = "RUNSPEC\nTITLE\n\nDX of a test\nDIMENS\n2 2 2 /\nOIL\nMETRIC\nGRID\n"
LAYERS = "DX\n8*50 /\nDYV\n20 30 /\nDZ\n4*1 4*9 /\nPERMX\n4*1000 4*10 /\n"
SHAPE = (5, 4, 6)


def faulted_grid():
    """Warped layers on leaning pillars, a straight and a twisting fault, a pinch-out, holes, and every multiplier."""
    random = np.random.default_rng(2)
    thickness = random.uniform(2, 6, (6, 5, 7))
    thickness[3, :3, :3] = 0
    depths = eclipse.depths_between(10 + np.cumsum(thickness, axis=0))
    depths[..., 4:, :] += 5.5
    depths[:, :, 3:] += np.linspace(-6, 7, 7)[np.arange(6)[:, None] + [0, 1]]
    text = eclipse.corner_points(depths, (30, 20), (0.2, -0.1)) + "PINCH\n0.01 /\n"
    for name in ("PERMX", "PERMY", "PERMZ", "NTG", "PORO", "MULTX", "MULTY", "MULTZ", "MULTX-", "MULTZ-"):
        text += eclipse.keyword(name, random.uniform(0.2, 1, SHAPE) * (100 if "PERM" in name else 1))
    return text + ("EQUALS\nACTNUM 1 /\nACTNUM 0 5 5 2 2 2 3 /\nMULTNUM 1 1 6 1 4 1 5 /\nMULTNUM 2 1 6 2 4 1 5 /\n/\n"
                   "FAULTS\nF1 4 4 1 4 1 5 X /\nF2 1 6 4 4 1 5 Y- /\n/\nMULTFLT\nF1 0.5 /\nF1 0.1 /\nF2 0.3 /\n/\n"
                   "MULTREGT\n1 2 0.25 XYZ ALL M /\n/\nMULTIREG\nPERMY 3 2 M /\n/\nNNC\n1 2 1 6 4 5 7.5 /\n/\n"
                   "EDIT\nMULTIPLY\nTRANY 2 1 2 1 2 1 1 /\n/\nEQUALS\nTRANX 9 1 1 1 1 5 5 /\n/\n")


class Decks(ArasTest):
    def darcy(self, text, options="", ranks=1):
        (self.folder / "M.DATA").write_text(text)
        return self.report("darcy", "-permeability", "M.DATA", *options.split(), ranks=ranks)

    def links(self, path, ranks=1):
        self.aras("darcy", "-permeability", path, "-export", "system.bin", ranks=ranks)
        return -scipy.sparse.triu(reference.read_system(self.folder / "system.bin")[0], 1).tocsr()

    def test_layered_means_on_unequal_cells(self):
        tensor = self.darcy(HEAD + LAYERS + "NTG\n8*0.5 /\nMULTZ\n4*0.01 4*1 /\n", "-upscale fixed", 2)["permeability_tensor"]
        across = 10 / (0.5 / 1000 + 100 * (0.5 / 1000 + 4.5 / 10) + 4.5 / 10)
        np.testing.assert_allclose(tensor, np.diag([54.5, 54.5, across]), rtol=1e-6, atol=1e-5)

    def test_units(self):
        for units, constant in (("METRIC", 0.00852702), ("FIELD", 0.00112712), ("LAB", 3.6), ("METRIC\nGRIDUNIT\nFEET /", 0.00852702 * 0.3048)):
            report = self.darcy(HEAD.replace("METRIC", units) + LAYERS, "-viscosity 2")
            self.assertAlmostEqual(report["inflow"] / (constant / 2 * 109 * 500 / 100), 1, 5)

    def test_skip_paths_includes_and_broken_sections(self):
        (self.folder / "inc").mkdir()
        (self.folder / "inc" / "grid.inc").write_text("INCLUDE\n inc/k.inc /\nENDINC\nrubbish")
        (self.folder / "inc" / "k.inc").write_text("PERMX\n4*100 /\nFACIES\n4*1 4*2 /\nOPERATE\nPERMX 6* MULTA FACIES 10 5 /\n/\n")
        report = self.darcy(HEAD + "PATHS\n'DIR' 'inc' /\n/\nRPTGRID\nDX\nPERMX /\nINCLUDE\n'$DIR/grid.inc' /\nMULTIPLY\nSKIP\n"
                            "PERMX 0.01 /\nENDSKIP\nPERMX 2 /\n/\nPROPS\n1 2 ?\nSCHEDULE\nINCLUDE\n'absent' /\n")
        self.assertAlmostEqual(report["effective_permeability"], 40)

    def test_what_would_change_the_answer_is_refused(self):
        cases = [("CARFIN\nL 1 1 1 1 1 1 2 2 2 /", "CARFIN is not supported"), ("MULTZZ\n8*2 /", "MULTZZ is not"),
                 ("NOVEL\n1 2 /", "-ignore_keywords NOVEL"), ("MULTFLT\nF 0 /\n/", "no fault 'F'"),
                 ("COORD\n54*0 /", "Add ZCORN"), ("EDIT\nMAXVALUE\nTRANX 1 /\n/", "can only be set"),
                 ("MAPUNITS\nFEET\n/\nFILEUNIT\nFIELD /", "Convert it"),
                 ("NNC\n1 1 1 3 1 1 5 /\n/", "from 1 to 2"), ("INCLUDE\n'$X/k' /", "PATHS must define")]
        for text, words in cases:
            with self.subTest(text):
                (self.folder / "M.DATA").write_text(HEAD + LAYERS + text)
                error = self.aras("darcy", "-permeability", "M.DATA", status=2).stderr
                self.assertRegex(error, r"M.DATA:\d+: ")
                self.assertIn(words, error)
        self.assertAlmostEqual(self.darcy(HEAD + "NOVEL\n1 2 /\n" + LAYERS, "-ignore_keywords novel")["effective_permeability"], 109)

    def test_a_fault_joins_the_layers_that_it_lays_side_by_side(self):
        depths = eclipse.depths_between(np.arange(3.0)[:, None, None] * np.ones((3, 2, 3)))
        depths[..., 1, :] += 0.75
        (self.folder / "grid").write_text("SPECGRID\n2 1 2 1 F /\n" + eclipse.corner_points(depths, (1, 1)) + "PERMX\n4*1 /\n")
        links = self.links("grid", ranks=2).toarray() / 0.00852702
        np.testing.assert_allclose(links, [[0, 0.25, 1, 0], [0, 0, 0.75, 1], [0, 0, 0, 0.25], [0, 0, 0, 0]], rtol=1e-6)

    def test_pinch_outs(self):
        depths = eclipse.depths_between(np.reshape([0, 0, 1, 1, 2], (5, 1, 1)) * np.ones((5, 2, 2)))
        grid = eclipse.corner_points(depths, (1, 1)) + "PERMX\n4*7 /\n"
        for text, expected in (("SPECGRID\n1 1 4 /\n" + grid, 7), (eclipse.deck((4, 1, 1), grid), 0),
                               (eclipse.deck((4, 1, 1), grid + "PINCH\n/\n"), 7)):
            self.assertAlmostEqual(self.darcy(text, "-flow z")["effective_permeability"], expected)

    def test_ranks_agree_and_files_show_the_true_cells(self):
        text, answers = eclipse.deck(SHAPE, faulted_grid()), []
        for ranks, options in ((1, "-o out.vtk"), (4, "-o out.vtu -macro_domains 2x1x2")):
            answers.append(self.darcy(text, f"-upscale periodic -balance_rtol 1e-10 {options}", ranks))
        np.testing.assert_allclose(*(answer["permeability_tensor"] for answer in answers), atol=1e-8)
        self.assertEqual(*(answer["non_neighbour_connections"] for answer in answers))
        mesh = reference.read_hexahedra(self.folder / "out.vtu")
        i, j, k = mesh["ijk"].astype(int).T
        depths = np.array(text.split("ZCORN")[1].split("/")[0].split(), float).reshape(5, 2, 4, 2, 6, 2)
        corners = mesh["corners"].reshape(-1, 8, 3)
        self.assertEqual(len(corners), 120 - 4 - 2)
        np.testing.assert_allclose(corners[:, 6, 2], depths[k, 1, j, 1, i, 1])
        np.testing.assert_allclose(corners[:, 3, 0], 30 * i + 0.2 * depths[k, 0, j, 1, i, 0])
        self.assertIn(b"CELLS 114 1026\n", (self.folder / "out.vtk").read_bytes())

    def test_transmissibilities_are_those_of_opm_flow(self):
        if not shutil.which("flow"):
            self.skipTest("OPM Flow is not installed")
        (self.folder / "M.DATA").write_text(eclipse.deck(SHAPE, faulted_grid()))
        theirs = eclipse.transmissibilities_of_flow(self.folder / "M.DATA", self.folder)
        np.testing.assert_allclose(self.links("M.DATA", ranks=3).toarray(), theirs.toarray(), rtol=1e-4, atol=1e-5)

    def test_public_decks_and_their_twins(self):
        for ending in ("", "_CP"):
            report = self.report("darcy", "-permeability", self.data(f"decks/spe10model1/SPE10_MODEL1{ending}.DATA"), "-upscale", "fixed")
            np.testing.assert_allclose(np.diag(report["permeability_tensor"])[::2], [119.6, 2.85], rtol=5e-4)
        boxes, corners = (self.links(self.data(f"decks/spe9/SPE9{ending}.DATA")) for ending in ("", "_CP"))
        np.testing.assert_array_equal(boxes.indices, corners.indices)
        np.testing.assert_allclose(boxes.data, corners.data, rtol=1e-3)  # the two decks dip by slightly different angles

    def test_periodic_tilted_approaches_the_tensor_of_opm(self):
        """Two-point fluxes err on the skewed cells. On square cells the same layers give OPM's mimetic result."""
        path, theirs = self.data("decks/upscaling/PeriodicTilted.grdecl"), [[473.0, 0, -144.9], [0, 550, 0], [-144.9, 0, 254.1]]
        report = self.report("darcy", "-permeability", path, "-upscale", "periodic")
        np.testing.assert_allclose(report["permeability_tensor"], theirs, atol=75)
        self.assertAlmostEqual(report["permeability_tensor"][1][1], 550, 1)
        self.assertIn("skewed", " ".join(report["notes"]))
        values = lambda name: np.array(path.read_text().split("\n" + name)[1].split("/")[0].split(), float)
        bottoms, k = values("ZCORN").reshape(17, 2, 40, 20, 2)[:, 1, 0], values("PERMX").reshape(17, 20, 20)[:, 0]
        along, column = np.modf((np.arange(640) + 0.5) / 32)
        column = column.astype(int)
        bottoms = bottoms[:, column, 0] * (1 - along) + bottoms[:, column, 1] * along
        layer = ((np.arange(320)[:, None, None] + 0.5) / 8 > bottoms).sum(axis=1)
        np.save(self.folder / "k.npy", k[layer, column][:, None])
        report = self.report("darcy", "-permeability", "k.npy", "-upscale", "periodic")
        np.testing.assert_allclose(report["permeability_tensor"], theirs, atol=2)
