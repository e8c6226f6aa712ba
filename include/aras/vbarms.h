/* -pc_type vbarms: multilevel incomplete LU on dense blocks of varying size.

   Setters are logically collective, do nothing on another type of PC, and take effect at the next set-up. Each names
   the options that it mirrors, and their defaults. All their arguments are inputs. */
#ifndef ARAS_VBARMS_H
#define ARAS_VBARMS_H

#include <aras/base.h>

#define PCVBARMS "vbarms"

typedef enum {
  PC_VBARMS_BLOCKS_AUTO,
  PC_VBARMS_BLOCKS_CHECKSUM,
  PC_VBARMS_BLOCKS_ANGLE,
  PC_VBARMS_BLOCKS_GRAPH,
  PC_VBARMS_BLOCKS_MATRIX
} PCVbarmsBlocks;
typedef enum { PC_VBARMS_IMPLICIT, PC_VBARMS_EXPLICIT } PCVbarmsComplement;
typedef enum { PC_VBARMS_PRECISION_AUTO, PC_VBARMS_PRECISION_SINGLE, PC_VBARMS_PRECISION_FULL } PCVbarmsPrecision;
typedef enum { PC_VBARMS_RAS, PC_VBARMS_JACOBI, PC_VBARMS_SCHUR } PCVbarmsParallel;

/* ---- The blocks ---- */

/* -pc_vbarms_blocks (auto): how blocks are found. "matrix" takes the block size of the matrix as it is. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetBlocks(PC pc, PCVbarmsBlocks method);

/* -pc_vbarms_cosine (0.8): the angle method joins rows whose patterns have at least this cosine, in (0, 1]. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetCosine(PC pc, PetscReal cosine);

/* -pc_vbarms_density (0.7): the graph method keeps at least this fraction of the blocks' entries nonzero, in (0, 1]. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetDensity(PC pc, PetscReal density);

/* -pc_vbarms_max_block_size (64): no detected block grows beyond this many rows. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetMaxBlockSize(PC pc, PetscInt size);

/* -pc_vbarms_unstructured (off): reduce the first level without looking for blocks, and find them in its Schur
   complement. At least two levels are then used. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetUnstructured(PC pc, PetscBool unstructured);

/* ---- The factorisation ---- */

/* -pc_vbarms_drop (0.015): blocks of the scaled matrix below this size are dropped. 0 gives a direct solver. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetDropTolerance(PC pc, PetscReal tolerance);

/* -pc_vbarms_max_blocks (PETSC_DECIDE, for no limit): the most blocks kept in a block row of each factor. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetMaxBlocksPerRow(PC pc, PetscInt count);

/* -pc_vbarms_levels (1), -pc_vbarms_last_size (300): reduce until there are `levels` levels or at most `last_size` rows
   are left. One level is block ILUT. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetLevels(PC pc, PetscInt levels, PetscInt last_size);

/* -pc_vbarms_group_size (300), -pc_vbarms_dominance (0.2): each independent group grows to about `group_size` rows. A
   block row whose diagonal dominance is below `dominance` times the best one is left to the next level. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetIndependentSets(PC pc, PetscInt group_size, PetscReal dominance);

/* -pc_vbarms_complement (implicit): how the Schur complement of a level is formed and applied. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetComplement(PC pc, PCVbarmsComplement complement);

/* -pc_vbarms_ordering (auto): a MatOrderingType, applied to the graph of the blocks of the last level. The automatic
   choice is a narrow band, unless dropping fails to hold its fill down; then it is a minimum degree order. */
#define PC_VBARMS_ORDERING_AUTO "auto"
ARAS_EXTERN PetscErrorCode PCVbarmsSetOrdering(PC pc, MatOrderingType ordering);

/* -pc_vbarms_scaling (1): sweeps that scale rows and then columns by their 1-norms. 0 scales the rows alone. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetScaling(PC pc, PetscInt sweeps);

/* -pc_vbarms_precision (auto): of the factors. They are always applied in the precision of PetscScalar. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetPrecision(PC pc, PCVbarmsPrecision precision);

/* -pc_vbarms_repair (on): whether a singular pivot block is perturbed, or fails the set-up with a zero pivot. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetRepair(PC pc, PetscBool repair);

/* -pc_vbarms_retries (3): how often unstable factors are made again with a smaller drop tolerance. 0 skips the test. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetRetries(PC pc, PetscInt retries);

/* -pc_vbarms_symmetric (off): on a symmetric matrix, apply the mean of M^-1 and its transpose under any method. CG,
   MINRES and their like get that mean unasked, also through PCFIELDSPLIT or PCMG, but not through -sub_pc_type. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetSymmetric(PC pc, PetscBool symmetric);

/* ---- In parallel ---- */

/* -pc_vbarms_parallel (ras): how the factors of the subdomains are combined. The Schur form is cheap only under a
   flexible KSP. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetParallel(PC pc, PCVbarmsParallel form);

/* -pc_vbarms_subdomains (PETSC_DECIDE): how many in all; the default is one on each rank. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetSubdomainCount(PC pc, PetscInt count);

/* -pc_vbarms_overlap (1): layers of blocks by which the subdomains of the RAS form grow. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetOverlap(PC pc, PetscInt layers);

/* -pc_vbarms_partitioner (rows): "rows" or a MatPartitioningType. */
ARAS_EXTERN PetscErrorCode PCVbarmsSetPartitioner(PC pc, const char type[]);

/* ---- Results, after set-up ---- */

/* The size of the factors on all ranks. Collective.
     entries  out  stored numbers, the zeros inside blocks included; may be NULL
     bytes    out  all that is kept for the solves; may be NULL */
ARAS_EXTERN PetscErrorCode PCVbarmsGetSize(PC pc, PetscInt64 *entries, PetscInt64 *bytes);

/* The blocks that were found, where there is a single subdomain. Not collective.
     block  out  for each row, the number of its block; the caller destroys it */
ARAS_EXTERN PetscErrorCode PCVbarmsGetBlocks(PC pc, IS *block);

#endif
