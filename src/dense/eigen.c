#include "dense/eigen.h"
#include "dense/lapack.h"

/* PETSc declares no ggev. Its complex form has one array of numerators, and real workspace. */
#define LAPACKggev_ PETSCBLAS(ggev, GGEV)
BLAS_EXTERN void LAPACKggev_(const char *, const char *, const PetscBLASInt *, PetscScalar *, const PetscBLASInt *,
                             PetscScalar *, const PetscBLASInt *, PetscScalar *,
#if !defined(PETSC_USE_COMPLEX)
                             PetscScalar *,
#endif
                             PetscScalar *, PetscScalar *, const PetscBLASInt *, PetscScalar *, const PetscBLASInt *,
                             PetscScalar *, const PetscBLASInt *, ARAS_IF_COMPLEX(PetscReal *) PetscBLASInt *);

/* The arguments that receive eigenvalues: with real scalars the imaginary parts go to a second array. */
#if defined(PETSC_USE_COMPLEX)
#define EIGENVALUES(values, imaginary) values
#else
#define EIGENVALUES(values, imaginary) values, imaginary
#endif

static void SplitValue(PetscScalar value, PetscReal *real, PetscReal *imaginary)
{
  *real = PetscRealPart(value);
  if (PetscDefined(USE_COMPLEX)) *imaginary = PetscImaginaryPart(value);
}

PetscErrorCode ArasEigen(PetscInt n, PetscScalar a[], PetscInt lda, PetscReal real[], PetscReal imaginary[],
                         PetscScalar vectors[], PetscInt ldv)
{
  ArasShape    s, v;
  PetscBLASInt length;
  ArasScratch  work;
  PetscScalar *values;
  PetscReal   *real_work;

  PetscFunctionBegin;
  if (n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasShapeCast(n, n, lda, &s));
  PetscCall(ArasShapeCast(n, n, ldv, &v));
  PetscCall(ArasWorkspaceCreate(2 * n, &length, &work));
  PetscCall(PetscMalloc2(n, &values, 2 * n, &real_work));
  ARAS_LAPACK("geev",
              LAPACKgeev_("N", vectors ? "V" : "N", &s.rows, a, &s.stride, EIGENVALUES(values, imaginary), NULL,
                          &v.stride, vectors, &v.stride, work.entries, &length, ARAS_IF_COMPLEX(real_work) & info));
  for (PetscInt j = 0; j < n; j++) SplitValue(values[j], &real[j], &imaginary[j]);
  PetscCall(PetscFree2(values, real_work));
  PetscCall(ArasScratchRestore(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasGeneralizedEigen(PetscInt n, PetscScalar a[], PetscInt lda, PetscScalar b[], PetscInt ldb,
                                    PetscReal real[], PetscReal imaginary[], PetscScalar vectors[], PetscInt ldv)
{
  ArasShape    s, t, v;
  PetscBLASInt length;
  ArasScratch  work;
  PetscScalar *alpha, *beta;
  PetscReal   *real_work;

  PetscFunctionBegin;
  if (n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasShapeCast(n, n, lda, &s));
  PetscCall(ArasShapeCast(n, n, ldb, &t));
  PetscCall(ArasShapeCast(n, n, ldv, &v));
  PetscCall(ArasWorkspaceCreate(2 * n, &length, &work));
  PetscCall(PetscMalloc3(n, &alpha, n, &beta, 8 * n, &real_work));
  ARAS_LAPACK("ggev", LAPACKggev_("N", vectors ? "V" : "N", &s.rows, a, &s.stride, b, &t.stride,
                                  EIGENVALUES(alpha, imaginary), beta, NULL, &v.stride, vectors, &v.stride,
                                  work.entries, &length, ARAS_IF_COMPLEX(real_work) & info));
  for (PetscInt j = 0; j < n; j++) {
    if (PetscAbsScalar(beta[j]) <= PetscAbsScalar(alpha[j]) / PetscSqrtReal(PETSC_MAX_REAL)) {
      real[j]      = PETSC_MAX_REAL;
      imaginary[j] = 0;
      continue;
    }
    if (!PetscDefined(USE_COMPLEX)) imaginary[j] /= PetscRealPart(beta[j]);
    SplitValue(alpha[j] / beta[j], &real[j], &imaginary[j]);
  }
  PetscCall(PetscFree3(alpha, beta, real_work));
  PetscCall(ArasScratchRestore(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasHermitianEigen(PetscInt n, PetscScalar a[], PetscInt lda, PetscReal values[])
{
  ArasShape    s;
  PetscBLASInt length;
  ArasScratch  work;
  PetscReal   *real_work;

  PetscFunctionBegin;
  if (n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasShapeCast(n, n, lda, &s));
  PetscCall(ArasWorkspaceCreate(n, &length, &work));
  PetscCall(PetscMalloc1(3 * n, &real_work));
  ARAS_LAPACK("syev", LAPACKsyev_("V", "U", &s.rows, a, &s.stride, values, work.entries, &length,
                                  ARAS_IF_COMPLEX(real_work) & info));
  PetscCall(PetscFree(real_work));
  PetscCall(ArasScratchRestore(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many columns belong to the eigenvalue that starts at j. */
static PetscInt Width(PetscInt n, const PetscReal imaginary[], PetscInt j)
{
  return !PetscDefined(USE_COMPLEX) && imaginary[j] > 0 && j + 1 < n ? 2 : 1;
}

PetscErrorCode ArasEigenChoose(PetscInt n, const PetscReal real[], const PetscReal imaginary[], PetscBool largest,
                               PetscInt wanted, PetscInt most, PetscInt chosen[], PetscInt *count)
{
  PetscInt   groups = 0, *first;
  PetscReal *key;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &first, n, &key));
  for (PetscInt j = 0; j < n; j += Width(n, imaginary, j)) {
    key[groups]     = (largest ? -1 : 1) * hypot(real[j], imaginary[j]);
    first[groups++] = j;
  }
  if (groups > 1) PetscCall(PetscSortRealWithArrayInt(groups, key, first));
  *count = 0;
  for (PetscInt g = 0; g < groups && *count < wanted; g++) {
    const PetscInt width = Width(n, imaginary, first[g]);

    if (*count + width > most) break;
    for (PetscInt i = 0; i < width; i++) chosen[(*count)++] = first[g] + i;
  }
  PetscCall(PetscFree2(first, key));
  PetscFunctionReturn(PETSC_SUCCESS);
}
