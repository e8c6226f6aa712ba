# A stiffened panel whose constraints are Lagrange multipliers, so that its matrix is symmetric and indefinite. The
# local Schur complements are exact, or come from ever thinner incomplete factors.
version: 1
title: An indefinite structure, by the share of the factors that is kept
description: >-
  The matrix is made by 'python3 params/models.py params/models', which 'make reproduce' runs.
command: solve
matrix: models/panel.mtx
options:
  rhs: models/panel-b.mtx
  ksp_max_it: 3                 # each is a whole solve on the interface
  pc_type: schur
  pc_schur_subdomains: 8
  pc_schur_adaptive: false      # one level, as published
  pc_schur_interface_ksp_max_it: 300
  sub_pc_type: frontal
sweep:
  factors:
    exact: {pc_schur_form: dense}
    65%: {pc_schur_form: ilut, pc_schur_keep: 0.3, pc_schur_ilut_keep: 0.65}
    50%: {pc_schur_form: ilut, pc_schur_keep: 0.3, pc_schur_ilut_keep: 0.5}
    45%: {pc_schur_form: ilut, pc_schur_keep: 0.3, pc_schur_ilut_keep: 0.45}
    25%: {pc_schur_form: ilut, pc_schur_keep: 0.3, pc_schur_ilut_keep: 0.25}
columns: [pc.interface_iterations, pc.ilut_entries]
citation: >-
  Giraud, Haidar and Saad 2010, Table 7: iterations on the interface for a section of a fuselage with 600,000 unknowns.
  Its mesh is not public, so the panel here is our own, and only the trend is comparable.
reference:
  - {where: {factors: exact}, schwarz_applications: 64}
  - {where: {factors: 65%}, schwarz_applications: 66}
  - {where: {factors: 50%}, schwarz_applications: 74}
  - {where: {factors: 45%}, schwarz_applications: 106}
  - {where: {factors: 25%}, schwarz_applications: no convergence}
