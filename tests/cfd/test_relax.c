/* The single-precision subdomain solver against PETSc's own ILU. */
#include "flows.h"

static PetscErrorCode Solve(Mat matrix, const char options[], PetscBool ours, PetscBool transpose, Vec b, Vec x)
{
  const char *const as_the_flow =
      "-pc_type blockilu -pc_blockilu_method gcr -pc_blockilu_ordering natural -pc_blockilu_round_matrix";
  KSP solver;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-ksp_type preonly %s %s", ours ? as_the_flow : "", options));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(solver, b, x));
  PetscCall(KSPDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy with eight significant bits in all columns of a block but the last, which keeps single precision. */
static PetscErrorCode Round(Mat matrix, Mat *rounded)
{
  PetscScalar *values;
  MatInfo      info;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, rounded));
  PetscCall(MatGetInfo(*rounded, MAT_LOCAL, &info));
  PetscCall(MatSeqBAIJGetArray(*rounded, &values));
  for (size_t n = 0; n < (size_t)info.nz_used; n++) {
    int         exponent;
    const float fraction = frexpf((float)values[n], &exponent);

    if (n / 5 % 5 < 4) values[n] = ldexpf(roundf(256 * fraction), exponent - 8);
  }
  PetscCall(MatSeqBAIJRestoreArray(*rounded, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step is the ILU and many are a solve, to the eight bits that the factors and the matrix keep. For the rounded
   matrix they are a solve to single precision. */
static PetscErrorCode StepsMatchPetsc(void)
{
  const struct {
    const char *ours, *theirs;
    PetscBool   rounded;
  } pairs[] = {{"-pc_blockilu_steps 1 -pc_blockilu_drop 0 -pc_blockilu_levels 0", "-pc_type ilu -pc_factor_levels 0",
                PETSC_FALSE},
               {"-pc_blockilu_steps 1 -pc_blockilu_drop 0 -pc_blockilu_levels 1", "-pc_type ilu -pc_factor_levels 1",
                PETSC_FALSE},
               {"-pc_blockilu_steps 1 -pc_blockilu_drop 0 -pc_blockilu_levels 2", "-pc_type ilu -pc_factor_levels 2",
                PETSC_FALSE},
               {"-pc_blockilu_steps 32", "-pc_type lu", PETSC_FALSE},
               {"-pc_blockilu_steps 32", "-pc_type lu", PETSC_TRUE}};
  PetscReal distance;
  CfdFlow   flow;
  Mat       jacobian, rounded;
  Vec       state, b, x, expected;

  PetscFunctionBegin;
  PetscCall(TestFlowCreate(&TestFlows[3], &flow, &state));
  PetscCall(CfdJacobianCreate(&flow, &jacobian));
  PetscCall(CfdJacobian(&flow, state, jacobian, NULL));
  PetscCall(Round(jacobian, &rounded));
  PetscCall(TestRandomVector(jacobian, 1, &b));
  PetscCall(VecScale(b, 1e-60));
  PetscCall(MatCreateVecs(jacobian, &x, &expected));
  for (size_t n = 0; n < 2 * PETSC_STATIC_ARRAY_LENGTH(pairs); n++) {
    PetscCall(Solve(jacobian, pairs[n / 2].ours, PETSC_TRUE, n % 2, b, x));
    PetscCall(Solve(pairs[n / 2].rounded ? rounded : jacobian, pairs[n / 2].theirs, PETSC_FALSE, n % 2, b, expected));
    PetscCall(TestDistance(x, expected, &distance));
    EXPECT(distance > 0 && distance < (pairs[n / 2].rounded ? 1e-4 : 0.01), "%s, transposed %zu: off by %g",
           pairs[n / 2].ours, n % 2, (double)distance);
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&expected));
  PetscCall(MatDestroy(&rounded));
  PetscCall(MatDestroy(&jacobian));
  PetscCall(TestFlowDestroy(&flow, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(StepsMatchPetsc)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
