# Convection and diffusion through beams of high contrast, solved on the Schur complement. The local complements are
# dense, sparsified, or taken from an incomplete factorisation.
version: 1
title: Convection-diffusion, by the form of the Schur complement
description: >-
  The matrix is made by 'python3 params/models.py params/models', which 'make reproduce' runs.
command: solve
options:
  pc_type: schur
  sub_pc_type: frontal
  pc_schur_adaptive: false      # one level, as published
sweep:
  epsilon:
    1: {matrix: models/beams-1.mtx, rhs: models/beams-1-b.mtx}
    1e-3: {matrix: models/beams-1e-3.mtx, rhs: models/beams-1e-3-b.mtx}
  pc_schur_subdomains: [27, 64]
  form:
    dense: {pc_schur_form: dense}
    sparse: {pc_schur_form: sparse, pc_schur_keep: 0.04}
    ilut: {pc_schur_form: ilut, pc_schur_keep: 0.04, pc_schur_ilut_keep: 0.21}
citation: >-
  Giraud, Haidar and Saad 2010, Table 4: iterations on the interface, with 35^3 unknowns in each subdomain. Here there
  are 24^3 in all, so a cell sees more convection, and the layout of the beams is our own.
reference:
  - {where: {form: ilut, epsilon: 1, pc_schur_subdomains: 27}, schwarz_applications: 34}
  - {where: {form: ilut, epsilon: 1, pc_schur_subdomains: 64}, schwarz_applications: 46}
  - {where: {form: ilut, epsilon: 1e-3, pc_schur_subdomains: 27}, schwarz_applications: 34}
  - {where: {form: ilut, epsilon: 1e-3, pc_schur_subdomains: 64}, schwarz_applications: 48}
