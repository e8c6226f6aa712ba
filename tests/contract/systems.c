/* The systems of the contract, and the judging of a solve. */
#include "contract/contract.h"

enum { SIDE = 16, ROWS = SIDE * SIDE };

PetscErrorCode ContractMatrix(const Solver *solver, PetscBool symmetric, Mat *matrix)
{
  const PetscReal convection = symmetric || (solver->traits & DIFFUSION) ? 0 : 0.5;

  return TestGridMatrix((TestGrid){.nx = SIDE, .ny = SIDE, .contrast = 2, .convection = convection}, matrix);
}

static PetscErrorCode Begin(PetscInt rows, PetscInt columns, PetscInt longest, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(
      MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, columns, longest, NULL, longest, NULL, matrix));
  PetscCall(MatSetOption(*matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractAssemble(Mat matrix)
{
  PetscFunctionBegin;
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tie(Mat matrix, PetscInt i, PetscInt j, PetscReal strength)
{
  const PetscInt    ends[]   = {i, j};
  const PetscScalar values[] = {strength, -strength, -strength, strength};

  return MatSetValues(matrix, 2, ends, 2, ends, values, ADD_VALUES);
}

/* Ties a cell to its neighbours before it, unless `first` parts them, and the cells of one side to the boundary. */
static PetscErrorCode AddCell(Mat matrix, PetscInt cell, PetscInt first)
{
  const PetscInt lowest = cell >= first ? first : 0;

  PetscFunctionBegin;
  if (cell % SIDE > 0) PetscCall(Tie(matrix, cell, cell - 1, 1.5 + TestRandom(1, cell)));
  if (cell - SIDE >= lowest) PetscCall(Tie(matrix, cell, cell - SIDE, 1.5 + TestRandom(2, cell)));
  if (cell < first && cell % SIDE == 0) PetscCall(MatSetValue(matrix, cell, cell, 1, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractFloatingMatrix(PetscInt first, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(Begin(ROWS, ROWS, 5, matrix));
  for (PetscInt cell = 0; cell < ROWS && PetscGlobalRank == 0; cell++) PetscCall(AddCell(*matrix, cell, first));
  PetscCall(ContractAssemble(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractBorderedMatrix(Mat *matrix)
{
  const PetscInt cells = 2 * ROWS;

  PetscFunctionBegin;
  PetscCall(Begin(cells + 1, cells + 1, 6, matrix));
  for (PetscInt cell = 0; cell < cells && PetscGlobalRank == 0; cell++) {
    PetscCall(AddCell(*matrix, cell, cells));
    PetscCall(Tie(*matrix, cell, cells, 0.01));
  }
  PetscCall(ContractAssemble(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractGradient(Mat *gradient, Mat *normal)
{
  const PetscInt back[] = {1, SIDE};

  PetscFunctionBegin;
  PetscCall(Begin(2 * ROWS, ROWS, 2, gradient));
  for (PetscInt row = 0; row < 2 * ROWS && PetscGlobalRank == 0; row++) {
    const PetscInt  cell = row / 2, step = back[row % 2];
    const PetscReal weight = 1.5 + TestRandom(3, row);

    PetscCall(MatSetValue(*gradient, row, cell, weight, INSERT_VALUES));
    if (cell / step % SIDE > 0) PetscCall(MatSetValue(*gradient, row, cell - step, -weight, INSERT_VALUES));
  }
  PetscCall(ContractAssemble(*gradient));
  PetscCall(MatTransposeMatMult(*gradient, *gradient, MAT_INITIAL_MATRIX, PETSC_DEFAULT, normal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractNest(Mat matrix, Mat *nest)
{
  PetscInt first, end;
  IS       halves[2];
  Mat      blocks[4];

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  const PetscInt middle = (first + end) / 2;
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, middle - first, first, 1, &halves[0]));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - middle, middle, 1, &halves[1]));
  for (int b = 0; b < 4; b++)
    PetscCall(MatCreateSubMatrix(matrix, halves[b / 2], halves[b % 2], MAT_INITIAL_MATRIX, &blocks[b]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, nest));
  PetscCall(MatNestSetVecType(*nest, VECNEST));
  PetscCall(ContractAssemble(*nest));
  for (int b = 0; b < 4; b++) PetscCall(MatDestroy(&blocks[b]));
  for (int h = 0; h < 2; h++) PetscCall(ISDestroy(&halves[h]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractSetOptions(const Solver *solver, const char prefix[], const char ksp[], const char more[])
{
  char plain[512], prefixed[1024] = "";

  PetscFunctionBegin;
  if (!ksp || (solver->traits & KRYLOV)) ksp = solver->ksp;
  PetscCall(PetscSNPrintf(plain, sizeof plain, " -ksp_type %s -pc_type %s %s", ksp, solver->pc, solver->options));
  for (const char *c = plain; *c; c++) {
    PetscCall(PetscStrlcat(prefixed, (char[]){*c, '\0'}, sizeof prefixed));
    if (*c == '-' && c[-1] == ' ') PetscCall(PetscStrlcat(prefixed, prefix, sizeof prefixed));
  }
  PetscCall(TestSetOptions("-ksp_rtol %g -ksp_max_it 400 %s %s", CONTRACT_RESIDUAL / 1000, prefixed, more));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractCreate(const Solver *solver, const char ksp[], const char more[], Mat matrix, KSP *result)
{
  PetscFunctionBegin;
  PetscCall(ContractSetOptions(solver, "", ksp, more));
  PetscCall(TestCreateSolver(matrix, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractSolve(KSP ksp, PetscBool transpose, Vec b, Vec x, Outcome *outcome)
{
  Mat matrix;
  Vec product;

  PetscFunctionBegin;
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &outcome->reason));
  PetscCall(KSPGetOperators(ksp, &matrix, NULL));
  PetscCall(VecDuplicate(b, &product));
  PetscCall((transpose ? MatMultTranspose : MatMult)(matrix, x, product));
  PetscCall(TestDistance(product, b, &outcome->residual));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractSolveRandom(KSP ksp, PetscBool transpose, PetscInt seed, Outcome *outcome)
{
  Mat matrix;
  Vec b, x;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &matrix, NULL));
  PetscCall(TestRandomVector(matrix, seed, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(ContractSolve(ksp, transpose, b, x, outcome));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractExpectSolved(const Solver *solver, const char what[], Outcome outcome)
{
  PetscFunctionBegin;
  CONTRACT_EXPECT(solver,
                  outcome.reason > 0 && outcome.residual < (*ContractLimits(solver, what) ? 1e-3 : CONTRACT_RESIDUAL),
                  "%s ended with %s and a true residual of %.1e", what, KSPConvergedReasons[outcome.reason],
                  (double)outcome.residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContractExpectSolves(const Solver *solver, const char what[], KSP ksp, PetscInt seed)
{
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(ContractSolveRandom(ksp, PETSC_FALSE, seed, &outcome));
  PetscCall(ContractExpectSolved(solver, what, outcome));
  PetscFunctionReturn(PETSC_SUCCESS);
}
