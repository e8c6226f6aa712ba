/* The direct solver on PETSc's matrices and arrays, apart from its interface as a PC. All functions are collective. */
#ifndef ARAS_FRONTAL_SOLVER_H
#define ARAS_FRONTAL_SOLVER_H

#include "frontal/distribute.h"
#include "frontal/factorise.h"

typedef struct {
  FrontalDistribution *distribution; /* NULL on one rank */
  FrontalTree         *tree;
} FrontalAnalysis;

/* The copy of the matrix that an estimate made, which the next factorisation takes over if nothing has changed. */
typedef struct {
  ArasCsr           csr; /* its `start` is NULL if there is none */
  PetscObjectId     id;
  PetscObjectState  state;
  PCFrontalOrdering ordering;
} FrontalCopy;

/* It starts zeroed but for the settings and the ordering. */
typedef struct {
  FrontalSettings   settings;
  PCFrontalOrdering ordering;
  FrontalAnalysis   used, latest; /* by the factors, and by the last estimate or factorisation */
  FrontalCopy       copy;
  FrontalFactors    factors;
  FrontalLift       lift;
  PetscInt          rows; /* the caller's on this rank */
  PetscBool         factored;
  PetscInt          analyses;
  PCFrontalInfo     total, busiest;
} FrontalSolver;

/* Registers the log events, if that has not been done. */
PetscErrorCode FrontalEnsureEvents(void);

/* Analyses the matrix unless its pattern is known, and factors it. `factored` then tells whether that succeeded. */
PetscErrorCode FrontalSolverFactor(FrontalSolver *solver, Mat matrix);

/* Analyses the matrix in the same way, and predicts its factors. Any earlier ones stay. */
PetscErrorCode FrontalSolverEstimate(FrontalSolver *solver, Mat matrix, PCFrontalInfo *total);

/* Solves for the columns of an array, of which a transposed solve has one. */
PetscErrorCode FrontalSolverSolve(const FrontalSolver *solver, PetscBool transpose, PetscInt columns,
                                  const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx);

/* Frees all, and keeps the settings. */
PetscErrorCode FrontalSolverReset(FrontalSolver *solver);

#endif
