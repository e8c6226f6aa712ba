/* The setters and options of the PC aras. */
#include "pc/options.h"

#include "pc/accelerator.h"
#include "pc/operations.h"

#include <petsc/private/pcimpl.h>

static PetscErrorCode ChangeName(ArasPC aras, char option[ARAS_NAME_LENGTH], const char value[], ArasStaleness level)
{
  if (strcmp(option, value) != 0) ArasPCOutdate(aras, level);
  return PetscStrncpy(option, value, ARAS_NAME_LENGTH);
}

PetscErrorCode PCArasSetSubdomainCount(PC pc, PetscInt count)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aras_subdomains", count, 1, PETSC_TRUE));
  if (count != aras->subdomains.count) PetscCall(ArasPCDropSupplied(&aras->subdomains));
  CHANGE_PLAINLY(subdomains.count, count, ARAS_STALE_SUBDOMAINS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetOverlap(PC pc, PetscInt layers)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aras_overlap", layers, 0, PETSC_FALSE));
  CHANGE(subdomains.overlap, layers, ARAS_STALE_SUBDOMAINS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetPartitioner(PC pc, const char type[])
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ChangeName(aras, aras->subdomains.partitioner, type, ARAS_STALE_SUBDOMAINS));
  aras->subdomains.partitioner_is_set = PETSC_TRUE;
  ArasPCAskForSchwarz(aras);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetWeightedPartition(PC pc, PetscBool weighted)
{
  FIND_ARAS_OR_RETURN(pc);
  CHANGE(subdomains.weighted, weighted, ARAS_STALE_SUBDOMAINS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetBlockSize(PC pc, PetscInt block_size)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aras_block_size", block_size, 1, PETSC_TRUE));
  CHANGE_PLAINLY(subdomains.block_size, block_size, ARAS_STALE_SUBDOMAINS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetWholeBlocks(PC pc, PetscBool whole)
{
  FIND_ARAS_OR_RETURN(pc);
  CHANGE(subdomains.whole_blocks, whole, ARAS_STALE_SUBDOMAINS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetPartition(PC pc, PetscInt count, IS subdomain)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "The number of subdomains", count, 1, PETSC_FALSE));
  PetscCall(PetscObjectReference((PetscObject)subdomain));
  PetscCall(ArasPCDropSupplied(&aras->subdomains));
  aras->subdomains.count     = count;
  aras->subdomains.partition = subdomain;
  ArasPCOutdate(aras, ARAS_STALE_SUBDOMAINS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SupplyParts(PC pc, PetscInt group, PetscInt count, const IS rows[], const IS owned[])
{
  FIND_ARAS_OR_RETURN(pc);
  ArasSubdomainOptions *const subdomains = &aras->subdomains;
  const PetscInt              counted    = group < 0 ? count : 0;
  PetscInt                    highest;

  for (PetscInt s = 0; s < count; s++) {
    PetscCall(PetscObjectReference((PetscObject)rows[s]));
    PetscCall(PetscObjectReference((PetscObject)owned[s]));
  }
  PetscCall(ArasPCDropSupplied(subdomains));
  PetscCall(PetscMalloc2(count, &subdomains->rows, count, &subdomains->owned));
  PetscCall(PetscArraycpy(subdomains->rows, rows, count));
  PetscCall(PetscArraycpy(subdomains->owned, owned, count));
  subdomains->supplied   = PETSC_TRUE;
  subdomains->group      = group;
  subdomains->part_count = count;
  /* With the count known, an option that repeats it does not undo the caller's subdomains. */
  PetscCallMPI(MPI_Allreduce(&counted, &subdomains->count, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)pc)));
  PetscCallMPI(MPI_Allreduce(&group, &highest, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)pc)));
  subdomains->count += highest + 1;
  ArasPCOutdate(aras, ARAS_STALE_SUBDOMAINS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetLocalSubdomains(PC pc, PetscInt count, const IS rows[], const IS owned[])
{
  return SupplyParts(pc, -1, count, rows, owned);
}

PetscErrorCode PCArasSetGroupSubdomain(PC pc, PetscInt subdomain, IS rows, IS owned)
{
  PetscFunctionBegin;
  PetscCheck(subdomain >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "Subdomains are numbered from 0");
  PetscCall(SupplyParts(pc, subdomain, 1, &rows, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetSchwarzType(PC pc, PCArasSchwarzType type)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscValidLogicalCollectiveEnum(pc, type, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_aras_schwarz", type, aras_schwarz_names));
  CHANGE(method.schwarz_type, type, ARAS_STALE_BASIS);
  aras->schwarz_type_is_set = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetPartitionOfUnity(PC pc, PCArasUnity unity)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscValidLogicalCollectiveEnum(pc, unity, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_aras_unity", unity, aras_unity_names));
  CHANGE(unity, unity, ARAS_STALE_SOLVERS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetRobin(PC pc, PetscScalar parameter)
{
  FIND_ARAS_OR_RETURN(pc);
  CHANGE(solvers.robin, parameter, ARAS_STALE_SOLVERS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetRecovery(PC pc, PetscBool recover)
{
  FIND_ARAS_OR_RETURN(pc);
  CHANGE_PLAINLY(solvers.give_up, (PetscBool)!recover, ARAS_STALE_SOLVERS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetSubdomainOperator(PC pc, PCArasOperatorFunction *function, void *context)
{
  FIND_ARAS_OR_RETURN(pc);
  CHANGE(solvers.make_operator, function, ARAS_STALE_SOLVERS);
  CHANGE(solvers.operator_context, context, ARAS_STALE_SOLVERS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetSubdomainSolver(PC pc, PCArasSolverFunction *function, void *context)
{
  FIND_ARAS_OR_RETURN(pc);
  CHANGE_PLAINLY(solvers.configure, function, ARAS_STALE_SOLVERS);
  CHANGE_PLAINLY(solvers.configure_context, context, ARAS_STALE_SOLVERS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetBasis(PC pc, const char name[])
{
  FIND_ARAS_OR_RETURN(pc);
  const ArasAccelerator *accelerator;

  PetscCall(ArasFindAccelerator(PetscObjectComm((PetscObject)pc), name, &accelerator));
  PetscCall(ChangeName(aras, aras->method.basis, name, ARAS_STALE_BASIS));
  if (strcmp(name, "none") != 0) ArasPCAskForSchwarz(aras);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetBasisSize(PC pc, PetscInt size)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aras_basis_size", size, 0, PETSC_TRUE));
  CHANGE(basis_size, size, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetForm(PC pc, PCArasForm form)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscValidLogicalCollectiveEnum(pc, form, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_aras_form", form, aras_form_names));
  aras->form = form;
  if (form != PC_ARAS_FORM_ARAS) ArasPCAskForSchwarz(aras);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetPatchCount(PC pc, PetscInt count)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aras_patches", count, 1, PETSC_TRUE));
  if (count != aras->adaptive.patches) PetscCall(ISDestroy(&aras->adaptive.supplied));
  CHANGE(adaptive.patches, count, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetFields(PC pc, PCArasFields fields)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscValidLogicalCollectiveEnum(pc, fields, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_aras_fields", fields, aras_fields_names));
  CHANGE(adaptive.fields, fields, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetPatches(PC pc, PetscInt count, IS patch)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "The number of patches", count, 1, PETSC_FALSE));
  PetscCall(PetscObjectReference((PetscObject)patch));
  PetscCall(ISDestroy(&aras->adaptive.supplied));
  aras->adaptive.patches  = count;
  aras->adaptive.supplied = patch;
  ArasPCAskForSchwarz(aras);
  ArasPCOutdate(aras, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetRefresh(PC pc, PetscInt steps)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aras_refresh", steps, 1, PETSC_TRUE));
  CHANGE(adaptive.refresh, steps, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetDenseLimit(PC pc, PetscInt size)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aras_dense_limit", size, 0, PETSC_FALSE));
  CHANGE(method.dense_limit, size, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetGuard(PC pc, PetscBool guard)
{
  FIND_ARAS_OR_RETURN(pc);
  CHANGE_PLAINLY(adaptive.guard, guard, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetFirstLevel(PC pc, PCArasFirstLevel level)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscValidLogicalCollectiveEnum(pc, level, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_aras_first_level", level, aras_first_level_names));
  CHANGE(adaptive.first_level, level, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasForget(PC pc)
{
  FIND_ARAS_OR_RETURN(pc);
  ArasPCOutdate(aras, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSchwarzOptions(PC pc, ArasPC aras, ArasOptionItems PetscOptionsObject)
{
  const ArasSubdomainOptions *subdomains = &aras->subdomains;

  PetscFunctionBegin;
  ARAS_READ_INT(pc, "-pc_aras_subdomains", "Subdomains over all ranks", PCArasSetSubdomainCount, subdomains->count);
  ARAS_READ_INT(pc, "-pc_aras_overlap", "Layers of overlap", PCArasSetOverlap, subdomains->overlap);
  ARAS_READ_NAME(pc, "-pc_aras_partitioner", "rows, slabs, or a MatPartitioningType", PCArasSetPartitioner,
                 subdomains->partitioner);
  ARAS_READ_BOOL(pc, "-pc_aras_weighted", "Weigh edges by block norms", PCArasSetWeightedPartition,
                 subdomains->weighted);
  ARAS_READ_INT(pc, "-pc_aras_block_size", "Unknowns per node", PCArasSetBlockSize, subdomains->block_size);
  ARAS_READ_BOOL(pc, "-pc_aras_whole_blocks", "Grow the overlap by whole nodes", PCArasSetWholeBlocks,
                 subdomains->whole_blocks);
  ARAS_READ_ENUM(pc, "-pc_aras_schwarz", "The Schwarz method", PCArasSetSchwarzType, aras->method.schwarz_type,
                 aras_schwarz_names);
  ARAS_READ_ENUM(pc, "-pc_aras_unity", "The partition of unity", PCArasSetPartitionOfUnity, aras->unity,
                 aras_unity_names);
  ARAS_READ(PetscOptionsScalar, PetscScalar, pc, "-pc_aras_robin", "From 0, Dirichlet, to 1, Neumann", PCArasSetRobin,
            aras->solvers.robin);
  ARAS_READ_BOOL(pc, "-pc_aras_recover", "Replace a subdomain solver that fails", PCArasSetRecovery,
                 (PetscBool)!aras->solvers.give_up);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBasisOptions(PC pc, ArasPC aras, ArasOptionItems PetscOptionsObject)
{
  const ArasAdaptiveOptions *adaptive = &aras->adaptive;

  PetscFunctionBegin;
  ARAS_READ_NAME(pc, "-pc_aras_basis", "adaptive, interface, none, svd, svd_inverse, random, fourier, eigen or full",
                 PCArasSetBasis, aras->method.basis);
  ARAS_READ_INT(pc, "-pc_aras_basis_size", "Vectors in the basis", PCArasSetBasisSize, aras->basis_size);
  ARAS_READ_ENUM(pc, "-pc_aras_form", "One accelerated step, or two", PCArasSetForm, aras->form, aras_form_names);
  ARAS_READ_INT(pc, "-pc_aras_patches", "Patches per subdomain", PCArasSetPatchCount, adaptive->patches);
  ARAS_READ_ENUM(pc, "-pc_aras_fields", "Split patches by field", PCArasSetFields, adaptive->fields, aras_fields_names);
  ARAS_READ_ENUM(pc, "-pc_aras_first_level", "What the space starts from", PCArasSetFirstLevel, adaptive->first_level,
                 aras_first_level_names);
  ARAS_READ_INT(pc, "-pc_aras_refresh", "Vectors between updates of the coarse factors", PCArasSetRefresh,
                adaptive->refresh);
  ARAS_READ_INT(pc, "-pc_aras_dense_limit", "The largest dense coarse problem", PCArasSetDenseLimit,
                aras->method.dense_limit);
  ARAS_READ_BOOL(pc, "-pc_aras_guard", "Turn to least squares if Galerkin does harm", PCArasSetGuard, adaptive->guard);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscOptionsHeadBegin(PetscOptionsObject, "ARAS options");
  PetscCall(ReadSchwarzOptions(pc, aras, PetscOptionsObject));
  PetscCall(ReadBasisOptions(pc, aras, PetscOptionsObject));
  PetscCall(ArasPublishedReadOptions(pc, aras, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}
