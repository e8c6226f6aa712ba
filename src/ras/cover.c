#include "ras/cover.h"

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

PetscErrorCode ArasCoverAdd(ArasCover *cover, const ArasPairs *pairs)
{
  ArasRoute route;
  PetscInt *subdomains, *rows;

  PetscFunctionBegin;
  PetscCall(ArasRouteCreateToOwners(cover->layout, pairs->rows.count, pairs->rows.items, &route));
  PetscCall(ArasRouteSend(&route, pairs->subdomains.items, &subdomains));
  PetscCall(ArasRouteSend(&route, pairs->rows.items, &rows));
  for (PetscInt i = 0; i < route.received; i++)
    if (!OwnsHere(cover, subdomains[i], rows[i]))
      PetscCall(AppendOnce(cover->known, &cover->extra, subdomains[i], rows[i]));
  PetscCall(PetscFree(subdomains));
  PetscCall(PetscFree(rows));
  PetscCall(ArasRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs that one layer reaches. */
typedef struct {
  Mat         matrix;
  PetscInt    block_size;
  PetscHSetIJ seen;
  ArasPairs   pairs;
} Layer;

static PetscErrorCode Reach(const ArasCover *cover, PetscInt subdomain, PetscInt row, Layer *layer)
{
  const PetscInt *columns;
  PetscInt        length, done = 0;

  PetscFunctionBegin;
  PetscCall(MatGetRow(layer->matrix, row, &length, &columns, NULL));
  for (PetscInt j = 0; j < length; j++) {
    if (columns[j] < done || OwnsHere(cover, subdomain, columns[j])) continue;
    done = (columns[j] / layer->block_size + 1) * layer->block_size;
    for (PetscInt other = done - layer->block_size; other < done; other++)
      PetscCall(AppendOnce(layer->seen, &layer->pairs, subdomain, other));
  }
  PetscCall(MatRestoreRow(layer->matrix, row, &length, &columns, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCoverGrow(ArasCover *cover, Mat matrix, PetscInt block_size)
{
  Layer layer = {.matrix = matrix, .block_size = block_size};

  PetscFunctionBegin;
  PetscCall(PetscHSetIJCreate(&layer.seen));
  for (PetscInt i = 0; i < cover->layout->n && cover->expanded < 0; i++)
    PetscCall(Reach(cover, cover->owner[i], cover->layout->rstart + i, &layer));
  for (PetscInt i = PetscMax(cover->expanded, 0); i < cover->extra.rows.count; i++)
    PetscCall(Reach(cover, cover->extra.subdomains.items[i], cover->extra.rows.items[i], &layer));
  cover->expanded = cover->extra.rows.count;
  PetscCall(ArasCoverAdd(cover, &layer.pairs));
  PetscCall(ArasPairsFree(&layer.pairs));
  PetscCall(PetscHSetIJDestroy(&layer.seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}
