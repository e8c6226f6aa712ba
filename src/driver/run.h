/* The solve driver that the commands share. It configures the solver, holds each solve to the true residual of the
   caller's system, counts and times, and gives the summary, -report, -export and the exit status.

     ArasRunCreate(comm, "darcy", &run);           first, so that unwritable paths fail early
     ArasRunSetDefaults(run, Defaults, &context);
     if (help) return ArasRunHelp(&run);
     ArasRunSetMatrix(run, matrix);                again for each new matrix
     ArasRunSolve(run, b, x);                      as often as needed
     ArasJsonSetReal(ArasRunExtras(run), "effective_permeability", k);
     ArasRunFinish(&run, status);

   Every function is collective unless it says otherwise. */
#ifndef ARAS_DRIVER_RUN_H
#define ARAS_DRIVER_RUN_H

#include "driver/commands.h"
#include "driver/options.h"
#include "io/json.h"
#include <aras.h>

typedef struct ArasRunState *ArasRun;

/* Gives a solver the command's own defaults: types, a DM, subdomains. The solver arrives with its operators, as
   FGMRES with -pc_type aras, or with the type that the user gave as -pc_type, which the function should keep. It
   reads the user's options afterwards, so they win. Under -help it has no operators, and the function is not called. */
typedef PetscErrorCode ArasRunDefaults(KSP solver, void *context);

/* What became of one right-hand side. */
typedef struct {
  PetscBool converged;
  PetscInt  iterations, applications;
  PetscReal residual; /* |b - A x| / |b|, recomputed */
} ArasOutcome;

/* Reads -report and -export, and checks that they can be written. The time from here to the first
   ArasRunSetMatrix() is reported as `read`, less what ArasRunAddSeconds() claims.
     command  in   the command's name, a constant
     created  out  the new run */
PetscErrorCode ArasRunCreate(MPI_Comm comm, const char command[], ArasRun *created);

/* Raises an error if -report or -export would replace this input or other output; it may be NULL or empty. */
PetscErrorCode ArasRunProtect(ArasRun run, const char path[]);

/* Sets the command's solver defaults, before the first ArasRunSetMatrix(). */
PetscErrorCode ArasRunSetDefaults(ArasRun run, ArasRunDefaults *defaults, void *context);

/* Says that nothing is known of the matrices, before the first ArasRunSetMatrix(). Each is then checked for structural
   singularity, and -escalate is on unless the user chose a solver. */
PetscErrorCode ArasRunDistrustMatrices(ArasRun run);

/* Prints the solver's options for -help, and frees the run. */
PetscErrorCode ArasRunHelp(ArasRun *run);

/* Sets the system's matrix and sets the solver up; -export writes the last one, with its right-hand sides.
   The run keeps a reference and never changes the matrix. Call it
   again after a change of values, or with another matrix of the same layout: the solver, and what it has learned,
   is kept. A MatNullSpace on the matrix is honoured. */
PetscErrorCode ArasRunSetMatrix(ArasRun run, Mat matrix);

/* Destroys the solver, so that the next ArasRunSetMatrix() starts afresh and may have any layout. Totals are kept. */
PetscErrorCode ArasRunResetSolver(ArasRun run);

/* Solves A x = b until the true residual meets -ksp_rtol, and also -scaled_rtol with rows of equal size.
   Failure to converge is no error: see ArasRunLastOutcome().
     b  in      the right-hand side
     x  in,out  the initial guess, so zero it if there is none; then the best solution found */
PetscErrorCode ArasRunSolve(ArasRun run, Vec b, Vec x);

/* As ArasRunSolve(), for the transposed matrix, with the same factors. */
PetscErrorCode ArasRunSolveTranspose(ArasRun run, Vec b, Vec x);

/* As ArasRunSolve(), for `count` right-hand sides that do not depend on each other: as one block under
   -ksp_type gcrodr or if they are many, else in turn. -rhs_block overrides that choice. */
PetscErrorCode ArasRunSolveMany(ArasRun run, PetscInt count, const Vec b[], const Vec x[]);

/* Adds a correction, which is NULL at the first call, to a solution that the command keeps in more than double
   precision, and rounds that into the x of ArasRunRefine().
     residual   out  b - A x, as exactly as the command can compute it
     shortfall  out  the factor by which a test of the command's own is missed; at most 1 if it is met or unknown */
typedef PetscErrorCode ArasRunUpdate(void *context, Vec correction, Vec residual, PetscReal *shortfall);

/* As ArasRunSolve(), by iterative refinement on the command's own residual, until -ksp_rtol and the command's test are
   both met. The outcome is that of the first alone: call ArasRunFail() if the second is missed. A residual at the limit
   of rounding is accepted, with a note, if the command's test is met. */
PetscErrorCode ArasRunRefine(ArasRun run, Vec b, Vec x, ArasRunUpdate *update, void *context);

/* The outcome of the latest solve. Not collective. */
ArasOutcome ArasRunLastOutcome(ArasRun run);

/* Whether a signal has stopped the run. Solves then return at once; write no results, and call ArasRunFinish().
   Not collective, and the same on all ranks. */
PetscBool ArasRunInterrupted(ArasRun run);

/* Whether the matrix was found structurally singular, so that solves leave x as it is. Not collective. */
PetscBool ArasRunRefused(ArasRun run);

/* The solver, after ArasRunSetMatrix(). Escalation replaces it. Not collective. */
KSP ArasRunSolver(ArasRun run);

/* An object whose members join the top level of the report. Those of rank 0 are written. Not collective. */
ArasJson ArasRunExtras(ArasRun run);

/* The object of the latest solve in the report's `solves`, for a label or other members. Not collective. */
ArasJson ArasRunLastRecord(ArasRun run);

/* Adds time to a phase of the report's `seconds`: "setup", or one of the command's own such as "newton".
   Not collective. */
PetscErrorCode ArasRunAddSeconds(ArasRun run, const char phase[], double seconds);

/* Adds a sentence to the summary and to the report's `notes`; printf-like. Not collective; rank 0's is kept. */
PetscErrorCode ArasRunNote(ArasRun run, const char format[], ...) __attribute__((format(printf, 2, 3)));

/* Marks the run as not converged for a cause of the command's own, such as a failed Newton iteration.
     reason       in  the report's `reason`, a constant such as "DIVERGED_NEWTON"
     explanation  in  the cause and the remedy, in a sentence or two */
PetscErrorCode ArasRunFail(ArasRun run, const char reason[], const char explanation[]);

/* Prints the summary, completes -report and -export, and frees the run.
     status  out  the exit status */
PetscErrorCode ArasRunFinish(ArasRun *finished, int *status);

#endif
