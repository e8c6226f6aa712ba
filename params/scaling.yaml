# Strong scaling of the Darcy solver beside BoomerAMG. Extend the ranks to the cores of your machine, and no further.
version: 1
title: Darcy, strong scaling
command: darcy
timeout: 600
options:
  grid: 64x64x64
  sigma: 2
sweep:
  ranks: [1, 2]
  method:
    aras: {}                    # the defaults, whatever they choose
    BoomerAMG: {ksp_type: cg, pc_type: hypre, pc_hypre_boomeramg_strong_threshold: 0.5}
columns: [effective_permeability, seconds.setup, seconds.solve]
