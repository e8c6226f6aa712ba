#include "dense/factor.h"
#include "dense/lapack.h"

PetscErrorCode ArasDenseCopy(PetscInt m, PetscInt n, const PetscScalar a[], PetscInt lda, PetscScalar b[], PetscInt ldb)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < n && m > 0; j++) PetscCall(PetscArraycpy(b + (size_t)j * ldb, a + (size_t)j * lda, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDenseSetDiagonal(PetscInt m, PetscInt n, PetscScalar diagonal, PetscScalar a[], PetscInt lda)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < n && m > 0; j++) {
    PetscCall(PetscArrayzero(a + (size_t)j * lda, m));
    if (j < m) a[j + (size_t)j * lda] = diagonal;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal ArasDenseNorm(PetscInt n, const PetscScalar x[])
{
  PetscReal norm = 0;

  for (PetscInt i = 0; i < n; i++) norm += PetscRealPart(PetscConj(x[i]) * x[i]);
  if (norm > 1 / PetscSqrtReal(PETSC_MAX_REAL) && norm < PETSC_MAX_REAL) return PetscSqrtReal(norm);
  norm = 0; /* the squares may have left the range of the numbers */
  for (PetscInt i = 0; i < n; i++) norm = hypot(norm, PetscAbsScalar(x[i]));
  return norm;
}

/* Overwrites the matrix with Householder reflectors under its triangle R. */
static PetscErrorCode Reflect(PetscInt m, PetscInt n, PetscScalar a[], PetscInt lda, PetscScalar tau[])
{
  ArasShape    s;
  PetscBLASInt length;
  ArasScratch  work;

  PetscFunctionBegin;
  PetscCall(ArasShapeCast(m, n, lda, &s));
  PetscCall(ArasWorkspaceCreate(n, &length, &work));
  ARAS_LAPACK("geqrf", LAPACKgeqrf_(&s.rows, &s.columns, a, &s.stride, tau, work.entries, &length, &info));
  PetscCall(ArasScratchRestore(&work));
  PetscCall(PetscLogFlops(2.0 * m * n * PetscMin(m, n)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites k reflectors of length m with the columns of their Q. */
static PetscErrorCode FormQ(PetscInt m, PetscInt k, PetscScalar a[], PetscInt lda, PetscScalar tau[])
{
  ArasShape    s;
  PetscBLASInt length;
  ArasScratch  work;

  PetscFunctionBegin;
  PetscCall(ArasShapeCast(m, k, lda, &s));
  PetscCall(ArasWorkspaceCreate(k, &length, &work));
  ARAS_LAPACK("orgqr", LAPACKorgqr_(&s.rows, &s.columns, &s.columns, a, &s.stride, tau, work.entries, &length, &info));
  PetscCall(ArasScratchRestore(&work));
  PetscCall(PetscLogFlops(2.0 * m * k * k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasQR(PetscInt m, PetscInt n, PetscScalar a[], PetscInt lda, PetscScalar r[], PetscInt ldr,
                      PetscBool form_q)
{
  const PetscInt k = PetscMin(m, n);
  ArasScratch    tau;

  PetscFunctionBegin;
  if (k == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasScratchGet(k, &tau));
  PetscCall(Reflect(m, n, a, lda, tau.entries));
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt i = 0; i < k; i++) r[i + (size_t)j * ldr] = i <= j ? a[i + (size_t)j * lda] : 0;
  if (form_q) PetscCall(FormQ(m, k, a, lda, tau.entries));
  for (PetscInt i = 0; i < k; i++) {
    if (PetscRealPart(r[i + (size_t)i * ldr]) >= 0) continue;
    for (PetscInt j = i; j < n; j++) r[i + (size_t)j * ldr] *= -1;
    for (PetscInt row = 0; row < m && form_q; row++) a[row + (size_t)i * lda] *= -1;
  }
  PetscCall(ArasScratchRestore(&tau));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCholesky(PetscInt n, PetscScalar a[], PetscInt lda, PetscBool *definite)
{
  ArasShape    s;
  PetscBLASInt info = 0;

  PetscFunctionBegin;
  PetscCall(ArasShapeCast(n, n, lda, &s));
  if (n > 0) PetscCallBLAS("potrf", LAPACKpotrf_("U", &s.rows, a, &s.stride, &info));
  *definite = info == 0 ? PETSC_TRUE : PETSC_FALSE;
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt i = j + 1; i < n; i++) a[i + (size_t)j * lda] = 0;
  PetscCall(PetscLogFlops(1.0 * n * n * n / 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTriangularSolve(char side, char op, PetscInt m, PetscInt n, const PetscScalar r[], PetscInt ldr,
                                   PetscScalar b[], PetscInt ldb)
{
  const PetscScalar one = 1;
  ArasShape         s;
  PetscBLASInt      stride;

  PetscFunctionBegin;
  if (m == 0 || n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasShapeCast(m, n, ldb, &s));
  PetscCall(PetscBLASIntCast(ldr, &stride));
  PetscCallBLAS("trsm", BLAStrsm_(&side, "U", &op, "N", &s.rows, &s.columns, &one, r, &stride, b, &s.stride));
  PetscCall(PetscLogFlops(1.0 * m * n * (side == 'L' ? m : n)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSVD(PetscInt m, PetscInt n, PetscScalar a[], PetscInt lda, PetscReal sigma[], PetscScalar u[],
                       PetscInt ldu, PetscScalar vh[], PetscInt ldvh)
{
  const PetscInt k = PetscMin(m, n);
  ArasShape      s, left, right;
  PetscBLASInt   length;
  ArasScratch    work;
  PetscReal     *real_work;

  PetscFunctionBegin;
  if (k == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasShapeCast(m, n, lda, &s));
  PetscCall(ArasShapeCast(m, k, ldu, &left));
  PetscCall(ArasShapeCast(k, n, ldvh, &right));
  PetscCall(ArasWorkspaceCreate(2 * k + PetscMax(m, n) / 32, &length, &work));
  PetscCall(PetscMalloc1(5 * k, &real_work));
  ARAS_LAPACK("gesvd",
              LAPACKgesvd_(u ? "S" : "N", vh ? "S" : "N", &s.rows, &s.columns, a, &s.stride, sigma, u, &left.stride, vh,
                           &right.stride, work.entries, &length, ARAS_IF_COMPLEX(real_work) & info));
  PetscCall(PetscFree(real_work));
  PetscCall(ArasScratchRestore(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLeastSquares(PetscInt m, PetscInt n, PetscScalar a[], PetscInt lda, PetscInt columns,
                                const PetscScalar b[], PetscInt ldb, PetscReal tolerance, PetscScalar x[], PetscInt ldx,
                                PetscInt *rank)
{
  const PetscInt k    = PetscMin(m, n);
  PetscInt       kept = 0;
  PetscScalar   *u, *vh, *y;
  PetscReal     *sigma;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4((size_t)m * k, &u, (size_t)k * n, &vh, (size_t)k * columns, &y, k, &sigma));
  PetscCall(ArasSVD(m, n, a, lda, sigma, u, m, vh, k));
  while (kept < k && sigma[kept] > tolerance * sigma[0]) kept++;
  PetscCall(ArasGemm('C', 'N', kept, columns, m, 1, u, m, b, ldb, 0, y, k));
  for (PetscInt j = 0; j < columns; j++)
    for (PetscInt i = 0; i < kept; i++) y[i + (size_t)j * k] /= sigma[i];
  PetscCall(ArasGemm('C', 'N', n, columns, kept, 1, vh, k, y, k, 0, x, ldx));
  PetscCall(PetscFree4(u, vh, y, sigma));
  if (rank) *rank = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}
