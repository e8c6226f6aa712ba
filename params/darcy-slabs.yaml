# Aitken-Schwarz on one medium: the number of slabs, their overlap, and the two ways to get P from the SVD.
version: 1
title: Darcy, by slabs, overlap and algorithm
command: darcy
options:
  options_file: darcy-thesis.options
  grid: 24x24x64
  sigma: 2
sweep:
  pc_aras_subdomains: [4, 8]
  pc_aras_overlap: [1, 3]
  pc_aras_basis: [svd, svd_inverse]     # its Algorithms 9 and 8
citation: >-
  Dufaud 2011, thesis, Tables 5.3 to 5.5, which give times at 91 million cells. More overlap and fewer slabs converge
  faster, and svd_inverse saves 28 to 33% of the time of svd.
