/* The ways of solving for all antennas. The first eight are those of Figure 8 in Jolivet and Tournier, "Block iterative
   methods and recycling for improved scalability of linear solvers", 2016. */
#ifndef MAXWELL_WAYS_H
#define MAXWELL_WAYS_H

#include "chamber.h"

typedef enum { BY_NOTHING, BY_ORAS, BY_ADAPTIVE_ORAS, BY_RAS, BY_MUMPS } Preconditioner;

typedef struct {
  const char    *name, *method;
  Preconditioner preconditioner;
  PetscInt       width;   /* antennas that are solved for together */
  PetscInt       recycle; /* vectors kept for each of them */
  KSPGcrodrMode  mode;
  PetscInt       published_steps; /* 0 if the paper has no such way */
  PetscReal      published_speedup;
} Way;

enum { WAY_COUNT = 11 };
extern const Way WAYS[WAY_COUNT];

/* The matrix and its latest preconditioner, which serves the next way too if that has the same kind. */
typedef struct {
  Chamber       *chamber;
  Mat            matrix;
  PC             pc;
  Preconditioner kind;
  PetscLogDouble setup_seconds;
} Solver;

typedef struct {
  PetscInt       steps, applications;
  PetscLogDouble setup_seconds, solve_seconds;
  PetscReal      residual; /* the largest true relative one */
  PetscBool      converged;
} Cost;

/* Solves for every column of `sources`, from zero. Collective. */
PetscErrorCode SolverRun(Solver *solver, const Way *way, Mat sources, Mat fields, Cost *cost);
PetscErrorCode SolverDestroy(Solver *solver);

#endif
