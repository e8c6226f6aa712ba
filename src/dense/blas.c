#include "dense/blas.h"

#include <petscblaslapack.h>

/* y = alpha op(A) x + beta y, where y has m entries and x has k. */
static PetscErrorCode Gemv(char op, PetscBLASInt m, PetscBLASInt k, PetscScalar alpha, const PetscScalar a[],
                           PetscBLASInt lda, const PetscScalar x[], PetscScalar beta, PetscScalar y[])
{
  const PetscBLASInt rows = op == 'N' ? m : k, columns = op == 'N' ? k : m, one = 1;

  PetscFunctionBegin;
  PetscCallBLAS("BLASgemv", BLASgemv_(&op, &rows, &columns, &alpha, a, &lda, x, &one, &beta, y, &one));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasGemm(char op_a, char op_b, PetscInt m, PetscInt n, PetscInt k, PetscScalar alpha,
                        const PetscScalar a[], PetscInt lda, const PetscScalar b[], PetscInt ldb, PetscScalar beta,
                        PetscScalar c[], PetscInt ldc)
{
  PetscBLASInt bm, bn, bk, blda, bldb, bldc;

  PetscFunctionBegin;
  if (m == 0 || n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (k == 0) {
    for (PetscInt j = 0; j < n; j++)
      for (PetscInt i = 0; i < m; i++) c[i + (size_t)j * ldc] = beta == 0.0 ? 0.0 : beta * c[i + (size_t)j * ldc];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscBLASIntCast(m, &bm));
  PetscCall(PetscBLASIntCast(n, &bn));
  PetscCall(PetscBLASIntCast(k, &bk));
  PetscCall(PetscBLASIntCast(lda, &blda));
  PetscCall(PetscBLASIntCast(ldb, &bldb));
  PetscCall(PetscBLASIntCast(ldc, &bldc));
  if (n == 1 && op_b == 'N') PetscCall(Gemv(op_a, bm, bk, alpha, a, blda, b, beta, c));
  else PetscCallBLAS("BLASgemm", BLASgemm_(&op_a, &op_b, &bm, &bn, &bk, &alpha, a, &blda, b, &bldb, &beta, c, &bldc));
  PetscCall(PetscLogFlops(2.0 * m * n * k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLUFactor(PetscInt n, PetscScalar a[], PetscInt lda, PetscBLASInt pivots[], PetscBool *singular)
{
  PetscBLASInt bn, blda, info = 0;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(n, &bn));
  PetscCall(PetscBLASIntCast(lda, &blda));
  if (n > 0) PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&bn, &bn, a, &blda, pivots, &info));
  PetscCheck(info >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "getrf refused argument %d", (int)-info);
  *singular = info > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(PetscLogFlops(2.0 * n * n * n / 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLUSolve(char op, PetscInt n, const PetscScalar factors[], PetscInt lda, const PetscBLASInt pivots[],
                           PetscInt columns, PetscScalar b[], PetscInt ldb)
{
  PetscBLASInt bn, blda, bcolumns, bldb, info = 0;

  PetscFunctionBegin;
  if (n == 0 || columns == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscBLASIntCast(n, &bn));
  PetscCall(PetscBLASIntCast(lda, &blda));
  PetscCall(PetscBLASIntCast(columns, &bcolumns));
  PetscCall(PetscBLASIntCast(ldb, &bldb));
  PetscCallBLAS("LAPACKgetrs", LAPACKgetrs_(&op, &bn, &bcolumns, (PetscScalar *)factors, &blda, (PetscBLASInt *)pivots,
                                            b, &bldb, &info));
  PetscCheck(info == 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "getrs refused argument %d", (int)-info);
  PetscCall(PetscLogFlops(2.0 * n * n * columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
