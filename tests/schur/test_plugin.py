"""-pc_type schur as a plug-in of an unchanged PETSc program."""
import re

from aitken import test_plugin
from support import ArasTest


class SchurPlugin(ArasTest):
    def test_plug_in_under_plain_gmres(self):
        output = test_plugin.Tutorials.run_tutorial(self, "ksp/ksp/tutorials/ex2.c", "-m 40 -n 40 -pc_type schur "
                                                    "-ksp_rtol 1e-8 -ksp_monitor_true_residual -ksp_view", 3)
        self.assertIn("type: schur", output)
        self.assertLess(float(re.findall(r"\|\|r\(i\)\|\|/\|\|b\|\| (\S+)", output)[-1]), 1e-8)
