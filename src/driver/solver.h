/* The solver of a run: its defaults, its set-up, and what the report keeps of it. Functions are collective. */
#ifndef ARAS_DRIVER_SOLVER_H
#define ARAS_DRIVER_SOLVER_H

#include "driver/escalate.h"
#include "driver/monitor.h"
#include "io/json.h"

/* The restart of FGMRES, where the memory allows it. */
enum { ARAS_LONG_RESTART = 500 };

typedef struct {
  MPI_Comm comm;
  PetscErrorCode (*defaults)(KSP ksp, void *context); /* the command's, or NULL */
  void          *context;
  KSP            ksp;
  ArasStage      stage;
  PCFailedReason failure; /* of the set-up, on any rank */
  ArasMonitor    monitor;
  PetscReal      rtol, atol;           /* the user's; those of the KSP change with each pass */
  PetscInt       max_iterations;       /* for one right-hand side, over all passes and stages */
  PetscInt64     retired_applications; /* of the KSPs before this one */
  ArasJson       facts;                /* about the last of those, for the report */
} ArasSolver;

/* Refuses any option that asks for a restart of GMRES whose Hessenberg matrix alone cannot fit in memory. */
PetscErrorCode ArasCheckRestarts(MPI_Comm comm);

/* Makes the KSP of a stage, in place of any other. The matrix is NULL under -help. */
PetscErrorCode ArasSolverCreate(ArasSolver *solver, ArasStage stage, Mat matrix);

/* Sets the KSP up for a matrix, with its blocks. */
PetscErrorCode ArasSolverSetUp(ArasSolver *solver, Mat matrix);

/* Changes the Krylov method, unless the user named one, and keeps the preconditioner. */
PetscErrorCode ArasSolverSetKrylovType(ArasSolver *solver, KSPType type, Mat matrix);

/* The Schwarz applications of all its KSPs. */
PetscErrorCode ArasSolverGetApplications(const ArasSolver *solver, PetscInt64 *applications);

/* Keeps the counts and facts of the KSP, and destroys it. */
PetscErrorCode ArasSolverRetire(ArasSolver *solver);

#endif
