"""The studies of params/."""
import csv
import shutil
import subprocess
import sys

from support import ENVIRONMENT, ROOT, ArasTest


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
                self.assertIn("0 done before", self.aras("sweep", study, "-dry_run").stdout)
