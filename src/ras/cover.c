#include "ras/cover.h"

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

PetscErrorCode ArasCoverCreate(PetscLayout layout, const PetscInt owner[], ArasCover *cover)
{
  *cover = (ArasCover){.layout = layout, .owner = owner, .expanded = -1};
  return PetscHSetIJCreate(&cover->known);
}

PetscErrorCode ArasCoverDestroy(ArasCover *cover)
{
  PetscFunctionBegin;
  PetscCall(ArasPairsFree(&cover->extra));
  PetscCall(PetscHSetIJDestroy(&cover->known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool OwnsHere(const ArasCover *cover, PetscInt subdomain, PetscInt row)
{
  const PetscLayout layout = cover->layout;

  return (PetscBool)(row >= layout->rstart && row < layout->rend && cover->owner[row - layout->rstart] == subdomain);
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
static PetscErrorCode AddUnlessDense(ArasCover *cover, const ArasPairs *pairs, const PetscBool dense[])
{
  ArasRoute route;
  PetscInt *subdomains, *rows;

  PetscFunctionBegin;
  PetscCall(ArasRouteCreateToOwners(cover->layout, pairs->rows.count, pairs->rows.items, &route));
  PetscCall(ArasRouteSend(&route, pairs->subdomains.items, &subdomains));
  PetscCall(ArasRouteSend(&route, pairs->rows.items, &rows));
  for (PetscInt i = 0; i < route.received; i++) {
    if (dense && dense[rows[i] - cover->layout->rstart]) continue;
    if (!OwnsHere(cover, subdomains[i], rows[i]))
      PetscCall(AppendOnce(cover->known, &cover->extra, subdomains[i], rows[i]));
  }
  PetscCall(PetscFree(subdomains));
  PetscCall(PetscFree(rows));
  PetscCall(ArasRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCoverAdd(ArasCover *cover, const ArasPairs *pairs)
{
  return AddUnlessDense(cover, pairs, NULL);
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

static PetscErrorCode Reach(const ArasCover *cover, PetscInt subdomain, PetscInt row, Layer *layer)
{
  const PetscBool    dense = layer->dense[row - cover->layout->rstart];
  const PetscInt    *columns;
  const PetscScalar *values = NULL;
  PetscInt           length, done = 0;

  PetscFunctionBegin;
  PetscCall(MatGetRow(layer->matrix, row, &length, &columns, dense ? &values : NULL));
  const PetscInt first = dense ? Largest(row, length, columns, values) : 0,
                 end   = dense ? PetscMin(first + 1, length) : length;
  for (PetscInt j = first; j < end; j++) {
    if (columns[j] < done || OwnsHere(cover, subdomain, columns[j])) continue;
    done = (columns[j] / layer->block_size + 1) * layer->block_size;
    for (PetscInt other = done - layer->block_size; other < done; other++)
      PetscCall(AppendOnce(layer->seen, &layer->pairs, subdomain, other));
  }
  PetscCall(MatRestoreRow(layer->matrix, row, &length, &columns, dense ? &values : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCoverGrow(ArasCover *cover, Mat matrix, PetscInt block_size)
{
  Layer layer = {.matrix = matrix, .block_size = block_size};

  PetscFunctionBegin;
  PetscCall(PetscHSetIJCreate(&layer.seen));
  PetscCall(PetscMalloc1(cover->layout->n + 1, &layer.dense));
  PetscCall(MarkDenseRows(cover->layout, matrix, block_size, layer.dense));
  for (PetscInt i = 0; i < cover->layout->n && cover->expanded < 0; i++)
    PetscCall(Reach(cover, cover->owner[i], cover->layout->rstart + i, &layer));
  for (PetscInt i = PetscMax(cover->expanded, 0); i < cover->extra.rows.count; i++)
    PetscCall(Reach(cover, cover->extra.subdomains.items[i], cover->extra.rows.items[i], &layer));
  cover->expanded = cover->extra.rows.count;
  PetscCall(AddUnlessDense(cover, &layer.pairs, layer.dense));
  PetscCall(PetscFree(layer.dense));
  PetscCall(ArasPairsFree(&layer.pairs));
  PetscCall(PetscHSetIJDestroy(&layer.seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}
