/* gcrodr under KSPMatSolve(), judged by true residuals and against solves in turn. ranks: 1 2 3 4 */
#include "krylov/models.h"

enum { COLUMNS = 6 };

static const TestGrid    GRID    = {.nx = 14, .ny = 13, .convection = 0.3, .contrast = 1};
static const char *const MODES[] = {"block", "pseudo_block"};

typedef struct {
  Mat matrix, b, x;
  KSP solver;
} Problem;

static PetscErrorCode Create(TestGrid grid, Problem *p)
{
  PetscFunctionBegin;
  PetscCall(TestGridMatrix(grid, &p->matrix));
  PetscCall(ModelColumns(p->matrix, COLUMNS, 1, &p->b, &p->x));
  PetscCall(TestCreateSolver(p->matrix, &p->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Problem *p)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&p->solver));
  PetscCall(MatDestroy(&p->x));
  PetscCall(MatDestroy(&p->b));
  PetscCall(MatDestroy(&p->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves, expects true residuals up to `bound`, and returns the iterations. */
static PetscErrorCode Solve(const Problem *p, PetscReal bound, const char label[], PetscInt *iterations)
{
  KSPConvergedReason reason;
  PetscReal          residual;

  PetscFunctionBegin;
  PetscCall(KSPMatSolve(p->solver, p->b, p->x));
  PetscCall(KSPGetConvergedReason(p->solver, &reason));
  PetscCall(KSPGetIterationNumber(p->solver, iterations));
  PetscCall(ModelColumnResidual(p->matrix, p->b, p->x, &residual));
  EXPECT(reason > 0 && residual <= bound, "%s: %s, residual %g", label, KSPConvergedReasons[reason], residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Column `to` of the right-hand sides becomes `keep` times itself plus `factor` times column `from`. */
static PetscErrorCode Mix(Mat b, PetscInt to, PetscReal keep, PetscReal factor, PetscInt from)
{
  PetscInt     rows;
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(b, &rows, NULL));
  PetscCall(MatDenseGetArray(b, &entries));
  for (PetscInt i = 0; i < rows; i++)
    entries[i + to * rows] = keep * entries[i + to * rows] + factor * entries[i + from * rows];
  PetscCall(MatDenseRestoreArray(b, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryFormRecyclesAndConverges(void)
{
  const char *const forms[] = {"-ksp_pc_side right", "-ksp_pc_side left",
                               "-ksp_gcrodr_variant flexible -ksp_gcrodr_strategy b",
                               "-ksp_gcrodr_width 4 -ksp_gcrodr_basis_limit 25"};

  PetscFunctionBegin;
  for (int trial = 0; trial < 8; trial++) {
    const PetscReal bound = trial / 2 == 1 ? 1e-7 : 1e-8;
    Problem         p;
    PetscInt        first, second;

    PetscCall(TestSetOptions("-ksp_type gcrodr -ksp_gmres_restart 10 -ksp_gcrodr_recycle 4 -pc_type jacobi "
                             "-ksp_gcrodr_mode %s %s",
                             MODES[trial % 2], forms[trial / 2]));
    PetscCall(Create(GRID, &p));
    PetscCall(Solve(&p, bound, forms[trial / 2], &first));
    PetscCall(MatDestroy(&p.b));
    PetscCall(MatDestroy(&p.x));
    PetscCall(ModelColumns(p.matrix, COLUMNS - 1, 50, &p.b, &p.x));
    PetscCall(MatShift(p.matrix, 0.001));
    PetscCall(Solve(&p, bound, forms[trial / 2], &second));
    EXPECT(second < first, "trial %d: %d iterations after %d", trial, (int)second, (int)first);
    PetscCall(Destroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PseudoBlockIsGmresAndBlockIsBetter(void)
{
  PetscInt   iterations[2], slowest = 0, total = 0;
  PetscInt64 applications[2];
  Problem    p;

  PetscFunctionBegin;
  for (int mode = 0; mode < 2; mode++) {
    PetscCall(TestSetOptions("-ksp_type gcrodr -ksp_gcrodr_recycle 0 -ksp_gcrodr_variant flexible -pc_type asm "
                             "-pc_asm_blocks 4 -mat_partitioning_type current -ksp_gcrodr_mode %s",
                             MODES[mode]));
    PetscCall(Create(GRID, &p));
    PetscCall(Solve(&p, 1e-8, MODES[mode], &iterations[mode]));
    PetscCall(TestDescribedInteger((PetscObject)p.solver, "preconditioner_applications", &applications[mode]));
    if (mode == 0) PetscCall(Destroy(&p));
  }
  PetscCall(KSPSetType(p.solver, KSPFGMRES));
  for (PetscInt j = 0; j < COLUMNS; j++) {
    ModelCost cost = {0};
    Vec       b;

    PetscCall(TestRandomVector(p.matrix, 1 + j, &b));
    PetscCall(ModelSolve(p.solver, b, &cost));
    PetscCall(VecDestroy(&b));
    slowest = PetscMax(slowest, cost.iterations);
    total += cost.iterations;
  }
  EXPECT(iterations[1] == slowest && applications[1] == total, "pseudo-block took %d and %d, GMRES %d and %d",
         (int)iterations[1], (int)applications[1], (int)slowest, (int)total);
  EXPECT(applications[0] < 0.9 * total, "the block took %d applications, GMRES %d", (int)applications[0], (int)total);
  PetscCall(Destroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the six columns only two are independent; one is zero, and their sizes span 24 orders. */
static PetscErrorCode DependentAndZeroColumnsCostNothing(void)
{
  PetscFunctionBegin;
  for (int trial = 0; trial < 4; trial++) {
    Problem    p;
    PetscInt   iterations;
    PetscInt64 applications;

    PetscCall(TestSetOptions("-ksp_type gcrodr -ksp_gmres_restart 12 -ksp_gcrodr_variant flexible -pc_type jacobi "
                             "-ksp_gcrodr_mode %s -ksp_initial_guess_nonzero %d",
                             MODES[trial % 2], trial / 2));
    PetscCall(Create(GRID, &p));
    PetscCall(Mix(p.b, 0, 0, 0, 0));
    PetscCall(Mix(p.b, 3, 0, 1e12, 1));
    PetscCall(Mix(p.b, 4, 0, 1e-12, 2));
    PetscCall(Mix(p.b, 5, 1e-11, 1, 1));
    PetscCall(MatCopy(p.b, p.x, SAME_NONZERO_PATTERN));
    PetscCall(Mix(p.x, 0, 0, 1, 1));
    PetscCall(Solve(&p, 1e-8, MODES[trial % 2], &iterations));
    PetscCall(TestDescribedInteger((PetscObject)p.solver, "preconditioner_applications", &applications));
    EXPECT(applications <= (trial % 2 ? 5 : 2) * iterations, "trial %d: %d applications in %d iterations", trial,
           (int)applications, (int)iterations);
    PetscCall(MatZeroEntries(p.b));
    PetscCall(Solve(&p, 0, "all zero", &iterations));
    EXPECT(iterations == 0, "zeros took %d iterations", (int)iterations);
    PetscCall(Destroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoreColumnsThanUnknowns(void)
{
  PetscFunctionBegin;
  for (int trial = 0; trial < 4; trial++) {
    Problem  p;
    PetscInt iterations;

    PetscCall(TestSetOptions("-ksp_type gcrodr -pc_type jacobi -ksp_gcrodr_mode %s", MODES[trial % 2]));
    PetscCall(Create((TestGrid){.nx = trial / 2 ? 10 : 2, .convection = 1}, &p));
    for (int repeat = 0; repeat < 3; repeat++) PetscCall(Solve(&p, 1e-8, MODES[trial % 2], &iterations));
    PetscCall(Destroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BatchesAndVectorsShareOneSolver(void)
{
  Problem   p;
  Vec       b, x;
  ModelCost fresh = {0}, later = {0};
  PetscInt  iterations;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-ksp_type gcrodr -pc_type jacobi -ksp_matsolve_batch_size 4"));
  PetscCall(Create(GRID, &p));
  PetscCall(TestRandomVector(p.matrix, 90, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(ModelSolve(p.solver, b, &fresh));
  PetscCall(KSPSolveTranspose(p.solver, b, x));
  PetscCall(KSPGcrodrForget(p.solver));
  PetscCall(Solve(&p, 1e-8, "after a transposed solve", &iterations));
  PetscCall(ModelSolve(p.solver, b, &later));
  EXPECT(later.residual <= 1e-8 && later.iterations < fresh.iterations, "%d iterations, and %d with no block before",
         (int)later.iterations, (int)fresh.iterations);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(Destroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(EveryFormRecyclesAndConverges), TEST_CASE(PseudoBlockIsGmresAndBlockIsBetter),
                            TEST_CASE(DependentAndZeroColumnsCostNothing), TEST_CASE(MoreColumnsThanUnknowns),
                            TEST_CASE(BatchesAndVectorsShareOneSolver)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
