#include "ras/interface.h"

/* The subdomains in the inner layout, grown by one layer: the extra pairs from `inside` on are their boundaries. */
typedef struct {
  ArasOverlap holders;
  PetscInt   *owner, inside;
} Reach;

static PetscErrorCode ReachCreate(ArasDecomposition decomposition, Mat matrix, Reach *reach)
{
  const PetscLayout layout  = decomposition->inner;
  ArasPairs         overlap = {0};
  Mat               inner;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n, &reach->owner));
  PetscCall(ArasDecompositionOwners(decomposition, reach->owner));
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    const ArasLocalPart *part = &decomposition->parts[s];

    for (PetscInt k = 0; k < part->size; k++) {
      const PetscInt row = decomposition->inner_rows[part->offset + k];

      if (row < layout->rstart || row >= layout->rend || reach->owner[row - layout->rstart] != part->subdomain)
        PetscCall(ArasPairsAppend(&overlap, part->subdomain, row));
    }
  }
  PetscCall(ArasOverlapCreate(layout, reach->owner, &reach->holders));
  PetscCall(ArasOverlapAdd(&reach->holders, &overlap));
  PetscCall(ArasPairsFree(&overlap));
  reach->inside = reach->holders.extra.rows.count;
  PetscCall(ArasDecompositionInnerMatrix(decomposition, matrix, &inner));
  PetscCall(ArasOverlapGrow(&reach->holders, inner, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReachDestroy(Reach *reach)
{
  PetscFunctionBegin;
  PetscCall(ArasOverlapDestroy(&reach->holders));
  PetscCall(PetscFree(reach->owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasInterfaceCreate(ArasDecomposition decomposition, Mat matrix, ArasInterface *interface)
{
  Reach            reach;
  const ArasPairs *extra = &reach.holders.extra;

  PetscFunctionBegin;
  *interface = (ArasInterface){0};
  PetscCall(ReachCreate(decomposition, matrix, &reach));
  for (PetscInt i = reach.inside; i < extra->rows.count; i++)
    PetscCall(ArasPairsAppend(&interface->boundaries, extra->subdomains.items[i],
                              extra->rows.items[i] - decomposition->inner->rstart));
  PetscCall(ReachDestroy(&reach));
  interface->count = interface->boundaries.rows.count;
  PetscCall(PetscMalloc1(interface->count, &interface->rows));
  PetscCall(PetscArraycpy(interface->rows, interface->boundaries.rows.items, interface->count));
  PetscCall(PetscSortRemoveDupsInt(&interface->count, interface->rows));
  PetscCallMPI(MPI_Allreduce(&interface->count, &interface->global_count, 1, MPIU_INT, MPI_SUM, decomposition->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasInterfaceDestroy(ArasInterface *interface)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(interface->rows));
  PetscCall(ArasPairsFree(&interface->boundaries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists two subdomains, the later one first, unless the set has them already. */
static PetscErrorCode NoteConflict(PetscHSetIJ seen, PetscInt a, PetscInt b, ArasList *conflicts)
{
  const PetscHashIJKey key = {PetscMax(a, b), PetscMin(a, b)};
  PetscBool            is_new;

  PetscFunctionBegin;
  PetscCall(PetscHSetIJQueryAdd(seen, key, &is_new));
  if (is_new) PetscCall(ArasListAppend(conflicts, key.i));
  if (is_new) PetscCall(ArasListAppend(conflicts, key.j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two subdomains conflict at a row if one holds it and the other holds it or has it on its boundary. */
static PetscErrorCode ListConflicts(const Reach *reach, ArasList *conflicts)
{
  const PetscInt  count      = reach->holders.extra.rows.count;
  const PetscInt *subdomains = reach->holders.extra.subdomains.items;
  PetscInt       *rows, *order;
  PetscHSetIJ     seen;

  PetscFunctionBegin;
  PetscCall(PetscHSetIJCreate(&seen));
  PetscCall(PetscMalloc2(count, &rows, count, &order));
  for (PetscInt i = 0; i < count; i++) {
    rows[i]  = reach->holders.extra.rows.items[i] - reach->holders.layout->rstart;
    order[i] = i;
  }
  PetscCall(PetscIntSortSemiOrderedWithArray(count, rows, order));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(NoteConflict(seen, subdomains[order[i]], reach->owner[rows[i]], conflicts));
    for (PetscInt j = i + 1; j < count && rows[j] == rows[i]; j++)
      if (PetscMin(order[i], order[j]) < reach->inside)
        PetscCall(NoteConflict(seen, subdomains[order[i]], subdomains[order[j]], conflicts));
  }
  PetscCall(PetscFree2(rows, order));
  PetscCall(PetscHSetIJDestroy(&seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `pairs` holds all conflicts, each as the later subdomain and then the earlier one. */
static PetscErrorCode ColourGreedily(PetscInt subdomains, PetscInt count, const PetscInt pairs[], PetscInt colour[],
                                     PetscInt *colours)
{
  PetscInt *later, *earlier, *barred_for, e = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(count, &later, count, &earlier, subdomains, &barred_for));
  for (PetscInt i = 0; i < count; i++) {
    later[i]   = pairs[2 * i];
    earlier[i] = pairs[2 * i + 1];
  }
  PetscCall(PetscIntSortSemiOrderedWithArray(count, later, earlier));
  *colours = 0;
  for (PetscInt s = 0; s < subdomains; s++) {
    barred_for[s] = -1;
    for (; e < count && later[e] == s; e++) barred_for[colour[earlier[e]]] = s;
    for (colour[s] = 0; barred_for[colour[s]] == s;) colour[s]++;
    *colours = PetscMax(*colours, colour[s] + 1);
  }
  PetscCall(PetscFree3(later, earlier, barred_for));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasColourSubdomains(ArasDecomposition decomposition, Mat matrix, PetscInt colour[], PetscInt *colours)
{
  Reach           reach;
  ArasList        conflicts = {0};
  IS              here, all;
  const PetscInt *pairs;
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(ReachCreate(decomposition, matrix, &reach));
  PetscCall(ListConflicts(&reach, &conflicts));
  PetscCall(ReachDestroy(&reach));
  PetscCall(ISCreateGeneral(decomposition->comm, conflicts.count, conflicts.items, PETSC_OWN_POINTER, &here));
  PetscCall(ISAllGather(here, &all));
  PetscCall(ISGetLocalSize(all, &size));
  PetscCall(ISGetIndices(all, &pairs));
  PetscCall(ColourGreedily(decomposition->subdomains, size / 2, pairs, colour, colours));
  PetscCall(ISRestoreIndices(all, &pairs));
  PetscCall(ISDestroy(&all));
  PetscCall(ISDestroy(&here));
  PetscFunctionReturn(PETSC_SUCCESS);
}
