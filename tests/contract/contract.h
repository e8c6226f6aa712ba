/* What the uses in the table of test_contract.c share. All functions are collective on PETSC_COMM_WORLD. */
#ifndef ARAS_TESTS_CONTRACT_H
#define ARAS_TESTS_CONTRACT_H

#include "support/operators.h"

/* What a solver is, and so what may be asked of it. */
enum {
  PEER      = 1 << 0, /* PETSc's own, which shows that a use is fair */
  KRYLOV    = 1 << 1, /* the KSP is under test, so it keeps its type, and whatever surrounds it must be flexible */
  SYMMETRIC = 1 << 2, /* serves CG, MINRES and LSQR */
  DIRECT    = 1 << 3, /* solves a system alone, under KSPPREONLY */
  DIFFUSION = 1 << 4, /* takes only symmetric matrices without positive couplings */
  CUTS_FOUR = 1 << 5, /* makes four subdomains, and states the rows of the largest */
  LEFT      = 1 << 6, /* a KSP that can precondition on the left */
  SINGLE    = 1 << 7 /* is told to work in single precision, with which MINRES gains no more than six digits or seven */
};

typedef struct {
  const char *name, *ksp, *pc, *options; /* the KSP is the one that suits it best */
  unsigned    traits;
} Solver;

/* A true residual above this is a failure. The solvers are asked for a thousandth of it. */
#define CONTRACT_RESIDUAL 1e-6

typedef struct {
  KSPConvergedReason reason;
  PetscReal          residual; /* |b - A x| / |b| */
} Outcome;

/* ---- systems.c ---- */

PetscErrorCode ContractAssemble(Mat matrix);

/* Diffusion of varying strength on a square, with convection if the solver takes it and `symmetric` is false. */
PetscErrorCode ContractMatrix(const Solver *solver, PetscBool symmetric, Mat *matrix);

/* Diffusion on a square, of which the rows from `first` on float: they are cut off from the others and from the
   boundary. */
PetscErrorCode ContractFloatingMatrix(PetscInt first, Mat *matrix);

/* Diffusion on a square, whose last row is tied to all others. */
PetscErrorCode ContractBorderedMatrix(Mat *matrix);

/* A tall matrix G of differences on a square, and G^H G. */
PetscErrorCode ContractGradient(Mat *gradient, Mat *normal);

/* The same operator as a MATNEST of two by two blocks, whose vectors are VECNEST. */
PetscErrorCode ContractNest(Mat matrix, Mat *nest);

/* Replaces the options by those of the solver under `prefix`, with `ksp` for its own if that is given, and `more`. */
PetscErrorCode ContractSetOptions(const Solver *solver, const char prefix[], const char ksp[], const char more[]);

/* A new KSP of the solver for a matrix. `ksp` may be NULL. */
PetscErrorCode ContractCreate(const Solver *solver, const char ksp[], const char more[], Mat matrix, KSP *result);

/* The options that a solver needs under a method of that type. */
static inline const char *ContractLimits(const Solver *solver, const char type[])
{
  return (solver->traits & SINGLE) && strcmp(type, KSPMINRES) == 0 ? "-ksp_rtol 1e-5" : "";
}

PetscErrorCode ContractSolve(KSP ksp, PetscBool transpose, Vec b, Vec x, Outcome *outcome);
PetscErrorCode ContractSolveRandom(KSP ksp, PetscBool transpose, PetscInt seed, Outcome *outcome);

/* Fails the running case, in the name of the solver, unless convergence was both claimed and true. */
PetscErrorCode ContractExpectSolved(const Solver *solver, const char what[], Outcome outcome);

/* The same for a seeded right-hand side. */
PetscErrorCode ContractExpectSolves(const Solver *solver, const char what[], KSP ksp, PetscInt seed);

/* As EXPECT(), for a condition that is the same on all ranks. */
#define CONTRACT_EXPECT(solver, condition, format, ...)                                                                \
  EXPECT((condition) || PetscGlobalRank > 0, "%s: " format, (solver)->name, __VA_ARGS__)

/* ---- nested.c ---- */

PetscErrorCode InMultigrid(const Solver *solver);
PetscErrorCode InAlgebraicMultigrid(const Solver *solver);
PetscErrorCode InInnerSolve(const Solver *solver);
PetscErrorCode InFieldSplit(const Solver *solver);
PetscErrorCode InComposite(const Solver *solver);

#endif
