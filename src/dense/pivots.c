/* Threshold pivoting. With the threshold u, LU takes a pivot that is at least u times the largest entry in its column.
   L D L^T takes such a diagonal entry, or a block P of two columns, whose other entries are at most g and h, if
   |P^-1| (g, h)^T <= 1 / u (Duff and Reid, The multifrontal solution of indefinite sparse symmetric linear equations,
   1983). It also takes a diagonal entry whose update is no larger than the scaled matrix, so a definite matrix is never
   pivoted. */
#include "dense/pivots.h"

static void SwapLabels(PetscInt labels[], PetscInt i, PetscInt j)
{
  const PetscInt kept = labels[i];

  labels[i] = labels[j];
  labels[j] = kept;
}

ARAS_INLINE void Swap(PetscInt count, Entry x[], size_t x_stride, Entry y[], size_t y_stride)
{
  for (PetscInt i = 0; i < count; i++) {
    const Entry kept = x[i * x_stride];

    x[i * x_stride] = y[i * y_stride];
    y[i * y_stride] = kept;
  }
}

/* Exchanges rows and columns p < q in the lower triangle. */
static void SwapSymmetric(ArasFront *f, PetscInt p, PetscInt q)
{
  Swap(p, At(f, p, 0), f->ld, At(f, q, 0), f->ld);
  Swap(1, At(f, p, p), 1, At(f, q, q), 1);
  Swap(q - p - 1, At(f, p + 1, p), 1, At(f, q, p + 1), f->ld);
  Swap(f->size - q - 1, At(f, q + 1, p), 1, At(f, q + 1, q), 1);
}

void TYPED(ArasFrontMove)(ArasFront *f, PetscInt place, PetscInt row, PetscInt column)
{
  SwapLabels(f->rows, place, row);
  SwapLabels(f->columns, place, column);
  if (f->symmetric) {
    if (row != place) SwapSymmetric(f, PetscMin(place, row), PetscMax(place, row));
    return;
  }
  if (row != place) Swap(f->size, At(f, place, 0), f->ld, At(f, row, 0), f->ld);
  if (column != place) Swap(f->size, At(f, 0, place), 1, At(f, 0, column), 1);
}

ARAS_INLINE Magnitude Largest(PetscInt count, size_t stride, const Entry x[])
{
  Magnitude largest = 0;

#pragma omp simd reduction(max : largest)
  for (PetscInt i = 0; i < count; i++) largest = PetscMax(largest, MAGNITUDE(x[i * stride]));
  return largest;
}

/* Whether an entry exceeds the bound. */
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
  Entry          factors[ARAS_LEAF_WIDTH];

  for (int c = 0; c < count; c++) factors[c] = f->symmetric ? x[c] : *At(f, pivot, pivot + 1 + c);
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
    TYPED(ArasFrontMove)(f, next, row, column);
    ApplyPivot(f, next++, end);
  }
  return next;
}

/* An entry of a symmetric front. */
static inline Entry Mirrored(const ArasFront *f, PetscInt i, PetscInt j)
{
  return *At(f, PetscMax(i, j), PetscMin(i, j));
}

/* The largest entry of a symmetric column in the rows [first, end). */
ARAS_INLINE Magnitude LargestBetween(const ArasFront *f, PetscInt column, PetscInt first, PetscInt end)
{
  const PetscInt  turn  = PetscMax(first, PetscMin(column, end));
  const Magnitude above = Largest(turn - first, f->ld, At(f, column, first));
  const Magnitude below = Largest(end - turn, 1, At(f, turn, column));

  return PetscMax(above, below);
}

/* The same from `next` on, outside the rows p and q. */
ARAS_KERNEL static Magnitude LargestOutside(const ArasFront *f, PetscInt next, PetscInt column, PetscInt p, PetscInt q)
{
  const PetscInt  low = PetscMin(p, q), high = PetscMax(p, q);
  const Magnitude before = LargestBetween(f, column, next, low), between = LargestBetween(f, column, low + 1, high);
  const Magnitude after = LargestBetween(f, column, high + 1, f->size);

  return PetscMax(PetscMax(before, between), after);
}

/* Above one half, a regular symmetric matrix may have no acceptable pivot. */
static inline Magnitude SymmetricThreshold(const ArasFront *f)
{
  return PetscMin(f->threshold, (Magnitude)0.4);
}

ARAS_INLINE PetscBool IsGoodAlone(const ArasFront *f, PetscInt next, PetscInt column)
{
  const Magnitude pivot = MAGNITUDE(*At(f, column, column));
  Magnitude       bound;

  if (!(pivot > f->null_pivot)) return PETSC_FALSE;
  bound = PetscMax(pivot / SymmetricThreshold(f), (Magnitude)PetscSqrtReal(2 * pivot));
  if (column > next && LargestBetween(f, column, next, column) > bound) return PETSC_FALSE;
  return Exceeds(f->size - column, At(f, column, column), bound) ? PETSC_FALSE : PETSC_TRUE;
}

/* The column in [first, end) that is most strongly coupled to the given one, if the two are acceptable; else -1. */
static PetscInt FindPartner(const ArasFront *f, PetscInt next, PetscInt column, PetscInt first, PetscInt end)
{
  PetscInt  partner  = -1;
  PetscReal coupling = f->null_pivot, own, other, determinant, g, h;

  for (PetscInt i = first; i < end; i++) {
    if (i == column || !(MAGNITUDE(Mirrored(f, i, column)) > coupling)) continue;
    partner  = i;
    coupling = MAGNITUDE(Mirrored(f, i, column));
  }
  if (partner < 0) return -1;
  /* All is relative to the coupling, against underflow. A determinant that comes from cancellation is refused. */
  own         = PetscRealPart(*At(f, column, column)) / coupling;
  other       = PetscRealPart(*At(f, partner, partner)) / coupling;
  determinant = PetscAbsReal(own * other - 1);
  own         = PetscAbsReal(own);
  other       = PetscAbsReal(other);
  if (!(determinant > 0.5) || determinant * coupling <= f->null_pivot * PetscMax(1, PetscMax(own, other))) return -1;
  g = LargestOutside(f, next, column, column, partner) / coupling;
  h = LargestOutside(f, next, partner, column, partner) / coupling;
  return SymmetricThreshold(f) * PetscMax(other * g + h, g + own * h) <= determinant ? partner : -1;
}

/* Moves two columns to `place` and the place after it. */
static void MovePair(ArasFront *f, PetscInt place, PetscInt column, PetscInt partner)
{
  if (partner == place) partner = column;
  TYPED(ArasFrontMove)(f, place, column, column);
  TYPED(ArasFrontMove)(f, place + 1, partner, partner);
}

/* Eliminates the columns `pivot` and `pivot` + 1 together, and updates those up to `end`. */
ARAS_KERNEL static void ApplyPair(const ArasFront *f, PetscInt pivot, PetscInt end)
{
  Entry *const x = At(f, pivot + 2, pivot), *const y = x + f->ld;
  const PetscInt rows = f->size - pivot - 2, count = end - pivot - 2;
  const Entry    coupling = x[-1], own = x[-2] / coupling, other = y[-1] / coupling;
  const Entry    scale = 1 / (coupling * (own * other - 1));
  Entry          x_head[ARAS_LEAF_WIDTH], y_head[ARAS_LEAF_WIDTH];

  f->diagonal[pivot]        = x[-2];
  f->diagonal[pivot + 1]    = y[-1];
  f->subdiagonal[pivot]     = coupling;
  f->subdiagonal[pivot + 1] = x[-1] = 0;
  memcpy(x_head, x, count * sizeof *x);
  memcpy(y_head, y, count * sizeof *y);
#pragma omp simd
  for (PetscInt i = 0; i < rows; i++) {
    const Entry first = x[i], second = y[i];

    x[i] = scale * (other * first - second);
    y[i] = scale * (own * second - first);
  }
  for (PetscInt c = 0; c < count; c++) {
    Entry *const target = y + (c + 1) * f->ld;

#pragma omp simd
    for (PetscInt i = c; i < rows; i++) target[i] -= x[i] * x_head[c] + y[i] * y_head[c];
  }
}

ARAS_KERNEL static PetscInt EliminateSymmetricLeaf(ArasFront *f, PetscInt first, PetscInt end)
{
  PetscInt next = first;

  for (PetscInt column = first; column < end; column = PetscMax(column + 1, next)) {
    PetscInt partner;

    if (IsGoodAlone(f, next, column)) {
      if (column != next) TYPED(ArasFrontMove)(f, next, column, column);
      f->diagonal[next]    = *At(f, next, next);
      f->subdiagonal[next] = 0;
      ApplyPivot(f, next++, end);
    } else if ((partner = FindPartner(f, next, column, next, end)) >= 0) {
      MovePair(f, next, column, partner);
      ApplyPair(f, next, end);
      next += 2;
    }
  }
  return next;
}

PetscInt TYPED(ArasFrontEliminateLeaf)(ArasFront *front, PetscInt first, PetscInt end)
{
  return (front->symmetric ? EliminateSymmetricLeaf : EliminateLeafByLU)(front, first, end);
}

PetscInt TYPED(ArasFrontPairColumns)(ArasFront *front, PetscInt next)
{
  PetscInt place = next;

  for (PetscInt column = next; column < front->summed; column = PetscMax(column + 1, place)) {
    const PetscInt partner = FindPartner(front, next, column, place, front->summed);

    if (partner < 0) continue;
    MovePair(front, place, column, partner);
    place += 2;
  }
  return place;
}

/* Makes the pivot 1 and clears the column under it. */
static void Repair(ArasFront *f, PetscInt pivot)
{
  for (PetscInt i = pivot; i < f->size; i++) *At(f, i, pivot) = (Entry)(i == pivot);
  f->repaired++;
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
    TYPED(ArasFrontMove)(f, next, row++, column);
    Repair(f, next++);
  }
  return next;
}

/* Entries just above the null pivot may offer no acceptable pivot, and a front without a border cannot pass them on. */
static PetscInt RepairNullColumns(ArasFront *f, PetscInt next)
{
  const Magnitude null = f->summed == f->size ? 4 * f->null_pivot : f->null_pivot;

  for (PetscInt column = next; column < f->summed; column++) {
    if (!(MAGNITUDE(*At(f, column, column)) <= null) || LargestOutside(f, next, column, column, column) > null)
      continue;
    TYPED(ArasFrontMove)(f, next, column, column);
    f->diagonal[next]    = 1;
    f->subdiagonal[next] = 0;
    Repair(f, next++);
  }
  return next;
}

PetscInt TYPED(ArasFrontRepair)(ArasFront *front, PetscInt next)
{
  return (front->symmetric ? RepairNullColumns : RepairNullPairs)(front, next);
}
