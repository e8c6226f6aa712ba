#include "sparse/bisect.h"

#include "sparse/search.h"

enum { OUTSIDE, WAITING };

PetscErrorCode ArasBisectorCreate(Mat matrix, ArasBisector *bisector)
{
  PetscFunctionBegin;
  PetscCall(ArasLocalRowsGet(matrix, &bisector->local));
  const size_t vertices = bisector->local.inside.rows;
  PetscCall(PetscCalloc3(vertices, &bisector->mark, vertices, &bisector->queue, vertices * bisector->local.block,
                         &bisector->chosen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBisectorDestroy(ArasBisector *bisector)
{
  PetscCall(ArasLocalRowsRestore(&bisector->local));
  return PetscFree3(bisector->mark, bisector->queue, bisector->chosen);
}

/* Reorders the rows breadth first from a far end of each component, so along the longest way through them. */
static void OrderLengthwise(ArasBisector *bisector, PetscInt count, PetscInt rows[])
{
  const PetscInt block   = bisector->local.block;
  PetscInt       reached = 0, placed = 0;

  for (PetscInt i = 0; i < count; i++) {
    bisector->mark[rows[i] / block] = WAITING;
    bisector->chosen[rows[i]]       = PETSC_TRUE;
  }
  for (PetscInt i = count - 1; i >= 0; i--)
    if (bisector->mark[rows[i] / block] == WAITING)
      reached += ArasSearchFromFarEnd(&bisector->local.inside, rows[i] / block, WAITING, OUTSIDE, bisector->mark,
                                      bisector->queue + reached);
  for (PetscInt k = 0; k < reached; k++)
    for (PetscInt row = bisector->queue[k] * block; row < (bisector->queue[k] + 1) * block; row++) {
      if (bisector->chosen[row]) rows[placed++] = row;
      bisector->chosen[row] = PETSC_FALSE;
    }
}

void ArasBisect(ArasBisector *bisector, PetscInt count, PetscInt rows[], PetscInt first, PetscInt parts,
                PetscInt part[])
{
  const PetscInt half = parts / 2, cut = (PetscInt)((PetscInt64)count * half / parts);

  if (parts == 1 || count < 2) {
    for (PetscInt i = 0; i < count; i++) part[rows[i]] = first;
    return;
  }
  OrderLengthwise(bisector, count, rows);
  ArasBisect(bisector, cut, rows, first, half, part);
  ArasBisect(bisector, count - cut, rows + cut, first + half, parts - half, part);
}
