# The 1D Laplacian on 4 subdomains. The interface has 6 points, so P is known exactly and ARAS is a direct solver.
# params/tables.py adds the condition numbers.
version: 1
title: Poisson in 1D, with the whole interface
description: >-
  The matrix is made by 'python3 params/models.py params/models', which 'make reproduce' runs.
command: solve
matrix: models/poisson-1d.mtx
options:
  rhs: models/poisson-1d-b.mtx
  ksp_rtol: 1e-9
  pc_aras_subdomains: 4
  pc_aras_partitioner: rows
  pc_aras_overlap: 1
  sub_pc_type: frontal
  pc_aras_estimate: true        # report the spectral radius of the iteration
sweep:
  iteration:
    Richardson: {ksp_type: richardson}
    GMRES: {ksp_type: fgmres}   # for the thesis's GCR: the same iterates in exact arithmetic
  method:
    RAS: {pc_aras_basis: none}
    ARAS: {pc_aras_basis: full}
    ARAS2: {pc_aras_basis: full, pc_aras_form: aras2}
exclude:
  - {iteration: Richardson, method: RAS}    # some ten thousand steps; the thesis gives up too
citation: >-
  Dufaud 2011, thesis, Table 3.1. Its radii of ARAS and ARAS2 are rounding errors; in theory both are 0. The steps of RAS
  depend on the right-hand side, which it does not give.
reference:
  - {where: {method: RAS}, iterations: 6, pc.accelerated_convergence_factor: 0.9982}
  - {where: {method: ARAS}, iterations: 2, pc.accelerated_convergence_factor: 3.6e-05}
  - {where: {method: ARAS2}, iterations: 1, pc.accelerated_convergence_factor: 1.3e-09}
