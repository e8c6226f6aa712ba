/* The block ILU solver behind -pc_type blockilu: stable factors, an optional pressure stage, and inner steps round
   them. Functions are collective. */
#ifndef ARAS_ILU_SOLVER_H
#define ARAS_ILU_SOLVER_H

#include "base/lag.h"
#include "ilu/pressure.h"
#include "sparse/single/inner.h"
#include <aras/blockilu.h>

/* See the setters. */
typedef struct {
  PetscInt           block_size, levels, steps, pressure_field;
  PetscReal          drop;
  PCBlockILUOrdering ordering;
  PCBlockILUMethod   method;
  PetscBool          overlap, round_matrix, two_stage;
} ArasIluSettings;

/* Start it as {0}, but for the first two fields. */
typedef struct {
  PC              pc;
  ArasIluSettings settings;

  ArasIluLocal    local;
  ArasIluFactors  factors;
  ArasIluPressure pressure;
  ArasInner       inner;
  float          *work, *second, *pressures; /* vectors of the preconditioner itself */
  ArasIluForm     form;                      /* of the application under way */

  ArasEffort effort;
  ArasLag    lag;
  PetscBool  stable;
  PetscBool  deep;           /* the usual fill has proved too little */
  int        shift;          /* the number of the shift in use */
  double     amplification;  /* of an irregular defect by one solve with the factors */
  double     factor_bytes;   /* over all ranks */
  double     first_patience; /* the owner's for a whole solve; later ones are for one application */
  PetscInt   factorisations;
} ArasIluSolver;

/* Takes the PC's matrix. With `keep`, its pattern and the settings are those of the last set-up. */
PetscErrorCode ArasIluSolverSetUp(ArasIluSolver *solver, PetscBool keep);
PetscErrorCode ArasIluSolverReset(ArasIluSolver *solver);

/* One application, with factors that are stable. */
PetscErrorCode ArasIluSolverApply(ArasIluSolver *solver, ArasIluForm form, Vec b, Vec x);

/* The method of the inner steps. Not collective. */
PCBlockILUMethod ArasIluSolverMethod(const ArasIluSolver *solver);

/* The share by which the diagonal blocks were raised. Not collective. */
double ArasIluSolverShift(const ArasIluSolver *solver);

#endif
