#include "ras/parts.h"

#include "base/index_map.h"
#include "sparse/route.h"

/* Joins the group of `subdomain`, or with -1 stays alone, and makes room for the parts. */
static PetscErrorCode JoinGroup(ArasDecomposition decomposition, PetscInt subdomain, PetscInt first, PetscInt count)
{
  PetscMPIInt colour;
  MPI_Comm    split;

  PetscFunctionBegin;
  if (subdomain < 0) {
    PetscCall(PetscCommDuplicate(PETSC_COMM_SELF, &decomposition->group, NULL));
  } else {
    PetscCall(PetscMPIIntCast(subdomain, &colour));
    PetscCallMPI(MPI_Comm_split(decomposition->comm, colour, 0, &split));
    PetscCall(PetscCommDuplicate(split, &decomposition->group, NULL));
    PetscCallMPI(MPI_Comm_free(&split));
  }
  PetscCallMPI(MPI_Comm_size(decomposition->group, &decomposition->group_size));
  decomposition->part_count = count;
  PetscCall(PetscCalloc1(count, &decomposition->parts));
  for (PetscInt s = 0; s < count; s++) decomposition->parts[s].subdomain = first + s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- From an overlap ---- */

/* This rank's rows of all subdomains, with rising rows; `owns` tells whether the subdomain owns the row. */
typedef struct {
  PetscInt count, *subdomains, *rows, *owns;
} Members;

static PetscErrorCode ListMembers(const ArasOverlap *overlap, Members *members)
{
  const PetscInt extras = overlap->extra.rows.count;
  PetscInt      *rows, *subdomains, e = 0, m = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(extras, &rows, extras, &subdomains));
  PetscCall(PetscArraycpy(rows, overlap->extra.rows.items, extras));
  PetscCall(PetscArraycpy(subdomains, overlap->extra.subdomains.items, extras));
  PetscCall(PetscIntSortSemiOrderedWithArray(extras, rows, subdomains));
  members->count = overlap->layout->n + extras;
  PetscCall(PetscCalloc3(members->count, &members->subdomains, members->count, &members->rows, members->count,
                         &members->owns));
  for (PetscInt row = overlap->layout->rstart; row < overlap->layout->rend; row++) {
    members->subdomains[m] = overlap->owner[row - overlap->layout->rstart];
    members->owns[m]       = 1;
    members->rows[m++]     = row;
    for (; e < extras && rows[e] == row; e++) {
      members->subdomains[m] = subdomains[e];
      members->rows[m++]     = row;
    }
  }
  PetscCall(PetscFree2(rows, subdomains));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every subdomain a rank, and each further rank to the group with the most owned rows per rank. */
static void SizeGroups(PetscInt subdomains, const PetscInt rows[], PetscInt ranks, PetscInt first_rank[])
{
  PetscInt *size = first_rank + 1;

  for (PetscInt s = 0; s < subdomains; s++) size[s] = 1;
  for (PetscInt spare = ranks - subdomains; spare > 0; spare--) {
    PetscInt busiest = 0;

    for (PetscInt s = 1; s < subdomains; s++)
      if ((PetscInt64)rows[s] * size[busiest] > (PetscInt64)rows[busiest] * size[s]) busiest = s;
    size[busiest]++;
  }
  first_rank[0] = 0;
  for (PetscInt s = 0; s < subdomains; s++) first_rank[s + 1] += first_rank[s];
}

/* Forms the groups, and cuts each subdomain's rising rows into equal runs for its ranks. */
static PetscErrorCode AssignToGroups(ArasDecomposition decomposition, const Members *members, PetscInt block_size,
                                     PetscInt destination[])
{
  const PetscInt subdomains = decomposition->subdomains;
  PetscInt      *here, *position, *total, *owned, *first_rank, own = 0;
  PetscMPIInt    ranks, rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(decomposition->comm, &ranks));
  PetscCallMPI(MPI_Comm_rank(decomposition->comm, &rank));
  PetscCall(PetscCalloc5(subdomains, &here, subdomains, &position, subdomains, &total, subdomains, &owned,
                         subdomains + 1, &first_rank));
  for (PetscInt m = 0; m < members->count; m++) here[members->subdomains[m]]++;
  PetscCallMPI(MPI_Scan(here, position, (PetscMPIInt)subdomains, MPIU_INT, MPI_SUM, decomposition->comm));
  PetscCallMPI(MPI_Allreduce(here, total, (PetscMPIInt)subdomains, MPIU_INT, MPI_SUM, decomposition->comm));
  for (PetscInt m = 0; m < members->count; m++) owned[members->subdomains[m]] += members->owns[m];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, owned, (PetscMPIInt)subdomains, MPIU_INT, MPI_SUM, decomposition->comm));
  SizeGroups(subdomains, owned, ranks, first_rank);
  for (PetscInt m = 0; m < members->count; m++) {
    const PetscInt s = members->subdomains[m], node = (position[s]++ - here[s]) / block_size;

    destination[m] =
        first_rank[s] + ArasRunOf((total[s] + block_size - 1) / block_size, first_rank[s + 1] - first_rank[s], node);
  }
  while (first_rank[own + 1] <= rank) own++;
  PetscCall(JoinGroup(decomposition, own, own, 1));
  PetscCall(PetscFree5(here, position, total, owned, first_rank));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each rank a run of whole subdomains. */
static PetscErrorCode AssignToRanks(ArasDecomposition decomposition, const Members *members, PetscInt destination[])
{
  const PetscInt subdomains = decomposition->subdomains;
  PetscMPIInt    ranks, rank;
  PetscInt       first;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(decomposition->comm, &ranks));
  PetscCallMPI(MPI_Comm_rank(decomposition->comm, &rank));
  for (PetscInt m = 0; m < members->count; m++) destination[m] = ArasRunOf(subdomains, ranks, members->subdomains[m]);
  first = ArasRunStart(subdomains, ranks, rank);
  PetscCall(JoinGroup(decomposition, -1, first, ArasRunStart(subdomains, ranks, rank + 1) - first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts the rows that arrived into the parts, keeping their order. */
static PetscErrorCode FillParts(ArasDecomposition decomposition, const Members *arrived)
{
  ArasLocalPart *parts = decomposition->parts;
  const PetscInt first = parts[0].subdomain;
  ArasList      *rows, *owned;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(decomposition->part_count, &rows, decomposition->part_count, &owned));
  for (PetscInt m = 0; m < arrived->count; m++) {
    const PetscInt s = arrived->subdomains[m] - first;

    if (arrived->owns[m]) PetscCall(ArasListAppend(&owned[s], rows[s].count));
    PetscCall(ArasListAppend(&rows[s], arrived->rows[m]));
  }
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    parts[s].size        = rows[s].count;
    parts[s].owned_count = owned[s].count;
    parts[s].owned       = owned[s].items;
    PetscCall(ISCreateGeneral(decomposition->group, rows[s].count, rows[s].items, PETSC_OWN_POINTER, &parts[s].rows));
  }
  PetscCall(PetscFree2(rows, owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPartsFromOverlap(ArasDecomposition decomposition, const ArasOverlap *overlap, PetscInt block_size)
{
  Members     members, arrived;
  ArasRoute   route;
  PetscInt   *destination;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(decomposition->comm, &ranks));
  PetscCall(ListMembers(overlap, &members));
  PetscCall(PetscMalloc1(members.count, &destination));
  if (decomposition->subdomains < ranks) PetscCall(AssignToGroups(decomposition, &members, block_size, destination));
  else PetscCall(AssignToRanks(decomposition, &members, destination));
  PetscCall(ArasRouteCreate(decomposition->comm, members.count, destination, &route));
  arrived.count = route.received;
  PetscCall(ArasRouteSend(&route, members.subdomains, &arrived.subdomains));
  PetscCall(ArasRouteSend(&route, members.rows, &arrived.rows));
  PetscCall(ArasRouteSend(&route, members.owns, &arrived.owns));
  PetscCall(FillParts(decomposition, &arrived));
  PetscCall(PetscFree(arrived.subdomains));
  PetscCall(PetscFree(arrived.rows));
  PetscCall(PetscFree(arrived.owns));
  PetscCall(ArasRouteDestroy(&route));
  PetscCall(PetscFree(destination));
  PetscCall(PetscFree3(members.subdomains, members.rows, members.owns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- From the caller ---- */

/* Copies one part; sets `faulty` if a row is out of range or repeated, or an owned row is not among the rows. */
static PetscErrorCode CopyPart(ArasDecomposition decomposition, IS rows, IS owned, ArasLocalPart *part,
                               PetscBool *faulty)
{
  const PetscInt  size = decomposition->outer->N;
  const PetscInt *all, *own;
  ArasIndexMap    places;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(rows, &part->size));
  PetscCall(ISGetLocalSize(owned, &part->owned_count));
  PetscCall(ISGetIndices(rows, &all));
  PetscCall(ISGetIndices(owned, &own));
  PetscCall(PetscMalloc1(part->owned_count, &part->owned));
  PetscCall(ArasIndexMapCreate(&places));
  for (PetscInt i = 0; i < part->size; i++) {
    if (all[i] < 0 || all[i] >= size || ArasIndexMapGet(&places, all[i]) >= 0) *faulty = PETSC_TRUE;
    else PetscCall(ArasIndexMapSet(&places, all[i], i));
  }
  for (PetscInt i = 0; i < part->owned_count; i++) {
    part->owned[i] = own[i] < 0 ? -1 : ArasIndexMapGet(&places, own[i]);
    if (part->owned[i] < 0) *faulty = PETSC_TRUE;
  }
  PetscCall(ArasIndexMapDestroy(&places));
  PetscCall(ISCreateGeneral(decomposition->group, part->size, all, PETSC_COPY_VALUES, &part->rows));
  PetscCall(ISRestoreIndices(rows, &all));
  PetscCall(ISRestoreIndices(owned, &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountCallersSubdomains(ArasDecomposition decomposition, PetscInt subdomain, PetscInt count)
{
  PetscInt    first, highest;
  PetscMPIInt group_rank;
  PetscBool   any_group, any_alone;

  PetscFunctionBegin;
  PetscCall(ArasAnyRank(decomposition->comm, (PetscBool)(subdomain >= 0), &any_group));
  PetscCall(ArasAnyRank(decomposition->comm, (PetscBool)(subdomain < 0), &any_alone));
  PetscCheck(any_group != any_alone, decomposition->comm, PETSC_ERR_USER_INPUT,
             "Some ranks gave a group's subdomain and some gave their own: all must do the same");
  PetscCallMPI(MPI_Scan(&count, &first, 1, MPIU_INT, MPI_SUM, decomposition->comm));
  PetscCall(JoinGroup(decomposition, subdomain, any_group ? subdomain : first - count, count));
  PetscCallMPI(MPI_Comm_rank(decomposition->group, &group_rank));
  if (group_rank > 0) count = 0;
  PetscCallMPI(MPI_Allreduce(&count, &decomposition->subdomains, 1, MPIU_INT, MPI_SUM, decomposition->comm));
  PetscCallMPI(MPI_Allreduce(&subdomain, &highest, 1, MPIU_INT, MPI_MAX, decomposition->comm));
  PetscCheck(highest < decomposition->subdomains, decomposition->comm, PETSC_ERR_USER_INPUT,
             "The subdomains must be numbered from 0 without gaps");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPartsFromCaller(ArasDecomposition decomposition, PetscInt subdomain, PetscInt count, const IS rows[],
                                   const IS owned[])
{
  PetscBool faulty = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(CountCallersSubdomains(decomposition, subdomain, count));
  for (PetscInt s = 0; s < count; s++)
    PetscCall(CopyPart(decomposition, rows[s], owned[s], &decomposition->parts[s], &faulty));
  PetscCall(ArasAnyRank(decomposition->comm, faulty, &faulty));
  PetscCheck(!faulty, decomposition->comm, PETSC_ERR_USER_INPUT,
             "A subdomain must list rows of the matrix, each once, and its owned rows must be among them");
  PetscFunctionReturn(PETSC_SUCCESS);
}
