# Aitken's acceleration of a RAS iteration that converges, and of one that diverges, on a linearised flow.
version: 1
title: GT01R, the SVD basis on a convergent and a divergent RAS
description: >-
  GT01R is in the Fluorem group of the SuiteSparse Matrix Collection. Put GT01R.mtx.gz and GT01R_b.mtx into
  FOLDER/cfd, and run 'ARAS_DATA=FOLDER make reproduce'.
command: solve
matrix: models/data/cfd/GT01R.mtx.gz
options:
  rhs: models/data/cfd/GT01R_b.mtx
  ksp_max_it: 400
  pc_aras_partitioner: rows
  pc_aras_overlap: 2
  pc_aras_basis: svd
  pc_aras_estimate: true        # report the spectral radius of each iteration
  sub_pc_type: frontal
sweep:
  RAS:
    convergent: {pc_aras_subdomains: 2}
    divergent: {pc_aras_subdomains: 4}
  iteration:
    Richardson: {ksp_type: richardson}
    GMRES: {ksp_type: fgmres}
  method:
    RAS: {pc_aras_basis: none}
    ARAS(10): {pc_aras_basis_size: 10}
    ARAS(20): {pc_aras_basis_size: 20}
    ARAS(40): {pc_aras_basis_size: 40}
    ARAS2(20): {pc_aras_basis_size: 20, pc_aras_form: aras2}
columns: [pc.accelerated_convergence_factor]
citation: >-
  Dufaud 2011, thesis, section 5.1.1, on 2 and 8 subdomains of FR02, a flow of the same family with 20 times the
  unknowns, to 1e-10. There a larger basis always helps GMRES, and no basis cures the divergent iteration.
reference:
  - {where: {RAS: convergent, iteration: Richardson, method: RAS}, iterations: 40}
  - {where: {RAS: convergent, iteration: Richardson, method: ARAS(40)}, iterations: 4}
  - {where: {RAS: convergent, iteration: GMRES, method: RAS}, iterations: 25}
  - {where: {RAS: divergent, iteration: Richardson}, iterations: diverges}
  - {where: {RAS: divergent, iteration: GMRES, method: RAS}, iterations: 140}
