/* A row goes to every rank under its part, with the columns that this rank holds. The rows of a part keep the caller's
   order, so each message lands in its final place. */
#include "frontal/distribute.h"

#include "base/memory.h"
#include "frontal/buffer.h"

/* The rows in one message, which bounds the sender's buffer. */
enum { CHUNK = 1024 };

static PetscInt PartCount(const FrontalDistribution *d)
{
  return 2 * (PetscInt)d->ranks - 1;
}

static PetscBool IsUnder(PetscMPIInt rank, const FrontalPart *part)
{
  return (PetscBool)(part->branch.first <= rank && rank < part->branch.end);
}

/* Fills in the parts of a branch, whose rows are counted. */
static void DescribeParts(FrontalDistribution *d, FrontalBranch branch, PetscInt parent)
{
  const PetscMPIInt middle = FrontalMiddle(branch);
  const PetscBool   leaf   = (PetscBool)(branch.end - branch.first == 1);
  const PetscInt    id     = 2 * (PetscInt)middle - !leaf;
  FrontalPart      *part   = d->parts + id;

  part->branch     = branch;
  part->parent     = parent;
  part->rows_above = parent < 0 ? 0 : d->parts[parent].rows_above + d->parts[parent].rows;
  if (leaf) return;
  part->offset = d->team.separator_rows;
  d->team.separator_rows += part->rows;
  DescribeParts(d, (FrontalBranch){branch.first, middle}, id);
  DescribeParts(d, (FrontalBranch){middle, branch.end}, id);
}

static void DescribeTeam(FrontalDistribution *d)
{
  FrontalTeam *team = &d->team;

  team->target = -1;
  for (PetscInt id = 2 * (PetscInt)team->rank, level = 0; id >= 0; id = d->parts[id].parent, level++) {
    const FrontalPart *part = d->parts + id;

    team->levels           = level;
    team->first[level + 1] = team->first[level] + part->rows;
    team->offset[level]    = part->offset;
    team->source[level]    = FrontalMiddle(part->branch);
    team->leader[level]    = part->branch.first;
    team->end[level]       = part->branch.end;
    if (part->branch.first == team->rank) team->led = level;
    else if (team->target < 0) team->target = part->branch.first;
  }
}

/* Counts the rows of each part, and numbers them within it. */
static PetscErrorCode NumberRows(FrontalDistribution *d)
{
  const size_t parts = PartCount(d), ranks = d->ranks;
  PetscInt    *counts, *own;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((ranks + 1) * parts, &counts));
  own = counts + (d->team.rank + 1) * parts;
  for (PetscInt i = 0; i < d->rows; i++) d->index[i] = own[d->part[i]]++;
  PetscCallMPI(
      MPI_Allgather(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, counts + parts, (PetscMPIInt)parts, MPIU_INT, d->team.comm));
  for (size_t k = 0; k < ranks * parts; k++) counts[k + parts] += counts[k];
  for (PetscInt i = 0; i < d->rows; i++) d->index[i] += counts[d->team.rank * parts + d->part[i]];
  for (size_t id = 0; id < parts; id++) d->parts[id].rows = counts[ranks * parts + id];
  DescribeParts(d, (FrontalBranch){0, d->ranks}, -1);
  DescribeTeam(d);
  PetscCall(PetscMalloc1((d->team.levels + 1) * (ranks + 1), &d->before));
  for (PetscInt id = 2 * (PetscInt)d->team.rank, k = 0; id >= 0; id = d->parts[id].parent)
    for (size_t r = 0; r <= ranks; r++) d->before[k++] = counts[r * parts + id];
  PetscCall(PetscFree(counts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The place of a row on a rank under its part. */
static inline PetscInt LocalRow(const FrontalDistribution *d, PetscMPIInt rank, PetscInt id, PetscInt index)
{
  const FrontalPart *leaf = d->parts + 2 * (size_t)rank, *part = d->parts + id;

  return leaf->rows + leaf->rows_above - part->rows - part->rows_above + index;
}

/* Each of the caller's rows is a leaf, whose root is on the leader of its part. */
static PetscErrorCode FindOwners(FrontalDistribution *d)
{
  PetscSFNode *roots;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(d->rows, &roots));
  for (PetscInt i = 0; i < d->rows; i++) {
    const PetscMPIInt leader = d->parts[d->part[i]].branch.first;

    roots[i] = (PetscSFNode){leader, LocalRow(d, leader, d->part[i], d->index[i])};
  }
  PetscCall(PetscSFCreate(d->team.comm, &d->owners));
  PetscCall(PetscSFSetGraph(d->owners, FrontalOwnedRows(&d->team, 0), d->rows, NULL, PETSC_OWN_POINTER, roots,
                            PETSC_OWN_POINTER));
  PetscCall(PetscObjectGetNewTag((PetscObject)d->owners, &d->team.tag));
  d->team.comm = PetscObjectComm((PetscObject)d->owners);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalDistributionCreate(const FrontalRows *rows, FrontalDistribution *distribution)
{
  FrontalDistribution *d = distribution;

  PetscFunctionBegin;
  *d = (FrontalDistribution){.team.comm = rows->comm, .rows = rows->count};
  PetscCallMPI(MPI_Comm_size(rows->comm, &d->ranks));
  PetscCallMPI(MPI_Comm_rank(rows->comm, &d->team.rank));
  PetscCall(PetscCalloc3(PartCount(d), &d->parts, d->rows, &d->part, d->rows, &d->index));
  PetscCall(FrontalPartition(rows, d->part));
  PetscCall(NumberRows(d));
  PetscCall(FindOwners(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalDistributionDestroy(FrontalDistribution *distribution)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(distribution->parts, distribution->part, distribution->index));
  PetscCall(PetscFree(distribution->before));
  PetscCall(PetscSFDestroy(&distribution->owners));
  *distribution = (FrontalDistribution){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy of an array by row, with the ghosts. */
static PetscErrorCode WithGhosts(const FrontalRows *rows, const PetscInt values[], PetscInt *copy[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows->count + rows->ghosts + 1, copy));
  PetscCall(PetscArraycpy(*copy, values, rows->count));
  PetscCall(FrontalRowsSpread(rows, *copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalDistributionFits(const FrontalDistribution *distribution, const FrontalRows *rows,
                                       PetscBool *fits)
{
  const FrontalTeam *team = &distribution->team;
  PetscInt          *part, *columns;

  PetscFunctionBegin;
  *fits = (PetscBool)(distribution->rows == rows->count);
  PetscCall(FrontalAgree(team, fits));
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WithGhosts(rows, distribution->part, &part));
  PetscCall(PetscMalloc1(rows->longest + 1, &columns));
  for (PetscInt i = 0; i < rows->count && *fits; i++) {
    const FrontalBranch own = distribution->parts[part[i]].branch;

    for (PetscInt k = FrontalRowsRead(rows, i, columns, NULL) - 1; k >= 0; k--) {
      const FrontalBranch other = distribution->parts[part[columns[k]]].branch;

      if (other.first >= own.end || own.first >= other.end) *fits = PETSC_FALSE;
    }
  }
  PetscCall(PetscFree(columns));
  PetscCall(PetscFree(part));
  PetscCall(FrontalAgree(team, fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const FrontalDistribution *d;
  const FrontalRows         *rows;
  ArasCsr                   *local;
  PetscInt                  *part, *index; /* by column */
  PetscInt                  *number;       /* by column: the local row on the destination, or -1 */
  PetscInt                  *sorted, *end; /* the caller's rows by part, and where each part ends */
  FrontalBuffer              columns, values;
  PetscBool                  entries; /* whether they travel now, or the lengths of the rows */
} Transfer;

/* Copies what the destination holds of a row in its own numbering, and returns the length. */
static PetscErrorCode Translate(const Transfer *t, PetscInt row, PetscInt columns[], PetscScalar values[],
                                PetscInt *length)
{
  const PetscInt count = FrontalRowsRead(t->rows, row, columns, values);
  PetscInt       kept  = 0;

  PetscFunctionBeginHot;
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt column = t->number[columns[k]];
    PetscInt       place  = kept;

    if (column < 0) continue;
    kept++;
    if (!values) continue;
    const PetscScalar value = values[k];

    /* Only columns of other ranks or parts are out of order. */
    for (; place > 0 && columns[place - 1] > column && count <= CHUNK; place--) {
      columns[place] = columns[place - 1];
      values[place]  = values[place - 1];
    }
    columns[place] = column;
    values[place]  = value;
  }
  if (values && count > CHUNK) PetscCall(PetscSortIntWithScalarArray(kept, columns, values));
  *length = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends up to CHUNK rows of one part. */
static PetscErrorCode SendChunk(Transfer *t, PetscMPIInt rank, PetscInt count, const PetscInt rows[])
{
  const FrontalTeam *team = &t->d->team;
  PetscInt           lengths[CHUNK], total = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(FrontalBufferFit(&t->columns, total + t->rows->longest + 1, total, sizeof(PetscInt)));
    PetscCall(FrontalBufferFit(&t->values, total + t->rows->longest + 1, total, sizeof(PetscScalar)));
    PetscCall(Translate(t, rows[k], (PetscInt *)t->columns.data + total,
                        t->entries ? (PetscScalar *)t->values.data + total : NULL, lengths + k));
    if (t->entries) total += lengths[k];
  }
  if (t->entries) {
    PetscCallMPI(MPI_Send(t->columns.data, (PetscMPIInt)total, MPIU_INT, rank, team->tag, team->comm));
    PetscCallMPI(MPI_Send(t->values.data, (PetscMPIInt)total, MPIU_SCALAR, rank, team->tag, team->comm));
  } else PetscCallMPI(MPI_Send(lengths, (PetscMPIInt)count, MPIU_INT, rank, team->tag, team->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendRows(Transfer *t, PetscMPIInt rank)
{
  const FrontalDistribution *d = t->d;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < t->rows->count + t->rows->ghosts; j++)
    t->number[j] = IsUnder(rank, d->parts + t->part[j]) ? LocalRow(d, rank, t->part[j], t->index[j]) : -1;
  for (PetscInt id = 2 * (PetscInt)rank; id >= 0; id = d->parts[id].parent)
    for (PetscInt k = id ? t->end[id - 1] : 0; k < t->end[id]; k += CHUNK)
      PetscCall(SendChunk(t, rank, PetscMin(CHUNK, t->end[id] - k), t->sorted + k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Posts the receipt of the local rows [first, end), and moves on in the requests. */
static PetscErrorCode ExpectChunk(const Transfer *t, PetscMPIInt rank, PetscInt first, PetscInt end,
                                  MPI_Request **request)
{
  const FrontalTeam *team = &t->d->team;
  const ArasCsr     *a    = t->local;

  PetscFunctionBegin;
  if (t->entries) {
    const PetscMPIInt count = (PetscMPIInt)(a->start[end] - a->start[first]);

    PetscCallMPI(MPI_Irecv(a->column + a->start[first], count, MPIU_INT, rank, team->tag, team->comm, *request));
    PetscCallMPI(MPI_Irecv(a->value + a->start[first], count, MPIU_SCALAR, rank, team->tag, team->comm, *request + 1));
  } else
    PetscCallMPI(
        MPI_Irecv(a->start + first + 1, (PetscMPIInt)(end - first), MPIU_INT, rank, team->tag, team->comm, *request));
  *request += t->entries ? 2 : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exchange(Transfer *t)
{
  const FrontalDistribution *d = t->d;
  MPI_Request               *requests, *request;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * (t->local->rows / CHUNK + (d->team.levels + 1) * (size_t)d->ranks), &requests));
  request = requests;
  for (PetscInt level = 0; level <= d->team.levels; level++) {
    const PetscInt *before = d->before + level * (d->ranks + 1), first = d->team.first[level];

    for (PetscMPIInt r = 0; r < d->ranks; r++)
      for (PetscInt k = before[r]; k < before[r + 1]; k += CHUNK)
        PetscCall(ExpectChunk(t, r, first + k, first + PetscMin(k + CHUNK, before[r + 1]), &request));
  }
  for (PetscMPIInt step = 1; step <= d->ranks; step++) PetscCall(SendRows(t, (d->team.rank + step) % d->ranks));
  PetscCallMPI(MPI_Waitall((PetscMPIInt)(request - requests), requests, MPI_STATUSES_IGNORE));
  PetscCall(PetscFree(requests));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SortByPart(Transfer *t)
{
  for (PetscInt i = 0; i < t->d->rows; i++) t->end[t->part[i] + 1]++;
  for (PetscInt id = 0; id < PartCount(t->d); id++) t->end[id + 1] += t->end[id];
  for (PetscInt i = 0; i < t->d->rows; i++) t->sorted[t->end[t->part[i]]++] = i;
}

static PetscErrorCode CopyRows(const FrontalRows *rows, ArasCsr *local)
{
  const ArasCsr *stored = &rows->local.inside;
  PetscInt       most;

  PetscFunctionBegin;
  PetscCall(PetscIntCast((PetscInt64)stored->start[stored->rows] * rows->local.block * rows->local.block + 1, &most));
  PetscCall(ArasCsrCreate(rows->count, most, PETSC_TRUE, local));
  for (PetscInt i = 0, listed = 0; i < rows->count; local->start[++i] = listed)
    listed += FrontalRowsRead(rows, i, local->column + listed, local->value + listed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalDistribute(const FrontalDistribution *distribution, const FrontalRows *rows, ArasCsr *local)
{
  Transfer t = {.d = distribution, .rows = rows, .local = local};

  PetscFunctionBegin;
  if (!distribution) PetscFunctionReturn(CopyRows(rows, local));
  *local = (ArasCsr){.rows = distribution->team.first[distribution->team.levels + 1]};
  PetscCall(ArasMalloc(local->rows + 1, &local->start));
  PetscCall(WithGhosts(rows, distribution->part, &t.part));
  PetscCall(WithGhosts(rows, distribution->index, &t.index));
  PetscCall(
      PetscCalloc3(rows->count + rows->ghosts, &t.number, rows->count, &t.sorted, PartCount(distribution) + 1, &t.end));
  SortByPart(&t);
  PetscCall(Exchange(&t));
  PetscCall(ArasCsrMakeRoom(local));
  t.entries = PETSC_TRUE;
  PetscCall(Exchange(&t));
  PetscCall(FrontalBufferFree(&t.columns));
  PetscCall(FrontalBufferFree(&t.values));
  PetscCall(PetscFree3(t.number, t.sorted, t.end));
  PetscCall(PetscFree(t.part));
  PetscCall(PetscFree(t.index));
  PetscFunctionReturn(PETSC_SUCCESS);
}
