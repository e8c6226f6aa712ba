/* The choice of form and precision: each cheaper one is tried, and dropped if it proves unsafe. */
#include "frontal/factors.h"

#include "dense/precision.h"
#include "frontal/probe.h"
#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

/* The pivot at which single precision gives up, and the spread of column scales that casts doubt on the scaling. */
static const PetscReal single_null_pivot = 1e-6, doubtful_spread = 1e4;

/* Bounds on the amplification by a scaled solve: that which leaves a regular matrix two digits, and those that a
   repaired and a shifted one must keep. */
static const PetscReal regular_bound = 1e-2 / PETSC_MACHINE_EPSILON, repaired_bound = 1e11, shifted_bound = 1e7;

/* The shifts to try. Since scaled entries are at most 1, the last makes any matrix diagonally dominant. */
static const PetscReal shifts[] = {1e-6, 1e-4, 1e-2, 1e-1, 1, 4, 1e2, 1e9};

/* Fill decays below the range of float, and many processors are slow on subnormal numbers. */
static PetscErrorCode AssembleSingle(const FrontalMatrix *matrix, const FrontalTree *tree,
                                     const FrontalSettings *settings, FrontalFactors *factors, PetscBool *done)
{
#if ARAS_HAVE_SINGLE && defined(__SSE2__)
  const unsigned mode = _MM_GET_FLUSH_ZERO_MODE();
  PetscErrorCode error;

  _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
  error = FrontalAssembleSingle(matrix, tree, settings, factors, done);
  _MM_SET_FLUSH_ZERO_MODE(mode);
  return error;
#elif ARAS_HAVE_SINGLE
  return FrontalAssembleSingle(matrix, tree, settings, factors, done);
#else
  return FrontalAssembleDouble(matrix, tree, settings, factors, done);
#endif
}

/* Turns the positions in the lists into slots, and puts the origins and scales in the order of the slots. */
static void NumberSlots(const FrontalTree *tree, size_t list_count, const PetscReal scale[], PetscInt slot[],
                        FrontalSide *side)
{
  PetscInt *const lists = side->lists.data;

  slot[tree->size] = tree->size;
  for (PetscInt s = 0; s < tree->size; s++) {
    slot[side->origin[s]] = s;
    side->origin[s]       = tree->row[side->origin[s]];
    side->scale[s]        = scale[side->origin[s]];
  }
  for (size_t k = 0; k < list_count; k++) lists[k] = slot[lists[k]];
}

static PetscErrorCode Finish(const FrontalTree *tree, FrontalFactors *factors)
{
  const size_t   n    = tree->size;
  PCFrontalInfo *info = &factors->info;
  PetscReal     *scale;
  PetscInt      *slot;
  PetscBool      same;

  PetscFunctionBegin;
  PetscCall(PetscArraycmp(factors->rows.origin, factors->columns.origin, n, &same));
  if (same)
    PetscCall(PetscArraycmp((PetscInt *)factors->rows.lists.data, (PetscInt *)factors->columns.lists.data,
                            factors->list_count, &same));
  if (same) PetscCall(FrontalBufferFree(&factors->columns.lists));
  PetscCall(PetscMalloc2(n, &scale, n + 1, &slot));
  PetscCall(PetscArraycpy(scale, factors->rows.scale, n));
  NumberSlots(tree, factors->list_count, scale, slot, &factors->rows);
  PetscCall(PetscArraycpy(scale, factors->columns.scale, n));
  NumberSlots(tree, same ? 0 : factors->list_count, scale, slot, &factors->columns);
  PetscCall(PetscFree2(scale, slot));
  info->entries = (PetscInt64)(factors->lower_count + factors->upper_count);
  info->bytes =
      info->entries * (PetscInt64)(info->precision == PC_FRONTAL_SINGLE ? sizeof(float) : sizeof(PetscScalar));
  info->bytes += (PetscInt64)(((same ? 1 : 2) * factors->list_count + 2 * n) * sizeof(PetscInt) +
                              2 * n * sizeof(PetscReal) + factors->panel_count * sizeof(FrontalPanel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales and factors with exactly these settings, which must then prove safe. */
static PetscErrorCode Attempt(const FrontalMatrix *matrix, const FrontalTree *tree, FrontalSettings settings,
                              FrontalFactors *factors, PetscBool *done)
{
  PetscFunctionBegin;
  *done = PETSC_TRUE;
  if (settings.symmetric) PetscCall(FrontalScaleSymmetric(matrix, factors->rows.scale, factors->columns.scale, done));
  else PetscCall(FrontalScale(matrix, settings.scaling, factors->rows.scale, factors->columns.scale));
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  factors->panel_count = 0;
  factors->lower_count = factors->upper_count = factors->list_count = 0;
  factors->info                                                     = (PCFrontalInfo){.symmetric = settings.symmetric,
                                                                                      .precision = settings.precision,
                                                                                      .ordering  = tree->ordering,
                                                                                      .shift     = factors->shift};
  if (settings.precision == PC_FRONTAL_SINGLE) {
    settings.null_pivot = PetscMax(settings.null_pivot, single_null_pivot);
    PetscCall(AssembleSingle(matrix, tree, &settings, factors, done));
  } else PetscCall(FrontalAssembleDouble(matrix, tree, &settings, factors, done));
  PetscCall(PetscLogFlops(factors->info.flops));
  if (*done) PetscCall(Finish(tree, factors));
  if (*done && settings.precision == PC_FRONTAL_SINGLE) PetscCall(FrontalCheckAccuracy(matrix, factors, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttemptBothForms(const FrontalMatrix *matrix, const FrontalTree *tree, FrontalSettings settings,
                                       FrontalFactors *factors, PetscBool *done)
{
  PetscFunctionBegin;
  *done = PETSC_FALSE;
  if (settings.symmetric) PetscCall(Attempt(matrix, tree, settings, factors, done));
  settings.symmetric = PETSC_FALSE;
  if (!*done) PetscCall(Attempt(matrix, tree, settings, factors, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the scales of the rows or of the columns span a wide range. */
static PetscBool IsScalingDoubtful(const FrontalFactors *factors)
{
  PetscReal least = PETSC_MAX_REAL, most = 0;

  if (factors->info.symmetric) return PETSC_FALSE;
  for (PetscInt s = 0; s < factors->size; s++) {
    if (factors->columns.scale[s] > doubtful_spread) return PETSC_TRUE;
    least = PetscMin(least, factors->rows.scale[s]);
    most  = PetscMax(most, factors->rows.scale[s]);
  }
  return most > PetscSqr(doubtful_spread) * least ? PETSC_TRUE : PETSC_FALSE;
}

/* A matrix can be singular to rounding though no pivot is small. `row` is then where to pin it, and otherwise -1. */
static PetscErrorCode Probe(const FrontalFactors *factors, PetscBool done, PetscInt *row)
{
  const PetscReal bound = factors->shift > 0              ? shifted_bound
                          : factors->info.repaired_pivots ? repaired_bound
                                                          : regular_bound;

  PetscFunctionBegin;
  *row = -1;
  if (done) PetscCall(FrontalFindSingularRow(factors, bound, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix may only seem singular because its unknowns have very different units, which careful scaling cures. If it
   is singular still, its tiny rows and columns are taken for what a cut left of rounding errors. */
static PetscErrorCode Rescale(const FrontalMatrix *matrix, const FrontalTree *tree, FrontalSettings *settings,
                              PetscInt *row, FrontalFactors *factors, PetscBool *done)
{
  PetscFunctionBegin;
  settings->scaling = FRONTAL_SCALING_CAREFUL;
  PetscCall(Attempt(matrix, tree, *settings, factors, done));
  PetscCall(Probe(factors, *done, row));
  if (*done && *row < 0 && factors->info.repaired_pivots == 0) PetscFunctionReturn(PETSC_SUCCESS);
  settings->scaling = FRONTAL_SCALING_SCEPTICAL;
  PetscCall(Attempt(matrix, tree, *settings, factors, done));
  PetscCall(Probe(factors, *done, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pins leave consistent systems their solutions, but each removes one null vector. A shift removes them all. */
static PetscErrorCode Regularise(const FrontalMatrix *matrix, const FrontalTree *tree, FrontalSettings settings,
                                 PetscInt row, FrontalFactors *factors, PetscBool *done)
{
  PetscFunctionBegin;
  while (row >= 0 && factors->pin_count < FRONTAL_MOST_PINS) {
    factors->pins[factors->pin_count++] = row;
    PetscCall(AttemptBothForms(matrix, tree, settings, factors, done));
    PetscCall(Probe(factors, *done, &row));
  }
  for (size_t i = 0; row >= 0 && i < PETSC_STATIC_ARRAY_LENGTH(shifts); i++) {
    factors->pin_count = 0;
    factors->shift     = shifts[i];
    PetscCall(AttemptBothForms(matrix, tree, settings, factors, done));
    PetscCall(Probe(factors, *done, &row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorInDouble(const FrontalMatrix *matrix, const FrontalTree *tree, FrontalSettings settings,
                                     FrontalFactors *factors, PetscBool *done)
{
  PetscInt row = -1;

  PetscFunctionBegin;
  settings.precision = PC_FRONTAL_DOUBLE;
  PetscCall(AttemptBothForms(matrix, tree, settings, factors, done));
  if (!*done || settings.null_pivot == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Probe(factors, *done, &row));
  settings.symmetric = factors->info.symmetric;
  if ((row >= 0 || factors->info.repaired_pivots > 0) && IsScalingDoubtful(factors))
    PetscCall(Rescale(matrix, tree, &settings, &row, factors, done));
  PetscCall(Regularise(matrix, tree, settings, row, factors, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalFactor(const FrontalMatrix *matrix, const FrontalTree *tree, const FrontalSettings *settings,
                             FrontalFactors *factors, PetscBool *done)
{
  const PetscInt  n      = matrix->size;
  FrontalSettings chosen = *settings;

  PetscFunctionBegin;
  if (!factors->work)
    PetscCall(PetscMalloc5(n + 1, &factors->work, n, &factors->rows.origin, n, &factors->rows.scale, n,
                           &factors->columns.origin, n, &factors->columns.scale));
  factors->size      = n;
  factors->pin_count = 0;
  factors->shift     = 0;
  if (chosen.null_pivot < 0) chosen.null_pivot = PETSC_MACHINE_EPSILON * (n + 256.0);
  *done = PETSC_FALSE;
  if (ARAS_HAVE_SINGLE && chosen.precision == PC_FRONTAL_SINGLE)
    PetscCall(AttemptBothForms(matrix, tree, chosen, factors, done));
  if (!*done) PetscCall(FactorInDouble(matrix, tree, chosen, factors, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalFactorsDestroy(FrontalFactors *factors)
{
  PetscFunctionBegin;
  PetscCall(FrontalBufferFree(&factors->panels));
  PetscCall(FrontalBufferFree(&factors->lower));
  PetscCall(FrontalBufferFree(&factors->upper));
  PetscCall(FrontalBufferFree(&factors->rows.lists));
  PetscCall(FrontalBufferFree(&factors->columns.lists));
  PetscCall(PetscFree5(factors->work, factors->rows.origin, factors->rows.scale, factors->columns.origin,
                       factors->columns.scale));
  *factors = (FrontalFactors){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
