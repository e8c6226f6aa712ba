#include "ilu/solver.h"

#include "base/subnormal.h"
#include "sparse/rows.h"
#include "sparse/single/vectors.h"
#include <petsc/private/pcimpl.h>

/* Where the substitutions are unstable, the diagonal is raised by each of these shares in turn. */
static const float SHIFTS[] = {0, 0.03F, 0.1F, 0.3F, 1};

/* Factors are unstable if a solve with them multiplies a defect by more than this. An instability in a few rows shows
   only after the rest of an irregular defect has decayed, so the solve is repeated unless it leaves almost nothing. */
static const double MOST_AMPLIFICATION = 2, CLEARLY_STABLE = 0.1;
enum { PROBES = 3 };

/* The fill of an upwind matrix decays fast, so its size alone may bound it. */
enum { USUAL_LEVELS = 1, UPWIND_LEVELS = 12 };

/* Scalar factors get more fill once they have taken so many steps, if a digit takes so many. */
enum { DEEP_LEVELS = 3, SHALLOW_STEPS = 150, SLOW_DIGIT = 8 };

/* A factorisation takes about as long as this many solves with its factors, and an inner step passes over about this
   many vectors. */
enum { FACTORISATION_SOLVES = 16, VECTOR_PASSES = 24 };

double ArasIluSolverShift(const ArasIluSolver *solver)
{
  return SHIFTS[solver->shift];
}

/* Two stages need few steps, and their K-cycle is not linear, which GCR does not mind. */
PCBlockILUMethod ArasIluSolverMethod(const ArasIluSolver *solver)
{
  if (solver->settings.method != PC_BLOCKILU_BY_STAGES) return solver->settings.method;
  return solver->pressure.solver ? PC_BLOCKILU_GCR : PC_BLOCKILU_IDR;
}

static PetscErrorCode Multiply(void *context, float x[], float y[])
{
  const ArasIluSolver *solver = context;

  return ArasIluLocalMultiply(&solver->local, solver->form == ARAS_ILU_TRANSPOSED, x, y);
}

/* Restricted Schwarz over the ranks, its transpose, or additive Schwarz for the symmetric form. */
static PetscErrorCode Substitute(const ArasIluSolver *solver, float r[], float z[])
{
  const ArasIluLocal *local = &solver->local;

  PetscFunctionBegin;
  if (local->overlap && solver->form != ARAS_ILU_TRANSPOSED) PetscCall(ArasHaloFill(local->halo, MPI_FLOAT, r, r));
  ArasIluSolve(&solver->factors, solver->form, r, solver->work, z);
  ArasIluClearGhosts(local, r);
  if (local->overlap && solver->form != ARAS_ILU_PLAIN) PetscCall(ArasHaloAdd(local->halo, z, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Precondition(void *context, float r[], float z[])
{
  ArasIluSolver *const solver = context;
  const size_t         size   = solver->inner.size;

  PetscFunctionBegin;
  if (!solver->pressure.solver || solver->form == ARAS_ILU_SYMMETRIC) PetscFunctionReturn(Substitute(solver, r, z));
  if (solver->form == ARAS_ILU_PLAIN) {
    PetscCall(ArasIluPressureSolve(&solver->pressure, &solver->local, r, solver->pressures, solver->second));
    PetscCall(Substitute(solver, solver->second, z));
    for (size_t i = solver->pressure.field; i < size; i += solver->local.block) z[i] += solver->pressures[i];
  } else {
    PetscCall(Substitute(solver, r, z));
    PetscCall(Multiply(solver, z, solver->second));
    ArasSingleCombine(size, 2, (double[]){-1, 1}, (float *[]){solver->second, r}, solver->second);
    PetscCall(ArasIluPressureAddTransposed(&solver->pressure, &solver->local, solver->second, z));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureAmplification(ArasIluSolver *solver)
{
  ArasInner *const inner = &solver->inner;
  float           *r = NULL, *z = NULL;
  double           squares[2];
  uint32_t         bits = 1;

  PetscFunctionBegin;
  PetscCall(ArasInnerVector(inner, 0, &r));
  PetscCall(ArasInnerVector(inner, 1, &z));
  for (size_t i = 0; i < inner->size; i++) {
    bits = bits * 1664525U + 1013904223U;
    r[i] = (float)(bits >> 8U) * 0x1p-24F - 0.5F;
  }
  ArasIluClearGhosts(&solver->local, r);
  solver->form = ARAS_ILU_PLAIN;
  ArasSingleDots(inner->size, r, 1, &r, &squares[0]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 1, MPI_DOUBLE, MPI_SUM, inner->comm));
  solver->amplification = 0;
  for (int probe = 0; probe < PROBES && squares[0] > 0; probe++) {
    PetscCall(Substitute(solver, r, z));
    PetscCall(Multiply(solver, z, solver->work));
    ArasSingleCombine(inner->size, 2, (double[]){1, -1}, (float *[]){r, solver->work}, r);
    ArasSingleDots(inner->size, r, 1, &r, &squares[1]);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &squares[1], 1, MPI_DOUBLE, MPI_SUM, inner->comm));
    solver->amplification = sqrt(squares[1] / squares[0]);
    PetscCall(PetscInfo(solver->pc, "A solve multiplies a defect by %g\n", solver->amplification));
    if (!(solver->amplification > CLEARLY_STABLE && solver->amplification < MOST_AMPLIFICATION)) break;
    squares[0] = squares[1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountCosts(ArasIluSolver *solver)
{
  const ArasIluLocal *local  = &solver->local;
  const double        vector = sizeof(float) * (double)solver->inner.size, matrix = ArasBlocksBytes(&local->matrix);
  const double        factors =
      ArasBlocksBytes(&solver->factors.lower) + ArasBlocksBytes(&solver->factors.upper) + vector * local->block;
  double      sums[] = {factors, matrix + VECTOR_PASSES * vector, matrix / local->block, 1};
  ArasEffort *stage  = NULL;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 4, MPI_DOUBLE, MPI_SUM, local->comm));
  solver->factor_bytes      = sums[0];
  solver->effort.step_cost  = (sums[0] + sums[1]) / sums[3];
  solver->effort.setup_cost = FACTORISATION_SOLVES * sums[0] / sums[3];
  if (solver->pressure.solver) PetscCall(ArasPCGetEffort(solver->pressure.solver, &stage));
  if (!stage) PetscFunctionReturn(PETSC_SUCCESS);
  solver->effort.step_cost += stage->step_cost + sums[2] / sums[3];
  solver->effort.setup_cost += 2 * stage->setup_cost;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pressure stage makes each step dear, so more fill pays at once. */
static int Levels(const ArasIluSolver *solver)
{
  if (solver->settings.levels >= 0) return (int)solver->settings.levels;
  if (solver->local.upwind) return UPWIND_LEVELS;
  return solver->deep || solver->pressure.solver ? DEEP_LEVELS : USUAL_LEVELS;
}

/* A new matrix starts from the shift before the one that the last matrix needed. An owner that has another solver
   does not wait for many tries. */
static PetscErrorCode FactorStably(ArasIluSolver *solver)
{
  double spent = 0;

  PetscFunctionBegin;
  solver->stable = PETSC_FALSE;
  for (int n = PetscMax(solver->shift - 1, 0); n < (int)PETSC_STATIC_ARRAY_LENGTH(SHIFTS) && !solver->stable; n++) {
    const ArasIluRule rule = {Levels(solver), (float)solver->settings.drop, SHIFTS[n]};
    bool              regular;

    PetscCall(ArasIluFactor(&solver->local.matrix, rule, &solver->factors, &regular));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &regular, 1, MPI_C_BOOL, MPI_LAND, solver->local.comm));
    solver->factorisations++;
    solver->shift         = n;
    solver->amplification = INFINITY;
    if (regular) PetscCall(MeasureAmplification(solver));
    solver->stable = (PetscBool)(solver->amplification < MOST_AMPLIFICATION);
    if (solver->stable || !regular || !(solver->first_patience > 0)) continue;
    PetscCall(CountCosts(solver));
    spent += solver->effort.setup_cost;
    if (spent > solver->first_patience / 3) break;
  }
  if (!solver->stable) solver->shift = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(ArasIluSolver *solver)
{
  const ArasIluSettings *settings = &solver->settings;

  PetscFunctionBegin;
  solver->lag = (ArasLag){0};
  PetscCall(ArasIluPressureDestroy(&solver->pressure));
  if (settings->two_stage)
    PetscCall(ArasIluPressureCreate(&solver->local, settings->pressure_field, solver->pc, &solver->pressure));
  PetscCall(FactorStably(solver));
  if (!solver->stable) PetscFunctionReturn(PETSC_SUCCESS);
  if (solver->pressure.solver && !solver->second) {
    PetscCall(ArasCalloc(solver->inner.size + ARAS_ILU_LANES, &solver->second));
    PetscCall(ArasCalloc(solver->inner.size + ARAS_ILU_LANES, &solver->pressures));
  }
  solver->effort.two_stages = solver->pressure.solver ? PETSC_TRUE : PETSC_FALSE;
  if (settings->round_matrix) ArasBlocksRound(&solver->local.matrix);
  PetscCall(CountCosts(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes of the matrix, or the largest parts of them that the kernels take and that no rank's rows cut. */
static PetscErrorCode ChooseBlockSize(const ArasIluSolver *solver, Mat matrix, int *block)
{
  PetscInt wanted = solver->settings.block_size, first, end;
  int      cut[ARAS_ILU_LANES + 1];

  PetscFunctionBegin;
  if (wanted < 1) PetscCall(MatGetBlockSize(matrix, &wanted));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (int b = 1; b <= ARAS_ILU_LANES; b++) cut[b] = wanted % b || first % b || end % b;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cut + 1, ARAS_ILU_LANES, MPI_INT, MPI_MAX, solver->local.comm));
  for (*block = ARAS_ILU_LANES; cut[*block];) --*block;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The PC's matrix in a form whose rows can be read in place, and the size of its nodes. */
static PetscErrorCode GetMatrix(const ArasIluSolver *solver, Mat *matrix, int *block)
{
  PetscInt stored;
  Mat      copy;

  PetscFunctionBegin;
  PetscCall(ArasMatrixWithRows(solver->pc->pmat, matrix));
  if (!*block) PetscCall(ChooseBlockSize(solver, *matrix, block));
  PetscCall(ArasStoredBlockSize(*matrix, &stored));
  if (stored == 1 || stored == *block) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(*matrix, MAT_COPY_VALUES, &copy));
  PetscCall(MatConvert(copy, MATAIJ, MAT_INPLACE_MATRIX, &copy));
  PetscCall(MatDestroy(matrix));
  *matrix = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(ArasIluSolver *solver, Mat matrix, int block)
{
  const ArasIluSettings *settings = &solver->settings;

  PetscFunctionBegin;
  PetscCheck(settings->pressure_field < block, solver->local.comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_blockilu_pressure_field must be under the block size, %d", block);
  PetscCall(ArasIluLocalCreate(matrix, block, settings->overlap, settings->ordering, &solver->local));
  solver->inner = (ArasInner){.comm         = solver->local.comm,
                              .size         = (size_t)solver->local.nodes * block,
                              .margin       = ARAS_ILU_LANES,
                              .multiply     = Multiply,
                              .precondition = Precondition,
                              .context      = solver};
  PetscCall(ArasCalloc(solver->inner.size + ARAS_ILU_LANES, &solver->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stale factors serve only inside steps to a tolerance, which make up for them. A pressure stage shares the pattern of
   the matrix's nonzero blocks, so it cannot be stale. */
PetscErrorCode ArasIluSolverSetUp(ArasIluSolver *solver, PetscBool keep)
{
  const unsigned mode  = ArasFlushSubnormals();
  int            block = keep ? solver->local.block : 0;
  Mat            matrix;

  PetscFunctionBegin;
  if (!keep) PetscCall(ArasIluSolverReset(solver));
  solver->local.comm = PetscObjectComm((PetscObject)solver->pc);
  PetscCall(GetMatrix(solver, &matrix, &block));
  if (!solver->work) solver->first_patience = solver->effort.patience;
  if (!solver->work) PetscCall(Create(solver, matrix, block));
  solver->lag.stale =
      (PetscBool)(solver->stable && solver->effort.tolerance > 0 && !solver->pressure.solver &&
                  !solver->settings.round_matrix && ArasLagServes(&solver->lag, solver->effort.setup_cost));
  PetscCall(ArasIluLocalFill(&solver->local, matrix, !solver->lag.stale));
  PetscCall(MatDestroy(&matrix));
  if (!solver->lag.stale) PetscCall(Factor(solver));
  ArasRestoreSubnormals(mode);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIluSolverReset(ArasIluSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(ArasIluPressureDestroy(&solver->pressure));
  PetscCall(ArasIluFactorsDestroy(&solver->factors));
  PetscCall(ArasIluLocalDestroy(&solver->local));
  PetscCall(ArasInnerReset(&solver->inner));
  PetscCall(PetscFree(solver->work));
  PetscCall(PetscFree(solver->second));
  PetscCall(PetscFree(solver->pressures));
  solver->stable = solver->deep = PETSC_FALSE;
  solver->shift                 = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the right-hand side like the matrix, and then into the range of single precision by the factor 1 / size. */
static PetscErrorCode Enter(ArasIluSolver *solver, const double scale[], Vec b, double *size)
{
  const ArasIluLocal *local = &solver->local;
  const ptrdiff_t     block = local->block;
  const PetscScalar  *in;
  float              *r       = NULL;
  double              largest = 0;

  PetscFunctionBegin;
  PetscCall(ArasInnerVector(&solver->inner, 0, &r));
  PetscCall(VecGetArrayRead(b, &in));
#pragma omp simd reduction(max : largest)
  for (ptrdiff_t i = 0; i < local->owned * block; i++) largest = PetscMax(largest, fabs(scale[i] * in[i]));
  PetscCallMPI(MPI_Allreduce(&largest, size, 1, MPI_DOUBLE, MPI_MAX, local->comm));
  const double factor = *size > 0 ? 1 / *size : 0;

  for (ptrdiff_t node = 0; node < local->owned; node++)
    for (ptrdiff_t f = 0; f < block; f++)
      r[local->place[node] * block + f] = (float)(factor * (scale[node * block + f] * in[node * block + f]));
  ArasIluClearGhosts(local, r);
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Leave(const ArasIluSolver *solver, const double scale[], double size, Vec x)
{
  const ArasIluLocal *local = &solver->local;
  const ptrdiff_t     block = local->block;
  PetscScalar        *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(x, &out));
  for (ptrdiff_t node = 0; node < local->owned; node++)
    for (ptrdiff_t f = 0; f < block; f++)
      out[node * block + f] = size * scale[node * block + f] * solver->inner.solution[local->place[node] * block + f];
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(ArasIluSolver *solver, ArasIluForm form, Vec b, Vec x)
{
  const ArasIluLocal *local  = &solver->local;
  const bool          plain  = form == ARAS_ILU_PLAIN;
  const PetscInt      steps  = solver->effort.steps;
  ArasInnerMethod     method = ArasIluSolverMethod(solver) == PC_BLOCKILU_GCR ? ARAS_INNER_MINIMAL : ARAS_INNER_INDUCED;
  ArasEffort         *stage  = NULL;
  double              size   = 0;

  PetscFunctionBegin;
  solver->form = form;
  if (solver->pressure.solver) PetscCall(ArasPCGetEffort(solver->pressure.solver, &stage));
  if (stage) stage->may_vary = (PetscBool)(solver->effort.may_vary || solver->settings.steps > 1);
  PetscCall(Enter(solver, plain ? local->row_scale : local->column_scale, b, &size));
  PetscCall(ArasInnerSolve(&solver->inner, method, solver->settings.steps, &solver->effort));
  PetscCall(Leave(solver, form == ARAS_ILU_TRANSPOSED ? local->row_scale : local->column_scale, size, x));
  if (solver->effort.reduction > 0)
    ArasLagNote(&solver->lag, (double)(solver->effort.steps - steps) * solver->effort.step_cost,
                -log10(solver->effort.reduction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool WantsMoreFill(const ArasIluSolver *solver)
{
  if (solver->deep || solver->settings.levels >= 0 || solver->local.block > 1 || solver->local.upwind ||
      solver->lag.stale || !(solver->effort.tolerance > 0))
    return PETSC_FALSE;
  return (PetscBool)(solver->lag.cost >
                     solver->effort.step_cost * fmax(SHALLOW_STEPS, SLOW_DIGIT * solver->lag.digits));
}

/* Stale factors get the patience that new ones would cost, and are renewed at once if that is not enough. */
PetscErrorCode ArasIluSolverApply(ArasIluSolver *solver, ArasIluForm form, Vec b, Vec x)
{
  ArasEffort *const effort   = &solver->effort;
  const double      patience = effort->patience;
  const unsigned    mode     = ArasFlushSubnormals();
  const PetscBool   trial    = (PetscBool)(solver->lag.stale && effort->tolerance > 0);

  PetscFunctionBegin;
  if (trial) {
    effort->patience =
        fmin(patience, effort->setup_cost + 2 * ArasLagFreshCost(&solver->lag, -log10(effort->tolerance)));
    PetscCall(Iterate(solver, form, b, x));
    effort->patience = patience;
  }
  const PetscBool deepen = WantsMoreFill(solver);

  if (deepen) solver->deep = PETSC_TRUE;
  if (deepen || (solver->lag.stale && (!trial || effort->gave_up))) {
    solver->stable = PETSC_FALSE;
    PetscCall(ArasIluSolverSetUp(solver, PETSC_TRUE));
  }
  if (!solver->stable) effort->gave_up = PETSC_TRUE;
  if (!solver->stable) PetscCall(VecSetInf(x));
  else if (!solver->lag.stale) PetscCall(Iterate(solver, form, b, x));
  ArasRestoreSubnormals(mode);
  PetscFunctionReturn(PETSC_SUCCESS);
}
