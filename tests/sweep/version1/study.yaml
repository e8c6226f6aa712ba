# A parameter file of version 1, beside the folder that it made. Every later release must resume it: change neither.
version: 1
title: A stored sweep
description: It uses every key.
command: solve
matrix: line.mtx
ranks: 1
timeout: 600
options:
  pc_aras_partitioner: rows
sweep:
  pc_aras_subdomains: [2, 3]
  method:
    plain: {pc_aras_basis: none}
    svd: {pc_aras_basis: svd, ksp_rtol: 1e-10}
exclude:
  - {method: svd, pc_aras_subdomains: [3]}
columns: [pc.overlap]
citation: None; the figure only fills the column.
reference:
  - {where: {method: plain}, iterations: 7}
