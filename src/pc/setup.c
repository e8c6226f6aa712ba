/* The set-up of the PC aras: a plan, subdomains, then their solvers, then the accelerator. */
#include "pc/setup.h"

#include "pc/accelerator.h"
#include "pc/plan.h"

#include "ras/partition.h"
#include "sparse/route.h"
#include "sparse/rows.h"
#include <aras.h>
#include <petsc/private/pcimpl.h>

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

static PetscErrorCode Partition(ArasPC aras, Mat matrix, PetscInt *count, IS *partition)
{
  const ArasSubdomainOptions *options     = &aras->subdomains;
  ArasPartitioner             partitioner = {options->partitioner, NULL, 0, aras->method.block_size, options->weighted};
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
  PetscCall(PCGetOptionsPrefix(aras->method.pc, &partitioner.prefix));
  *count                     = aras->plan.choice.subdomains;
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
  if (aras->plan.whole) PetscFunctionReturn(ArasDecompositionCreateWhole(matrix, &aras->method.decomposition));
  PetscCall(ArasPhaseBegin(&aras->method.clock, ARAS_PHASE_PARTITION));
  if (!options->supplied) PetscCall(Partition(aras, matrix, &count, &partition));
  PetscCall(ArasPhaseEnd(&aras->method.clock, ARAS_PHASE_PARTITION));
  PetscCall(ArasPhaseBegin(&aras->method.clock, ARAS_PHASE_DISTRIBUTE));
  if (options->supplied) {
    PetscCall(ArasDecompositionCreateFromParts(matrix, options->group, options->part_count, options->rows,
                                               options->owned, &aras->method.decomposition));
  } else {
    PetscCall(ArasStoredBlockSize(matrix, &unit));
    PetscCall(ISGetIndices(partition, &owner));
    PetscCall(ArasDecompositionCreate(matrix, count, owner, options->overlap,
                                      options->whole_blocks ? aras->method.block_size : unit,
                                      &aras->method.decomposition));
    PetscCall(ISRestoreIndices(partition, &owner));
    PetscCall(ISDestroy(&partition));
  }
  PetscCall(ArasPhaseEnd(&aras->method.clock, ARAS_PHASE_DISTRIBUTE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSchwarz(ArasPC aras, Mat matrix)
{
  ArasMethod         method   = &aras->method;
  ArasChoice *const  choice   = &aras->plan.choice;
  ArasSolverSettings settings = aras->solvers;

  PetscFunctionBegin;
  if (!method->decomposition) PetscCall(Decompose(aras, matrix));
  settings.block_size = method->block_size;
  if (choice->kind) {
    settings.configure         = ArasChoiceConfigure;
    settings.configure_context = choice;
    settings.give_up           = PETSC_TRUE; /* the plan knows what to try next */
  }
  PetscCall(ArasSchwarzCreate(method->decomposition, &settings, method->schwarz_type, aras->unity, &method->schwarz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No solver is to blame for a matrix that is not finite. */
static PetscErrorCode HasAnotherSolver(ArasPC aras, Mat matrix, PetscBool *another)
{
  PetscReal norm;

  PetscFunctionBegin;
  *another = (PetscBool)(aras->method.schwarz->solvers->failure && ArasPlanCanMove(&aras->plan));
  if (*another) PetscCall(MatNorm(matrix, NORM_FROBENIUS, &norm));
  if (*another && PetscIsInfOrNanReal(norm)) *another = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors the subdomains, and changes the plan until one can be carried out. */
static PetscErrorCode Factor(ArasPC aras, Mat matrix)
{
  PetscBool again = PETSC_TRUE;

  PetscFunctionBegin;
  while (again) {
    again = PETSC_FALSE;
    if (!aras->method.schwarz) {
      PetscCall(CreateSchwarz(aras, matrix));
      PetscCall(ArasPlanAvoidDearFactors(aras, matrix, &again));
    }
    if (again) {
      PetscCall(ArasPCRelease(aras, ARAS_STALE_SUBDOMAINS));
      continue;
    }
    PetscCall(ArasSchwarzSetUp(aras->method.schwarz, matrix));
    PetscCall(HasAnotherSolver(aras, matrix, &again));
    if (again) aras->plan.choice.refused = PETSC_TRUE;
    if (again) PetscCall(ArasPCRelease(aras, ArasPlanMove(&aras->plan, "could not be set up")));
  }
  aras->factorisations++;
  PetscCall(ArasPlanNoteFactors(aras));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the subdomains were factored for this very matrix, with these very values. */
static PetscErrorCode FactorsAreCurrent(ArasPC aras, PetscBool *current)
{
  PetscObjectId    id;
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)aras->method.pc->pmat, &id));
  PetscCall(PetscObjectStateGet((PetscObject)aras->method.pc->pmat, &state));
  *current           = (PetscBool)(id == aras->matrix_id && state == aras->matrix_state);
  aras->matrix_id    = id;
  aras->matrix_state = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAccelerator(ArasPC aras)
{
  const PC pc = aras->method.pc;

  PetscFunctionBegin;
  aras->method.schwarz->type = aras->method.schwarz_type;
  pc->failedreason           = aras->method.schwarz->solvers->failure ? PC_SUBPC_ERROR : PC_NOERROR;
  if (pc->failedreason) PetscFunctionReturn(ArasPCRelease(aras, ARAS_STALE_BASIS));
  if (aras->plan.whole) aras->accelerator = &aras_no_accelerator;
  else PetscCall(ArasFindAccelerator(PetscObjectComm((PetscObject)pc), aras->method.basis, &aras->accelerator));
  if (aras->accelerator->set_up) PetscCall(aras->accelerator->set_up(aras));
  PetscCall(PCArasSetLearning(pc, aras->learning));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(ArasPC aras, Mat matrix)
{
  const PC        pc      = aras->method.pc;
  const PetscBool rough   = (PetscBool)(strcmp(aras->method.basis, "adaptive") == 0 && !aras->needs_double);
  PetscBool       current = PETSC_FALSE, new_pattern = PETSC_FALSE;
  ArasStaleness   stale;

  PetscFunctionBegin;
  PetscCall(FactorsAreCurrent(aras, &current));
  if (!current && pc->flag != SAME_NONZERO_PATTERN) PetscCall(NoteNewPattern(aras, matrix, &new_pattern));
  stale = new_pattern ? ARAS_STALE_SUBDOMAINS : aras->stale;
  /* Only the adaptive basis does not rely on exact subdomain solves, or compare with PCASM's. */
  if (aras->solvers.rough != rough) stale = PetscMax(stale, ARAS_STALE_SOLVERS);
  aras->solvers.rough = rough;
  if (stale == ARAS_STALE_SOLVERS && (aras->plan.whole || aras->plan.split)) stale = ARAS_STALE_SUBDOMAINS;
  /* Until the end, so that an error leaves nothing half made in use. */
  aras->stale = ARAS_STALE_SUBDOMAINS;
  PetscCall(ArasPCRelease(aras, stale));
  if (!aras->method.schwarz) PetscCall(ArasPlanCreate(aras, matrix));
  if (!current) aras->plan.spent = (double)(aras->plan.solves = 0);
  if (!current) aras->plan.lag.stale = ArasLagServes(&aras->plan.lag, aras->plan.factor_cost);
  if (!aras->method.schwarz || (!current && !aras->plan.lag.stale)) PetscCall(Factor(aras, matrix));
  aras->solve.symmetry = ARAS_SYMMETRY_UNKNOWN;
  aras->solve.trained  = PETSC_FALSE;
  PetscCall(SetUpAccelerator(aras));
  aras->stale = ARAS_STALE_NOTHING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refactor(ArasPC aras, Mat matrix)
{
  PetscFunctionBegin;
  PetscCall(Factor(aras, matrix));
  PetscCall(SetUpAccelerator(aras));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WithRows(ArasPC aras, PetscErrorCode (*work)(ArasPC, Mat))
{
  Mat            matrix;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(ArasMatrixWithRows(aras->method.pc->pmat, &matrix));
  error = work(aras, matrix);
  PetscCall(MatDestroy(&matrix));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCSetUp(PC pc)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  PetscCall(WithRows(aras, SetUp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCRefactor(ArasPC aras, ArasStaleness level)
{
  PetscFunctionBegin;
  PetscCall(ArasPCRelease(aras, level));
  PetscCall(WithRows(aras, Refactor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Amortise(ArasPC aras, Mat matrix)
{
  PetscBool changed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArasPlanAmortise(aras, matrix, &changed));
  if (changed) PetscCall(ArasPCRelease(aras, ARAS_STALE_SOLVERS));
  if (changed) PetscCall(Refactor(aras, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCAmortise(ArasPC aras)
{
  const PetscBool due = (PetscBool)(ArasPlanMayAmortise(&aras->plan) && !aras->solve.drifted);

  return due ? WithRows(aras, Amortise) : PETSC_SUCCESS;
}

PetscErrorCode ArasPCFollowMatrix(ArasPC aras)
{
  const PC         pc = aras->method.pc;
  PetscObjectState state, pattern;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &state));
  PetscCall(MatGetNonzeroState(pc->pmat, &pattern));
  aras->solve.drifted = (PetscBool)(((PetscObject)pc->pmat)->id != aras->matrix_id || state != aras->matrix_state);
  if (!aras->solve.drifted || aras->accelerator != &aras_adaptive_accelerator ||
      aras->method.schwarz->matrix != pc->pmat)
    PetscFunctionReturn(PETSC_SUCCESS);
  /* A redistributed copy can take new values but not a new pattern, and then the space stays that of the copy. */
  if (aras->method.decomposition->from_outer && pattern != pc->matnonzerostate) PetscFunctionReturn(PETSC_SUCCESS);
  aras->solve.drifted = PETSC_FALSE;
  if (state == aras->followed_state) PetscFunctionReturn(PETSC_SUCCESS);
  aras->followed_state = state;
  PetscCall(ArasDecompositionValuesChanged(aras->method.decomposition));
  PetscCall(aras->accelerator->set_up(aras));
  PetscFunctionReturn(PETSC_SUCCESS);
}
