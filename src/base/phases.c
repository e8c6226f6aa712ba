#include "base/phases.h"

#include <petsctime.h>

static const struct {
  const char *event, *key;
} names[ARAS_PHASES] = {
    [ARAS_PHASE_PARTITION]       = {"ArasPartition", "seconds_partition"},
    [ARAS_PHASE_DISTRIBUTE]      = {"ArasDistribute", "seconds_distribute"},
    [ARAS_PHASE_EXTRACT]         = {"ArasExtract", "seconds_extract"},
    [ARAS_PHASE_FACTOR]          = {"ArasFactor", "seconds_factor"},
    [ARAS_PHASE_EXCHANGE]        = {"ArasExchange", "seconds_exchange"},
    [ARAS_PHASE_SUBDOMAIN_SOLVE] = {"ArasSubSolve", "seconds_subdomain_solve"},
    [ARAS_PHASE_BASIS]           = {"ArasBasis", "seconds_basis"},
    [ARAS_PHASE_COARSE_FACTOR]   = {"ArasCoarseFactor", "seconds_coarse_factor"},
    [ARAS_PHASE_COARSE_SOLVE]    = {"ArasCoarseSolve", "seconds_coarse_solve"},
    [ARAS_PHASE_PROJECT]         = {"ArasProject", "seconds_project"},
};

static PetscLogEvent events[ARAS_PHASES];

PetscErrorCode ArasPhaseBegin(ArasClock *clock, ArasPhase phase)
{
  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure(names[phase].event, PC_CLASSID, &events[phase]));
  PetscCall(PetscLogEventBegin(events[phase], 0, 0, 0, 0));
  if (clock) PetscCall(PetscTimeSubtract(&clock->seconds[phase]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPhaseEnd(ArasClock *clock, ArasPhase phase)
{
  PetscFunctionBegin;
  if (clock) PetscCall(PetscTimeAdd(&clock->seconds[phase]));
  PetscCall(PetscLogEventEnd(events[phase], 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasClockDescribe(MPI_Comm comm, const ArasClock *clock, const ArasRecorder *recorder)
{
  ArasClock slowest;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(clock->seconds, slowest.seconds, ARAS_PHASES, MPI_DOUBLE, MPI_MAX, comm));
  for (int phase = 0; phase < ARAS_PHASES; phase++)
    PetscCall(recorder->real(recorder->context, names[phase].key, (PetscReal)slowest.seconds[phase]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
