# A Helmholtz operator just short of its first resonance, 162 x 162 unknowns, on 8 bands or 8 parts of its graph.
# Compare applications, not iterations: the published bases save iterations and spend as much on being built.
version: 1
title: Helmholtz, by partition and basis
description: >-
  The matrix is made by 'python3 params/models.py params/models', which 'make reproduce' runs.
command: solve
matrix: models/helmholtz.mtx
options:
  rhs: models/helmholtz-b.mtx
  ksp_gmres_restart: 200
  pc_aras_subdomains: 8
  pc_aras_overlap: 1
  sub_pc_type: frontal
sweep:
  partition:
    bands: {pc_aras_partitioner: rows}
    graph: {pc_aras_partitioner: ptscotch}
  method:
    RAS: {pc_aras_basis: none}
    ARAS(24) svd: {pc_aras_basis: svd, pc_aras_basis_size: 24}
    ARAS2(24) svd: {pc_aras_basis: svd, pc_aras_basis_size: 24, pc_aras_form: aras2}
    ARAS2(r=8) random: {pc_aras_basis: random, pc_aras_random_reduction: 8, pc_aras_form: aras2}
    adaptive: {pc_aras_basis: adaptive}
citation: >-
  Dufaud 2011, thesis, section 3.5.3. It gives curves, on which ARAS2 needs fewer iterations than RAS, and the sizes of
  the interfaces. Its bands include the boundary points, and its graph is cut by METIS.
reference:
  - {where: {partition: bands}, pc.interface_size: 2296}
  - {where: {partition: graph}, pc.interface_size: 1295}
