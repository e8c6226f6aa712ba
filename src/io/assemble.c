/* From entries in a file's order to sorted rows on their owners. Every step is stable, so duplicates are summed in the
   file's order, and the result is the same to the bit on any number of ranks. */
#include "io/table.h"

enum { SHORT_ROW = 48 };

static PetscErrorCode NewEntries(size_t count, ArasEntry **entries)
{
  PetscFunctionBegin;
  *entries = calloc(count + 1, sizeof **entries);
  PetscCheck(*entries, PETSC_COMM_SELF, PETSC_ERR_MEM, "no memory for %zu entries; run on more nodes", count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ReplaceEntries(ArasTable *table, ArasEntry *entries, size_t count)
{
  free(table->entries);
  table->entries = entries;
  table->count = table->capacity = count;
}

static ArasEntry Mirror(ArasEntry entry, ArasSymmetry symmetry)
{
  if (symmetry == ARAS_SKEW) entry.value = -entry.value;
  if (symmetry == ARAS_HERMITIAN) entry.value = PetscConj(entry.value);
  return (ArasEntry){entry.column, entry.row, entry.value};
}

/* The rank that owns a row. Neighbouring entries mostly have the same, so the last answer is tried first. */
static inline PetscMPIInt Owner(PetscLayout layout, PetscInt row, PetscMPIInt last)
{
  PetscMPIInt low = 0, high = layout->size;

  if (layout->range[last] <= row && row < layout->range[last + 1]) return last;
  while (high - low > 1) {
    const PetscMPIInt middle = (low + high) / 2;

    if (row < layout->range[middle]) high = middle;
    else low = middle;
  }
  return low;
}

/* Orders the entries by the owner of their row, and counts each owner's. */
static PetscErrorCode GroupByOwner(ArasTable *table, PetscLayout layout, PetscMPIInt counts[], PetscMPIInt starts[])
{
  ArasEntry  *grouped;
  PetscMPIInt owner   = 0;
  bool        ordered = true;

  PetscFunctionBegin;
  for (size_t k = 0; k < table->count; k++) {
    const PetscMPIInt next = Owner(layout, table->entries[k].row, owner);

    ordered &= next >= owner;
    counts[owner = next]++;
  }
  for (PetscMPIInt rank = 1; rank < layout->size; rank++) starts[rank] = starts[rank - 1] + counts[rank - 1];
  if (ordered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NewEntries(table->count, &grouped));
  for (size_t k = 0; k < table->count; k++) {
    owner                    = Owner(layout, table->entries[k].row, owner);
    grouped[starts[owner]++] = table->entries[k];
  }
  for (PetscMPIInt rank = 0; rank < layout->size; rank++) starts[rank] -= counts[rank];
  ReplaceEntries(table, grouped, table->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLoad(MPI_Comm comm, size_t count, ArasFault *fault)
{
  PetscFunctionBegin;
  if (count >= PETSC_MPI_INT_MAX)
    ArasFaultSet(fault, PETSC_ERR_SUP, 0, "%zu entries are too many for one rank; run on more ranks", count);
  PetscCall(ArasFaultAgree(comm, fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendToOwners(ArasTable *table, PetscLayout layout, ArasFault *fault)
{
  const PetscMPIInt size = layout->size;
  PetscMPIInt      *sent, *sent_starts, *received, *received_starts;
  MPI_Datatype      type;
  ArasEntry        *own;
  size_t            total = 0;

  PetscFunctionBegin;
  PetscCall(CheckLoad(layout->comm, table->count, fault));
  if (size == 1 || fault->code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc4(size, &sent, size, &sent_starts, size, &received, size, &received_starts));
  PetscCall(GroupByOwner(table, layout, sent, sent_starts));
  PetscCallMPI(MPI_Alltoall(sent, 1, MPI_INT, received, 1, MPI_INT, layout->comm));
  for (PetscMPIInt rank = 0; rank < size; total += (size_t)received[rank++]) received_starts[rank] = (PetscMPIInt)total;
  PetscCall(CheckLoad(layout->comm, total, fault));
  if (!fault->code) {
    PetscCallMPI(MPI_Type_contiguous(sizeof(ArasEntry), MPI_BYTE, &type));
    PetscCallMPI(MPI_Type_commit(&type));
    PetscCall(NewEntries(total, &own));
    const int status =
        MPI_Alltoallv(table->entries, sent, sent_starts, type, own, received, received_starts, type, layout->comm);
    ReplaceEntries(table, own, total);
    PetscCallMPI(status);
    PetscCallMPI(MPI_Type_free(&type));
  }
  PetscCall(PetscFree4(sent, sent_starts, received, received_starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GroupByRow(ArasTable *table, PetscLayout layout)
{
  const ArasEntry *entries = table->entries;
  ArasEntry       *grouped;
  PetscInt        *starts;
  size_t           ordered = 1;

  PetscFunctionBegin;
  while (ordered < table->count && entries[ordered - 1].row <= entries[ordered].row) ordered++;
  if (ordered >= table->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(layout->n + 1, &starts));
  for (size_t k = 0; k < table->count; k++) starts[entries[k].row - layout->rstart + 1]++;
  for (PetscInt i = 0; i < layout->n; i++) starts[i + 1] += starts[i];
  PetscCall(NewEntries(table->count, &grouped));
  for (size_t k = 0; k < table->count; k++) grouped[starts[entries[k].row - layout->rstart]++] = entries[k];
  ReplaceEntries(table, grouped, table->count);
  PetscCall(PetscFree(starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareColumnThenRow(const void *first, const void *second)
{
  const ArasEntry *a = first, *b = second;

  if (a->column != b->column) return a->column < b->column ? -1 : 1;
  return (a->row > b->row) - (a->row < b->row);
}

static void SortRow(ArasEntry entries[], size_t count)
{
  const PetscInt row = entries[0].row;

  if (count > SHORT_ROW) {
    /* For the while, the row's field holds the position, which makes qsort() stable. */
    for (size_t k = 0; k < count; k++) entries[k].row = (PetscInt)k;
    qsort(entries, count, sizeof *entries, CompareColumnThenRow);
    for (size_t k = 0; k < count; k++) entries[k].row = row;
    return;
  }
  for (size_t k = 1, place; k < count; k++) {
    const ArasEntry entry = entries[k];

    for (place = k; place && entries[place - 1].column > entry.column; place--) entries[place] = entries[place - 1];
    entries[place] = entry;
  }
}

static void SortRows(ArasTable *table)
{
  ArasEntry *entries = table->entries;

  for (size_t first = 0, end; first < table->count; first = end) {
    bool sorted = true;

    for (end = first + 1; end < table->count && entries[end].row == entries[first].row; end++)
      sorted &= entries[end - 1].column <= entries[end].column;
    if (!sorted) SortRow(entries + first, end - first);
  }
}

static void SumDuplicates(ArasTable *table, ArasFault *fault)
{
  ArasEntry *last = table->entries;

  if (!table->count) return;
  for (size_t k = 1; k < table->count; k++) {
    const ArasEntry entry = table->entries[k];

    if (entry.row != last->row || entry.column != last->column) *++last = entry;
    else if (PetscIsInfOrNanScalar(last->value += entry.value))
      ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                   "the duplicates of an entry sum to infinity; rescale the values");
  }
  table->count = (size_t)(last - table->entries) + 1;
}

static PetscErrorCode Distribute(ArasTable *table, PetscLayout layout, ArasFault *fault)
{
  PetscFunctionBegin;
  PetscCall(SendToOwners(table, layout, fault));
  if (fault->code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GroupByRow(table, layout));
  SortRows(table);
  SumDuplicates(table, fault);
  PetscCall(ArasFaultAgree(layout->comm, fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the entries above the diagonal to their mirror images in the same rows as their partners. So that the two stay
   apart, column j becomes -1 - j for them. */
static void FoldUpperTriangle(ArasTable *table)
{
  for (ArasEntry *entry = table->entries; entry < table->entries + table->count; entry++) {
    if (entry->row >= entry->column) continue;
    *entry        = Mirror(*entry, table->symmetry);
    entry->column = -1 - entry->column;
  }
}

static int ComparePlaces(const void *first, const void *second)
{
  const ArasEntry *a = first, *b = second;

  return a->row != b->row ? (a->row > b->row) - (a->row < b->row) : (a->column > b->column) - (a->column < b->column);
}

typedef struct {
  PetscInt64 pairs, singles;
} Pairing;

/* Compares each folded entry with the lower one at its place. Zeros need no partner. */
static Pairing MatchFolded(const ArasTable *table, ArasFault *fault)
{
  Pairing pairing = {0, 0};

  for (const ArasEntry *entry = table->entries; entry < table->entries + table->count; entry++) {
    const ArasEntry  place   = {entry->row, -1 - entry->column, 0};
    const ArasEntry *partner = bsearch(&place, table->entries, table->count, sizeof place, ComparePlaces);

    if (!partner) pairing.singles += entry->row != entry->column && entry->value != 0;
    else if (PetscAbsScalar(entry->value - partner->value) <= 8 * PETSC_MACHINE_EPSILON * PetscAbsScalar(entry->value))
      pairing.pairs++;
    else
      ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, table->size_line,
                   "both triangles are stored, and entries (%" PetscInt_FMT ", %" PetscInt_FMT ") and (%" PetscInt_FMT
                   ", %" PetscInt_FMT
                   ") contradict the declared symmetry; declare the matrix general, or store one triangle",
                   place.row + 1, place.column + 1, place.column + 1, place.row + 1);
  }
  return pairing;
}

/* Undoes the marks of folding, or drops the folded entries. */
static void Unmark(ArasTable *table, bool drop)
{
  size_t kept = 0;

  for (size_t k = 0; k < table->count; k++) {
    ArasEntry entry = table->entries[k];

    if (entry.column < 0 && drop) continue;
    if (entry.column < 0) entry.column = -1 - entry.column;
    table->entries[kept++] = entry;
  }
  table->count = kept;
}

/* A symmetric file with entries on both sides of the diagonal has one meaning if it stores every pair once, or every
   pair twice and alike. Anything between could mean a sum or a copy. */
static PetscErrorCode ReduceToOneTriangle(ArasTable *table, PetscLayout layout, ArasFault *fault)
{
  int sides = 0;

  PetscFunctionBegin;
  for (size_t k = 0; k < table->count; k++)
    sides |= (table->entries[k].row < table->entries[k].column) | (table->entries[k].row > table->entries[k].column)
                                                                      << 1;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sides, 1, MPI_INT, MPI_BOR, layout->comm));
  if (sides != 3) PetscFunctionReturn(PETSC_SUCCESS);
  FoldUpperTriangle(table);
  PetscCall(Distribute(table, layout, fault));
  if (fault->code) PetscFunctionReturn(PETSC_SUCCESS);
  Pairing pairing = MatchFolded(table, fault);
  PetscCall(ArasFaultAgree(layout->comm, fault));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &pairing, 2, MPIU_INT64, MPI_SUM, layout->comm));
  if (pairing.pairs && pairing.singles)
    ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, table->size_line,
                 "a symmetry is declared, but %" PetscInt64_FMT
                 " entries are stored in both triangles and %" PetscInt64_FMT
                 " in one; declare the matrix general, or store one triangle",
                 pairing.pairs / 2, pairing.singles);
  Unmark(table, pairing.pairs > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each image follows its original, which leaves the rows of a sorted triangle sorted. */
static PetscErrorCode AddMirrorImages(ArasTable *table)
{
  ArasEntry *both;
  size_t     count = 0;

  PetscFunctionBegin;
  PetscCall(NewEntries(2 * table->count, &both));
  for (size_t k = 0; k < table->count; k++) {
    const ArasEntry entry = table->entries[k];

    both[count++] = entry;
    if (entry.row != entry.column) both[count++] = Mirror(entry, table->symmetry);
  }
  ReplaceEntries(table, both, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTableAssemble(ArasTable *table, PetscLayout layout, ArasFault *fault)
{
  PetscFunctionBegin;
  if (table->symmetry != ARAS_GENERAL) {
    PetscCall(ReduceToOneTriangle(table, layout, fault));
    if (fault->code) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(AddMirrorImages(table));
  }
  PetscCall(Distribute(table, layout, fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
