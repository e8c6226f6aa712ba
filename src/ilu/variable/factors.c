/* VBARMS: the variable-block algebraic recursive multilevel solver (Liao's thesis of 2015, after Saad and Suchomel,
   "ARMS: an algebraic recursive multilevel solver for general sparse linear systems", 2002).

   Each level is scaled, ordered with independent groups of blocks first, and factored as far as its Schur complement,
   which is the next level. The last is factored by block ILUT. */
#include "ilu/variable/factors.h"

#include "base/types.h"

/* Below this drop tolerance, rounding in single precision would rival what is dropped. */
static const PetscReal LEAST_SINGLE_DROP = 2e-5;
/* Below this one, a band is not worth trying. */
static const PetscReal LEAST_BAND_DROP = 4e-3;
/* Factors are unstable if they return a probe with a relative error above this. */
static const PetscReal MOST_GROWTH = 10;
/* They are mildly unstable if the second step of the probe, or the third, multiplies the error by more than this. An
   error below SMALL_ERROR is not followed that far. */
static const PetscReal MOST_TRANSIENT = 1.8, MOST_LASTING = 2.5, SMALL_ERROR = 1e-2;
/* A pivot that has grown to this size shows instability early, before it has spread fill everywhere. */
static const PetscReal LARGEST_PIVOT = 1e5;

#if defined(PETSC_HAVE_SUITESPARSE)
#define SPARSE_ORDERING MATORDERINGAMD
#else
#define SPARSE_ORDERING MATORDERINGND
#endif

static PetscLogEvent detect_event, order_event, factor_event;

/* What the levels of one factorisation have in common. */
typedef struct {
  const ArasVbSettings *settings;
  const PetscBool      *marked;
  ArasVbDropping        dropping;
} Plan;

static PetscErrorCode LevelsDestroy(ArasVbLevel **levels)
{
  ArasVbLevel *level = *levels;

  PetscFunctionBegin;
  if (!level) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LevelsDestroy(&level->next));
  for (int part = 0; part < ARAS_VB_PARTS; part++) PetscCall(ArasVbMatrixDestroy(&level->parts[part]));
  PetscCall(ArasRowBlocksDestroy(&level->blocks));
  PetscCall(PetscFree2(level->row_scale, level->column_scale));
  PetscCall(PetscFree5(level->offset, level->row, level->x, level->saved, level->scratch));
  PetscCall(PetscFree(*levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks of a Schur complement are those that the level above left to it. */
static PetscErrorCode InheritBlocks(const ArasVbLevel *above, const ArasVbSparse *sparse, ArasRowBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(ArasRowBlocksCreate(sparse->csr.rows, 0, blocks));
  for (PetscInt b = above->split, node = 0; b < above->blocks.count; b++)
    for (PetscInt i = above->offset[b]; i < above->offset[b + 1]; i += sparse->node_size)
      ArasRowBlocksAppend(blocks, node++, (PetscBool)(i == above->offset[b]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindBlocks(const Plan *plan, const ArasVbLevel *above, PetscInt depth, const ArasVbSparse *sparse,
                                 ArasRowBlocks *blocks)
{
  const PetscInt detected_at = plan->settings->unstructured ? 1 : 0;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(detect_event, 0, 0, 0, 0));
  if (depth < detected_at) PetscCall(ArasRowBlocksCreate(sparse->csr.rows, 1, blocks));
  else if (depth == detected_at) PetscCall(ArasVbDetectBlocks(sparse, plan->settings, blocks));
  else PetscCall(InheritBlocks(above, sparse, blocks));
  PetscCall(PetscLogEventEnd(detect_event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool ChoosesOrdering(const ArasVbSettings *settings)
{
  return (PetscBool)(strcmp(settings->ordering, PC_VBARMS_ORDERING_AUTO) == 0);
}

/* The order wherever a band is not tried. */
static MatOrderingType Ordering(const ArasVbSettings *settings)
{
  return ChoosesOrdering(settings) ? SPARSE_ORDERING : settings->ordering;
}

/* Where the factors decay, a band gives better ones for their size than an order for little fill does. Only factoring
   tells if they do. */
static PetscErrorCode OrderLastLevel(const ArasVbSettings *settings, const ArasVbSparse *sparse, ArasVbLevel *level)
{
  PetscFunctionBegin;
  level->split  = level->blocks.count;
  level->banded = (PetscBool)(ChoosesOrdering(settings) && settings->drop >= LEAST_BAND_DROP && !level->abandoned);
  if (level->banded) PetscCall(ArasVbOrderBanded(sparse, &level->blocks));
  else PetscCall(ArasVbOrderLeading(sparse, Ordering(settings), level->split, &level->blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OrderInterfaceLast(const Plan *plan, const ArasVbSparse *sparse, ArasVbLevel *level)
{
  PetscBool *marked;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(sparse->csr.rows, &marked));
  for (PetscInt i = 0; i < level->rows; i++)
    if (plan->marked[i]) marked[i / sparse->node_size] = PETSC_TRUE;
  PetscCall(ArasVbOrderMarkedLast(marked, &level->blocks, &level->split));
  PetscCall(ArasVbOrderLeading(sparse, Ordering(plan->settings), level->split, &level->blocks));
  PetscCall(PetscFree(marked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OrderBlocks(const Plan *plan, PetscInt depth, const ArasVbSparse *sparse, ArasVbLevel *level)
{
  const ArasVbSettings *settings = plan->settings;
  const PetscBool       deeper   = (PetscBool)(depth + 1 < settings->levels && level->rows > settings->last_size);

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(order_event, 0, 0, 0, 0));
  if (depth == 0 && plan->marked) PetscCall(OrderInterfaceLast(plan, sparse, level));
  else if (deeper || (depth == 0 && settings->unstructured))
    PetscCall(
        ArasVbOrderIndependent(sparse, level->row_scale, level->column_scale, settings, &level->blocks, &level->split));
  else PetscCall(OrderLastLevel(settings, sparse, level));
  level->keeps_borders = (PetscBool)(settings->complement == PC_VBARMS_EXPLICIT && level->split < level->blocks.count);
  PetscCall(PetscLogEventEnd(order_event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the unknowns in the order of the blocks. */
static PetscErrorCode NumberUnknowns(PetscInt node_size, ArasVbLevel *level)
{
  const ArasRowBlocks *blocks = &level->blocks;

  PetscFunctionBegin;
  PetscCall(PetscFree5(level->offset, level->row, level->x, level->saved, level->scratch));
  level->largest = 1;
  for (PetscInt b = 0; b < blocks->count; b++)
    level->largest = PetscMax(level->largest, ArasBlockLength(blocks, b) * node_size);
  level->uniform = (PetscBool)((PetscInt64)level->largest * blocks->count == level->rows);
  PetscCall(PetscMalloc5(blocks->count + 1, &level->offset, level->rows, &level->row, level->rows, &level->x,
                         level->keeps_borders ? level->rows : 0, &level->saved, level->largest + ARAS_VB_LANES,
                         &level->scratch));
  for (PetscInt b = 0; b <= blocks->count; b++) level->offset[b] = blocks->first[b] * node_size;
  for (PetscInt p = 0; p < blocks->rows; p++)
    for (PetscInt r = 0; r < node_size; r++) level->row[p * node_size + r] = blocks->row[p] * node_size + r;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new level that is scaled and ordered, but not factored. */
static PetscErrorCode LevelCreate(const Plan *plan, const ArasVbLevel *above, PetscInt depth,
                                  const ArasVbSparse *sparse, ArasVbLevel **made)
{
  ArasVbLevel *level;

  PetscFunctionBegin;
  PetscCall(PetscNew(&level));
  *made       = level;
  level->rows = sparse->csr.rows * sparse->node_size;
  PetscCall(PetscMalloc2(level->rows, &level->row_scale, level->rows, &level->column_scale));
  PetscCall(
      ArasScaleInTurn(&sparse->csr, sparse->node_size, plan->settings->scaling, level->row_scale, level->column_scale));
  PetscCall(FindBlocks(plan, above, depth, sparse, &level->blocks));
  PetscCall(OrderBlocks(plan, depth, sparse, level));
  PetscCall(NumberUnknowns(sparse->node_size, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Left to itself, this takes single precision unless little is dropped, or most rows are in blocks large enough for
   BLAS, which does not mix precisions. */
static const ArasVbKernels *ChooseKernels(const Plan *plan, const ArasVbLevel *level)
{
  PetscInt large = 0;

  if (plan->settings->precision == PC_VBARMS_PRECISION_SINGLE) return &aras_vb_single_kernels;
  if (plan->settings->precision == PC_VBARMS_PRECISION_FULL || plan->dropping.drop < LEAST_SINGLE_DROP)
    return &aras_vb_full_kernels;
  for (PetscInt b = 0; b < level->blocks.count; b++)
    if (level->offset[b + 1] - level->offset[b] > ARAS_VB_LANES) large += level->offset[b + 1] - level->offset[b];
  return large > level->rows / 2 ? &aras_vb_full_kernels : &aras_vb_single_kernels;
}

/* Factors a level, and makes all below it anew. */
static PetscErrorCode FactorFrom(const Plan *plan, PetscInt depth, const ArasVbSparse *sparse, ArasVbLevel *level)
{
  ArasVbSparse complement = {0};

  PetscFunctionBegin;
  PetscCall(LevelsDestroy(&level->next));
  level->kernels = ChooseKernels(plan, level);
  PetscCall(PetscLogEventBegin(factor_event, 0, 0, 0, 0));
  PetscCall(level->kernels->factor(level, sparse, plan->dropping, &complement));
  PetscCall(PetscLogEventEnd(factor_event, 0, 0, 0, 0));
  if (level->abandoned) {
    PetscCall(PetscInfo(NULL, "vbarms: the band is abandoned after %" PetscInt_FMT " of %" PetscInt_FMT " blocks\n",
                        level->parts[ARAS_VB_UPPER].rows, level->split));
    PetscCall(OrderBlocks(plan, depth, sparse, level));
    PetscCall(NumberUnknowns(sparse->node_size, level));
    PetscFunctionReturn(FactorFrom(plan, depth, sparse, level));
  }
  if (ArasVbReducedRows(level) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LevelCreate(plan, level, depth + 1, &complement, &level->next));
  PetscCall(FactorFrom(plan, depth + 1, &complement, level->next));
  PetscCall(ArasCsrDestroy(&complement.csr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* e = (I - M^-1 A) e, and its root mean square in the scaled system. It costs one iteration. */
static PetscErrorCode StepError(const ArasVbLevel *top, Mat matrix, Vec error, Vec work, PetscReal *size)
{
  PetscScalar *e, *step;
  PetscReal    sum = 0;

  PetscFunctionBegin;
  PetscCall(MatMult(matrix, error, work));
  PetscCall(VecGetArrayPair(error, work, &e, &step));
  PetscCall(ArasVbSolve(top, PETSC_FALSE, step, step));
  for (PetscInt i = 0; i < top->rows; i++) {
    e[i] -= step[i];
    sum += PetscSqr(PetscAbsScalar(e[i]) / top->column_scale[i]);
  }
  PetscCall(VecRestoreArrayPair(error, work, &e, &step));
  *size = PetscSqrtReal(sum / PetscMax(top->rows, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes an error of that size half of a new one of size 1, whose other half is a constant. */
static PetscErrorCode AddConstant(const ArasVbLevel *top, PetscReal size, Vec error)
{
  PetscReal sum = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < top->rows; i++) sum += PetscSqr(1 / top->column_scale[i]);
  PetscCall(VecScale(error, PetscSqrtReal(0.5) / size));
  PetscCall(VecShift(error, PetscSqrtReal(0.5 * top->rows / sum)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The power method on I - M^-1 A, from signs that follow no grid. Its first step shows factors that blow up. But a few
   smooth modes, as along closed streamlines, hide among the many rough ones, and are enough to derail BiCGStab. The
   second step therefore adds a constant, and a third follows if the error has grown.
     growth  out  the factor of each step; 0 if it was not taken */
static PetscErrorCode Probe(const ArasVbLevel *top, Mat matrix, PetscReal growth[3])
{
  Vec          error, work;
  PetscScalar *e;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &error, &work));
  PetscCall(VecGetArrayWrite(error, &e));
  for (PetscInt i = 0; i < top->rows; i++) e[i] = (ArasMix(i) >> 63 ? 1 : -1) * top->column_scale[i];
  PetscCall(VecRestoreArrayWrite(error, &e));
  PetscCall(StepError(top, matrix, error, work, &growth[0]));
  if (growth[0] > SMALL_ERROR && growth[0] <= MOST_GROWTH) {
    PetscCall(AddConstant(top, growth[0], error));
    PetscCall(StepError(top, matrix, error, work, &growth[1]));
  }
  if (growth[1] > 1 && growth[1] <= MOST_TRANSIENT) {
    PetscCall(VecScale(error, 1 / growth[1]));
    PetscCall(StepError(top, matrix, error, work, &growth[2]));
  }
  PetscCall(VecDestroy(&error));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the failure, and tells by how many lowerings of the drop tolerance the factors miss stability. */
static PetscErrorCode CheckStability(ArasVbFactors *factors, const ArasVbSettings *settings, Mat matrix,
                                     PetscInt *lowerings)
{
  PetscReal growth[3] = {0};
  PetscInt  singular  = 0;

  PetscFunctionBegin;
  for (const ArasVbLevel *level = factors->top; level; level = level->next) {
    if (level->broke_down) growth[0] = INFINITY;
    singular += level->repairs;
  }
  if (growth[0] == 0 && settings->retries > 0) PetscCall(Probe(factors->top, matrix, growth));
  PetscCall(PetscInfo(NULL, "vbarms: the probe grows by %g, %g and %g\n", (double)growth[0], (double)growth[1],
                      (double)growth[2]));
  *lowerings = growth[1] > MOST_TRANSIENT || growth[2] > MOST_LASTING;
  if (!(growth[0] <= MOST_GROWTH)) *lowerings = 2;
  factors->unstable = (PetscBool)(*lowerings > 0);
  factors->failure  = PetscIsInfOrNanReal(growth[0]) ? PC_FACTOR_OTHER : PC_NOERROR;
  if (singular && !settings->repair) factors->failure = PC_FACTOR_NUMERIC_ZEROPIVOT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors with ever smaller drop tolerances until the factors are stable. The tolerance that was needed is kept for
   the next values. */
static PetscErrorCode FactorStably(ArasVbFactors *factors, Plan *plan, const ArasVbSparse *sparse)
{
  const ArasVbSettings *settings = plan->settings;

  PetscFunctionBegin;
  if (factors->unstable) factors->retries = factors->lowerings = 0;
  for (;; factors->retries++) {
    const PetscBool last      = (PetscBool)(factors->retries >= settings->retries || settings->drop == 0);
    PetscInt        lowerings = 0;

    plan->dropping = (ArasVbDropping){.drop          = ArasVbLoweredDrop(settings->drop, factors->lowerings),
                                      .max_blocks    = settings->max_blocks,
                                      .largest_pivot = last ? PETSC_MAX_REAL : LARGEST_PIVOT};
    PetscCall(FactorFrom(plan, 0, sparse, factors->top));
    PetscCall(CheckStability(factors, settings, sparse->matrix, &lowerings));
    if (last || !factors->unstable) PetscFunctionReturn(PETSC_SUCCESS);
    factors->lowerings += lowerings;
  }
}

PetscErrorCode ArasVbFactorsSetUp(ArasVbFactors *factors, const ArasVbSettings *settings, Mat matrix,
                                  const PetscBool marked[])
{
  Plan          plan = {.settings = settings, .marked = marked};
  ArasVbLevel  *top  = factors->top;
  ArasLocalRows local;

  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure("VbarmsDetect", PC_CLASSID, &detect_event));
  PetscCall(ArasLogEventEnsure("VbarmsOrder", PC_CLASSID, &order_event));
  PetscCall(ArasLogEventEnsure("VbarmsFactor", PC_CLASSID, &factor_event));
  PetscCall(ArasLocalRowsGet(matrix, &local));
  const ArasVbSparse sparse = {local.inside, local.block, matrix};
  factors->nonzeros         = (PetscInt64)sparse.csr.start[sparse.csr.rows] * sparse.node_size * sparse.node_size;
  if (top)
    PetscCall(ArasScaleInTurn(&sparse.csr, sparse.node_size, settings->scaling, top->row_scale, top->column_scale));
  else PetscCall(LevelCreate(&plan, NULL, 0, &sparse, &factors->top));
  PetscCall(FactorStably(factors, &plan, &sparse));
  PetscCall(ArasLocalRowsRestore(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the leading rows, those with a zero diagonal come last, when fill has given them a pivot. */
static PetscErrorCode OrderConstraintsLast(const ArasCsr *matrix, PetscInt leading, ArasRowBlocks *blocks)
{
  PetscBool *late;
  PetscInt   early, diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(matrix->rows, &late));
  for (PetscInt i = 0; i < matrix->rows; i++) {
    PetscCall(PetscFindInt(i, ArasCsrLength(matrix, i), matrix->column + matrix->start[i], &diagonal));
    late[i] = (PetscBool)(i >= leading || diagonal < 0 || matrix->value[matrix->start[i] + diagonal] == 0.0);
  }
  PetscCall(ArasVbOrderMarkedLast(late, blocks, &early));
  PetscCall(PetscFree(late));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbSchurUpdate(const ArasCsr *matrix, PetscInt leading, ArasVbDropping dropping, ArasCsr *update,
                                 PetscInt64 *entries)
{
  const ArasVbSparse sparse = {*matrix, 1, NULL};
  ArasVbSparse       result = {0};
  ArasVbLevel       *level;

  PetscFunctionBegin;
  PetscCall(PetscNew(&level));
  *level = (ArasVbLevel){.rows = matrix->rows, .split = leading, .update_only = PETSC_TRUE};
  PetscCall(PetscMalloc2(level->rows, &level->row_scale, level->rows, &level->column_scale));
  PetscCall(ArasScaleInTurn(matrix, 1, 0, level->row_scale, level->column_scale));
  PetscCall(ArasRowBlocksCreate(matrix->rows, 1, &level->blocks));
  PetscCall(OrderConstraintsLast(matrix, leading, &level->blocks));
  PetscCall(NumberUnknowns(1, level));
  PetscCall(aras_vb_full_kernels.factor(level, &sparse, dropping, &result));
  *update = result.csr;
  for (PetscInt i = 0; i < update->rows; i++)
    for (PetscInt e = update->start[i]; e < update->start[i + 1]; e++)
      update->value[e] /= level->row_scale[leading + i];
  *entries = (PetscInt64)level->parts[ARAS_VB_UPPER].place[leading] + leading;
  PetscCall(LevelsDestroy(&level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbFactorsReset(ArasVbFactors *factors)
{
  PetscFunctionBegin;
  PetscCall(LevelsDestroy(&factors->top));
  *factors = (ArasVbFactors){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CountLevel(const ArasVbLevel *level, ArasVbStatistics *totals)
{
  const size_t indices = 3 * level->blocks.rows + level->blocks.count + level->rows;
  const size_t scalars = (level->keeps_borders ? 2 : 1) * (size_t)level->rows;
  size_t       bytes = indices * sizeof(PetscInt) + scalars * sizeof(PetscScalar) + 2 * sizeof(PetscReal) * level->rows;

  for (const ArasVbMatrix *part = level->parts; part < level->parts + ARAS_VB_PARTS; part++) {
    if (!part->first) continue;
    totals->entries += (PetscInt64)part->place[part->rows];
    bytes += part->place[part->rows] * level->kernels->entry_size + part->first[part->rows] * sizeof(PetscInt);
    bytes += 2 * sizeof(size_t) * level->blocks.count;
  }
  totals->bytes += (PetscInt64)bytes;
  totals->repairs += level->repairs;
  totals->largest_block = PetscMax(totals->largest_block, level->largest);
  totals->entry_size    = PetscMax(totals->entry_size, (PetscInt64)level->kernels->entry_size);
  if (!level->next) totals->last_rows += level->rows;
}

void ArasVbFactorsCount(const ArasVbFactors *factors, ArasVbStatistics *totals)
{
  PetscInt levels = 0;

  if (!factors->top) return;
  for (const ArasVbLevel *level = factors->top; level; level = level->next, levels++) CountLevel(level, totals);
  totals->unstable += factors->unstable;
  totals->nonzeros += factors->nonzeros;
  totals->rows += factors->top->rows;
  totals->blocks += factors->top->blocks.count;
  totals->levels    = PetscMax(totals->levels, levels);
  totals->lowerings = PetscMax(totals->lowerings, factors->lowerings);
  totals->retries   = PetscMax(totals->retries, factors->retries);
}

PetscErrorCode ArasVbStatisticsReduce(MPI_Comm comm, ArasVbStatistics *totals)
{
  const int sums = offsetof(ArasVbStatistics, levels) / sizeof(PetscInt64), all = sizeof *totals / sizeof(PetscInt64);

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, totals, sums, MPIU_INT64, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, (PetscInt64 *)totals + sums, all - sums, MPIU_INT64, MPI_MAX, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
