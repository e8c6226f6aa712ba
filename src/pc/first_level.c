#include "pc/first_level.h"

#include "base/effort.h"
#include "dense/precision.h"
#include "sparse/route.h"
#include <aras/aggregation.h>
#include <petsc/private/pcimpl.h>

static PetscErrorCode WantsAggregates(ArasPC aras, PetscBool *wanted)
{
  const ArasDecomposition decomposition = aras->method.decomposition;
  PetscBool               multigrid     = PETSC_FALSE;
  PC                      pc;

  PetscFunctionBegin;
  *wanted = (PetscBool)(aras->adaptive.first_level == PC_ARAS_FIRST_AGGREGATES);
  PetscCheck(!*wanted || ARAS_HAVE_SINGLE, decomposition->comm, PETSC_ERR_SUP,
             "-pc_aras_first_level aggregates needs real scalars");
  if (aras->adaptive.first_level != PC_ARAS_FIRST_AUTO || decomposition->subdomains == 1)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (decomposition->part_count > 0) {
    PetscCall(KSPGetPC(aras->method.schwarz->solvers->ksps[0], &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCAGGREGATION, &multigrid));
  }
  PetscCall(ArasAnyRank(decomposition->comm, multigrid, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasAggregatesSetUp(ArasPC aras, ArasAggregates *aggregates)
{
  PetscBool   wanted = PETSC_FALSE;
  ArasEffort *effort = NULL;
  Mat         inner;

  PetscFunctionBegin;
  PetscCall(PCDestroy(&aggregates->solver));
  PetscCall(WantsAggregates(aras, &wanted));
  if (!wanted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasPhaseBegin(&aras->method.clock, ARAS_PHASE_COARSE_FACTOR));
  PetscCall(ArasDecompositionInnerMatrix(aras->method.decomposition, aras->method.schwarz->matrix, &inner));
  PetscCall(PCCreate(aras->method.decomposition->comm, &aggregates->solver));
  PetscCall(PCSetOperators(aggregates->solver, inner, inner));
  PetscCall(PCSetType(aggregates->solver, PCAGGREGATION));
#if ARAS_HAVE_SINGLE
  PetscCall(PCAggregationSetSweeps(aggregates->solver, 0));
#endif
  PetscCall(ArasPCGetEffort(aggregates->solver, &effort));
  if (effort) *effort = (ArasEffort){.may_vary = PETSC_TRUE, .patience = PETSC_INFINITY};
  PetscCall(PCSetUp(aggregates->solver));
  PetscCall(PCSetReusePreconditioner(aggregates->solver, PETSC_TRUE));
  if (aggregates->solver->failedreason) PetscCall(PCDestroy(&aggregates->solver));
  PetscCall(ArasPhaseEnd(&aras->method.clock, ARAS_PHASE_COARSE_FACTOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasAggregatesDestroy(ArasAggregates *aggregates)
{
  PetscFunctionBegin;
  PetscCall(PCDestroy(&aggregates->solver));
  PetscCall(ArasVectorsFree(&aggregates->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasAggregatesApply(ArasPC aras, ArasAggregates *aggregates, PetscBool transpose, PetscInt count,
                                   const Vec r[], const Vec z[])
{
  const ArasSchwarz schwarz = aras->method.schwarz;

  PetscFunctionBegin;
  if (!aggregates->solver || !aras->solve.flexible)
    PetscFunctionReturn(ArasSchwarzApply(schwarz, transpose, count, r, z));
  PetscCall(ArasVectorsFit(&aggregates->work, z[0], 2));
  const Vec coarse = aggregates->work.at[0], residual = aggregates->work.at[1];

  for (PetscInt j = 0; j < count; j++) {
    PetscCall(ArasPhaseBegin(&aras->method.clock, ARAS_PHASE_COARSE_SOLVE));
    PetscCall((transpose ? PCApplyTranspose : PCApply)(aggregates->solver, r[j], coarse));
    PetscCall(ArasSchwarzResidual(schwarz, transpose, r[j], coarse, residual));
    PetscCall(ArasPhaseEnd(&aras->method.clock, ARAS_PHASE_COARSE_SOLVE));
    PetscCall(ArasSchwarzApply(schwarz, transpose, 1, &residual, &z[j]));
    PetscCall(VecAXPY(z[j], 1, coarse));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 1 in one field of so many, and 0 in the others. */
static PetscErrorCode FillField(ArasDecomposition decomposition, PetscInt field, PetscInt fields, Vec inner)
{
  const PetscInt *rows;
  PetscScalar    *values;

  PetscFunctionBegin;
  PetscCall(ISGetIndices(decomposition->outer_rows, &rows));
  PetscCall(VecGetArrayWrite(inner, &values));
  for (PetscInt i = 0; i < decomposition->inner->n; i++) values[i] = rows[i] % fields == field ? 1 : 0;
  PetscCall(VecRestoreArrayWrite(inner, &values));
  PetscCall(ISRestoreIndices(decomposition->outer_rows, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSeedSpace(ArasPC aras, PCArasFields fields, ArasSpace space)
{
  const ArasDecomposition decomposition = aras->method.decomposition;
  const PCArasFirstLevel  level         = aras->adaptive.first_level;
  PetscInt                count = 0, constants = fields == PC_ARAS_FIELDS_APART ? 1 : aras->method.block_size;
  PetscBool               has_constant = (PetscBool)(level == PC_ARAS_FIRST_CONSTANTS);
  const Vec              *vectors      = NULL;
  MatNullSpace            near_null_space;
  Vec                     seed;

  PetscFunctionBegin;
  if (level != PC_ARAS_FIRST_AUTO && level != PC_ARAS_FIRST_CONSTANTS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetNearNullSpace(aras->method.pc->pmat, &near_null_space));
  if (near_null_space) PetscCall(MatNullSpaceGetVecs(near_null_space, &has_constant, &count, &vectors));
  if (near_null_space) constants = 1;
  PetscCall(ArasDecompositionCreateVector(decomposition, &seed));
  for (PetscInt field = 0; has_constant && field < constants; field++) {
    PetscCall(FillField(decomposition, field, constants, seed));
    PetscCall(ArasSpaceSeed(space, seed));
  }
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(ArasDecompositionToInner(decomposition, vectors[k], seed));
    PetscCall(ArasSpaceSeed(space, seed));
  }
  PetscCall(VecDestroy(&seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
