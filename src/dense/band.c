#include "dense/band.h"

#include "dense/lapack.h"

/* PETSc does not declare these. */
#define LAPACK_BAND_FACTOR PETSCBLAS(gbtrf, GBTRF)
#define LAPACK_BAND_SOLVE  PETSCBLAS(gbtrs, GBTRS)
BLAS_EXTERN void LAPACK_BAND_FACTOR(const PetscBLASInt *m, const PetscBLASInt *n, const PetscBLASInt *below,
                                    const PetscBLASInt *above, PetscScalar *a, const PetscBLASInt *lda,
                                    PetscBLASInt *pivots, PetscBLASInt *info);
BLAS_EXTERN void LAPACK_BAND_SOLVE(const char *op, const PetscBLASInt *n, const PetscBLASInt *below,
                                   const PetscBLASInt *above, const PetscBLASInt *columns, const PetscScalar *a,
                                   const PetscBLASInt *lda, const PetscBLASInt *pivots, PetscScalar *b,
                                   const PetscBLASInt *ldb, PetscBLASInt *info);

PetscErrorCode ArasBandCreate(PetscInt order, PetscInt reach, ArasBand *band)
{
  PetscFunctionBegin;
  *band = (ArasBand){.order = order, .reach = reach};
  PetscCall(PetscCalloc2((size_t)order * (3 * reach + 1), &band->entries, order, &band->pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBandDestroy(ArasBand *band)
{
  band->order = 0;
  return PetscFree2(band->entries, band->pivots);
}

PetscErrorCode ArasBandFactor(ArasBand *band, PetscReal *smallest)
{
  PetscBLASInt info = 0;
  ArasShape    s;

  PetscFunctionBegin;
  if (band->order == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasShapeCast(band->order, band->reach, 3 * band->reach + 1, &s));
  PetscCallBLAS("gbtrf", LAPACK_BAND_FACTOR(&s.rows, &s.rows, &s.columns, &s.columns, band->entries, &s.stride,
                                            band->pivots, &info));
  PetscCheck(info >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "gbtrf failed with status %d", (int)info);
  for (PetscInt i = 0; i < band->order; i++)
    *smallest = PetscMin(*smallest, PetscAbsScalar(*ArasBandEntry(band, i, i)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBandSolve(const ArasBand *band, PetscBool adjoint, PetscScalar b[])
{
  const PetscBLASInt one = 1;
  ArasShape          s;

  PetscFunctionBegin;
  if (band->order == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasShapeCast(band->order, band->reach, 3 * band->reach + 1, &s));
  ARAS_LAPACK("gbtrs", LAPACK_BAND_SOLVE(adjoint ? "C" : "N", &s.rows, &s.columns, &s.columns, &one, band->entries,
                                         &s.stride, band->pivots, b, &s.rows, &info));
  PetscFunctionReturn(PETSC_SUCCESS);
}
