/* Dense products and LU factors against sums written out. */
#include "dense/blas.h"
#include "support/problems.h"

enum { N = 7 };

static PetscErrorCode SolveUndoesProduct(void)
{
  PetscScalar  a[N * N], factors[N * N], x[2 * N], b[2 * N];
  PetscBLASInt pivots[N];
  PetscBool    singular;

  PetscFunctionBegin;
  for (int i = 0; i < N * N; i++) a[i] = factors[i] = TestRandom(1, i);
  for (int i = 0; i < 2 * N; i++) x[i] = TestRandom(2, i);
  PetscCall(ArasLUFactor(N, factors, N, pivots, &singular));
  EXPECT(!singular, "a random matrix was called singular");
  for (PetscInt columns = 1; columns <= 2; columns++) {
    PetscScalar first = 0;

    PetscCall(ArasGemm('T', 'N', N, columns, N, 1, a, N, x, N, 0, b, N));
    for (int i = 0; i < N; i++) first += a[i] * x[i];
    EXPECT(PetscAbsScalar(b[0] - first) < 1e-14, "the product is wrong");
    PetscCall(ArasLUSolve('T', N, factors, N, pivots, columns, b, N));
    for (int i = 0; i < columns * N; i++) EXPECT(PetscAbsScalar(b[i] - x[i]) < 1e-11, "entry %d is wrong", i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmptyProductIsZero(void)
{
  PetscScalar c[2] = {NAN, 3};

  PetscFunctionBegin;
  PetscCall(ArasGemm('T', 'N', 2, 1, 0, 1, NULL, 0, NULL, 0, 0, c, 2));
  EXPECT(c[0] == 0.0 && c[1] == 0.0, "an empty sum is not zero");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(SolveUndoesProduct), TEST_CASE(EmptyProductIsZero)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
