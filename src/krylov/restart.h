/* The restart loop that the Krylov methods share, and their common part as a KSP.

   Every cycle ends with the true residual, and only that can end a solve as converged. Several right-hand sides show
   one norm to the monitors and the convergence test: the worst, after each is weighted so that its tolerance is that
   of the largest right-hand side. */
#ifndef ARAS_KRYLOV_RESTART_H
#define ARAS_KRYLOV_RESTART_H

#include "base/options.h"
#include "krylov/arnoldi.h"
#include <aras/krylov.h>
#include <petsc/private/kspimpl.h>

typedef struct ArasKrylov ArasKrylov;

typedef struct {
  /* Leaves only recycled vectors in the live relations. */
  PetscErrorCode (*refresh)(ArasKrylov *krylov);
  /* Extends the live relations, and calls ArasKrylovMonitor() before and ArasKrylovAdvance() after each step. */
  PetscErrorCode (*cycle)(ArasKrylov *krylov);
} ArasKrylovMethod;

/* The right-hand sides of the running solve. */
typedef struct {
  PetscInt           count, ldb, ldx;
  const PetscScalar *b;
  PetscScalar       *x;
  PetscInt           shown;           /* the column that the KSP's own vectors stand for */
  PetscReal          target;          /* the tolerance of every weighted norm */
  PetscReal         *norms, *weights; /* of each column */
  PetscScalar       *work[2];         /* `count` columns each; the residuals, and then free during the cycle */
} ArasColumns;

/* What takes part in the running cycle: the unconverged columns, all in one relation or each in its own. */
typedef struct {
  PetscInt      count, relation_count;
  PetscInt     *columns;
  PetscReal    *weights;
  ArasArnoldi **relations;
  PetscInt      steps;
  PetscBool     open;           /* its corrections are not in x yet */
  PetscBool     broken, finite; /* a step added nothing; every step gave numbers */
} ArasCycle;

/* The first member of each method's data. */
struct ArasKrylov {
  ArasKrylovMethod method;
  PetscInt         restart;
  ArasOperator     op;
  ArasArnoldi    **relations; /* one, or one per column; they outlive a solve */
  PetscInt         relation_count;
  ArasColumns      columns;
  ArasCycle        cycle;
  PetscInt64       cycles;
  Vec              solution; /* for KSPBuildSolution() */
};

/* ---- restart.c ---- */

/* Solves for the columns, of which `count`, `b`, `x` and their strides are set. The operator and the relations are
   ready. With `borrow`, the KSP has no vectors of its own, and is lent those of the shown column. Collective. */
PetscErrorCode ArasKrylovSolve(ArasKrylov *krylov, ArasColumns columns, PetscBool borrow);

/* As ArasKrylovSolve(), for the KSP's own vectors. */
PetscErrorCode ArasKrylovSolveVector(ArasKrylov *krylov);

/* Weighted residuals up to this are not worth a step. */
PetscReal ArasKrylovThreshold(const ArasKrylov *krylov);

/* Shows the latest step of a cycle that goes on. The last step of a cycle is shown with the true residual. */
PetscErrorCode ArasKrylovMonitor(ArasKrylov *krylov);

/* Counts a step and tests for convergence. `stop` tells whether the cycle must end. */
PetscErrorCode ArasKrylovAdvance(ArasKrylov *krylov, PetscBool *stop);

/* The operation behind KSPBuildSolution(). */
PetscErrorCode ArasKrylovBuildSolution(KSP ksp, Vec given, Vec *result);

/* ---- common.c ---- */

/* Makes `krylov`, which is zeroed, the data of the KSP, and sets the operations that the methods share. */
PetscErrorCode ArasKrylovAttach(KSP ksp, ArasKrylov *krylov, ArasKrylovMethod method);

/* Frees the data of the KSP. */
PetscErrorCode ArasKrylovDetach(KSP ksp);

/* After a change of the matrix in place, PETSc puts the set-up off until the first application. This makes it now. */
PetscErrorCode ArasKrylovUpdatePreconditioner(KSP ksp);

/* Frees the relations, and with them the recycled vectors. */
PetscErrorCode ArasKrylovForget(ArasKrylov *krylov);

/* The data of a KSP of the given type, or NULL for another type. */
PetscErrorCode ArasKrylovOfType(KSP ksp, KSPType type, void *data);

/* Reads -ksp_gmres_restart. */
PetscErrorCode ArasKrylovReadRestart(KSP ksp, ArasOptionItems PetscOptionsObject);

/* States, and prints, the settings and counts that the methods share. */
PetscErrorCode ArasKrylovDescribe(const ArasKrylov *krylov, const ArasRecorder *recorder);
PetscErrorCode ArasKrylovViewCounts(const ArasKrylov *krylov, PetscViewer viewer);

#endif
