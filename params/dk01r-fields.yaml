# Each subdomain factors its five flow variables and its two turbulence variables apart, and couples them by one
# Gauss-Seidel step. That saves memory and costs few iterations.
version: 1
title: DK01R, whole and split subdomain solves
description: >-
  DK01R is in the Fluorem group of the SuiteSparse Matrix Collection. Put DK01R.mtx and DK01R_b.mtx into
  FOLDER/cfd, and run 'ARAS_DATA=FOLDER make reproduce'.
command: solve
matrix: models/data/cfd/DK01R.mtx
options:
  rhs: models/data/cfd/DK01R_b.mtx
  block_size: 7
  ksp_type: fgmres
  ksp_gmres_restart: 1000
  pc_aras_basis: none
  pc_aras_partitioner: ptscotch
  pc_aras_overlap: 1
  pc_aras_whole_blocks: true
sweep:
  pc_aras_subdomains: [8, 16, 32]
  fields:
    whole: {sub_pc_type: frontal}
    split:
      sub_pc_type: fieldsplit
      sub_pc_fieldsplit_0_fields: 0,1,2,3,4
      sub_pc_fieldsplit_1_fields: 5,6
      sub_fieldsplit_0_pc_type: frontal
      sub_fieldsplit_1_pc_type: frontal
citation: >-
  Nuentsa Wakam 2011, thesis, Table 5.2, on VV11R, a turbulent flow of the same family with 300 times the unknowns.
  Compare the ratio of split to whole. Its split factors take 0.6 of the memory.
reference:
  - {where: {pc_aras_subdomains: 8}, iterations: 94}
  - {where: {fields: whole, pc_aras_subdomains: 16}, iterations: 127}
  - {where: {fields: split, pc_aras_subdomains: 16}, iterations: 130}
  - {where: {fields: whole, pc_aras_subdomains: 32}, iterations: 168}
  - {where: {fields: split, pc_aras_subdomains: 32}, iterations: 171}
