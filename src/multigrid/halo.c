/* The exchange of ghost values on one level of the multigrid, directly between neighbouring ranks. */
#include "multigrid/graph.h"

enum { TAG = 1, ITEM = 4 };

static PetscErrorCode Allocate(MPI_Comm comm, int peers, ArasMgHalo *halo)
{
  PetscFunctionBegin;
  *halo = (ArasMgHalo){.comm = comm, .peers = peers};
  PetscCall(PetscCalloc4(peers, &halo->rank, peers + 1, &halo->send_start, peers + 1, &halo->ghost_start, 2 * peers,
                         &halo->requests));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Posts the receives into one array and the sends from another, and waits for all. */
static PetscErrorCode Trade(const ArasMgHalo *halo, const int out_start[], const void *out, const int in_start[],
                            void *in)
{
  PetscFunctionBegin;
  for (int p = 0; p < halo->peers; p++)
    PetscCallMPI(MPI_Irecv((char *)in + ITEM * (size_t)in_start[p], ITEM * (in_start[p + 1] - in_start[p]), MPI_BYTE,
                           halo->rank[p], TAG, halo->comm, &halo->requests[p]));
  for (int p = 0; p < halo->peers; p++)
    PetscCallMPI(MPI_Isend((const char *)out + ITEM * (size_t)out_start[p], ITEM * (out_start[p + 1] - out_start[p]),
                           MPI_BYTE, halo->rank[p], TAG, halo->comm, &halo->requests[halo->peers + p]));
  PetscCallMPI(MPI_Waitall(2 * halo->peers, halo->requests, MPI_STATUSES_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells each peer which of its nodes are ghosts here. */
static PetscErrorCode Request(ArasMgHalo *halo, const int wanted[])
{
  for (int p = 0; p < halo->peers; p++) {
    const int count = halo->ghost_start[p + 1] - halo->ghost_start[p];

    PetscCallMPI(MPI_Sendrecv(&count, 1, MPI_INT, halo->rank[p], TAG, &halo->send_start[p + 1], 1, MPI_INT,
                              halo->rank[p], TAG, halo->comm, MPI_STATUS_IGNORE));
    halo->send_start[p + 1] += halo->send_start[p];
  }
  PetscCall(
      PetscMalloc2(halo->send_start[halo->peers], &halo->send_node, halo->send_start[halo->peers], &halo->buffer));
  return Trade(halo, halo->ghost_start, wanted, halo->send_start, halo->send_node);
}

PetscErrorCode ArasMgHaloCreate(MPI_Comm comm, const PetscInt ranges[], int ghosts, const PetscInt global[],
                                ArasMgHalo *halo)
{
  int *owner, *wanted, peers = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(ghosts, &owner, ghosts, &wanted));
  for (int g = 0, rank = 0; g < ghosts; g++) {
    while (global[g] >= ranges[rank + 1]) rank++;
    owner[g]  = rank;
    wanted[g] = (int)(global[g] - ranges[rank]);
    peers += g == 0 || owner[g - 1] != rank;
  }
  PetscCall(Allocate(comm, peers, halo));
  for (int g = 0, p = -1; g < ghosts; g++) {
    if (g == 0 || owner[g - 1] != owner[g]) halo->rank[++p] = owner[g];
    halo->ghost_start[p + 1] = g + 1;
  }
  PetscCall(Request(halo, wanted));
  PetscCall(PetscFree2(owner, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgHaloExchange(const ArasMgHalo *halo, const void *values, void *ghosts)
{
  PetscFunctionBegin;
  if (!halo->peers) PetscFunctionReturn(PETSC_SUCCESS);
  for (int s = 0; s < halo->send_start[halo->peers]; s++)
    memcpy(&halo->buffer[s], (const char *)values + ITEM * (size_t)halo->send_node[s], ITEM);
  PetscCall(Trade(halo, halo->send_start, halo->buffer, halo->ghost_start, ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the distinct coarse nodes that the ghosts of one peer were merged into, from `*count` on. */
static PetscErrorCode NumberGhosts(int size, int merged[], int coarse_nodes, int wanted[], int *count)
{
  int largest = 0, *number;

  PetscFunctionBegin;
  for (int g = 0; g < size; g++) largest = PetscMax(largest, merged[g]);
  PetscCall(PetscCalloc1(largest + 1, &number));
  for (int g = 0; g < size; g++) {
    if (merged[g] < 0) continue;
    if (!number[merged[g]]) {
      wanted[*count]    = merged[g];
      number[merged[g]] = ++*count;
    }
    merged[g] = coarse_nodes + number[merged[g]] - 1;
  }
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgHaloCoarsen(const ArasMgHalo *fine, int fine_nodes, int coarse_nodes, int merged[],
                                 ArasMgHalo *coarse, int *ghosts)
{
  int *wanted;

  PetscFunctionBegin;
  PetscCall(ArasMgHaloExchange(fine, merged, merged + fine_nodes));
  PetscCall(Allocate(fine->comm, fine->peers, coarse));
  PetscCall(PetscMalloc1(fine->ghost_start[fine->peers], &wanted));
  *ghosts = 0;
  for (int p = 0; p < fine->peers; p++) {
    PetscCall(NumberGhosts(fine->ghost_start[p + 1] - fine->ghost_start[p], merged + fine_nodes + fine->ghost_start[p],
                           coarse_nodes, wanted, ghosts));
    coarse->rank[p]            = fine->rank[p];
    coarse->ghost_start[p + 1] = *ghosts;
  }
  PetscCall(Request(coarse, wanted));
  PetscCall(PetscFree(wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgHaloDestroy(ArasMgHalo *halo)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(halo->rank, halo->send_start, halo->ghost_start, halo->requests));
  PetscCall(PetscFree2(halo->send_node, halo->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
