/* The ghosts and the order of a rank's nodes. */
#include "ilu/local.h"

#include "ilu/downwind.h"
#include "sparse/search.h"

static PetscErrorCode ListGhosts(const ArasLocalRows *rows, ArasIluLocal *local)
{
  int count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows->ghosts + 1, &local->ghost));
  for (PetscInt g = 0; g < rows->ghosts; g++) {
    const PetscInt node = rows->ghost[g] * rows->block / local->block;

    if (count == 0 || local->ghost[count - 1] != node) local->ghost[count++] = node;
  }
  local->nodes = local->owned + count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The graph of the nodes, from their first and last rows. An order needs no more, and the others seldom differ. */
static PetscErrorCode NodeGraph(const ArasCsr *inside, int block, ArasCsr *graph)
{
  const PetscInt nodes = inside->rows / block;
  PetscInt      *seen, count = 0;
  size_t         most = 0;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < inside->rows; row += block)
    most += ArasCsrLength(inside, row) + ArasCsrLength(inside, row + block - 1);
  PetscCall(ArasCsrCreate(nodes, most, PETSC_FALSE, graph));
  PetscCall(PetscCalloc1(nodes, &seen));
  for (PetscInt node = 0; node < nodes; node++) {
    for (PetscInt row = node * block; row < (node + 1) * block; row += block - 1)
      for (PetscInt e = inside->start[row]; e < inside->start[row + 1]; e++) {
        const PetscInt neighbour = inside->column[e] / block;

        graph->column[count] = neighbour;
        count += seen[neighbour] != node + 1;
        seen[neighbour] = node + 1;
      }
    graph->start[node + 1] = count;
  }
  PetscCall(PetscFree(seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OrderOwnNodes(const ArasLocalRows *rows, int block, PCBlockILUOrdering ordering, PetscInt order[],
                                    bool *upwind)
{
  ArasCsr graph = {0};

  PetscFunctionBegin;
  if (ordering == PC_BLOCKILU_AUTO) PetscCall(ArasOrderDownwind(rows, block, order, upwind));
  if (*upwind || ordering == PC_BLOCKILU_NATURAL) PetscFunctionReturn(PETSC_SUCCESS);
  if (rows->block == block) PetscFunctionReturn(ArasReverseCuthillMcKee(&rows->inside, order));
  PetscCall(NodeGraph(&rows->inside, block, &graph));
  PetscCall(ArasReverseCuthillMcKee(&graph, order));
  PetscCall(ArasCsrDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Place(ArasIluLocal *local, int node, int *count)
{
  if (local->place[node] >= 0) return;
  local->place[node]      = *count;
  local->node[(*count)++] = node;
}

/* Each ghost goes just before the first of its neighbours, which keeps the band narrow. */
static PetscErrorCode PlaceNodes(const ArasLocalRows *rows, const PetscInt order[], ArasIluLocal *local)
{
  const ArasCsr *outside = &rows->outside;
  const int      height  = local->block / (int)rows->block;
  int            count   = 0;

  PetscFunctionBegin;
  for (int i = 0; i < local->nodes; i++) local->place[i] = -1;
  for (int k = 0; k < local->owned; k++) {
    const PetscInt first = outside->start ? outside->start[order[k] * height] : 0;
    const PetscInt end   = outside->start ? outside->start[(order[k] + 1) * height] : 0;

    for (PetscInt e = first; e < end; e++) {
      PetscInt ghost;

      PetscCall(
          PetscFindInt(rows->ghost[outside->column[e]] / height, local->nodes - local->owned, local->ghost, &ghost));
      Place(local, local->owned + (int)ghost, &count);
    }
    Place(local, (int)order[k], &count);
  }
  for (int i = local->owned; i < local->nodes; i++) Place(local, i, &count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIluLocalCreate(Mat matrix, int block, bool overlap, PCBlockILUOrdering ordering, ArasIluLocal *local)
{
  ArasLocalRows rows;
  PetscInt      first, end, *order;
  PetscSF       halo;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  *local = (ArasIluLocal){.comm    = local->comm,
                          .block   = block,
                          .owned   = (int)((end - first) / block),
                          .overlap = overlap,
                          .first   = first / block};
  PetscCall(ArasLocalRowsGet(matrix, &rows));
  PetscCall(ListGhosts(&rows, local));
  PetscCall(PetscMalloc2(local->nodes + 1, &local->place, local->nodes + 1, &local->node));
  PetscCall(PetscMalloc2((size_t)local->nodes * block, &local->row_scale, (size_t)local->nodes * block,
                         &local->column_scale));
  PetscCall(PetscMalloc1(local->owned, &order));
  for (int i = 0; i < local->owned; i++) order[i] = i;
  PetscCall(OrderOwnNodes(&rows, block, ordering, order, &local->upwind));
  PetscCall(PlaceNodes(&rows, order, local));
  PetscCall(PetscFree(order));
  PetscCall(ArasLocalRowsRestore(&rows));
  PetscCall(ArasHaloCreate(local->comm, local->owned, local->nodes - local->owned, local->ghost, &halo));
  PetscCall(ArasHaloRenumber(halo, block, local->nodes, local->place, local->place + local->owned, &local->halo));
  PetscCall(PetscSFDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIluLocalDestroy(ArasIluLocal *local)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(local->ghost));
  PetscCall(PetscFree2(local->place, local->node));
  PetscCall(PetscFree2(local->row_scale, local->column_scale));
  PetscCall(PetscSFDestroy(&local->halo));
  PetscCall(ArasBlocksDestroy(&local->matrix));
  *local = (ArasIluLocal){.comm = local->comm};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasIluClearGhosts(const ArasIluLocal *local, float x[])
{
  for (int i = local->owned; i < local->nodes; i++)
    for (int f = 0; f < local->block; f++) x[(ptrdiff_t)local->place[i] * local->block + f] = 0;
}

PetscErrorCode ArasIluLocalMultiply(const ArasIluLocal *local, bool transpose, float x[], float y[])
{
  PetscFunctionBegin;
  if (transpose) {
    ArasIluClearGhosts(local, x);
    PetscCall(PetscArrayzero(y, (size_t)local->nodes * local->block));
    ArasBlocksAddTransposed(&local->matrix, x, y);
    PetscCall(ArasHaloAdd(local->halo, y, y));
  } else {
    PetscCall(ArasHaloFill(local->halo, MPI_FLOAT, x, x));
    ArasBlocksMultiply(&local->matrix, x, y);
  }
  ArasIluClearGhosts(local, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}
