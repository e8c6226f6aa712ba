# A partition that knows the norms of the matrix's blocks avoids cutting strong couplings.
version: 1
title: GT01R, partitions with and without edge weights
description: >-
  GT01R is in the Fluorem group of the SuiteSparse Matrix Collection. Put GT01R.mtx.gz and GT01R_b.mtx into
  FOLDER/cfd, and run 'ARAS_DATA=FOLDER make reproduce'.
command: solve
matrix: models/data/cfd/GT01R.mtx.gz
options:
  rhs: models/data/cfd/GT01R_b.mtx
  ksp_type: fgmres
  ksp_gmres_restart: 1000
  pc_aras_basis: none
  pc_aras_partitioner: ptscotch
  pc_aras_overlap: 1
  sub_pc_type: frontal
sweep:
  pc_aras_subdomains: [16, 32, 64]
  edges:
    uniform: {pc_aras_weighted: false}
    weighted: {pc_aras_weighted: true}
citation: >-
  Nuentsa Wakam 2011, thesis, section 5.4.3, with ParMETIS on RM07R, a flow of the same family in 3D with 48 times the
  unknowns.
reference:
  - {where: {edges: uniform, pc_aras_subdomains: 32}, iterations: almost 200}
  - {where: {edges: uniform, pc_aras_subdomains: 64}, iterations: over 250}
  - {where: {edges: weighted, pc_aras_subdomains: 32}, iterations: 117}
  - {where: {edges: weighted, pc_aras_subdomains: 64}, iterations: 149}
