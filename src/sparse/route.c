#include "sparse/route.h"

/* MPI's counts and offsets for runs of items; with `start`, item i has the values from start[i] to start[i + 1]. */
static PetscErrorCode Extents(PetscMPIInt ranks, const PetscInt items[], const PetscInt start[], PetscMPIInt counts[],
                              PetscMPIInt offsets[])
{
  PetscInt first = 0;

  PetscFunctionBegin;
  for (PetscMPIInt rank = 0; rank < ranks; first += items[rank++]) {
    PetscCall(PetscMPIIntCast(start ? start[first] : first, &offsets[rank]));
    PetscCall(PetscMPIIntCast(start ? start[first + items[rank]] - start[first] : items[rank], &counts[rank]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transfer(MPI_Comm comm, MPI_Datatype type, const PetscInt out_items[], const PetscInt out_start[],
                               const void *out, const PetscInt in_items[], const PetscInt in_start[], void *in)
{
  PetscMPIInt ranks, *out_counts, *out_offsets, *in_counts, *in_offsets;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscMalloc4(ranks, &out_counts, ranks, &out_offsets, ranks, &in_counts, ranks, &in_offsets));
  PetscCall(Extents(ranks, out_items, out_start, out_counts, out_offsets));
  PetscCall(Extents(ranks, in_items, in_start, in_counts, in_offsets));
  PetscCallMPI(MPI_Alltoallv(out, out_counts, out_offsets, type, in, in_counts, in_offsets, type, comm));
  PetscCall(PetscFree4(out_counts, out_offsets, in_counts, in_offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRouteCreate(MPI_Comm comm, PetscInt count, const PetscInt destination[], ArasRoute *route)
{
  PetscMPIInt ranks;
  PetscInt   *next;

  PetscFunctionBegin;
  *route = (ArasRoute){.comm = comm, .sent = count};
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscCalloc3(count, &route->slot, ranks, &route->sent_to, ranks, &route->received_from));
  PetscCall(PetscCalloc1(ranks, &next));
  for (PetscInt i = 0; i < count; i++) route->sent_to[destination[i]]++;
  for (PetscMPIInt rank = 1; rank < ranks; rank++) next[rank] = next[rank - 1] + route->sent_to[rank - 1];
  for (PetscInt i = 0; i < count; i++) route->slot[i] = next[destination[i]]++;
  PetscCall(PetscFree(next));
  PetscCallMPI(MPI_Alltoall(route->sent_to, 1, MPIU_INT, route->received_from, 1, MPIU_INT, comm));
  for (PetscMPIInt rank = 0; rank < ranks; rank++) route->received += route->received_from[rank];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRouteCreateToOwners(PetscLayout layout, PetscInt count, const PetscInt rows[], ArasRoute *route)
{
  PetscInt   *owners;
  PetscMPIInt owner = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &owners));
  for (PetscInt i = 0; i < count; i++) {
    if (rows[i] < layout->range[owner] || rows[i] >= layout->range[owner + 1])
      PetscCall(PetscLayoutFindOwner(layout, rows[i], &owner));
    owners[i] = owner;
  }
  PetscCall(ArasRouteCreate(layout->comm, count, owners, route));
  PetscCall(PetscFree(owners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRouteDestroy(ArasRoute *route)
{
  return PetscFree3(route->slot, route->sent_to, route->received_from);
}

PetscErrorCode ArasRouteSend(const ArasRoute *route, const PetscInt items[], PetscInt *received[])
{
  PetscInt *sorted;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(route->sent, &sorted));
  PetscCall(PetscMalloc1(route->received, received));
  for (PetscInt i = 0; i < route->sent; i++) sorted[route->slot[i]] = items[i];
  PetscCall(Transfer(route->comm, MPIU_INT, route->sent_to, NULL, sorted, route->received_from, NULL, *received));
  PetscCall(PetscFree(sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRouteReply(const ArasRoute *route, const PetscInt answers[], PetscInt results[])
{
  PetscInt *sorted;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(route->sent, &sorted));
  PetscCall(Transfer(route->comm, MPIU_INT, route->received_from, NULL, answers, route->sent_to, NULL, sorted));
  for (PetscInt i = 0; i < route->sent; i++) results[i] = sorted[route->slot[i]];
  PetscCall(PetscFree(sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRouteReplyRuns(const ArasRoute *route, MPI_Datatype type, const PetscInt answer_start[],
                                  const void *answers, const PetscInt result_start[], void *results)
{
  return Transfer(route->comm, type, route->received_from, answer_start, answers, route->sent_to, result_start,
                  results);
}

PetscErrorCode ArasLookUp(PetscLayout layout, const PetscInt table[], PetscInt count, const PetscInt rows[],
                          PetscInt values[])
{
  ArasRoute route;
  PetscInt *asked;

  PetscFunctionBegin;
  PetscCall(ArasRouteCreateToOwners(layout, count, rows, &route));
  PetscCall(ArasRouteSend(&route, rows, &asked));
  for (PetscInt i = 0; i < route.received; i++) asked[i] = table[asked[i] - layout->rstart];
  PetscCall(ArasRouteReply(&route, asked, values));
  PetscCall(PetscFree(asked));
  PetscCall(ArasRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasAnyRank(MPI_Comm comm, PetscBool flag, PetscBool *any)
{
  int value = flag ? 1 : 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_MAX, comm));
  *any = value ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
