"""The page of a sweep: its tables and what its curves show."""
import csv
import json
import re

import scipy.io
import scipy.sparse

from support import ArasTest

HEAD = "command: solve\nmatrix: line.mtx\n"
SCHWARZ = "pc_aras_partitioner: rows, pc_aras_overlap: 1, sub_pc_type: frontal"


def cells(table, tag):
    rows = [re.findall(rf"<{tag}\b[^>]*>(?:<button>)?([^<]*)", row) for row in re.findall(r"<tr>.*?</tr>", table)]
    return [row for row in rows if row]


class PageTest(ArasTest):
    def sweep(self, text, status=0):
        scipy.io.mmwrite(self.folder / "line.mtx", scipy.sparse.diags([-1.2, 2.0, -0.8], [-1, 0, 1], (40, 40)))
        (self.folder / "study.yaml").write_text(HEAD + text)
        self.aras("sweep", "study.yaml", "-o", "out", status=status)
        with open(self.folder / "out/results.csv", newline="") as file:
            self.rows = list(csv.DictReader(file))
        self.page = (self.folder / "out/index.html").read_text()

    def section(self, heading):
        return self.page.split(f"<h2>{heading}</h2>")[1].split("</section>")[0]

    def corners(self, name):
        """The corners of a curve of residuals, as shares of its applications and heights in pixels above its start."""
        plots = self.section("Residual against Schwarz applications")
        path = re.search(rf'<title>{name}</title><path d="([^"]*)"', plots)
        points = [tuple(map(float, point.split())) for point in re.split("[ML]", path.group(1))[1:]]
        (left, top), (right, _) = points[0], points[-1]
        return [((x - left) / (right - left), top - y) for x, y in points]

    def test_a_chosen_column_is_drawn_against_an_axis_of_numbers(self):
        self.sweep(f"options: {{{SCHWARZ}, pc_aras_basis: none}}\nsweep: {{pc_aras_subdomains: [2, 4]}}\n"
                   "columns: [pc.interface_size, pc.basis]\n")
        plot = self.section("pc.interface_size against pc_aras_subdomains")
        points = re.findall(r"<title>: (\d+), (\d+)</title>", plot)
        self.assertEqual(points, [("2", "2"), ("4", "6")])  # a line has two unknowns at each cut
        self.assertNotIn("<h2>pc.basis", self.page)

    def test_curves_bars_and_wide_tables(self):
        columns = "pc.largest_subdomain, pc.subdomain_rows, pc.overlap, pc.partitioner, pc.schwarz, nonzeros"
        self.sweep(f"""options: {{{SCHWARZ}, pc_aras_subdomains: 4}}
columns: [{columns}]
sweep:
  method:
    built: {{pc_aras_basis: full, ksp_type: richardson}}
    taught: {{pc_aras_basis: adaptive, ksp_type: gmres}}
    cycles: {{pc_aras_basis: svd, pc_aras_basis_size: 2, ksp_type: aitken}}
    growing: {{pc_aras_basis: none, ksp_type: richardson, ksp_richardson_scale: 3, ksp_max_it: 10}}
""", status=1)
        for name, row in zip(["built", "taught"], self.rows):
            with self.subTest(name):
                record = json.loads((self.folder / f"out/runs/{row['id']}.json").read_text())
                before = 1 - record["iterations"] / record["schwarz_applications"]
                self.assertGreater(before, 0.3)
                self.assertAlmostEqual(self.corners(name)[1][0], before, delta=0.02)
                self.assertEqual(self.corners(name)[1][1], 0)
        stairs = self.corners("cycles")
        self.assertGreater(len(stairs), 4)
        for (x, y), (next_x, next_y) in zip(stairs, stairs[1:]):
            self.assertTrue(x == next_x or abs(y - next_y) <= 1, stairs)
        growing = [y for _, y in self.corners("growing")]
        self.assertEqual(growing[-1], max(growing))

        bars = re.findall(r'width="([\d.]+)%".*?<span>(\d+)</span>', self.section("nonzeros by run"))
        self.assertEqual(bars, [("100.00", row["nonzeros"]) for row in self.rows])

        # Every table names its runs and fits the window, and together they hold each column once.
        tables, headings = re.findall(r"<table>.*?</table>", self.page, re.S), []
        self.assertGreater(len(tables), 1)
        for table in tables:
            (head,), body = cells(table, "th"), cells(table, "td")
            self.assertEqual([row[:2] for row in body], [[row["run"], row["method"]] for row in self.rows])
            widths = [max(len(word) for text in column for word in text.split()) for column in zip(head, *body)]
            self.assertLessEqual(sum(widths) + 2 * len(widths), 112)
            headings += head[2:]
        self.assertEqual(len(headings), len(set(headings)))
        self.assertLessEqual({"status", "largest subdomain", "schwarz", "nonzeros", "memory (MiB)"}, set(headings))
        self.assertNotIn("overflow-x", self.page)
