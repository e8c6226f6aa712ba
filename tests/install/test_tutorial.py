"""Runs the sessions of docs/tutorial.md, and compares what they print with what the page shows.

A `console` block holds commands, after "$ ", and their output, in which "..." stands for lines left out.
"""
import os
import re
import shutil
import subprocess
from pathlib import Path

from support import BUILD, ENVIRONMENT, ROOT, ArasTest

PAGE = (ROOT / "docs/tutorial.md").read_text()
NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]\d+)?)")
SEPARATOR = "=== next command ==="


def sessions():
    """Each command of the page, with the lines that are shown under it."""
    text = "".join(re.findall(r"^```console\n(.*?)^```", PAGE, re.M | re.S))
    entries = (entry.splitlines() for entry in re.split(r"^\$ ", text, flags=re.M)[1:])
    return [(command, [line for line in shown if line != "..."]) for command, *shown in entries]


def is_near(shown, printed):
    """Counts move a little with the partition. A residual or an error may be any amount smaller."""
    if shown.isdigit():
        return abs(float(printed) - int(shown)) <= max(2, 0.15 * int(shown))
    return float(printed) <= 30 * float(shown)


def matches(shown, printed):
    ours, theirs = NUMBER.split(shown), NUMBER.split(printed)
    return ours[::2] == theirs[::2] and all(map(is_near, ours[1::2], theirs[1::2]))


class TutorialTest(ArasTest):
    def provide_ex2(self):
        """Compiles it by the page's command, unless the tests of the plug-in have built it."""
        if (BUILD / "tutorials/ex2").exists():
            shutil.copy(BUILD / "tutorials/ex2", self.folder)
            return
        command = re.search(r"^    (mpicc .*)", PAGE, re.M)[1]
        if not Path(re.search(r"\S+\.c\b", command)[0]).exists():
            self.skipTest("PETSc's tutorials are absent")
        subprocess.run(["sh", "-c", command], cwd=self.folder, env=ENVIRONMENT, check=True)

    def test_the_page_shows_what_its_commands_print(self):
        if "PETSC_DIR" in os.environ:
            self.skipTest("the page uses Debian's PETSc, with its tutorials and petsc4py")
        self.provide_ex2()
        (self.folder / "four.py").write_text(re.search(r"^```python\n(.*?)^```", PAGE, re.M | re.S)[1])
        steps = sessions()
        self.assertGreater(len(steps), 5)
        script = f"\necho {SEPARATOR}\n".join(command for command, _ in steps)
        environment = {**ENVIRONMENT, "PATH": f"{BUILD}:{os.environ['PATH']}", "LIBARAS": str(BUILD / "libaras.so")}
        done = subprocess.run(["sh", "-ec", script], cwd=self.folder, env=environment, stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, timeout=300, check=False)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        for (command, shown), output in zip(steps, done.stdout.split(SEPARATOR), strict=True):
            printed = iter(output.splitlines())
            for line in shown:
                self.assertTrue(any(matches(line, other) for other in printed), f"{command}\nlacks\n{line}\n{output}")
        self.assertTrue((self.folder / "x.mtx").exists())
