#include "frontal/quotient.h"

#include "base/memory.h"
#include "sparse/blocks.h"

/* What a rank sends the root: for each label of its nodes a head, and then pairs of a neighbour and a strength. */
enum { LABEL, WEIGHT, PAIRS, HEAD };

/* The first row of blocks with the pattern of this one. It is among its columns, unless that has a zero diagonal. */
static PetscInt FindTwin(const ArasLocalRows *local, PetscInt i)
{
  const ArasCsr *a = &local->inside, *outside = &local->outside;

  for (PetscInt k = a->start[i]; k < a->start[i + 1] && a->column[k] < i; k++)
    if (ArasSameColumns(a, i, a->column[k]) && (!outside->start || ArasSameColumns(outside, i, a->column[k])))
      return a->column[k];
  return i;
}

/* Numbers the nodes, leaves a row of each in `work`, and returns their number. `number` is by first twin. */
static PetscInt FindNodes(FrontalNetwork *network, PetscInt number[])
{
  const FrontalRows *rows  = network->rows;
  const PetscInt     size  = rows->local.block;
  PetscInt           count = 0;

  for (PetscInt block = 0; block < rows->local.inside.rows; block++) {
    PetscInt *const node = number + FindTwin(&rows->local, block);

    number[block] = FRONTAL_NO_LABEL;
    for (PetscInt i = block * size; i < (block + 1) * size; i++) {
      network->node_of[i] = FRONTAL_NO_LABEL;
      if (rows->lone[i] != 0) continue;
      if (*node == FRONTAL_NO_LABEL) network->work[ *node = count++] = i;
      network->node_of[i] = *node;
      network->weight[*node]++;
    }
  }
  for (PetscInt g = 0; g < rows->ghosts; g++) network->node_of[rows->count + g] = count + g;
  return count;
}

static PetscErrorCode FindEdges(FrontalNetwork *network, PetscInt count)
{
  const FrontalRows   *rows  = network->rows;
  const ArasLocalRows *local = &rows->local;
  ArasCsr *const       edges = &network->edges;
  PetscInt            *columns, *seen;
  size_t               most = 1;

  PetscFunctionBegin;
  for (PetscInt node = 0; node < count; node++) {
    const PetscInt block = network->work[node] / local->block;

    most += ArasCsrLength(&local->inside, block) + (size_t)local->block * ArasCsrLength(&local->outside, block);
  }
  PetscCall(ArasCsrCreate(count, most, PETSC_FALSE, edges));
  PetscCall(PetscCalloc2(rows->longest + 1, &columns, count + rows->ghosts, &seen));
  for (PetscInt node = 0, listed = 0; node < count; edges->start[++node] = listed) {
    const PetscInt length = FrontalRowsRead(rows, network->work[node], columns, NULL);

    seen[node] = node + 1;
    for (PetscInt k = 0; k < length; k++) {
      const PetscInt other = edges->column[listed] = network->node_of[columns[k]];

      listed += seen[other] != node + 1;
      seen[other] = node + 1;
    }
  }
  PetscCall(PetscFree2(columns, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalNetworkCreate(const FrontalRows *rows, FrontalNetwork *network)
{
  const PetscInt columns = rows->count + rows->ghosts + 1;
  PetscInt      *number;

  PetscFunctionBegin;
  network->rows = rows;
  PetscCall(PetscCalloc3(rows->count, &network->weight, columns, &network->node_of, columns, &network->work));
  PetscCall(PetscMalloc1(rows->local.inside.rows, &number));
  PetscCall(FindEdges(network, FindNodes(network, number)));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalNetworkDestroy(FrontalNetwork *network)
{
  PetscFunctionBegin;
  PetscCall(ArasCsrDestroy(&network->edges));
  PetscCall(PetscFree3(network->weight, network->node_of, network->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalNetworkSpread(const FrontalNetwork *network, PetscInt values[])
{
  const FrontalRows *rows = network->rows;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->count; i++)
    network->work[i] = network->node_of[i] == FRONTAL_NO_LABEL ? FRONTAL_NO_LABEL : values[network->node_of[i]];
  PetscCall(FrontalRowsSpread(rows, network->work));
  PetscCall(PetscArraycpy(values + network->edges.rows, network->work + rows->count, rows->ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the record of a label, whose nodes are linked from `node` through `next`, and returns its end. `sum` is by
   label, from FRONTAL_NO_LABEL on, and is zero before and after. */
static PetscInt *Describe(const FrontalNetwork *network, const PetscInt label[], PetscInt node, const PetscInt next[],
                          PetscInt sum[], PetscInt record[])
{
  const ArasCsr *edges = &network->edges;
  PetscInt      *end   = record + HEAD;

  record[LABEL]      = label[node];
  record[WEIGHT]     = 0;
  sum[record[LABEL]] = sum[FRONTAL_NO_LABEL] = 1;
  for (; node >= 0; node = next[node]) {
    record[WEIGHT] += network->weight[node];
    for (PetscInt k = edges->start[node]; k < edges->start[node + 1]; k++) {
      const PetscInt other = *end = label[edges->column[k]];

      end += sum[other]++ ? 0 : 2;
    }
  }
  for (PetscInt *pair = record + HEAD; pair < end; pair += 2) {
    pair[1]      = sum[pair[0]];
    sum[pair[0]] = 0;
  }
  sum[record[LABEL]] = 0;
  record[PAIRS]      = (PetscInt)((end - record - HEAD) / 2);
  return end;
}

static PetscErrorCode DescribeAll(const FrontalNetwork *network, PetscInt count, const PetscInt label[],
                                  PetscInt **records, PetscMPIInt *length)
{
  const PetscInt nodes = network->edges.rows;
  PetscInt      *head, *next, *sum, *end;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(HEAD * (size_t)nodes + 2 * (size_t)network->edges.start[nodes] + 1, records));
  PetscCall(PetscCalloc3(count, &head, nodes, &next, count + 1, &sum));
  for (PetscInt c = 0; c < count; c++) head[c] = -1;
  for (PetscInt node = nodes - 1; node >= 0; node--) {
    if (label[node] == FRONTAL_NO_LABEL) continue;
    next[node]        = head[label[node]];
    head[label[node]] = node;
  }
  end = *records;
  for (PetscInt c = 0; c < count; c++)
    if (head[c] >= 0) end = Describe(network, label, head[c], next, sum + 1, end);
  PetscCall(PetscMPIIntCast((PetscInt)(end - *records), length));
  PetscCall(PetscFree3(head, next, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists each edge of the records at both of its ends. */
static void ListBothWays(const PetscInt records[], const PetscInt *end, FrontalWeightedGraph *g)
{
  for (PetscInt v = 0; v < g->count; v++) g->weight[v] = g->start[v + 1] = 0;
  for (const PetscInt *r = records; r < end; r += HEAD + 2 * r[PAIRS]) {
    g->weight[r[LABEL]] += r[WEIGHT];
    g->start[r[LABEL]] += r[PAIRS];
    for (PetscInt k = 0; k < r[PAIRS]; k++) g->start[r[HEAD + 2 * k]]++;
  }
  for (PetscInt v = 0; v < g->count; v++) g->start[v + 1] += g->start[v];
  for (const PetscInt *r = records; r < end; r += HEAD + 2 * r[PAIRS]) {
    for (const PetscInt *pair = r + HEAD; pair < r + HEAD + 2 * r[PAIRS]; pair += 2) {
      const PetscInt here = --g->start[r[LABEL]], there = --g->start[pair[0]];

      g->neighbour[here]  = pair[0];
      g->neighbour[there] = r[LABEL];
      g->strength[here] = g->strength[there] = pair[1];
    }
  }
}

/* `place` tells where each neighbour was last listed, plus one. */
static void MergeRepeats(FrontalWeightedGraph *g, PetscInt place[])
{
  PetscInt listed = 0;

  for (PetscInt v = 0; v < g->count; v++) {
    const PetscInt first = g->start[v];

    g->start[v] = listed;
    for (PetscInt k = first; k < g->start[v + 1]; k++) {
      const PetscInt other = g->neighbour[k];

      if (place[other] > g->start[v]) g->strength[place[other] - 1] += g->strength[k];
      else {
        g->neighbour[listed] = other;
        g->strength[listed]  = g->strength[k];
        place[other]         = ++listed;
      }
    }
  }
  g->start[g->count] = listed;
}

PetscErrorCode FrontalGatherQuotient(const FrontalNetwork *network, PetscInt count, const PetscInt label[],
                                     PetscMPIInt root, FrontalWeightedGraph *quotient)
{
  const MPI_Comm comm = network->rows->comm;
  PetscMPIInt    rank, ranks, length, *lengths, *starts;
  PetscInt      *records, *all, *place;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(DescribeAll(network, count, label, &records, &length));
  PetscCall(PetscCalloc2(ranks, &lengths, ranks + 1, &starts));
  PetscCallMPI(MPI_Gather(&length, 1, MPI_INT, lengths, 1, MPI_INT, root, comm));
  for (PetscMPIInt r = 0; r < ranks; r++) starts[r + 1] = starts[r] + lengths[r];
  PetscCall(ArasMalloc(starts[ranks], &all));
  PetscCallMPI(MPI_Gatherv(records, length, MPIU_INT, all, lengths, starts, MPIU_INT, root, comm));
  PetscCall(PetscFree(records));
  if (rank == root) {
    PetscCall(FrontalWeightedGraphCreate(count, starts[ranks], PETSC_TRUE, quotient));
    ListBothWays(all, all + starts[ranks], quotient);
    PetscCall(PetscCalloc1(count, &place));
    MergeRepeats(quotient, place);
    PetscCall(PetscFree(place));
  }
  PetscCall(PetscFree(all));
  PetscCall(PetscFree2(lengths, starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
