/* Block ILU against PETSc's ILU and LU, and its stages and safeguards by the true residual.  ranks: 1 3 */
#include "support/elements.h"
#include "support/operators.h"

static PetscErrorCode Distance(Mat matrix, const char ours[], Mat reference, const char theirs[], PetscReal *distance)
{
  PC pcs[2];

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-pc_type blockilu -pc_blockilu_drop 0 %s", ours));
  PetscCall(TestCreatePC(matrix, &pcs[0]));
  PetscCall(TestSetOptions("%s", theirs));
  PetscCall(TestCreatePC(reference, &pcs[1]));
  PetscCall(TestPCDistance(pcs[0], pcs[1], distance));
  PetscCall(TestExpectLinear(pcs[0], 1e-4));
  PetscCall(PCDestroy(&pcs[0]));
  PetscCall(PCDestroy(&pcs[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factors keep eight bits, so they agree to about a hundredth. */
static PetscErrorCode EveryBlockSizeIsPetscsILU(void)
{
  PetscFunctionBegin;
  for (PetscInt fields = 1; fields <= 8; fields++) {
    PetscReal distances[2] = {1, 1};
    Mat       matrix, blocked;

    PetscCall(TestGridMatrix((TestGrid){.nx = 9, .ny = 7, .fields = fields, .convection = 2, .contrast = 1}, &matrix));
    PetscCall(MatConvert(matrix, MATBAIJ, MAT_INITIAL_MATRIX, &blocked));
    for (int k = 0; k < 2; k++)
      PetscCall(Distance(k ? blocked : matrix,
                         "-pc_blockilu_levels 0 -pc_blockilu_ordering natural -pc_blockilu_overlap 0", blocked,
                         "-pc_type bjacobi -sub_pc_type ilu", &distances[k]));
    EXPECT(distances[0] < 0.02 && distances[1] < 0.02, "blocks of %d: off by %g from AIJ and %g from BAIJ", (int)fields,
           (double)distances[0], (double)distances[1]);
    PetscCall(MatDestroy(&matrix));
    PetscCall(MatDestroy(&blocked));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllFillIsRestrictedSchwarz(void)
{
  PetscReal distance = 1;
  Mat       matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 9, .ny = 11, .fields = 3, .convection = 2, .contrast = 1}, &matrix));
  PetscCall(Distance(matrix, "-pc_blockilu_levels 100", matrix, "-pc_type asm -sub_pc_type lu", &distance));
  EXPECT(distance < 0.02, "off by %g", (double)distance);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InnerStepsReplaceOuterOnes(void)
{
  const char *const options[] = {"-ksp_type fgmres -pc_type blockilu -pc_blockilu_steps 40",
                                 "-ksp_type fgmres -pc_type blockilu -pc_blockilu_steps 40 -pc_blockilu_method gcr"};
  Mat               matrix;

  PetscFunctionBegin;
  PetscCall(
      TestGridMatrix((TestGrid){.nx = 14, .ny = 12, .nz = 10, .fields = 2, .convection = 1, .contrast = 2}, &matrix));
  for (int trial = 0; trial < 4; trial++) {
    KSP      solver = NULL;
    PetscInt steps;

    PetscCall(TestSolveWith(matrix, options[trial / 2], trial % 2, 1.1e-8, &solver));
    PetscCall(KSPGetIterationNumber(solver, &steps));
    EXPECT(steps <= 2, "trial %d took %d outer steps", trial, (int)steps);
    PetscCall(KSPDestroy(&solver));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PressureStageCutsTheSteps(void)
{
  const char *const two   = "-ksp_type fgmres -ksp_gmres_restart 200 -pc_type blockilu -pc_blockilu_two_stage";
  PetscInt64        plain = 0, staged = 0, transposed = 0, field = -1;
  Mat               matrix;

  PetscFunctionBegin;
  PetscCall(TestReservoirMatrix(18, &matrix));
  PetscCall(TestCountWith(matrix,
                          "-ksp_type fgmres -ksp_gmres_restart 200 -ksp_gmres_modifiedgramschmidt -pc_type blockilu",
                          PETSC_FALSE, "inner_steps", &plain));
  PetscCall(TestCountWith(matrix, two, PETSC_FALSE, "inner_steps", &staged));
  PetscCall(TestCountWith(matrix, two, PETSC_TRUE, "inner_steps", &transposed));
  PetscCall(TestCountWith(matrix, two, PETSC_FALSE, "pressure_field", &field));
  EXPECT(field == 1 && staged < plain / 2 && transposed < plain, "field %d; %d steps, %d transposed, %d with one stage",
         (int)field, (int)staged, (int)transposed, (int)plain);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Central differences at a high Peclet number have regular pivots, but substitutions that grow. */
static PetscErrorCode NoticesInstability(void)
{
  PetscInt64 factorisations = 0;
  Mat        matrix;

  PetscFunctionBegin;
  PetscCall(TestCentralMatrix(16, 25, &matrix));
  PetscCall(TestCountWith(matrix, "-ksp_type fgmres -ksp_gmres_restart 300 -pc_type blockilu -pc_blockilu_levels 0",
                          PETSC_FALSE, "factorisations", &factorisations));
  EXPECT(factorisations > 1, "the first factors were kept");
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(EveryBlockSizeIsPetscsILU), TEST_CASE(AllFillIsRestrictedSchwarz),
                            TEST_CASE(InnerStepsReplaceOuterOnes), TEST_CASE(PressureStageCutsTheSteps),
                            TEST_CASE(NoticesInstability)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
