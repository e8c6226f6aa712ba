# The convective skyscraper problem: restarted GMRES against AGMRES, with ILU(1) in the subdomains of plain RAS.
version: 1
title: Skyscraper, GMRES against AGMRES
description: >-
  The matrix is made by 'python3 params/models.py params/models', which 'make reproduce' runs.
command: solve
matrix: models/skyscraper.mtx
options:
  rhs: models/skyscraper-b.mtx
  ksp_gmres_restart: 16
  ksp_max_it: 2000
  pc_aras_basis: none
  sub_pc_type: ilu
  sub_pc_factor_levels: 1
sweep:
  pc_aras_subdomains: [16, 64, 256]
  method:
    GMRES(16): {ksp_type: gmres}
    AGMRES(16,1): {ksp_type: agmres, ksp_agmres_eigen: 1}
citation: >-
  Nuentsa Wakam 2011, thesis, Table 6.4, with P2 elements on 121^3 nodes. Here there are 30^3 finite volumes, so only
  the trend is comparable.
reference:
  - {where: {method: GMRES(16), pc_aras_subdomains: 16}, schwarz_applications: 158}
  - {where: {method: GMRES(16), pc_aras_subdomains: 64}, schwarz_applications: 170}
  - {where: {method: GMRES(16), pc_aras_subdomains: 256}, schwarz_applications: 202}
  - {where: {method: "AGMRES(16,1)", pc_aras_subdomains: 16}, schwarz_applications: 169}
  - {where: {method: "AGMRES(16,1)", pc_aras_subdomains: 64}, schwarz_applications: 141}
  - {where: {method: "AGMRES(16,1)", pc_aras_subdomains: 256}, schwarz_applications: 159}
