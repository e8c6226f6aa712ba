/* -pc_type gprems: the multiplicative sweep M^-1 of chain.h as a PETSc preconditioner, and as a pipeline.

   Where a symmetric matrix needs a symmetric preconditioner, a backward sweep follows on the residual:

       y = M^-1 r,      y = y + M^-H (r - A y). */
#include "base/contract.h"
#include "base/options.h"
#include "base/outer.h"
#include "base/pipeline.h"
#include "gprems/chain.h"
#include "sparse/rows.h"
#include "sparse/submatrix.h"

#include <aras/gprems.h>
#include <petsc/private/pcimpl.h>

typedef struct {
  PetscInt     subdomains, overlap;
  ArasChain   *chain;
  Vec          inner;
  ArasClock    clock;
  PetscInt64   earlier_applications; /* by chains that are gone */
  ArasOuter    outer;
  PetscBool    keeps_symmetry; /* as the running method needs */
  PetscBool    failed;         /* the latest set-up */
  ArasSymmetry symmetry;       /* of the matrix */
  Mat matrix; /* for a backward sweep: a copy of A in the inner layout, since the caller may change A and keep M */
  Vec residual;
} Gprems;

static PetscErrorCode Reset(PC pc)
{
  Gprems *gprems = pc->data;

  PetscFunctionBegin;
  if (gprems->chain) gprems->earlier_applications += gprems->chain->applications;
  PetscCall(VecDestroy(&gprems->inner));
  PetscCall(VecDestroy(&gprems->residual));
  PetscCall(MatDestroy(&gprems->matrix));
  PetscCall(ArasChainDestroy(&gprems->chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  Gprems                  *gprems   = pc->data;
  const ArasSolverSettings settings = {.parent = (PetscObject)pc, .clock = &gprems->clock};
  PetscErrorCode           error    = PETSC_SUCCESS;
  Mat                      matrix;

  PetscFunctionBegin;
  if (pc->flag != SAME_NONZERO_PATTERN) PetscCall(Reset(pc));
  PetscCall(ArasMatrixWithRows(pc->pmat, &matrix));
  if (!gprems->chain) {
    PetscCall(ArasPhaseBegin(&gprems->clock, ARAS_PHASE_PARTITION));
    error = ArasChainCreate(matrix, gprems->subdomains, gprems->overlap, &settings, &gprems->chain);
    PetscCall(ArasPhaseEnd(&gprems->clock, ARAS_PHASE_PARTITION));
  }
  if (!error) error = ArasChainSetUp(gprems->chain, matrix);
  PetscCall(MatDestroy(&matrix));
  PetscCall(error);
  if (!gprems->inner) PetscCall(ArasDecompositionCreateVector(gprems->chain->decomposition, &gprems->inner));
  PetscCall(MatDestroy(&gprems->matrix));
  gprems->symmetry = ARAS_SYMMETRY_UNKNOWN;
  gprems->failed   = (PetscBool)(gprems->chain->solvers->failure != PC_NOERROR);
  pc->failedreason = gprems->failed ? PC_SUBPC_ERROR : PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOnBlocks(PC pc)
{
  const Gprems *gprems = pc->data;

  if (gprems->chain && !gprems->failed) gprems->chain->solvers->failure = PC_NOERROR;
  return ArasForgetFailure(pc, gprems->failed);
}

/* CG or MINRES may stand round any nested solver. */
static PetscErrorCode PreSolve(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  Gprems *gprems = pc->data;

  PetscCall(ArasOuterBegin(ksp, &gprems->outer));
  gprems->keeps_symmetry = (PetscBool)(gprems->outer.symmetric || (gprems->outer.nested && !gprems->outer.may_vary));
  return PETSC_SUCCESS;
}

static PetscErrorCode PostSolve(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  ((Gprems *)pc->data)->keeps_symmetry = PETSC_FALSE;
  return PETSC_SUCCESS;
}

/* ---- Applications ---- */

static PetscErrorCode Sweep(PC pc, PetscBool transpose, PetscInt count, PetscScalar y[])
{
  ArasChain *chain = ((Gprems *)pc->data)->chain;

  PetscFunctionBegin;
  PetscCall(ArasChainApply(chain, transpose, count, y));
  if (chain->solvers->failure) pc->failedreason = PC_SUBPC_ERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepVector(PC pc, PetscBool transpose, Vec y)
{
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArray(y, &entries));
  PetscCall(Sweep(pc, transpose, 1, entries));
  PetscCall(VecRestoreArray(y, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Enter(PC pc, Vec outer, Vec inner)
{
  return ArasDecompositionToInner(((Gprems *)pc->data)->chain->decomposition, outer, inner);
}

static PetscErrorCode Leave(PC pc, Vec inner, Vec outer)
{
  return ArasDecompositionToOuter(((Gprems *)pc->data)->chain->decomposition, inner, outer);
}

static PetscErrorCode CopyMatrix(PC pc)
{
  Gprems *gprems = pc->data;
  Mat     readable;

  PetscFunctionBegin;
  PetscCall(ArasMatrixWithRows(pc->pmat, &readable));
  PetscCall(ArasSubmatrices(readable, gprems->chain->block_size, 1, &gprems->chain->decomposition->outer_rows,
                            &gprems->matrix));
  PetscCall(MatDestroy(&readable));
  if (!gprems->residual) PetscCall(VecDuplicate(gprems->inner, &gprems->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepThereAndBack(PC pc, Vec y)
{
  const Gprems   *gprems    = pc->data;
  const PetscBool conjugate = (PetscBool)(gprems->symmetry == ARAS_HERMITIAN);

  PetscFunctionBegin;
  if (!gprems->matrix) PetscCall(CopyMatrix(pc));
  PetscCall(VecAXPBY(gprems->residual, -1, 0, y));
  PetscCall(SweepVector(pc, PETSC_FALSE, y));
  PetscCall(MatMultAdd(gprems->matrix, y, gprems->residual, gprems->residual));
  if (conjugate) PetscCall(VecConjugate(gprems->residual));
  PetscCall(SweepVector(pc, PETSC_TRUE, gprems->residual));
  if (conjugate) PetscCall(VecConjugate(gprems->residual));
  PetscCall(VecAXPY(y, -1, gprems->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyOuter(PC pc, PetscBool transpose, Vec x, Vec y)
{
  Gprems *gprems = pc->data;

  PetscFunctionBegin;
  if (gprems->keeps_symmetry) PetscCall(ArasProbeSymmetry(pc->pmat, &gprems->symmetry));
  PetscCall(Enter(pc, x, gprems->inner));
  if (gprems->keeps_symmetry && gprems->symmetry != ARAS_UNSYMMETRIC) {
    /* The transpose of a Hermitian operator is its conjugate. */
    const PetscBool conjugate = (PetscBool)(transpose && gprems->symmetry == ARAS_HERMITIAN);

    if (conjugate) PetscCall(VecConjugate(gprems->inner));
    PetscCall(SweepThereAndBack(pc, gprems->inner));
    if (conjugate) PetscCall(VecConjugate(gprems->inner));
  } else PetscCall(SweepVector(pc, transpose, gprems->inner));
  PetscCall(Leave(pc, gprems->inner, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec x, Vec y)
{
  return ApplyOuter(pc, PETSC_FALSE, x, y);
}

static PetscErrorCode ApplyTranspose(PC pc, Vec x, Vec y)
{
  return ApplyOuter(pc, PETSC_TRUE, x, y);
}

static PetscErrorCode ApplyInner(PC pc, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PC_Apply, pc, x, y, 0));
  PetscCall(VecCopy(x, y));
  PetscCall(SweepVector(pc, PETSC_FALSE, y));
  PetscCall(PetscLogEventEnd(PC_Apply, pc, x, y, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatApply(PC pc, Mat x, Mat y)
{
  const Gprems *gprems = pc->data;
  const size_t  rows   = gprems->chain->decomposition->inner->n;
  PetscInt      count;
  PetscScalar  *columns;
  Vec           column;

  PetscFunctionBegin;
  PetscCall(MatGetSize(x, NULL, &count));
  PetscCall(PetscMalloc1(rows * count + 1, &columns));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MatDenseGetColumnVecRead(x, j, &column));
    PetscCall(VecPlaceArray(gprems->inner, columns + j * rows));
    PetscCall(Enter(pc, column, gprems->inner));
    PetscCall(VecResetArray(gprems->inner));
    PetscCall(MatDenseRestoreColumnVecRead(x, j, &column));
  }
  PetscCall(Sweep(pc, PETSC_FALSE, count, columns));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(VecPlaceArray(gprems->inner, columns + j * rows));
    PetscCall(MatDenseGetColumnVecWrite(y, j, &column));
    PetscCall(Leave(pc, gprems->inner, column));
    PetscCall(MatDenseRestoreColumnVecWrite(y, j, &column));
    PetscCall(VecResetArray(gprems->inner));
  }
  PetscCall(PetscFree(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pipeline's matrix is a copy of the one that was factored, so that must be the operator, and up to date. */
static PetscErrorCode GetPipeline(PC pc, ArasPipeline *pipeline)
{
  const Gprems    *gprems = pc->data;
  PetscObjectState state;
  PetscBool        readable;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &state));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc->pmat, &readable, MATMPIAIJ, MATMPIBAIJ, ""));
  if (!gprems->chain || !readable || pc->mat != pc->pmat || state != pc->matstate) PetscFunctionReturn(PETSC_SUCCESS);
  *pipeline = (ArasPipeline){.enter = Enter, .leave = Leave, .apply = ApplyInner};
  PetscCall(ArasDecompositionInnerMatrix(gprems->chain->decomposition, pc->pmat, &pipeline->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Settings and views ---- */

/* Changes a setting of a PC of this type; a new value calls for a new chain. */
static PetscErrorCode Change(PC pc, PetscBool is_overlap, PetscInt value)
{
  Gprems   *gprems = pc->data;
  PetscInt *setting;
  PetscBool matches;

  PetscFunctionBegin;
  PetscValidLogicalCollectiveInt(pc, value, 2);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGPREMS, &matches));
  if (!matches) PetscFunctionReturn(PETSC_SUCCESS);
  setting = is_overlap ? &gprems->overlap : &gprems->subdomains;
  if (*setting == value) PetscFunctionReturn(PETSC_SUCCESS);
  *setting = value;
  PetscCall(Reset(pc));
  pc->setupcalled = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGpremsSetSubdomainCount(PC pc, PetscInt count)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(ArasCheckAtLeast(pc, "-pc_gprems_subdomains", count, 1, PETSC_TRUE));
  PetscCall(Change(pc, PETSC_FALSE, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGpremsSetOverlap(PC pc, PetscInt levels)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(levels >= 1 || levels == PETSC_DECIDE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_gprems_overlap is %" PetscInt_FMT ": the product form needs 1 or more", levels);
  PetscCall(Change(pc, PETSC_TRUE, levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetChain(PC pc, const ArasChain **chain)
{
  PetscBool matches;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGPREMS, &matches));
  *chain = matches ? ((Gprems *)pc->data)->chain : NULL;
  PetscCheck(*chain, PETSC_COMM_SELF, PETSC_ERR_ORDER,
             "The PC has no blocks: make it a gprems, and call PCSetUp() first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGpremsGetSubKSP(PC pc, PetscInt *count, KSP *solvers[])
{
  const ArasChain *chain;

  PetscFunctionBegin;
  PetscCall(GetChain(pc, &chain));
  if (count) *count = chain->decomposition->part_count;
  if (solvers) *solvers = chain->solvers->ksps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCGpremsGetSubdomain(PC pc, PetscInt index, PetscInt *subdomain, IS *rows)
{
  const ArasChain *chain;

  PetscFunctionBegin;
  PetscCall(GetChain(pc, &chain));
  PetscCheck(index >= 0 && index < chain->decomposition->part_count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "This rank has no block %" PetscInt_FMT ": PCGpremsGetSubKSP() tells how many it has", index);
  if (subdomain) *subdomain = chain->decomposition->parts[index].subdomain;
  if (rows) *rows = chain->decomposition->parts[index].rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  const Gprems *gprems = pc->data;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "GPREMS options");
  ARAS_READ_INT(pc, "-pc_gprems_subdomains", "Blocks in the chain", PCGpremsSetSubdomainCount, gprems->subdomains);
  ARAS_READ_INT(pc, "-pc_gprems_overlap", "Level sets that two blocks share", PCGpremsSetOverlap, gprems->overlap);
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of the largest block, and the rows that two blocks share. Collective. */
static PetscErrorCode Measure(const ArasChain *chain, PetscInt *largest, PetscInt *shared)
{
  const ArasDecomposition decomposition = chain->decomposition;

  PetscFunctionBegin;
  *largest = 0;
  *shared  = decomposition->overlapped - decomposition->inner->n;
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    PetscInt rows;

    PetscCall(ISGetSize(decomposition->parts[s].rows, &rows));
    *largest = PetscMax(*largest, rows);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 1, MPIU_INT, MPI_MAX, decomposition->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, shared, 1, MPIU_INT, MPI_SUM, decomposition->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const Gprems    *gprems = pc->data;
  const ArasChain *chain  = gprems->chain;
  PetscBool        ascii;
  PetscInt         largest, shared;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  multiplicative Schwarz in product form\n"));
  if (!chain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Measure(chain, &largest, &shared));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt_FMT " blocks from %" PetscInt_FMT " level sets, overlap=%" PetscInt_FMT
                                   "; the largest has %" PetscInt_FMT " rows, and %" PetscInt_FMT " rows are shared\n",
                                   chain->decomposition->subdomains, chain->levels, chain->overlap, largest, shared));
  PetscCall(ArasSolversView(chain->solvers, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(PetscObject object, const ArasRecorder *recorder)
{
  const Gprems    *gprems = ((PC)object)->data;
  const ArasChain *chain  = gprems->chain;
  PetscInt         largest, shared;

  PetscFunctionBegin;
  if (!chain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Measure(chain, &largest, &shared));
  PetscCall(recorder->integer(recorder->context, "subdomains", chain->decomposition->subdomains));
  PetscCall(recorder->integer(recorder->context, "overlap", chain->overlap));
  PetscCall(recorder->integer(recorder->context, "level_sets", chain->levels));
  PetscCall(recorder->integer(recorder->context, "largest_subdomain", largest));
  PetscCall(recorder->integer(recorder->context, "shared_rows", shared));
  PetscCall(
      recorder->integer(recorder->context, "schwarz_applications", gprems->earlier_applications + chain->applications));
  PetscCall(ArasSolversDescribe(chain->solvers, recorder));
  PetscCall(ArasClockDescribe(chain->decomposition->comm, &gprems->clock, recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Reset(pc));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_PIPELINE_METHOD, NULL));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCCreateGprems(PC pc)
{
  Gprems *gprems;

  PetscFunctionBegin;
  PetscCall(PetscNew(&gprems));
  *gprems                 = (Gprems){.subdomains = PETSC_DECIDE, .overlap = PETSC_DECIDE};
  pc->data                = gprems;
  pc->ops->setup          = SetUp;
  pc->ops->setuponblocks  = SetUpOnBlocks;
  pc->ops->presolve       = PreSolve;
  pc->ops->postsolve      = PostSolve;
  pc->ops->apply          = Apply;
  pc->ops->applytranspose = ApplyTranspose;
  pc->ops->matapply       = MatApply;
  pc->ops->setfromoptions = SetFromOptions;
  pc->ops->view           = View;
  pc->ops->reset          = Reset;
  pc->ops->destroy        = Destroy;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, Describe));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_PIPELINE_METHOD, GetPipeline));
  PetscFunctionReturn(PETSC_SUCCESS);
}
