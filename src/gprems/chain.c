/* The making of a chain. */
#include "gprems/chain.h"
#include "gprems/levels.h"
#include "sparse/submatrix.h"

/* With this many levels for each block, the blocks share two by default. */
enum { ROOMY_LEVELS = 4 };

/* A pattern through which each block grows into the levels after it, and not into those before: it joins each node of
   a shared level to its parent. */
static PetscErrorCode GrowthPattern(Mat matrix, PetscInt block_size, const ArasLevels *levels, const PetscBool shared[],
                                    Mat *pattern)
{
  PetscLayout  rows;
  PetscInt     count = 0, *parents, *children;
  PetscScalar *zeros;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(levels->layout->n, &parents, levels->layout->n, &children, levels->layout->n, &zeros));
  for (PetscInt node = 0; node < levels->layout->n; node++) {
    if (!shared[node] || levels->parent[node] < 0) continue;
    parents[count]    = block_size * levels->parent[node];
    children[count++] = block_size * (levels->layout->rstart + node);
  }
  PetscCall(MatGetLayouts(matrix, &rows, NULL));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)matrix), pattern));
  PetscCall(MatSetSizes(*pattern, rows->n, rows->n, rows->N, rows->N));
  PetscCall(MatSetType(*pattern, MATAIJ));
  PetscCall(MatSetPreallocationCOO(*pattern, count, parents, children));
  PetscCall(MatSetValuesCOO(*pattern, zeros, INSERT_VALUES));
  PetscCall(PetscFree3(parents, children, zeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CutLevels(ArasChain *chain, Mat matrix, const ArasLevels *levels, PetscInt blocks,
                                PetscInt overlap)
{
  const PetscInt nodes = levels->layout->n, size = chain->block_size;
  PetscInt      *starts, *owner;
  PetscBool     *shared;
  Mat            pattern;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(blocks + 1, &starts, nodes * size, &owner, nodes, &shared));
  PetscCall(ArasLevelsCut(levels, blocks, overlap, starts));
  for (PetscInt node = 0; node < nodes; node++) {
    PetscInt block;

    PetscCall(PetscFindInt(levels->level[node], blocks, starts, &block));
    if (block < 0) block = -block - 2;
    shared[node] = block > 0 && levels->level[node] < starts[block] + overlap ? PETSC_TRUE : PETSC_FALSE;
    for (PetscInt i = 0; i < size; i++) owner[node * size + i] = block;
  }
  PetscCall(GrowthPattern(matrix, size, levels, shared, &pattern));
  PetscCall(ArasDecompositionCreate(pattern, blocks, owner, overlap, size, &chain->decomposition));
  PetscCall(MatDestroy(&pattern));
  PetscCall(PetscFree3(starts, owner, shared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decompose(ArasChain *chain, Mat matrix, PetscInt blocks, PetscInt overlap)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)matrix);
  ArasLevels     levels;
  PetscMPIInt    ranks;
  PetscInt       most;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(MatGetBlockSize(matrix, &chain->block_size));
  PetscCall(ArasLevelsCreate(matrix, chain->block_size, &levels));
  chain->levels = levels.count;
  if (overlap == PETSC_DECIDE)
    overlap = levels.count / (blocks == PETSC_DECIDE ? ranks : blocks) < ROOMY_LEVELS ? 1 : 2;
  chain->overlap = overlap;
  most           = PetscMax(levels.count / overlap, 1);
  if (blocks == PETSC_DECIDE) blocks = PetscMin(ranks, most);
  if (blocks <= most) PetscCall(CutLevels(chain, matrix, &levels, blocks, overlap));
  PetscCall(ArasLevelsDestroy(&levels));
  PetscCheck(blocks <= most, comm, PETSC_ERR_USER_INPUT,
             "The matrix has %" PetscInt_FMT " level sets, too few for %" PetscInt_FMT
             " blocks that share %" PetscInt_FMT ": give -pc_gprems_subdomains %" PetscInt_FMT
             " or fewer, or use -pc_type aras",
             chain->levels, blocks, overlap, most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tail is what a block holds and does not own. */
static PetscErrorCode FindTail(ArasDecomposition decomposition, const ArasLocalPart *part, ArasTail *tail)
{
  const PetscInt *rows;
  PetscInt       *tail_rows;
  PetscBool      *owned;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(part->size, &owned));
  PetscCall(PetscMalloc1(part->size - part->owned_count, &tail->places));
  PetscCall(PetscMalloc1(part->size - part->owned_count, &tail_rows));
  for (PetscInt k = 0; k < part->owned_count; k++) owned[part->owned[k]] = PETSC_TRUE;
  PetscCall(ISGetIndices(part->rows, &rows));
  for (PetscInt place = 0; place < part->size; place++) {
    if (owned[place]) continue;
    tail_rows[tail->size]      = rows[place];
    tail->places[tail->size++] = place;
  }
  PetscCall(ISRestoreIndices(part->rows, &rows));
  PetscCall(ISCreateGeneral(decomposition->group, tail->size, tail_rows, PETSC_OWN_POINTER, &tail->rows));
  PetscCall(PetscFree(owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks that work on the same blocks are a stage, and forests[s % 2] leads from stage s to the next. */
static PetscErrorCode CreateForests(ArasChain *chain)
{
  const ArasDecomposition decomposition = chain->decomposition;
  const ArasLocalPart    *last          = &decomposition->parts[decomposition->part_count - 1];
  const ArasTail         *tail          = &chain->tails[decomposition->part_count - 1];
  PetscMPIInt             rank, ranks;
  PetscInt                stage, *roots;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(decomposition->comm, &rank));
  PetscCallMPI(MPI_Comm_size(decomposition->comm, &ranks));
  stage = decomposition->subdomains >= ranks ? rank : last->subdomain;
  PetscCall(PetscMalloc1(tail->size, &roots));
  for (PetscInt k = 0; k < tail->size; k++) roots[k] = decomposition->inner_rows[last->offset + tail->places[k]];
  for (int parity = 0; parity < 2; parity++) {
    PetscCall(PetscSFCreate(decomposition->comm, &chain->forests[parity]));
    PetscCall(PetscSFSetType(chain->forests[parity], PETSCSFBASIC)); /* the other types are collective in time */
    PetscCall(PetscSFSetGraphLayout(chain->forests[parity], decomposition->inner, stage % 2 == parity ? tail->size : 0,
                                    NULL, PETSC_COPY_VALUES, roots));
    PetscCall(PetscSFSetUp(chain->forests[parity]));
  }
  chain->ahead  = chain->forests[stage % 2];
  chain->behind = chain->forests[1 - stage % 2];
  PetscCall(PetscFree(roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasChainCreate(Mat matrix, PetscInt blocks, PetscInt overlap, const ArasSolverSettings *settings,
                               ArasChain **result)
{
  ArasChain         found = {0}, *chain;
  ArasDecomposition decomposition;

  PetscFunctionBegin;
  PetscCall(Decompose(&found, matrix, blocks, overlap));
  PetscCall(PetscNew(&chain));
  *chain        = found;
  *result       = chain;
  decomposition = chain->decomposition;
  PetscCall(PetscCalloc2(decomposition->part_count, &chain->tails, decomposition->part_count, &chain->overlaps));
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    PetscCall(FindTail(decomposition, &decomposition->parts[s], &chain->tails[s]));
    chain->longest = PetscMax(chain->longest, decomposition->parts[s].size);
  }
  PetscCall(CreateForests(chain));
  PetscCall(ArasSolversCreate(decomposition, settings, &chain->solvers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasChainDestroy(ArasChain **chain)
{
  ArasChain *old = *chain;

  PetscFunctionBegin;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt s = 0; s < old->decomposition->part_count; s++) {
    PetscCall(PetscFree(old->tails[s].places));
    PetscCall(ISDestroy(&old->tails[s].rows));
    PetscCall(VecDestroy(&old->tails[s].in));
    PetscCall(VecDestroy(&old->tails[s].out));
    PetscCall(MatDestroy(&old->overlaps[s]));
  }
  PetscCall(PetscFree2(old->tails, old->overlaps));
  PetscCall(PetscFree3(old->in, old->out, old->ghosts));
  for (int parity = 0; parity < 2; parity++) PetscCall(PetscSFDestroy(&old->forests[parity]));
  PetscCall(ArasSolversDestroy(&old->solvers));
  PetscCall(ArasDecompositionDestroy(&old->decomposition));
  PetscCall(PetscFree(*chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasChainSetUp(ArasChain *chain, Mat matrix)
{
  const PetscInt count = chain->decomposition->part_count;
  IS            *rows;

  PetscFunctionBegin;
  PetscCall(ArasDecompositionValuesChanged(chain->decomposition));
  PetscCall(PetscMalloc1(count, &rows));
  for (PetscInt s = 0; s < count; s++) rows[s] = chain->tails[s].rows;
  PetscCall(ArasSubmatrices(matrix, chain->block_size, count, rows, chain->overlaps));
  PetscCall(PetscFree(rows));
  for (PetscInt s = 0; s < count; s++)
    if (!chain->tails[s].in) PetscCall(MatCreateVecs(chain->overlaps[s], &chain->tails[s].in, &chain->tails[s].out));
  PetscCall(ArasSolversSetUp(chain->solvers, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
