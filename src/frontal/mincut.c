/* A minimum vertex cut is a maximum flow from one side of the band to the other. Each vertex becomes an entry and an
   exit, joined by an arc of its weight, and each edge leads without limit from an exit to an entry. The flow is found
   by pushing and relabelling in first-in, first-out order (Goldberg and Tarjan, A new approach to the maximum-flow
   problem, 1988). The nodes that can then still reach side 1 lie beyond the cut. */
#include "frontal/mincut.h"

enum { OUTSIDE = -1 };

typedef struct {
  PetscInt head, room, reverse;
} Arc;

/* Vertex k of the band has the entry 2 k and the exit 2 k + 1. */
typedef struct {
  PetscInt  nodes;
  PetscInt *start, *current; /* arc of each node */
  Arc      *arcs;
  PetscInt *excess;
  PetscInt *height; /* 0 for a sink, and `nodes` once it cannot reach one */
  PetscInt *queue;  /* of the nodes with an excess; it wraps round */
  PetscInt  first, waiting;
} Network;

/* Lists the separator and the nearest vertices of the sides, and returns their number. */
static PetscInt FindBand(const FrontalWeightedGraph *g, const FrontalPlace side[], const PetscInt room[2],
                         PetscInt band[], PetscInt place[])
{
  PetscInt count = 0, left[2] = {room[0], room[1]};

  for (PetscInt v = 0; v < g->count; v++) {
    place[v] = side[v] == FRONTAL_SEPARATOR ? count : OUTSIDE;
    if (place[v] != OUTSIDE) band[count++] = v;
  }
  for (PetscInt next = 0; next < count && (left[0] > 0 || left[1] > 0); next++) {
    for (PetscInt k = g->start[band[next]]; k < g->start[band[next] + 1]; k++) {
      const PetscInt v = g->neighbour[k];

      if (place[v] != OUTSIDE || g->weight[v] > left[side[v]]) continue;
      left[side[v]] -= g->weight[v];
      place[v]      = count;
      band[count++] = v;
    }
  }
  return count;
}

static inline void AddArc(Network *n, PetscInt from, PetscInt to, PetscInt room)
{
  const PetscInt forward = n->current[from]++, backward = n->current[to]++;

  n->arcs[forward]  = (Arc){to, room, backward};
  n->arcs[backward] = (Arc){from, 0, forward};
}

/* An entry beside side 0 gets more than it can ever pass on, and an exit beside side 1 is a sink. */
static PetscErrorCode BuildNetwork(const FrontalWeightedGraph *g, const FrontalPlace side[], const PetscInt band[],
                                   const PetscInt place[], Network *n)
{
  PetscFunctionBegin;
  n->start[0] = 0;
  for (PetscInt b = 0, entry = 0; entry < n->nodes; b++, entry += 2) {
    PetscInt arcs = 1;

    n->excess[entry] = n->excess[entry + 1] = 0;
    n->height[entry] = n->height[entry + 1] = n->nodes;
    for (PetscInt k = g->start[band[b]]; k < g->start[band[b] + 1]; k++) {
      if (place[g->neighbour[k]] != OUTSIDE) arcs++;
      else if (side[g->neighbour[k]] == 0) n->excess[entry] = g->weight[band[b]] + 1;
      else n->height[entry + 1] = 0;
    }
    n->start[entry + 1] = n->start[entry] + arcs;
    n->start[entry + 2] = n->start[entry + 1] + arcs;
  }
  PetscCall(PetscMalloc1(n->start[n->nodes], &n->arcs));
  PetscCall(PetscArraycpy(n->current, n->start, n->nodes));
  for (PetscInt b = 0; 2 * b < n->nodes; b++) AddArc(n, 2 * b, 2 * b + 1, g->weight[band[b]]);
  for (PetscInt b = 0; 2 * b < n->nodes; b++)
    for (PetscInt k = g->start[band[b]]; k < g->start[band[b] + 1]; k++)
      if (place[g->neighbour[k]] != OUTSIDE) AddArc(n, 2 * b + 1, 2 * place[g->neighbour[k]], PETSC_MAX_INT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes each height the distance to a sink, and queues the nodes that have an excess and a way there. */
static void MeasureHeights(Network *n)
{
  PetscInt count = 0;

  for (PetscInt v = 0; v < n->nodes; v++) {
    n->current[v] = n->start[v];
    if (n->height[v] == 0) n->queue[count++] = v;
    else n->height[v] = n->nodes;
  }
  for (PetscInt next = 0; next < count; next++) {
    const PetscInt v = n->queue[next];

    for (const Arc *arc = n->arcs + n->start[v], *end = n->arcs + n->start[v + 1]; arc < end; arc++) {
      if (n->height[arc->head] < n->nodes || n->arcs[arc->reverse].room == 0) continue;
      n->height[arc->head] = n->height[v] + 1;
      n->queue[count++]    = arc->head;
    }
  }
  n->first = n->waiting = 0;
  for (PetscInt k = 0; k < count; k++)
    if (n->excess[n->queue[k]] > 0 && n->height[n->queue[k]] > 0) n->queue[n->waiting++] = n->queue[k];
}

static inline void Push(Network *n, PetscInt v, Arc *arc)
{
  const PetscInt amount = PetscMin(n->excess[v], arc->room);

  if (n->excess[arc->head] == 0 && n->height[arc->head] > 0) n->queue[(n->first + n->waiting++) % n->nodes] = arc->head;
  arc->room -= amount;
  n->arcs[arc->reverse].room += amount;
  n->excess[v] -= amount;
  n->excess[arc->head] += amount;
}

/* Pushes the excess of a node downhill, and lifts the node whenever it cannot. Returns the number of lifts. */
static PetscInt Discharge(Network *n, PetscInt v)
{
  Arc *const first = n->arcs + n->start[v], *const end = n->arcs + n->start[v + 1];
  PetscInt lifts = 0;

  for (Arc *arc = n->arcs + n->current[v]; n->height[v] < n->nodes; arc = first, lifts++) {
    PetscInt lowest = n->nodes - 1;

    for (; arc < end; arc++) {
      if (arc->room == 0 || n->height[arc->head] >= n->height[v]) continue;
      Push(n, v, arc);
      n->current[v] = (PetscInt)(arc - n->arcs);
      if (n->excess[v] == 0) return lifts;
    }
    for (arc = first; arc < end; arc++) lowest = PetscMin(lowest, arc->room > 0 ? n->height[arc->head] : lowest);
    n->height[v] = lowest + 1;
  }
  return lifts;
}

static void FindFlow(Network *n)
{
  for (MeasureHeights(n); n->waiting > 0; MeasureHeights(n)) {
    for (PetscInt lifts = 0; n->waiting > 0 && 2 * lifts < n->nodes;) {
      const PetscInt v = n->queue[n->first];

      n->first = (n->first + 1) % n->nodes;
      n->waiting--;
      lifts += Discharge(n, v);
    }
  }
}

PetscErrorCode FrontalCutBand(const FrontalWeightedGraph *graph, const PetscInt room[2], FrontalPlace side[])
{
  Network   n;
  PetscInt *band, *place;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(graph->count, &band, graph->count, &place));
  n.nodes = 2 * FindBand(graph, side, room, band, place);
  PetscCall(PetscMalloc5(n.nodes + 1, &n.start, n.nodes, &n.current, n.nodes, &n.excess, n.nodes, &n.height, n.nodes,
                         &n.queue));
  PetscCall(BuildNetwork(graph, side, band, place, &n));
  FindFlow(&n);
  for (PetscInt b = 0, entry = 0; entry < n.nodes; b++, entry += 2) {
    if (n.height[entry] < n.nodes) side[band[b]] = 1;
    else side[band[b]] = n.height[entry + 1] < n.nodes ? FRONTAL_SEPARATOR : 0;
  }
  PetscCall(PetscFree(n.arcs));
  PetscCall(PetscFree5(n.start, n.current, n.excess, n.height, n.queue));
  PetscCall(PetscFree2(band, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}
