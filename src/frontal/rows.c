#include "frontal/rows.h"

/* The part of a row that lies in the rank's own columns, or in the ghosts. */
typedef struct {
  PetscInt           blocks, offset; /* the offset is added to its columns */
  const PetscInt    *column;
  const PetscScalar *value; /* entry c of block k is value[(k size + c) size], with the size of a block */
} Segment;

ARAS_INLINE Segment GetSegment(const FrontalRows *rows, PetscInt size, PetscInt row, int ghosts)
{
  const ArasCsr *part = ghosts ? &rows->local.outside : &rows->local.inside;

  if (!part->start || ArasCsrLength(part, row / size) == 0) return (Segment){0};
  const size_t first = part->start[row / size];

  return (Segment){ArasCsrLength(part, row / size), ghosts ? rows->count : 0, part->column + first,
                   part->value + first * size * size + row % size};
}

/* Copies the entries of the columns that are not lone or, if `lone`, those of the others. */
ARAS_INLINE PetscInt Read(const FrontalRows *rows, PetscInt size, PetscBool lone, PetscInt row, PetscInt columns[],
                          PetscScalar values[])
{
  const PetscScalar *const diagonal = rows->lone;
  PetscInt                 length   = 0;

  for (int ghosts = 0; ghosts < 2; ghosts++) {
    const Segment s = GetSegment(rows, size, row, ghosts);

    for (PetscInt k = 0; k < s.blocks; k++) {
      for (PetscInt c = 0; c < size; c++) {
        const PetscInt column = s.offset + s.column[k] * size + c;

        columns[length] = column;
        if (values) values[length] = s.value[((size_t)k * size + c) * size];
        length += (diagonal[column] != 0) == lone;
      }
    }
  }
  return length;
}

PetscInt FrontalRowsRead(const FrontalRows *rows, PetscInt row, PetscInt columns[], PetscScalar values[])
{
  if (rows->lone[row] != 0) {
    columns[0] = row;
    if (values) values[0] = rows->lone[row];
    return 1;
  }
  if (rows->local.block > 1) return Read(rows, rows->local.block, PETSC_FALSE, row, columns, values);
  return values ? Read(rows, 1, PETSC_FALSE, row, columns, values) : Read(rows, 1, PETSC_FALSE, row, columns, NULL);
}

/* The diagonal entry of a lone row, or 0. */
ARAS_INLINE PetscScalar FindLone(const FrontalRows *rows, PetscInt size, PetscInt row)
{
  PetscScalar diagonal = 0;

  for (int ghosts = 0; ghosts < 2; ghosts++) {
    const Segment s = GetSegment(rows, size, row, ghosts);

    for (size_t k = 0; k < (size_t)s.blocks * size; k++) {
      if (s.value[k * size] == 0) continue;
      if (s.offset + s.column[k / size] * size + (PetscInt)(k % size) != row) return 0;
      diagonal = s.value[k * size];
    }
  }
  return diagonal;
}

static PetscErrorCode FindLoneRows(FrontalRows *rows)
{
  const ArasLocalRows *local = &rows->local;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows->count + rows->ghosts + 1, &rows->lone));
  for (PetscInt i = 0; i < rows->count; i++)
    rows->lone[i] = local->block == 1 ? FindLone(rows, 1, i) : FindLone(rows, local->block, i);
  for (PetscInt i = 0; i < local->inside.rows; i++) {
    const PetscInt blocks =
        ArasCsrLength(&local->inside, i) + (local->outside.start ? ArasCsrLength(&local->outside, i) : 0);

    rows->longest = PetscMax(rows->longest, blocks * local->block);
  }
  if (rows->halo) {
    PetscCall(PetscSFBcastBegin(rows->halo, MPIU_SCALAR, rows->lone, rows->lone + rows->count, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(rows->halo, MPIU_SCALAR, rows->lone, rows->lone + rows->count, MPI_REPLACE));
  }
  for (PetscInt j = 0; j < rows->count + rows->ghosts; j++)
    if (rows->lone[j] != 0) rows->any_lone = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

ARAS_KERNEL static int IsFinite(const ArasCsr *part, size_t block)
{
  const size_t count = part->start ? part->start[part->rows] * block * block : 0;
  int          bad   = 0;

  for (size_t i = 0; i < count; i++) bad |= !(PetscAbsScalar(part->value[i]) <= PETSC_MAX_REAL);
  return !bad;
}

static PetscErrorCode Hold(Mat source, PetscMPIInt ranks, Mat *holder)
{
  PetscBool parallel, readable, nested;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)source, &parallel, MATMPIAIJ, MATMPIBAIJ, MATMPISBAIJ,
                                          MATMPIDENSE, ""));
  if (parallel && ranks == 1) PetscCall(MatGetDiagonalBlock(source, &source));
  PetscCall(
      PetscObjectBaseTypeCompareAny((PetscObject)source, &readable, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  if (readable) {
    PetscCall(PetscObjectReference((PetscObject)source));
    *holder = source;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectTypeCompareAny((PetscObject)source, &nested, MATNEST, MATIS, ""));
  PetscCall(MatHasOperation(source, MATOP_GET_ROW, &readable));
  PetscCheck(readable || nested, PetscObjectComm((PetscObject)source), PETSC_ERR_SUP,
             "-pc_type frontal needs the entries of the matrix; assemble it as aij, baij or sbaij");
  PetscCall(MatConvert(source, ranks == 1 && !nested ? MATSEQAIJ : MATAIJ, MAT_INITIAL_MATRIX, holder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShape(Mat matrix)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)matrix);
  PetscInt       rows, columns;
  PetscBool      congruent;

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, &columns));
  PetscCheck(rows == columns, comm, PETSC_ERR_SUP,
             "-pc_type frontal needs a square matrix, not %" PetscInt_FMT " by %" PetscInt_FMT, rows, columns);
  PetscCall(MatHasCongruentLayouts(matrix, &congruent));
  PetscCheck(congruent, comm, PETSC_ERR_SUP, "-pc_type frontal needs as many local columns as local rows on each rank");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalRowsOpen(Mat matrix, FrontalRows *rows)
{
  PetscMPIInt ranks;
  int         finite;

  PetscFunctionBegin;
  *rows = (FrontalRows){.comm = PetscObjectComm((PetscObject)matrix), .longest = 1};
  PetscCallMPI(MPI_Comm_size(rows->comm, &ranks));
  PetscCall(CheckShape(matrix));
  PetscCall(Hold(matrix, ranks, &rows->holder));
  PetscCall(ArasLocalRowsGet(rows->holder, &rows->local));
  rows->count  = rows->local.inside.rows * rows->local.block;
  rows->ghosts = rows->local.ghosts * rows->local.block;
  if (ranks > 1) PetscCall(ArasLocalRowsCreateHalo(rows->holder, &rows->local, &rows->halo));
  finite = IsFinite(&rows->local.inside, rows->local.block) && IsFinite(&rows->local.outside, rows->local.block);
  if (ranks > 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &finite, 1, MPI_INT, MPI_MIN, rows->comm));
  rows->finite = (PetscBool)finite;
  PetscCall(FindLoneRows(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalRowsClose(FrontalRows *rows)
{
  PetscFunctionBegin;
  PetscCall(ArasLocalRowsRestore(&rows->local));
  PetscCall(PetscSFDestroy(&rows->halo));
  PetscCall(PetscFree(rows->lone));
  PetscCall(MatDestroy(&rows->holder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool FrontalRowsArePlain(const FrontalRows *rows)
{
  const ArasCsr *a = &rows->local.inside;

  if (rows->halo || rows->local.block > 1) return PETSC_FALSE;
  for (PetscInt i = 0; i < a->rows && rows->any_lone; i++)
    for (PetscInt k = a->start[i]; k < a->start[i + 1]; k++)
      if (a->column[k] != i && (rows->lone[i] != 0 || rows->lone[a->column[k]] != 0)) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode FrontalRowsSpread(const FrontalRows *rows, PetscInt values[])
{
  PetscFunctionBegin;
  if (!rows->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFBcastBegin(rows->halo, MPIU_INT, values, values + rows->count, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(rows->halo, MPIU_INT, values, values + rows->count, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the entries of the lift, and stores them if there is a place. */
static PetscErrorCode ListLoneEntries(const FrontalRows *rows, PetscInt *count, const ArasCsr *entries)
{
  PetscInt    *columns;
  PetscScalar *values;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(PetscMalloc2(rows->longest + 1, &values, rows->longest + 1, &columns));
  for (PetscInt i = 0; i < rows->count; i++) {
    PetscInt length = 0;

    if (rows->any_lone && rows->lone[i] == 0)
      length = rows->local.block == 1 ? Read(rows, 1, PETSC_TRUE, i, columns, values)
                                      : Read(rows, rows->local.block, PETSC_TRUE, i, columns, values);
    for (PetscInt k = 0; k < length; *count += values[k++] != 0) {
      if (!entries) continue;
      entries->column[*count] = columns[k];
      entries->value[*count]  = values[k] / rows->lone[columns[k]];
    }
    if (entries) entries->start[i + 1] = *count;
  }
  PetscCall(PetscFree2(values, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalLiftCreate(const FrontalRows *rows, FrontalLift *lift)
{
  PetscInt count = 0;
  int      needed;

  PetscFunctionBegin;
  if (rows->any_lone) PetscCall(ListLoneEntries(rows, &count, NULL));
  needed = count > 0;
  if (rows->halo) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &needed, 1, MPI_INT, MPI_MAX, rows->comm));
  if (!needed) PetscFunctionReturn(PETSC_SUCCESS);
  *lift = (FrontalLift){.needed = PETSC_TRUE, .ghosts = rows->ghosts, .halo = rows->halo};
  PetscCall(PetscObjectReference((PetscObject)lift->halo));
  PetscCall(ArasCsrCreate(rows->count, count + 1, PETSC_TRUE, &lift->entries));
  PetscCall(ListLoneEntries(rows, &count, &lift->entries));
  PetscCall(PetscMalloc1(lift->ghosts + 1, &lift->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalLiftDestroy(FrontalLift *lift)
{
  PetscFunctionBegin;
  PetscCall(ArasCsrDestroy(&lift->entries));
  PetscCall(PetscSFDestroy(&lift->halo));
  PetscCall(PetscFree(lift->work));
  lift->needed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It works in place, since the rows that have entries are not lone and the columns are. */
PetscErrorCode FrontalLiftApply(const FrontalLift *lift, PetscBool transpose, PetscScalar x[])
{
  const ArasCsr *a = &lift->entries;

  PetscFunctionBegin;
  if (!lift->needed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(lift->work, lift->ghosts));
  if (lift->halo && !transpose) {
    PetscCall(PetscSFBcastBegin(lift->halo, MPIU_SCALAR, x, lift->work, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(lift->halo, MPIU_SCALAR, x, lift->work, MPI_REPLACE));
  }
  for (PetscInt i = 0; i < a->rows; i++) {
    for (PetscInt k = a->start[i]; k < a->start[i + 1]; k++) {
      PetscScalar *const lone = a->column[k] < a->rows ? x + a->column[k] : lift->work + (a->column[k] - a->rows);

      if (transpose) *lone -= a->value[k] * x[i];
      else x[i] -= a->value[k] * *lone;
    }
  }
  if (lift->halo && transpose) {
    PetscCall(PetscSFReduceBegin(lift->halo, MPIU_SCALAR, lift->work, x, MPIU_SUM));
    PetscCall(PetscSFReduceEnd(lift->halo, MPIU_SCALAR, lift->work, x, MPIU_SUM));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
