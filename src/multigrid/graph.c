/* Networks from AIJ matrices, and their replication. */
#include "multigrid/graph.h"

#include <float.h>

/* A leak below this share of the diagonal is the rounding of the assembly. */
static const double ROUNDING = 8 * DBL_EPSILON;

/* The rows of a sequential AIJ matrix, or of none. */
typedef struct {
  Mat                matrix;
  const PetscInt    *start, *column;
  const PetscScalar *value;
} Rows;

static PetscErrorCode RowsGet(Rows *rows)
{
  PetscInt  count;
  PetscBool done;

  PetscFunctionBegin;

  PetscCall(MatGetRowIJ(rows->matrix, 0, PETSC_FALSE, PETSC_FALSE, &count, &rows->start, &rows->column, &done));
  PetscCall(MatSeqAIJGetArrayRead(rows->matrix, &rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowsRestore(Rows *rows)
{
  PetscInt  count;
  PetscBool done;

  PetscFunctionBegin;

  PetscCall(MatSeqAIJRestoreArrayRead(rows->matrix, &rows->value));
  PetscCall(MatRestoreRowIJ(rows->matrix, 0, PETSC_FALSE, PETSC_FALSE, &count, &rows->start, &rows->column, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgGraphAllocate(int nodes, int ghosts, size_t links, ArasMgGraph *graph)
{
  PetscFunctionBegin;
  PetscCheck(links < INT_MAX / 2, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many cells for one rank; use more ranks");
  *graph = (ArasMgGraph){.nodes = nodes, .ghosts = ghosts};
  PetscCall(PetscMalloc2(nodes + 1, &graph->start, nodes, &graph->leak));
  PetscCall(ArasMalloc(links, &graph->links));
  graph->start[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgGraphDestroy(ArasMgGraph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(graph->start, graph->leak));
  PetscCall(PetscFree(graph->links));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A power of two that centres the diagonal in the range of single precision. */
static PetscErrorCode ChooseScale(MPI_Comm comm, int nodes, const Rows *own, double *scale)
{
  double range[2] = {-DBL_MAX, 0};

  PetscFunctionBegin;
  for (int i = 0; i < nodes; i++) {
    double diagonal = 0;

    for (PetscInt e = own->start[i]; e < own->start[i + 1]; e++) diagonal = PetscMax(diagonal, own->value[e]);
    range[0] = PetscMax(range[0], -diagonal);
    range[1] = PetscMax(range[1], diagonal);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, range, 2, MPI_DOUBLE, MPI_MAX, comm));
  *scale = range[1] > 0 ? ldexp(1, -ilogb(sqrt(fmax(-range[0], 1e-40 * range[1])) * sqrt(range[1]))) : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns whether the rows are those of a diagonally dominant M-matrix. */
static int Convert(const Rows *own, const Rows *other, double scale, ArasMgGraph *graph)
{
  int count = 0, valid = 1;

  for (int i = 0; i < graph->nodes; i++) {
    double sum = 0, diagonal = 0;

    for (PetscInt e = own->start[i]; e < own->start[i + 1]; e++) {
      const float weight = (float)(-scale * own->value[e]);

      sum += own->value[e];
      if (own->column[e] == i) diagonal = own->value[e];
      else if (weight > 0) graph->links[count++] = (ArasMgLink){(int)own->column[e], weight};
      else valid &= weight == 0;
    }
    for (PetscInt e = other->start ? other->start[i] : 0; other->start && e < other->start[i + 1]; e++) {
      sum += other->value[e];
      graph->links[count++] = (ArasMgLink){graph->nodes + (int)other->column[e], (float)(-scale * other->value[e])};
    }
    valid &= sum >= -1e-10 * diagonal;
    graph->leak[i]      = sum > ROUNDING * diagonal ? (float)(scale * sum) : 0;
    graph->start[i + 1] = count;
  }
  return valid;
}

PetscErrorCode ArasMgGraphFromMatrix(Mat matrix, ArasMgGraph *graph, ArasMgHalo *halo, double *scale)
{
  MPI_Comm        comm = PetscObjectComm((PetscObject)matrix);
  Rows            own = {.matrix = matrix}, other = {0};
  const PetscInt *ranges, *global                 = NULL;
  PetscInt        nodes, ghosts                   = 0;
  PetscBool       sequential, parallel;
  int             valid;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)matrix, MATSEQAIJ, &sequential));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)matrix, MATMPIAIJ, &parallel));
  PetscCheck(sequential || parallel, comm, PETSC_ERR_SUP, "The aggregation multigrid needs an AIJ matrix");
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(matrix, &own.matrix, &other.matrix, &global));
  if (parallel) PetscCall(MatGetSize(other.matrix, NULL, &ghosts));
  PetscCall(MatGetLocalSize(matrix, &nodes, NULL));
  PetscCall(RowsGet(&own));
  if (parallel) PetscCall(RowsGet(&other));
  PetscCall(ChooseScale(comm, (int)nodes, &own, scale));
  PetscCall(ArasMgGraphAllocate((int)nodes, (int)ghosts, (size_t)own.start[nodes] + (parallel ? other.start[nodes] : 0),
                                graph));
  valid = Convert(&own, &other, *scale, graph);
  PetscCall(RowsRestore(&own));
  if (parallel) PetscCall(RowsRestore(&other));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &valid, 1, MPI_INT, MPI_MIN, comm));
  if (!valid) PetscCall(ArasMgGraphDestroy(graph));
  PetscCheck(valid, comm, PETSC_ERR_SUP,
             "The aggregation multigrid needs a diagonally dominant matrix with no positive coupling. "
             "Do not scale the system, or use -sub_pc_type hypre");
  PetscCall(MatGetOwnershipRanges(matrix, &ranges));
  PetscCall(ArasMgHaloCreate(comm, ranges, (int)ghosts, global, halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in the parts of the other ranks, in an array that is cut at `first`. */
static PetscErrorCode Share(MPI_Comm comm, const int first[], MPI_Datatype type, void *items)
{
  int ranks, *counts;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscMalloc1(ranks, &counts));
  for (int r = 0; r < ranks; r++) counts[r] = first[r + 1] - first[r];
  PetscCallMPI(MPI_Allgatherv(MPI_IN_PLACE, 0, type, items, counts, first, type, comm));
  PetscCall(PetscFree(counts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgGraphReplicate(const ArasMgGraph *graph, const ArasMgHalo *halo, const int first[],
                                    ArasMgGraph *whole)
{
  const int links = graph->start[graph->nodes];
  int       rank, ranks, *first_link, *global;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(halo->comm, &rank));
  PetscCallMPI(MPI_Comm_size(halo->comm, &ranks));
  PetscCall(PetscCalloc2(ranks + 1, &first_link, graph->nodes + graph->ghosts + 1, &global));
  PetscCallMPI(MPI_Allgather(&links, 1, MPI_INT, first_link + 1, 1, MPI_INT, halo->comm));
  for (int r = 0; r < ranks; r++) first_link[r + 1] += first_link[r];
  PetscCall(ArasMgGraphAllocate(first[ranks], 0, first_link[ranks], whole));
  for (int i = 0; i < graph->nodes; i++) {
    global[i]                   = first[rank] + i;
    whole->leak[global[i]]      = graph->leak[i];
    whole->start[global[i] + 1] = first_link[rank] + graph->start[i + 1];
  }
  PetscCall(ArasMgHaloExchange(halo, global, global + graph->nodes));
  for (int e = 0; e < links; e++)
    whole->links[first_link[rank] + e] = (ArasMgLink){global[graph->links[e].node], graph->links[e].weight};
  PetscCall(Share(halo->comm, first, MPI_FLOAT, whole->leak));
  PetscCall(Share(halo->comm, first, MPI_INT, whole->start + 1));
  PetscCall(Share(halo->comm, first_link, MPI_2INT, whole->links));
  PetscCall(PetscFree2(first_link, global));
  PetscFunctionReturn(PETSC_SUCCESS);
}
