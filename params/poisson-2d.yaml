# Poisson's equation on [0, 1] x [0, pi], 30 x 30 unknowns, cut in half. The Fourier modes are the eigenvectors of P,
# so with q of them the convergence factor is the next eigenvalue.
# params/tables.py adds the condition numbers, and the steps under a test of the preconditioned residual.
version: 1
title: Poisson in 2D, in the Fourier basis
description: >-
  The matrix is made by 'python3 params/models.py params/models', which 'make reproduce' runs.
command: solve
matrix: models/poisson-2d.mtx
options:
  rhs: models/poisson-2d-b.mtx
  ksp_rtol: 1e-10
  pc_aras_grid: 30x30
  pc_aras_subdomains: 2
  pc_aras_partitioner: rows
  pc_aras_overlap: 1
  sub_pc_type: frontal
  pc_aras_basis: fourier
  pc_aras_estimate: true
sweep:
  iteration:
    Richardson: {ksp_type: richardson}
    GMRES: {ksp_type: fgmres}   # for the thesis's GCR: the same iterates in exact arithmetic
  method:
    RAS: {pc_aras_basis: none}
    ARAS(15): {pc_aras_basis_size: 15}
    ARAS2(15): {pc_aras_basis_size: 15, pc_aras_form: aras2}
    ARAS(30): {pc_aras_basis_size: 30}
    ARAS2(30): {pc_aras_basis_size: 30, pc_aras_form: aras2}
citation: >-
  Dufaud 2011, thesis, Table 3.2. It gives neither its right-hand side nor the norm that it tests, and the steps depend on
  both. These runs test the true residual.
reference:
  - {where: {method: RAS}, pc.accelerated_convergence_factor: 0.8106}
  - {where: {method: ARAS(15)}, pc.accelerated_convergence_factor: 0.2535}
  - {where: {method: ARAS2(15)}, pc.accelerated_convergence_factor: 0.0643}
  - {where: {method: ARAS(30)}, iterations: 2, pc.accelerated_convergence_factor: 3.7e-07}
  - {where: {method: ARAS2(30)}, iterations: 1, pc.accelerated_convergence_factor: 1.4e-13}
  - {where: {iteration: Richardson, method: RAS}, iterations: 96}
  - {where: {iteration: Richardson, method: ARAS(15)}, iterations: 14}
  - {where: {iteration: Richardson, method: ARAS2(15)}, iterations: 7}
  - {where: {iteration: GMRES, method: RAS}, iterations: 18}
  - {where: {iteration: GMRES, method: ARAS(15)}, iterations: 7}
  - {where: {iteration: GMRES, method: ARAS2(15)}, iterations: 5}
