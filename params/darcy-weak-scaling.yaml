# Aitken-Schwarz on a growing row of slabs of one size. The thesis has 14 million cells in a slab, and this has 9216.
version: 1
title: Darcy, more slabs of the same size
command: darcy
options:
  options_file: darcy-thesis.options    # red-black slabs under -ksp_type aitken; what follows overrides it
  pc_aras_overlap: 2
sweep:
  slabs:
    2: {grid: 24x24x32, pc_aras_subdomains: 2}
    4: {grid: 24x24x64, pc_aras_subdomains: 4}
    8: {grid: 24x24x128, pc_aras_subdomains: 8}
    16: {grid: 24x24x256, pc_aras_subdomains: 16}
  method:
    thesis: {pc_aras_basis: svd_inverse}
    adaptive: {ksp_type: fgmres, pc_aras_basis: adaptive, pc_aras_schwarz: restricted}
citation: Dufaud 2011, thesis, Table 5.2, at 29 to 216 million cells. Only the growth is comparable.
reference:
  - {where: {method: thesis, slabs: 2}, schwarz_applications: 19}
  - {where: {method: thesis, slabs: 4}, schwarz_applications: 27}
  - {where: {method: thesis, slabs: 8}, schwarz_applications: 48}
  - {where: {method: thesis, slabs: 16}, schwarz_applications: 184}
