#include "coarse/patches.h"

#include "base/pages.h"
#include "dense/eigen.h"
#include "dense/skinny.h"
#include "dense/tall.h"

/* Memory is taken for this many vectors at a time. */
enum { GROWTH = 8 };

/* A vector that projection shrinks by this factor holds nothing new. */
static const PetscReal vanished = 1e-10;

/* The basis need only be well conditioned, so a second pass of Gram-Schmidt is saved until the drift reaches this. */
static const PetscReal most_drift = 1e8;

PetscErrorCode ArasPatchesCreate(const ArasPatchPlan *plan, ArasPatches *patches)
{
  ArasPiece *pieces;

  PetscFunctionBegin;
  *patches = (ArasPatches){.group = plan->group, .total = plan->total, .count = plan->count};
  PetscCall(PetscLayoutReference(plan->layout, &patches->layout));
  PetscCallMPI(MPI_Comm_size(plan->group, &patches->group_size));
  PetscCallMPI(MPI_Comm_rank(plan->group, &patches->group_rank));
  PetscCall(PetscCalloc3(plan->count, &pieces, plan->layout->n, &patches->row, plan->layout->n, &patches->unit));
  patches->pieces = pieces;
  for (PetscInt i = 0; i < plan->layout->n; i++) pieces[plan->patch[i]].size++;
  for (PetscInt p = 0, start = 0; p < plan->count; p++) {
    const PetscInt size = pieces[p].size;

    pieces[p] = (ArasPiece){.patch = plan->first + p, .start = start, .drift = 1};
    start += size;
  }
  for (PetscInt i = 0; i < plan->layout->n; i++) {
    ArasPiece *piece = &pieces[plan->patch[i]];

    patches->row[piece->start + piece->size++] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPatchesDestroy(ArasPatches *patches)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < patches->count; p++) PetscCall(PetscFree(patches->pieces[p].vectors));
  PetscCall(PetscFree3(patches->pieces, patches->row, patches->unit));
  PetscCall(PetscFree(patches->live));
  PetscCall(PetscFree(patches->usage));
  PetscCall(PetscLayoutDestroy(&patches->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPatchesOfferUnits(ArasPatches *patches, Vec units)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  if (patches->depth > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(units, &values));
  for (PetscInt i = 0; i < patches->layout->n; i++) patches->unit[i] = PetscRealPart(values[patches->row[i]]);
  PetscCall(VecRestoreArrayRead(units, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar *Usage(const ArasPatches *patches, PetscInt piece)
{
  return patches->usage + (size_t)piece * patches->capacity * patches->capacity;
}

static PetscErrorCode Grow(ArasPatches *patches)
{
  ArasPatches  old      = *patches;
  const size_t capacity = patches->capacity += GROWTH;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((capacity * patches->count + 1) * sizeof(PetscBool), &patches->live));
  PetscCall(PetscCalloc1(capacity * capacity * patches->count + 1, &patches->usage));
  for (PetscInt p = 0; p < patches->count; p++) {
    ArasPiece *piece = &patches->pieces[p];

    PetscCall(PetscRealloc((capacity * piece->size + 1) * sizeof(PetscScalar), &piece->vectors));
    ArasAdviseHugePages(piece->vectors, capacity * piece->size * sizeof(PetscScalar));
    if (old.usage)
      PetscCall(
          ArasDenseCopy(old.depth, old.depth, Usage(&old, p), old.capacity, Usage(patches, p), patches->capacity));
  }
  PetscCall(PetscFree(old.usage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumOverGroup(const ArasPatches *patches, PetscInt count, PetscScalar values[])
{
  return patches->group_size > 1 ? ArasTallSum(patches->group, count, values) : PETSC_SUCCESS;
}

/* For each of the pieces, the products of the newest vector with the vectors from `first_vector` on, itself last. */
static PetscErrorCode Products(const ArasPatches *patches, const ArasPiece *pieces, PetscInt count,
                               PetscInt first_vector, PetscScalar products[])
{
  const PetscInt each = patches->depth + 1 - first_vector;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(products, (size_t)count * each));
  for (PetscInt p = 0; p < count; p++) {
    const size_t size = pieces[p].size;

    PetscCall(ArasSkinnyDots(pieces[p].size, each, 1, 1, pieces[p].vectors + first_vector * size, pieces[p].size,
                             pieces[p].vectors + patches->depth * size, pieces[p].size, products + p * each, each));
  }
  PetscCall(SumOverGroup(patches, count * each, products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass of classical Gram-Schmidt on the newest vector of each piece; it gives the norms before and after. */
static PetscErrorCode Project(const ArasPatches *patches, const ArasPiece *pieces, PetscInt count, PetscScalar work[],
                              PetscReal before[], PetscReal after[])
{
  const PetscInt depth = patches->depth;

  PetscFunctionBegin;
  PetscCall(Products(patches, pieces, count, 0, work));
  for (PetscInt p = 0; p < count; p++) {
    const PetscScalar *products = work + (size_t)p * (depth + 1);

    if (before) before[p] = PetscSqrtReal(PetscRealPart(products[depth]));
    PetscCall(ArasSkinnyAdd(pieces[p].size, depth, 1, -1, pieces[p].vectors, pieces[p].size, products, depth,
                            pieces[p].vectors + (size_t)depth * pieces[p].size, pieces[p].size));
  }
  PetscCall(Products(patches, pieces, count, depth, work));
  for (PetscInt p = 0; p < count; p++) after[p] = PetscSqrtReal(PetscRealPart(work[p]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass multiplies the drift by the ratio of what it removes to what it leaves. */
static PetscReal DriftAfter(const ArasPiece *piece, PetscReal before, PetscReal after)
{
  if (!(after < before)) return piece->drift;
  return piece->drift * PetscMax(1, PetscSqrtReal((before - after) * (before + after)) / (after + vanished * before));
}

static PetscErrorCode AppendToPieces(ArasPatches *patches, PetscInt first, PetscInt count, const PetscScalar stack[])
{
  ArasPiece *const pieces = patches->pieces + first;
  const size_t     depth  = patches->depth;
  PetscScalar     *work;
  PetscReal       *before, *after;
  PetscBool        again    = PETSC_FALSE;
  const PetscReal  smallest = PetscSqrtReal(1 / PETSC_MAX_REAL); /* under this, squares underflow */

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(count * (depth + 1), &work, count, &before, count, &after));
  for (PetscInt p = 0; p < count; p++)
    PetscCall(PetscArraycpy(pieces[p].vectors + depth * pieces[p].size, stack + pieces[p].start, pieces[p].size));
  PetscCall(Project(patches, pieces, count, work, before, after));
  for (PetscInt p = 0; p < count; p++)
    if (DriftAfter(&pieces[p], before[p], after[p]) > most_drift) again = PETSC_TRUE;
  for (PetscInt p = 0; p < count && !again; p++) pieces[p].drift = DriftAfter(&pieces[p], before[p], after[p]);
  if (again) PetscCall(Project(patches, pieces, count, work, NULL, after));
  for (PetscInt p = 0; p < count; p++) {
    PetscScalar    *vector = pieces[p].vectors + depth * pieces[p].size;
    const PetscBool live   = (PetscBool)(after[p] > vanished * before[p] && after[p] > smallest);
    const PetscReal scale  = live ? 1 / after[p] : 0;

    patches->live[depth * patches->count + first + p] = live;
    if (PetscIsInfOrNanReal(before[p])) patches->spoilt = PETSC_TRUE;
    if (!live) PetscCall(PetscArrayzero(vector, pieces[p].size));
    for (PetscInt i = 0; i < pieces[p].size; i++) vector[i] *= scale;
  }
  PetscCall(PetscFree3(work, before, after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPatchesAppend(ArasPatches *patches, const PetscScalar stack[])
{
  /* A rank on its own takes one piece through all passes while it is in the cache; a group saves reductions. */
  const PetscInt together = patches->group_size > 1 ? patches->count : 1;

  PetscFunctionBegin;
  patches->spoilt = PETSC_FALSE;
  if (patches->depth == patches->capacity) PetscCall(Grow(patches));
  for (PetscInt p = 0; p < patches->count; p += together) PetscCall(AppendToPieces(patches, p, together, stack));
  patches->depth++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPatchesRestrict(const ArasPatches *patches, PetscInt known, PetscInt depth, PetscInt count,
                                   const PetscScalar stacks[], PetscScalar coefficients[])
{
  PetscFunctionBegin;
  for (size_t column = (size_t)patches->count * count; column-- > 0;) {
    PetscCall(PetscArraymove(coefficients + column * depth, coefficients + column * known, known));
    PetscCall(PetscArrayzero(coefficients + column * depth + known, depth - known));
  }
  for (PetscInt p = 0; p < patches->count; p++) {
    const ArasPiece *piece = &patches->pieces[p];

    PetscCall(ArasSkinnyDots(piece->size, depth - known, count, 1, piece->vectors + (size_t)known * piece->size,
                             piece->size, stacks + piece->start, patches->layout->n,
                             coefficients + (size_t)p * depth * count + known, depth));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPatchesExtend(const ArasPatches *patches, PetscInt depth, PetscInt count,
                                 const PetscScalar coefficients[], PetscScalar stacks[])
{
  const size_t stride = patches->layout->n;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < patches->count; p++) {
    const ArasPiece *piece = &patches->pieces[p];

    for (PetscInt j = 0; j < count; j++) PetscCall(PetscArrayzero(stacks + j * stride + piece->start, piece->size));
    PetscCall(ArasSkinnyAdd(piece->size, depth, count, 1, piece->vectors, piece->size,
                            coefficients + (size_t)p * depth * count, depth, stacks + piece->start,
                            patches->layout->n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPatchesNoteUse(ArasPatches *patches, PetscInt depth, PetscInt count,
                                  const PetscScalar coefficients[])
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < patches->count; p++) {
    const PetscScalar *y     = coefficients + (size_t)p * depth * count;
    const PetscReal    norm  = ArasDenseNorm(depth, y);
    PetscScalar       *usage = Usage(patches, p);

    if (!(norm > 0) || PetscIsInfOrNanReal(norm) || PetscIsInfOrNanReal(1 / norm / norm)) continue;
    for (PetscInt j = 0; j < depth; j++) {
      const PetscScalar factor = PetscConj(y[j]) / norm / norm;

      for (PetscInt i = 0; i <= j; i++) usage[i + (size_t)j * patches->capacity] += y[i] * factor;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves in the last columns of the usage the directions to keep, and their use in `use`. A dead vector is given
   less use than any live one, so that it is kept last and never mixed in. */
static PetscErrorCode RankDirections(const ArasPatches *patches, PetscInt p, PetscReal use[])
{
  const size_t capacity = patches->capacity;
  PetscScalar *usage    = Usage(patches, p);
  PetscMPIInt  entries;

  PetscFunctionBegin;
  for (size_t k = 0; k < (size_t)patches->depth; k++)
    if (!patches->live[k * patches->count + p]) usage[k + k * capacity] = -1;
  PetscCall(ArasHermitianEigen(patches->depth, usage, patches->capacity, use));
  PetscCall(PetscMPIIntCast(patches->capacity * patches->depth, &entries));
  PetscCallMPI(MPI_Bcast(usage, entries, MPIU_SCALAR, 0, patches->group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPatchesCompress(ArasPatches *patches, PetscInt depth)
{
  const size_t capacity = patches->capacity, dropped = patches->depth - depth;
  PetscReal   *use;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(patches->depth, &use));
  for (PetscInt p = 0; p < patches->count; p++) {
    const ArasPiece *piece = &patches->pieces[p];
    PetscScalar     *usage = Usage(patches, p);

    PetscCall(RankDirections(patches, p, use));
    PetscCall(ArasTallCombine(piece->size, patches->depth, depth, piece->vectors, piece->size,
                              usage + dropped * capacity, patches->capacity, piece->vectors, piece->size));
    PetscCall(PetscArrayzero(usage, capacity * capacity));
    for (size_t k = 0; k < (size_t)depth; k++) {
      const PetscBool live = (PetscBool)(use[dropped + k] > -0.5);

      patches->live[k * patches->count + p] = live;
      if (live) usage[k + k * capacity] = PetscMax(use[dropped + k], 0) / 2;
      else PetscCall(PetscArrayzero(piece->vectors + k * piece->size, piece->size));
    }
  }
  patches->depth = depth;
  PetscCall(PetscFree(use));
  PetscFunctionReturn(PETSC_SUCCESS);
}
