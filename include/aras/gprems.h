/* -pc_type gprems: multiplicative Schwarz in explicit product form, on a chain of overlapping blocks.

   Setters are logically collective, do nothing on another type of PC, and take effect at the next set-up. Each names
   the option that it mirrors. Their arguments are inputs, and start as PETSC_DECIDE. The solvers of the blocks read the
   options -sub_ksp_* and -sub_pc_*. */
#ifndef ARAS_GPREMS_H
#define ARAS_GPREMS_H

#include <aras/base.h>

#define PCGPREMS "gprems"

/* -pc_gprems_subdomains: the blocks of the chain, or PETSC_DECIDE for one per rank, as far as the matrix allows. With
   fewer blocks than ranks, a group of ranks solves each. */
ARAS_EXTERN PetscErrorCode PCGpremsSetSubdomainCount(PC pc, PetscInt count);

/* -pc_gprems_overlap: the level sets that a block shares with the next, at least 1. PETSC_DECIDE gives 2, or 1
   where the blocks are thin. */
ARAS_EXTERN PetscErrorCode PCGpremsSetOverlap(PC pc, PetscInt levels);

/* The solvers of the blocks that this rank works on, after set-up. Not collective.
     count    out  how many
     solvers  out  an array that the PC keeps */
ARAS_EXTERN PetscErrorCode PCGpremsGetSubKSP(PC pc, PetscInt *count, KSP *solvers[]);

/* One of the blocks that this rank works on, after set-up. Not collective.
     index      in   from 0, in the order of PCGpremsGetSubKSP()
     subdomain  out  its place in the chain
     rows       out  this rank's rows of it, overlap included; the PC keeps them */
ARAS_EXTERN PetscErrorCode PCGpremsGetSubdomain(PC pc, PetscInt index, PetscInt *subdomain, IS *rows);

#endif
