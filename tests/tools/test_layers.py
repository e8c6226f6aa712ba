"""The checker of the layout, on small trees."""
import subprocess
import sys

from support import ROOT, ArasTest

HEADERS = ["src/base/a.h", "src/ras/a.h", "src/pc/a.h", "src/schur/a.h", "src/aitken/a.h", "src/aitken/fourier/a.h",
           "include/aras.h"]


class Layers(ArasTest):
    def check(self, name, text):
        for header in [*HEADERS, name]:
            (self.folder / header).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / header).write_text(text if header == name else "")
        done = subprocess.run([sys.executable, ROOT / "tools/check_layers.py", self.folder], capture_output=True,
                              text=True, check=False)
        (self.folder / name).unlink()
        self.assertEqual(done.returncode, 1 if done.stderr else 0)
        return done.stderr

    def test_includes_that_point_down_or_stay_in_the_folder_pass(self):
        text = '#include "base/a.h"\n#include "aitken/a.h"\n#include "a.h"\n#include <aras.h>\n#include <sys/stat.h>\n'
        self.assertEqual(self.check("src/aitken/fourier/b.c", text), "")

    def test_all_others_fail(self):
        for name, text, words in [("src/ras/b.c", '\n#include "pc/a.h"', "src/ras/b.c:2: pc/a.h is in pc"),
                                  ("src/ras/b.h", "  # include <aitken/fourier/a.h>", "above ras"),
                                  ("src/aitken/fourier/b.c", '#include "../../pc/a.h"', "above aitken"),
                                  ("src/pc/b.c", '#include "schur/a.h"', "beside pc"),
                                  ("include/b.h", '#include "base/a.h"', "public header"),
                                  ("src/new/b.c", "", "no place in the layout")]:
            with self.subTest(name):
                self.assertIn(words, self.check(name, text))

    def test_lint_runs_the_checker(self):
        rules = (ROOT / "mk/lint.mk").read_text()
        self.assertRegex(rules.split("\nlint:")[1], r"\blayers\b")
        self.assertRegex(rules, r"\nlayers:\n\t.*tools/check_layers.py\n")
