/* The seven-point stencil without indices: three weights, a leak and a relaxation factor for each cell, and red-black
   Gauss-Seidel with all its sweeps in one pass over memory. */
#include "multigrid/operator.h"

enum { BLOCK = 1024, UNUSED = INT_MAX };

/* The strides are found from so many nodes, and no more than one link in so many may stray from them. */
enum { SAMPLE = 256, MOST_DISTANCES = 4 * SAMPLE, LINKS_PER_STRAY = 40 };

/* The two commonest distances above 1 between linked nodes, in rising order. */
static void FindOffsets(const ArasMgGraph *graph, int offset[3])
{
  int distance[MOST_DISTANCES], votes[MOST_DISTANCES], count = 0;

  for (int s = 0; s < SAMPLE && graph->nodes > 0; s++) {
    const int i = (int)(fmod(0.6180339887 * s, 1) * graph->nodes);

    for (int e = graph->start[i]; e < graph->start[i + 1] && count < MOST_DISTANCES; e++) {
      int d = 0;

      if (graph->links[e].node - i <= 1 || graph->links[e].node >= graph->nodes) continue;
      distance[count] = graph->links[e].node - i;
      votes[count]    = 0;
      while (distance[d] != distance[count]) d++;
      votes[d]++;
      count += d == count;
    }
  }
  offset[0] = 1;
  offset[1] = offset[2] = UNUSED;
  for (int found = 0; found < 2; found++) {
    int best = -1;

    for (int d = 0; d < count; d++)
      if (votes[d] > (best < 0 ? SAMPLE / 16 : votes[best])) best = d;
    if (best < 0) break;
    offset[2]   = PetscMax(offset[1], distance[best]);
    offset[1]   = PetscMin(offset[1], distance[best]);
    votes[best] = 0;
  }
  if (offset[2] % offset[1] != 0) offset[2] = UNUSED;
}

/* A link that wraps round an edge of the box would join two nodes of one colour. */
static inline bool Holds(const ArasMgOperator *matrix, int from, int to)
{
  const int low = PetscMin(from, to), distance = abs(to - from), line = matrix->offset[1], layer = matrix->offset[2];

  if (distance == layer) return true;
  if (distance == line) return !layer || low % layer < layer - line;
  return distance == 1 && (!line || low % line < line - 1);
}

bool ArasMgStencilHolds(const ArasMgOperator *matrix, int from, int to)
{
  return to < matrix->size && Holds(matrix, from, to);
}

/* Fills the arrays, and returns false as soon as too many links have strayed. */
static bool Fill(const ArasMgGraph *graph, const int offset[3], ArasMgOperator *matrix)
{
  const int line = offset[1], lines = offset[2] == UNUSED ? UNUSED : offset[2] / line;

  for (int i = 0, x = 0, y = 0, z = 0; i < graph->nodes; i++) {
    float diagonal = graph->leak[i], outer = 0, damping = 0;

    for (int e = graph->start[i]; e < graph->start[i + 1]; e++) {
      const ArasMgLink link     = graph->links[e];
      const int        distance = link.node - i;

      diagonal += link.weight;
      if (link.node >= graph->nodes || !Holds(matrix, i, link.node)) {
        damping += ARAS_MG_DAMPING * fabsf(link.weight);
        outer += link.weight;
        matrix->strays += link.node < graph->nodes;
      } else if (distance > 0) matrix->diagonal[(distance > 1) + (distance > line)][i] = link.weight;
    }
    if (matrix->strays > graph->start[graph->nodes] / LINKS_PER_STRAY) return false;
    matrix->leak[i]       = graph->leak[i];
    matrix->drain[i]      = graph->leak[i] + outer;
    matrix->relaxation[i] = diagonal > 0 ? ((x + y + z) % 2 ? -1.0F : 1.0F) / (diagonal + damping) : 0;
    if (++x < line) continue;
    x = 0;
    y = y + 1 < lines ? y + 1 : 0;
    z += y == 0;
  }
  return true;
}

PetscErrorCode ArasMgStencilCreate(const ArasMgGraph *graph, ArasMgOperator *matrix, bool *fits)
{
  int offset[3];

  PetscFunctionBegin;
  *matrix = (ArasMgOperator){.size = graph->nodes};
  FindOffsets(graph, offset);
  for (int d = 0; d < 3; d++) {
    matrix->offset[d] = offset[d] == UNUSED ? 0 : offset[d];
    matrix->margin    = PetscMax(matrix->margin, matrix->offset[d]);
  }
  /* An odd number of cache lines, so that the arrays do not compete for the same sets of the cache. */
  const size_t stride = (((size_t)matrix->margin + matrix->size) / 32 * 2 + 3) * 16;

  PetscCall(ArasCalloc(6 * stride, &matrix->weight));
  matrix->leak       = matrix->weight + 3 * stride;
  matrix->drain      = matrix->leak + stride;
  matrix->relaxation = matrix->drain + stride;
  for (int d = 0; d < 3; d++) matrix->diagonal[d] = matrix->weight + d * stride + matrix->margin;
  *fits = Fill(graph, offset, matrix);
  if (!*fits) PetscCall(PetscFree(matrix->weight));
  if (!*fits) matrix->strays = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flow from node i to its two neighbours along one axis. */
ARAS_INLINE float Outflow(const float weight[], ptrdiff_t offset, const float x[], ptrdiff_t i)
{
  return weight[i] * (x[i] - x[i + offset]) + weight[i - offset] * (x[i] - x[i - offset]);
}

/* The rows [first, first + count) of A x. */
ARAS_INLINE void MultiplyRows(const ArasMgOperator *matrix, const float leak[], ptrdiff_t first, ptrdiff_t count,
                              const float x[], float y[])
{
  const float    *along = matrix->diagonal[0], *across = matrix->diagonal[1];
  const float    *up   = matrix->diagonal[2];
  const ptrdiff_t line = matrix->offset[1], layer = matrix->offset[2];

#pragma omp simd
  for (ptrdiff_t i = first; i < first + count; i++)
    y[i - first] = leak[i] * x[i] + Outflow(along, 1, x, i) + Outflow(across, line, x, i) + Outflow(up, layer, x, i);
}

ARAS_KERNEL static void Multiply(const ArasMgOperator *matrix, const float x[], float y[])
{
  MultiplyRows(matrix, matrix->leak, 0, matrix->size, x, y);
}

void ArasMgStencilMultiply(const ArasMgOperator *matrix, const float x[], float y[])
{
  Multiply(matrix, x, y);
}

/* Relaxes the nodes of one colour, +1 or -1, in the block that begins at `first`. */
ARAS_KERNEL static void RelaxBlock(const ArasMgOperator *matrix, ptrdiff_t first, float colour, const float b[],
                                   float x[])
{
  const ptrdiff_t count      = PetscMin(BLOCK, matrix->size - first);
  const float    *relaxation = matrix->relaxation;
  float           product[BLOCK];

  MultiplyRows(matrix, matrix->drain, first, count, x, product);
#pragma omp simd
  for (ptrdiff_t i = first; i < first + count; i++)
    x[i] += 0.5F * (fabsf(relaxation[i]) + colour * relaxation[i]) * (b[i] - product[i - first]);
}

/* The same for the first colour, from x = 0. */
ARAS_KERNEL static void StartBlock(const ArasMgOperator *matrix, ptrdiff_t first, const float b[], float x[])
{
  const ptrdiff_t end        = PetscMin(first + BLOCK, matrix->size);
  const float    *relaxation = matrix->relaxation;

#pragma omp simd
  for (ptrdiff_t i = first; i < end; i++) x[i] = 0.5F * (fabsf(relaxation[i]) + relaxation[i]) * b[i];
}

/* Each half sweep follows the one before it at a distance of one layer, while that is still in the cache. */
void ArasMgStencilSweep(const ArasMgOperator *matrix, int sweeps, bool forward, const float b[], float x[])
{
  const ptrdiff_t lag    = (ptrdiff_t)(matrix->margin / BLOCK + 1) * BLOCK;
  const float     colour = forward ? 1 : -1;

  if (forward && sweeps == 0) memset(x, 0, matrix->size * sizeof *x);
  for (ptrdiff_t front = 0; front < matrix->size + (2 * sweeps - 1) * lag; front += BLOCK)
    for (int half = 0; half < 2 * sweeps; half++) {
      const ptrdiff_t first = front - half * lag;

      if (first < 0 || first >= matrix->size) continue;
      if (forward && half == 0) StartBlock(matrix, first, b, x);
      else RelaxBlock(matrix, first, half % 2 ? -colour : colour, b, x);
    }
}
