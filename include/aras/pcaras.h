/* -pc_type aras: Schwarz domain decomposition with Aitken acceleration.

   Setters are logically collective unless they say otherwise, do nothing on another type of PC, and take effect at
   the next set-up. Each names the option that it mirrors, and its default. Arguments are inputs unless they are
   marked. Rows are always in the numbering of the caller's matrix. */
#ifndef ARAS_PCARAS_H
#define ARAS_PCARAS_H

#include <aras/base.h>

#define PCARAS "aras"

typedef enum { PC_ARAS_RESTRICTED, PC_ARAS_ADDITIVE, PC_ARAS_MULTIPLICATIVE } PCArasSchwarzType;
typedef enum { PC_ARAS_FORM_ARAS, PC_ARAS_FORM_ARAS2 } PCArasForm;
typedef enum { PC_ARAS_UNITY_BOOLEAN, PC_ARAS_UNITY_MULTIPLICITY } PCArasUnity;
typedef enum { PC_ARAS_FIELDS_AUTO, PC_ARAS_FIELDS_JOINED, PC_ARAS_FIELDS_APART } PCArasFields;
typedef enum {
  PC_ARAS_FIRST_AUTO,
  PC_ARAS_FIRST_NONE,
  PC_ARAS_FIRST_CONSTANTS,
  PC_ARAS_FIRST_AGGREGATES
} PCArasFirstLevel;

/* Makes `pc` a PCSHELL that holds the same preconditioner. It reads the options under the prefix of `pc`, and the
   functions of this header work on it. Collective.
     pc  in,out  any PC */
ARAS_EXTERN PetscErrorCode ArasPCShellAttach(PC pc);

/* ---- The decomposition ---- */

/* -pc_aras_subdomains (PETSC_DECIDE): any positive number. With fewer subdomains than ranks, a group of ranks
   solves each. */
ARAS_EXTERN PetscErrorCode PCArasSetSubdomainCount(PC pc, PetscInt count);

/* -pc_aras_overlap (1): layers of the matrix graph, as for PCASM. */
ARAS_EXTERN PetscErrorCode PCArasSetOverlap(PC pc, PetscInt layers);

/* -pc_aras_partitioner (ptscotch, else parmetis, else rows): "rows", "slabs" (see PCArasSetGrid()) or a
   MatPartitioningType. */
ARAS_EXTERN PetscErrorCode PCArasSetPartitioner(PC pc, const char type[]);

/* -pc_aras_weighted (on): weigh the edges of the partitioner's graph by the norms of the matrix's blocks. */
ARAS_EXTERN PetscErrorCode PCArasSetWeightedPartition(PC pc, PetscBool weighted);

/* -pc_aras_block_size (PETSC_DECIDE): unknowns per node. By default it is the block size of the matrix; if that is
   1 and a graph is to be partitioned, it is detected. */
ARAS_EXTERN PetscErrorCode PCArasSetBlockSize(PC pc, PetscInt block_size);

/* -pc_aras_whole_blocks (off): grow the overlap by whole nodes, so that the subdomain matrices keep the block size.
   That is always so for BAIJ. Otherwise the overlap is that of PCASM, which may take a part of a node. */
ARAS_EXTERN PetscErrorCode PCArasSetWholeBlocks(PC pc, PetscBool whole);

/* Supplies the partition; the overlap and the ranks of each subdomain are still found here. Collective.
     count      in  the number of subdomains
     subdomain  in  for each row of this rank, its subdomain in [0, count) */
ARAS_EXTERN PetscErrorCode PCArasSetPartition(PC pc, PetscInt count, IS subdomain);

/* Supplies the subdomains that this rank solves alone, overlap included: none is added. Collective.
     count  in  how many; may be 0
     rows   in  the rows of each
     owned  in  the subset of each that it owns; over all subdomains they hold each row once */
ARAS_EXTERN PetscErrorCode PCArasSetLocalSubdomains(PC pc, PetscInt count, const IS rows[], const IS owned[]);

/* Supplies subdomains that groups of ranks solve, overlap included: none is added. The ranks that name one subdomain
   form its group, in the order of their ranks. If every rank owns just its rows of the matrix, nothing is
   redistributed. Collective.
     subdomain  in  this rank's subdomain; the numbers in use are 0, 1, 2, ... without gaps
     rows       in  the rows of the subdomain that this rank holds, in the order that its solver will see them
     owned      in  the subset of `rows` that the subdomain owns */
ARAS_EXTERN PetscErrorCode PCArasSetGroupSubdomain(PC pc, PetscInt subdomain, IS rows, IS owned);

/* ---- The Schwarz method ---- */

/* -pc_aras_schwarz. Unless it is set, Krylov methods that need symmetry get additive and all others restricted. */
ARAS_EXTERN PetscErrorCode PCArasSetSchwarzType(PC pc, PCArasSchwarzType type);

/* -pc_aras_unity (boolean): how restricted Schwarz shares a row among the subdomains that hold it. Boolean gives it to
   its owner; multiplicity averages. */
ARAS_EXTERN PetscErrorCode PCArasSetPartitionOfUnity(PC pc, PCArasUnity unity);

/* -pc_aras_robin (0): optimised Schwarz. Adds `parameter` times the couplings that a subdomain cuts to the diagonal:
   0 is a Dirichlet condition, 1 a Neumann condition, and values between are Robin conditions. */
ARAS_EXTERN PetscErrorCode PCArasSetRobin(PC pc, PetscScalar parameter);

/* Makes the operator of one subdomain. Collective on the communicator of `rows`, which is the subdomain's.
     rows    in      this rank's rows of the subdomain, in the order of the operator's rows
     matrix  in,out  NULL at first, and then to be created; after a change of values, to be updated or replaced */
typedef PetscErrorCode PCArasOperatorFunction(PetscInt subdomain, IS rows, Mat *matrix, void *context);

/* Replaces the blocks of the matrix by the caller's subdomain operators: Robin matrices, or matrix-free ones. */
ARAS_EXTERN PetscErrorCode PCArasSetSubdomainOperator(PC pc, PCArasOperatorFunction *function, void *context);

/* Configures the solver of one subdomain, before it reads the -sub_ options. Collective on the solver. */
typedef PetscErrorCode PCArasSolverFunction(PetscInt subdomain, KSP solver, void *context);

/* Replaces the choice of the subdomain solver. The function finds a direct solver, which it may change. */
ARAS_EXTERN PetscErrorCode PCArasSetSubdomainSolver(PC pc, PCArasSolverFunction *function, void *context);

/* -pc_aras_recover (on): whether a subdomain whose solver cannot be set up gets the default one instead. */
ARAS_EXTERN PetscErrorCode PCArasSetRecovery(PC pc, PetscBool recover);

/* The solvers of the subdomains that this rank works on, after set-up. Not collective.
     count    out  how many
     solvers  out  an array that the PC keeps */
ARAS_EXTERN PetscErrorCode PCArasGetSubKSP(PC pc, PetscInt *count, KSP *solvers[]);

/* ---- The acceleration ---- */

/* -pc_aras_basis (adaptive): "adaptive", "interface", "none", "svd", "svd_inverse", "random", "fourier", "eigen" or
   "full". */
ARAS_EXTERN PetscErrorCode PCArasSetBasis(PC pc, const char name[]);

/* -pc_aras_basis_size (PETSC_DECIDE): vectors in the basis. For "adaptive" it is the limit per patch. */
ARAS_EXTERN PetscErrorCode PCArasSetBasisSize(PC pc, PetscInt size);

/* -pc_aras_form (aras): one accelerated step, or two. */
ARAS_EXTERN PetscErrorCode PCArasSetForm(PC pc, PCArasForm form);

/* -pc_aras_patches (PETSC_DECIDE): the adaptive basis cuts each subdomain into this many patches. */
ARAS_EXTERN PetscErrorCode PCArasSetPatchCount(PC pc, PetscInt count);

/* -pc_aras_fields (auto): whether the adaptive basis splits each patch again by field. */
ARAS_EXTERN PetscErrorCode PCArasSetFields(PC pc, PCArasFields fields);

/* Supplies the patches of the adaptive basis. Collective.
     count  in  patches per subdomain; some may be empty
     patch  in  for each row of this rank, its patch in [0, count) within the subdomain that owns the row */
ARAS_EXTERN PetscErrorCode PCArasSetPatches(PC pc, PetscInt count, IS patch);

/* -pc_aras_first_level: what the adaptive basis knows before it has learned anything.
     level  in  CONSTANTS puts the matrix's near-null space, or else a constant for each field, in every patch.
                AGGREGATES puts the coarse levels of an aggregation multigrid before each Schwarz application.
                AUTO, the default, takes a near-null space, and the aggregates where the subdomains have multigrid */
ARAS_EXTERN PetscErrorCode PCArasSetFirstLevel(PC pc, PCArasFirstLevel level);

/* -pc_aras_refresh (PETSC_DECIDE): the adaptive basis updates its coarse factors after this many new vectors. */
ARAS_EXTERN PetscErrorCode PCArasSetRefresh(PC pc, PetscInt steps);

/* -pc_aras_dense_limit (3072): the largest coarse problem that is dense and repeated on each rank. A larger one is a
   distributed sparse matrix, whose solver has the prefix -pc_aras_coarse_. */
ARAS_EXTERN PetscErrorCode PCArasSetDenseLimit(PC pc, PetscInt size);

/* -pc_aras_guard (on): whether the adaptive basis checks for a projection that does harm, and falls back. */
ARAS_EXTERN PetscErrorCode PCArasSetGuard(PC pc, PetscBool guard);

/* Lets the adaptive basis learn from the following applications, or freezes it. KSPSolve() does this by itself; the
   call is for a flexible iteration of the caller's own. */
ARAS_EXTERN PetscErrorCode PCArasSetLearning(PC pc, PetscBool learning);

/* Drops what was learned or built, and keeps the subdomains and their factors. Collective. */
ARAS_EXTERN PetscErrorCode PCArasForget(PC pc);

/* ---- Counts. Not collective; the last argument is the output, which is 0 on another type of PC. ---- */

/* Schwarz applications since the PC was made, those that built a basis included. */
ARAS_EXTERN PetscErrorCode PCArasGetApplications(PC pc, PetscInt *applications);

/* The number of subdomains in use, after set-up. */
ARAS_EXTERN PetscErrorCode PCArasGetSubdomainCount(PC pc, PetscInt *count);

/* The dimension of the coarse space now. */
ARAS_EXTERN PetscErrorCode PCArasGetCoarseSize(PC pc, PetscInt *size);

#endif
