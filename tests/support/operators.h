/* Checks of a preconditioner as an operator. All are collective. */
#ifndef ARAS_TESTS_OPERATORS_H
#define ARAS_TESTS_OPERATORS_H

#include "support/problems.h"

/* A new PC for the matrix, set from the options and set up. */
PetscErrorCode TestCreatePC(Mat matrix, PC *pc);

/* The relative distance between what two preconditioners of one matrix make of a random vector. */
PetscErrorCode TestPCDistance(PC pc, PC reference, PetscReal *distance);

/* Expects that y^T (M x) = x^T (M^T y), and that PCMatApply() does as PCApply() on each column. */
PetscErrorCode TestExpectLinear(PC pc, PetscReal tolerance);

/* Solves for a seeded right-hand side, expects a true residual under `tolerance`, and gives the Schwarz applications
   that it took. */
PetscErrorCode TestSolveCounting(KSP solver, PetscInt seed, PetscBool transpose, PetscReal tolerance,
                                 PetscInt *applications);

/* A new KSP with these options, after one such solve. */
PetscErrorCode TestSolveWith(Mat matrix, const char options[], PetscBool transpose, PetscReal tolerance, KSP *solver);

/* One integer that the PC states after such a solve to 1e-8. */
PetscErrorCode TestCountWith(Mat matrix, const char options[], PetscBool transpose, const char key[],
                             PetscInt64 *count);

/* One integer of ArasDescribe(), or -1 if it is not stated. */
PetscErrorCode TestDescribedInteger(PetscObject solver, const char key[], PetscInt64 *value);

/* Whether ArasDescribe() states this text. */
PetscErrorCode TestDescribesText(PetscObject solver, const char key[], const char text[], PetscBool *stated);

#endif
