/* -pc_type blockilu: incomplete LU in blocks of 1 to 8, with rounded factors and inner Krylov steps, on any number of
   ranks. With a pressure stage it is the constrained pressure residual method. It needs real scalars.

   Setters are logically collective, do nothing on another type of PC, and take effect at the next set-up unless they
   say otherwise. Each names the option that it mirrors. */
#ifndef ARAS_BLOCKILU_H
#define ARAS_BLOCKILU_H

#include <aras/base.h>

#define PCBLOCKILU "blockilu"

typedef enum { PC_BLOCKILU_BY_STAGES, PC_BLOCKILU_IDR, PC_BLOCKILU_GCR } PCBlockILUMethod;
typedef enum { PC_BLOCKILU_AUTO, PC_BLOCKILU_NATURAL, PC_BLOCKILU_RCM } PCBlockILUOrdering;

/* -pc_blockilu_block_size: unknowns per node.
     size  in  from 1 to 8, or PETSC_DECIDE, the default: the matrix's own, or its largest divisor up to 8 */
ARAS_EXTERN PetscErrorCode PCBlockILUSetBlockSize(PC pc, PetscInt size);

/* -pc_blockilu_levels: the levels of fill.
     levels  in  from 0 to 100, or PETSC_DECIDE, the default: 1; 3 with a pressure stage; 12 for an upwind matrix */
ARAS_EXTERN PetscErrorCode PCBlockILUSetLevels(PC pc, PetscInt levels);

/* -pc_blockilu_drop: blocks of the factors that are smaller than this, beside their pivot, are left out.
     tolerance  in  at least 0; the default is 0.02 */
ARAS_EXTERN PetscErrorCode PCBlockILUSetDropTolerance(PC pc, PetscReal tolerance);

/* -pc_blockilu_ordering: the order of the nodes on each rank.
     ordering  in  the matrix's own, reverse Cuthill-McKee, or AUTO, the default: downwind for an upwind matrix, else
   the latter */
ARAS_EXTERN PetscErrorCode PCBlockILUSetOrdering(PC pc, PCBlockILUOrdering ordering);

/* -pc_blockilu_overlap: whether each rank factors one layer of its neighbours' nodes too.
     overlap  in  true by default */
ARAS_EXTERN PetscErrorCode PCBlockILUSetOverlap(PC pc, PetscBool overlap);

/* -pc_blockilu_steps: inner Krylov steps in one application. More than one needs a flexible outer method. It acts at
   once.
     steps  in  at least 1, the default */
ARAS_EXTERN PetscErrorCode PCBlockILUSetSteps(PC pc, PetscInt steps);

/* -pc_blockilu_method: the method of those steps. It acts at once.
     method  in  IDR suits many steps, and GCR a few. The default, BY_STAGES, is GCR with a pressure stage and else IDR
 */
ARAS_EXTERN PetscErrorCode PCBlockILUSetMethod(PC pc, PCBlockILUMethod method);

/* -pc_blockilu_round_matrix: whether the inner steps multiply by a matrix that is rounded like the factors.
     round  in  false by default; true is faster, and leaves an error of about a hundredth */
ARAS_EXTERN PetscErrorCode PCBlockILUSetRoundMatrix(PC pc, PetscBool round);

/* -pc_blockilu_two_stage: whether multigrid on a decoupled pressure goes before the factors. Its options have the
   prefix -pc_blockilu_pressure_. A matrix in which no field looks like a pressure gets no such stage.
     two_stage  in  false by default */
ARAS_EXTERN PetscErrorCode PCBlockILUSetTwoStage(PC pc, PetscBool two_stage);

/* -pc_blockilu_pressure_field: which unknown of each node is the pressure.
     field  in  from 0, or PETSC_DECIDE, the default: the one whose constant the matrix most nearly annihilates */
ARAS_EXTERN PetscErrorCode PCBlockILUSetPressureField(PC pc, PetscInt field);

#endif
