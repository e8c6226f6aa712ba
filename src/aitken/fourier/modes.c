#include "aitken/fourier/modes.h"

#include "dense/eigen.h"
#include "dense/factor.h"

const char *const aras_modes_names[] = {"auto",     "sine",       "sine_cell",   "cosine", "sine_cosine", "cosine_sine",
                                        "periodic", "nonuniform", "PCArasModes", "",       NULL};

enum { ANALYSIS, SYNTHESIS };

/* Unasked, modes are computed only up to this many points. */
enum { MOST_COMPUTED_MODES = 2048 };

/* The range of S past which convection has made the modes too nearly dependent. */
static const PetscReal WORST_CONDITION = 1e7;

/* Mode k has the wave number pi (k + shift) / (size + margin). */
static const struct {
  fftw_r2r_kind transforms[2];
  PetscReal     shift, margin;
} kinds[] = {
    [PC_ARAS_MODES_SINE]        = {{FFTW_RODFT00, FFTW_RODFT00}, 1, 1},
    [PC_ARAS_MODES_SINE_CELL]   = {{FFTW_RODFT10, FFTW_RODFT01}, 1, 0},
    [PC_ARAS_MODES_COSINE]      = {{FFTW_REDFT10, FFTW_REDFT01}, 0, 0},
    [PC_ARAS_MODES_SINE_COSINE] = {{FFTW_RODFT11, FFTW_RODFT11}, 0.5, 0},
    [PC_ARAS_MODES_COSINE_SINE] = {{FFTW_REDFT11, FFTW_REDFT11}, 0.5, 0},
    [PC_ARAS_MODES_PERIODIC]    = {{FFTW_DHT, FFTW_DHT}, 0, 0},
};

/* Dividing by the coupling between planes takes out any scaling of the rows. */
static PetscReal Relative(const ArasLine *line, const PetscScalar couplings[], PetscInt i)
{
  return line->across[i] == 0.0 ? 0 : PetscRealPart(couplings[i] / line->across[i]);
}

/* What the diagonal has beyond its neighbours. */
static PetscReal Leak(const ArasLine *line, PetscInt i)
{
  return -Relative(line, line->sum, i);
}

static PetscReal MeanCoupling(const ArasLine *line)
{
  PetscReal sum = 0;

  for (PetscInt i = 1; i < line->size; i++) sum += PetscAbsReal(Relative(line, line->before, i));
  return sum > 0 ? sum / (PetscReal)(line->size - 1) : 1;
}

/* What an end leaks beyond the inside, in couplings: 0 if it is closed, 1 or 2 for a value a step or half a step away.
 */
static PetscReal EndLeak(const ArasLine *line, PetscInt end)
{
  PetscReal inside = 0;

  for (PetscInt i = 1; i < line->size - 1; i++) inside += Leak(line, i) / (PetscReal)(line->size - 2);
  return (Leak(line, end) - inside) / MeanCoupling(line);
}

static PCArasModes NearestKind(const ArasLine *line)
{
  const PetscReal first = EndLeak(line, 0), last = EndLeak(line, line->size - 1);

  if (line->before[0] != 0.0 && line->after[line->size - 1] != 0.0) return PC_ARAS_MODES_PERIODIC;
  if (first < 0.4) return last < 0.4 ? PC_ARAS_MODES_COSINE : PC_ARAS_MODES_COSINE_SINE;
  if (last < 0.4) return PC_ARAS_MODES_SINE_COSINE;
  return first + last < 3 ? PC_ARAS_MODES_SINE : PC_ARAS_MODES_SINE_CELL;
}

/* Whether the modes of this kind are the very eigenvectors. */
static PetscBool Fits(const ArasLine *line, PCArasModes kind)
{
  const PetscInt  n        = line->size;
  const PetscReal coupling = MeanCoupling(line), held = kind == PC_ARAS_MODES_SINE ? 1 : 2;
  const PetscReal first  = kind == PC_ARAS_MODES_COSINE || kind == PC_ARAS_MODES_COSINE_SINE ? 0 : held;
  const PetscReal last   = kind == PC_ARAS_MODES_COSINE || kind == PC_ARAS_MODES_SINE_COSINE ? 0 : held;
  PetscReal       misfit = PetscAbsReal(EndLeak(line, 0) - first) + PetscAbsReal(EndLeak(line, n - 1) - last);

  for (PetscInt i = 1; i < n; i++) {
    misfit += PetscAbsReal(Relative(line, line->before, i) / coupling - 1);
    misfit += PetscAbsReal(Relative(line, line->after, i - 1) / coupling - 1);
    if (i < n - 1) misfit += PetscAbsReal(Leak(line, i) - Leak(line, 1)) / coupling;
  }
  return (PetscBool)(n == 1 || kind == PC_ARAS_MODES_PERIODIC || misfit < 1e-11 * (PetscReal)n);
}

/* The diagonal S that makes the line's operator symmetric, if there is a usable one. */
static PetscBool Symmetrize(const ArasLine *line, PetscReal weights[])
{
  PetscReal least = 1, most = 1;

  weights[0] = 1;
  for (PetscInt i = 1; i < line->size; i++) {
    const PetscReal forward = Relative(line, line->after, i - 1), backward = Relative(line, line->before, i);

    if (!(forward * backward > 0)) return PETSC_FALSE;
    weights[i] = weights[i - 1] * PetscSqrtReal(forward / backward);
    least      = PetscMin(least, weights[i]);
    most       = PetscMax(most, weights[i]);
  }
  return (PetscBool)(most < WORST_CONDITION * least);
}

static PetscErrorCode ComputeModes(const ArasLine *line, ArasModes *modes)
{
  const PetscInt n = line->size;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2((size_t)n * n, &modes->vectors, modes->inner * n * modes->outer, &modes->work));
  for (PetscInt i = 0; i < n; i++) {
    PetscScalar *const diagonal = modes->vectors + (size_t)i * (n + 1);

    diagonal[0] = Relative(line, line->before, i) + Relative(line, line->after, i) + Leak(line, i);
    if (i > 0) diagonal[-1] = -Relative(line, line->before, i) * modes->weights[i] / modes->weights[i - 1];
  }
  PetscCall(ArasHermitianEigen(n, modes->vectors, n, modes->eigenvalues));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Real and imaginary parts are transformed alike. */
static PetscErrorCode PlanTransforms(const ArasLine *line, ArasModes *modes)
{
  const PetscInt     n = modes->size, lone = modes->kind == PC_ARAS_MODES_COSINE ? 0 : n - 1;
  const PetscReal    length = (PetscReal)n + kinds[modes->kind].margin, coupling = MeanCoupling(line);
  const PetscBool    periodic = (PetscBool)(modes->kind == PC_ARAS_MODES_PERIODIC);
  const ptrdiff_t    stride   = (ptrdiff_t)(sizeof(PetscScalar) / sizeof(double)) * modes->inner;
  const fftw_iodim64 along = {n, stride, stride}, batch[] = {{stride, 1, 1}, {modes->outer, n * stride, n * stride}};
  double            *sheet;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    const PetscReal wave = (periodic ? 2 : 1) * PETSC_PI * ((PetscReal)k + kinds[modes->kind].shift) / length;

    modes->eigenvalues[k] = 2 * coupling * (1 - PetscCosReal(wave));
    modes->weights[k] = modes->weights[n + k] = 1 / PetscSqrtReal((periodic ? 1 : 2) * length);
  }
  if (kinds[modes->kind].transforms[ANALYSIS] != kinds[modes->kind].transforms[SYNTHESIS]) {
    modes->weights[lone] /= PETSC_SQRT2;
    modes->weights[n + lone] *= PETSC_SQRT2;
  }
  PetscCall(PetscMalloc1((size_t)stride * n * modes->outer, &sheet));
  for (int way = ANALYSIS; way <= SYNTHESIS; way++)
    modes->plans[way] = fftw_plan_guru64_r2r(1, &along, 2, batch, sheet, sheet, &kinds[modes->kind].transforms[way],
                                             FFTW_ESTIMATE | FFTW_UNALIGNED);
  PetscCall(PetscFree(sheet));
  PetscCheck(modes->plans[ANALYSIS] && modes->plans[SYNTHESIS], PETSC_COMM_SELF, PETSC_ERR_LIB, "FFTW made no plan");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasModesCreate(const ArasPlanes *planes, int side, PCArasModes kind, PetscBool trigonometric,
                               ArasModes *modes)
{
  const ArasLine   *line    = &planes->lines[side];
  const PCArasModes nearest = NearestKind(line);
  const PetscInt    other   = planes->lines[1 - side].size;

  PetscFunctionBegin;
  *modes = (ArasModes){.kind = kind, .size = line->size, .inner = side ? other : 1, .outer = side ? 1 : other};
  PetscCall(PetscMalloc2(line->size, &modes->eigenvalues, 2 * line->size, &modes->weights));
  if (kind == PC_ARAS_MODES_AUTO)
    modes->kind =
        trigonometric || line->size > MOST_COMPUTED_MODES || Fits(line, nearest) ? nearest : PC_ARAS_MODES_NONUNIFORM;
  if (modes->kind == PC_ARAS_MODES_NONUNIFORM && !Symmetrize(line, modes->weights)) modes->kind = nearest;
  PetscCall((modes->kind == PC_ARAS_MODES_NONUNIFORM ? ComputeModes : PlanTransforms)(line, modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasModesDestroy(ArasModes *modes)
{
  PetscFunctionBegin;
  for (int way = ANALYSIS; way <= SYNTHESIS; way++)
    if (modes->plans[way]) fftw_destroy_plan(modes->plans[way]);
  PetscCall(PetscFree2(modes->eigenvalues, modes->weights));
  PetscCall(PetscFree2(modes->vectors, modes->work));
  *modes = (ArasModes){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Scale(const ArasModes *modes, const PetscReal weights[], PetscBool divide, PetscScalar sheet[])
{
  for (PetscInt j = 0; j < modes->outer; j++)
    for (PetscInt k = 0; k < modes->size; k++) {
      const PetscReal factor = divide ? 1 / weights[k] : weights[k];

      for (PetscInt i = 0; i < modes->inner; i++) *sheet++ *= factor;
    }
}

/* Along the second side the conjugates of the vectors are used. The operator is real, so they serve as well. */
static PetscErrorCode Multiply(const ArasModes *modes, int way, PetscScalar sheet[])
{
  const PetscInt n = modes->size, inner = modes->inner;

  PetscFunctionBegin;
  if (inner == 1)
    PetscCall(ArasGemm(way == ANALYSIS ? 'C' : 'N', 'N', n, modes->outer, n, 1, modes->vectors, n, sheet, n, 0,
                       modes->work, n));
  else
    PetscCall(ArasGemm('N', way == ANALYSIS ? 'N' : 'C', inner, n, n, 1, sheet, inner, modes->vectors, n, 0,
                       modes->work, inner));
  PetscCall(PetscArraycpy(sheet, modes->work, inner * n * modes->outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasModesAnalyze(const ArasModes *modes, PetscBool dual, PetscScalar sheet[])
{
  PetscFunctionBegin;
  if (!modes->vectors) fftw_execute_r2r(modes->plans[ANALYSIS], (double *)sheet, (double *)sheet);
  Scale(modes, modes->weights, (PetscBool)(modes->vectors && dual), sheet);
  if (modes->vectors) PetscCall(Multiply(modes, ANALYSIS, sheet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasModesSynthesize(const ArasModes *modes, PetscBool dual, PetscScalar sheet[])
{
  PetscFunctionBegin;
  if (modes->vectors) {
    PetscCall(Multiply(modes, SYNTHESIS, sheet));
    Scale(modes, modes->weights, (PetscBool)!dual, sheet);
  } else {
    Scale(modes, modes->weights + modes->size, PETSC_FALSE, sheet);
    fftw_execute_r2r(modes->plans[SYNTHESIS], (double *)sheet, (double *)sheet);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
