/* Structural singularity: a matrix has it unless each row can be matched to a column of its own by a nonzero entry.

   The matching starts as the diagonal and grows in phases, with the rows where they are. A phase first opens the free
   columns, and then the column of each row that can move to an open one. An unmatched row that can reach no open
   column proves the singularity (Berge's lemma). Otherwise the unmatched rows move, and push others along. */
#include "driver/rows.h"

#include <petscsf.h>

enum { NONE = -1 };

/* Work is counted in entries visited, and an exchange among the ranks as EXCHANGE of them. A small matrix is allowed
   the work of one with FEWEST_ENTRIES, which is still little. */
static const double EXCHANGE = 2e3, FEWEST_ENTRIES = 2.5e6;

typedef struct {
  MPI_Comm       comm;
  ArasStoredRows local;
  PetscInt       rows, columns, sweeps;
  double         sweep_work, move_work, work_left; /* the same on all ranks */
  PetscInt      *mate, *move;                      /* of a row: its column, and the open one that it can move to */
  PetscInt      *taken, *open, *bid;               /* of a column: two flags, and the global row that claims it */
} Matching;

static PetscErrorCode MatchingCreate(Mat matrix, double products, Matching *m)
{
  PetscInt all_rows;
  MatInfo  info;

  PetscFunctionBegin;
  *m = (Matching){.comm = PetscObjectComm((PetscObject)matrix)};
  PetscCall(ArasStoredRowsGet(matrix, &m->local));
  PetscCall(MatGetSize(matrix, &all_rows, NULL));
  PetscCall(MatGetInfo(matrix, MAT_GLOBAL_SUM, &info));
  m->rows       = m->local.rows;
  m->columns    = m->local.columns;
  m->sweep_work = info.nz_used + EXCHANGE;
  m->move_work  = 4 * (double)all_rows + EXCHANGE;
  m->work_left  = products * PetscMax(m->sweep_work, FEWEST_ENTRIES);
  PetscCall(PetscCalloc5(m->rows, &m->mate, m->rows, &m->move, m->columns + 1, &m->taken, m->columns + 1, &m->open,
                         m->columns + 1, &m->bid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every copy of a column the largest of their values. */
static PetscErrorCode Agree(const Matching *m, PetscInt values[])
{
  PetscFunctionBegin;
  PetscCall(PetscSFReduceBegin(m->local.owners, MPIU_INT, values + m->rows, values, MPI_MAX));
  PetscCall(PetscSFReduceEnd(m->local.owners, MPIU_INT, values + m->rows, values, MPI_MAX));
  PetscCall(PetscSFBcastBegin(m->local.owners, MPIU_INT, values, values + m->rows, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(m->local.owners, MPIU_INT, values, values + m->rows, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first global index among this rank's `count` whose value is `wanted`, over all ranks; PETSC_MAX_INT if none. */
static PetscErrorCode FindFirst(const Matching *m, const PetscInt values[], PetscInt wanted, PetscInt *index)
{
  PetscFunctionBegin;
  *index = PETSC_MAX_INT;
  for (PetscInt i = m->rows - 1; i >= 0; i--)
    if (values[i] == wanted) *index = m->local.first_row + i;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, index, 1, MPIU_INT, MPI_MIN, m->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindEmptyLine(Matching *m, char cause[], size_t size)
{
  PetscInt row, column;

  PetscFunctionBegin;
  for (const ArasStoredPart *part = m->local.parts; part < m->local.parts + m->local.part_count; part++)
    for (PetscInt i = 0; i < m->rows; i++)
      for (PetscInt k = part->offsets[i]; k < part->offsets[i + 1]; k++)
        if (part->values[k] != 0) m->move[i] = m->open[part->shift + part->columns[k]] = 1;
  PetscCall(Agree(m, m->open));
  PetscCall(FindFirst(m, m->move, 0, &row));
  PetscCall(FindFirst(m, m->open, 0, &column));
  if (PetscMin(row, column) < PETSC_MAX_INT)
    PetscCall(PetscSNPrintf(cause, size, "%s %" PetscInt_FMT " (counting from 1) has no nonzero entry",
                            row < PETSC_MAX_INT ? "row" : "column", (row < PETSC_MAX_INT ? row : column) + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The search starts at a place that varies, so that rows spread over the open columns. */
static PetscInt FindOpenColumn(const Matching *m, PetscInt row)
{
  for (const ArasStoredPart *part = m->local.parts; part < m->local.parts + m->local.part_count; part++) {
    const PetscInt begin = part->offsets[row], end = part->offsets[row + 1];

    if (end == begin) continue;
    for (PetscInt n = begin, k = begin + (row + m->sweeps) % (end - begin); n < end; n++) {
      if (m->open[part->shift + part->columns[k]] && part->values[k] != 0) return part->shift + part->columns[k];
      if (++k == end) k = begin;
    }
  }
  return NONE;
}

/* Sweeps, forwards and backwards in turn, until every unmatched row has a move or nothing changes.
     stuck  out  the unmatched rows that no sweep can help */
static PetscErrorCode FindMoves(Matching *m, PetscInt *stuck)
{
  PetscInt counts[2] = {1, 1}; /* rows that found a move, and unmatched rows without one */

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m->columns; j++) m->open[j] = !m->taken[j];
  for (PetscInt i = 0; i < m->rows; i++) m->move[i] = NONE;
  for (; counts[0] && counts[1] && m->work_left > 0; m->sweeps++) {
    m->work_left -= m->sweep_work;
    counts[0] = counts[1] = 0;
    for (PetscInt n = 0; n < m->rows; n++) {
      const PetscInt i = m->sweeps % 2 ? m->rows - 1 - n : n;

      if (m->move[i] != NONE) continue;
      m->move[i] = FindOpenColumn(m, i);
      counts[0] += m->move[i] != NONE;
      counts[1] += m->move[i] == NONE && m->mate[i] == NONE;
      if (m->move[i] != NONE && m->mate[i] != NONE) m->open[m->mate[i]] = 1;
    }
    PetscCall(Agree(m, m->open));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, 2, MPIU_INT, MPI_SUM, m->comm));
  }
  *stuck = counts[0] ? 0 : counts[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each unmatched row claims its move. A column goes to one of them, unseats its row, and closes. */
static PetscErrorCode MakeMoves(Matching *m, PetscInt *claims)
{
  PetscFunctionBegin;
  *claims = 0;
  m->work_left -= m->move_work;
  for (PetscInt j = 0; j < m->columns; j++) m->bid[j] = NONE;
  for (PetscInt i = 0; i < m->rows; i++) {
    if (m->mate[i] != NONE || m->move[i] == NONE || !m->open[m->move[i]]) continue;
    m->bid[m->move[i]] = m->local.first_row + i;
    ++*claims;
  }
  PetscCall(Agree(m, m->bid));
  for (PetscInt i = 0; i < m->rows; i++) {
    if (m->mate[i] != NONE && m->bid[m->mate[i]] != NONE) m->mate[i] = NONE;
    else if (m->move[i] != NONE && m->bid[m->move[i]] == m->local.first_row + i) m->mate[i] = m->move[i];
  }
  for (PetscInt j = 0; j < m->columns; j++) {
    if (m->bid[j] == NONE) continue;
    m->taken[j] = 1;
    m->open[j]  = 0;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, claims, 1, MPIU_INT, MPI_SUM, m->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchDiagonal(Matching *m, PetscInt *unmatched)
{
  const ArasStoredPart *own = m->local.parts;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m->rows; i++) {
    PetscInt k;

    PetscCall(PetscFindInt(i, own->offsets[i + 1] - own->offsets[i], own->columns + own->offsets[i], &k));
    m->taken[i] = k >= 0 && own->values[own->offsets[i] + k] != 0;
    m->mate[i]  = m->taken[i] ? i : NONE;
  }
  PetscCall(Agree(m, m->taken));
  PetscCall(FindFirst(m, m->mate, NONE, unmatched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasFindStructuralSingularity(Mat matrix, double products, char cause[], size_t size)
{
  PetscInt  unmatched, stuck = 0;
  PetscBool plain;
  Matching  m;

  PetscFunctionBegin;
  cause[0] = '\0';
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &plain, MATSEQAIJ, MATMPIAIJ, ""));
  if (!plain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatchingCreate(matrix, products, &m));
  PetscCall(MatchDiagonal(&m, &unmatched));
  if (unmatched < PETSC_MAX_INT) PetscCall(FindEmptyLine(&m, cause, size));
  while (unmatched < PETSC_MAX_INT && !cause[0] && m.work_left > 0) {
    PetscCall(FindMoves(&m, &stuck));
    if (stuck)
      PetscCall(PetscStrncpy(cause, "some equations together hold fewer unknowns than there are of them", size));
    for (PetscInt claims = !stuck; claims && m.work_left > 0;) PetscCall(MakeMoves(&m, &claims));
    PetscCall(FindFirst(&m, m.mate, NONE, &unmatched));
  }
  PetscCall(PetscFree5(m.mate, m.move, m.taken, m.open, m.bid));
  PetscCall(ArasStoredRowsRestore(&m.local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
