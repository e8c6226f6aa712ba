/* Recursive LU and L D L^T on the leading columns of a front. Each half of a range of columns is eliminated in turn,
   so that nearly all the work is in products. A column without an acceptable pivot moves to the end of its range. */
#include "dense/pivots.h"

/* Forward substitution with the unit triangle of `width` pivots, in each of the columns. */
ARAS_INLINE void Substitute(int width, const ArasFront *f, PetscInt first, PetscInt column, PetscInt end_column)
{
  Entry triangle[ARAS_LEAF_WIDTH][ARAS_LEAF_WIDTH];

  for (int j = 0; j < width; j++)
    for (int i = j + 1; i < width; i++) triangle[j][i] = *At(f, first + i, first + j);
  for (; column < end_column; column++) {
    Entry *const x = At(f, first, column);

#pragma GCC unroll 8
    for (int i = 1; i < width; i++) {
      Entry sum = x[i];

#pragma GCC unroll 8
      for (int j = 0; j < i; j++) sum -= triangle[j][i] * x[j];
      x[i] = sum;
    }
  }
}

ARAS_KERNEL static void SolveLeaf(const ArasFront *f, PetscInt first, PetscInt end, PetscInt column,
                                  PetscInt end_column)
{
  switch (end - first) {
  case 2: Substitute(2, f, first, column, end_column); break;
  case 3: Substitute(3, f, first, column, end_column); break;
  case 4: Substitute(4, f, first, column, end_column); break;
  case 5: Substitute(5, f, first, column, end_column); break;
  case 6: Substitute(6, f, first, column, end_column); break;
  case 7: Substitute(7, f, first, column, end_column); break;
  case 8: Substitute(8, f, first, column, end_column); break;
  default: break;
  }
}

/* Where to halve a range: the first part is made of whole leaves. */
static PetscInt Middle(PetscInt first, PetscInt end)
{
  return first + (end - first + 2 * ARAS_LEAF_WIDTH - 1) / (2 * ARAS_LEAF_WIDTH) * ARAS_LEAF_WIDTH;
}

void TYPED(ArasFrontSubtract)(const ArasFront *f, PetscInt first, const ArasProduct *product)
{
  if (f->symmetric)
    TYPED(ArasSubtractSymmetricProduct)(product, f->diagonal + first, f->subdiagonal + first, f->pack, f->strips);
  else TYPED(ArasSubtractLargeProduct)(product, f->pack);
}

/* Subtracts the product of the factors of pivots [first, end) from the columns, down to `end_row`. */
static void Subtract(const ArasFront *f, PetscInt first, PetscInt end, PetscInt end_row, PetscInt column,
                     PetscInt end_column)
{
  const PetscInt    row     = f->symmetric ? column : end;
  const ArasProduct product = {.m        = end_row - row,
                               .n        = end_column - column,
                               .k        = end - first,
                               .a        = At(f, row, first),
                               .b        = At(f, first, column),
                               .c        = At(f, row, column),
                               .lda      = f->ld,
                               .ldc      = f->ld,
                               .b_row    = 1,
                               .b_column = f->ld,
                               .lower    = f->symmetric};

  (f->delegate ? f->delegate : TYPED(ArasFrontSubtract))(f, first, &product);
}

/* Finds the rows [first, end) of U in the columns. */
static void SolveRows(const ArasFront *f, PetscInt first, PetscInt end, PetscInt column, PetscInt end_column)
{
  const PetscInt middle = Middle(first, end);

  if (end - first <= ARAS_LEAF_WIDTH) {
    SolveLeaf(f, first, end, column, end_column);
    return;
  }
  SolveRows(f, first, middle, column, end_column);
  Subtract(f, first, middle, end, column, end_column);
  SolveRows(f, middle, end, column, end_column);
}

/* Applies the pivots [first, end) to the columns. */
static void Update(const ArasFront *f, PetscInt first, PetscInt end, PetscInt column, PetscInt end_column)
{
  if (first == end || column == end_column) return;
  if (!f->symmetric) SolveRows(f, first, end, column, end_column);
  Subtract(f, first, end, f->size, column, end_column);
}

/* Tries each of the columns [first, end) once, and returns the end of the pivots. The others follow, updated. */
static PetscInt EliminateColumns(ArasFront *f, PetscInt first, PetscInt end)
{
  const PetscInt middle = Middle(first, end);
  PetscInt       half, refused, last;

  if (end - first <= ARAS_LEAF_WIDTH) return TYPED(ArasFrontEliminateLeaf)(f, first, end);
  half    = EliminateColumns(f, first, middle);
  refused = middle - half;
  Update(f, first, half, middle, end);
  for (PetscInt i = 0; i < PetscMin(refused, end - middle); i++)
    TYPED(ArasFrontMove)(f, half + i, end - 1 - i, end - 1 - i);
  last = EliminateColumns(f, half, end - refused);
  Update(f, half, last, end - refused, end);
  return last;
}

/* The partner that a symmetric column needs may lie in another leaf, so pairs are brought together when all else fails.
 */
PetscInt TYPED(ArasFrontEliminate)(ArasFront *front)
{
  PetscInt pivots = 0;

  for (PetscInt before = -1; before < pivots && pivots < front->summed;) {
    before = pivots;
    pivots = EliminateColumns(front, before, front->summed);
    if (pivots == before && front->symmetric && TYPED(ArasFrontPairColumns)(front, before) > before)
      pivots = EliminateColumns(front, before, front->summed);
  }
  Update(front, 0, pivots, front->summed, front->size);
  return pivots < front->summed ? TYPED(ArasFrontRepair)(front, pivots) : pivots;
}

/* X = X D^-1, where X is square. */
static void DivideByPivots(PetscInt width, const Entry d[], const Entry e[], Entry x[], size_t ld)
{
  for (PetscInt j = 0; j < width; j++) {
    Entry *const first = x + j * ld, *const second = first + ld;

    if (e[j] == 0) {
      const Entry scale = 1 / d[j];

      for (PetscInt i = 0; i < width; i++) first[i] *= scale;
    } else {
      const Entry own = d[j] / e[j], other = d[j + 1] / e[j], scale = 1 / (e[j] * (own * other - 1));

      for (PetscInt i = 0; i < width; i++) {
        const Entry kept = first[i];

        first[i]  = scale * (other * kept - second[i]);
        second[i] = scale * (own * second[i] - kept);
      }
      j++;
    }
  }
}

/* Copies a lower triangle into the form of ArasDivision. */
static void CopyTriangle(PetscInt width, const Entry x[], size_t row, size_t column, PetscBool unit, Entry triangle[])
{
  for (PetscInt j = 0; j < width; j++) {
    triangle[j + j * width] = unit ? 1 : 1 / x[j * (row + column)];
    for (PetscInt i = j + 1; i < width; i++) triangle[i + j * width] = x[i * row + j * column];
  }
}

void TYPED(ArasFrontExtractPanel)(ArasFront *front, PetscInt first, PetscInt width, Entry lower[], Entry upper[])
{
  enum { ROOM = ARAS_PANEL_WIDTH * ARAS_PANEL_WIDTH + ARAS_SLACK_BYTES / sizeof(Entry) };
  static const Entry unit[3 * ARAS_PANEL_WIDTH] = {[ARAS_PANEL_WIDTH] = -1};
  const PetscInt     rows                       = front->size - first;
  const size_t       ld                         = front->ld;
  Entry *const       block                      = At(front, first, first);
  Entry              l[ROOM], u[ROOM], inverse[ROOM];
  const Entry       *u_transposed = front->symmetric ? l : u;

  CopyTriangle(width, block, 1, ld, PETSC_TRUE, l);
  if (!front->symmetric) {
    CopyTriangle(width, block, ld, 1, PETSC_FALSE, u);
    TYPED(ArasDivideByTriangle)(&(ArasDivision){rows - width, width, block + width * ld, ld, 1, u, upper});
  }
  /* The columns of -I are windows that slide backwards over `unit`. */
  TYPED(ArasDivideByTriangle)(&(ArasDivision){width, width, unit + ARAS_PANEL_WIDTH, 1, -1, u_transposed, inverse});
  for (PetscInt j = 0; j < width; j++)
    for (PetscInt i = 0; i < width; i++) block[i + j * ld] = inverse[j + i * width];
  if (front->symmetric) DivideByPivots(width, front->diagonal + first, front->subdiagonal + first, block, ld);
  TYPED(ArasDivideByTriangle)(&(ArasDivision){rows, width, block, 1, ld, l, lower});
  /* Rounding must not spoil the symmetry of the inverse. */
  for (PetscInt j = 1; j < width && front->symmetric; j++)
    for (PetscInt i = 0; i < j; i++) lower[i + (size_t)j * rows] = lower[j + (size_t)i * rows];
}
