#include "dense/tall.h"

/* Entries in a slab of rows that stays in the cache while it is worked on. */
enum { SLAB_ENTRIES = 32768 };

/* Condition numbers up to which one pass of Cholesky QR gives an orthonormal Q, and two passes do. */
static const PetscReal ONE_PASS_CONDITION = 1e2, TWO_PASS_CONDITION = 1e6;

static PetscInt SlabRows(PetscInt columns)
{
  return PetscMax(SLAB_ENTRIES / PetscMax(columns, 1), 4 * columns);
}

PetscErrorCode ArasTallSum(MPI_Comm comm, PetscInt count, PetscScalar values[])
{
  PetscMPIInt length;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(count, &length));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, length, MPIU_SCALAR, MPIU_SUM, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTallDot(MPI_Comm comm, PetscInt rows, PetscInt m, PetscInt n, const PetscScalar a[], PetscInt lda,
                           const PetscScalar b[], PetscInt ldb, PetscScalar c[])
{
  PetscFunctionBegin;
  PetscCall(ArasGemm('C', 'N', m, n, rows, 1, a, lda, b, ldb, 0, c, m));
  PetscCall(ArasTallSum(comm, m * n, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTallCombine(PetscInt rows, PetscInt m, PetscInt n, const PetscScalar a[], PetscInt lda,
                               const PetscScalar s[], PetscInt lds, PetscScalar b[], PetscInt ldb)
{
  const PetscInt height = PetscMin(SlabRows(n), rows);
  ArasScratch    slab;

  PetscFunctionBegin;
  PetscCall(ArasScratchGet((size_t)height * n, &slab));
  for (PetscInt first = 0; first < rows; first += height) {
    const PetscInt count = PetscMin(height, rows - first);

    PetscCall(ArasGemm('N', 'N', count, n, m, 1, a + first, lda, s, lds, 0, slab.entries, height));
    PetscCall(ArasDenseCopy(count, n, slab.entries, height, b + first, ldb));
  }
  PetscCall(ArasScratchRestore(&slab));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- QR over a binary tree of ranks ---- */

/* Every small matrix in the tree is stored as n by n, and `height` of its rows are in use. */
typedef struct {
  MPI_Comm    comm;
  PetscMPIInt rank, size, tag, entries;
  PetscInt    n;
} Tree;

/* Merges this rank's triangle with those of the ranks from `stride` on; rank 0 ends with R. `weights`, unless it is
   NULL, receives the matrix that turns this rank's Q into its rows of the whole Q. The entry after a triangle holds its
   height. */
static PetscErrorCode TreeMerge(const Tree *tree, PetscMPIInt stride, PetscScalar triangle[], PetscScalar weights[])
{
  const PetscInt n = tree->n, height = (PetscInt)PetscRealPart(triangle[tree->entries]);
  PetscInt       other_height, merged;
  PetscScalar   *other, *stack;

  PetscFunctionBegin;
  while (stride < tree->size && tree->rank % (2 * stride) == 0 && tree->rank + stride >= tree->size) stride *= 2;
  if (stride >= tree->size) {
    if (weights) PetscCall(ArasDenseSetDiagonal(n, n, 1, weights, n));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (tree->rank % (2 * stride) != 0) {
    PetscCallMPI(MPI_Send(triangle, tree->entries + 1, MPIU_SCALAR, tree->rank - stride, tree->tag, tree->comm));
    if (weights)
      PetscCallMPI(
          MPI_Recv(weights, tree->entries, MPIU_SCALAR, tree->rank - stride, tree->tag, tree->comm, MPI_STATUS_IGNORE));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc2(tree->entries + 1, &other, 2 * (size_t)tree->entries, &stack));
  PetscCallMPI(
      MPI_Recv(other, tree->entries + 1, MPIU_SCALAR, tree->rank + stride, tree->tag, tree->comm, MPI_STATUS_IGNORE));
  other_height = (PetscInt)PetscRealPart(other[tree->entries]);
  merged       = PetscMin(height + other_height, n);
  PetscCall(ArasDenseCopy(height, n, triangle, n, stack, 2 * n));
  PetscCall(ArasDenseCopy(other_height, n, other, n, stack + height, 2 * n));
  PetscCall(ArasQR(height + other_height, n, stack, 2 * n, triangle, n, weights ? PETSC_TRUE : PETSC_FALSE));
  triangle[tree->entries] = (PetscReal)merged;
  PetscCall(TreeMerge(tree, 2 * stride, triangle, weights));
  if (weights) {
    PetscCall(ArasGemm('N', 'N', other_height, n, merged, 1, stack + height, 2 * n, weights, n, 0, other, n));
    PetscCallMPI(MPI_Send(other, tree->entries, MPIU_SCALAR, tree->rank + stride, tree->tag, tree->comm));
    PetscCall(ArasGemm('N', 'N', height, n, merged, 1, stack, 2 * n, weights, n, 0, other, n));
    PetscCall(ArasDenseCopy(height, n, other, n, weights, n));
  }
  PetscCall(PetscFree2(other, stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the triangle of each rank's `rows` rows, in `r`, into that of all rows. */
static PetscErrorCode TreeReduce(MPI_Comm comm, PetscInt rows, PetscInt n, PetscScalar r[], PetscInt ldr,
                                 PetscScalar weights[])
{
  Tree         tree = {.n = n};
  PetscScalar *triangle;

  PetscFunctionBegin;
  PetscCall(PetscCommDuplicate(comm, &tree.comm, &tree.tag));
  PetscCallMPI(MPI_Comm_rank(comm, &tree.rank));
  PetscCallMPI(MPI_Comm_size(comm, &tree.size));
  PetscCall(PetscMPIIntCast(n * n, &tree.entries));
  PetscCall(PetscCalloc1(tree.entries + 1, &triangle));
  PetscCall(ArasDenseCopy(PetscMin(rows, n), n, r, ldr, triangle, n));
  triangle[tree.entries] = (PetscReal)PetscMin(rows, n);
  PetscCall(TreeMerge(&tree, 1, triangle, weights));
  PetscCallMPI(MPI_Bcast(triangle, tree.entries, MPIU_SCALAR, 0, tree.comm));
  PetscCall(ArasDenseCopy(n, n, triangle, n, r, ldr));
  PetscCall(PetscFree(triangle));
  PetscCall(PetscCommDestroy(&tree.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTallTriangle(MPI_Comm comm, PetscInt rows, PetscInt n, const PetscScalar a[], PetscInt lda,
                                PetscScalar r[], PetscInt ldr)
{
  const PetscInt height = PetscMin(SlabRows(n), rows), stride = height + n;
  PetscScalar   *stack;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)stride * n, &stack));
  for (PetscInt first = 0; first < rows; first += height) {
    const PetscInt count = PetscMin(height, rows - first), done = PetscMin(first, n);

    PetscCall(ArasDenseCopy(done, n, r, ldr, stack, stride));
    PetscCall(ArasDenseCopy(count, n, a + first, lda, stack + done, stride));
    PetscCall(ArasQR(done + count, n, stack, stride, r, ldr, PETSC_FALSE));
  }
  PetscCall(PetscFree(stack));
  PetscCall(TreeReduce(comm, rows, n, r, ldr, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTallSVD(MPI_Comm comm, PetscInt rows, PetscInt n, PetscScalar a[], PetscInt lda, PetscReal sigma[],
                           PetscScalar vh[], PetscInt ldvh)
{
  const PetscInt height = PetscMin(rows, n);
  PetscScalar   *r, *u, *weights;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3((size_t)n * n, &r, (size_t)n * n, &u, (size_t)n * n, &weights));
  PetscCall(ArasQR(rows, n, a, lda, r, n, PETSC_TRUE));
  PetscCall(TreeReduce(comm, rows, n, r, n, weights));
  PetscCall(ArasSVD(n, n, r, n, sigma, u, n, vh, ldvh));
  PetscCall(ArasGemm('N', 'N', height, n, n, 1, weights, n, u, n, 0, r, n));
  PetscCall(ArasTallCombine(rows, height, n, a, lda, r, n, a, lda));
  PetscCall(PetscFree3(r, u, weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Cholesky QR ---- */

/* Whether the bounds of ArasTallCholeskyPass() hold, judged by Frobenius norms of R^-1. They overestimate the 2-norms
   by up to the root of n, which the bound on the condition allows for. */
static PetscBool IsSafe(PetscInt n, const PetscScalar r[], PetscInt ldr, const PetscScalar inverse[],
                        PetscReal threshold, PetscReal condition)
{
  PetscReal plain = 0, scaled = 0;

  for (PetscInt i = 0; i < n; i++) {
    const PetscReal length = ArasDenseNorm(i + 1, r + (size_t)i * ldr);

    for (PetscInt j = i; j < n; j++) {
      const PetscReal entry = PetscAbsScalar(inverse[i + (size_t)j * n]);

      plain += PetscSqr(entry * threshold);
      scaled += PetscSqr(entry * length);
    }
  }
  return plain < 1 && scaled < n * condition * condition ? PETSC_TRUE : PETSC_FALSE;
}

static void Scale(PetscInt rows, PetscReal factor, PetscScalar x[])
{
  for (PetscInt i = 0; i < rows; i++) x[i] *= factor;
}

PetscErrorCode ArasTallCholeskyPass(PetscInt rows, PetscInt n, PetscScalar a[], PetscInt lda, PetscReal threshold,
                                    PetscReal condition, PetscScalar r[], PetscInt ldr, PetscBool *done)
{
  ArasScratch  scratch;
  PetscScalar *inverse;

  PetscFunctionBegin;
  PetscCall(ArasCholesky(n, r, ldr, done));
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasScratchGet((size_t)n * n, &scratch));
  inverse = scratch.entries;
  PetscCall(ArasDenseSetDiagonal(n, n, 1, inverse, n));
  PetscCall(ArasTriangularSolve('L', 'N', n, n, r, ldr, inverse, n));
  *done = IsSafe(n, r, ldr, inverse, threshold, condition);
  if (*done && n == 1) Scale(rows, PetscRealPart(inverse[0]), a);
  else if (*done) PetscCall(ArasTriangularSolve('R', 'N', rows, n, r, ldr, a, lda));
  PetscCall(ArasScratchRestore(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A = U (diag(sigma) V^H), without the singular values up to the threshold. */
static PetscErrorCode RevealRank(MPI_Comm comm, PetscInt rows, PetscInt n, PetscScalar a[], PetscInt lda,
                                 PetscReal threshold, PetscScalar r[], PetscInt ldr, PetscInt *rank)
{
  PetscReal *sigma;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &sigma));
  PetscCall(ArasTallSVD(comm, rows, n, a, lda, sigma, r, ldr));
  threshold = PetscMax(threshold, n * PETSC_MACHINE_EPSILON * sigma[0]);
  for (*rank = 0; *rank < n && sigma[*rank] > threshold;) ++*rank;
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt i = 0; i < n; i++) r[i + (size_t)j * ldr] *= i < *rank ? sigma[i] : 0;
  PetscCall(PetscFree(sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTallOrthonormalize(MPI_Comm comm, PetscInt rows, PetscInt n, PetscScalar a[], PetscInt lda,
                                      PetscReal threshold, PetscScalar r[], PetscInt ldr, PetscInt *rank,
                                      PetscInt64 *reductions)
{
  PetscScalar *gram, trace = 0;
  PetscBool    done;

  PetscFunctionBegin;
  *rank = 0;
  if (n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1((size_t)n * n, &gram));
  PetscCall(ArasTallDot(comm, rows, n, n, a, lda, a, lda, gram));
  if (reductions) ++*reductions;
  PetscCall(ArasDenseCopy(n, n, gram, n, r, ldr));
  for (PetscInt i = 0; i < n; i++) trace += gram[i + (size_t)i * n];
  if (PetscIsInfOrNanScalar(trace)) {
    r[0] = trace;
    PetscCall(PetscFree(gram));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *rank = n;
  PetscCall(ArasTallCholeskyPass(rows, n, a, lda, threshold, ONE_PASS_CONDITION, r, ldr, &done));
  if (!done) {
    PetscCall(ArasTallCholeskyPass(rows, n, a, lda, threshold, TWO_PASS_CONDITION, gram, n, &done));
    if (done) {
      PetscCall(ArasTallOrthonormalize(comm, rows, n, a, lda, 0, r, ldr, rank, reductions));
      PetscCall(ArasTallCombine(n, n, n, r, ldr, gram, n, r, ldr));
    } else {
      PetscCall(RevealRank(comm, rows, n, a, lda, threshold, r, ldr, rank));
      if (reductions) ++*reductions;
    }
  }
  PetscCall(PetscFree(gram));
  PetscFunctionReturn(PETSC_SUCCESS);
}
