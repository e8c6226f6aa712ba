/* Any network in slices of rows that are relaxed together, after the SELL-C-sigma format of Kreutzer, Hager, Wellein,
   Fehske and Bishop, "A unified sparse matrix data format for efficient general sparse matrix-vector multiplication
   on modern processors with wide SIMD units" (2014).

   Within a window, rows are sorted by length, so that slices need little padding, and shuffled, so that the rows of
   one slice are seldom linked. A sweep is then Gauss-Seidel but for those few links, which are damped. */
#include "multigrid/operator.h"

enum { LANES = ARAS_MG_LANES, WINDOW = 512, SHUFFLE = 197, LONGEST = 63 };

/* Links are fetched this many ahead; the processor alone does not look far enough. */
enum { AHEAD = 512 };

static int Length(const ArasMgGraph *graph, int node)
{
  return graph->start[node + 1] - graph->start[node];
}

static void PlaceWindow(const ArasMgGraph *graph, int first, int place[])
{
  const int count             = PetscMin(WINDOW, graph->nodes - first);
  int       next[LONGEST + 2] = {first};

  for (int n = 0; n < count; n++) next[PetscMin(Length(graph, first + n), LONGEST) + 1]++;
  for (int length = 0; length < LONGEST; length++) next[length + 1] += next[length];
  for (int step = 0; step < WINDOW; step++) {
    const int n = step * SHUFFLE % WINDOW;

    if (n < count) place[first + n] = next[PetscMin(Length(graph, first + n), LONGEST)]++;
  }
}

/* Links to ghosts and padding are stored as links of the row to itself, which carry nothing. */
static void FillRow(const ArasMgGraph *graph, bool dominant, int node, const ArasMgOperator *matrix)
{
  const int row = matrix->place[node], slice = row / LANES;
  int       at       = matrix->slice_start[slice] + row % LANES;
  float     diagonal = matrix->leak[row] = matrix->drain[row] = graph->leak[node];
  float     couplings                                         = 0;

  for (int e = graph->start[node]; e < graph->start[node + 1]; e++, at += LANES) {
    const ArasMgLink link   = graph->links[e];
    const int        column = link.node < graph->nodes ? matrix->place[link.node] : row;

    matrix->column[at] = column;
    matrix->weight[at] = link.weight;
    couplings += fabsf(link.weight);
    if (link.node >= graph->nodes) matrix->drain[row] += link.weight;
    diagonal += link.weight + (column / LANES == slice ? ARAS_MG_DAMPING * fabsf(link.weight) : 0);
  }
  for (; at < matrix->slice_start[slice + 1]; at += LANES) matrix->column[at] = row;
  if (dominant) diagonal = fmaxf(diagonal, couplings);
  matrix->relaxation[row] = diagonal > 0 ? 1 / diagonal : 0;
}

PetscErrorCode ArasMgSlicesCreate(const ArasMgGraph *graph, bool dominant, ArasMgOperator *matrix)
{
  const int slices = (graph->nodes + LANES - 1) / LANES;

  PetscFunctionBegin;
  *matrix = (ArasMgOperator){.size = slices * LANES};
  PetscCall(PetscMalloc1(graph->nodes + 1, &matrix->place));
  PetscCall(PetscCalloc1(slices + 1, &matrix->slice_start));

  for (int first = 0; first < graph->nodes; first += WINDOW) PlaceWindow(graph, first, matrix->place);
  for (int node = 0; node < graph->nodes; node++) {
    int *room = &matrix->slice_start[matrix->place[node] / LANES + 1];

    *room = PetscMax(*room, LANES * Length(graph, node));
  }
  for (int slice = 0; slice < slices; slice++) matrix->slice_start[slice + 1] += matrix->slice_start[slice];
  PetscCall(ArasCalloc(matrix->slice_start[slices], &matrix->column));
  PetscCall(ArasCalloc(matrix->slice_start[slices] + 3 * (size_t)matrix->size, &matrix->weight));
  matrix->leak       = matrix->weight + matrix->slice_start[slices];
  matrix->drain      = matrix->leak + matrix->size;
  matrix->relaxation = matrix->drain + matrix->size;
  for (int node = 0; node < graph->nodes; node++) FillRow(graph, dominant, node, matrix);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef float Lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float)), may_alias));

#define LANES_OF(array, slice) (*(Lanes *)((array) + (ptrdiff_t)LANES * (slice)))

/* The rows of A x in one slice. */
ARAS_INLINE void MultiplySlice(const ArasMgOperator *matrix, int slice, ptrdiff_t ahead, const float x[],
                               Lanes *product)
{
  const Lanes own = LANES_OF(x, slice);
  Lanes       sum = own * LANES_OF(matrix->leak, slice);

  for (ptrdiff_t at = matrix->slice_start[slice]; at < matrix->slice_start[slice + 1]; at += LANES) {
    const int  *c     = matrix->column + at;
    const Lanes other = {x[c[0]], x[c[1]], x[c[2]], x[c[3]], x[c[4]], x[c[5]], x[c[6]], x[c[7]]};

    __builtin_prefetch(c + ahead);
    __builtin_prefetch(matrix->weight + at + ahead);
    sum += LANES_OF(matrix->weight + at, 0) * (own - other);
  }
  *product = sum;
}

ARAS_KERNEL static void Multiply(ArasMgOperator matrix, const float x[], float y[])
{
  for (int slice = 0; slice < matrix.size / LANES; slice++)
    MultiplySlice(&matrix, slice, AHEAD, x, &LANES_OF(y, slice));
}

void ArasMgSlicesMultiply(const ArasMgOperator *matrix, const float x[], float y[])
{
  Multiply(*matrix, x, y);
}

ARAS_KERNEL static void Sweep(ArasMgOperator matrix, bool forward, const float b[], float x[])
{
  const int slices = matrix.size / LANES;

  for (int n = 0; n < slices; n++) {
    const int slice = forward ? n : slices - 1 - n;
    Lanes     product;

    MultiplySlice(&matrix, slice, forward ? AHEAD : -AHEAD, x, &product);
    LANES_OF(x, slice) += LANES_OF(matrix.relaxation, slice) * (LANES_OF(b, slice) - product);
  }
}

void ArasMgSlicesSweep(const ArasMgOperator *matrix, int sweeps, bool forward, const float b[], float x[])
{
  ArasMgOperator drained = *matrix;

  drained.leak = matrix->drain;
  if (forward) memset(x, 0, matrix->size * sizeof *x);
  for (int sweep = 0; sweep < sweeps; sweep++) Sweep(drained, forward, b, x);
}
