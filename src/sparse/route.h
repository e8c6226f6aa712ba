/* Sending indices to the ranks that deal with them, and getting their answers. All functions are collective.

   A route is used once, so PetscSF's set-up does not pay. With PETSc 3.18, 100,000 scattered indices on one rank take
   3.9 million instructions to send here and 43 million through PetscSFGather(), and 5.7 million to look up against 10.4
   through PetscSFBcast(). On two ranks a send is 2 collective calls, against 3 and 12 messages. Exchanges that are
   repeated do use PetscSF. */
#ifndef ARAS_SPARSE_ROUTE_H
#define ARAS_SPARSE_ROUTE_H

#include "base/compat.h"
#include <petscis.h>

/* Items arrive in the order of their senders' ranks, and each sender's in its own order. */
typedef struct {
  MPI_Comm  comm;
  PetscInt  sent, received;
  PetscInt *slot;                    /* the place of each item once they are sorted by destination */
  PetscInt *sent_to, *received_from; /* for each rank, how many items */
} ArasRoute;

/* Plans the sending of `count` items, each to the rank in `destination`. */
PetscErrorCode ArasRouteCreate(MPI_Comm comm, PetscInt count, const PetscInt destination[], ArasRoute *route);

/* Plans the sending of one item to the owner of each of the global `rows`. */
PetscErrorCode ArasRouteCreateToOwners(PetscLayout layout, PetscInt count, const PetscInt rows[], ArasRoute *route);

PetscErrorCode ArasRouteDestroy(ArasRoute *route);

/* Sends one index per item. The caller frees `received`. */
PetscErrorCode ArasRouteSend(const ArasRoute *route, const PetscInt items[], PetscInt *received[]);

/* Returns one index per received item to its sender. */
PetscErrorCode ArasRouteReply(const ArasRoute *route, const PetscInt answers[], PetscInt results[]);

/* Returns a run of values per received item. The runs of `answers` begin at `answer_start`, in the order of arrival;
   those of `results` at `result_start`, in the order of the slots. Each array of starts ends with the total. */
PetscErrorCode ArasRouteReplyRuns(const ArasRoute *route, MPI_Datatype type, const PetscInt answer_start[],
                                  const void *answers, const PetscInt result_start[], void *results);

/* Reads a distributed array, of which `table` is this rank's part, at global `rows`. */
PetscErrorCode ArasLookUp(PetscLayout layout, const PetscInt table[], PetscInt count, const PetscInt rows[],
                          PetscInt values[]);

/* Whether the flag is set on any rank. */
PetscErrorCode ArasAnyRank(MPI_Comm comm, PetscBool flag, PetscBool *any);

#endif
