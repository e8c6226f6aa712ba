/* The kernels of product.c for one width of vector. It defines VECTOR_BYTES, TILE_VECTORS, SIZED() and TARGET, and
   includes this once for each width. */

#if defined(PETSC_USE_COMPLEX)
typedef Entry SIZED(Vector);
#define KEEP_FIRST(vector, count) ((void)(count), (vector))
#else
typedef Entry   SIZED(Vector) __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(Entry)), may_alias));
typedef int32_t SIZED(Bits) __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
#define KEEP_FIRST(vector, count)                                                                                      \
  ((VECTOR)((SIZED(Bits))(vector) & *(const SIZED(Bits) *)(masks + 16 - (count) * (sizeof(Entry) / 4))))
#endif
#define VECTOR SIZED(Vector)
#define LANES  ((PetscInt)(sizeof(VECTOR) / sizeof(Entry)))

/* Updates `rows` rows of C from row i on, in `columns` columns from j on. `a` points at row i of A. */
ARAS_INLINE void SIZED(Tile)(int vectors, int columns, const ArasProduct *p, const Entry *a, PetscInt i, PetscInt j,
                             PetscInt rows)
{
  const Entry *b = p->b + (p->b_strip ? j / TILE_COLUMNS * p->b_strip + j % TILE_COLUMNS : j * p->b_column);
  VECTOR       sum[TILE_COLUMNS][TILE_VECTORS];

  for (int c = 0; c < columns; c++)
    for (int v = 0; v < vectors; v++) sum[c][v] = (VECTOR){0};
  for (PetscInt l = 0; l < p->k; l++, b += p->b_row) {
    const VECTOR *column = (const VECTOR *)(a + (p->a_columns ? p->a_columns[l] : l) * p->lda);

#pragma GCC unroll 8
    for (int c = 0; c < columns; c++)
      UNROLL(for (int v = 0; v < vectors; v++) sum[c][v] += column[v] * b[c * p->b_column]);
  }
#pragma GCC unroll 8
  for (int c = 0; c < columns; c++) {
    VECTOR *target = (VECTOR *)(p->c + (p->c_columns ? p->c_columns[j + c] : j + c) * p->ldc + i);

    UNROLL(for (int v = 0; v < vectors - 1; v++) target[v] -= sum[c][v]);
    target[vectors - 1] -= KEEP_FIRST(sum[c][vectors - 1], rows - (vectors - 1) * LANES);
  }
}

/* Updates `columns` columns of C from j on. The tiles of A lie `tile_stride` entries apart. */
ARAS_INLINE void SIZED(Strip)(int columns, const ArasProduct *p, size_t tile_stride, PetscInt j, PetscInt first_row)
{
  const PetscInt height = TILE_VECTORS * LANES;
  const Entry   *a      = p->a + first_row / height * tile_stride;

  for (PetscInt i = first_row / height * height; i < p->m; i += height, a += tile_stride) {
    const PetscInt rows = PetscMin(height, p->m - i);

    if (rows <= LANES) SIZED(Tile)(1, columns, p, a, i, j, rows);
    else if (rows > height - LANES) SIZED(Tile)(TILE_VECTORS, columns, p, a, i, j, rows);
#if TILE_VECTORS == 4
    else if (rows <= 2 * LANES) SIZED(Tile)(2, columns, p, a, i, j, rows);
    else SIZED(Tile)(3, columns, p, a, i, j, rows);
#endif
  }
}

/* The diagonal of C meets its first row in column `diagonal`. A is packed unless `tile_stride` is 0. */
TARGET static void SIZED(Multiply)(const ArasProduct *product, size_t tile_stride, PetscInt diagonal)
{
  const ArasProduct p      = *product;
  const size_t      stride = tile_stride ? tile_stride : (size_t)(TILE_VECTORS * LANES);

  for (PetscInt j = 0; j < p.n;) {
    const PetscInt first_row = p.lower ? PetscMax(j - diagonal, 0) : 0, left = p.n - j;
    const PetscInt columns = left >= TILE_COLUMNS ? TILE_COLUMNS : left >= 4 ? 4 : PetscMin(left, 2);

    if (first_row >= p.m) break;
    if (tile_stride && left >= 2 * TILE_COLUMNS) PrefetchStrip(&p, j + TILE_COLUMNS);
    if (columns == TILE_COLUMNS) SIZED(Strip)(TILE_COLUMNS, &p, stride, j, first_row);
    else if (columns == 4) SIZED(Strip)(4, &p, stride, j, first_row);
    else if (columns == 2) SIZED(Strip)(2, &p, stride, j, first_row);
    else SIZED(Strip)(1, &p, stride, j, first_row);
    j += columns;
  }
}

/* Copies A tile by tile, so that the kernel reads it in sequence. */
TARGET static void SIZED(Pack)(const ArasProduct *p, Entry pack[])
{
  for (PetscInt l = 0; l < p->k; l++) {
    const VECTOR *column = (const VECTOR *)(p->a + l * p->lda);

    for (size_t v = 0; v < (size_t)(p->m + LANES - 1) / LANES; v++)
      ((VECTOR *)pack)[(v / TILE_VECTORS * p->k + l) * TILE_VECTORS + v % TILE_VECTORS] = column[v];
  }
}

/* Goes through A in blocks that fit in the second-level cache. */
static void SIZED(MultiplyInBlocks)(const ArasProduct *p, Entry pack[])
{
  const PetscInt height = TILE_VECTORS * LANES, most_rows = ARAS_PACK_BYTES / sizeof(Entry) / BLOCK_DEPTH;
  const PetscInt blocks = (p->k + BLOCK_DEPTH - 1) / BLOCK_DEPTH, depth = (p->k + blocks - 1) / blocks;

  for (PetscInt l = 0; l < p->k; l += depth) {
    for (PetscInt i = 0; i < p->m; i += most_rows) {
      ArasProduct block = *p;

      block.m = PetscMin(most_rows, p->m - i);
      block.k = PetscMin(depth, p->k - l);
      block.a += i + l * p->lda;
      block.b += l * p->b_row;
      block.c += i;
      SIZED(Pack)(&block, pack);
      block.a   = pack;
      block.lda = height;
      SIZED(Multiply)(&block, (size_t)height * block.k, i);
    }
  }
}

/* Finds `rows` rows of Y from row i on, and overwrites what follows them up to a whole vector. */
ARAS_INLINE void SIZED(DivideRows)(int vectors, const ArasDivision *d, PetscInt i, PetscInt rows)
{
  VECTOR y[ARAS_PANEL_WIDTH][4];

  for (PetscInt j = 0; j < d->k; j++) {
    const Entry *x = d->x + i * d->x_row + j * d->x_column;

    if (d->x_row == 1) {
      for (int v = 0; v < vectors; v++) y[j][v] = ((const VECTOR *)x)[v];
    } else {
      y[j][vectors - 1] = (VECTOR){0};
#pragma GCC unroll 4
      for (PetscInt r = 0; r < rows; r++) ((Entry *)y[j])[r] = x[r * d->x_row];
    }
  }
  for (PetscInt j = d->k - 1; j >= 0; j--) {
    const Entry *t = d->t + j * d->k;
    VECTOR       sum[4];

    for (int v = 0; v < vectors; v++) sum[v] = y[j][v];
    for (PetscInt l = d->k - 1; l > j; l--)
      for (int v = 0; v < vectors; v++) sum[v] -= y[l][v] * t[l];
    for (int v = 0; v < vectors; v++) y[j][v] = sum[v] * t[j];
  }
  for (PetscInt j = 0; j < d->k; j++)
    for (int v = 0; v < vectors; v++) ((VECTOR *)(d->y + i + (size_t)j * d->m))[v] = y[j][v];
}

/* The last rows come first, so that what they spill into the next column is replaced. */
TARGET static void SIZED(Divide)(const ArasDivision *division)
{
  const ArasDivision d = *division;

  for (PetscInt i = (d.m - 1) / (4 * LANES) * (4 * LANES); i >= 0; i -= 4 * LANES) {
    const PetscInt rows = PetscMin(4 * LANES, d.m - i);

    if (rows > 3 * LANES) SIZED(DivideRows)(4, &d, i, rows);
    else if (rows > 2 * LANES) SIZED(DivideRows)(3, &d, i, rows);
    else if (rows > LANES) SIZED(DivideRows)(2, &d, i, rows);
    else SIZED(DivideRows)(1, &d, i, rows);
  }
}

#undef KEEP_FIRST
#undef VECTOR
#undef LANES
#undef VECTOR_BYTES
#undef TILE_VECTORS
#undef SIZED
#undef TARGET
