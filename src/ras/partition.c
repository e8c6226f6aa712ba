#include "ras/partition.h"

#include "base/list.h"
#include "sparse/graph.h"
#include "sparse/route.h"

static PetscErrorCode CheckScotchIntegers(MPI_Comm comm)
{
  int (*width)(void) = NULL;

  PetscFunctionBegin;
  PetscCall(PetscDLSym(NULL, "SCOTCH_numSizeof", (void **)&width));
  PetscCheck(!width || width() == (int)sizeof(PetscInt), comm, PETSC_ERR_SUP,
             "This PETSc is linked to a PT-Scotch with integers of another width. Use the partitioner 'rows'");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePartitioning(MPI_Comm comm, const ArasPartitioner *partitioner,
                                         MatPartitioning *partitioning)
{
  void (*constructor)(void);

  PetscFunctionBegin;
  if (strcmp(partitioner->type, MATPARTITIONINGPTSCOTCH) == 0) PetscCall(CheckScotchIntegers(comm));
  PetscCall(MatPartitioningCreate(comm, partitioning));
  PetscCall(PetscFunctionListFind(MatPartitioningList, partitioner->type, &constructor));
  if (!constructor) PetscCall(MatPartitioningDestroy(partitioning));
  PetscCheck(constructor, comm, PETSC_ERR_ARG_UNKNOWN_TYPE,
             "This PETSc has no partitioner '%s'. Use 'rows' or '" ARAS_PARTITIONER_DEFAULT "'", partitioner->type);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)*partitioning, partitioner->prefix));
  PetscCall(MatPartitioningSetType(*partitioning, partitioner->type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scotch's threads and the state of its generator would make each partition different, and its threads fight the other
   ranks for their cores. PETSc has no setting for either. */
static PetscErrorCode ApplyRepeatably(MatPartitioning partitioning, IS *part)
{
  const char *const threads   = "SCOTCH_PTHREAD_NUMBER";
  const PetscBool   users_own = getenv(threads) ? PETSC_TRUE : PETSC_FALSE;
  void (*reset)(void)         = NULL;

  PetscFunctionBegin;
  PetscCall(PetscDLSym(NULL, "SCOTCH_randomReset", (void **)&reset));
  if (reset) reset();
  if (!users_own) (void)setenv(threads, "1", 0);
  PetscCall(MatPartitioningApply(partitioning, part));
  if (!users_own) (void)unsetenv(threads);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartitionNodes(Mat matrix, PetscLayout nodes, const ArasPartitioner *partitioner,
                                     MatPartitioning partitioning, IS *part)
{
  Mat graph;

  PetscFunctionBegin;
  PetscCall(ArasNodeGraph(matrix, nodes, partitioner->block_size, partitioner->weighted, &graph));
  PetscCall(MatPartitioningSetAdjacency(partitioning, graph));
  PetscCall(MatPartitioningSetNParts(partitioning, partitioner->parts));
  PetscCall(MatPartitioningSetUseEdgeWeights(partitioning, partitioner->weighted));
#if defined(PETSC_HAVE_PTSCOTCH)
  PetscCall(MatPartitioningPTScotchSetImbalance(partitioning, 0.05));
  PetscCall(MatPartitioningPTScotchSetStrategy(partitioning, MP_PTSCOTCH_SPEED));
#endif
  PetscCall(MatPartitioningSetFromOptions(partitioning));
  PetscCall(ApplyRepeatably(partitioning, part));
  PetscCall(MatDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the node of each row by that node's part. */
static PetscErrorCode PartitionGraph(Mat matrix, const ArasPartitioner *partitioner, MatPartitioning partitioning,
                                     PetscInt count, PetscInt part[])
{
  PetscLayout     nodes;
  IS              node_part;
  const PetscInt *table;

  PetscFunctionBegin;
  PetscCall(ArasNodeLayout(matrix, partitioner->block_size, &nodes));
  PetscCall(PartitionNodes(matrix, nodes, partitioner, partitioning, &node_part));
  PetscCall(ISGetIndices(node_part, &table));
  PetscCall(ArasLookUp(nodes, table, count, part, part));
  PetscCall(ISRestoreIndices(node_part, &table));
  PetscCall(ISDestroy(&node_part));
  PetscCall(PetscLayoutDestroy(&nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPartition(Mat matrix, const ArasPartitioner *partitioner, PetscInt part[])
{
  const MPI_Comm  comm         = PetscObjectComm((PetscObject)matrix);
  MatPartitioning partitioning = NULL;
  PetscInt        rows, nodes, first, end;

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCheck(rows % partitioner->block_size == 0, comm, PETSC_ERR_USER_INPUT,
             "The block size %" PetscInt_FMT " does not divide the %" PetscInt_FMT " rows", partitioner->block_size,
             rows);
  nodes = rows / partitioner->block_size;
  for (PetscInt row = first; row < end; row++) part[row - first] = row / partitioner->block_size;
  if (strcmp(partitioner->type, ARAS_PARTITIONER_ROWS) != 0)
    PetscCall(CreatePartitioning(comm, partitioner, &partitioning));
  /* A graph has nothing to tell when there is one part, or hardly more nodes than parts. */
  if (partitioning && partitioner->parts > 1 && nodes / 2 >= partitioner->parts) {
    PetscCall(PartitionGraph(matrix, partitioner, partitioning, end - first, part));
  } else {
    for (PetscInt i = 0; i < end - first; i++) part[i] = ArasRunOf(nodes, partitioner->parts, part[i]);
  }
  PetscCall(MatPartitioningDestroy(&partitioning));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCheckLabels(PetscLayout layout, IS labels, PetscInt count, const char what[])
{
  PetscInt  size, lowest, highest;
  PetscBool faulty;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(labels, &size));
  PetscCall(ISGetMinMax(labels, &lowest, &highest));
  PetscCall(ArasAnyRank(layout->comm, (PetscBool)(size != layout->n || (size > 0 && (lowest < 0 || highest >= count))),
                        &faulty));
  PetscCheck(!faulty, layout->comm, PETSC_ERR_USER_INPUT,
             "Each rank must give each of its rows a %s, from 0 to %" PetscInt_FMT, what, count - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
