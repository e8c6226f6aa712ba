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
             "This PETSc has no partitioner '%s'. Leave the option out, or use 'rows'", partitioner->type);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)*partitioning, partitioner->prefix));
  PetscCall(MatPartitioningSetType(*partitioning, partitioner->type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scotch's functions for its one generator of random numbers, if this PETSc has them all. */
typedef struct {
  int (*begin)(void *context);
  void (*end)(void *context);
  int (*save)(FILE *stream), (*load)(FILE *stream);
  void (*set_process)(int number), (*seed)(PetscInt seed);
} Generator;

static PetscErrorCode FindGenerator(Generator *g, PetscBool *found)
{
  PetscFunctionBegin;
  PetscCall(PetscDLSym(NULL, "SCOTCH_contextInit", (void **)&g->begin));
  PetscCall(PetscDLSym(NULL, "SCOTCH_contextExit", (void **)&g->end));
  PetscCall(PetscDLSym(NULL, "SCOTCH_randomSave", (void **)&g->save));
  PetscCall(PetscDLSym(NULL, "SCOTCH_randomLoad", (void **)&g->load));
  PetscCall(PetscDLSym(NULL, "SCOTCH_randomProc", (void **)&g->set_process));
  PetscCall(PetscDLSym(NULL, "SCOTCH_randomSeed", (void **)&g->seed));
  *found = (PetscBool)(g->begin && g->end && g->save && g->load && g->set_process && g->seed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the host program's state of the generator aside and seeds it. `saved` is NULL if nothing was done. */
static PetscErrorCode BorrowGenerator(Generator *generator, FILE **saved)
{
  enum { STATE_BYTES = 1 << 14 };
  double    context[64]; /* a SCOTCH_Context, with room to spare */
  PetscBool found = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FindGenerator(generator, &found));
  *saved = found ? fmemopen(NULL, STATE_BYTES, "w+") : NULL;
  if (!*saved) PetscFunctionReturn(PETSC_SUCCESS);
  /* A generator that was never used cannot be saved. A new context starts it, and leaves any other as it is. */
  if (generator->begin(context) == 0) generator->end(context);
  PetscCheck(generator->save(*saved) == 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "Scotch could not save its generator");
  generator->set_process(0);
  generator->seed(1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReturnGenerator(const Generator *generator, FILE *saved)
{
  const int failed = fseek(saved, 0, SEEK_SET) || generator->load(saved);

  (void)fclose(saved);
  PetscCheck(!failed, PETSC_COMM_SELF, PETSC_ERR_LIB, "Scotch could not restore its generator");
  return PETSC_SUCCESS;
}

/* Scotch's threads and the state of its generator would make each partition different, and its threads fight the other
   ranks for their cores. PETSc has no setting for either. The host program finds both as it left them. */
static PetscErrorCode ApplyRepeatably(MatPartitioning partitioning, IS *part)
{
  const char *const threads   = "SCOTCH_PTHREAD_NUMBER";
  const PetscBool   users_own = getenv(threads) ? PETSC_TRUE : PETSC_FALSE;
  Generator         generator;
  FILE             *saved = NULL;
  PetscBool         scotch;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)partitioning, MATPARTITIONINGPTSCOTCH, &scotch));
  if (scotch) PetscCall(BorrowGenerator(&generator, &saved));
  if (!users_own) (void)setenv(threads, "1", 0);
  const PetscErrorCode error = MatPartitioningApply(partitioning, part);
  if (!users_own) (void)unsetenv(threads);
  if (saved) PetscCall(ReturnGenerator(&generator, saved));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartitionNodes(Mat matrix, PetscLayout nodes, const ArasPartitioner *partitioner,
                                     MatPartitioning partitioning, IS *part)
{
  Mat graph;

  PetscFunctionBegin;
  PetscCall(ArasThinNodeGraph(matrix, nodes, partitioner->block_size, partitioner->weighted, &graph));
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
