/* PETSc's contract: every PC and KSP of the library goes through the same uses as PCASM and GMRES do, and is judged by
   the true residual. `-solver a,b` picks rows of the table, and `-case NAME` one use.
   ranks: 1 2 3 */
#include "contract/contract.h"

#include <petsc/private/pcimpl.h>
#include <petscsnes.h>

/* A PC that this build lacks is passed over. */
static const Solver solvers[] = {
    {"asm", KSPGMRES, PCASM, "-pc_asm_type basic -sub_pc_type lu", PEER | SYMMETRIC},
    {"gmres", KSPGMRES, PCJACOBI, "-ksp_gmres_restart 100", PEER | KRYLOV | LEFT},
    {"aras", KSPFGMRES, PCARAS, "-pc_aras_subdomains 4", SYMMETRIC | DIRECT | CUTS_FOUR},
    {"aras_whole", KSPFGMRES, PCARAS, "", SYMMETRIC | DIRECT},
    {"aras_multigrid", KSPFGMRES, PCARAS, "-sub_pc_type aggregation", SYMMETRIC | DIRECT | DIFFUSION | SINGLE},
    {"aras_blockilu", KSPFGMRES, PCARAS, "-sub_pc_type blockilu", SYMMETRIC | DIRECT | SINGLE},
    {"aras_interface", KSPFGMRES, PCARAS, "-pc_aras_subdomains 4 -pc_aras_basis interface", SYMMETRIC | DIRECT},
    {"aggregation", KSPFCG, "aggregation", "", SYMMETRIC | DIFFUSION | SINGLE},
    {"blockilu", KSPFGMRES, "blockilu", "", 0},
    {"frontal", KSPGMRES, PCFRONTAL, "", SYMMETRIC | DIRECT},
    {"gprems", KSPFGMRES, PCGPREMS, "-pc_gprems_subdomains 4", SYMMETRIC | CUTS_FOUR},
    {"schur", KSPFGMRES, PCSCHUR, "-pc_schur_subdomains 4", SYMMETRIC | DIRECT},
    {"schur_adaptive", KSPFGMRES, PCSCHUR, "-pc_schur_subdomains 4 -pc_schur_form ilut -pc_schur_adaptive", DIRECT},
    {"vbarms", KSPFGMRES, PCVBARMS, "", SYMMETRIC},
    {"vbarms_schur", KSPFGMRES, PCVBARMS, "-pc_vbarms_subdomains 4 -pc_vbarms_parallel schur", 0},
    {"aitken", KSPAITKEN, PCARAS, "-pc_aras_subdomains 4", KRYLOV},
    {"gcrodr", KSPGCRODR, PCJACOBI, "", KRYLOV | LEFT},
    {"agmres", KSPAGMRES, PCJACOBI, "", KRYLOV | LEFT}};

static PetscErrorCode SolveSeveral(const Solver *solver, const char type[], PetscBool symmetric)
{
  Mat matrix;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(ContractMatrix(solver, symmetric, &matrix));
  PetscCall(ContractCreate(solver, type, ContractLimits(solver, type), matrix, &ksp));
  for (PetscInt seed = 1; seed <= 3; seed++) PetscCall(ContractExpectSolves(solver, type, ksp, seed));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnderEachMethod(const Solver *solver)
{
  PetscFunctionBegin;
  PetscCall(SolveSeveral(solver, solver->ksp, PETSC_FALSE));
  if (!(solver->traits & KRYLOV)) PetscCall(SolveSeveral(solver, KSPBCGS, PETSC_FALSE));
  if (solver->traits & SYMMETRIC) PetscCall(SolveSeveral(solver, KSPMINRES, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AloneUnderPreonly(const Solver *solver)
{
  return solver->traits & DIRECT ? SolveSeveral(solver, KSPPREONLY, PETSC_FALSE) : PETSC_SUCCESS;
}

static PetscErrorCode TransposedFirst(const Solver *solver)
{
  Outcome outcome;
  Mat     matrix;
  KSP     ksp;

  PetscFunctionBegin;
  PetscCall(ContractMatrix(solver, PETSC_FALSE, &matrix));
  PetscCall(ContractCreate(solver, KSPGMRES, "", matrix, &ksp));
  PetscCall(ContractSolveRandom(ksp, PETSC_TRUE, 1, &outcome));
  PetscCall(ContractExpectSolved(solver, "the transposed solve", outcome));
  PetscCall(ContractExpectSolves(solver, "the plain solve after it", ksp, 2));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A training solve may take as many steps again as the solve itself. */
static PetscErrorCode IterationLimit(const Solver *solver)
{
  Outcome  outcome;
  PetscInt iterations, applications;
  Mat      matrix;
  KSP      ksp;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(ContractMatrix(solver, PETSC_FALSE, &matrix));
  PetscCall(ContractCreate(solver, KSPGMRES, "-ksp_max_it 2", matrix, &ksp));
  PetscCall(ContractSolveRandom(ksp, PETSC_FALSE, 1, &outcome));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCArasGetApplications(pc, &applications));
  if (outcome.reason != KSP_DIVERGED_ITS) PetscCall(ContractExpectSolved(solver, "a solve of two steps", outcome));
  CONTRACT_EXPECT(solver, iterations <= 2 && (applications <= 8 || (solver->traits & KRYLOV)),
                  "a limit of 2 gave %d iterations and %d applications", (int)iterations, (int)applications);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCASM cannot cut a MATNEST, so it gets the assembled matrix. */
static PetscErrorCode NestedVectorsAndMatrix(const Solver *solver)
{
  Outcome outcome;
  Mat     matrix, nest;
  Vec     b, x;
  KSP     ksp;

  PetscFunctionBegin;
  PetscCall(ContractMatrix(solver, PETSC_FALSE, &matrix));
  PetscCall(ContractNest(matrix, &nest));
  PetscCall(ContractCreate(solver, NULL, "", nest, &ksp));
  PetscCall(KSPSetOperators(ksp, nest, strcmp(solver->pc, PCASM) == 0 ? matrix : nest));
  PetscCall(MatCreateVecs(nest, &x, &b));
  for (int solve = 0; solve < 2; solve++) {
    PetscCall(VecSet(b, 1));
    if (solve > 0) PetscCall(MatMultAdd(nest, x, b, b));
    PetscCall(ContractSolve(ksp, PETSC_FALSE, b, x, &outcome));
    PetscCall(ContractExpectSolved(solver, "a solve on VECNEST", outcome));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&nest));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyRoughly(Mat shell, Vec x, Vec y)
{
  PetscScalar *values;
  PetscInt     size;
  Mat          matrix;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &matrix));
  PetscCall(MatMult(matrix, x, y));
  PetscCall(VecGetLocalSize(y, &size));
  PetscCall(VecGetArray(y, &values));
  for (PetscInt i = 0; i < size; i++) values[i] *= 1 + 1e-7 * PetscSinReal(1e9 * PetscAbsScalar(values[i]));
  PetscCall(VecRestoreArray(y, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under -snes_mf_operator, products have seven digits, and so cannot confirm a residual of 1e-9. */
static PetscErrorCode NoisyOperator(const Solver *solver)
{
  PetscInt rows;
  Mat      matrix, shell;
  KSP      ksp;

  PetscFunctionBegin;
  if (solver->traits & KRYLOV) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ContractMatrix(solver, PETSC_FALSE, &matrix));
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, matrix, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))MultiplyRoughly));
  PetscCall(ContractCreate(solver, KSPFGMRES, "-ksp_gmres_restart 200", matrix, &ksp));
  PetscCall(KSPSetOperators(ksp, shell, matrix));
  PetscCall(ContractExpectSolves(solver, "a solve with noisy products", ksp, 1));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeastSquares(const Solver *solver)
{
  Outcome outcome;
  Mat     gradient, normal;
  Vec     b, x;
  KSP     ksp;

  PetscFunctionBegin;
  if (!(solver->traits & SYMMETRIC)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ContractGradient(&gradient, &normal));
  PetscCall(ContractCreate(solver, KSPLSQR, "", gradient, &ksp));
  PetscCall(KSPSetOperators(ksp, gradient, normal));
  PetscCall(TestRandomVector(gradient, 1, &x));
  PetscCall(MatCreateVecs(gradient, NULL, &b));
  PetscCall(MatMult(gradient, x, b));
  PetscCall(ContractSolve(ksp, PETSC_FALSE, b, x, &outcome));
  PetscCall(ContractExpectSolved(solver, KSPLSQR, outcome));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&gradient));
  PetscCall(MatDestroy(&normal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DenseRow(const Solver *solver)
{
  PetscInt64 largest;
  PetscInt   rows;
  Mat        matrix;
  KSP        ksp;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(ContractBorderedMatrix(&matrix));
  PetscCall(ContractCreate(solver, NULL, "", matrix, &ksp));
  PetscCall(ContractExpectSolves(solver, "the bordered system", ksp, 1));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(TestDescribedInteger((PetscObject)pc, "largest_subdomain", &largest));
  CONTRACT_EXPECT(solver, !(solver->traits & CUTS_FOUR) || (largest > 0 && largest < rows / 2),
                  "the largest of four subdomains has %d of %d rows", (int)largest, (int)rows);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every seventh row is held by a diagonal of 1e30, and hides the others from |b - A x|. A method that preconditions
   on the left is not fooled, so the error against the known solution must be small. */
static PetscErrorCode PenaltyRows(const Solver *solver)
{
  Outcome  outcome;
  PetscInt first, end;
  Mat      matrix;
  Vec      exact, b, x;
  KSP      ksp;

  PetscFunctionBegin;
  if ((solver->traits & (KRYLOV | LEFT)) == KRYLOV) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ContractMatrix(solver, PETSC_FALSE, &matrix));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; row++)
    if (row % 7 == 0) PetscCall(MatSetValue(matrix, row, row, 1e30, ADD_VALUES));
  PetscCall(ContractAssemble(matrix));
  PetscCall(TestRandomVector(matrix, 1, &exact));
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(MatMult(matrix, exact, b));
  PetscCall(ContractCreate(solver, KSPGMRES, "-ksp_pc_side left", matrix, &ksp));
  PetscCall(ContractSolve(ksp, PETSC_FALSE, b, x, &outcome));
  PetscCall(TestDistance(x, exact, &outcome.residual));
  PetscCall(ContractExpectSolved(solver, "the error with penalty rows", outcome));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- A matrix that changes ---- */

/* The diagonal grows unevenly, so the matrix soon is far from the one that was factored. */
static PetscErrorCode ReusedWhileMatrixChanges(const Solver *solver)
{
  const char *const types[] = {solver->ksp, KSPGMRES};

  PetscFunctionBegin;
  for (int t = 0; t < (solver->traits & (KRYLOV | PEER) ? 1 : 2); t++) {
    Mat matrix;
    Vec growth;
    KSP ksp;

    PetscCall(ContractMatrix(solver, PETSC_FALSE, &matrix));
    PetscCall(ContractCreate(solver, types[t], "-ksp_reuse_preconditioner", matrix, &ksp));
    for (PetscInt step = 0; step < 3; step++) {
      PetscCall(ContractExpectSolves(solver, types[t], ksp, step));
      PetscCall(TestRandomVector(matrix, 10 + step, &growth));
      PetscCall(VecAbs(growth));
      PetscCall(MatDiagonalSet(matrix, growth, ADD_VALUES));
      PetscCall(MatScale(matrix, 1.2));
      PetscCall(VecDestroy(&growth));
    }
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* f = A x + x^3 - 1. */
static PetscErrorCode Cubic(PETSC_UNUSED SNES snes, Vec x, Vec f, void *matrix)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(f, x, x));
  PetscCall(VecPointwiseMult(f, f, x));
  PetscCall(VecShift(f, -1));
  PetscCall(MatMultAdd(matrix, x, f, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CubicJacobian(PETSC_UNUSED SNES snes, Vec x, Mat jacobian, PETSC_UNUSED Mat same, void *matrix)
{
  Vec slope;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &slope));
  PetscCall(VecPointwiseMult(slope, x, x));
  PetscCall(VecScale(slope, 3));
  PetscCall(MatCopy(matrix, jacobian, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(jacobian, slope, ADD_VALUES));
  PetscCall(VecDestroy(&slope));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LaggedInNewton(const Solver *solver)
{
  SNESConvergedReason reason;
  PetscReal           norm;
  Mat                 matrix, jacobian;
  Vec                 x, f;
  SNES                snes;

  PetscFunctionBegin;
  PetscCall(ContractMatrix(solver, PETSC_FALSE, &matrix));
  PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, &jacobian));
  PetscCall(MatCreateVecs(matrix, &x, &f));
  PetscCall(VecSet(x, 1));
  PetscCall(ContractSetOptions(solver, "", NULL, "-snes_lag_preconditioner 3 -snes_max_it 8 -snes_rtol 1e-9"));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetFunction(snes, f, Cubic, matrix));
  PetscCall(SNESSetJacobian(snes, jacobian, jacobian, CubicJacobian, matrix));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, NULL, x));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(Cubic(snes, x, f, matrix));
  PetscCall(VecNorm(f, NORM_INFINITY, &norm));
  CONTRACT_EXPECT(solver, reason > 0 && norm < CONTRACT_RESIDUAL, "Newton ended with %s at %.1e",
                  SNESConvergedReasons[reason], (double)norm);
  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&f));
  PetscCall(MatDestroy(&jacobian));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A time step that failed is tried again with a smaller one, in the same matrix. */
static PetscErrorCode CleanAfterNaN(const Solver *solver)
{
  Outcome outcome;
  Mat     matrix, clean;
  KSP     ksp;

  PetscFunctionBegin;
  PetscCall(ContractMatrix(solver, PETSC_FALSE, &clean));
  PetscCall(MatDuplicate(clean, MAT_COPY_VALUES, &matrix));
  PetscCall(ContractCreate(solver, NULL, "", matrix, &ksp));
  for (PetscInt round = 0; round < 2; round++) {
    if (PetscGlobalRank == 0) PetscCall(MatSetValue(matrix, 40, 40, NAN, INSERT_VALUES));
    PetscCall(ContractAssemble(matrix));
    PetscCall(ContractSolveRandom(ksp, PETSC_FALSE, 1, &outcome));
    CONTRACT_EXPECT(solver, outcome.reason < 0, "a NaN gave %s", KSPConvergedReasons[outcome.reason]);
    PetscCall(MatCopy(clean, matrix, SAME_NONZERO_PATTERN));
    /* PETSc's own preconditioners never forget a failure. */
    if (solver->traits & PEER) break;
    PetscCall(ContractExpectSolves(solver, "the clean matrix", ksp, 2));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&matrix));
  PetscCall(MatDestroy(&clean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode (*plain_set_up)(PC);
static int set_ups;

static PetscErrorCode CountedSetUp(PC pc)
{
  PetscFunctionBegin;
  set_ups++;
  pc->ops->setup = plain_set_up;
  PetscCall(plain_set_up(pc));
  pc->ops->setup = CountedSetUp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc scales the matrix before each solve and back after it, which is worth one set-up and no more. */
static PetscErrorCode DiagonalScaleFix(const Solver *solver)
{
  Mat matrix;
  KSP ksp;
  PC  pc;

  PetscFunctionBegin;
  if (solver->traits & DIFFUSION) PetscCall(TestGridMatrix((TestGrid){.nx = 16, .ny = 16}, &matrix));
  else PetscCall(ContractMatrix(solver, PETSC_FALSE, &matrix));
  PetscCall(ContractCreate(solver, NULL, "-ksp_diagonal_scale -ksp_diagonal_scale_fix", matrix, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  plain_set_up   = pc->ops->setup;
  pc->ops->setup = CountedSetUp;
  set_ups        = 0;
  for (PetscInt seed = 1; seed <= 3; seed++) PetscCall(ContractExpectSolves(solver, "a scaled solve", ksp, seed));
  CONTRACT_EXPECT(solver, set_ups <= 3, "three solves took %d set-ups", set_ups);
  pc->ops->setup = plain_set_up;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Singular matrices ---- */

static PetscErrorCode NullSpaceIsRemoved(const Solver *solver)
{
  MatNullSpace constants;
  Outcome      outcome;
  PetscScalar  sum;
  PetscReal    size;
  Mat          matrix;
  Vec          b, x;
  KSP          ksp;

  PetscFunctionBegin;
  PetscCall(ContractFloatingMatrix(0, &matrix));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(matrix, constants));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(MatNullSpaceRemove(constants, b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(ContractCreate(solver, NULL, solver->traits & PEER ? "-sub_pc_type ilu" : "", matrix, &ksp));
  PetscCall(ContractSolve(ksp, PETSC_FALSE, b, x, &outcome));
  PetscCall(ContractExpectSolved(solver, "the singular system", outcome));
  PetscCall(VecSum(x, &sum));
  PetscCall(VecNorm(x, NORM_1, &size));
  CONTRACT_EXPECT(solver, PetscAbsScalar(sum) <= CONTRACT_RESIDUAL * size, "%.1e of the solution is a constant",
                  (double)(PetscAbsScalar(sum) / size));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A source in a floating region has no solution. PETSc's own solvers may claim one all the same. */
static PetscErrorCode InconsistentSystem(const Solver *solver)
{
  const char *const types[] = {solver->ksp, KSPGMRES};
  Outcome           outcome;
  Mat               matrix;
  Vec               b, x;

  PetscFunctionBegin;
  if (solver->traits & PEER) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ContractFloatingMatrix(14 * 16, &matrix));
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(VecSet(b, 1));
  for (int t = 0; t < (solver->traits & KRYLOV ? 1 : 2); t++) {
    KSP ksp;

    PetscCall(ContractCreate(solver, types[t], "-ksp_max_it 40 -pc_schur_interface_ksp_max_it 20", matrix, &ksp));
    PetscCall(ContractSolve(ksp, PETSC_FALSE, b, x, &outcome));
    CONTRACT_EXPECT(solver, outcome.reason < 0, "%s claims %s at a true residual of %.1e", types[t],
                    KSPConvergedReasons[outcome.reason], (double)outcome.residual);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inactive cells are rows and columns of stored zeros. A solver may decline them, but must neither raise a
   floating-point exception, which ends this program, nor claim what is not so. */
static PetscErrorCode StoredZerosUnderTrap(const Solver *solver)
{
  Outcome  outcome;
  PetscInt first, end;
  Mat      matrix;
  Vec      active, b, x;
  KSP      ksp;

  PetscFunctionBegin;
  PetscCall(ContractMatrix(solver, PETSC_FALSE, &matrix));
  PetscCall(MatCreateVecs(matrix, &x, &active));
  PetscCall(VecGetOwnershipRange(active, &first, &end));
  for (PetscInt row = first; row < end; row++) PetscCall(VecSetValue(active, row, row % 37 > 2, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(active));
  PetscCall(VecAssemblyEnd(active));
  PetscCall(MatDiagonalScale(matrix, active, active));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecPointwiseMult(b, b, active));
  PetscCall(ContractCreate(solver, NULL, solver->traits & PEER ? "-sub_pc_type jacobi" : "", matrix, &ksp));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  const PetscErrorCode error = ContractSolve(ksp, PETSC_FALSE, b, x, &outcome);
  PetscCall(PetscFPTrapPop());
  PetscCall(error);
  if (outcome.reason > 0) PetscCall(ContractExpectSolved(solver, "the system with inactive rows", outcome));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&active));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The table ---- */

static PetscErrorCode IsChosen(const Solver *solver, PetscBool *chosen)
{
  char      names[256] = "";
  PetscBool given;
  void (*constructor)(void);

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-solver", names, sizeof names, &given));
  PetscCall(PetscStrInList(solver->name, names, ',', chosen));
  PetscCall(PetscFunctionListFind(PCList, solver->pc, &constructor));
  *chosen = (PetscBool)(constructor && (*chosen || !given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error fails the case, but lets the other solvers have their turn. */
static PetscErrorCode ForEachSolver(PetscErrorCode (*use)(const Solver *))
{
  PetscFunctionBegin;
  for (const Solver *solver = solvers; solver < solvers + PETSC_STATIC_ARRAY_LENGTH(solvers); solver++) {
    PetscBool chosen;

    PetscCall(IsChosen(solver, &chosen));
    const PetscErrorCode error = chosen ? use(solver) : PETSC_SUCCESS;
    EXPECT(!error, "%s: PETSc's error %d", solver->name, (int)error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

// clang-format off
#define USES(X) \
  X(UnderEachMethod) X(AloneUnderPreonly) X(TransposedFirst) X(IterationLimit) X(NestedVectorsAndMatrix) \
  X(NoisyOperator) X(LeastSquares) X(DenseRow) X(PenaltyRows) X(ReusedWhileMatrixChanges) X(LaggedInNewton) X(CleanAfterNaN) \
  X(DiagonalScaleFix) X(InMultigrid) X(InAlgebraicMultigrid) X(InInnerSolve) X(InFieldSplit) X(InComposite) \
  X(NullSpaceIsRemoved) X(InconsistentSystem) X(StoredZerosUnderTrap)
#define DEFINE(use) static PetscErrorCode Each##use(void) { return ForEachSolver(use); }
#define LIST(use) {#use, Each##use},
// clang-format on

USES(DEFINE)

int main(int argc, char **argv)
{
  const TestCase cases[] = {USES(LIST)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
