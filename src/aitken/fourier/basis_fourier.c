/* -pc_aras_basis fourier: the same modes on every plane of an interface between slabs (Algorithm 6).

   A Schwarz step couples a sheet to a short run of others, so a *probe* excites a mode on every `width`-th sheet at
   once. If P keeps the modes apart, it excites all modes at once too: `width` applications then give all of P, as a
   band matrix. Otherwise each selected mode takes that many, and its responses are kept so that more can join it. */
#include "aitken/basis.h"

#include "aitken/fourier/spectra.h"
#include "dense/band.h"
#include "dense/tall.h"

enum {
  ALL_MODES              = -1,
  MODES_PER_GROWTH       = 12,
  MODES_PER_BLOCK        = 8,
  MOST_SHOWN_EIGENVALUES = 256,
  MOST_LEADING_MODES     = 12
};

/* Modes count as apart if less than this of a response falls on others. */
static const PetscReal LEAKAGE = 1e-3;

typedef struct {
  ArasPlanes   planes;
  ArasSpectra  spectra;
  PetscBool    separable;
  ArasList     modes;     /* those in use; separable ones are the lowest, in order */
  PetscScalar *responses; /* the spectra of P times the probes: `width` for each mode, or for all separable ones */
  ArasBand     band;      /* I - P for this rank's separable modes */
  PetscScalar *spectrum, *work;
} Fourier;

static PetscErrorCode Forget(ArasBasis basis)
{
  Fourier *const fourier = basis->data;

  PetscFunctionBegin;
  basis->size = 0;
  PetscCall(ArasListFree(&fourier->modes));
  PetscCall(PetscFree(fourier->responses));
  PetscCall(ArasBandDestroy(&fourier->band));
  PetscCall(ArasTransferResize(&basis->transfer, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(ArasBasis basis)
{
  Fourier *const fourier = basis->data;

  PetscFunctionBegin;
  if (!fourier) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Forget(basis));
  PetscCall(ArasSpectraDestroy(&fourier->spectra));
  PetscCall(ArasPlanesDestroy(&fourier->planes));
  PetscCall(PetscFree2(fourier->spectrum, fourier->work));
  PetscCall(PetscFree(basis->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(ArasBasis basis)
{
  Fourier *fourier;

  PetscFunctionBegin;
  PetscCall(PetscNew(&fourier));
  basis->data = fourier;
  PetscCall(ArasPlanesCreate(&basis->process, &fourier->planes));
  if (fourier->planes.sheets == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasSpectraCreate(&basis->process, &fourier->planes, PETSC_FALSE, &fourier->spectra));
  PetscCall(PetscMalloc2(fourier->spectra.length + 1, &fourier->spectrum, fourier->spectra.length + 1, &fourier->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the sheets of a mode begin in a spectrum, or -1 if another rank holds it. */
static PetscInt Offset(const Fourier *fourier, PetscInt mode)
{
  const PetscInt local = mode - fourier->spectra.first;

  return local >= 0 && local < fourier->spectra.count ? local * fourier->planes.sheets : -1;
}

/* ---- Finding P ---- */

/* Excites half of the modes, the smooth ones most, and looks at the other half. */
static PetscErrorCode TestSeparable(ArasBasis basis, PetscBool *separable)
{
  const Fourier *fourier = basis->data;
  const PetscInt sheets = fourier->planes.sheets, length = fourier->spectra.length, first = fourier->spectra.first;
  PetscScalar   *trace, *image, squares[2]                                                = {0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < length; i++) {
    const PetscInt  mode    = first + i / sheets;
    const PetscBool excited = (PetscBool)(mode == 0 || (mode > 2 && ArasProcessRandom(&basis->process, 0, mode) < 0.5));

    fourier->work[i] = excited * (1 + ArasProcessRandom(&basis->process, 1 + i % sheets, mode)) / (PetscReal)(1 + mode);
  }
  PetscCall(PetscMalloc2(basis->rows + 1, &trace, basis->rows + 1, &image));
  PetscCall(ArasSpectraSynthesize(&fourier->spectra, PETSC_FALSE, fourier->work, trace));
  PetscCall(ArasProcessTransfer(&basis->process, 1, trace, image));
  PetscCall(ArasSpectraAnalyze(&fourier->spectra, PETSC_FALSE, image, fourier->spectrum));
  PetscCall(PetscFree2(trace, image));
  for (PetscInt i = 0; i < length; i++)
    squares[fourier->work[i] != 0.0] += PetscSqr(PetscAbsScalar(fourier->spectrum[i]));
  PetscCall(ArasTallSum(basis->process.comm, 2, squares));
  *separable = (PetscBool)(PetscRealPart(squares[0]) <= PetscSqr(LEAKAGE) * PetscRealPart(squares[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DecideCoupling(ArasBasis basis)
{
  Fourier *const       fourier  = basis->data;
  const PCArasCoupling coupling = basis->options->coupling;

  fourier->separable = (PetscBool)(coupling != PC_ARAS_COUPLING_COUPLED);
  if (coupling != PC_ARAS_COUPLING_AUTO || fourier->planes.points == 1) return PETSC_SUCCESS;
  return TestSeparable(basis, &fourier->separable);
}

static PetscErrorCode MakeProbe(const Fourier *fourier, PetscInt mode, PetscInt probe, PetscScalar trace[])
{
  const PetscInt sheets = fourier->planes.sheets;

  for (PetscInt i = 0; i < fourier->spectra.length; i++)
    fourier->work[i] = i % sheets % fourier->planes.width == probe &&
                       (mode == ALL_MODES || mode == fourier->spectra.first + i / sheets);
  return ArasSpectraSynthesize(&fourier->spectra, PETSC_FALSE, fourier->work, trace);
}

/* Finds the responses to the modes of the list from `first` on. */
static PetscErrorCode Probe(ArasBasis basis, PetscInt first)
{
  Fourier *const fourier = basis->data;
  const PetscInt width = fourier->planes.width, end = width * (fourier->separable ? 1 : fourier->modes.count);
  const PetscInt block = PetscMin(width * MODES_PER_BLOCK, end);
  const size_t   rows = basis->rows, length = fourier->spectra.length;
  PetscScalar   *traces, *images;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((end * length + 1) * sizeof(PetscScalar), &fourier->responses));
  PetscCall(PetscMalloc2(rows * block + 1, &traces, rows * block + 1, &images));
  for (PetscInt j = first * width; j < end; j += block) {
    const PetscInt count = PetscMin(block, end - j);

    for (PetscInt k = 0; k < count; k++)
      PetscCall(MakeProbe(fourier, fourier->separable ? ALL_MODES : fourier->modes.items[(j + k) / width], k % width,
                          traces + k * rows));
    PetscCall(ArasProcessTransfer(&basis->process, count, traces, images));
    for (PetscInt k = 0; k < count; k++)
      PetscCall(
          ArasSpectraAnalyze(&fourier->spectra, PETSC_FALSE, images + k * rows, fourier->responses + (j + k) * length));
  }
  PetscCall(PetscFree2(traces, images));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entry of P that takes the `from`-th mode of the list on sheet `source` to one of this rank's on `sheet`. */
static PetscScalar Entry(const Fourier *fourier, PetscInt mode, PetscInt sheet, PetscInt from, PetscInt source)
{
  const PetscInt width = fourier->planes.width;
  const size_t   probe = (fourier->separable ? 0 : from * width) + source % width;

  return fourier->responses[probe * fourier->spectra.length +
                            (size_t)(mode - fourier->spectra.first) * fourier->planes.sheets + sheet];
}

/* The dense P_U of the first `count` modes of the list. */
static PetscErrorCode Assemble(ArasBasis basis, PetscInt count)
{
  const Fourier    *fourier = basis->data;
  const ArasPlanes *planes  = &fourier->planes;
  const PetscInt    sheets = planes->sheets, order = count * sheets;

  PetscFunctionBegin;
  PetscCall(ArasTransferResize(&basis->transfer, order));
  for (PetscInt row = 0; row < order; row++) {
    const PetscInt to = row / sheets, sheet = row % sheets, mode = fourier->modes.items[to];

    if (Offset(fourier, mode) < 0) continue;
    for (PetscInt from = 0; from < count; from++)
      for (PetscInt source = planes->first[sheet]; source <= planes->last[sheet] && (from == to || !fourier->separable);
           source++)
        basis->transfer.matrix[row + (size_t)(from * sheets + source) * order] =
            Entry(fourier, mode, sheet, from, source);
  }
  PetscCall(ArasTallSum(basis->process.comm, order * order, basis->transfer.matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorBand(ArasBasis basis)
{
  Fourier *const    fourier = basis->data;
  const ArasPlanes *planes  = &fourier->planes;
  const PetscInt    sheets = planes->sheets, first = fourier->spectra.first;
  const PetscInt    order    = sheets * PetscClipInterval(fourier->modes.count - first, 0, fourier->spectra.count);
  PetscReal         smallest = 1;

  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(&basis->process.method->clock, ARAS_PHASE_COARSE_FACTOR));
  PetscCall(ArasBandDestroy(&fourier->band));
  PetscCall(ArasBandCreate(order, planes->width - 1, &fourier->band));
  for (PetscInt row = 0; row < order; row++) {
    const PetscInt sheet = row % sheets;

    for (PetscInt source = planes->first[sheet]; source <= planes->last[sheet]; source++)
      *ArasBandEntry(&fourier->band, row, row - sheet + source) =
          (source == sheet) - Entry(fourier, first + row / sheets, sheet, 0, source);
  }
  PetscCall(ArasBandFactor(&fourier->band, &smallest));
  PetscCall(ArasPhaseEnd(&basis->process.method->clock, ARAS_PHASE_COARSE_FACTOR));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &smallest, 1, MPIU_REAL, MPIU_MIN, basis->process.comm));
  PetscCall(ArasTransferCheckPivot(basis->process.method, smallest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds P for the modes of the list from `first` on, and factors. Separable modes have a dense P_U only for show. */
static PetscErrorCode Complete(ArasBasis basis, PetscInt first)
{
  const Fourier *fourier = basis->data;
  const PetscInt count = fourier->modes.count, sheets = fourier->planes.sheets;

  PetscFunctionBegin;
  if (count == first) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Probe(basis, first));
  PetscCall(Assemble(basis, fourier->separable ? PetscMin(count, MOST_SHOWN_EIGENVALUES / sheets) : count));
  if (!ArasTransferIsFinite(&basis->transfer)) PetscFunctionReturn(Forget(basis));
  PetscCall(fourier->separable ? FactorBand(basis) : ArasTransferFactor(&basis->transfer, basis->process.method));
  basis->size = count * sheets;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Choosing modes ---- */

static PetscInt MostModes(ArasBasis basis)
{
  const Fourier *fourier = basis->data;
  const PetscInt most    = PetscMin(fourier->planes.points, basis->wanted >= 0 ? basis->wanted : PETSC_MAX_INT);

  return fourier->separable ? most : PetscMin(most, basis->options->transfer_limit / fourier->planes.sheets);
}

static PetscErrorCode TakeLowest(Fourier *fourier, PetscInt count)
{
  PetscFunctionBegin;
  while (fourier->modes.count < count) PetscCall(ArasListAppend(&fourier->modes, fourier->modes.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error in each mode that is not yet selected, negated. A mode decays by about the root of its eigenvalue in a
   step, so that is how its change is weighed. */
static PetscErrorCode EstimateErrors(ArasBasis basis, const PetscScalar increment[], PetscReal errors[])
{
  const Fourier   *fourier     = basis->data;
  const PetscReal *eigenvalues = fourier->spectra.eigenvalues;
  const PetscInt   points      = fourier->planes.points;
  const PetscReal  gap         = (eigenvalues[PetscMin(2, points - 1)] - eigenvalues[0]) / 4 + PETSC_SMALL;

  PetscFunctionBegin;
  PetscCall(ArasSpectraAnalyze(&fourier->spectra, PETSC_FALSE, increment, fourier->spectrum));
  for (PetscInt m = 0; m < points; m++) {
    const PetscInt  at     = Offset(fourier, m);
    const PetscReal change = at < 0 ? 0 : ArasDenseNorm(fourier->planes.sheets, fourier->spectrum + at);

    errors[m] = -change / PetscSqrtReal(eigenvalues[m] - eigenvalues[0] + gap);
    if (PetscIsInfOrNanReal(errors[m])) errors[m] = 0;
  }
  for (PetscInt k = 0; k < fourier->modes.count; k++) errors[fourier->modes.items[k]] = 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, errors, (PetscMPIInt)points, MPIU_REAL, MPIU_SUM, basis->process.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the modes that two sweeps leave furthest from their limit. */
static PetscErrorCode TakeSlowest(ArasBasis basis, ArasIteration *iteration)
{
  Fourier *const fourier = basis->data;
  const PetscInt points = fourier->planes.points, known = fourier->modes.count;
  const PetscInt most = PetscMin(PetscMax(MODES_PER_GROWTH, known / 2), MostModes(basis) - known);
  PetscReal     *errors;
  PetscInt      *order;

  PetscFunctionBegin;
  for (int sweep = 0; sweep < 2 && most > 0; sweep++) PetscCall(ArasIterationSweep(iteration, 1));
  if (most <= 0 || ArasIterationHasConverged(iteration)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(points, &errors, points, &order));
  PetscCall(EstimateErrors(basis, iteration->increment, errors));
  for (PetscInt m = 0; m < points; m++) order[m] = m;
  PetscCall(PetscRealSortSemiOrderedWithArrayInt(points, errors, order));
  for (PetscInt k = 0; k < most && errors[k] < basis->options->fourier_tolerance * errors[0]; k++)
    PetscCall(ArasListAppend(&fourier->modes, order[k]));
  PetscCall(PetscFree2(errors, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the exact modes of the averaged lines are coupled all the same, sines and cosines are cheaper. */
static PetscErrorCode Start(ArasBasis basis)
{
  Fourier *const fourier = basis->data;

  PetscFunctionBegin;
  PetscCall(DecideCoupling(basis));
  if (fourier->separable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasSpectraDestroy(&fourier->spectra));
  PetscCall(ArasSpectraCreate(&basis->process, &fourier->planes, PETSC_TRUE, &fourier->spectra));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Grow(ArasBasis basis, ArasIteration *iteration)
{
  Fourier *fourier;
  PetscInt known;

  PetscFunctionBegin;
  if (!basis->data) PetscCall(Prepare(basis));
  fourier = basis->data;
  known   = fourier->modes.count;
  if (fourier->planes.sheets == 0 || basis->wanted == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (known == 0) PetscCall(Start(basis));
  PetscCall(fourier->separable || basis->wanted > 0 ? TakeLowest(fourier, MostModes(basis))
                                                    : TakeSlowest(basis, iteration));
  PetscCall(Complete(basis, known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values may couple modes that were apart; then only the lowest can stay. */
static PetscErrorCode Refresh(ArasBasis basis)
{
  Fourier *const fourier = basis->data;

  PetscFunctionBegin;
  if (fourier->separable) {
    PetscCall(Forget(basis));
    PetscCall(DecideCoupling(basis));
    PetscCall(TakeLowest(fourier, fourier->separable || basis->wanted > 0
                                      ? MostModes(basis)
                                      : PetscMin(MostModes(basis), MODES_PER_GROWTH)));
  }
  PetscCall(Complete(basis, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Using P ---- */

static PetscErrorCode CorrectApart(const Fourier *fourier, PetscBool adjoint, PetscScalar spectrum[])
{
  const PetscInt order = fourier->band.order;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(fourier->work, spectrum, order));
  PetscCall(ArasBandSolve(&fourier->band, adjoint, fourier->work));
  for (PetscInt i = 0; i < fourier->spectra.length; i++) spectrum[i] = i < order ? fourier->work[i] - spectrum[i] : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CorrectTogether(ArasBasis basis, PetscBool adjoint, PetscScalar spectrum[])
{
  const Fourier *fourier = basis->data;
  const size_t   count   = fourier->planes.sheets;
  PetscScalar   *c;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(basis->size, &c));
  for (PetscInt k = 0; k < fourier->modes.count; k++) {
    const PetscInt at = Offset(fourier, fourier->modes.items[k]);

    if (at >= 0) PetscCall(PetscArraycpy(c + k * count, spectrum + at, count));
  }
  PetscCall(ArasTallSum(basis->process.comm, basis->size, c));
  PetscCall(ArasTransferCorrect(&basis->transfer, basis->process.method, adjoint, 1, c));
  PetscCall(PetscArrayzero(spectrum, fourier->spectra.length));
  for (PetscInt k = 0; k < fourier->modes.count; k++) {
    const PetscInt at = Offset(fourier, fourier->modes.items[k]);

    if (at >= 0) PetscCall(PetscArraycpy(spectrum + at, c + k * count, count));
  }
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Correct(ArasBasis basis, PetscBool adjoint, PetscScalar trace[])
{
  const Fourier *fourier = basis->data;

  PetscFunctionBegin;
  PetscCall(ArasSpectraAnalyze(&fourier->spectra, adjoint, trace, fourier->spectrum));
  PetscCall(fourier->separable ? CorrectApart(fourier, adjoint, fourier->spectrum)
                               : CorrectTogether(basis, adjoint, fourier->spectrum));
  PetscCall(ArasSpectraSynthesize(&fourier->spectra, adjoint, fourier->spectrum, trace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt SampleCount(ArasBasis basis)
{
  const Fourier *fourier = basis->data;

  return PetscMin(fourier->modes.count, basis->wanted > 0 ? basis->wanted : MOST_LEADING_MODES) * fourier->planes.width;
}

static PetscErrorCode Sample(ArasBasis basis, PetscInt j, PetscScalar trace[])
{
  const Fourier *fourier = basis->data;

  return MakeProbe(fourier, fourier->modes.items[j / fourier->planes.width], j % fourier->planes.width, trace);
}

static PetscErrorCode Describe(ArasBasis basis, const ArasRecorder *recorder)
{
  const char *const keys[]  = {"fourier_modes_x", "fourier_modes_y", "fourier_modes_z"};
  const Fourier    *fourier = basis->data;

  PetscFunctionBegin;
  if (basis->size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(recorder->text(recorder->context, "fourier_coupling", fourier->separable ? "separable" : "coupled"));
  PetscCall(recorder->integer(recorder->context, "fourier_mode_count", fourier->modes.count));
  PetscCall(recorder->integer(recorder->context, "fourier_sheets", fourier->planes.sheets));
  for (int d = 0; d < 2; d++)
    if (fourier->spectra.sides[d].size > 1)
      PetscCall(recorder->text(recorder->context, keys[fourier->planes.lines[d].axis],
                               aras_modes_names[fourier->spectra.sides[d].kind]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const ArasImplicitBasis implicit = {
    .refresh = Refresh, .correct = Correct, .sample_count = SampleCount, .sample = Sample, .clear = Clear};

const ArasBasisType aras_fourier_basis = {.name     = "fourier",
                                          .grow     = Grow,
                                          .renewal  = KSP_AITKEN_RENEW_GROW,
                                          .on_grid  = PETSC_TRUE,
                                          .check    = Prepare,
                                          .describe = Describe,
                                          .implicit = &implicit};
