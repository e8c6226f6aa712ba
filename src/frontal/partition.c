/* Separators of a distributed graph, whatever its distribution, in two steps that each gather a small graph.

   Clusters grow round scattered nodes, across the ranks, and the graph of the clusters gives a thick separator. The
   final one is then sought in a band round it, where all that lies beyond on each side is a single vertex (Chevalier
   and Pellegrini, PT-Scotch: a tool for efficient parallel graph ordering, 2008). The bisection of sparse/bisect.h
   stays within a rank, and is too rough where the work grows with the cube of a separator. */
#include "frontal/partition.h"

#include "frontal/quotient.h"
#include "frontal/separator.h"

/* The nodes to a cluster, which give way to bounds on the number of clusters. */
enum { CLUSTER_NODES = 16, FEWEST_CLUSTERS = 500, MOST_CLUSTERS = 50000, MOST_ROUNDS = 50 };

/* The labels of nodes of the branch while they have no cluster, or no number in the band. */
enum { NONE = FRONTAL_NO_LABEL, WAITING = -2, SIDES = 2 };

typedef struct {
  FrontalNetwork network;
  MPI_Comm       comm;
  PetscMPIInt    rank;
  PetscInt      *part;         /* by node; those of a branch that is still to be split have its first rank's */
  PetscInt      *label, *next; /* by node and ghost */
} Partition;

/* Numbers the waiting nodes of all ranks from `*count` on, `run` to a label, and adds the labels to the count. */
static PetscErrorCode LabelWaiting(Partition *p, PetscInt run, PetscInt *count)
{
  PetscInt waiting = 0, own, end, total;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < p->network.edges.rows; v++) waiting += p->label[v] == WAITING;
  own = (waiting + run - 1) / run;
  PetscCallMPI(MPI_Scan(&own, &end, 1, MPIU_INT, MPI_SUM, p->comm));
  PetscCallMPI(MPI_Allreduce(&own, &total, 1, MPIU_INT, MPI_SUM, p->comm));
  for (PetscInt v = 0, k = 0; v < p->network.edges.rows; v++)
    if (p->label[v] == WAITING) p->label[v] = *count + end - own + k++ / run;
  *count += total;
  PetscCall(FrontalNetworkSpread(&p->network, p->label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each node of the part that has no cluster that of a neighbour, and counts them over all ranks. */
static PetscErrorCode GrowClusters(Partition *p, PetscInt part, PetscInt *grown)
{
  const ArasCsr *edges = &p->network.edges;

  PetscFunctionBegin;
  *grown = 0;
  for (PetscInt v = 0; v < edges->rows; v++) {
    PetscInt label = p->label[v];

    if (label == NONE && p->part[v] == part) {
      for (PetscInt k = edges->start[v]; k < edges->start[v + 1] && label == NONE; k++)
        label = p->label[edges->column[k]];
      *grown += label != NONE;
    }
    p->next[v] = label;
  }
  PetscCall(PetscArraycpy(p->label, p->next, edges->rows));
  PetscCall(FrontalNetworkSpread(&p->network, p->label));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, grown, 1, MPIU_INT, MPI_SUM, p->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormClusters(Partition *p, PetscInt part, PetscInt *count)
{
  const PetscInt nodes = p->network.edges.rows;
  const uint32_t seed  = FrontalScramble(p->rank);
  PetscInt       total = 0, size, grown = 1;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < nodes; v++) total += p->part[v] == part;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPIU_INT, MPI_SUM, p->comm));
  size = 1 + PetscMax(total / MOST_CLUSTERS, PetscMin(CLUSTER_NODES - 1, total / FEWEST_CLUSTERS));
  for (PetscInt v = 0; v < nodes; v++)
    p->label[v] = p->part[v] == part && FrontalScramble(seed + (uint32_t)v) % size == 0 ? WAITING : NONE;
  *count = 0;
  PetscCall(LabelWaiting(p, 1, count));
  for (int round = 0; round < MOST_ROUNDS && grown > 0; round++) PetscCall(GrowClusters(p, part, &grown));
  for (PetscInt v = 0; v < nodes; v++)
    if (p->part[v] == part && p->label[v] == NONE) p->label[v] = WAITING;
  PetscCall(LabelWaiting(p, size, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces each label by its side in a separator of the quotient, which the first rank of the branch finds. */
static PetscErrorCode SeparateLabels(Partition *p, FrontalBranch branch, PetscInt count)
{
  const double         fraction = (double)(FrontalMiddle(branch) - branch.first) / (branch.end - branch.first);
  const FrontalCutGoal goal     = {.fraction = fraction, .stiffness = 20, .tolerance = 0.1, .tries = 6, .flows = 3};
  FrontalWeightedGraph quotient;
  FrontalPlace        *side;
  PetscMPIInt          length;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(count, &length));
  PetscCall(PetscMalloc1(count + 1, &side));
  PetscCall(FrontalGatherQuotient(&p->network, count, p->label, branch.first, &quotient));
  if (p->rank == branch.first) {
    PetscCall(FrontalSeparate(&quotient, goal, side));
    PetscCall(FrontalWeightedGraphDestroy(&quotient));
  }
  PetscCallMPI(MPI_Bcast(side, length, MPI_UNSIGNED_CHAR, branch.first, p->comm));
  for (PetscInt v = 0; v < p->network.edges.rows + p->network.rows->ghosts; v++)
    if (p->label[v] != NONE) p->label[v] = side[p->label[v]];
  PetscCall(PetscFree(side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Widens the separator by a layer of nodes. */
static PetscErrorCode Widen(Partition *p)
{
  const ArasCsr *edges = &p->network.edges;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < edges->rows; v++) {
    int near = 0;

    for (PetscInt k = edges->start[v]; k < edges->start[v + 1]; k++)
      near |= p->label[edges->column[k]] == FRONTAL_SEPARATOR;
    p->next[v] = near && p->label[v] != NONE ? FRONTAL_SEPARATOR : p->label[v];
  }
  PetscCall(PetscArraycpy(p->label, p->next, edges->rows));
  PetscCall(FrontalNetworkSpread(&p->network, p->label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Split(Partition *p, FrontalBranch branch)
{
  const PetscMPIInt middle   = FrontalMiddle(branch);
  const PetscInt    parts[3] = {2 * (PetscInt)branch.first, 2 * (PetscInt)middle, 2 * (PetscInt)middle - 1};
  PetscInt          count;

  PetscFunctionBegin;
  if (branch.end - branch.first == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FormClusters(p, parts[0], &count));
  PetscCall(SeparateLabels(p, branch, count));
  PetscCall(Widen(p));
  for (PetscInt v = 0; v < p->network.edges.rows; v++)
    if (p->label[v] == FRONTAL_SEPARATOR) p->label[v] = WAITING;
  count = SIDES;
  PetscCall(LabelWaiting(p, 1, &count));
  PetscCall(SeparateLabels(p, branch, count));
  for (PetscInt v = 0; v < p->network.edges.rows; v++)
    if (p->label[v] != NONE) p->part[v] = parts[p->label[v]];
  PetscCall(Split(p, (FrontalBranch){branch.first, middle}));
  PetscCall(Split(p, (FrontalBranch){middle, branch.end}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row that touches much of the matrix belongs in the top separator. It would draw all nodes into the band. */
static PetscErrorCode SetDenseRowsAside(Partition *p, FrontalBranch all)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(MatGetSize(p->network.rows->holder, &rows, NULL));
  for (PetscInt v = 0; v < p->network.edges.rows; v++)
    if (ArasCsrLength(&p->network.edges, v) > 10 * sqrt(rows)) p->part[v] = 2 * (PetscInt)FrontalMiddle(all) - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalPartition(const FrontalRows *rows, PetscInt part[])
{
  Partition   p = {.comm = rows->comm};
  PetscMPIInt ranks;
  PetscInt    nodes;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(p.comm, &p.rank));
  PetscCallMPI(MPI_Comm_size(p.comm, &ranks));
  PetscCall(FrontalNetworkCreate(rows, &p.network));
  nodes = p.network.edges.rows;
  PetscCall(PetscCalloc3(nodes, &p.part, nodes + rows->ghosts + 1, &p.label, nodes, &p.next));
  PetscCall(SetDenseRowsAside(&p, (FrontalBranch){0, ranks}));
  PetscCall(Split(&p, (FrontalBranch){0, ranks}));
  for (PetscInt i = 0; i < rows->count; i++)
    part[i] = p.network.node_of[i] == NONE ? 2 * (PetscInt)p.rank : p.part[p.network.node_of[i]];
  PetscCall(PetscFree3(p.part, p.label, p.next));
  PetscCall(FrontalNetworkDestroy(&p.network));
  PetscFunctionReturn(PETSC_SUCCESS);
}
