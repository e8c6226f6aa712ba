# ARAS as a preconditioner for Darcy flow, on few subdomains and on many.
version: 1
title: Darcy, ARAS as a preconditioner
command: darcy
options:
  grid: 96x24x24
  sigma: 1
  lambda: 10
  pc_aras_overlap: 3
  sub_pc_type: frontal
sweep:
  pc_aras_subdomains: [6, 72]
  method:
    RAS: {pc_aras_basis: none}
    ARAS(24): {pc_aras_basis: svd, pc_aras_basis_size: 24}
    adaptive: {pc_aras_basis: adaptive}
citation: >-
  Dufaud 2011, thesis, Table 5.6, which gives times at 512 x 128 x 128 cells. ARAS(24) takes 0.87 of the time of RAS on 6
  parts, and ARAS(72) 1.00 on 72.
