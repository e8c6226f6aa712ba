/* What every reader of matrices and vectors produces: the entries of a file, spread over the ranks in the file's order.
   Private to the readers. */
#ifndef ARAS_IO_TABLE_H
#define ARAS_IO_TABLE_H

#include "io/text.h"
#include <petscmat.h>

typedef enum { ARAS_GENERAL, ARAS_SYMMETRIC, ARAS_SKEW, ARAS_HERMITIAN } ArasSymmetry;

/* Indices are global and start at 0. */
typedef struct {
  PetscInt    row, column;
  PetscScalar value;
} ArasEntry;

typedef struct {
  PetscInt     rows, columns; /* 0 if the file has no such table */
  ArasSymmetry symmetry;
  bool         pattern;
  PetscInt64   size_line; /* where the file states the sizes */
  ArasEntry   *entries;   /* from realloc(), which grows large arrays without a copy */
  size_t       count, capacity;
} ArasTable;

typedef struct {
  const char *format;
  ArasTable   matrix, vectors;
  PetscInt    block_size; /* as the file states it, or 0 */
} ArasContents;

/* The readers. They record faults in the source and leave the raising to its closing. Collective. */
PetscErrorCode ArasReadMarket(ArasText text, ArasContents *contents);
PetscErrorCode ArasReadHarwell(ArasText text, ArasContents *contents);
PetscErrorCode ArasReadColumns(ArasText text, PetscInt expected_rows, ArasContents *contents);
PetscErrorCode ArasReadBinary(ArasSource *source, ArasContents *contents);
PetscErrorCode ArasReadView(ArasText text, ArasContents *contents);
PetscErrorCode ArasReadHypre(ArasText text, ArasContents *contents);
PetscErrorCode ArasReadNumpy(ArasSource *source, ArasContents *contents);
PetscErrorCode ArasReadMatlab(ArasSource *source, PetscInt vector_length, ArasContents *contents);

/* Whether the start of a file is of a format. */
bool ArasIsMarket(const char start[]);
bool ArasIsHarwell(const char start[]);
bool ArasIsBinary(const ArasSource *source);
bool ArasIsView(const char start[]);
bool ArasIsHypre(ArasText text, PetscInt vector_length);

/* hypre names a file by the stem of its parts. Returns the path of the first part if only that exists, else `path`. */
const char *ArasHypreFirstPart(const char path[], char first[PETSC_MAX_PATH_LEN]);

/* The functions that return bool are not collective; on false they have recorded a fault. */

/* Sets the sizes, if PetscInt can address them and the entries, and if they suit the symmetry. */
bool ArasTableDeclare(ArasTable *table, ArasSource *source, PetscInt64 line, PetscInt64 rows, PetscInt64 columns,
                      PetscInt64 entries);

/* Whether the file is large enough for `items` of at least `bytes_each`. */
bool ArasCheckClaim(ArasSource *source, PetscInt64 line, PetscInt64 items, int bytes_each);

/* Whether this build can hold complex values. */
bool ArasCheckComplex(ArasSource *source, PetscInt64 line);

/* Records why an index that starts at 1 is outside 1..size. `what` is "row" or "column". */
bool ArasFailIndex(ArasText text, const char what[], PetscInt64 index, PetscInt size);

/* Records that an item of a binary array, counted from 0, is not finite. */
bool ArasFailValue(ArasSource *source, PetscInt64 item);

/* Whether the sizes and checksums in a MATLAB file are sound. */
bool ArasCheckMatlab(FILE *file, ArasFault *fault);

/* Whether a diagonal entry suits the table's symmetry. */
bool ArasCheckDiagonal(ArasText text, const ArasTable *table, PetscScalar value);

/* Doubles the capacity of an array from realloc(); returns its new address, or NULL with the array unchanged. */
void *ArasGrow(void *array, size_t *capacity, size_t item_size, ArasFault *fault);

static inline bool ArasTableAppend(ArasTable *table, ArasEntry entry, ArasFault *fault)
{
  if (table->count == table->capacity) {
    ArasEntry *larger = ArasGrow(table->entries, &table->capacity, sizeof entry, fault);

    if (!larger) return false;
    table->entries = larger;
  }
  table->entries[table->count++] = entry;
  return true;
}

static inline PetscScalar ArasScalarOf(double real, PETSC_UNUSED double imaginary)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(real, imaginary);
#else
  return real;
#endif
}

/* The entries on lower ranks, and on all. Collective. */
PetscErrorCode ArasCountAcross(MPI_Comm comm, PetscInt64 local, PetscInt64 *before, PetscInt64 *total);

typedef struct {
  PetscInt64 first, end;
} ArasRange;

/* This rank's items, when they are cut into near-equal runs in the order of the ranks. */
static inline ArasRange ArasOwnRange(const ArasSource *source, PetscInt64 items)
{
  const PetscInt64 each = items / source->ranks, longer = items % source->ranks;
  const PetscInt64 first = each * source->rank + PetscMin(longer, source->rank);

  return (ArasRange){first, first + each + (source->rank < longer)};
}

/* Supplies the triangle that symmetry implies, sends each entry to the owner of its row, sorts the entries by row and
   column, and sums duplicates. On return all ranks agree on the fault. Collective. */
PetscErrorCode ArasTableAssemble(ArasTable *table, PetscLayout layout, ArasFault *fault);

#endif
