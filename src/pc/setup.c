/* The set-up of the PC aras: subdomains, then their solvers, then the accelerator. */
#include "pc/accelerator.h"

#include "ras/partition.h"
#include "sparse/route.h"
#include "sparse/rows.h"
#include <aras.h>
#include <petsc/private/pcimpl.h>

/* Without a number from the user, subdomains have about this many rows, and each rank has equally many. */
enum { SUBDOMAIN_ROWS = 20000 };

PetscErrorCode ArasPCRelease(ArasPC aras, ArasStaleness level)
{
  PetscFunctionBegin;
  if (level >= ARAS_STALE_BASIS) {
    if (aras->accelerator && aras->accelerator->reset) PetscCall(aras->accelerator->reset(aras));
    aras->accelerator = NULL;
  }
  if (level >= ARAS_STALE_SOLVERS && aras->schwarz) {
    aras->earlier_applications += aras->schwarz->applications;
    PetscCall(ArasSchwarzDestroy(&aras->schwarz));
  }
  if (level >= ARAS_STALE_SUBDOMAINS) {
    PetscCall(ArasVectorsFree(&aras->inner_r));
    PetscCall(ArasVectorsFree(&aras->inner_x));
    PetscCall(ArasVectorsFree(&aras->residuals));
    PetscCall(ArasVectorsFree(&aras->updates));
    PetscCall(ArasDecompositionDestroy(&aras->decomposition));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls every other matrix a new pattern, so the pattern itself decides whether the learned space is kept. */
static PetscErrorCode NoteNewPattern(ArasPC aras, Mat matrix, PetscBool *changed)
{
  uint64_t pattern = 0;

  PetscFunctionBegin;
  PetscCall(ArasHashPattern(matrix, &pattern));
  PetscCall(ArasAnyRank(PetscObjectComm((PetscObject)matrix), (PetscBool)(pattern != aras->pattern), changed));
  aras->pattern = pattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseBlockSize(ArasPC aras, Mat matrix)
{
  PetscInt stored;

  PetscFunctionBegin;
  aras->block_size = aras->subdomains.block_size;
  PetscCall(ArasStoredBlockSize(matrix, &stored));
  PetscCheck(aras->block_size < 1 || aras->block_size % stored == 0, PetscObjectComm((PetscObject)matrix),
             PETSC_ERR_USER_INPUT, "-pc_aras_block_size must be a multiple of the matrix's own, %" PetscInt_FMT,
             stored);
  if (aras->block_size > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetBlockSize(matrix, &aras->block_size));
  if (aras->block_size == 1 && !aras->subdomains.supplied && !aras->subdomains.partition &&
      strcmp(aras->subdomains.partitioner, ARAS_PARTITIONER_ROWS) != 0)
    PetscCall(ArasDetectBlockSize(matrix, &aras->block_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There are never more subdomains than nodes. */
static PetscErrorCode ChooseSubdomainCount(ArasPC aras, Mat matrix, PetscInt *count)
{
  PetscMPIInt ranks;
  PetscInt    rows;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)matrix), &ranks));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  *count = aras->subdomains.count > 0 ? aras->subdomains.count : ranks * (rows / ranks / SUBDOMAIN_ROWS + 1);
  *count = PetscMax(PetscMin(*count, rows / aras->block_size), 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Partition(ArasPC aras, Mat matrix, PetscInt *count, IS *partition)
{
  const ArasSubdomainOptions *options     = &aras->subdomains;
  ArasPartitioner             partitioner = {options->partitioner, NULL, 0, aras->block_size, options->weighted};
  PetscLayout                 layout;
  PetscInt                   *owner;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(matrix, &layout, NULL));
  if (options->partition) {
    PetscCall(ArasCheckLabels(layout, options->partition, options->count, "subdomain"));
    PetscCall(PetscObjectReference((PetscObject)options->partition));
    *count     = options->count;
    *partition = options->partition;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PCGetOptionsPrefix(aras->pc, &partitioner.prefix));
  PetscCall(ChooseSubdomainCount(aras, matrix, count));
  partitioner.parts          = *count;
  aras->partitioned_by_graph = (PetscBool)(strcmp(options->partitioner, ARAS_PARTITIONER_ROWS) != 0);
  PetscCall(PetscMalloc1(layout->n, &owner));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, layout->n, owner, PETSC_OWN_POINTER, partition));
  PetscCall(ArasPartition(matrix, &partitioner, owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decompose(ArasPC aras, Mat matrix)
{
  const ArasSubdomainOptions *options   = &aras->subdomains;
  IS                          partition = NULL;
  const PetscInt             *owner;
  PetscInt                    count = 0, unit = 1;

  PetscFunctionBegin;
  aras->partitioned_by_graph = PETSC_FALSE;
  PetscCall(ArasPhaseBegin(&aras->clock, ARAS_PHASE_PARTITION));
  PetscCall(ChooseBlockSize(aras, matrix));
  if (!options->supplied) PetscCall(Partition(aras, matrix, &count, &partition));
  PetscCall(ArasPhaseEnd(&aras->clock, ARAS_PHASE_PARTITION));
  PetscCall(ArasPhaseBegin(&aras->clock, ARAS_PHASE_DISTRIBUTE));
  if (options->supplied) {
    PetscCall(ArasDecompositionCreateFromShares(matrix, options->group, options->share_count, options->rows,
                                                options->owned, &aras->decomposition));
  } else {
    PetscCall(ArasStoredBlockSize(matrix, &unit));
    PetscCall(ISGetIndices(partition, &owner));
    PetscCall(ArasDecompositionCreate(matrix, count, owner, options->overlap,
                                      options->whole_blocks ? aras->block_size : unit, &aras->decomposition));
    PetscCall(ISRestoreIndices(partition, &owner));
    PetscCall(ISDestroy(&partition));
  }
  PetscCall(ArasPhaseEnd(&aras->clock, ARAS_PHASE_DISTRIBUTE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpSchwarz(ArasPC aras, Mat matrix)
{
  PetscFunctionBegin;
  if (!aras->decomposition) PetscCall(Decompose(aras, matrix));
  aras->solvers.block_size = aras->block_size;
  if (!aras->schwarz)
    PetscCall(ArasSchwarzCreate(aras->decomposition, &aras->solvers, aras->schwarz_type, aras->unity, &aras->schwarz));
  PetscCall(ArasSchwarzSetUp(aras->schwarz, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the subdomains were factored for this very matrix, with these very values. */
static PetscErrorCode FactorsAreCurrent(ArasPC aras, PetscBool *current)
{
  PetscObjectId    id;
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)aras->pc->pmat, &id));
  PetscCall(PetscObjectStateGet((PetscObject)aras->pc->pmat, &state));
  *current           = (PetscBool)(id == aras->matrix_id && state == aras->matrix_state);
  aras->matrix_id    = id;
  aras->matrix_state = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAccelerator(ArasPC aras)
{
  PetscFunctionBegin;
  PetscCall(ArasFindAccelerator(PetscObjectComm((PetscObject)aras->pc), aras->basis, &aras->accelerator));
  if (aras->accelerator->set_up) PetscCall(aras->accelerator->set_up(aras));
  PetscCall(PCArasSetLearning(aras->pc, aras->learning));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpWithRows(ArasPC aras, Mat matrix)
{
  const PC        pc       = aras->pc;
  const PetscBool adaptive = (PetscBool)(strcmp(aras->basis, "adaptive") == 0);
  PetscBool       current = PETSC_FALSE, new_pattern = PETSC_FALSE;
  ArasStaleness   stale;

  PetscFunctionBegin;
  PetscCall(FactorsAreCurrent(aras, &current));
  if (!current && pc->flag != SAME_NONZERO_PATTERN) PetscCall(NoteNewPattern(aras, matrix, &new_pattern));
  stale = new_pattern ? ARAS_STALE_SUBDOMAINS : aras->stale;
  /* Only the adaptive basis does not rely on exact subdomain solves, or compare with PCASM's. */
  if (aras->solvers.rough != adaptive) stale = PetscMax(stale, ARAS_STALE_SOLVERS);
  aras->solvers.rough = adaptive;
  /* Until the end, so that an error leaves nothing half made in use. */
  aras->stale = ARAS_STALE_SUBDOMAINS;
  PetscCall(ArasPCRelease(aras, stale));
  if (!current || !aras->schwarz) PetscCall(SetUpSchwarz(aras, matrix));
  aras->schwarz->type = aras->schwarz_type;
  pc->failedreason    = aras->schwarz->solvers->failure ? PC_SUBPC_ERROR : PC_NOERROR;
  PetscCall(pc->failedreason ? ArasPCRelease(aras, ARAS_STALE_BASIS) : SetUpAccelerator(aras));
  aras->stale = ARAS_STALE_NOTHING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCSetUp(PC pc)
{
  ArasPC         aras;
  Mat            matrix;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  PetscCall(ArasMatrixWithRows(pc->pmat, &matrix));
  error = SetUpWithRows(aras, matrix);
  PetscCall(MatDestroy(&matrix));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
