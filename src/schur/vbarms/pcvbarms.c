/* The operations of -pc_type vbarms. ilu/variable/factors.c holds the method and its references, and parallel.c its
   forms on several subdomains. */
#include "schur/vbarms/pcvbarms.h"

#include "base/types.h"
#include "schur/vbarms/interface.h"
#include "sparse/rows.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode ArasVbGetContext(PC pc, ArasVbContext **context)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCVBARMS, &same));
  *context = same ? pc->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(PC pc)
{
  ArasVbContext *context = pc->data;

  PetscFunctionBegin;
  PetscCall(ArasVbFactorsReset(&context->factors));
  PetscCall(ArasVbParallelDestroy(&context->parallel));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&context->mirror[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Reset(pc));
  PetscCall(ArasInterfaceSolverDestroy(&((ArasVbContext *)pc->data)->solver));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, NULL));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubdomainCount(PC pc, PetscInt *count)
{
  const ArasVbContext *context = pc->data;
  PetscMPIInt          ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  *count = context->options.layout.subdomains > 0 ? context->options.layout.subdomains : ranks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportFailure(PC pc, PCFailedReason failure)
{
  const char *cause = failure == PC_FACTOR_NUMERIC_ZEROPIVOT
                          ? "met a singular pivot block. Allow -pc_vbarms_repair, or use -pc_vbarms_levels 3"
                          : "has factors that are not finite. Check the matrix, or lower -pc_vbarms_drop";

  PetscFunctionBegin;
  pc->failedreason                    = failure;
  ((ArasVbContext *)pc->data)->failed = (PetscBool)(failure != PC_NOERROR);
  if (!failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(pc, "vbarms %s\n", cause));
  PetscCheck(!pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_MAT_LU_ZRPVT, "vbarms %s", cause);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(PC pc, Mat matrix, PCFailedReason *failure)
{
  ArasVbContext       *context = pc->data;
  const ArasVbOptions *options = &context->factored;
  PetscMPIInt          ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  if (ranks == 1 && options->layout.subdomains <= 1) {
    PetscCall(ArasVbFactorsSetUp(&context->factors, &options->settings, matrix, NULL));
    *failure = context->factors.failure;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!context->parallel)
    PetscCall(ArasVbParallelCreate(matrix, &options->layout, &options->settings, &context->solver, &context->parallel));
  PetscCall(ArasVbParallelSetUp(context->parallel, matrix, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  ArasVbContext *context = pc->data;
  PCFailedReason failure = PC_NOERROR;
  PetscBool      same;
  Mat            matrix;

  PetscFunctionBegin;
  PetscCall(PetscMemcmp(&context->options, &context->factored, sizeof context->options, &same));
  /* An order that was chosen among numbers that were not finite is not worth keeping. */
  if (!same || context->failed || !pc->setupcalled || pc->flag != SAME_NONZERO_PATTERN) PetscCall(Reset(pc));
  PetscCall(PetscMemcpy(&context->factored, &context->options, sizeof context->options));
  context->symmetry = ARAS_SYMMETRY_UNKNOWN;
  PetscCall(ArasMatrixWithRows(pc->pmat, &matrix));
  const PetscErrorCode error = Factor(pc, matrix, &failure);
  PetscCall(MatDestroy(&matrix));
  PetscCall(error);
  PetscCall(ReportFailure(pc, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOnBlocks(PC pc)
{
  return ArasForgetFailure(pc, ((ArasVbContext *)pc->data)->failed);
}

/* CG or MINRES may stand round any nested solver. Symmetry doubles the cost, so a subdomain's solver, which most often
   serves an unsymmetric Schwarz method, waits to be asked. */
static PetscErrorCode PreSolve(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  ArasVbContext   *context      = pc->data;
  const ArasOuter *outer        = &context->solver.outer;
  PetscBool        on_subdomain = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArasInterfaceSolverBegin(&context->solver, ksp));
  if (((PetscObject)pc)->prefix) PetscCall(PetscStrendswith(((PetscObject)pc)->prefix, "sub_", &on_subdomain));
  context->keeps_symmetry = (PetscBool)(outer->symmetric || (outer->nested && !outer->may_vary && !on_subdomain));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &context->smooths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostSolve(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  ArasVbContext *context = pc->data;

  ArasInterfaceSolverEnd(&context->solver);
  context->keeps_symmetry = context->smooths = PETSC_FALSE;
  return PETSC_SUCCESS;
}

static PetscErrorCode Solve(PC pc, PetscBool transpose, PetscBool additive, Vec b, Vec x)
{
  const ArasVbContext *context = pc->data;
  PetscBool            failed  = context->failed;
  const PetscScalar   *in;
  PetscScalar         *out;

  PetscFunctionBegin;
  if (failed) PetscFunctionReturn(VecSetInf(x));
  if (context->parallel) {
    PetscCall(ArasVbParallelApply(context->parallel, transpose, additive, b, x, &failed));
    if (failed) pc->failedreason = PC_SUBPC_ERROR;
    PetscFunctionReturn(failed ? VecSetInf(x) : PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(ArasVbSolve(context->factors.top, transpose, in, out));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = (M^-1 + M^-H) b / 2, or the same with M^-T for a complex symmetric matrix. Summed overlaps count twice, at which
   Richardson's method would stand still, so it gets half. */
static PetscErrorCode SolveSymmetrically(PC pc, PetscBool transpose, Vec b, Vec x)
{
  ArasVbContext      *context   = pc->data;
  const ArasVbLayout *layout    = &context->factored.layout;
  const PetscBool     conjugate = (PetscBool)(context->symmetry == ARAS_HERMITIAN);
  const PetscBool     overlaps = (PetscBool)(context->parallel && layout->form == PC_VBARMS_RAS && layout->overlap > 0);
  const PetscReal     weight   = overlaps && context->smooths ? 0.25 : 0.5;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++)
    if (!context->mirror[k]) PetscCall(VecDuplicate(x, &context->mirror[k]));
  PetscCall(ArasCopyEntries(b, context->mirror[0]));
  if (conjugate) PetscCall(VecConjugate(context->mirror[0]));
  PetscCall(Solve(pc, (PetscBool)!transpose, overlaps, context->mirror[0], context->mirror[1]));
  if (conjugate) PetscCall(VecConjugate(context->mirror[1]));
  PetscCall(Solve(pc, transpose, overlaps, b, context->mirror[0]));
  PetscCall(VecAXPBY(context->mirror[0], weight, weight, context->mirror[1]));
  PetscCall(ArasCopyEntries(context->mirror[0], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyEither(PC pc, PetscBool transpose, Vec b, Vec x)
{
  ArasVbContext  *context = pc->data;
  const PetscBool wanted  = (PetscBool)(context->symmetrise || context->keeps_symmetry);

  PetscFunctionBegin;
  if (wanted) PetscCall(ArasProbeSymmetry(pc->pmat, &context->symmetry));
  if (wanted && context->symmetry != ARAS_UNSYMMETRIC) PetscCall(SolveSymmetrically(pc, transpose, b, x));
  else PetscCall(Solve(pc, transpose, PETSC_FALSE, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec b, Vec x)
{
  return ApplyEither(pc, PETSC_FALSE, b, x);
}

static PetscErrorCode ApplyTranspose(PC pc, Vec b, Vec x)
{
  return ApplyEither(pc, PETSC_TRUE, b, x);
}

static PetscErrorCode GatherStatistics(PC pc, ArasVbStatistics *totals)
{
  const ArasVbContext *context = pc->data;

  PetscFunctionBegin;
  *totals = (ArasVbStatistics){0};
  ArasVbFactorsCount(&context->factors, totals);
  if (context->parallel) PetscCall(ArasVbParallelCount(context->parallel, totals));
  PetscCall(ArasVbStatisticsReduce(PetscObjectComm((PetscObject)pc), totals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline double Ratio(PetscInt64 numerator, PetscInt64 denominator)
{
  return (double)numerator / (double)PetscMax(denominator, 1);
}

static const char *PrecisionName(const ArasVbStatistics *totals)
{
  return totals->entry_size < (PetscInt64)sizeof(PetscScalar) ? "single" : "full";
}

static PetscErrorCode Describe(PetscObject object, const ArasRecorder *recorder)
{
  const ArasVbContext *context = ((PC)object)->data;
  void *const          sink    = recorder->context;
  ArasVbStatistics     totals;
  PetscInt             subdomains;

  PetscFunctionBegin;
  PetscCall(GatherStatistics((PC)object, &totals));
  PetscCall(SubdomainCount((PC)object, &subdomains));
  PetscCall(recorder->integer(sink, "subdomains", subdomains));
  if (context->parallel)
    PetscCall(recorder->text(sink, "parallel_form", aras_vb_parallel_names[context->options.layout.form]));
  PetscCall(recorder->integer(sink, "blocks", totals.blocks));
  PetscCall(recorder->real(sink, "mean_block", Ratio(totals.rows, totals.blocks)));
  PetscCall(recorder->integer(sink, "largest_block", totals.largest_block));
  PetscCall(recorder->integer(sink, "levels", totals.levels));
  PetscCall(recorder->integer(sink, "last_level_rows", totals.last_rows));
  PetscCall(recorder->integer(sink, "factor_entries", totals.entries));
  PetscCall(recorder->real(sink, "fill", Ratio(totals.entries, totals.nonzeros)));
  PetscCall(recorder->real(sink, "factor_memory_mb", Ratio(totals.bytes, 1 << 20)));
  PetscCall(recorder->text(sink, "factor_precision", PrecisionName(&totals)));
  PetscCall(
      recorder->real(sink, "drop_tolerance", ArasVbLoweredDrop(context->options.settings.drop, totals.lowerings)));
  PetscCall(recorder->integer(sink, "retries", totals.retries));
  PetscCall(recorder->integer(sink, "unstable_subdomains", totals.unstable));
  PetscCall(recorder->integer(sink, "repaired_pivots", totals.repairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewFactors(PC pc, PetscViewer viewer)
{
  const ArasVbContext *context = pc->data;
  ArasVbStatistics     totals;

  PetscFunctionBegin;
  PetscCall(GatherStatistics(pc, &totals));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt64_FMT " blocks of mean size %.2f, the largest of %" PetscInt64_FMT "\n",
                                   totals.blocks, Ratio(totals.rows, totals.blocks), totals.largest_block));
  PetscCall(PetscViewerASCIIPrintf(viewer, "fill %.2f: %" PetscInt64_FMT " entries in %s precision, memory %.3g MB\n",
                                   Ratio(totals.entries, totals.nonzeros), totals.entries, PrecisionName(&totals),
                                   Ratio(totals.bytes, 1 << 20)));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt64_FMT " levels, %" PetscInt64_FMT
                                   " repaired pivot blocks, drop tolerance %g after %" PetscInt64_FMT " retries\n",
                                   totals.levels, totals.repairs,
                                   (double)ArasVbLoweredDrop(context->options.settings.drop, totals.lowerings),
                                   totals.retries));
  if (totals.unstable) PetscCall(PetscViewerASCIIPrintf(viewer, "the factors are unstable: lower -pc_vbarms_drop\n"));
  for (const ArasVbLevel *level = context->factors.top; level; level = level->next) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "  level of %" PetscInt_FMT " rows in %" PetscInt_FMT " blocks%s\n",
                                     level->rows, level->blocks.count, level->banded ? ", ordered in a band" : ""));
    if (level->repairs)
      PetscCall(PetscViewerASCIIPrintf(viewer, "    first singular pivot block at its row %" PetscInt_FMT "\n",
                                       level->repaired_row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLayout(PC pc, PetscViewer viewer)
{
  const ArasVbContext *context = pc->data;
  const ArasVbLayout  *layout  = &context->options.layout;
  const KSP            inner   = context->solver.complement ? context->solver.ksp : NULL;
  PetscInt             subdomains;

  PetscFunctionBegin;
  PetscCall(SubdomainCount(pc, &subdomains));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s form on %" PetscInt_FMT " subdomains by %s, overlap %" PetscInt_FMT "\n",
                                   aras_vb_parallel_names[layout->form], subdomains, layout->partitioner,
                                   layout->form == PC_VBARMS_RAS ? layout->overlap : 0));
  if (inner) PetscCall(KSPView(inner, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const ArasVbContext *context = pc->data;
  PetscBool            ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasVbViewSettings(context, viewer));
  if (context->parallel || context->factors.top) PetscCall(ViewFactors(pc, viewer));
  if (context->parallel) PetscCall(ViewLayout(pc, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCVbarmsGetSize(PC pc, PetscInt64 *entries, PetscInt64 *bytes)
{
  ArasVbContext   *context = NULL;
  ArasVbStatistics totals  = {0};

  PetscFunctionBegin;
  PetscCall(ArasVbGetContext(pc, &context));
  if (context) PetscCall(GatherStatistics(pc, &totals));
  if (entries) *entries = totals.entries;
  if (bytes) *bytes = totals.bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCVbarmsGetBlocks(PC pc, IS *block)
{
  ArasVbContext *context = NULL;
  PetscInt      *number;

  PetscFunctionBegin;
  PetscCall(ArasVbGetContext(pc, &context));
  ARAS_CHECK_POINTER(block);
  PetscCheck(context && context->factors.top, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "PCVbarmsGetBlocks() needs a PC of type vbarms that is set up with a single subdomain");
  const ArasVbLevel *top = context->factors.top;
  PetscCall(PetscMalloc1(top->rows, &number));
  for (PetscInt b = 0; b < top->blocks.count; b++)
    for (PetscInt i = top->offset[b]; i < top->offset[b + 1]; i++) number[top->row[i]] = b;
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, top->rows, number, PETSC_OWN_POINTER, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCCreateVbarms(PC pc)
{
  ArasVbContext *context = NULL;

  PetscFunctionBegin;
  PetscCall(PetscNew(&context));
  ArasVbSetDefaults(&context->options);
  context->solver         = (ArasInterfaceSolver){.method = &aras_vb_interface_method, .parent = pc};
  pc->data                = context;
  pc->ops->setup          = SetUp;
  pc->ops->setuponblocks  = SetUpOnBlocks;
  pc->ops->presolve       = PreSolve;
  pc->ops->postsolve      = PostSolve;
  pc->ops->apply          = Apply;
  pc->ops->applytranspose = ApplyTranspose;
  pc->ops->setfromoptions = ArasVbSetFromOptions;
  pc->ops->view           = View;
  pc->ops->reset          = Reset;
  pc->ops->destroy        = Destroy;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, Describe));
  PetscFunctionReturn(PETSC_SUCCESS);
}
