"""Accuracy, arrays, wells, upscaling and transient flow, against closed forms and direct solves."""
import numpy as np
import scipy.sparse
import scipy.sparse.linalg
import scipy.special

import eclipse
import reference
from support import ArasTest

AQUITARDS = np.repeat([1e-2, 1e-12, 1e-2, 1e-12, 1e-2], [3, 1, 4, 1, 3])


class Jobs(ArasTest):
    def darcy(self, options, ranks=1, status=0, **arrays):
        for name, values in arrays.items():
            np.save(self.folder / name, values)
        return self.report("darcy", *options.split(), ranks=ranks, status=status)

    def table(self):
        return np.genfromtxt(self.folder / "out.csv", delimiter=",", names=True)

    def test_flows_do_not_depend_on_datum_or_units(self):
        k = AQUITARDS[:, None, None] * np.ones((12, 8, 8))
        for datum, unit, ranks in ((0, 1, 1), (350, 1, 2), (-2**30, 1e20, 1)):
            report = self.darcy(f"-permeability k.npy -flow z -pressure_zmin {datum + 0.125} -pressure_zmax {datum}", ranks, k=k * unit)
            self.assertAlmostEqual(report["inflow"] / (64 * 0.125 * unit / np.sum(1 / AQUITARDS)), 1, 6)
        report = self.darcy("-permeability k.npy -cell 50,50,1 -flow z -flux_zmin 1e-9 -pressure_zmax 350", k=k)
        self.assertAlmostEqual(report["outflow"] / 1.6e-4, 1, 6)
        self.assertAlmostEqual(report["pressure_range"][1] / (350 + 1e-9 * (np.sum(1 / AQUITARDS) - 50)), 1, 6)
        self.assertIn("precision allows", " ".join(report["notes"]))

    def test_a_small_well_between_high_heads_is_printed_in_full(self):
        done = self.aras("darcy", *"-grid 32x32 -sigma 3 -mean -9 -pressure_xmin 350 -pressure_xmax 350 -source 9,9,0,-1e-6 -export s.bin".split())
        self.assertRegex(done.stdout, r"from 349\.\d{6,} to (350|349.9999).*\n.*inflow 1e-06, outflow 1e-06")
        self.assertEqual(done.stderr, "")

    def test_the_mass_balance_can_fail(self):
        box = "-grid 32x32 -closed -source 0,0,0,1:31,31,0,-1 -ksp_max_it 1"
        self.assertGreater(self.darcy(box, status=1)["mass_balance"], 1e-3)
        self.assertEqual(self.darcy(box + " -ksp_rtol 0.5", status=1)["reason"], "DIVERGED_MASS_BALANCE")

    def test_a_bad_table_is_refused_for_its_cause(self):
        for name, text, cause in (("k.csv", "n/a,2.5\n3.5,4.5\n", ":1: 'n/a"), ("k.csv", "NaN,2.5\n3.5,4.5\n", "not finite"),
                                  ("k.csv", ",2.5\n3.5,4.5\n", "a value is missing"), ("k.csv", "a,b\n3.5,4.5\n", "no column is named"),
                                  ("k.gslib", "", "is empty")):
            (self.folder / name).write_text(text)
            self.assertIn(cause, self.aras("darcy", "-grid", "2x2", "-permeability", name, status=2).stderr)

    def test_arrays_in_every_format(self):
        k = np.exp(np.random.default_rng(0).normal(size=(3, 2, 4, 5)))
        rows = k.reshape(3, -1).T
        np.save(self.folder / "k.npy", np.asfortranarray(k))
        np.save(self.folder / "xyz.npy", k.T)
        np.savetxt(self.folder / "k.csv", np.c_[np.mgrid[:2, :4, :5].reshape(3, -1).T, rows][::-1], delimiter=",", header="k,j,i,kx (mD),ky,KZ", comments="")
        np.savetxt(self.folder / "bare.csv", k.reshape(-1, 5), delimiter=";")
        np.savetxt(self.folder / "k.dat", np.c_[rows, rows[:, 0]], header="A title\n4 5 4 2\nPERMX\nPERMY\nPERMZ\nother", comments="")
        for options in ("k.npy", "xyz.npy -grid 5x4x2", "k.csv -grid 5x4x2", "bare.csv -grid 5x4x2", "k.dat"):
            with self.subTest(options):
                self.darcy(f"-permeability {options} -o out.npy", 1 + (options == "k.npy"))
                np.testing.assert_allclose(np.load(self.folder / "out.npy"), reference.solve(k)[0], atol=1e-7)

    def test_widths_from_lists_and_files(self):
        report = self.darcy("-permeability k.npy -dx 1,2,4 -dy dy.npy -o out.vts", 2, k=[[1, 2, 8.0], [3, 6, 24]], dy=[3, 1.0])
        self.assertAlmostEqual(report["effective_permeability"], 7 / 2.5 * 1.5)
        np.testing.assert_allclose(reference.read_xml(self.folder / "out.vts")["corners"][1, 1, 2], [3, 3, 1])

    def test_thiem(self):
        """A ring of cells has the pressures of the closed form, so the well must take its rate."""
        y, x = np.mgrid[:41, :41] - 20
        ring = np.argwhere(np.maximum(abs(x), abs(y)) == 20)
        head = lambda r: 100 + 5 * 2 / (2 * np.pi * 3 * 4) * np.log(r / 0.1)
        fixed = ":".join(f"{i},{j},0,{head(10 * np.hypot(i - 20, j - 20))}" for j, i in ring)
        for control, ranks in (("rate=-5", 1), (f"bhp={head(0.1 * np.exp(-2))}", 2)):
            report = self.darcy(f"-grid 41x41 -cell 10,10,4 -sigma 0 -mean {np.log(3)} -viscosity 2 -fixed {fixed} -well P,20,20,0,{control},skin=2", ranks)
            (well,) = report["wells"]
            np.testing.assert_allclose([well["rate"], report["fixed_inflow"]], [-5, 5], rtol=1e-3)
            self.assertAlmostEqual(well["bhp"], head(0.1 * np.exp(-2)), delta=1e-3)

    def test_wells_over_several_cells_match_a_direct_solve(self):
        k = np.exp(np.random.default_rng(3).normal(size=(3, 4, 5, 6)))
        matrix, cells = reference.assemble(k, flow=None)[0].toarray(), np.arange(120).reshape(4, 5, 6)
        index = lambda a, b: 2 * np.pi * np.sqrt(a * b) / np.log(0.28 * np.sqrt(a + b) / (np.sqrt(a) + np.sqrt(b)) / 0.1)
        upright, level = index(k[0, :, 0, 0], k[1, :, 0, 0]), index(k[1, 2, 4, 1:], k[2, 2, 4, 1:])
        system, rhs = np.pad(matrix, (0, 1)), np.zeros(121)
        for cell, w in zip(cells[:, 0, 0], upright):
            system[np.ix_([cell, 120], [cell, 120])] += [[w, -w], [-w, w]]
        system[cells[2, 4, 1:], cells[2, 4, 1:]] += level
        rhs[cells[2, 4, 1:]], rhs[120] = level * (50 - 2 * 2.5), 3
        potential = np.linalg.solve(system, rhs)
        options = "-permeability k.npy -density 0.5 -gravity 4 -o out.npy -well P,1-5,4,2,bhp=50:I,0,0,0-3,"
        injector, bhp = self.darcy(options + "rate=3,bhp=1e3", 3, k=k)["wells"][1], potential[120] + 2 * 0.5
        self.assertAlmostEqual(injector["bhp"], bhp, 5)
        np.testing.assert_allclose(np.load(self.folder / "out.npy"), potential[cells] + 2 * (np.arange(4)[:, None, None] + 0.5), atol=1e-5)
        limited = self.darcy(options + f"rate=7,bhp={bhp}")["wells"][1]
        self.assertEqual(limited["control"], "bhp")
        self.assertAlmostEqual(limited["rate"], 3, 5)

    def test_gravity_drains_a_column(self):
        report = self.darcy("-grid 2x1x5 -sigma 0 -closed -pressure_zmin 0 -pressure_zmax 0 -density 1000 -viscosity 4")
        np.testing.assert_allclose([report["inflow"], report["effective_permeability"]], [2 * 9806.65 / 4, 1])

    def test_theis_drawdown_and_recovery(self):
        widths = np.r_[1.3 ** np.arange(18, 0, -1), np.ones(25), 1.3 ** np.arange(1, 19)]
        report = self.darcy("-grid 61x61 -dx w.npy -dy w.npy -sigma 0 -well P,30,30,0,rate=-2,rate@150=0 -storage 0.1 -initial 350 "
                            "-dt 1 -steps 200 -watch 38,30,0 -csv out.csv -o out.pvd -every 100", 2, w=widths)
        table = self.table()
        drawdown = lambda r, t: 2 / (4 * np.pi) * scipy.special.exp1(r * r * 0.1 / (4 * t))
        np.testing.assert_allclose(350 - table["p_38_30_0"][[50, 150]], drawdown(8, np.array([50, 150])), rtol=0.01)
        np.testing.assert_allclose(350 - table["P_bhp"][150], drawdown(0.1, 150), rtol=0.005)
        np.testing.assert_allclose(350 - table["p_38_30_0"][200], drawdown(8, 200) - drawdown(8, 50), rtol=0.015)
        self.assertIn('timestep="200" file="out_0002.vts"', (self.folder / "out.pvd").read_text())
        self.assertAlmostEqual(reference.read_xml(self.folder / "out_0002.vts")["pressure"][0, 30, 38], table["p_38_30_0"][200])
        self.assertEqual(sum(solve["setup_seconds"] > 0 for solve in report["solves"]), 1)
        self.assertLess(report["iterations"], 200)  # under one for each step

    def test_time_steps_match_a_direct_march(self):
        random = np.random.default_rng(4)
        k, porosity = np.exp(random.normal(size=(3, 3, 5, 6))), random.uniform(0.1, 0.3, (3, 5, 6))
        (matrix, rhs), pressure = reference.assemble(k), np.full(90, 0.5)
        for step in [0.01] * 12 + [0.2] * 8:
            storage = scipy.sparse.diags(3 * porosity.ravel() / step)
            pressure = scipy.sparse.linalg.spsolve((matrix + storage).tocsc(), rhs + storage @ pressure)
        for guesses in ("-guesses 4", "-ksp_type cg -pc_type jacobi -ksp_guess_type fischer"):
            self.darcy(f"-permeability k.npy -porosity phi.npy -compressibility 3 -initial 0.5 -dt 12*0.01,8*0.2 -o out.npy {guesses}", k=k, phi=porosity)
            np.testing.assert_allclose(np.load(self.folder / "out.npy").ravel(), pressure, atol=1e-6)

    def test_the_wells_and_dates_of_a_deck(self):
        grid = "DX\n8*50 /\nDY\n8*50 /\nDZ\n8*5 /\nTOPS\n4*100 /\nPERMX\n8*100 /\nPORO\n8*0.2 /\n"
        schedule = ("WELSPECS\nI G 1 1 1* WATER /\nP1 G 4 1 90 OIL /\n/\nCOMPDAT\nI 2* 1 2 OPEN 2* 0.2 /\n'P*' 4 1 2 2 1* 1* 7 /\n/\n"
                    "WCONINJE\nI WATER OPEN RATE 10 1* 900 /\n/\nWCONPROD\nP1 OPEN BHP 5* 150 /\n/\nDATES\n1 MAR 1983 /\n/\n"
                    "WELOPEN\nP1 SHUT /\nI SHUT 0 0 2 /\n/\nTSTEP\n2*0.5 /\n")
        (self.folder / "M.DATA").write_text(eclipse.deck((2, 1, 4), grid, schedule))
        injector, producer = self.darcy("-permeability M.DATA -wells deck", 2)["wells"]
        self.assertAlmostEqual(injector["index"] / (2 * 0.00852702 * 2 * np.pi * 500 / np.log(0.14 * np.hypot(50, 50) / 0.1)), 1, 5)
        np.testing.assert_allclose([producer["rate"], producer["index"], producer["bhp"]], [-10, 7, 150], rtol=1e-6)
        report = self.darcy("-permeability M.DATA -wells deck -dt deck -csv out.csv -watch " + ":".join(f"{n % 4},0,{n // 4}" for n in range(8)))
        table = np.loadtxt(self.folder / "out.csv", delimiter=",", skiprows=1)
        self.assertEqual([(well["control"], well["perforations"]) for well in report["wells"]], [("rate", 1), ("shut", 1)])
        np.testing.assert_allclose(table[:, 0], [0, 59, 59.5, 60])
        self.assertAlmostEqual(table[0, 1], 200 + 102.5 * 0.0980665)
        self.assertAlmostEqual((table[3, 1:9] - table[1, 1:9]).sum() * 2500 * 5e-5, 10, 4)

    def test_tilted_layers_give_their_tensor(self):
        """The staircase errs by the first power of the cell size, which two grids remove."""
        along, across, tensors = 2.5, 1.6, []
        for n in (32, 64):
            k = np.where(np.add.outer(np.arange(n), np.arange(n)) % n < n // 2, 1.0, 4.0)
            tensors.append(np.array(self.darcy("-permeability k.npy -upscale periodic", n // 32, k=k)["permeability_tensor"]))
        mean, half = (along + across) / 2, (across - along) / 2
        np.testing.assert_allclose(2 * tensors[1] - tensors[0], [[mean, half, 0], [half, mean, 0], [0, 0, along]], atol=2e-3)

    def test_coarse_blocks_are_upscaled_as_if_alone(self):
        k, diagonals = np.exp(2 * np.random.default_rng(5).normal(size=(3, 4, 6, 9))), {}
        for conditions in ("fixed", "linear", "periodic"):
            self.darcy(f"-permeability k.npy -cell 3,2,1 -upscale {conditions} -coarse 3x2x2 -coarse_o coarse.grdecl", 2, k=k)
            report = self.darcy(f"-permeability block.npy -cell 3,2,1 -upscale {conditions}", block=k[:, 2:, :3, 3:6])
            tensor, text = np.array(report["permeability_tensor"]), (self.folder / "coarse.grdecl").read_text()
            entries = {"PERMX": (0, 0), "PERMZ": (2, 2)} | ({} if conditions == "fixed" else {"PERMXY": (0, 1), "PERMZX": (0, 2)})
            for name, entry in entries.items():
                self.assertAlmostEqual(float(text.split(name + "\n")[1].split()[7]), tensor[entry], 5)
            self.assertEqual(sum(solve["setup_seconds"] > 0 for solve in report["solves"]), 3 if conditions == "fixed" else 1)
            diagonals[conditions] = np.diag(tensor)
        self.assertAlmostEqual(diagonals["fixed"][1], reference.solve(k[:, 2:, :3, 3:6], (3, 2, 1), 1)[1], 6)
        self.assertTrue(all(diagonals["linear"] > diagonals["periodic"]))

    def test_bad_options_are_explained(self):
        for options, words in [("-well P,1,1,0", "needs rate"), ("-well P,1,1,0,speed=2", "Cannot read the well"),
                               ("-well P,1,1,0,bhp=1,radius=5", "too wide"), ("-dt 1", "needs -storage"),
                               ("-upscale other", "fixed|linear|periodic"), ("-dx 1,2,3,4 -o out.vti", ".vtu")]:
            self.assertIn(words, self.aras("darcy", "-grid", "4x4", *options.split(), status=2).stderr)
