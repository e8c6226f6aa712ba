"""Mistakes get one line and status 2; help, versions and interrupts."""
import json
import re
import resource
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

    def test_help_is_short_and_its_defaults_are_true(self):
        texts = {command: self.aras(command, "-help").stdout for command in ("solve", "darcy", "cfd")}
        for text in texts.values():
            self.assertLess(len(text.splitlines()), 90)
            self.assertNotRegex(text, r"formerly|\(None\)|-ksp_view")
            for option in ("-o", "-report", "-ksp_rtol", "-pc_aras_subdomains", "-help_all"):
                self.assertIn(f"  {option} ", text)
        stated = dict(re.findall(r"^  -(\w+) .*\[(.*)\]$", texts["cfd"], re.M))
        report = self.report("cfd", "-grid", "8x4", "-order", 1)
        self.assertEqual([float(stated[name]) for name in ("mach", "bump", "ksp_rtol")],
                         [report["flow"]["mach"], report["flow"]["bump"], report["tolerance"]])
        self.assertRegex(self.aras("solve", "-help_all", "-pc_type", "asm").stdout, r"(?s)-rhs.*-pc_asm_overlap")

    def test_requests_without_effect_are_noted(self):
        notes = self.report("solve", "a.mtx", "-pc_aras_basis", "svd", "-pc_aras_subdomains", 1, "-rhs_block")["notes"]
        self.assertRegex(" ".join(notes), "-rhs_block had no effect.*-pc_aras_basis had no effect.*no Aitken step")
        notes = self.report("solve", "a.mtx", "-pc_aras_basis", "svd", "-pc_aras_subdomains", 2)["notes"]
        self.assertNotIn("no effect", " ".join(notes))

    def test_options_files_read_alike_however_saved(self):
        text = '# é\n-ksp_rtol 0.5\n\u2013ksp_max_it\u00a07 # why\n-o "x #1.mtx"\n-options_file inner\n-transpose\n'
        (self.folder / "inner").write_text("-pc_type lu -ksp_rtol 0.25")
        for ranks, saved in enumerate([text.encode("utf-16"), text.replace("\n", "\r").encode("utf-8-sig")], 1):
            (self.folder / "outer").write_bytes(saved)
            report = self.report("solve", "-ksp_max_it", 3, "-options_file", "outer", "a.mtx", "-pc_type", "redundant",
                                 ranks=ranks)
            self.assertEqual(report["options"], {"ksp_rtol": "0.25", "ksp_max_it": "7", "o": "x #1.mtx", "transpose": "",
                                                 "pc_type": "redundant", "report": report["options"]["report"]})
        (self.folder / "o.yaml").write_text("ksp_rtol: 0.125\n")
        self.assertEqual(self.report("solve", "a.mtx", "-options_file", "o.yaml")["tolerance"], 0.125)
        for text, words, ranks in [("-o x\nksp_rtol 1\n", "bad:2: 'ksp_rtol' belongs to no option", 2),
                                   ('-o "x\n', "bad:1: a quote", 1), ("-options_file bad", "names itself", 1)]:
            (self.folder / "bad").write_text(text)
            self.refused("solve a.mtx -options_file bad", words, ranks)

    def limited(self, arguments, megabytes):
        """Runs the program under ulimit -v."""
        if b"libasan" in (BUILD / "aras").read_bytes():
            self.skipTest("a sanitizer cannot start under ulimit -v")
        return subprocess.run([BUILD / "aras", *arguments.split()], env=ENVIRONMENT, cwd=self.folder, timeout=60,
                              capture_output=True, text=True, check=False,
                              preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2))

    def test_a_tight_limit_never_hangs(self):
        """OpenBLAS would wait for ever for its workspace."""
        for megabytes in (320, 360, 400, 440):
            done = self.limited("solve a.mtx -mat_type dense -pc_type lu", megabytes)
            if done.stderr.startswith("aras"):
                self.assertIn("out of memory", done.stderr)

    def test_lack_of_memory_is_told_in_words(self):
        self.write("b.mtx", grid(200))
        for arguments, status, words in [
                ("cfd -grid 3000x3000", 2, "9000000 cells needs about"),
                ("cfd -newton_ksp_gmres_restart 20000", 2, "restart 20000 needs about 6.4 GB"),
                ("solve b.mtx -ksp_gmres_restart 5000", 2, "restart 5000 needs about 3.2 GB"),
                ("solve b.mtx -mat_type dense", 3, "out of memory: a further 12.8 GB")]:
            done = self.limited(arguments, 2048)
            self.assertEqual(done.returncode, status, done.stderr)
            self.assertRegex(done.stderr, rf"\Aaras: .*{words}.* room for [\d.]+ [MG]B under ulimit -v\. .*\n\Z")

    def test_mistakes(self):
        for arguments, words in [
                ("slove a.mtx", "nearest is 'solve'"), ("solve", "Name the file"), ("solve a.mtx b.mtx", "no option"),
                ("solve absent.mtx", "absent.mtx"), ("solve a.mtx -o", "-o needs"),
                ("solve a.mtx -ksp_rtol", "-ksp_rtol needs"), ("solve a.mtx -ksp_rtol 8", "(below|less than) 1"),
                ("solve a.mtx -ksp_max_it many", "-ksp_max_it many"), ("solve a.mtx -block_size 0", "at least 1"),
                ("solve a.mtx -block_size 5", "5"), ("solve a.mtx -pc_type jacoby", "nearest type is jacobi"),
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
