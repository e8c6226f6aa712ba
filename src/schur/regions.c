#include "schur/regions.h"

#include "schur/separator.h"
#include "sparse/route.h"

/* What is known of each local row. */
typedef struct {
  PetscInt  *owner, *number; /* the number is within the interior, or within the interface */
  PetscBool *on_interface;
} Labels;

/* A membership of a row in a region travels as these fields. */
enum { SUBDOMAIN, ROW, OUTER_ROW, NUMBER, ROLE, FIELDS };
enum { INSIDE, OWNED, BORROWED };

/* The lists that a region is made of. */
typedef struct {
  ArasList rows, border, outer, shared, owned;
} Lists;

/* Hands the list's items over to a new IS. */
static PetscErrorCode ListToIS(MPI_Comm comm, const ArasList *list, IS *set)
{
  return ISCreateGeneral(comm, list->count, list->items, PETSC_OWN_POINTER, set);
}

/* Lists and numbers the rows of the interface, or those of the interior. */
static PetscErrorCode NumberKind(PetscLayout layout, const Labels *labels, PetscBool interface, IS *rows)
{
  ArasList list = {0};
  PetscInt end;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < layout->n; i++)
    if (labels->on_interface[i] == interface) PetscCall(ArasListAppend(&list, layout->rstart + i));
  PetscCallMPI(MPI_Scan(&list.count, &end, 1, MPIU_INT, MPI_SUM, layout->comm));
  for (PetscInt k = 0; k < list.count; k++) labels->number[list.items[k] - layout->rstart] = end - list.count + k;
  PetscCall(ListToIS(layout->comm, &list, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListInteriors(ArasDecomposition decomposition, const Labels *labels, ArasSchurRegions *regions)
{
  PetscFunctionBegin;
  regions->part_count = decomposition->part_count;
  PetscCall(PetscCalloc1(regions->part_count, &regions->interiors));
  for (PetscInt s = 0; s < regions->part_count; s++) {
    ArasList list = {0};

    for (PetscInt k = 0; k < decomposition->parts[s].owned_count; k++) {
      const PetscInt row = ArasOwnedInnerRow(decomposition, &decomposition->parts[s], k);

      if (!labels->on_interface[row]) PetscCall(ArasListAppend(&list, labels->number[row]));
    }
    PetscCall(ListToIS(PETSC_COMM_SELF, &list, &regions->interiors[s]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rank that holds each subdomain's region. */
static PetscErrorCode FindHolders(ArasDecomposition decomposition, PetscInt regions, PetscInt *holder[])
{
  PetscMPIInt rank, count;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(decomposition->comm, &rank));
  PetscCall(PetscMPIIntCast(decomposition->subdomains, &count));
  PetscCall(PetscCalloc1(count, holder));
  for (PetscInt s = 0; s < regions; s++) (*holder)[decomposition->parts[s].subdomain] = rank;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, *holder, count, MPIU_INT, MPI_MAX, decomposition->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends each row to the regions of its owner and of its sharers. The caller frees `arrived`. */
static PetscErrorCode SendMembers(ArasDecomposition decomposition, PetscInt regions, const Labels *labels,
                                  const ArasPairs *sharers, PetscInt *count, PetscInt *arrived[FIELDS])
{
  const PetscInt  rows = decomposition->inner->n, members = rows + sharers->rows.count;
  const PetscInt *outer;
  PetscInt       *holder, *destination, *fields;
  ArasRoute       route;

  PetscFunctionBegin;
  PetscCall(FindHolders(decomposition, regions, &holder));
  PetscCall(PetscMalloc2(members + 1, &destination, (size_t)members * FIELDS + 1, &fields));
  PetscCall(ISGetIndices(decomposition->outer_rows, &outer));
  for (PetscInt m = 0; m < members; m++) {
    const PetscInt row            = m < rows ? m : sharers->rows.items[m - rows];
    const PetscInt member[FIELDS] = {[SUBDOMAIN] = m < rows ? labels->owner[m] : sharers->subdomains.items[m - rows],
                                     [ROW]       = decomposition->inner->rstart + row,
                                     [OUTER_ROW] = outer[row],
                                     [NUMBER]    = labels->number[row],
                                     [ROLE]      = m >= rows ? BORROWED : (labels->on_interface[m] ? OWNED : INSIDE)};

    destination[m] = holder[member[SUBDOMAIN]];
    for (size_t f = 0; f < FIELDS; f++) fields[f * members + m] = member[f];
  }
  PetscCall(ISRestoreIndices(decomposition->outer_rows, &outer));
  PetscCall(ArasRouteCreate(decomposition->comm, members, destination, &route));
  for (size_t f = 0; f < FIELDS; f++) PetscCall(ArasRouteSend(&route, fields + f * members, &arrived[f]));
  *count = route.received;
  PetscCall(ArasRouteDestroy(&route));
  PetscCall(PetscFree2(destination, fields));
  PetscCall(PetscFree(holder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Enter(PetscInt *const arrived[FIELDS], PetscInt m, Lists *lists)
{
  PetscFunctionBegin;
  if (arrived[ROLE][m] == INSIDE) PetscFunctionReturn(ArasListAppend(&lists->rows, arrived[ROW][m]));
  PetscCall(ArasListAppend(&lists->border, arrived[ROW][m]));
  PetscCall(ArasListAppend(&lists->outer, arrived[OUTER_ROW][m]));
  PetscCall(ArasListAppend(&lists->shared, arrived[NUMBER][m]));
  if (arrived[ROLE][m] == OWNED) PetscCall(ArasListAppend(&lists->owned, arrived[NUMBER][m]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Spends the lists. */
static PetscErrorCode MakeRegion(Lists *lists, ArasSchurRegion *region)
{
  PetscFunctionBegin;
  region->interior_size = lists->rows.count;
  PetscCall(
      PetscSortIntWithArrayPair(lists->shared.count, lists->shared.items, lists->border.items, lists->outer.items));
  for (PetscInt k = 0; k < lists->border.count; k++) PetscCall(ArasListAppend(&lists->rows, lists->border.items[k]));
  PetscCall(ArasListFree(&lists->border));
  PetscCall(ListToIS(PETSC_COMM_SELF, &lists->rows, &region->rows));
  PetscCall(ListToIS(PETSC_COMM_SELF, &lists->shared, &region->shared));
  PetscCall(ListToIS(PETSC_COMM_SELF, &lists->owned, &region->owned));
  PetscCall(ListToIS(PETSC_COMM_SELF, &lists->outer, &region->outer_shared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherRegions(ArasDecomposition decomposition, const Labels *labels, const ArasPairs *sharers,
                                    ArasSchurRegions *regions)
{
  PetscInt    count = 0, *arrived[FIELDS] = {NULL};
  PetscMPIInt group_rank;
  Lists      *lists;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(decomposition->group, &group_rank));
  regions->count = group_rank == 0 ? decomposition->part_count : 0;
  PetscCall(PetscCalloc1(regions->count, &regions->regions));
  PetscCall(PetscCalloc1(decomposition->part_count, &lists));
  PetscCall(SendMembers(decomposition, regions->count, labels, sharers, &count, arrived));
  for (PetscInt m = 0; m < count; m++)
    PetscCall(Enter(arrived, m, &lists[arrived[SUBDOMAIN][m] - decomposition->parts[0].subdomain]));
  for (PetscInt r = 0; r < regions->count; r++) PetscCall(MakeRegion(&lists[r], &regions->regions[r]));
  for (int f = 0; f < FIELDS; f++) PetscCall(PetscFree(arrived[f]));
  PetscCall(PetscFree(lists));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurRegionsCreate(ArasDecomposition decomposition, Mat inner, PetscInt block_size,
                                      ArasSchurRegions *regions)
{
  const PetscInt rows    = decomposition->inner->n + 1;
  ArasPairs      sharers = {0};
  Labels         labels;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(rows, &labels.owner, rows, &labels.number, rows, &labels.on_interface));
  PetscCall(ArasDecompositionOwners(decomposition, labels.owner));
  if (decomposition->subdomains > 1)
    PetscCall(ArasSchurSeparate(inner, block_size, labels.owner, labels.on_interface, &sharers));
  PetscCall(NumberKind(decomposition->inner, &labels, PETSC_FALSE, &regions->interior));
  PetscCall(NumberKind(decomposition->inner, &labels, PETSC_TRUE, &regions->interface));
  PetscCall(ISGetSize(regions->interface, &regions->interface_size));
  PetscCall(ListInteriors(decomposition, &labels, regions));
  if (regions->interface_size > 0) PetscCall(GatherRegions(decomposition, &labels, &sharers, regions));
  PetscCall(ArasPairsFree(&sharers));
  PetscCall(PetscFree3(labels.owner, labels.number, labels.on_interface));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurRegionsDestroy(ArasSchurRegions *regions)
{
  PetscFunctionBegin;
  for (PetscInt r = 0; r < regions->count; r++) {
    PetscCall(ISDestroy(&regions->regions[r].rows));
    PetscCall(ISDestroy(&regions->regions[r].shared));
    PetscCall(ISDestroy(&regions->regions[r].owned));
    PetscCall(ISDestroy(&regions->regions[r].outer_shared));
  }
  for (PetscInt s = 0; s < regions->part_count; s++) PetscCall(ISDestroy(&regions->interiors[s]));
  PetscCall(PetscFree(regions->regions));
  PetscCall(PetscFree(regions->interiors));
  PetscCall(ISDestroy(&regions->interior));
  PetscCall(ISDestroy(&regions->interface));
  *regions = (ArasSchurRegions){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
