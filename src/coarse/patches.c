#include "coarse/patches.h"

#include "base/platform.h"
#include "dense/eigen.h"
#include "dense/tall.h"

/* Memory is taken for this many vectors at a time. */
enum { GROWTH = 8 };

enum { MOST_PASSES = 6 };

/* A vector that projection shrinks by this factor holds nothing new. */
static const PetscReal vanished = 1e-10;

/* The basis need only be well conditioned, so a second pass of Gram-Schmidt is saved until the drift reaches this. */
static const PetscReal most_drift = sizeof(ArasRounded) < sizeof(PetscScalar) ? 1e5 : 1e8;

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

    PetscCall(PetscRealloc((capacity * piece->size + 1) * sizeof(ArasRounded), &piece->vectors));
    ArasAdviseHugePages(piece->vectors, capacity * piece->size * sizeof(ArasRounded));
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

/* The norm of each piece of a stack. */
static PetscErrorCode Norms(const ArasPatches *patches, const ArasPiece *pieces, PetscInt count,
                            const PetscScalar stack[], PetscScalar work[], PetscReal norms[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(work, count));
  for (PetscInt p = 0; p < count; p++) {
    const PetscScalar *z = stack + pieces[p].start;

    PetscCall(ArasSkinnyDots(pieces[p].size, 1, 1, 1, z, pieces[p].size, z, pieces[p].size, work + p, 1));
  }
  PetscCall(SumOverGroup(patches, count, work));
  for (PetscInt p = 0; p < count; p++) norms[p] = PetscSqrtReal(PetscRealPart(work[p]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass of classical Gram-Schmidt on each piece of a stack; it gives the norms that are left. */
static PetscErrorCode Project(const ArasPatches *patches, const ArasPiece *pieces, PetscInt count, PetscScalar stack[],
                              PetscScalar work[], PetscReal left[])
{
  const PetscInt depth = patches->depth;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(work, (size_t)count * depth));
  for (PetscInt p = 0; p < count; p++)
    PetscCall(ArasRoundedDots(pieces[p].size, depth, 1, 1, pieces[p].vectors, pieces[p].size, stack + pieces[p].start,
                              pieces[p].size, work + (size_t)p * depth, depth));
  PetscCall(SumOverGroup(patches, count * depth, work));
  for (PetscInt p = 0; p < count; p++)
    PetscCall(ArasRoundedAdd(pieces[p].size, depth, 1, -1, pieces[p].vectors, pieces[p].size, work + (size_t)p * depth,
                             depth, stack + pieces[p].start, pieces[p].size));
  PetscCall(Norms(patches, pieces, count, stack, work, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass multiplies the drift by the ratio of what it removes to what it leaves. */
static PetscReal DriftAfter(const ArasPiece *piece, PetscReal before, PetscReal after)
{
  if (!(after < before)) return piece->drift;
  return piece->drift * PetscMax(1, PetscSqrtReal((before - after) * (before + after)) / (after + vanished * before));
}

/* Further passes follow while one still removes most of what the last left: that vector is in the span, or nearly. */
static PetscErrorCode Orthogonalize(const ArasPatches *patches, ArasPiece *pieces, PetscInt count, PetscScalar stack[],
                                    const PetscReal before[], PetscReal after[])
{
  PetscScalar *work;
  PetscReal   *earlier;
  PetscBool    again = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2((size_t)count * (patches->depth + 1), &work, count, &earlier));
  PetscCall(Project(patches, pieces, count, stack, work, after));
  for (PetscInt p = 0; p < count; p++)
    if (DriftAfter(&pieces[p], before[p], after[p]) > most_drift) again = PETSC_TRUE;
  for (PetscInt p = 0; p < count && !again; p++) pieces[p].drift = DriftAfter(&pieces[p], before[p], after[p]);
  for (int pass = 1; again && pass < MOST_PASSES; pass++) {
    PetscCall(PetscArraycpy(earlier, after, count));
    PetscCall(Project(patches, pieces, count, stack, work, after));
    again = PETSC_FALSE;
    for (PetscInt p = 0; p < count; p++)
      if (after[p] < earlier[p] / 2 && after[p] > vanished * before[p]) again = PETSC_TRUE;
  }
  PetscCall(PetscFree2(work, earlier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendToPieces(ArasPatches *patches, PetscInt first, PetscInt count, PetscScalar stack[])
{
  ArasPiece *const pieces = patches->pieces + first;
  const size_t     depth  = patches->depth;
  PetscScalar     *work;
  PetscReal       *before, *after;
  const PetscReal  smallest = PetscSqrtReal(1 / PETSC_MAX_REAL); /* under this, squares underflow */

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(count, &work, count, &before, count, &after));
  PetscCall(Norms(patches, pieces, count, stack, work, before));
  PetscCall(Orthogonalize(patches, pieces, count, stack, before, after));
  for (PetscInt p = 0; p < count; p++) {
    ArasRounded       *vector = pieces[p].vectors + depth * pieces[p].size;
    const PetscScalar *z      = stack + pieces[p].start;
    const PetscBool    live   = (PetscBool)(after[p] > vanished * before[p] && after[p] > smallest);
    const PetscReal    scale  = live ? 1 / after[p] : 0;

    patches->live[depth * patches->count + first + p] = live;
    if (PetscIsInfOrNanReal(before[p])) patches->spoilt = PETSC_TRUE;
    if (!live) PetscCall(PetscArrayzero(vector, pieces[p].size));
    for (PetscInt i = 0; live && i < pieces[p].size; i++) vector[i] = (ArasRounded)(scale * z[i]);
  }
  PetscCall(PetscFree3(work, before, after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPatchesAppend(ArasPatches *patches, PetscScalar stack[])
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

    PetscCall(ArasRoundedDots(piece->size, depth - known, count, 1, piece->vectors + (size_t)known * piece->size,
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
    PetscCall(ArasRoundedAdd(piece->size, depth, count, 1, piece->vectors, piece->size,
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

/* Z = Z C in place, some rows at a time. */
static PetscErrorCode Combine(const ArasPiece *piece, PetscInt depth, PetscInt kept, const PetscScalar c[],
                              PetscInt ldc)
{
  enum { ROWS = 256 };
  PetscScalar *combined;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)ROWS * kept + 1, &combined));
  for (PetscInt first = 0; first < piece->size; first += ROWS) {
    const PetscInt rows = PetscMin(ROWS, piece->size - first);

    PetscCall(PetscArrayzero(combined, (size_t)ROWS * kept));
    PetscCall(ArasRoundedAdd(rows, depth, kept, 1, piece->vectors + first, piece->size, c, ldc, combined, ROWS));
    for (size_t k = 0; k < (size_t)kept; k++)
      for (PetscInt i = 0; i < rows; i++)
        piece->vectors[k * piece->size + first + i] = (ArasRounded)combined[k * ROWS + i];
  }
  PetscCall(PetscFree(combined));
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
    PetscCall(Combine(piece, patches->depth, depth, usage + dropped * capacity, patches->capacity));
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
