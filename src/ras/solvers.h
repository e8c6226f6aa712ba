/* The matrices and solvers of the subdomains. */
#ifndef ARAS_RAS_SOLVERS_H
#define ARAS_RAS_SOLVERS_H

#include "base/phases.h"
#include "ras/decomposition.h"
#include <aras/frontal.h>
#include <aras/pcaras.h>

/* All of it may be left 0, but for `parent`. */
typedef struct {
  PetscObject             parent;     /* the solvers take its options prefix, followed by `prefix` */
  const char             *prefix;     /* "sub_" if NULL */
  ArasClock              *clock;      /* where the time is booked */
  PetscInt                block_size; /* unknowns per node; else that of the matrix */
  PetscScalar             robin;      /* see PCArasSetRobin() */
  PetscBool               rough;      /* large subdomains may have factors in single precision */
  PetscBool               give_up;    /* a failed factorisation is not tried again with the default solver */
  PCArasOperatorFunction *make_operator;
  void                   *operator_context;
  PCArasSolverFunction   *configure;
  void                   *configure_context;
} ArasSolverSettings;

/* Read its fields freely; only this module writes them. Arrays have an entry for each local part. */
typedef struct ArasSolvers_ {
  ArasDecomposition  decomposition;
  ArasSolverSettings settings;
  Mat               *matrices;
  KSP               *ksps;
  Vec               *in, *out; /* without arrays of their own */
  PetscBool         *replaced; /* whether the solver failed and the default one took over */
  PCFailedReason     failure;  /* the same on all ranks after a set-up; after a solve, this rank's own */
} * ArasSolvers;

/* Collective. The decomposition must outlive the solvers. */
PetscErrorCode ArasSolversCreate(ArasDecomposition decomposition, const ArasSolverSettings *settings,
                                 ArasSolvers *solvers);
PetscErrorCode ArasSolversDestroy(ArasSolvers *solvers);

/* Takes the present values of an AIJ or BAIJ matrix, in the outer layout, and factors. Collective. */
PetscErrorCode ArasSolversSetUp(ArasSolvers solvers, Mat matrix);

/* What `frontal` would make of a whole matrix, on its busiest rank; the set-up then reuses the analysis. Collective. */
PetscErrorCode ArasSolversEstimate(ArasSolvers solvers, Mat matrix, PCFrontalInfo *busiest);

/* Solves with one subdomain for `count` columns at once, which lie `stride` apart in `b` and in `x`. A failure makes
   the solution infinite, so that the outer method stops on all ranks. Collective on the group. */
PetscErrorCode ArasSolversSolve(ArasSolvers solvers, PetscInt part, PetscBool transpose, PetscInt count,
                                PetscInt stride, const PetscScalar b[], PetscScalar x[]);

/* Collective. */
PetscErrorCode ArasSolversDescribe(ArasSolvers solvers, const ArasRecorder *recorder);

/* Shows the first subdomain's solver. Collective. */
PetscErrorCode ArasSolversView(ArasSolvers solvers, PetscViewer viewer);

#endif
