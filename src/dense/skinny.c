#include "dense/skinny.h"

#include "dense/blas.h"
#include <stdbool.h>

#if defined(PETSC_USE_COMPLEX)

PetscErrorCode ArasSkinnyDots(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const PetscScalar a[],
                              PetscInt lda, const PetscScalar b[], PetscInt ldb, PetscScalar c[], PetscInt ldc)
{
  return ArasGemm('C', 'N', m, n, rows, alpha, a, lda, b, ldb, 1, c, ldc);
}

PetscErrorCode ArasSkinnyAdd(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const PetscScalar a[],
                             PetscInt lda, const PetscScalar c[], PetscInt ldc, PetscScalar b[], PetscInt ldb)
{
  return ArasGemm('N', 'N', rows, n, m, alpha, a, lda, c, ldc, 1, b, ldb);
}

PetscErrorCode ArasRoundedDots(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const ArasRounded a[],
                               PetscInt lda, const PetscScalar b[], PetscInt ldb, PetscScalar c[], PetscInt ldc)
{
  return ArasSkinnyDots(rows, m, n, alpha, a, lda, b, ldb, c, ldc);
}

PetscErrorCode ArasRoundedAdd(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const ArasRounded a[],
                              PetscInt lda, const PetscScalar c[], PetscInt ldc, PetscScalar b[], PetscInt ldb)
{
  return ArasSkinnyAdd(rows, m, n, alpha, a, lda, c, ldc, b, ldb);
}

#else

/* Vectors are only passed within this file, so their calling convention does not matter. */
#pragma GCC diagnostic ignored "-Wpsabi"

/* A tile of TILE by TILE results stays in registers, and a chunk of the rows of B stays in the cache. */
enum { TILE = 4, LANES = 8, CHUNK = 8192, BLOCK_CHUNK = 256 };

typedef PetscScalar Lanes __attribute__((vector_size(LANES * sizeof(PetscScalar)), aligned(sizeof(PetscScalar))));

typedef struct {
  size_t             rows, lda, ldb, ldc;
  PetscReal          alpha;
  const PetscScalar *a;
  const ArasRounded *rounded; /* stands for A where that is NULL */
  PetscScalar       *b, *c;
} Product;

ARAS_INLINE PetscScalar EntryOf(const Product *p, bool rounded, size_t at)
{
  return rounded ? p->rounded[at] : p->a[at];
}

ARAS_INLINE Lanes LanesOf(const Product *p, bool rounded, size_t at)
{
  const ArasRounded *x = p->rounded;

  if (!rounded) return *(const Lanes *)(p->a + at);
  return (Lanes){x[at], x[at + 1], x[at + 2], x[at + 3], x[at + 4], x[at + 5], x[at + 6], x[at + 7]};
}

ARAS_INLINE void DotsTile(const Product *p, bool rounded, size_t first_a, size_t first_b, int m, int n)
{
  const PetscScalar *b                = p->b + first_b * p->ldb;
  const size_t       whole            = p->rows / LANES * LANES;
  Lanes              sums[TILE][TILE] = {0};

  for (size_t row = 0; row < whole; row += LANES) {
#pragma GCC            unroll 4
    for (int i = 0; i < m; i++) {
      const Lanes column = LanesOf(p, rounded, (first_a + i) * p->lda + row);

#pragma GCC unroll 4
      for (int j = 0; j < n; j++) sums[i][j] += column * *(const Lanes *)(b + j * p->ldb + row);
    }
  }
#pragma GCC unroll 4
  for (int j = 0; j < n; j++) {
#pragma GCC unroll 4
    for (int i = 0; i < m; i++) {
      const Lanes s   = sums[i][j];
      PetscScalar sum = ((s[0] + s[4]) + (s[1] + s[5])) + ((s[2] + s[6]) + (s[3] + s[7]));

      for (size_t row = whole; row < p->rows; row++)
        sum += EntryOf(p, rounded, (first_a + i) * p->lda + row) * b[j * p->ldb + row];
      p->c[first_a + i + (first_b + j) * p->ldc] += p->alpha * sum;
    }
  }
}

ARAS_INLINE void AddTile(const Product *p, bool rounded, size_t first_a, size_t first_b, int m, int n)
{
  PetscScalar *b    = p->b + first_b * p->ldb, c[TILE][TILE];
  const size_t rows = p->rows, whole = rows / LANES * LANES, lda = p->lda, ldb = p->ldb;

  for (int j = 0; j < n; j++)
    for (int i = 0; i < m; i++) c[i][j] = p->alpha * p->c[first_a + i + (first_b + j) * p->ldc];
  for (size_t row = 0; row < whole; row += LANES) {
    Lanes columns[TILE];

#pragma GCC unroll 4
    for (int i = 0; i < m; i++) columns[i] = LanesOf(p, rounded, (first_a + i) * lda + row);
#pragma GCC unroll 4
    for (int j = 0; j < n; j++) {
      Lanes sum = *(const Lanes *)(b + j * ldb + row);

#pragma GCC unroll 4
      for (int i = 0; i < m; i++) sum += c[i][j] * columns[i];
      *(Lanes *)(b + j * ldb + row) = sum;
    }
  }
  for (size_t row = whole; row < rows; row++)
    for (int j = 0; j < n; j++)
      for (int i = 0; i < m; i++) b[j * ldb + row] += c[i][j] * EntryOf(p, rounded, (first_a + i) * lda + row);
}

/* Covers the m by n results with tiles of the sizes that are compiled. */
#define FOR_TILES(tile, product, rounded, m, n)                                                                        \
  for (size_t i = 0, step; i < (m); i += step) {                                                                       \
    step = (m)-i >= TILE ? TILE : 1;                                                                                   \
    for (size_t j = 0, width; j < (n); j += width) {                                                                   \
      width = (n)-j >= TILE ? TILE : (n)-j >= 2 ? 2 : 1;                                                               \
      if (step == TILE && width == TILE) tile(product, rounded, i, j, TILE, TILE);                                     \
      else if (step == TILE && width == 2) tile(product, rounded, i, j, TILE, 2);                                      \
      else if (step == TILE) tile(product, rounded, i, j, TILE, 1);                                                    \
      else if (width == TILE) tile(product, rounded, i, j, 1, TILE);                                                   \
      else if (width == 2) tile(product, rounded, i, j, 1, 2);                                                         \
      else tile(product, rounded, i, j, 1, 1);                                                                         \
    }                                                                                                                  \
  }

ARAS_KERNEL static void DotsChunk(Product product, size_t m, size_t n)
{
  if (product.a) {
    FOR_TILES(DotsTile, &product, false, m, n);
  } else {
    FOR_TILES(DotsTile, &product, true, m, n);
  }
}

ARAS_KERNEL static void AddChunk(Product product, size_t m, size_t n)
{
  if (product.a) {
    FOR_TILES(AddTile, &product, false, m, n);
  } else {
    FOR_TILES(AddTile, &product, true, m, n);
  }
}

static PetscErrorCode ByChunks(void (*kernel)(Product, size_t, size_t), Product whole, PetscInt m, PetscInt n)
{
  const size_t chunk = n > 2 ? BLOCK_CHUNK : CHUNK;

  if (m == 0) return PETSC_SUCCESS;
  for (size_t first = 0; first < whole.rows; first += chunk) {
    Product part = whole;

    part.rows = PetscMin(chunk, whole.rows - first);
    if (part.a) part.a += first;
    else part.rounded += first;
    part.b += first;
    kernel(part, m, n);
  }
  return PetscLogFlops(2.0 * (PetscLogDouble)whole.rows * m * n);
}

PetscErrorCode ArasSkinnyDots(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const PetscScalar a[],
                              PetscInt lda, const PetscScalar b[], PetscInt ldb, PetscScalar c[], PetscInt ldc)
{
  return ByChunks(DotsChunk, (Product){rows, lda, ldb, ldc, alpha, a, NULL, (PetscScalar *)b, c}, m, n);
}

PetscErrorCode ArasSkinnyAdd(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const PetscScalar a[],
                             PetscInt lda, const PetscScalar c[], PetscInt ldc, PetscScalar b[], PetscInt ldb)
{
  return ByChunks(AddChunk, (Product){rows, lda, ldb, ldc, alpha, a, NULL, b, (PetscScalar *)c}, m, n);
}

PetscErrorCode ArasRoundedDots(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const ArasRounded a[],
                               PetscInt lda, const PetscScalar b[], PetscInt ldb, PetscScalar c[], PetscInt ldc)
{
  return ByChunks(DotsChunk, (Product){rows, lda, ldb, ldc, alpha, NULL, a, (PetscScalar *)b, c}, m, n);
}

PetscErrorCode ArasRoundedAdd(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const ArasRounded a[],
                              PetscInt lda, const PetscScalar c[], PetscInt ldc, PetscScalar b[], PetscInt ldb)
{
  return ByChunks(AddChunk, (Product){rows, lda, ldb, ldc, alpha, NULL, a, b, (PetscScalar *)c}, m, n);
}

#endif
