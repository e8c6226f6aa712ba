# Multiplicative against additive Schwarz on GT01R, a linearised flow.
version: 1
title: GT01R, GPREMS against RAS
description: >-
  GT01R is in the Fluorem group of the SuiteSparse Matrix Collection. Put GT01R.mtx.gz and GT01R_b.mtx into
  FOLDER/cfd, and run 'ARAS_DATA=FOLDER make reproduce'.
command: solve
matrix: models/data/cfd/GT01R.mtx.gz
options:
  rhs: models/data/cfd/GT01R_b.mtx
  ksp_max_it: 600
  sub_pc_type: frontal
sweep:
  ksp_gmres_restart: [16, 32]
  method:
    RAS: {ksp_type: gmres, pc_aras_basis: none, pc_aras_subdomains: 4}
    GPREMS: {ksp_type: gmres, pc_type: gprems, pc_gprems_subdomains: 4}
    adaptive: {pc_aras_basis: adaptive, pc_aras_subdomains: 4}
citation: Nuentsa Wakam 2011, thesis, section 3.4.3.
reference:
  - {where: {method: GPREMS}, iterations: under 100}
  - {where: {method: RAS, ksp_gmres_restart: 16}, iterations: stagnates}
