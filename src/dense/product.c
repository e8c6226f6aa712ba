/* Products for fronts: the choice between narrow vectors, wide vectors and the BLAS. */
#include "dense/product.h"

#include <petscblaslapack.h>

enum { TILE_COLUMNS = 6, BLOCK_DEPTH = 256, BLAS_COLUMNS = ARAS_DIAGONAL_BAND, SMALL_BYTES = 32 * 1024 };

#if defined(ARAS_SINGLE)
#define GEMM PETSC_PASTE3(s, gemm, PETSC_BLASLAPACK_SUFFIX_)
BLAS_EXTERN void GEMM(const char *, const char *, const PetscBLASInt *, const PetscBLASInt *, const PetscBLASInt *,
                      const float *, const float *, const PetscBLASInt *, const float *, const PetscBLASInt *,
                      const float *, float *, const PetscBLASInt *);
#else
#define GEMM BLASgemm_
#endif

#if !defined(PETSC_USE_COMPLEX)
/* A window on these words keeps the leading lanes of a vector. */
static const int32_t masks[32] = {-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1};
#endif

/* Asks for the strips of B and C that start in column j. */
ARAS_INLINE void PrefetchStrip(const ArasProduct *p, PetscInt j)
{
  const PetscInt line = 64 / sizeof(Entry);

  for (PetscInt c = j; c < j + TILE_COLUMNS; c++) {
    for (PetscInt i = 0; i < p->m; i += line) __builtin_prefetch(p->c + c * p->ldc + i, 1, 2);
    for (PetscInt l = 0; l < p->k && p->b_row == 1; l += line) __builtin_prefetch(p->b + c * p->b_column + l, 0, 2);
  }
  for (PetscInt l = 0; l < p->k && p->b_row > 1 && !p->b_strip; l++)
    __builtin_prefetch(p->b + l * p->b_row + (j + TILE_COLUMNS - 1) * p->b_column, 0, 2);
}

#define VECTOR_BYTES 32
#define TILE_VECTORS 2
#define SIZED(name)  name##Narrow
#define TARGET       ARAS_KERNEL
#include "dense/product_tiles.h"

/* ARAS_KERNEL cannot vary the shape of a tile, and AVX-512 has registers for four times the entries. */
#if defined(__x86_64__) && !defined(PETSC_USE_COMPLEX)
#define VECTOR_BYTES 64
#define TILE_VECTORS 4
#define SIZED(name)  name##Wide
#define TARGET       __attribute__((target("avx512f,avx512dq,avx512vl,fma")))
#include "dense/product_tiles.h" // NOLINT(readability-duplicate-include)
#define HAS_WIDE       (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
#define FOR_ROWS(m, f) ((m) * sizeof(Entry) > 32 && HAS_WIDE ? f##Wide : f##Narrow)
#else
#define HAS_WIDE       0
#define FOR_ROWS(m, f) f##Narrow
#endif

#if !defined(ARAS_SINGLE)
PetscBool ArasHasWideVectors(void)
{
  return HAS_WIDE ? PETSC_TRUE : PETSC_FALSE;
}
#endif

/* The sizes of a block that fits in memory fit in PetscBLASInt. */
static void MultiplyByBlas(const ArasProduct *p)
{
  const Entry        one = 1, minus_one = -1;
  const PetscInt     step = p->lower ? BLAS_COLUMNS : p->n;
  const PetscBLASInt k = (PetscBLASInt)p->k, lda = (PetscBLASInt)p->lda, ldc = (PetscBLASInt)p->ldc;
  const PetscBLASInt ldb = (PetscBLASInt)PetscMax(p->b_row, p->b_column);

  for (PetscInt j = 0; j < p->n; j += step) {
    const PetscBLASInt m = (PetscBLASInt)(p->m - j), n = (PetscBLASInt)PetscMin(step, p->n - j);

    GEMM("N", p->b_row == 1 ? "N" : "T", &m, &n, &k, &minus_one, p->a + j, &lda, p->b + j * p->b_column, &ldb, &one,
         p->c + j + j * p->ldc, &ldc);
  }
}

void TYPED(ArasSubtractProduct)(const ArasProduct *product)
{
  if (product->m > 0 && product->k > 0) FOR_ROWS(product->m, Multiply)(product, 0, 0);
}

void TYPED(ArasSubtractLargeProduct)(const ArasProduct *product, Entry pack[])
{
  const size_t bytes = sizeof(Entry) * product->m * product->k;

  if (bytes <= (PetscDefined(USE_COMPLEX) ? 256 : SMALL_BYTES) || product->n < (pack ? 24 : 4))
    TYPED(ArasSubtractProduct)(product);
  else if (pack) FOR_ROWS(product->m, MultiplyInBlocks)(product, pack);
  else MultiplyByBlas(product);
}

/* Writes `width` entries of each of k rows of D A^T, from row `first` on. `a` points at that column of A. */
ARAS_INLINE void ScaleRows(PetscInt width, PetscInt first, PetscInt k, const Entry *a, size_t lda, const Entry d[],
                           const Entry e[], Entry *b, size_t ldb)
{
  for (PetscInt l = first; l < first + k; l++, a += lda, b += ldb) {
    const PetscBool opens = (PetscBool)(e[l] != 0), closes = (PetscBool)(l > 0 && e[l - 1] != 0);
    const Entry    *partner = opens ? a + lda : closes ? a - lda : a;
    const Entry     own = d[l], coupling = closes ? e[l - 1] : e[l];

    /* The columns of A are too many streams for the processor to follow. */
    __builtin_prefetch(a + width + 128 / sizeof(Entry), 0, 2);
#pragma omp simd
    for (PetscInt j = 0; j < width; j++) b[j] = own * a[j] + coupling * partner[j];
  }
}

/* Forms the B of a block in `strips`. A whole vector is written for each row of a strip, and the next row replaces the
   excess. */
ARAS_KERNEL static void FormStrips(ArasProduct *block, PetscInt first, const Entry d[], const Entry e[], Entry strips[])
{
  enum { WHOLE_VECTOR = 8 };

  block->b        = strips;
  block->b_row    = TILE_COLUMNS;
  block->b_column = 1;
  block->b_strip  = (size_t)TILE_COLUMNS * block->k;
  for (PetscInt j = 0; j < block->n; j += TILE_COLUMNS, strips += block->b_strip)
    ScaleRows(WHOLE_VECTOR, first, block->k, block->a + j, block->lda, d, e, strips, TILE_COLUMNS);
}

/* The same in the plain layout that the BLAS takes. */
ARAS_KERNEL static void FormRows(ArasProduct *block, PetscInt first, const Entry d[], const Entry e[], Entry rows[])
{
  block->b        = rows;
  block->b_row    = block->n;
  block->b_column = 1;
  ScaleRows(block->n, first, block->k, block->a, block->lda, d, e, rows, block->n);
}

void TYPED(ArasSubtractSymmetricProduct)(const ArasProduct *product, const Entry diagonal[], const Entry subdiagonal[],
                                         Entry pack[], Entry strips[])
{
  const PetscInt most_columns = ARAS_STRIP_BYTES / sizeof(Entry) / BLOCK_DEPTH;
  const PetscInt blocks = (product->k + BLOCK_DEPTH - 1) / BLOCK_DEPTH, depth = (product->k + blocks - 1) / blocks;

  for (PetscInt l = 0; l < product->k; l += depth) {
    for (PetscInt j = 0; j < product->n; j += most_columns) {
      ArasProduct block = *product;

      block.m -= j;
      block.n = PetscMin(most_columns, product->n - j);
      block.k = PetscMin(depth, product->k - l);
      block.a += j + l * block.lda;
      block.c += j + j * block.ldc;
      (pack ? FormStrips : FormRows)(&block, l, diagonal, subdiagonal, strips);
      TYPED(ArasSubtractLargeProduct)(&block, pack);
    }
  }
}

void TYPED(ArasDivideByTriangle)(const ArasDivision *division)
{
  if (division->m > 0) FOR_ROWS(division->m, Divide)(division);
}
