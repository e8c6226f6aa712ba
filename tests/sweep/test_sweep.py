"""aras sweep, as a user meets it. A launcher that is a script stands in for runs that crash or hang."""
import csv
import html.parser
import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

from support import BUILD, ENVIRONMENT, ArasTest

STORED = Path(__file__).parent / "version1"
SOLVE = "command: solve\nmatrix: line.mtx\n"
# It gets "-n RANKS command...". 2 ranks crash; 3 ignore SIGTERM and hang, with a child in another process group.
LAUNCHER = """#!/bin/bash
echo $2 >> launched
if [ $2 = 2 ]; then kill -SEGV $$; fi
if [ $2 = 3 ] && [ ! -e cured ]; then
  set -m; trap '' TERM; sleep 100 & echo $! > child.part; mv child.part child; wait
fi
shift 2; exec "$@"
"""


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


class SweepTest(ArasTest):
    def setUp(self):
        super().setUp()
        shutil.copy(STORED / "line.mtx", self.folder)
        (self.folder / "launcher").write_text(LAUNCHER)
        (self.folder / "launcher").chmod(0o755)

    def sweep(self, text, *arguments, status=0, ranks=1):
        (self.folder / "p.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return self.aras("sweep", "p.yaml", "-o", "out", *arguments, status=status, ranks=ranks)

    def rows(self, folder="out"):
        with open(self.folder / folder / "results.csv", newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def column(self, name):
        return [row[name] for row in self.rows()]

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.02)

    def assert_child_ends(self):
        self.wait_until(lambda: not is_running(int((self.folder / "child").read_text())))

    def test_rows_records_and_plots_agree_with_a_run_by_hand(self):
        self.sweep(SOLVE + "options: {pc_aras_subdomains: 3, o: x.mtx}\n"
                   "sweep:\n  ranks: [1, 2]\n  -pc_aras_basis: [none, svd]\n")
        rows = self.rows()
        self.assertEqual([(row["ranks"], row["pc_aras_basis"]) for row in rows],
                         [("1", "none"), ("1", "svd"), ("2", "none"), ("2", "svd")])
        direct = self.report("solve", "line.mtx", "-pc_aras_subdomains", 3, "-pc_aras_basis", "svd", ranks=2)
        record = json.loads((self.folder / f"out/runs/{rows[3]['id']}.json").read_text())
        for key in ("ranks", "iterations", "schwarz_applications"):
            self.assertEqual((int(rows[3][key]), record[key]), (direct[key], direct[key]))
        self.assertEqual((record["versions"], record["options"]["pc_aras_basis"]), (direct["versions"], "svd"))
        self.assertEqual(len(list(self.folder.glob("out/runs/*-x.mtx"))), 4)
        page, text = Page(self.folder / "out/index.html"), (self.folder / "out/index.html").read_text()
        for heading in ("Residual against Schwarz applications", "Time by phase", "Scaling with ranks: time",
                        "Singular values", "Spectrum of P"):
            self.assertIn(heading, page.texts)
        self.assertIn(f"svd: {direct['schwarz_applications']}, {direct['residual']:.4g}", page.texts)
        self.assertNotRegex(text, r"https?:|src=|href=|url\(|[\"ML ]-?(nan|inf)\b")

    def test_a_crash_and_a_time_out_are_one_row_each(self):
        text = SOLVE + "timeout: 4\nsweep: {ranks: [2, 3, 1]}\n"
        self.sweep(text, "-mpiexec", "./launcher", status=1)
        self.assertEqual(self.column("status"), ["crashed", "timeout", "converged"])
        self.assertIn("signal 11", self.column("message")[0])
        self.assert_child_ends()
        (self.folder / "cured").touch()
        for file, options, launched in ((text, [], "231"), (text.replace("4", "60"), [], "2313"),
                                        (text, ["-retry"], "23132")):
            self.sweep(file, "-mpiexec", "./launcher", *options, status=1)
            self.assertEqual("".join((self.folder / "launched").read_text().split()), launched)

    def test_an_interrupt_loses_and_repeats_nothing(self):
        text = SOLVE + "sweep: {ranks: [1, 3, 4]}\n"
        (self.folder / "p.yaml").write_text(text)
        with subprocess.Popen([BUILD / "aras", "sweep", "p.yaml", "-o", "out", "-mpiexec", "./launcher"],
                              cwd=self.folder, env=ENVIRONMENT, stdout=subprocess.DEVNULL,
                              stderr=subprocess.DEVNULL) as process:
            try:
                self.wait_until((self.folder / "child").exists)
                self.assertIn("another sweep", self.sweep(text, status=2).stderr)
            finally:
                process.send_signal(signal.SIGINT)
        self.assertEqual(process.returncode, 130)
        self.assertEqual(self.column("status"), ["converged", "pending", "pending"])
        self.assert_child_ends()
        (self.folder / "cured").touch()
        self.sweep(text, "-mpiexec", "./launcher")
        self.assertEqual((self.folder / "launched").read_text().split(), ["1", "3", "3", "4"])

    def test_a_changed_file_keeps_the_runs_that_match(self):
        self.sweep(SOLVE + "options: {ksp_rtol: 1e-6}\nsweep: {pc_aras_subdomains: [2, 3]}\n")
        before = self.rows()
        (self.folder / f"out/runs/{before[0]['id']}.json").write_text('{"sweep": {"status": "conv')
        text = SOLVE + "ranks: 1\nsweep:\n  pc_aras_subdomains: [4, 3, 2]\n  KSP_RTOL: [1e-6]\n"
        self.assertIn("1 done before, 2 to do", self.sweep(text).stdout)
        self.assertEqual(self.rows()[1]["seconds_total"], before[1]["seconds_total"])
        self.assertIn("0 done before", self.sweep(text, "-force", "--dry-run").stdout)
        (self.folder / "line.mtx").write_text((STORED / "line.mtx").read_text().replace("1 1 2", "1 1 3"))
        self.assertIn("0 done before", self.sweep(text, "-dry_run").stdout)

    def test_version_1_resumes(self):
        shutil.copytree(STORED, self.folder / "stored")
        done = self.aras("sweep", "stored/study.yaml", "-o", "stored/folder")
        self.assertIn("3 done before, 0 to do", done.stdout)
        self.assertEqual([(row["method"], row["subdomains"], row["published_iterations"], row["pc_overlap"])
                          for row in self.rows("stored/folder")],
                         [("plain", "2", "7", "1"), ("svd", "2", "", "1"), ("plain", "3", "7", "1")])
        (self.folder / "stored/folder/aras-sweep").write_text('{"format": 99}')
        self.assertIn("later aras", self.aras("sweep", "stored/study.yaml", "-o", "stored/folder", status=2).stderr)

    def test_files_read_alike_however_saved(self):
        shutil.copytree(STORED / "folder", self.folder / "out")
        text = (STORED / "study.yaml").read_text()
        for saved in (text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16"), text.encode("utf-16-be"),
                      text.replace("\n", "\r").encode(), text.rstrip().replace(": ", ":\t").encode()):
            self.assertIn("3 done before", self.sweep(saved, "-dry_run").stdout)

    def test_mistakes_are_named_with_their_line_before_anything_runs(self):
        for text, line, words in (
                (SOLVE + "swep: {}\n", 3, "nearest is 'sweep'"),
                (SOLVE + "options:\n  ksp_rtol: 1e-6\n  pc_aras_subdomian: 2\n", 5, "'pc_aras_subdomains'"),
                (SOLVE + "sweep:\n  rank: [1]\n", 4, "nearest is 'ranks'"),
                (SOLVE + "sweep:\n  pc_type:\n    - aras\n    - arsa\n", 6, "arsa"),
                (SOLVE + "options:\n  ksp_max_it: 5\n  ksp_rtol: small\n", 5, "small"),
                (SOLVE + "options:\n  ksp_rtol: 0,001\n", 4, "decimal comma"),
                (SOLVE + "ranks:\u00a02\n", 3, "no-break space"),
                ("```yaml\n" + SOLVE, 1, "Markdown"),
                (SOLVE + "options:\n\tksp_rtol: 1\n", 4, "tabs"),
                (SOLVE + "sweep:\n  ranks: [1, 2\n  ksp_rtol: [1]\n", 4, "bracket"),
                (SOLVE + "sweep:\n  ranks: [1, 0]\n", 4, "whole number"),
                (SOLVE + "sweep:\n  ranks: []\n", 4, "needs a list"),
                (SOLVE + "options:\n  ksp_rtol: [1, 2]\n", 4, "under 'sweep'"),
                (SOLVE + "sweep:\n  ranks: [1]\n  m: {a: {ranks: 2}}\n", 5, "line 4"),
                (SOLVE + "sweep: {ranks: [1]}\nexclude: [{ranks: 2}]\n", 4, "never takes"),
                (SOLVE + "matrix: other.mtx\n", 3, "line 2"),
                (SOLVE + "options: {rhs: absent.mtx}\n", 3, "absent.mtx"),
                (SOLVE + "timeout: 5 min\n", 3, "seconds"),
                (SOLVE + "columns: &a [*a]\n", 3, "alias"),
                (SOLVE + "columns: " + "[" * 200000, 3, "more than 16 deep"),
                (SOLVE + "#" * 1000000, 1, "1 MB"),
                (SOLVE + "columns: [&a0 x" + "".join(f", &a{n + 1} [{f'*a{n}, ' * 9}]" for n in range(9)) + "]\n", 3,
                 "50000 values"),
                (SOLVE + "options: {<<: 3}\n", 3, "'<<' must have a map"),
                (SOLVE + "future: 1\nversion: 2\n", 4, "later aras"),
                (SOLVE.encode() + b"title: caf\xe9\n", 3, "UTF-8"),
                ("command: slove\n", 1, "nearest is 'solve'"),
                ("command: solve\n", 1, "needs a matrix"),
                ("# nothing\n", 1, "empty")):
            with self.subTest(text[:200]):
                self.assertRegex(self.sweep(text, status=2).stderr,
                                 rf"\Aaras: p\.yaml:{line}: .*{re.escape(words)}.*\n\Z")
                self.assertFalse((self.folder / "out").exists())

    def test_merge_keys(self):
        listed = self.sweep(SOLVE + """sweep:
  case:
    a: &a {ksp_max_it: 5, ksp_rtol: 0.1}
    b: &b {ksp_max_it: 6, <<: *a, pc_type: none}
    c: {<<: [*b, *a], ksp_rtol: 0.2}
""", "-dry_run").stdout
        self.assertEqual(re.findall("line.mtx (.*)", listed),
                         ["-ksp_max_it 5 -ksp_rtol 0.1", "-ksp_max_it 6 -ksp_rtol 0.1 -pc_type none",
                          "-ksp_max_it 6 -ksp_rtol 0.2 -pc_type none"])

    def test_names_that_commands_put_together_are_known(self):
        for text in ("command: cfd\noptions: {mach: 0.3, reynolds: 100}\n",
                     "command: darcy\noptions: {pressure_ymin: 2, source: '1,1,0,1'}\n",
                     SOLVE + "options: {pc_aras_basis: fourier, pc_aras_fourier_modes_x: sine}\n"):
            self.assertIn("1 to do", self.sweep(text, "-dry_run").stdout)

    def test_names_stay_text(self):
        name = '=é "a", <b>&$(touch made);\'.mtx'
        shutil.copy(STORED / "line.mtx", self.folder / name)
        self.sweep(f"command: solve\ntitle: </title><b>\nsweep:\n  matrix: [{json.dumps(name)}]\n")
        self.assertEqual(self.column("matrix"), ["'" + name])
        page = Page(self.folder / "out/index.html")
        self.assertLessEqual({name, "</title><b>"}, set(page.texts))
        (record,) = self.folder.glob("out/runs/*.json")
        self.assertIn(name, json.loads(record.read_text())["sweep"]["arguments"])
        self.assertFalse((self.folder / "made").exists())

    def test_failed_runs_say_why(self):
        (self.folder / "cut.mtx").write_text((STORED / "line.mtx").read_text()[:-20])
        self.sweep("command: solve\noptions: {pc_type: none, ksp_max_it: 1}\nsweep: {matrix: [cut.mtx, line.mtx]}\n",
                   status=1)
        self.assertEqual(self.column("status"), ["error", "diverged"])
        self.assertIn("cut.mtx", self.column("message")[0])

    def test_a_dry_run_writes_nothing_and_other_files_are_safe(self):
        self.assertRegex(self.sweep(SOLVE + "ranks: 5\n", "-dry_run").stdout, r"mpiexec -n 5 .*aras'? solve line.mtx\n")
        self.assertIn("not found", self.sweep(SOLVE, "-mpiexec", "./absent", status=2).stderr)
        (self.folder / "out").mkdir()
        (self.folder / "out/index.html").write_text("mine")
        self.sweep(SOLVE, status=2)
        self.assertEqual((os.listdir(self.folder / "out"), (self.folder / "out/index.html").read_text()),
                         (["index.html"], "mine"))

    def test_under_mpiexec_one_process_sweeps(self):
        self.assertEqual(self.sweep(SOLVE + "sweep: {ranks: [1, 3]}\n", ranks=2).stderr.count("needs no mpiexec"), 1)
        self.assertEqual([json.loads((self.folder / f"out/runs/{name}.json").read_text())["ranks"]
                          for name in self.column("id")], [1, 3])
