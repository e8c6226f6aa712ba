/* The solver of Darcy flow: -pc_type aras on Cartesian macro-domains, with multigrid inside each. */
#ifndef ARAS_DARCY_SOLVER_H
#define ARAS_DARCY_SOLVER_H

#include "darcy/grid.h"
#include <aras.h>

/* The number of macro-domains unless the user gives one: a single one that all ranks share, which is fastest, or one
   for each rank and at least two where the options ask for a form of the Schwarz method. Not collective. */
PetscErrorCode DarcyDefaultSubdomains(int ranks, PetscInt *count);

/* Gives a solver the macro-domains and patches of the grid, and its subdomain solver. It looks at the user's options
   and leaves to them what they decide. Another PC than aras is not touched. Collective.
     solver  in,out  with its operators and the type of its PC, before it reads its options */
PetscErrorCode DarcySolverSetDefaults(const DarcyGrid *grid, KSP solver);

#endif
