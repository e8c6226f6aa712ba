/* Single precision is tried if it is asked for, and dropped if it proves unsafe. Factors in double precision are
   probed, and made again with another scaling, with pins or with a shift if the matrix is singular. */
#include "frontal/factorise.h"

#include "base/subnormal.h"
#include "dense/precision.h"
#include "frontal/assemble.h"
#include "frontal/probe.h"
#include "frontal/scaling.h"

/* The pivot at which single precision gives up, and the spread of column scales that casts doubt on the scaling. */
static const PetscReal single_null_pivot = 1e-6, doubtful_spread = 1e4;

/* Bounds on the amplification by a scaled solve: that which leaves a regular matrix two digits, and those that a
   repaired and a shifted one must keep. */
static const PetscReal regular_bound = 1e-2 / PETSC_MACHINE_EPSILON, repaired_bound = 1e11, shifted_bound = 1e7;

/* The shifts to try. Since scaled entries are at most 1, the last makes any matrix diagonally dominant. */
static const PetscReal shifts[] = {1e-6, 1e-4, 1e-2, 1e-1, 1, 4, 1e2, 1e9};

/* Each needless repair costs a Krylov method about one step. */
enum { KRYLOV_REPAIRS = 8 };

typedef struct {
  FrontalProblem     problem;
  FrontalFactors    *factors;
  PCFrontalPrecision precision;
  PetscBool          symmetric;               /* allowed, and not yet found wrong */
  FrontalScaling     scaling;                 /* of LU */
  PetscBool          done, repaired, bounded; /* the last attempt's outcome, on all ranks */
  PetscInt           row;                     /* that this rank is to pin, or -1 */
} Trial;

/* Fill decays below the range of float, and many processors are slow on subnormal numbers. */
static PetscErrorCode AssembleSingle(const FrontalProblem *problem, FrontalFactors *factors, PetscBool *done)
{
#if ARAS_HAVE_SINGLE
  const unsigned       mode  = ArasFlushSubnormals();
  const PetscErrorCode error = FrontalAssembleSingle(problem, factors, done);

  ArasRestoreSubnormals(mode);
  return error;
#else
  return FrontalAssembleDouble(problem, factors, done);
#endif
}

static PetscErrorCode Scale(Trial *t)
{
  const FrontalProblem *p = &t->problem;

  PetscFunctionBegin;
  if (t->symmetric) PetscCall(FrontalScaleSymmetric(p->matrix, p->row_scale, &t->symmetric));
  if (t->symmetric) PetscCall(PetscArraycpy(p->column_scale, p->row_scale, p->tree->size));
  else PetscCall(FrontalScale(p->matrix, t->scaling, p->row_scale, p->column_scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors the scaled matrix once. */
static PetscErrorCode Attempt(Trial *t)
{
  const FrontalProblem *p       = &t->problem;
  FrontalFactors       *factors = t->factors;
  PetscBool             intact;

  PetscFunctionBegin;
  factors->info = (PCFrontalInfo){
      .symmetric = t->symmetric, .precision = t->precision, .ordering = p->tree->ordering, .shift = p->shift};
  PetscCall((t->precision == PC_FRONTAL_SINGLE ? AssembleSingle : FrontalAssembleDouble)(p, factors, &t->done));
  PetscCall(PetscLogFlops(factors->info.flops));
  if (t->done) PetscCall(FrontalFactorsFinish(factors, p->tree, p->row_scale, p->column_scale));
  intact = (PetscBool)(factors->info.repaired_pivots == 0);
  PetscCall(FrontalAgree(factors->team, &intact));
  t->repaired = (PetscBool)!intact;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Bound(const Trial *t)
{
  if (t->problem.shift > 0) return shifted_bound;
  return t->repaired ? repaired_bound : regular_bound;
}

/* A matrix can be singular to rounding though no pivot is small. */
static PetscErrorCode AttemptAndProbe(Trial *t)
{
  PetscFunctionBegin;
  PetscCall(Attempt(t));
  t->bounded = PETSC_TRUE;
  if (t->done && t->problem.null_pivot > 0) PetscCall(FrontalCheckBound(t->factors, Bound(t), &t->bounded, &t->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the scales of the rows or of the columns span a wide range. */
static PetscErrorCode IsScalingDoubtful(const Trial *t, PetscBool *doubtful)
{
  const FrontalProblem *p = &t->problem;
  enum { ROW, RECIPROCAL, COLUMN, EXTREMES };
  PetscReal most[EXTREMES] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->tree->size; i++) {
    most[ROW]        = PetscMax(most[ROW], p->row_scale[i]);
    most[RECIPROCAL] = PetscMax(most[RECIPROCAL], 1 / p->row_scale[i]);
    most[COLUMN]     = PetscMax(most[COLUMN], t->symmetric ? 0 : p->column_scale[i]);
  }
  PetscCall(FrontalReduce(p->matrix->team, MPIU_MAX, EXTREMES, most));
  *doubtful = (PetscBool)(most[COLUMN] > doubtful_spread || most[ROW] * most[RECIPROCAL] > PetscSqr(doubtful_spread));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix may only seem singular because its unknowns have very different units, which careful scaling cures. If it
   is singular still, its tiny rows and columns are taken for what a cut left of rounding errors. */
static PetscErrorCode Rescale(Trial *t)
{
  const FrontalScaling scalings[] = {FRONTAL_SCALING_CAREFUL, FRONTAL_SCALING_SCEPTICAL};

  PetscFunctionBegin;
  t->symmetric = PETSC_FALSE;
  for (int i = 0; i < 2 && (!t->done || t->repaired || !t->bounded); i++) {
    t->scaling = scalings[i];
    PetscCall(Scale(t));
    PetscCall(AttemptAndProbe(t));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pins leave consistent systems their solutions, but each removes one null vector. A shift removes them all. */
static PetscErrorCode Regularise(Trial *t)
{
  FrontalProblem *p = &t->problem;

  PetscFunctionBegin;
  for (int i = 0; !t->bounded && i < FRONTAL_MOST_PINS; i++) {
    if (t->row >= 0) p->pins[p->pin_count++] = t->row;
    PetscCall(AttemptAndProbe(t));
  }
  for (size_t i = 0; !t->bounded && i < PETSC_STATIC_ARRAY_LENGTH(shifts); i++) {
    p->pin_count = 0;
    p->shift     = shifts[i];
    PetscCall(AttemptAndProbe(t));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorInDouble(Trial *t, PetscReal null_pivot)
{
  PetscBool doubtful = PETSC_FALSE;

  PetscFunctionBegin;
  t->precision            = PC_FRONTAL_DOUBLE;
  t->problem.null_pivot   = null_pivot;
  t->problem.most_repairs = PETSC_MAX_INT;
  PetscCall(AttemptAndProbe(t));
  if (!t->done || null_pivot == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (t->repaired || !t->bounded) PetscCall(IsScalingDoubtful(t, &doubtful));
  if (doubtful) PetscCall(Rescale(t));
  PetscCall(Regularise(t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method needs only bounded factors, since it removes their error in the few directions where it is large.
   Growth without a small pivot is a trait of convection, so a symmetric matrix is spared the trial solve. */
static PetscErrorCode FactorInSingle(Trial *t, PetscReal null_pivot, PetscBool krylov)
{
  PetscFunctionBegin;
  t->precision            = PC_FRONTAL_SINGLE;
  t->problem.null_pivot   = PetscMax(null_pivot, single_null_pivot);
  t->problem.most_repairs = krylov ? KRYLOV_REPAIRS : 0;
  PetscCall(Attempt(t));
  if (!t->done || (krylov && t->symmetric)) PetscFunctionReturn(PETSC_SUCCESS);
  if (krylov) PetscCall(FrontalCheckBound(t->factors, regular_bound, &t->done, NULL));
  else PetscCall(FrontalCheckAccuracy(t->problem.matrix, t->factors, &t->done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalFactor(const FrontalMatrix *matrix, const FrontalTree *tree, const FrontalSettings *settings,
                             FrontalFactors *factors, PetscBool *done)
{
  const PetscReal rounding   = PETSC_MACHINE_EPSILON * (settings->rows + 256.0);
  const PetscReal null_pivot = settings->null_pivot < 0 ? rounding : settings->null_pivot;
  Trial           t          = {.factors = factors, .symmetric = settings->symmetric};

  PetscFunctionBegin;
  t.problem =
      (FrontalProblem){.matrix = matrix, .tree = tree, .blas = settings->blas, .threshold = settings->threshold};
  PetscCall(PetscMalloc2(tree->size, &t.problem.row_scale, tree->size, &t.problem.column_scale));
  PetscCall(Scale(&t));
  if (ARAS_HAVE_SINGLE && settings->precision == PC_FRONTAL_SINGLE)
    PetscCall(FactorInSingle(&t, null_pivot, settings->krylov));
  if (!t.done) PetscCall(FactorInDouble(&t, null_pivot));
  PetscCall(PetscFree2(t.problem.row_scale, t.problem.column_scale));
  *done = t.done;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalEstimate(const FrontalMatrix *matrix, const FrontalTree *tree, const FrontalSettings *settings,
                               PCFrontalInfo *info)
{
  FrontalMark end;
  PetscReal  *scale;

  PetscFunctionBegin;
  *info = (PCFrontalInfo){.precision = ARAS_HAVE_SINGLE ? settings->precision : PC_FRONTAL_DOUBLE};
  PetscCall(PetscMalloc1(tree->size, &scale));
  if (settings->symmetric) PetscCall(FrontalScaleSymmetric(matrix, scale, &info->symmetric));
  PetscCall(PetscFree(scale));
  PetscCall(FrontalPredict(tree, info, &end));
  PetscFunctionReturn(PETSC_SUCCESS);
}
