#include "aitken/transfer.h"

#include "dense/eigen.h"
#include "dense/factor.h"

enum { MOST_TERMS = 1000000 };

static const PetscReal INVERSE_TOLERANCE = 1e-14;

PetscErrorCode ArasTransferResize(ArasTransfer *transfer, PetscInt size)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&transfer->solver));
  PetscCall(PetscFree(transfer->matrix));
  PetscCall(PetscFree(transfer->shifted));
  PetscCall(PetscFree(transfer->pivots));
  PetscCall(PetscFree(transfer->real));
  *transfer = (ArasTransfer){.size = size};
  PetscCall(PetscCalloc1((size_t)size * size, &transfer->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArasTransferIsFinite(const ArasTransfer *transfer)
{
  return (PetscBool)!PetscIsInfOrNanReal(ArasDenseNorm(transfer->size * transfer->size, transfer->matrix));
}

PetscErrorCode ArasTransferEigenvalues(ArasTransfer *transfer)
{
  const PetscInt n = transfer->size;
  PetscScalar   *copy;
  PetscReal     *real, *imaginary;
  PetscInt      *order, count;

  PetscFunctionBegin;
  if (transfer->real || n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc4((size_t)n * n, &copy, n, &real, n, &imaginary, n, &order));
  PetscCall(ArasDenseCopy(n, n, transfer->matrix, n, copy, n));
  PetscCall(ArasEigen(n, copy, n, real, imaginary, NULL, n));
  PetscCall(ArasEigenChoose(n, real, imaginary, PETSC_TRUE, n, n, order, &count));
  PetscCall(PetscMalloc1(2 * n, &transfer->real));
  transfer->imaginary = transfer->real + n;
  for (PetscInt i = 0; i < n; i++) {
    transfer->real[i]      = real[order[i]];
    transfer->imaginary[i] = imaginary[order[i]];
  }
  PetscCall(PetscFree4(copy, real, imaginary, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTransferRadius(ArasTransfer *transfer, PetscReal *radius)
{
  PetscFunctionBegin;
  PetscCall(ArasTransferEigenvalues(transfer));
  *radius = transfer->real ? PetscHypotReal(transfer->real[0], transfer->imaginary[0]) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTransferCheckPivot(ArasMethod method, PetscReal smallest)
{
  PetscFunctionBegin;
  PetscCheck(smallest > 500 * PETSC_MACHINE_EPSILON, method->decomposition->comm, PETSC_ERR_USER_INPUT,
             "I - P is singular in the basis '%s': a Schwarz step leaves some error as it is, as when the matrix is "
             "singular. Fix its null space, or use -pc_aras_basis adaptive",
             method->basis);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorLU(ArasTransfer *transfer, ArasMethod method)
{
  const size_t n        = transfer->size;
  PetscReal    smallest = 1;
  PetscBool    singular;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &transfer->pivots));
  PetscCall(ArasLUFactor(transfer->size, transfer->shifted, transfer->size, transfer->pivots, &singular));
  for (size_t i = 0; i < n; i++) smallest = PetscMin(smallest, PetscAbsScalar(transfer->shifted[i + i * n]));
  PetscCall(ArasTransferCheckPivot(method, smallest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKrylov(ArasTransfer *transfer, ArasMethod method)
{
  const PetscInt n = transfer->size;
  const char    *prefix;
  Mat            matrix;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, n, n, transfer->shifted, &matrix));
  PetscCall(KSPCreate(PETSC_COMM_SELF, &transfer->solver));
  PetscCall(PCGetOptionsPrefix(method->pc, &prefix));
  PetscCall(KSPSetOptionsPrefix(transfer->solver, prefix));
  PetscCall(KSPAppendOptionsPrefix(transfer->solver, "pc_aras_inverse_"));
  PetscCall(KSPSetOperators(transfer->solver, matrix, matrix));
  PetscCall(MatDestroy(&matrix));
  PetscCall(KSPSetType(transfer->solver, KSPGMRES));
  PetscCall(KSPGMRESSetRestart(transfer->solver, PetscMin(n, 500)));
  PetscCall(KSPGMRESSetCGSRefinementType(transfer->solver, KSP_GMRES_CGS_REFINE_ALWAYS));
  PetscCall(KSPSetTolerances(transfer->solver, INVERSE_TOLERANCE, 0, PETSC_DEFAULT, n));
  PetscCall(KSPGetPC(transfer->solver, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetFromOptions(transfer->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without LU, the eigenvalues tell whether I - P_U is singular and whether its series converges. */
static PetscErrorCode CheckSpectrum(ArasTransfer *transfer, ArasMethod method)
{
  PetscReal radius = 0, nearest = 1;

  PetscFunctionBegin;
  PetscCall(ArasTransferRadius(transfer, &radius));
  for (PetscInt i = 0; i < transfer->size; i++)
    nearest = PetscMin(nearest, PetscHypotReal(1 - transfer->real[i], transfer->imaginary[i]));
  PetscCall(ArasTransferCheckPivot(method, nearest));
  PetscCheck(method->published.inverse != PC_ARAS_INVERSE_SERIES ||
                 PetscPowRealInt(radius, MOST_TERMS) < INVERSE_TOLERANCE,
             method->decomposition->comm, PETSC_ERR_USER_INPUT,
             "The series for (I - P)^-1 needs a spectral radius safely below 1, and that of P is %.6g. Use "
             "-pc_aras_inverse lu",
             (double)radius);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTransferFactor(ArasTransfer *transfer, ArasMethod method)
{
  const PCArasInverse inverse = method->published.inverse;
  const size_t        n       = transfer->size;

  PetscFunctionBegin;
  if (n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (inverse != PC_ARAS_INVERSE_LU) PetscCall(CheckSpectrum(transfer, method));
  if (inverse == PC_ARAS_INVERSE_SERIES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasPhaseBegin(&method->clock, ARAS_PHASE_COARSE_FACTOR));
  PetscCall(PetscMalloc1(n * n, &transfer->shifted));
  for (size_t i = 0; i < n * n; i++) transfer->shifted[i] = (i % (n + 1) == 0) - transfer->matrix[i];
  PetscCall((inverse == PC_ARAS_INVERSE_LU ? FactorLU : CreateKrylov)(transfer, method));
  PetscCall(ArasPhaseEnd(&method->clock, ARAS_PHASE_COARSE_FACTOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = (I - P_U)^-1 y, or the adjoint. */
static PetscErrorCode SolveByKrylov(const ArasTransfer *transfer, PetscBool adjoint, PetscScalar y[])
{
  Vec b, x;

  PetscFunctionBegin;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, transfer->size, y, &x));
  PetscCall(VecDuplicate(x, &b));
  PetscCall(VecCopy(x, b));
  if (adjoint) PetscCall(VecConjugate(b));
  PetscCall((adjoint ? KSPSolveTranspose : KSPSolve)(transfer->solver, b, x));
  if (adjoint) PetscCall(VecConjugate(x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same as y + P y + P^2 y + ..., which is Algorithm 10. */
static PetscErrorCode SolveBySeries(const ArasTransfer *transfer, PetscBool adjoint, PetscScalar y[])
{
  const PetscInt n = transfer->size;
  PetscScalar   *term, *next;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &term, n, &next));
  PetscCall(PetscArraycpy(term, y, n));
  for (PetscInt k = 0; k < MOST_TERMS && ArasDenseNorm(n, term) > PETSC_MACHINE_EPSILON * ArasDenseNorm(n, y); k++) {
    PetscCall(ArasGemm(adjoint ? 'C' : 'N', 'N', n, 1, n, 1, transfer->matrix, n, term, n, 0, next, n));
    for (PetscInt i = 0; i < n; i++) y[i] += term[i] = next[i];
  }
  PetscCall(PetscFree2(term, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is (I - P_U)^-1 P_U c, which spares a difference. */
PetscErrorCode ArasTransferCorrect(ArasTransfer *transfer, ArasMethod method, PetscBool adjoint, PetscInt count,
                                   PetscScalar c[])
{
  const PetscInt n  = transfer->size;
  const char     op = adjoint ? 'C' : 'N';
  PetscScalar   *y;

  PetscFunctionBegin;
  if (n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasPhaseBegin(&method->clock, ARAS_PHASE_COARSE_SOLVE));
  PetscCall(PetscMalloc1((size_t)n * count, &y));
  PetscCall(ArasGemm(op, 'N', n, count, n, 1, transfer->matrix, n, c, n, 0, y, n));
  if (transfer->pivots) PetscCall(ArasLUSolve(op, n, transfer->shifted, n, transfer->pivots, count, y, n));
  for (size_t j = 0; j < (size_t)count && !transfer->pivots; j++)
    PetscCall((transfer->solver ? SolveByKrylov : SolveBySeries)(transfer, adjoint, y + j * n));
  PetscCall(ArasDenseCopy(n, count, y, n, c, n));
  PetscCall(PetscFree(y));
  PetscCall(ArasPhaseEnd(&method->clock, ARAS_PHASE_COARSE_SOLVE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
