"""The studies of params/."""
import csv
import importlib.util
import os
import re
import shutil
import subprocess
import sys

from support import BUILD, ENVIRONMENT, ROOT, ArasTest, launch


class StudyTest(ArasTest):
    def test_table_3_2_of_dufaud_is_reproduced_and_every_study_parses(self):
        params = self.folder / "params"
        shutil.copytree(ROOT / "params", params, ignore=shutil.ignore_patterns("models"))
        subprocess.run([sys.executable, params / "models.py", params / "models", "poisson-2d"], check=True,
                       env={**ENVIRONMENT, "ARAS_DATA": ""})
        with open(params / "poisson-2d.yaml", "a") as file:
            file.write("exclude: [{iteration: GMRES}, {method: [ARAS(30), ARAS2(30)]}]\n")
        self.aras("sweep", params / "poisson-2d.yaml", "-o", "out")
        with open(self.folder / "out/results.csv", newline="") as file:
            factors = [float(row["pc_accelerated_convergence_factor"]) for row in csv.DictReader(file)]
        self.assertEqual([round(factor, 4) for factor in factors], [0.8106, 0.2535, 0.0643])

        # A dry run checks every option, and needs the matrices only to exist.
        (params / "models/data/cfd").mkdir(parents=True)
        for study in sorted(params.glob("*.yaml")):
            for word in study.read_text().replace(",", " ").replace("}", " ").split():
                if word.startswith("models/"):
                    (params / word).touch()
            with self.subTest(study.name):
                if "hypre" in study.read_text():
                    self.need("hypre")
                self.assertIn("0 done before", self.aras("sweep", study, "-dry_run").stdout)

    def table(self, name):
        """The rows of a table of params/tables.py, as pairs of our figure and the published one."""
        if "PETSC_DIR" in os.environ and not importlib.util.find_spec("petsc4py"):
            self.skipTest("this PETSc has no petsc4py")
        done = launch(sys.executable, ROOT / "params/tables.py", BUILD / "libaras.so", name)
        if "No module named 'petsc4py'" in done.stderr:
            self.skipTest("petsc4py is absent")
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return {line.split()[0]: re.findall(r"(\S+) \((\S+)\)", line) for line in done.stdout.splitlines() if line}

    def test_the_condition_numbers_and_krylov_steps_of_table_3_2_are_the_published_ones(self):
        rows = self.table("poisson-2d")
        for method in ("RAS", "ARAS(15)", "ARAS2(15)", "ARAS(30)", "ARAS2(30)"):
            condition, _, krylov = rows[method]
            self.assertEqual((condition[0], krylov[0]), (condition[1], krylov[1]), method)

    def test_recycling_gains_as_much_as_published_on_the_elasticity_sequence(self):
        rows = self.table("elasticity")
        self.assertLessEqual(int(rows["GCRO-DR(30,10)"][-1][0]) / int(rows["GMRES(30)"][-1][0]), 247 / 409)
