"""Mistakes get one line and status 2; help, versions and interrupts."""
import json
import signal
import subprocess

from support import BUILD, ENVIRONMENT
from systems import SystemTest, grid


class Usage(SystemTest):
    def setUp(self):
        super().setUp()
        self.write("a.mtx", grid(6, 1.0))

    def refused(self, arguments, words, ranks=1):
        with self.subTest(arguments):
            done = self.aras(*arguments.split(), ranks=ranks, status=2)
            lines = [line for line in done.stderr.splitlines() if ranks == 1 or line.startswith("aras")]
            self.assertEqual(len(lines), 1, done.stderr)
            self.assertRegex(lines[0], words)
            self.assertNotIn("PETSC ERROR", done.stderr)
            self.assertNotIn("Result", done.stdout)

    def test_help_and_version(self):
        self.assertIn("aras solve MATRIX", self.aras(status=2).stderr)
        self.assertIn("aras darcy", self.aras("--help").stdout)
        self.assertRegex(self.aras("--version").stdout, r"^aras \d+\.\d+\.\d+ \(PETSc")
        text = self.aras("solve", "-help").stdout
        for option in ("-rhs", "-report", "-ksp_rtol", "-pc_aras_subdomains"):
            self.assertIn(option, text)

    def test_mistakes(self):
        for arguments, words in [
                ("slove a.mtx", "nearest is 'solve'"), ("solve", "Name the file"), ("solve a.mtx b.mtx", "no option"),
                ("solve absent.mtx", "absent.mtx"), ("solve a.mtx -o", "-o needs"),
                ("solve a.mtx -ksp_rtol", "-ksp_rtol needs"), ("solve a.mtx -ksp_rtol 8", "below 1"),
                ("solve a.mtx -ksp_max_it many", "-ksp_max_it many"), ("solve a.mtx -block_size 0", "at least 1"),
                ("solve a.mtx -block_size 5", "5"), ("solve a.mtx -pc_type hyper", "nearest type is hypre"),
                ("solve a.mtx -options_file absent", "absent"), ("solve a.mtx -o absent/x.mtx", "absent/x.mtx"),
                ("solve a.mtx -report a.mtx", "a.mtx"), ("solve a.mtx -o x -export x", "x")]:
            self.refused(arguments, words)

    def test_mistakes_on_several_ranks(self):
        self.refused("solve a.mtx -ksp_rtol tiny", "-ksp_rtol tiny", ranks=3)
        self.refused("solve a.mtx -sub_pc_type lux", "-sub_pc_type lux", ranks=2)

    def test_error_on_one_rank_does_not_hang(self):
        matrix = grid(6).tolil()
        matrix[35, 35] = 0
        self.write("a.mtx", matrix.tocsr())
        self.refused("solve a.mtx -pc_type bjacobi", "missing diagonal.*the default one does not", ranks=2)

    def test_misspelt_options(self):
        for wrong, right in [("rsh", "rhs"), ("rtol", "ksp_rtol"), ("pc_aras_subdomain", "pc_aras_subdomains"),
                             ("sub_pc_tpye", "sub_pc_type"), ("ksp_monitr", "ksp_monitor"), ("output", "o")]:
            self.refused(f"solve a.mtx -{wrong} 1", f"no option -{wrong}. The nearest is -{right};")

    def test_option_of_another_solver_is_a_warning(self):
        report = self.report("solve", "a.mtx", "-pc_asm_overlap", 2, "-sub_pc_type", "lu", "-log_view", ranks=2)
        self.assertEqual(report["unused_options"], ["pc_asm_overlap"])

    def test_interrupt_keeps_old_files_and_reports(self):
        self.write("a.mtx", grid(60))
        (self.folder / "x.mtx").write_text("old")
        endless = "-ksp_type richardson -ksp_richardson_scale 1e-9 -pc_type none -ksp_max_it 2000000000 -ksp_monitor"
        with subprocess.Popen([BUILD / "aras", "solve", "a.mtx", "-o", "x.mtx", "-report", "r.json", *endless.split()],
                              env=ENVIRONMENT, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
            run.stdout.readline()
            run.send_signal(signal.SIGINT)
            _, errors = run.communicate(timeout=60)
        self.assertEqual(run.returncode, 130)
        self.assertNotIn(b"PETSC ERROR", errors)
        self.assertEqual(json.loads((self.folder / "r.json").read_text())["reason"], "INTERRUPTED")
        self.assertEqual((self.folder / "x.mtx").read_text(), "old")
        self.assertEqual(sorted(path.name for path in self.folder.iterdir()), ["a.mtx", "r.json", "x.mtx"])
