/* Small and tall factorisations against their defining equations and closed forms. ranks: 1 2 3 4 */
#include "dense/eigen.h"
#include "dense/tall.h"
#include "support/problems.h"

enum { N = 6, MOST_ROWS = 6000 };

static PetscScalar Entry(PetscInt seed, PetscInt64 index)
{
#if defined(PETSC_USE_COMPLEX)
  return TestRandom(seed, index) + PETSC_i * TestRandom(seed + 100, index);
#else
  return TestRandom(seed, index);
#endif
}

static void Fill(PetscInt seed, PetscInt count, PetscScalar a[])
{
  for (PetscInt i = 0; i < count; i++) a[i] = Entry(seed, i);
}

/* Expects that the `rank` columns of Q are orthonormal and that Q R = A. */
static PetscErrorCode ExpectFactors(PetscInt rows, PetscInt rank, const PetscScalar a[], const PetscScalar q[],
                                    const PetscScalar r[])
{
  static PetscScalar error[MOST_ROWS * N];
  PetscScalar        gram[N * N];

  PetscFunctionBegin;
  PetscCall(ArasTallDot(PETSC_COMM_WORLD, rows, rank, rank, q, rows, q, rows, gram));
  for (PetscInt i = 0; i < rank; i++) gram[i + i * rank] -= 1;
  EXPECT(ArasDenseNorm(rank * rank, gram) < 1e-11, "Q is not orthonormal: %g", ArasDenseNorm(rank * rank, gram));
  PetscCall(PetscArraycpy(error, a, rows * N));
  PetscCall(ArasGemm('N', 'N', rows, N, rank, -1, q, rows, r, N, 1, error, rows));
  EXPECT(ArasDenseNorm(rows * N, error) < 1e-11, "Q R is not A: %g", ArasDenseNorm(rows * N, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors, in every way, a matrix whose last column is `gap` away from its first. */
static PetscErrorCode CheckTall(PetscInt rows, PetscInt seed, PetscReal gap, PetscInt64 expected_reductions)
{
  static PetscScalar a[MOST_ROWS * N], q[MOST_ROWS * N];
  PetscScalar        r[N * N], triangle[N * N];
  PetscReal          sigma[N];
  PetscInt           rank;
  PetscInt64         reductions = 0;

  PetscFunctionBegin;
  Fill(seed, rows * N, a);
  for (PetscInt i = 0; i < rows; i++) a[i + (N - 1) * rows] = a[i] + gap * a[i + (N - 1) * rows];
  PetscCall(ArasTallTriangle(PETSC_COMM_WORLD, rows, N, a, rows, triangle, N));
  for (int i = 0; i < N * N; i++) EXPECT(i % N <= i / N || triangle[i] == 0.0, "R is not triangular");
  for (int i = 0; i < N; i++) EXPECT(PetscRealPart(triangle[i + i * N]) >= 0, "R has a negative diagonal");
  PetscCall(ArasTallDot(PETSC_COMM_WORLD, rows, N, N, a, rows, a, rows, r));
  const PetscReal gram_norm = ArasDenseNorm(N * N, r);
  PetscCall(ArasGemm('C', 'N', N, N, N, -1, triangle, N, triangle, N, 1, r, N));
  EXPECT(ArasDenseNorm(N * N, r) < 1e-13 * gram_norm, "R^H R is not A^H A");
  PetscCall(PetscArraycpy(q, a, rows * N));
  PetscCall(ArasTallSVD(PETSC_COMM_WORLD, rows, N, q, rows, sigma, r, N));
  for (int i = 0; i < N * N; i++) r[i] *= sigma[i % N];
  PetscCall(ExpectFactors(rows, N, a, q, r));
  PetscCall(PetscArraycpy(q, a, rows * N));
  PetscCall(ArasTallOrthonormalize(PETSC_COMM_WORLD, rows, N, q, rows, 1e-12, r, N, &rank, &reductions));
  EXPECT(rank == (gap > 0 ? N : N - 1), "rank %d at a gap of %g", (int)rank, gap);
  EXPECT(reductions == expected_reductions, "%d reductions at a gap of %g", (int)reductions, gap);
  PetscCall(ExpectFactors(rows, rank, a, q, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TallFactorsHoldOnAnyLayout(void)
{
  const PetscInt layouts[3][4] = {{MOST_ROWS, 0, 2, 40}, {0, 9, 1, 0}, {2, 3, 4, 5}};
  PetscMPIInt    rank, size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  for (int layout = 0; layout < (size > 2 ? 3 : size); layout++) {
    const PetscInt rows = layouts[layout][rank % 4];

    PetscCall(CheckTall(rows, rank, 1, 1));
    PetscCall(CheckTall(rows, rank, 1e-4, 2));
    PetscCall(CheckTall(rows, rank, 1e-9, 2));
    PetscCall(CheckTall(rows, rank, 0, 2));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeastSquaresAgreesWithQR(void)
{
  PetscScalar a[2 * N * N], copy[2 * N * N], b[2 * N], x[N], y[N], r[N * N];
  PetscInt    rank;

  PetscFunctionBegin;
  Fill(1, 2 * N * N, a);
  Fill(1, 2 * N * N, copy);
  Fill(2, 2 * N, b);
  PetscCall(ArasLeastSquares(2 * N, N, copy, 2 * N, 1, b, 2 * N, 1e-12, x, N, &rank));
  PetscCall(ArasQR(2 * N, N, a, 2 * N, r, N, PETSC_TRUE));
  PetscCall(ArasGemm('C', 'N', N, 1, 2 * N, 1, a, 2 * N, b, 2 * N, 0, y, N));
  PetscCall(ArasTriangularSolve('L', 'N', N, 1, r, N, y, N));
  EXPECT(rank == N, "rank %d", (int)rank);
  for (int i = 0; i < N; i++) EXPECT(PetscAbsScalar(x[i] - y[i]) < 1e-12, "entry %d differs", i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* tridiag(below, 3, 1) has the eigenvalues 3 + 2 sqrt(below) cos(j pi / (N + 1)). */
static void Tridiagonal(PetscReal below, PetscScalar a[])
{
  for (int j = 0; j < N; j++)
    for (int i = 0; i < N; i++) a[i + j * N] = i == j ? 3 : i == j + 1 ? below : i + 1 == j;
}

static PetscErrorCode EigenvaluesMatchClosedForms(void)
{
  const PetscReal extreme = 2 * PetscCosReal(PETSC_PI / (N + 1));
  PetscScalar     a[N * N], b[N * N], vectors[N * N];
  PetscReal       real[N], imaginary[N];
  PetscInt        chosen[N], count;

  PetscFunctionBegin;
  Tridiagonal(1, a);
  PetscCall(ArasHermitianEigen(N, a, N, real));
  EXPECT(PetscAbsReal(real[0] - 3 + extreme) < 1e-13, "the least eigenvalue is %g", real[0]);
  Tridiagonal(-1, a);
  PetscCall(ArasEigen(N, a, N, real, imaginary, vectors, N));
  PetscCall(ArasEigenChoose(N, real, imaginary, PETSC_TRUE, 1, 2, chosen, &count));
  EXPECT(count == (PetscDefined(USE_COMPLEX) ? 1 : 2), "a pair was split");
  EXPECT(hypot(real[chosen[0]] - 3, PetscAbsReal(imaginary[chosen[0]]) - extreme) < 1e-13, "not the largest");
  PetscCall(ArasEigenChoose(N, real, imaginary, PETSC_TRUE, 3, 3, chosen, &count));
  EXPECT(count == (PetscDefined(USE_COMPLEX) ? 3 : 2), "a pair was split at the limit");
  Tridiagonal(1, a);
  PetscCall(ArasDenseSetDiagonal(N, N, 2, b, N));
  PetscCall(ArasGeneralizedEigen(N, a, N, b, N, real, imaginary, vectors, N));
  PetscCall(ArasEigenChoose(N, real, imaginary, PETSC_FALSE, 1, 1, chosen, &count));
  EXPECT(PetscAbsReal(2 * real[chosen[0]] - 3 + extreme) < 1e-13, "not the least of the pencil");
  EXPECT(PetscAbsScalar(vectors[1 + chosen[0] * N] / vectors[chosen[0] * N] + extreme) < 1e-12, "a wrong eigenvector");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(TallFactorsHoldOnAnyLayout), TEST_CASE(LeastSquaresAgreesWithQR),
                            TEST_CASE(EigenvaluesMatchClosedForms)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
