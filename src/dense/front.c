/* Recursive LU with threshold pivoting, and Cholesky, on the leading columns of a front. */
#include "dense/front.h"

enum { LEAF_WIDTH = 8 };

static inline Entry *At(const ArasFront *front, PetscInt row, PetscInt column)
{
  return front->entries + row + column * front->ld;
}

static void Swap(PetscInt count, size_t stride, Entry x[], Entry y[], PetscInt *x_label, PetscInt *y_label)
{
  const PetscInt label = *x_label;

  *x_label = *y_label;
  *y_label = label;
  for (size_t i = 0; i < count * stride; i += stride) {
    const Entry kept = x[i];

    x[i] = y[i];
    y[i] = kept;
  }
}

/* Exchanges row and column `place` with the given ones. */
static void MoveTo(ArasFront *f, PetscInt place, PetscInt row, PetscInt column)
{
  if (row != place) Swap(f->size, f->ld, At(f, place, 0), At(f, row, 0), f->rows + place, f->rows + row);
  if (column != place) Swap(f->size, 1, At(f, 0, place), At(f, 0, column), f->columns + place, f->columns + column);
}

ARAS_INLINE Magnitude Largest(PetscInt count, size_t stride, const Entry x[])
{
  Magnitude largest = 0;

  for (PetscInt i = 0; i < count; i++) largest = PetscMax(largest, MAGNITUDE(x[i * stride]));
  return largest;
}

/* Whether an entry exceeds the bound. Unlike a maximum, this is vectorised under the rules of IEEE arithmetic. */
ARAS_INLINE PetscBool Exceeds(PetscInt count, const Entry x[], Magnitude bound)
{
  int found = 0;

  for (PetscInt i = 0; i < count; i++) found |= MAGNITUDE(x[i]) > bound;
  return found ? PETSC_TRUE : PETSC_FALSE;
}

/* The row from `next` on that holds an acceptable pivot of the column, or -1. The diagonal is preferred while it is
   within the square root of the threshold, which keeps the growth of the entries small when there is a choice. */
ARAS_INLINE PetscInt FindPivotRow(const ArasFront *f, PetscInt next, PetscInt column, Magnitude preference)
{
  const Entry    *x        = At(f, 0, column);
  const Magnitude diagonal = MAGNITUDE(x[column]);
  PetscInt        row      = column;

  if (diagonal > f->null_pivot && !Exceeds(f->size - next, x + next, diagonal / preference)) return column;
  for (PetscInt i = next; i < f->summed; i++)
    if (MAGNITUDE(x[i]) > MAGNITUDE(x[row])) row = i;
  if (!(MAGNITUDE(x[row]) > f->null_pivot)) return -1;
  return Exceeds(f->size - f->summed, x + f->summed, MAGNITUDE(x[row]) / f->threshold) ? -1 : row;
}

/* Scales the column under the pivot, and updates the `count` columns that follow it. */
ARAS_INLINE void UpdateByRankOne(int count, const ArasFront *f, PetscInt pivot, Entry scale)
{
  Entry *const   x    = At(f, pivot + 1, pivot);
  const PetscInt rows = f->size - pivot - 1;
  const size_t   ld   = f->ld;
  Entry          factors[LEAF_WIDTH];

  for (int c = 0; c < count; c++) factors[c] = f->symmetric ? x[c] * scale : *At(f, pivot, pivot + 1 + c);
#pragma omp simd
  for (PetscInt i = 0; i < rows; i++) {
    const Entry multiplier = x[i] * scale;

    x[i] = multiplier;
#pragma GCC unroll 8
    for (int c = 0; c < count; c++) x[i + (c + 1) * ld] -= multiplier * factors[c];
  }
}

ARAS_KERNEL static void ApplyPivot(const ArasFront *f, PetscInt pivot, PetscInt end)
{
  const Entry scale = 1 / *At(f, pivot, pivot);

  switch (end - pivot - 1) {
  case 0: UpdateByRankOne(0, f, pivot, scale); break;
  case 1: UpdateByRankOne(1, f, pivot, scale); break;
  case 2: UpdateByRankOne(2, f, pivot, scale); break;
  case 3: UpdateByRankOne(3, f, pivot, scale); break;
  case 4: UpdateByRankOne(4, f, pivot, scale); break;
  case 5: UpdateByRankOne(5, f, pivot, scale); break;
  case 6: UpdateByRankOne(6, f, pivot, scale); break;
  default: UpdateByRankOne(7, f, pivot, scale);
  }
}

ARAS_KERNEL static PetscInt EliminateLeafByLU(ArasFront *f, PetscInt first, PetscInt end)
{
  const Magnitude preference = (Magnitude)PetscSqrtReal(f->threshold);
  PetscInt        next       = first;

  for (PetscInt column = first; column < end; column++) {
    const PetscInt row = FindPivotRow(f, next, column, preference);

    if (row < 0) continue;
    MoveTo(f, next, row, column);
    ApplyPivot(f, next++, end);
  }
  return next;
}

/* Makes the pivot 1 and clears the column under it. */
static void Repair(ArasFront *f, PetscInt pivot)
{
  for (PetscInt i = pivot; i < f->size; i++) *At(f, i, pivot) = (Entry)(i == pivot);
  f->repaired++;
}

static PetscInt EliminateLeafByCholesky(ArasFront *f, PetscInt first, PetscInt end)
{
  for (PetscInt pivot = first; pivot < end; pivot++) {
    Entry *const diagonal = At(f, pivot, pivot);

    if (!(PetscRealPart(*diagonal) > f->null_pivot)) {
      if (Largest(f->size - pivot, 1, diagonal) > f->null_pivot) return pivot;
      Repair(f, pivot);
    }
    *diagonal = (Entry)PetscSqrtReal(PetscRealPart(*diagonal));
    ApplyPivot(f, pivot, end);
  }
  return end;
}

/* Forward substitution with the unit triangle of `width` pivots, in each of the columns. */
ARAS_INLINE void Substitute(int width, const ArasFront *f, PetscInt first, PetscInt column, PetscInt end_column)
{
  Entry triangle[LEAF_WIDTH][LEAF_WIDTH];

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
  return first + (end - first + 2 * LEAF_WIDTH - 1) / (2 * LEAF_WIDTH) * LEAF_WIDTH;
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
                               .b        = f->symmetric ? At(f, column, first) : At(f, first, column),
                               .c        = At(f, row, column),
                               .lda      = f->ld,
                               .ldc      = f->ld,
                               .b_row    = f->symmetric ? f->ld : 1,
                               .b_column = f->symmetric ? 1 : f->ld,
                               .lower    = f->symmetric};

  TYPED(ArasSubtractLargeProduct)(&product, f->pack);
}

/* Finds the rows [first, end) of U in the columns. */
static void SolveRows(const ArasFront *f, PetscInt first, PetscInt end, PetscInt column, PetscInt end_column)
{
  const PetscInt middle = Middle(first, end);

  if (end - first <= LEAF_WIDTH) {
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

  if (end - first <= LEAF_WIDTH) return (f->symmetric ? EliminateLeafByCholesky : EliminateLeafByLU)(f, first, end);
  half    = EliminateColumns(f, first, middle);
  refused = middle - half;
  if (refused && f->symmetric) return half;
  Update(f, first, half, middle, end);
  for (PetscInt i = 0; i < PetscMin(refused, end - middle); i++) MoveTo(f, half + i, end - 1 - i, end - 1 - i);
  last = EliminateColumns(f, half, end - refused);
  Update(f, half, last, end - refused, end);
  return last;
}

/* Pairs null columns with null rows. One without a partner waits for a later front, since giving it any other row
   would change the solutions of consistent systems. */
static PetscInt RepairNullPairs(ArasFront *f, PetscInt next)
{
  PetscInt row = next;

  for (PetscInt column = next; column < f->summed; column++) {
    if (Largest(f->size - next, 1, At(f, next, column)) > f->null_pivot) continue;
    while (row < f->summed && Largest(f->size - next, f->ld, At(f, row, next)) > f->null_pivot) row++;
    if (row == f->summed) break;
    MoveTo(f, next, row++, column);
    Repair(f, next++);
  }
  return next;
}

PetscInt TYPED(ArasFrontEliminate)(ArasFront *front)
{
  PetscInt pivots = EliminateColumns(front, 0, front->summed);

  if (pivots < front->summed && front->symmetric) return pivots;
  for (PetscInt before = 0; before < pivots && pivots < front->summed;) {
    before = pivots;
    pivots = EliminateColumns(front, before, front->summed);
  }
  Update(front, 0, pivots, front->summed, front->size);
  return RepairNullPairs(front, pivots);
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

  CopyTriangle(width, block, 1, ld, front->symmetric ? PETSC_FALSE : PETSC_TRUE, l);
  if (!front->symmetric) {
    CopyTriangle(width, block, ld, 1, PETSC_FALSE, u);
    TYPED(ArasDivideByTriangle)(&(ArasDivision){rows - width, width, block + width * ld, ld, 1, u, upper});
  }
  /* The columns of -I are windows that slide backwards over `unit`. */
  TYPED(ArasDivideByTriangle)(&(ArasDivision){width, width, unit + ARAS_PANEL_WIDTH, 1, -1, u_transposed, inverse});
  for (PetscInt j = 0; j < width; j++)
    for (PetscInt i = 0; i < width; i++) block[i + j * ld] = inverse[j + i * width];
  TYPED(ArasDivideByTriangle)(&(ArasDivision){rows, width, block, 1, ld, l, lower});
  /* Rounding must not spoil the symmetry of the inverse. */
  for (PetscInt j = 1; j < width && front->symmetric; j++)
    for (PetscInt i = 0; i < j; i++) lower[i + (size_t)j * rows] = lower[j + (size_t)i * rows];
}
