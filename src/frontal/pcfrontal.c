/* -pc_type frontal: supernodal multifrontal LU and Cholesky on one rank. */
#include "base/types.h"
#include "dense/product.h"
#include "frontal/factors.h"

#include <petsc/private/pcimpl.h>

typedef struct {
  FrontalSettings   settings;
  PCFrontalOrdering ordering;
  FrontalTree      *tree;
  FrontalFactors    factors;
  PetscBool         factored;
  PetscInt          analyses;
} Frontal;

static const char *const precisions[] = {"double", "single", "PCFrontalPrecision", "PC_FRONTAL_", NULL};
static const char *const orderings[]  = {
     "auto", "amd", "nd", "metis", "natural", "PCFrontalOrdering", "PC_FRONTAL_ORDERING_", NULL};

static PetscLogEvent analyse_event, factor_event, solve_event, block_event;

static PetscErrorCode Reset(PC pc)
{
  Frontal *frontal = pc->data;

  PetscFunctionBegin;
  PetscCall(FrontalTreeRelease(&frontal->tree));
  PetscCall(FrontalFactorsDestroy(&frontal->factors));
  frontal->factored = PETSC_FALSE;
  frontal->analyses = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnalyseIfNew(PC pc, const FrontalMatrix *matrix)
{
  Frontal     *frontal = pc->data;
  FrontalTree *tree;
  PetscBool    analysed;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(analyse_event, pc, 0, 0, 0));
  PetscCall(FrontalTreeGet(matrix, frontal->ordering, &tree, &analysed));
  PetscCall(PetscLogEventEnd(analyse_event, pc, 0, 0, 0));
  if (tree != frontal->tree) PetscCall(FrontalFactorsDestroy(&frontal->factors));
  PetscCall(FrontalTreeRelease(&frontal->tree));
  frontal->tree = tree;
  frontal->analyses += analysed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  Frontal      *frontal = pc->data;
  FrontalMatrix matrix;

  PetscFunctionBegin;
  frontal->factored = PETSC_FALSE;
  PetscCall(FrontalMatrixOpen(pc->pmat, &matrix));
  if (FrontalMatrixIsFinite(&matrix)) {
    PetscCall(AnalyseIfNew(pc, &matrix));
    PetscCall(PetscLogEventBegin(factor_event, pc, 0, 0, 0));
    PetscCall(FrontalFactor(&matrix, frontal->tree, &frontal->settings, &frontal->factors, &frontal->factored));
    PetscCall(PetscLogEventEnd(factor_event, pc, 0, 0, 0));
  }
  PetscCall(FrontalMatrixClose(&matrix));
  pc->failedreason = frontal->factored ? PC_NOERROR : PC_FACTOR_OTHER;
  PetscCheck(frontal->factored || !pc->erroriffailure, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "The matrix or its factors hold NaN or infinity; check how its entries are computed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the columns of an array. Without factors the result is infinite, which is how PETSc passes failure on. */
static PetscErrorCode SolveArrays(PC pc, PetscBool transpose, PetscInt columns, const PetscScalar b[], PetscInt ldb,
                                  PetscScalar x[], PetscInt ldx)
{
  const Frontal        *frontal = pc->data;
  const FrontalFactors *factors = &frontal->factors;
  const PetscLogEvent   event   = columns == 1 ? solve_event : block_event;
  PetscInt              rows;

  PetscFunctionBegin;
  if (!frontal->factored) {
    PetscCall(MatGetSize(pc->pmat, &rows, NULL));
    for (size_t c = 0; c < (size_t)columns; c++)
      for (PetscInt i = 0; i < rows; i++) x[i + c * ldx] = INFINITY;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscLogEventBegin(event, pc, 0, 0, 0));
  if (columns == 1) FrontalSolve(factors, transpose, b, x);
  else PetscCall(FrontalSolveBlock(factors, columns, b, ldb, x, ldx));
  PetscCall(PetscLogFlops((factors->info.symmetric ? 4.0 : 2.0) * (PetscLogDouble)factors->info.entries * columns));
  PetscCall(PetscLogEventEnd(event, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveVector(PC pc, PetscBool transpose, Vec b, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(SolveArrays(pc, transpose, 1, in, 0, out, 0));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec b, Vec x)
{
  return SolveVector(pc, PETSC_FALSE, b, x);
}

static PetscErrorCode ApplyTranspose(PC pc, Vec b, Vec x)
{
  return SolveVector(pc, PETSC_TRUE, b, x);
}

static PetscErrorCode MatApply(PC pc, Mat b, Mat x)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           columns, ldb, ldx;

  PetscFunctionBegin;
  PetscCall(MatGetSize(b, NULL, &columns));
  PetscCall(MatDenseGetLDA(b, &ldb));
  PetscCall(MatDenseGetLDA(x, &ldx));
  PetscCall(MatDenseGetArrayRead(b, &in));
  PetscCall(MatDenseGetArrayWrite(x, &out));
  PetscCall(SolveArrays(pc, PETSC_FALSE, columns, in, ldb, out, ldx));
  PetscCall(MatDenseRestoreArrayWrite(x, &out));
  PetscCall(MatDenseRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The state of a PC of this type, or NULL. */
static Frontal *GetFrontal(PC pc)
{
  return pc && pc->ops->setup == SetUp ? pc->data : NULL;
}

PetscErrorCode PCFrontalSetPrecision(PC pc, PCFrontalPrecision precision)
{
  PetscFunctionBegin;
  PetscCheck((unsigned)precision <= PC_FRONTAL_SINGLE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_frontal_precision must be double or single");
  if (GetFrontal(pc)) GetFrontal(pc)->settings.precision = precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetOrdering(PC pc, PCFrontalOrdering ordering)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);

  PetscFunctionBegin;
  PetscCheck((unsigned)ordering <= PC_FRONTAL_ORDERING_NATURAL, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_frontal_ordering must be auto, amd, nd, metis or natural");
  PetscCheck(FrontalHasOrdering(ordering), comm, PETSC_ERR_SUP,
             "This PETSc lacks the library for -pc_frontal_ordering %s; use auto", orderings[ordering]);
  if (GetFrontal(pc)) GetFrontal(pc)->ordering = ordering;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetSymmetric(PC pc, PetscBool symmetric)
{
  PetscFunctionBegin;
  if (GetFrontal(pc)) GetFrontal(pc)->settings.symmetric = symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetThreshold(PC pc, PetscReal threshold)
{
  PetscFunctionBegin;
  PetscCheck(threshold > 0 && threshold <= 1, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_frontal_threshold must be above 0 and at most 1, not %g", (double)threshold);
  if (GetFrontal(pc)) GetFrontal(pc)->settings.threshold = threshold;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetNullPivot(PC pc, PetscReal tolerance)
{
  PetscFunctionBegin;
  PetscCheck(tolerance == PETSC_DECIDE || (tolerance >= 0 && tolerance < 1), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE, "-pc_frontal_null_pivot must be at least 0 and below 1, not %g",
             (double)tolerance);
  if (GetFrontal(pc)) GetFrontal(pc)->settings.null_pivot = tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetBlas(PC pc, PetscBool blas)
{
  PetscFunctionBegin;
  if (GetFrontal(pc)) GetFrontal(pc)->settings.blas = blas;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalGetInfo(PC pc, PCFrontalInfo *info)
{
  const Frontal *frontal = GetFrontal(pc);

  PetscFunctionBegin;
  *info = frontal && frontal->factored ? frontal->factors.info : (PCFrontalInfo){0};
  if (frontal) info->analyses = frontal->analyses;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  const Frontal  *frontal   = pc->data;
  FrontalSettings s         = frontal->settings;
  PetscEnum       precision = (PetscEnum)s.precision, ordering = (PetscEnum)frontal->ordering;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Frontal options");
  PetscCall(PetscOptionsEnum("-pc_frontal_precision", "Precision of the factors", "PCFrontalSetPrecision", precisions,
                             precision, &precision, NULL));
  PetscCall(PetscOptionsEnum("-pc_frontal_ordering", "Fill-reducing ordering", "PCFrontalSetOrdering", orderings,
                             ordering, &ordering, NULL));
  PetscCall(PetscOptionsBool("-pc_frontal_symmetric", "Use the symmetric form for a symmetric definite matrix",
                             "PCFrontalSetSymmetric", s.symmetric, &s.symmetric, NULL));
  PetscCall(PetscOptionsReal("-pc_frontal_threshold", "Least ratio of a pivot to the largest entry in its column",
                             "PCFrontalSetThreshold", s.threshold, &s.threshold, NULL));
  PetscCall(PetscOptionsReal("-pc_frontal_null_pivot", "Scaled size at which a pivot is null", "PCFrontalSetNullPivot",
                             s.null_pivot, &s.null_pivot, NULL));
  PetscCall(PetscOptionsBool("-pc_frontal_blas", "Leave large products to the BLAS", "PCFrontalSetBlas", s.blas,
                             &s.blas, NULL));
  PetscOptionsHeadEnd();
  PetscCall(PCFrontalSetPrecision(pc, (PCFrontalPrecision)precision));
  PetscCall(PCFrontalSetOrdering(pc, (PCFrontalOrdering)ordering));
  PetscCall(PCFrontalSetSymmetric(pc, s.symmetric));
  PetscCall(PCFrontalSetThreshold(pc, s.threshold));
  PetscCall(PCFrontalSetNullPivot(pc, s.null_pivot));
  PetscCall(PCFrontalSetBlas(pc, s.blas));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewFactors(const PCFrontalInfo *info, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  factors: %s in %s precision, ordered by %s\n",
                                   info->symmetric ? "symmetric" : "LU", precisions[info->precision],
                                   orderings[info->ordering]));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "    %" PetscInt64_FMT " entries, %" PetscInt64_FMT
                                   " bytes; %.3g flops with %" PetscInt64_FMT " bytes of work space\n",
                                   info->entries, info->bytes, info->flops, info->work_bytes));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    %" PetscInt_FMT " fronts of at most %" PetscInt_FMT " rows\n",
                                   info->fronts, info->largest_front));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "    %" PetscInt_FMT " delayed pivots, %" PetscInt_FMT " repaired pivots, shift %g\n",
      info->delayed_pivots, info->repaired_pivots, (double)info->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const Frontal         *frontal = pc->data;
  const FrontalSettings *s       = &frontal->settings;
  PetscBool              ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  precision %s, ordering %s, symmetric form %s, large products by %s\n",
                                   precisions[s->precision], orderings[frontal->ordering],
                                   s->symmetric ? "allowed" : "off", s->blas ? "the BLAS" : "own kernels"));
  if (s->null_pivot < 0)
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "  pivot threshold %g, null pivots at rounding level\n", (double)s->threshold));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "  pivot threshold %g, null pivots up to %g\n", (double)s->threshold,
                                     (double)s->null_pivot));
  if (frontal->factored) PetscCall(ViewFactors(&frontal->factors.info, viewer));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  not factored\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(PetscObject object, const ArasRecorder *recorder)
{
  PCFrontalInfo info;

  PetscFunctionBegin;
  PetscCall(PCFrontalGetInfo((PC)object, &info));
  PetscCall(recorder->text(recorder->context, "factor_form", info.symmetric ? "symmetric" : "lu"));
  PetscCall(recorder->text(recorder->context, "factor_precision", precisions[info.precision]));
  PetscCall(recorder->text(recorder->context, "factor_ordering", orderings[info.ordering]));
  PetscCall(recorder->integer(recorder->context, "factor_entries", info.entries));
  PetscCall(recorder->integer(recorder->context, "factor_bytes", info.bytes));
  PetscCall(recorder->real(recorder->context, "factor_flops", (PetscReal)info.flops));
  PetscCall(recorder->integer(recorder->context, "largest_front", info.largest_front));
  PetscCall(recorder->integer(recorder->context, "delayed_pivots", info.delayed_pivots));
  PetscCall(recorder->integer(recorder->context, "repaired_pivots", info.repaired_pivots));
  PetscCall(recorder->real(recorder->context, "diagonal_shift", info.shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Reset(pc));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, NULL));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCCreateFrontal(PC pc)
{
  Frontal *frontal;

  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure("FrontalAnalyse", PC_CLASSID, &analyse_event));
  PetscCall(ArasLogEventEnsure("FrontalFactor", PC_CLASSID, &factor_event));
  PetscCall(ArasLogEventEnsure("FrontalSolve", PC_CLASSID, &solve_event));
  PetscCall(ArasLogEventEnsure("FrontalMatSolve", PC_CLASSID, &block_event));
  PetscCall(PetscNew(&frontal));
  frontal->settings       = (FrontalSettings){.symmetric  = PETSC_TRUE,
                                              .blas       = ArasHasWideVectors() ? PETSC_FALSE : PETSC_TRUE,
                                              .threshold  = 0.1,
                                              .null_pivot = PETSC_DECIDE};
  pc->data                = frontal;
  pc->ops->setup          = SetUp;
  pc->ops->apply          = Apply;
  pc->ops->applytranspose = ApplyTranspose;
  pc->ops->matapply       = MatApply;
  pc->ops->setfromoptions = SetFromOptions;
  pc->ops->view           = View;
  pc->ops->reset          = Reset;
  pc->ops->destroy        = Destroy;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, Describe));
  PetscFunctionReturn(PETSC_SUCCESS);
}
