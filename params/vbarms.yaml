# The multilevel block ILU on Jacobians of aras cfd: blocks that it finds by itself, against a pointwise ILU.
version: 1
title: Compressible flow, block against pointwise factorisation
command: cfd
options:
  order: 1
sweep:
  grid: [32x12, 64x24]
  method:
    VBARMS: {pc_type: vbarms}
    ILU(1): {pc_type: ilu, pc_factor_levels: 1}
citation: >-
  Liao 2015, thesis. Its matrices are not at hand, so this repeats the kind of comparison and not its figures.
