/* -pc_type frontal: supernodal multifrontal LU and L D L^T. This file is what PETSc sees of it. */
#include "base/contract.h"
#include "base/options.h"
#include "base/outer.h"
#include "base/types.h"
#include "dense/product.h"
#include "frontal/order.h"
#include "frontal/solver.h"

#include <petsc/private/pcimpl.h>

static const char *const precisions[] = {"double", "single", "PCFrontalPrecision", "PC_FRONTAL_", NULL};
static const char *const orderings[]  = {
     "auto", "amd", "nd", "metis", "natural", "PCFrontalOrdering", "PC_FRONTAL_ORDERING_", NULL};

static PetscErrorCode Reset(PC pc)
{
  return FrontalSolverReset(pc->data);
}

static PetscErrorCode SetUp(PC pc)
{
  FrontalSolver *frontal = pc->data;

  PetscFunctionBegin;
  PetscCall(FrontalSolverFactor(frontal, pc->pmat));
  pc->failedreason = frontal->factored ? PC_NOERROR : PC_FACTOR_OTHER;
  PetscCheck(frontal->factored || !pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_USER_INPUT,
             "The matrix or its factors hold NaN or infinity; check how its entries are computed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOnBlocks(PC pc)
{
  const FrontalSolver *frontal = pc->data;

  return ArasForgetFailure(pc, (PetscBool)!frontal->factored);
}

/* Solves for the columns of an array. Without factors the result is infinite, which is how PETSc passes failure on. */
static PetscErrorCode SolveArrays(PC pc, PetscBool transpose, PetscInt columns, const PetscScalar b[], PetscInt ldb,
                                  PetscScalar x[], PetscInt ldx)
{
  const FrontalSolver *frontal = pc->data;

  if (frontal->factored) return FrontalSolverSolve(frontal, transpose, columns, b, ldb, x, ldx);
  for (size_t c = 0; c < (size_t)columns; c++)
    for (PetscInt i = 0; i < frontal->rows; i++) x[i + c * ldx] = INFINITY;
  return PETSC_SUCCESS;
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
static FrontalSolver *GetFrontal(PC pc)
{
  return pc && pc->ops->setup == SetUp ? pc->data : NULL;
}

PetscErrorCode PCFrontalSetPrecision(PC pc, PCFrontalPrecision precision)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, precision, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_frontal_precision", precision, precisions));
  if (GetFrontal(pc)) GetFrontal(pc)->settings.precision = precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetOrdering(PC pc, PCFrontalOrdering ordering)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, ordering, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_frontal_ordering", ordering, orderings));
  PetscCheck(FrontalHasOrdering(ordering), PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "This PETSc lacks the library for -pc_frontal_ordering %s; use auto", orderings[ordering]);
  if (GetFrontal(pc)) GetFrontal(pc)->ordering = ordering;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetSymmetric(PC pc, PetscBool symmetric)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, symmetric, 2);
  if (GetFrontal(pc)) GetFrontal(pc)->settings.symmetric = symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetThreshold(PC pc, PetscReal threshold)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveReal(pc, threshold, 2);
  PetscCall(
      ArasCheckReal(pc, "-pc_frontal_threshold", threshold, threshold > 0 && threshold <= 1, "above 0 and at most 1"));
  if (GetFrontal(pc)) GetFrontal(pc)->settings.threshold = threshold;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetNullPivot(PC pc, PetscReal tolerance)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveReal(pc, tolerance, 2);
  PetscCall(ArasCheckReal(pc, "-pc_frontal_null_pivot", tolerance,
                          tolerance == PETSC_DECIDE || (tolerance >= 0 && tolerance < 1), "at least 0 and below 1"));
  if (GetFrontal(pc)) GetFrontal(pc)->settings.null_pivot = tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetBlas(PC pc, PetscBool blas)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, blas, 2);
  if (GetFrontal(pc)) GetFrontal(pc)->settings.blas = blas;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalSetKrylov(PC pc, PetscBool krylov)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, krylov, 2);
  if (GetFrontal(pc)) GetFrontal(pc)->settings.krylov = krylov;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks the arguments of a function that gives a description, and clears it. */
static PetscErrorCode StartInfo(PC pc, PCFrontalInfo *info)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  ARAS_CHECK_POINTER(info);
  *info = (PCFrontalInfo){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalEstimate(PC pc, PCFrontalInfo *info)
{
  PetscFunctionBegin;
  PetscCall(StartInfo(pc, info));
  if (!GetFrontal(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(pc->pmat, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
             "Call PCSetOperators() before PCFrontalEstimate()");
  PetscCall(FrontalSolverEstimate(pc->data, pc->pmat, info));
  info->analyses = GetFrontal(pc)->analyses;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalGetInfo(PC pc, PCFrontalInfo *info)
{
  PetscFunctionBegin;
  PetscCall(StartInfo(pc, info));
  if (!GetFrontal(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  if (GetFrontal(pc)->factored) *info = GetFrontal(pc)->total;
  info->analyses = GetFrontal(pc)->analyses;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFrontalGetBusiestInfo(PC pc, PCFrontalInfo *info)
{
  PetscFunctionBegin;
  PetscCall(StartInfo(pc, info));
  if (!GetFrontal(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  *info          = GetFrontal(pc)->busiest;
  info->analyses = GetFrontal(pc)->analyses;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  const FrontalSolver   *frontal = pc->data;
  const FrontalSettings *s       = &frontal->settings;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Frontal options");
  ARAS_READ_ENUM(pc, "-pc_frontal_precision", "Precision of the factors", PCFrontalSetPrecision, s->precision,
                 precisions);
  ARAS_READ_BOOL(pc, "-pc_frontal_krylov", "Keep single precision, since a Krylov method follows", PCFrontalSetKrylov,
                 s->krylov);
  ARAS_READ_ENUM(pc, "-pc_frontal_ordering", "Fill-reducing ordering", PCFrontalSetOrdering, frontal->ordering,
                 orderings);
  ARAS_READ_BOOL(pc, "-pc_frontal_symmetric", "Use L D L^T for a symmetric matrix", PCFrontalSetSymmetric,
                 s->symmetric);
  ARAS_READ_REAL(pc, "-pc_frontal_threshold", "Least ratio of a pivot to the largest entry in its column",
                 PCFrontalSetThreshold, s->threshold);
  ARAS_READ_REAL(pc, "-pc_frontal_null_pivot", "Scaled size at which a pivot is null", PCFrontalSetNullPivot,
                 s->null_pivot);
  ARAS_READ_BOOL(pc, "-pc_frontal_blas", "Leave large products to the BLAS", PCFrontalSetBlas, s->blas);
  PetscOptionsHeadEnd();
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
  const FrontalSolver   *frontal = pc->data;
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
  if (s->krylov) PetscCall(PetscViewerASCIIPrintf(viewer, "  a Krylov method corrects the solves\n"));
  if (frontal->factored) PetscCall(ViewFactors(&frontal->total, viewer));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  not factored\n"));
  if (frontal->factored && frontal->factors.team)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "    separators between the ranks have %" PetscInt_FMT " rows; the busiest rank does %.3g flops\n",
        frontal->factors.team->separator_rows, frontal->busiest.flops));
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
  FrontalSolver *frontal;

  PetscFunctionBegin;
  PetscCall(FrontalEnsureEvents());
  PetscCall(PetscNew(&frontal));
  frontal->settings       = (FrontalSettings){.symmetric  = PETSC_TRUE,
                                              .blas       = ArasHasWideVectors() ? PETSC_FALSE : PETSC_TRUE,
                                              .threshold  = 0.1,
                                              .null_pivot = PETSC_DECIDE};
  pc->data                = frontal;
  pc->ops->setup          = SetUp;
  pc->ops->setuponblocks  = SetUpOnBlocks;
  pc->ops->presolve       = ArasOuterPreSolve;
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
