/* Register-tiled products of column-major blocks, with none of the cost of a BLAS call. Nothing is collective.

   The kernels move whole vectors, so every array needs ARAS_SLACK_BYTES after its last entry. */
#ifndef ARAS_DENSE_PRODUCT_H
#define ARAS_DENSE_PRODUCT_H

#include "dense/precision.h"

enum { ARAS_SLACK_BYTES = 64, ARAS_PANEL_WIDTH = 32, ARAS_PACK_BYTES = 512 * 1024, ARAS_STRIP_BYTES = 1536 * 1024 };

/* A product with `lower` set may read and write this many entries above the diagonal. */
enum { ARAS_DIAGONAL_BAND = 192 };

/* C -= A B, where C is m by n. */
typedef struct {
  PetscInt        m, n, k;
  const Entry    *a, *b;
  Entry          *c;
  size_t          lda, ldc;
  size_t          b_row, b_column;       /* B(l, j) is b[l b_row + j b_column] */
  size_t          b_strip;               /* if not 0, B is packed in strips of a tile's width, this far apart */
  const PetscInt *a_columns, *c_columns; /* if not NULL, where the columns stand in their arrays */
  PetscBool       lower;                 /* the entries above the diagonal of C are of no interest */
} ArasProduct;

/* Y = X T^-1, where X is m by k, T is lower triangular and k is at most ARAS_PANEL_WIDTH. */
typedef struct {
  PetscInt     m, k;
  const Entry *x;
  ptrdiff_t    x_row, x_column; /* X(i, j) is x[i x_row + j x_column] */
  const Entry *t;               /* k by k, with the reciprocals of the diagonal entries in their place */
  Entry       *y;               /* m by k, without gaps; the slack after it is overwritten */
} ArasDivision;

/* Whether the kernels run on 512-bit vectors here. */
PetscBool ArasHasWideVectors(void);

/* Suits a product whose A fits in the cache. */
void TYPED(ArasSubtractProduct)(const ArasProduct *product);

/* Suits any size, but takes no lists of columns, and one of the strides of B must be 1.
     pack  work  ARAS_PACK_BYTES, or NULL to leave large products to the BLAS */
void TYPED(ArasSubtractLargeProduct)(const ArasProduct *product, Entry pack[]);

/* The same for B = D A^T, cut to n columns, where D is symmetric and tridiagonal. The product's own B is not read.
     diagonal, subdiagonal  in    of D, k entries each; the last of `subdiagonal` is 0
     strips                 work  ARAS_STRIP_BYTES */
void TYPED(ArasSubtractSymmetricProduct)(const ArasProduct *product, const Entry diagonal[], const Entry subdiagonal[],
                                         Entry pack[], Entry strips[]);

void TYPED(ArasDivideByTriangle)(const ArasDivision *division);

#endif
