/* What the files of the solve driver share: run.c (life cycle), configure.c, counter.c and escalate.c (the solver),
   account.c, iterate.c and verdict.c (solves) and summary.c (output). Functions are collective. */
#ifndef ARAS_DRIVER_RUNSTATE_H
#define ARAS_DRIVER_RUNSTATE_H

#include "driver/run.h"
#include "driver/watch.h"

/* Up to this many rows, a direct solve costs about as much as one more attempt with larger subdomains. */
enum { ARAS_SMALL_SYSTEM = 50000 };

/* The stages of escalation, from the solver that was asked for to the last resort. */
typedef enum { ARAS_STAGE_GIVEN, ARAS_STAGE_OVERLAP, ARAS_STAGE_FEWER, ARAS_STAGE_DIRECT, ARAS_STAGE_NONE } ArasStage;

typedef struct {
  char             report[PETSC_MAX_PATH_LEN], export[PETSC_MAX_PATH_LEN];
  PetscBool        distrust, progress;
  PetscBool        equilibrate, escalate, escalate_set, block, block_set;
  PetscReal        rtol, atol;
  PetscInt         max_iterations; /* for one right-hand side, over all passes and stages */
  ArasRunDefaults *defaults;
  void            *context;
} ArasSettings;

/* The user's matrix, and the one that the solver sees: diag(left) A diag(right), or A itself without factors. */
typedef struct {
  Mat       matrix, scaled;
  Vec       left, right;
  Vec       residual, correction;
  PetscBool singular; /* structurally, so that nothing is solved */
  PetscInt  rhs_count;
  Vec      *rhs; /* copies, for -export */
} ArasSystem;

typedef struct {
  PetscInt64  iterations, applications; /* the applications of the current solver are not yet in */
  PetscInt    solves, failures;
  double      setup_seconds; /* up to the latest solve */
  PetscReal   residual;
  const char *reason;
  char        explanation[512];
} ArasTotals;

struct ArasRunState {
  MPI_Comm       comm;
  const char    *command;
  double         start;
  ArasSettings   settings;
  ArasSystem     system;
  KSP            solver;
  ArasStage      stage;
  PCFailedReason failure; /* of the set-up, on any rank */
  ArasWatch      watch;
  ArasTotals     totals;
  ArasOutcome    outcome;
  ArasJson       extras, solver_facts, lists;                 /* three parts of the report */
  ArasJson       seconds, notes, escalations, solves, record; /* within `lists` */
};

/* Makes `run->solver` for a stage, in place of any other; `run->system.scaled` may be NULL, for -help. */
PetscErrorCode ArasSolverCreate(ArasRun run, ArasStage stage);

/* The restart of FGMRES, where the memory allows it. */
enum { ARAS_LONG_RESTART = 500 };

/* Changes the Krylov method, unless the user named one, and keeps the preconditioner. */
PetscErrorCode ArasSolverSetKrylovType(ArasRun run, KSPType type);

/* Sets the solver up for `run->system.scaled`, with its blocks. */
PetscErrorCode ArasSolverSetUp(ArasRun run);

/* Keeps the solver's counts and facts, and destroys it. */
PetscErrorCode ArasSolverRetire(ArasRun run);

/* Counts the applications of a Schwarz method other than aras. Some types choose their operations during set-up, so
   install it after each one; remove it before the PC is destroyed. */
PetscErrorCode ArasCounterInstall(PC pc);
PetscErrorCode ArasCounterRemove(PC pc);

/* The Schwarz applications of a solver. */
PetscErrorCode ArasSolverGetApplications(KSP solver, PetscInt *applications);

/* The stage that would follow the current one, given the size of the system and the user's options. */
PetscErrorCode ArasEscalationNext(ArasRun run, ArasStage *stage);

/* Replaces the solver by that of a later stage, sets it up, and records why.
     residual  in  the relative residual at which the old one is given up */
PetscErrorCode ArasEscalate(ArasRun run, ArasStage stage, PetscInt iterations, PetscReal residual);

/* Gives a solver the settings of a stage beyond the first, before it reads the user's options.
     subdomains  in  how many the stage before it had */
PetscErrorCode ArasEscalationConfigure(KSP solver, ArasStage stage, PetscInt subdomains);

/* Completes the settings of the direct stage, once the solver has read the options. */
PetscErrorCode ArasEscalationTuneDirect(KSP solver);

/* The pivots that the direct stage found to be zero; 0 at any other stage. */
PetscErrorCode ArasEscalationNullPivots(ArasRun run, PetscInt *count);

/* Prints the summary and writes the report. */
PetscErrorCode ArasRunPublish(ArasRun run);

#endif
