/* The aggregation multigrid as a PC. */
#include "multigrid/multigrid.h"

#include "base/types.h"
#include <petsc/private/pcimpl.h>
#if defined(__SSE__)
#include <xmmintrin.h>
#endif

typedef struct {
  ArasMgCycle  cycle;
  ArasMgLevel *finest;
  double       scale;
} Multigrid;

static PetscLogEvent setup_event, apply_event;

/* Far from a source, sweeps leave subnormal numbers, which some processors handle very slowly. */
static unsigned FlushSubnormals(void)
{
#if defined(__SSE__)
  const unsigned mode = _mm_getcsr();

  _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
  return mode;
#else
  return 0;
#endif
}

static void RestoreSubnormals(PETSC_UNUSED unsigned mode)
{
#if defined(__SSE__)
  _mm_setcsr(mode);
#endif
}

static PetscErrorCode Reset(PC pc)
{
  return ArasMgLevelsDestroy(&((Multigrid *)pc->data)->finest);
}

static PetscErrorCode SetUp(PC pc)
{
  Multigrid *multigrid = pc->data;

  PetscFunctionBegin;
  PetscCall(Reset(pc));
  PetscCall(PetscLogEventBegin(setup_event, pc, 0, 0, 0));
  PetscCall(ArasMgLevelsCreate(pc->pmat, &multigrid->cycle, &multigrid->finest, &multigrid->scale));
  PetscCall(PetscLogEventEnd(setup_event, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ARAS_KERNEL static void Load(const ArasMgLevel *level, double factor, const PetscScalar b[])
{
  const int *place = level->matrix.place;

  if (place)
    for (int i = 0; i < level->nodes; i++) level->residual[place[i]] = (float)(factor * b[i]);
  else
    for (int i = 0; i < level->nodes; i++) level->residual[i] = (float)(factor * b[i]);
}

ARAS_KERNEL static void Store(const ArasMgLevel *level, double factor, PetscScalar x[])
{
  const int *place = level->matrix.place;

  if (place)
    for (int i = 0; i < level->nodes; i++) x[i] = factor * level->solution[place[i]];
  else
    for (int i = 0; i < level->nodes; i++) x[i] = factor * level->solution[i];
}

static PetscErrorCode Apply(PC pc, Vec b, Vec x)
{
  const Multigrid   *multigrid = pc->data;
  const PetscScalar *in;
  PetscScalar       *out;
  PetscReal          norm;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(apply_event, pc, b, x, 0));
  PetscCall(VecNorm(b, NORM_2, &norm));
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  const unsigned mode = FlushSubnormals();

  Load(multigrid->finest, norm > 0 ? 1 / norm : 0, in);
  PetscCall(ArasMgLevelSolve(multigrid->finest));
  RestoreSubnormals(mode);
  Store(multigrid->finest, norm * multigrid->scale, out);
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(PetscLogEventEnd(apply_event, pc, b, x, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  ArasMgCycle *cycle = &((Multigrid *)pc->data)->cycle;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Aggregation multigrid");
  PetscCall(PetscOptionsInt("-pc_aggregation_cycles", "Cycles in one application", NULL, cycle->cycles, &cycle->cycles,
                            NULL));
  PetscCall(PetscOptionsInt("-pc_aggregation_sweeps", "Sweeps before and after, on the finest level", NULL,
                            cycle->sweeps, &cycle->sweeps, NULL));
  PetscCall(PetscOptionsInt("-pc_aggregation_passes", "Passes of pairing from each level to the next", NULL,
                            cycle->passes, &cycle->passes, NULL));
  PetscCall(PetscOptionsReal("-pc_aggregation_quality", "Largest ratio of a pair's mass to its coupling", NULL,
                             cycle->quality, &cycle->quality, NULL));
  PetscOptionsHeadEnd();
  PetscCheck(cycle->cycles > 0 && cycle->sweeps > 0 && cycle->passes > 0 && cycle->quality >= 1,
             PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The cycles, sweeps, passes and quality of the aggregation multigrid must each be at least 1");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const Multigrid   *multigrid = pc->data;
  const ArasMgCycle *cycle     = &multigrid->cycle;
  PetscBool          ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  cycles %d, sweeps %d, passes %d, quality %g\n", (int)cycle->cycles,
                                   (int)cycle->sweeps, (int)cycle->passes, (double)cycle->quality));
  for (const ArasMgLevel *level = multigrid->finest; level; level = level->coarse)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  level of %lld nodes and %lld links: %s, steps %d%s\n",
                                     (long long)level->total_nodes, (long long)level->total_links,
                                     level->matrix.place ? "slices" : "stencil", level->steps,
                                     level->halo.comm == MPI_COMM_SELF ? ", on every rank" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Reset(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCCreateAggregation(PC pc)
{
  Multigrid *multigrid;

  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure("AggregationSetUp", PC_CLASSID, &setup_event));
  PetscCall(ArasLogEventEnsure("AggregationApply", PC_CLASSID, &apply_event));
  PetscCall(PetscNew(&multigrid));
  multigrid->cycle        = (ArasMgCycle){.cycles = 1, .sweeps = 2, .passes = 3, .quality = 6};
  pc->data                = multigrid;
  pc->ops->setup          = SetUp;
  pc->ops->apply          = Apply;
  pc->ops->applytranspose = Apply;
  pc->ops->reset          = Reset;
  pc->ops->destroy        = Destroy;
  pc->ops->setfromoptions = SetFromOptions;
  pc->ops->view           = View;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCAggregationSetCycles(PC pc, PetscInt cycles)
{
  PetscFunctionBegin;
  if (pc->ops->apply == Apply) ((Multigrid *)pc->data)->cycle.cycles = cycles;
  PetscFunctionReturn(PETSC_SUCCESS);
}
