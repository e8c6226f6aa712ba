#include "sparse/bisect.h"

#include "sparse/rows.h"

PetscErrorCode ArasBisectorCreate(Mat matrix, ArasBisector *bisector)
{
  PetscBool done;

  PetscFunctionBegin;
  *bisector = (ArasBisector){0};
  PetscCall(MatGetDiagonalBlock(matrix, &bisector->block));
  PetscCall(ArasStoredBlockSize(matrix, &bisector->unit));
  PetscCall(MatGetRowIJ(bisector->block, 0, PETSC_FALSE, (PetscBool)(bisector->unit > 1), &bisector->vertices,
                        &bisector->start, &bisector->neighbours, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The matrix does not give its graph");
  PetscCall(PetscCalloc2((size_t)bisector->vertices * bisector->unit, &bisector->mark,
                         (size_t)bisector->vertices * bisector->unit, &bisector->queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBisectorDestroy(ArasBisector *bisector)
{
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatRestoreRowIJ(bisector->block, 0, PETSC_FALSE, (PetscBool)(bisector->unit > 1), &bisector->vertices,
                            &bisector->start, &bisector->neighbours, &done));
  PetscCall(PetscFree2(bisector->mark, bisector->queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Queues those rows of a vertex that wait to be reached. */
static inline void Reach(const ArasBisector *bisector, PetscInt vertex, PetscInt *tail)
{
  for (PetscInt row = vertex * bisector->unit; row < (vertex + 1) * bisector->unit; row++) {
    if (bisector->mark[row] != bisector->stamp) continue;
    bisector->mark[row]        = 0;
    bisector->queue[(*tail)++] = row;
  }
}

/* Reorders the rows breadth first from the last of them, and from the last one left whenever a component ends. */
static void OrderFromLast(ArasBisector *bisector, PetscInt count, PetscInt rows[])
{
  PetscInt tail = 0, seed = count, expanded = -1;

  bisector->stamp++;
  for (PetscInt i = 0; i < count; i++) bisector->mark[rows[i]] = bisector->stamp;
  for (PetscInt head = 0; tail < count; head++) {
    while (head == tail) Reach(bisector, rows[--seed] / bisector->unit, &tail);
    if (bisector->queue[head] / bisector->unit == expanded) continue;
    expanded = bisector->queue[head] / bisector->unit;
    for (PetscInt e = bisector->start[expanded]; e < bisector->start[expanded + 1]; e++)
      Reach(bisector, bisector->neighbours[e], &tail);
  }
  for (PetscInt i = 0; i < count; i++) rows[i] = bisector->queue[i];
}

void ArasBisect(ArasBisector *bisector, PetscInt count, PetscInt rows[], PetscInt first, PetscInt parts,
                PetscInt part[])
{
  const PetscInt half = parts / 2, cut = (PetscInt)((PetscInt64)count * half / parts);

  if (parts == 1 || count < 2) {
    for (PetscInt i = 0; i < count; i++) part[rows[i]] = first;
    return;
  }
  /* The first order ends far from where it began, so the second runs along the longest way through the rows. */
  OrderFromLast(bisector, count, rows);
  OrderFromLast(bisector, count, rows);
  ArasBisect(bisector, cut, rows, first, half, part);
  ArasBisect(bisector, count - cut, rows + cut, first + half, parts - half, part);
}
