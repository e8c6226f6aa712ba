# Deflation wins back most of what a restart costs GMRES, in about the memory of GMRES(48).
version: 1
title: GT01R, restarts and deflation
description: >-
  GT01R is in the Fluorem group of the SuiteSparse Matrix Collection. Put GT01R.mtx.gz and GT01R_b.mtx into
  FOLDER/cfd, and run 'ARAS_DATA=FOLDER make reproduce'.
command: solve
matrix: models/data/cfd/GT01R.mtx.gz
options:
  rhs: models/data/cfd/GT01R_b.mtx
  ksp_max_it: 1500
  pc_aras_basis: none
  pc_aras_partitioner: ptscotch
  pc_aras_overlap: 1
  sub_pc_type: frontal
sweep:
  pc_aras_subdomains: [16, 32, 64]
  method:
    full GMRES: {ksp_type: gmres, ksp_gmres_restart: 1000}
    GMRES(48): {ksp_type: gmres, ksp_gmres_restart: 48}
    DGMRES(32,2,15):
      {ksp_type: dgmres, ksp_gmres_restart: 32, ksp_dgmres_eigen: 2, ksp_dgmres_max_eigen: 15, ksp_dgmres_force: true}
    AGMRES(32): {ksp_type: agmres, ksp_gmres_restart: 32, ksp_agmres_max_eigen: 15}
citation: Nuentsa Wakam 2011, thesis, Table 5.3, on RM07R, a flow of the same family in 3D with 48 times the unknowns.
reference:
  - {where: {method: full GMRES, pc_aras_subdomains: 16}, iterations: 92}
  - {where: {method: full GMRES, pc_aras_subdomains: 32}, iterations: 117}
  - {where: {method: full GMRES, pc_aras_subdomains: 64}, iterations: 149}
  - {where: {method: GMRES(48), pc_aras_subdomains: 16}, iterations: 169}
  - {where: {method: GMRES(48), pc_aras_subdomains: 32}, iterations: 355}
  - {where: {method: GMRES(48), pc_aras_subdomains: 64}, iterations: 860}
  - {where: {method: "DGMRES(32,2,15)", pc_aras_subdomains: 16}, iterations: 115}
  - {where: {method: "DGMRES(32,2,15)", pc_aras_subdomains: 32}, iterations: 160}
  - {where: {method: "DGMRES(32,2,15)", pc_aras_subdomains: 64}, iterations: 206}
