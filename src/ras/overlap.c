#include "ras/overlap.h"

#include "sparse/csr.h"
#include "sparse/graph.h"
#include "sparse/route.h"

PetscErrorCode ArasPairsAppend(ArasPairs *pairs, PetscInt subdomain, PetscInt row)
{
  PetscFunctionBegin;
  PetscCall(ArasListAppend(&pairs->subdomains, subdomain));
  PetscCall(ArasListAppend(&pairs->rows, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPairsFree(ArasPairs *pairs)
{
  PetscFunctionBegin;
  PetscCall(ArasListFree(&pairs->subdomains));
  PetscCall(ArasListFree(&pairs->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOverlapCreate(PetscLayout layout, const PetscInt owner[], ArasOverlap *overlap)
{
  *overlap = (ArasOverlap){.layout = layout, .owner = owner, .expanded = -1};
  return PetscHSetIJCreate(&overlap->known);
}

PetscErrorCode ArasOverlapDestroy(ArasOverlap *overlap)
{
  PetscFunctionBegin;
  PetscCall(ArasPairsFree(&overlap->extra));
  PetscCall(PetscHSetIJDestroy(&overlap->known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool OwnsHere(const ArasOverlap *overlap, PetscInt subdomain, PetscInt row)
{
  const PetscLayout layout = overlap->layout;

  return (PetscBool)(row >= layout->rstart && row < layout->rend && overlap->owner[row - layout->rstart] == subdomain);
}

/* Appends the pair unless the set has it already. */
static PetscErrorCode AppendOnce(PetscHSetIJ set, ArasPairs *pairs, PetscInt subdomain, PetscInt row)
{
  PetscBool is_new;

  PetscFunctionBegin;
  PetscCall(PetscHSetIJQueryAdd(set, (PetscHashIJKey){subdomain, row}, &is_new));
  if (is_new) PetscCall(ArasPairsAppend(pairs, subdomain, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `dense`, which may be NULL, marks the local rows that are passed over. */
static PetscErrorCode AddUnlessDense(ArasOverlap *overlap, const ArasPairs *pairs, const PetscBool dense[])
{
  ArasRoute route;
  PetscInt *subdomains, *rows;

  PetscFunctionBegin;
  PetscCall(ArasRouteCreateToOwners(overlap->layout, pairs->rows.count, pairs->rows.items, &route));
  PetscCall(ArasRouteSend(&route, pairs->subdomains.items, &subdomains));
  PetscCall(ArasRouteSend(&route, pairs->rows.items, &rows));
  for (PetscInt i = 0; i < route.received; i++) {
    if (dense && dense[rows[i] - overlap->layout->rstart]) continue;
    if (!OwnsHere(overlap, subdomains[i], rows[i]))
      PetscCall(AppendOnce(overlap->known, &overlap->extra, subdomains[i], rows[i]));
  }
  PetscCall(PetscFree(subdomains));
  PetscCall(PetscFree(rows));
  PetscCall(ArasRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOverlapAdd(ArasOverlap *overlap, const ArasPairs *pairs)
{
  return AddUnlessDense(overlap, pairs, NULL);
}

static PetscInt RowLength(const ArasLocalRows *rows, PetscInt i)
{
  return ArasCsrLength(&rows->inside, i) + (rows->outside.start ? ArasCsrLength(&rows->outside, i) : 0);
}

/* A node is dense as a whole, so that the overlap cuts none. A pattern with fewer entries than rows is no operator but
   a forest that a caller made to steer the growth, and is followed whole. */
static PetscErrorCode MarkDenseRows(PetscLayout layout, Mat matrix, PetscInt block_size, PetscBool dense[])
{
  ArasLocalRows rows;
  PetscInt64    entries = 0;
  PetscInt     *node;

  PetscFunctionBegin;
  PetscCall(ArasLocalRowsGet(matrix, &rows));
  for (PetscInt i = 0; i < rows.inside.rows; i++) entries += RowLength(&rows, i);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entries, 1, MPIU_INT64, MPI_SUM, layout->comm));
  const PetscInt count = layout->N / rows.block, longest = entries < count ? count : ArasDenseLength(entries, count);
  PetscCall(PetscCalloc1(layout->n / block_size + 2, &node));
  for (PetscInt i = 0, lead = layout->rstart % block_size; i < layout->n; i++)
    if (RowLength(&rows, i / rows.block) > longest) node[(lead + i) / block_size] = 1;
  for (PetscInt i = 0, lead = layout->rstart % block_size; i < layout->n; i++)
    dense[i] = (PetscBool)node[(lead + i) / block_size];
  PetscCall(PetscFree(node));
  PetscCall(ArasLocalRowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs that one layer reaches. */
typedef struct {
  Mat         matrix;
  PetscInt    block_size;
  PetscBool  *dense; /* for each local row */
  PetscHSetIJ seen;
  ArasPairs   pairs;
} Layer;

/* The place in a row of its largest entry off the diagonal. */
static PetscInt Largest(PetscInt row, PetscInt length, const PetscInt columns[], const PetscScalar values[])
{
  PetscInt best = 0;

  for (PetscInt j = 1; j < length; j++) {
    if (columns[j] == row) continue;
    if (columns[best] == row || PetscAbsScalar(values[j]) > PetscAbsScalar(values[best])) best = j;
  }
  return best;
}

static PetscErrorCode Reach(const ArasOverlap *overlap, PetscInt subdomain, PetscInt row, Layer *layer)
{
  const PetscBool    dense = layer->dense[row - overlap->layout->rstart];
  const PetscInt    *columns;
  const PetscScalar *values = NULL;
  PetscInt           length, done = 0;

  PetscFunctionBegin;
  PetscCall(MatGetRow(layer->matrix, row, &length, &columns, dense ? &values : NULL));
  const PetscInt first = dense ? Largest(row, length, columns, values) : 0,
                 end   = dense ? PetscMin(first + 1, length) : length;
  for (PetscInt j = first; j < end; j++) {
    if (columns[j] < done || OwnsHere(overlap, subdomain, columns[j])) continue;
    done = (columns[j] / layer->block_size + 1) * layer->block_size;
    for (PetscInt other = done - layer->block_size; other < done; other++)
      PetscCall(AppendOnce(layer->seen, &layer->pairs, subdomain, other));
  }
  PetscCall(MatRestoreRow(layer->matrix, row, &length, &columns, dense ? &values : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOverlapGrow(ArasOverlap *overlap, Mat matrix, PetscInt block_size)
{
  Layer layer = {.matrix = matrix, .block_size = block_size};

  PetscFunctionBegin;
  PetscCall(PetscHSetIJCreate(&layer.seen));
  PetscCall(PetscMalloc1(overlap->layout->n + 1, &layer.dense));
  PetscCall(MarkDenseRows(overlap->layout, matrix, block_size, layer.dense));
  for (PetscInt i = 0; i < overlap->layout->n && overlap->expanded < 0; i++)
    PetscCall(Reach(overlap, overlap->owner[i], overlap->layout->rstart + i, &layer));
  for (PetscInt i = PetscMax(overlap->expanded, 0); i < overlap->extra.rows.count; i++)
    PetscCall(Reach(overlap, overlap->extra.subdomains.items[i], overlap->extra.rows.items[i], &layer));
  overlap->expanded = overlap->extra.rows.count;
  PetscCall(AddUnlessDense(overlap, &layer.pairs, layer.dense));
  PetscCall(PetscFree(layer.dense));
  PetscCall(ArasPairsFree(&layer.pairs));
  PetscCall(PetscHSetIJDestroy(&layer.seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}
