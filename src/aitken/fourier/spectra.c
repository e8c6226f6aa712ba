#include "aitken/fourier/spectra.h"

/* Sorts the modes of a sheet by their eigenvalues. `point` receives where each stands in a transformed sheet. */
static PetscErrorCode OrderModes(ArasSpectra *spectra, PetscInt point[])
{
  const ArasModes *sides  = spectra->sides;
  const PetscInt   points = spectra->planes->points;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(points, &spectra->eigenvalues));
  for (PetscInt m = 0; m < points; m++) {
    spectra->eigenvalues[m] = sides[0].eigenvalues[m % sides[0].size] + sides[1].eigenvalues[m / sides[0].size];
    point[m]                = m;
  }
  PetscCall(PetscRealSortSemiOrderedWithArrayInt(points, spectra->eigenvalues, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConnectTraces(ArasSpectra *spectra, PetscLayout layout)
{
  PetscInt *entries, *places, count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(spectra->rows, &entries, spectra->rows, &places));
  for (PetscInt i = 0; i < spectra->rows; i++) {
    entries[count] = i;
    places[count]  = spectra->planes->place[i];
    count += places[count] >= 0;
  }
  PetscCall(PetscSFCreate(layout->comm, &spectra->traces));
  PetscCall(PetscSFSetGraphLayout(spectra->traces, layout, count, entries, PETSC_COPY_VALUES, places));
  PetscCall(PetscFree2(entries, places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConnectSpectra(ArasSpectra *spectra, PetscLayout layout)
{
  const PetscInt sheets = spectra->planes->sheets, points = spectra->planes->points;
  PetscInt      *point, *places;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(points, &point, spectra->length, &places));
  PetscCall(OrderModes(spectra, point));
  for (PetscInt i = 0; i < spectra->length; i++) places[i] = i % sheets * points + point[spectra->first + i / sheets];
  PetscCall(PetscSFCreate(layout->comm, &spectra->spectra));
  PetscCall(PetscSFSetGraphLayout(spectra->spectra, layout, spectra->length, NULL, PETSC_COPY_VALUES, places));
  PetscCall(PetscFree2(point, places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSpectraCreate(const ArasProcess *process, const ArasPlanes *planes, PetscBool trigonometric,
                                 ArasSpectra *spectra)
{
  PetscMPIInt rank, ranks;
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(process->comm, &rank));
  PetscCallMPI(MPI_Comm_size(process->comm, &ranks));
  *spectra        = (ArasSpectra){.planes = planes, .rows = process->interface.count};
  spectra->first  = ArasRunStart(planes->points, ranks, rank);
  spectra->count  = ArasRunStart(planes->points, ranks, rank + 1) - spectra->first;
  spectra->length = spectra->count * planes->sheets;
  spectra->held =
      (PetscInt)((PetscInt64)planes->sheets * (rank + 1) / ranks - (PetscInt64)planes->sheets * rank / ranks);
  for (int d = 0; d < 2; d++)
    PetscCall(ArasModesCreate(planes, d, process->method->published.modes[planes->lines[d].axis], trigonometric,
                              &spectra->sides[d]));
  PetscCall(PetscMalloc1(spectra->held * planes->points + 1, &spectra->sheets));
  PetscCall(PetscLayoutCreateFromSizes(process->comm, spectra->held * planes->points, PETSC_DECIDE, 1, &layout));
  PetscCall(ConnectTraces(spectra, layout));
  PetscCall(ConnectSpectra(spectra, layout));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSpectraDestroy(ArasSpectra *spectra)
{
  PetscFunctionBegin;
  for (int d = 0; d < 2; d++) PetscCall(ArasModesDestroy(&spectra->sides[d]));
  PetscCall(PetscFree(spectra->eigenvalues));
  PetscCall(PetscFree(spectra->sheets));
  PetscCall(PetscSFDestroy(&spectra->traces));
  PetscCall(PetscSFDestroy(&spectra->spectra));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef PetscErrorCode Transform(const ArasModes *modes, PetscBool dual, PetscScalar sheet[]);

static PetscErrorCode Carry(const ArasSpectra *spectra, Transform *transform, PetscBool dual, PetscSF from,
                            const PetscScalar in[], PetscSF to, PetscScalar out[])
{
  const size_t points = spectra->planes->points;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(spectra->sheets, spectra->held * points));
  PetscCall(PetscSFReduceBegin(from, MPIU_SCALAR, in, spectra->sheets, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(from, MPIU_SCALAR, in, spectra->sheets, MPI_REPLACE));
  for (PetscInt s = 0; s < spectra->held; s++)
    for (int d = 0; d < 2; d++)
      if (spectra->sides[d].size > 1) PetscCall(transform(&spectra->sides[d], dual, spectra->sheets + s * points));
  PetscCall(PetscSFBcastBegin(to, MPIU_SCALAR, spectra->sheets, out, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(to, MPIU_SCALAR, spectra->sheets, out, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSpectraAnalyze(const ArasSpectra *spectra, PetscBool dual, const PetscScalar trace[],
                                  PetscScalar spectrum[])
{
  return Carry(spectra, ArasModesAnalyze, dual, spectra->traces, trace, spectra->spectra, spectrum);
}

PetscErrorCode ArasSpectraSynthesize(const ArasSpectra *spectra, PetscBool dual, const PetscScalar spectrum[],
                                     PetscScalar trace[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(trace, spectra->rows));
  PetscCall(Carry(spectra, ArasModesSynthesize, dual, spectra->spectra, spectrum, spectra->traces, trace));
  PetscFunctionReturn(PETSC_SUCCESS);
}
