/* -pc_type schur: a direct solver in the interiors I of the subdomains, and a Krylov method on their interface G.

       g = b_G - A_GI A_II^-1 b_I,      S x_G = g,      x_I = A_II^-1 (b_I - A_IG x_G),

   where S = A_GG - A_GI A_II^-1 A_IG is preconditioned by additive Schwarz. This file has the PC's life and set-up.

   Giraud, Haidar and Saad, "Sparse approximations of the Schur complement for parallel algebraic hybrid linear solvers
   in 3D", 2010. */
#include "schur/pc.h"

#include "base/contract.h"
#include "ras/partition.h"
#include "sparse/route.h"
#include "sparse/rows.h"
#include <aras/recipe.h>

/* Without a number from the user, subdomains have at most so many rows, and each rank has equally many. */
enum { SUBDOMAIN_ROWS = 8000 };

/* The automatic form is dense while no rank's local Schur complements have more entries. */
static const PetscInt64 dense_entries = 30000000;

static const ArasSchurDropping default_dropping = {.keep = 0.05}, default_ilut = {.threshold = 1e-4, .keep = 0.2};

ArasSchur *ArasSchurGet(PC pc)
{
  return pc->ops->reset == ArasSchurReset ? pc->data : NULL;
}

PetscErrorCode ArasSchurReset(PC pc)
{
  ArasSchur *schur = pc->data;

  PetscFunctionBegin;
  schur->ready = PETSC_FALSE;
  if (schur->additive.schwarz) schur->earlier_applications += schur->additive.schwarz->applications;
  PetscCall(ArasInterfaceSolverReset(&schur->solver));
  PetscCall(VecDestroy(&schur->inner));
  PetscCall(ArasPenaltyDestroy(&schur->penalty));
  PetscCall(ArasSchurAdditiveDestroy(&schur->additive));
  PetscCall(ArasSchurSystemDestroy(&schur->system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetAIJ(Mat matrix, Mat *aij)
{
  PetscBool is_aij;
  Mat       readable;

  PetscFunctionBegin;
  PetscCall(ArasMatrixWithRows(matrix, &readable));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)readable, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
  *aij = readable;
  if (is_aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatConvert(readable, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscCall(MatDestroy(&readable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Another matrix of the same pattern keeps the subdomains and what was learned. */
static PetscErrorCode ResetForNewPattern(PC pc, Mat matrix)
{
  ArasSchur     *schur = pc->data;
  const uint64_t old   = schur->pattern;
  PetscBool      changed;

  PetscFunctionBegin;
  PetscCall(ArasHashPattern(matrix, &schur->pattern));
  PetscCall(ArasAnyRank(PetscObjectComm((PetscObject)pc), (PetscBool)(schur->pattern != old), &changed));
  if (changed || !schur->ready) PetscCall(ArasSchurReset(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Partition(PC pc, Mat matrix, PetscLayout layout, ArasPartitioner *partitioner, PetscInt owner[])
{
  const ArasSchurOptions *options = &((ArasSchur *)pc->data)->options;
  const PetscInt          ranks   = layout->size;

  PetscFunctionBegin;
  PetscCall(PCGetOptionsPrefix(pc, &partitioner->prefix));
  PetscCall(MatGetBlockSize(matrix, &partitioner->block_size));
  if (partitioner->block_size == 1 && strcmp(partitioner->type, ARAS_PARTITIONER_ROWS) != 0)
    PetscCall(ArasDetectNodeSize(matrix, NULL, &partitioner->block_size));
  if (options->subdomains < 1) partitioner->parts = PetscMax(ranks * ((layout->N - 1) / ranks / SUBDOMAIN_ROWS + 1), 2);
  partitioner->parts = PetscMax(PetscMin(partitioner->parts, layout->N / partitioner->block_size), 1);
  PetscCall(ArasPartition(matrix, partitioner, owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakePartition(const ArasSchurOptions *options, PetscLayout layout, PetscInt owner[])
{
  const PetscInt *given;

  PetscFunctionBegin;
  PetscCall(ArasCheckLabels(layout, options->partition, options->subdomains, "subdomain"));
  PetscCall(ISGetIndices(options->partition, &given));
  PetscCall(PetscArraycpy(owner, given, layout->n));
  PetscCall(ISRestoreIndices(options->partition, &given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decompose(PC pc, Mat matrix)
{
  ArasSchur      *schur       = pc->data;
  ArasPartitioner partitioner = {
      .type = schur->options.partitioner, .parts = schur->options.subdomains, .block_size = 1};
  PetscErrorCode error;
  PetscLayout    layout;
  PetscInt      *owner;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(matrix, &layout, NULL));
  PetscCall(PetscMalloc1(layout->n, &owner));
  PetscCall(ArasPhaseBegin(&schur->clock, ARAS_PHASE_PARTITION));
  error = schur->options.partition ? TakePartition(&schur->options, layout, owner)
                                   : Partition(pc, matrix, layout, &partitioner, owner);
  PetscCall(ArasPhaseEnd(&schur->clock, ARAS_PHASE_PARTITION));
  PetscCall(ArasPhaseBegin(&schur->clock, ARAS_PHASE_DISTRIBUTE));
  if (!error) error = ArasSchurSystemCreate(matrix, partitioner.parts, owner, partitioner.block_size, &schur->system);
  PetscCall(ArasPhaseEnd(&schur->clock, ARAS_PHASE_DISTRIBUTE));
  PetscCall(PetscFree(owner));
  PetscFunctionReturn(error);
}

static ArasSchurDropping ChooseDropping(ArasSchurDropping given, ArasSchurDropping usual)
{
  if (given.keep < 0) given.keep = given.threshold < 0 ? usual.keep : 1;
  if (given.threshold < 0) given.threshold = usual.threshold;
  return given;
}

/* Decides what the user has left open. To ask for dropping is to ask for a form that drops. */
static PetscErrorCode ChooseParameters(ArasSchur *schur)
{
  const ArasSchurParameters *given   = &schur->options.parameters;
  const ArasSchurRegions    *regions = &schur->system.regions;
  PetscInt64                 entries = 0;
  PetscBool                  large;

  PetscFunctionBegin;
  schur->parameters =
      (ArasSchurParameters){given->form, given->elimination, ChooseDropping(given->dropping, default_dropping),
                            ChooseDropping(given->ilut, default_ilut)};
  schur->coarse = schur->options.coarse;
  if (schur->coarse.vectors < 1) schur->coarse.vectors = ARAS_SPACE_LIMIT;
  if (schur->coarse.patches < 1) schur->coarse.patches = 1;
  if (given->form != PC_SCHUR_FORM_AUTO) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt r = 0; r < regions->count; r++) {
    PetscInt size;

    PetscCall(ISGetLocalSize(regions->regions[r].shared, &size));
    entries += (PetscInt64)size * size;
  }
  PetscCall(ArasAnyRank(schur->system.decomposition->comm, (PetscBool)(entries > dense_entries), &large));
  if (given->ilut.threshold >= 0 || given->ilut.keep >= 0) schur->parameters.form = PC_SCHUR_FORM_ILUT;
  else if (large || given->dropping.threshold >= 0 || given->dropping.keep >= 0)
    schur->parameters.form = PC_SCHUR_FORM_SPARSE;
  else schur->parameters.form = PC_SCHUR_FORM_DENSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpSolver(ArasSchur *schur)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(schur->system.regions.interface, &rows));
  PetscCall(ArasInterfaceSolverSetUp(&schur->solver, rows));
  PetscCall(ArasPenaltySetUp(&schur->penalty, schur->system.whole));
  if (!schur->inner) PetscCall(ArasDecompositionCreateVector(schur->system.decomposition, &schur->inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(PC pc, Mat matrix)
{
  ArasSchur               *schur    = pc->data;
  const ArasSolverSettings settings = {
      .parent = (PetscObject)pc, .prefix = "pc_schur_interior_", .clock = &schur->clock};

  PetscFunctionBegin;
  if (pc->flag != SAME_NONZERO_PATTERN || !schur->ready) PetscCall(ResetForNewPattern(pc, matrix));
  schur->ready = schur->trained = PETSC_FALSE;
  if (!schur->system.decomposition) PetscCall(Decompose(pc, matrix));
  PetscCall(ChooseParameters(schur));
  PetscCall(ArasSchurSystemSetUp(&schur->system, matrix, &settings));
  PetscCall(SetUpSolver(schur));
  pc->failedreason = schur->system.interiors->solvers->failure;
  if (!pc->failedreason && schur->system.regions.interface_size > 0) {
    PetscCall(ArasSchurAdditiveSetUp(&schur->additive, &schur->system, &schur->options.parameters, &schur->parameters,
                                     &schur->coarse));
    pc->failedreason = schur->additive.schwarz->solvers->failure;
  }
  schur->ready = (PetscBool)(pc->failedreason == PC_NOERROR);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  PetscErrorCode error;
  Mat            matrix;

  PetscFunctionBegin;
  PetscCall(GetAIJ(pc->pmat, &matrix));
  error = Factor(pc, matrix);
  PetscCall(MatDestroy(&matrix));
  PetscCall(error);
  /* PETSc takes its own conversion of a parallel BAIJ matrix for a change, which would repeat the set-up for ever. */
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &pc->matstate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOnBlocks(PC pc)
{
  return ArasForgetFailure(pc, (PetscBool) !((ArasSchur *)pc->data)->ready);
}

static PetscErrorCode PreSolve(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  return ArasInterfaceSolverBegin(&((ArasSchur *)pc->data)->solver, ksp);
}

static PetscErrorCode PostSolve(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  ArasInterfaceSolverEnd(&((ArasSchur *)pc->data)->solver);
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(PC pc)
{
  ArasSchur *schur = pc->data;

  PetscFunctionBegin;
  PetscCall(ArasSchurReset(pc));
  PetscCall(ArasInterfaceSolverDestroy(&schur->solver));
  PetscCall(ISDestroy(&schur->options.partition));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, NULL));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCCreateSchur(PC pc)
{
  const ArasSchurDropping open = {.threshold = PETSC_DECIDE, .keep = PETSC_DECIDE};
  ArasSchur              *schur;

  PetscFunctionBegin;
  PetscCall(PetscNew(&schur));
  schur->options          = (ArasSchurOptions){.subdomains  = PETSC_DECIDE,
                                               .partitioner = ARAS_PARTITIONER_DEFAULT,
                                               .parameters  = {.dropping = open, .ilut = open},
                                               .coarse      = {PETSC_FALSE, PETSC_DECIDE, PETSC_DECIDE}};
  schur->solver           = (ArasInterfaceSolver){.method = &aras_schur_method, .parent = pc, .context = schur};
  pc->data                = schur;
  pc->ops->setup          = SetUp;
  pc->ops->setuponblocks  = SetUpOnBlocks;
  pc->ops->presolve       = PreSolve;
  pc->ops->postsolve      = PostSolve;
  pc->ops->apply          = ArasSchurApply;
  pc->ops->applytranspose = ArasSchurApplyTranspose;
  pc->ops->setfromoptions = ArasSchurSetFromOptions;
  pc->ops->view           = ArasSchurView;
  pc->ops->reset          = ArasSchurReset;
  pc->ops->destroy        = Destroy;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, ArasSchurDescribe));
  PetscFunctionReturn(PETSC_SUCCESS);
}
