"""The defaults that -help shows are the ones that a run uses."""
import re

from systems import SystemTest, grid


def results(report):
    """All of a report that does not tell how the run was asked for, or what it cost."""
    if isinstance(report, list):
        return [results(item) for item in report]
    if not isinstance(report, dict):
        return report
    return {key: results(value) for key, value in report.items() if not re.search("seconds|memory|options", key)}


class Defaults(SystemTest):
    def shown(self, command):
        return dict(re.findall(r"^  (-\w+) .* \[(\S+)\]$", self.aras(command, "-help").stdout, re.M))

    def check(self, command, shown, *arguments):
        """Giving every default that is shown must change nothing. Returns the report."""
        words = [word for option in shown.items() if option[0] not in arguments for word in option]
        report = self.report(command, *arguments)
        self.assertEqual(results(self.report(command, *arguments, *words)), results(report))
        self.assertEqual(float(shown["-ksp_rtol"]), report["tolerance"])
        return report

    def test_darcy(self):
        shown = self.shown("darcy")
        self.assertLessEqual({"-cell", "-mean", "-sigma", "-lambda", "-seed", "-flow", "-steps"}, set(shown))
        report = self.check("darcy", shown, "-grid", "6x5x4", "-dt", 0.5, "-storage", 1, "-density", 0.1)
        self.assertEqual({face[0] for face, inflow in report["face_inflow"].items() if inflow}, {shown["-flow"]})
        cells = shown["-grid"].split("x")
        self.assertIn(f"from 0 to {int(cells[2]) - 1}", self.aras("darcy", "-watch", "0,0,999", status=2).stderr)

    def test_cfd(self):
        self.check("cfd", self.shown("cfd"), "-grid", "8x4")

    def test_solve(self):
        self.check("solve", self.shown("solve"), self.write("a.mtx", grid(6, 1.0)))
