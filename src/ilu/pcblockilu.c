/* The block ILU solver as a PC. */
#include "base/contract.h"
#include "base/options.h"
#include "base/outer.h"
#include "base/types.h"
#include "ilu/solver.h"
#include <petsc/private/pcimpl.h>

/* How much of the set-up a change of options has undone. */
typedef enum { STALE_NOTHING, STALE_FACTORS, STALE_LAYOUT } Staleness;

typedef struct {
  ArasIluSolver solver;
  ArasOuter     outer;
  Staleness     stale;
  PetscBool     symmetric; /* whether applications take the symmetric form */
  ArasSymmetry  symmetry;  /* of the matrix */
} BlockIlu;

static const char *const ordering_names[] = {"auto", "natural", "rcm", "PCBlockILUOrdering", "", NULL};
static const char *const method_names[]   = {"by_stages", "idr", "gcr", "PCBlockILUMethod", "", NULL};

static PetscLogEvent setup_event, apply_event;

static PetscErrorCode SetUp(PC pc)
{
  BlockIlu *const ilu  = pc->data;
  const PetscBool keep = (PetscBool)(ilu->stale != STALE_LAYOUT && pc->flag == SAME_NONZERO_PATTERN);

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(setup_event, pc, 0, 0, 0));
  if (ilu->stale) ilu->solver.stable = PETSC_FALSE;
  PetscCall(ArasIluSolverSetUp(&ilu->solver, keep));
  PetscCall(PetscLogEventEnd(setup_event, pc, 0, 0, 0));
  ilu->stale       = STALE_NOTHING;
  ilu->symmetry    = ARAS_SYMMETRY_UNKNOWN;
  pc->failedreason = ilu->solver.stable ? PC_NOERROR : PC_FACTOR_NUMERIC_ZEROPIVOT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOnBlocks(PC pc)
{
  return ArasForgetFailure(pc, (PetscBool) !((const BlockIlu *)pc->data)->solver.stable);
}

static PetscErrorCode ApplyIn(PC pc, ArasIluForm form, Vec b, Vec x)
{
  BlockIlu *const ilu = pc->data;

  PetscFunctionBegin;
  if (ilu->solver.settings.steps > 1) ilu->solver.effort.tolerance = 0;
  PetscCall(PetscLogEventBegin(apply_event, pc, b, x, 0));
  PetscCall(ArasIluSolverApply(&ilu->solver, ilu->symmetric ? ARAS_ILU_SYMMETRIC : form, b, x));
  PetscCall(PetscLogEventEnd(apply_event, pc, b, x, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec b, Vec x)
{
  return ApplyIn(pc, ARAS_ILU_PLAIN, b, x);
}

static PetscErrorCode ApplyTranspose(PC pc, Vec b, Vec x)
{
  return ApplyIn(pc, ARAS_ILU_TRANSPOSED, b, x);
}

/* Nested in a solver that may need it, one step keeps the symmetry of the matrix. */
static PetscErrorCode PreSolve(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  BlockIlu *const      ilu    = pc->data;
  const ArasIluSolver *solver = &ilu->solver;

  PetscFunctionBegin;
  PetscCall(ArasOuterBegin(ksp, &ilu->outer));
  const PetscBool fixed  = (PetscBool)(!ilu->outer.may_vary && !solver->effort.may_vary && solver->settings.steps == 1);
  const PetscBool unsure = (PetscBool)(fixed && ilu->outer.nested && !solver->settings.two_stage);

  if (unsure) PetscCall(ArasProbeSymmetry(pc->pmat, &ilu->symmetry));
  ilu->symmetric = (PetscBool)(ilu->outer.symmetric || (unsure && ilu->symmetry == ARAS_SYMMETRIC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets an option of `pc`, unless that is of another type. A new value undoes the set-up down to `level`. */
#define CHANGE(option, value, level)                                                                                   \
  do {                                                                                                                 \
    BlockIlu *const ilu_ = pc->ops->apply == Apply ? pc->data : NULL;                                                  \
    if (!ilu_ || ilu_->solver.settings.option == (value)) break;                                                       \
    ilu_->solver.settings.option = (value);                                                                            \
    ilu_->stale                  = PetscMax(ilu_->stale, level);                                                       \
    if ((level) != STALE_NOTHING) pc->setupcalled = 0;                                                                 \
  } while (0)

PetscErrorCode PCBlockILUSetBlockSize(PC pc, PetscInt size)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, size, 2);
  PetscCheck(size == PETSC_DECIDE || (size >= 1 && size <= ARAS_ILU_LANES), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_blockilu_block_size must be from 1 to 8; -pc_type vbarms takes larger blocks");
  CHANGE(block_size, size, STALE_LAYOUT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBlockILUSetLevels(PC pc, PetscInt levels)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, levels, 2);
  PetscCheck(levels >= PETSC_DECIDE && levels <= 100, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_blockilu_levels must be from 0 to 100");
  CHANGE(levels, levels, STALE_FACTORS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBlockILUSetDropTolerance(PC pc, PetscReal tolerance)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveReal(pc, tolerance, 2);
  PetscCheck(tolerance >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_blockilu_drop must not be negative");
  CHANGE(drop, tolerance, STALE_FACTORS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBlockILUSetOrdering(PC pc, PCBlockILUOrdering ordering)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, ordering, 2);
  CHANGE(ordering, ordering, STALE_LAYOUT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBlockILUSetOverlap(PC pc, PetscBool overlap)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, overlap, 2);
  CHANGE(overlap, overlap, STALE_LAYOUT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBlockILUSetSteps(PC pc, PetscInt steps)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, steps, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_blockilu_steps", steps, 1, PETSC_FALSE));
  CHANGE(steps, steps, STALE_NOTHING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBlockILUSetMethod(PC pc, PCBlockILUMethod method)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, method, 2);
  CHANGE(method, method, STALE_NOTHING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBlockILUSetRoundMatrix(PC pc, PetscBool round)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, round, 2);
  CHANGE(round_matrix, round, STALE_FACTORS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBlockILUSetTwoStage(PC pc, PetscBool two_stage)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, two_stage, 2);
  CHANGE(two_stage, two_stage, STALE_FACTORS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBlockILUSetPressureField(PC pc, PetscInt field)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, field, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_blockilu_pressure_field", field, 0, PETSC_TRUE));
  CHANGE(pressure_field, field, STALE_LAYOUT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  const ArasIluSettings *now = &((const BlockIlu *)pc->data)->solver.settings;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Block ILU");
  ARAS_READ_INT(pc, "-pc_blockilu_block_size", "Unknowns per node", PCBlockILUSetBlockSize, now->block_size);
  ARAS_READ_INT(pc, "-pc_blockilu_levels", "Levels of fill", PCBlockILUSetLevels, now->levels);
  ARAS_READ_REAL(pc, "-pc_blockilu_drop", "Relative size of dropped blocks", PCBlockILUSetDropTolerance, now->drop);
  ARAS_READ_ENUM(pc, "-pc_blockilu_ordering", "The order of the nodes", PCBlockILUSetOrdering, now->ordering,
                 ordering_names);
  ARAS_READ_BOOL(pc, "-pc_blockilu_overlap", "Factor one layer of ghosts too", PCBlockILUSetOverlap, now->overlap);
  ARAS_READ_INT(pc, "-pc_blockilu_steps", "Inner steps in one application", PCBlockILUSetSteps, now->steps);
  ARAS_READ_ENUM(pc, "-pc_blockilu_method", "The method of the inner steps", PCBlockILUSetMethod, now->method,
                 method_names);
  ARAS_READ_BOOL(pc, "-pc_blockilu_round_matrix", "Round their matrix too", PCBlockILUSetRoundMatrix,
                 now->round_matrix);
  ARAS_READ_BOOL(pc, "-pc_blockilu_two_stage", "Multigrid on the pressure first", PCBlockILUSetTwoStage,
                 now->two_stage);
  ARAS_READ_INT(pc, "-pc_blockilu_pressure_field", "Which unknown that is", PCBlockILUSetPressureField,
                now->pressure_field);
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const ArasIluSolver   *solver   = &((const BlockIlu *)pc->data)->solver;
  const ArasIluSettings *settings = &solver->settings;
  PetscBool              ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "  levels of fill %d (-1 to have them chosen), drop tolerance %g, %s ordering, %s overlap\n",
      (int)settings->levels, (double)settings->drop, ordering_names[settings->ordering],
      settings->overlap ? "with" : "no"));
  if (!solver->work) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "  blocks of %d, factors of %.3g MB, shift %g; a solve multiplies a defect by %.2g%s\n",
      solver->local.block, solver->factor_bytes / 1e6, ArasIluSolverShift(solver), solver->amplification,
      solver->stable ? "" : ", which is unstable"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %d factorisations and %d inner steps of %s so far\n",
                                   (int)solver->factorisations, (int)solver->effort.steps,
                                   method_names[ArasIluSolverMethod(solver)]));
  if (!solver->pressure.solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  first stage, on field %d:\n", solver->pressure.field));
  PetscCall(PCView(solver->pressure.solver, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(PetscObject pc, const ArasRecorder *recorder)
{
  const ArasIluSolver *solver = &((const BlockIlu *)((PC)pc)->data)->solver;

  PetscFunctionBegin;
  PetscCall(recorder->integer(recorder->context, "block_size", solver->local.block));
  PetscCall(recorder->integer(recorder->context, "factor_bytes", (PetscInt64)solver->factor_bytes));
  PetscCall(recorder->integer(recorder->context, "factorisations", solver->factorisations));
  PetscCall(recorder->integer(recorder->context, "inner_steps", solver->effort.steps));
  PetscCall(
      recorder->integer(recorder->context, "pressure_field", solver->pressure.solver ? solver->pressure.field : -1));
  PetscCall(recorder->real(recorder->context, "shift", ArasIluSolverShift(solver)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetEffort(PC pc, ArasEffort **effort)
{
  *effort = &((BlockIlu *)pc->data)->solver.effort;
  return PETSC_SUCCESS;
}

static PetscErrorCode Reset(PC pc)
{
  return ArasIluSolverReset(&((BlockIlu *)pc->data)->solver);
}

static PetscErrorCode Destroy(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Reset(pc));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_EFFORT_METHOD, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, NULL));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCCreateBlockILU(PC pc)
{
  BlockIlu *ilu;

  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure("BlockILUSetUp", PC_CLASSID, &setup_event));
  PetscCall(ArasLogEventEnsure("BlockILUApply", PC_CLASSID, &apply_event));
  PetscCall(PetscNew(&ilu));
  ilu->solver.pc          = pc;
  ilu->solver.settings    = (ArasIluSettings){.block_size     = PETSC_DECIDE,
                                              .levels         = PETSC_DECIDE,
                                              .steps          = 1,
                                              .pressure_field = PETSC_DECIDE,
                                              .drop           = 0.02,
                                              .ordering       = PC_BLOCKILU_AUTO,
                                              .overlap        = PETSC_TRUE};
  pc->data                = ilu;
  pc->ops->setup          = SetUp;
  pc->ops->setuponblocks  = SetUpOnBlocks;
  pc->ops->apply          = Apply;
  pc->ops->applytranspose = ApplyTranspose;
  pc->ops->presolve       = PreSolve;
  pc->ops->reset          = Reset;
  pc->ops->destroy        = Destroy;
  pc->ops->setfromoptions = SetFromOptions;
  pc->ops->view           = View;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_EFFORT_METHOD, GetEffort));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, Describe));
  PetscFunctionReturn(PETSC_SUCCESS);
}
