/* The phases of a solver: each is a PETSc log event, and its seconds are kept for the report. */
#ifndef ARAS_BASE_PHASES_H
#define ARAS_BASE_PHASES_H

#include "base/types.h"

typedef enum {
  ARAS_PHASE_PARTITION,       /* the graph and its parts */
  ARAS_PHASE_DISTRIBUTE,      /* overlap, rank groups, redistribution */
  ARAS_PHASE_EXTRACT,         /* subdomain matrices */
  ARAS_PHASE_FACTOR,          /* set-up of the subdomain solvers */
  ARAS_PHASE_EXCHANGE,        /* vectors to and from the subdomains */
  ARAS_PHASE_SUBDOMAIN_SOLVE, /* the solves themselves */
  ARAS_PHASE_BASIS,           /* building or growing a basis */
  ARAS_PHASE_COARSE_FACTOR,   /* assembling and factoring the coarse problem */
  ARAS_PHASE_COARSE_SOLVE,    /* solving it */
  ARAS_PHASE_PROJECT,         /* into and out of the basis */
  ARAS_PHASES
} ArasPhase;

/* Start it as {0}. A phase that runs inside another counts in both. */
typedef struct {
  PetscLogDouble seconds[ARAS_PHASES];
} ArasClock;

/* Not collective. The clock may be NULL. */
PetscErrorCode ArasPhaseBegin(ArasClock *clock, ArasPhase phase);
PetscErrorCode ArasPhaseEnd(ArasClock *clock, ArasPhase phase);

/* Records the slowest rank's time in each phase, under the key seconds_PHASE. Collective. */
PetscErrorCode ArasClockDescribe(MPI_Comm comm, const ArasClock *clock, const ArasRecorder *recorder);

#endif
