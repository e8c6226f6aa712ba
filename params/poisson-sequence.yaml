# Four Poisson solves in a row with one matrix. GCRO-DR recycles 10 vectors from each to the next.
version: 1
title: A sequence of Poisson solves, with and without recycling
description: >-
  The matrix is made by 'python3 params/models.py params/models', which 'make reproduce' runs.
command: solve
matrix: models/poisson-sequence.mtx
options:
  rhs: models/poisson-sequence-b.mtx
  rhs_block: false              # one after another
  ksp_rtol: 1e-6
  ksp_gmres_restart: 30
  pc_type: bjacobi              # PETSc's default on the paper's 8 ranks
  pc_bjacobi_blocks: 8
  sub_pc_type: ilu
sweep:
  method:
    GMRES: {ksp_type: gmres}
    GCRO-DR: {ksp_type: gcrodr, ksp_gcrodr_recycle: 10, ksp_gcrodr_same_system: true}
citation: >-
  Jolivet and Tournier 2016, Block iterative methods and recycling for improved scalability of linear solvers, its small
  run of PETSc's ex32. The grid and the boundary conditions differ here, so compare the ratios.
reference:
  - {where: {method: GMRES}, iterations: 288, solves.0.iterations: 81, solves.3.iterations: 65}
  - {where: {method: GCRO-DR}, iterations: 147, solves.0.iterations: 64, solves.3.iterations: 28}
