/* The settings of -pc_type vbarms: their defaults, setters, options and view. */
#include "schur/vbarms/pcvbarms.h"

#include "base/options.h"
#include <petsc/private/pcimpl.h>

static const char *const block_names[] = {"auto", "checksum", "angle", "graph", "matrix", "PCVbarmsBlocks", "", NULL};
static const char *const complement_names[]       = {"implicit", "explicit", "PCVbarmsComplement", "", NULL};
static const char *const precision_names[]        = {"auto", "single", "full", "PCVbarmsPrecision", "", NULL};
const char *const        aras_vb_parallel_names[] = {"ras", "jacobi", "schur", "PCVbarmsParallel", "", NULL};

void ArasVbSetDefaults(ArasVbOptions *options)
{
  options->settings = (ArasVbSettings){.blocks         = PC_VBARMS_BLOCKS_AUTO,
                                       .cosine         = 0.8,
                                       .density        = 0.7,
                                       .max_block_size = 64,
                                       .drop           = 1.5e-2,
                                       .max_blocks     = PETSC_DECIDE,
                                       .levels         = 1,
                                       .last_size      = 300,
                                       .group_size     = 300,
                                       .dominance      = 0.2,
                                       .complement     = PC_VBARMS_IMPLICIT,
                                       .ordering       = PC_VBARMS_ORDERING_AUTO,
                                       .scaling        = 1,
                                       .precision      = PC_VBARMS_PRECISION_AUTO,
                                       .repair         = PETSC_TRUE,
                                       .retries        = 3};
  options->layout =
      (ArasVbLayout){.form = PC_VBARMS_RAS, .subdomains = PETSC_DECIDE, .overlap = 1, .partitioner = "rows"};
}

/* Where a setter writes. What is set on a PC of another type is never read. */
static ArasVbContext *Context(PC pc)
{
  static ArasVbContext ignored;

  return pc->ops->setfromoptions == ArasVbSetFromOptions ? pc->data : &ignored;
}

PetscErrorCode PCVbarmsSetBlocks(PC pc, PCVbarmsBlocks method)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, method, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_vbarms_blocks", method, block_names));
  Context(pc)->options.settings.blocks = method;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetCosine(PC pc, PetscReal cosine)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveReal(pc, cosine, 2);
  PetscCall(ArasCheckReal(pc, "-pc_vbarms_cosine", cosine, cosine > 0 && cosine <= 1, "above 0 and at most 1"));
  Context(pc)->options.settings.cosine = cosine;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetDensity(PC pc, PetscReal density)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveReal(pc, density, 2);
  PetscCall(ArasCheckReal(pc, "-pc_vbarms_density", density, density > 0 && density <= 1, "above 0 and at most 1"));
  Context(pc)->options.settings.density = density;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetMaxBlockSize(PC pc, PetscInt size)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, size, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_vbarms_max_block_size", size, 1, PETSC_FALSE));
  Context(pc)->options.settings.max_block_size = size;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetUnstructured(PC pc, PetscBool unstructured)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, unstructured, 2);
  Context(pc)->options.settings.unstructured = unstructured;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetDropTolerance(PC pc, PetscReal tolerance)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveReal(pc, tolerance, 2);
  PetscCall(ArasCheckReal(pc, "-pc_vbarms_drop", tolerance, tolerance >= 0 && tolerance <= 1, "between 0 and 1"));
  Context(pc)->options.settings.drop = tolerance;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetMaxBlocksPerRow(PC pc, PetscInt count)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, count, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_vbarms_max_blocks", count, 1, PETSC_TRUE));
  Context(pc)->options.settings.max_blocks = count;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetLevels(PC pc, PetscInt levels, PetscInt last_size)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, levels, 2);
  PetscValidLogicalCollectiveInt(pc, last_size, 3);
  PetscCall(ArasCheckAtLeast(pc, "-pc_vbarms_levels", levels, 1, PETSC_FALSE));
  PetscCall(ArasCheckAtLeast(pc, "-pc_vbarms_last_size", last_size, 0, PETSC_FALSE));
  Context(pc)->options.settings.levels    = levels;
  Context(pc)->options.settings.last_size = last_size;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetIndependentSets(PC pc, PetscInt group_size, PetscReal dominance)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, group_size, 2);
  PetscValidLogicalCollectiveReal(pc, dominance, 3);
  PetscCall(ArasCheckAtLeast(pc, "-pc_vbarms_group_size", group_size, 1, PETSC_FALSE));
  PetscCall(ArasCheckReal(pc, "-pc_vbarms_dominance", dominance, dominance >= 0 && dominance <= 1, "between 0 and 1"));
  Context(pc)->options.settings.group_size = group_size;
  Context(pc)->options.settings.dominance  = dominance;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetComplement(PC pc, PCVbarmsComplement complement)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, complement, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_vbarms_complement", complement, complement_names));
  Context(pc)->options.settings.complement = complement;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetOrdering(PC pc, MatOrderingType ordering)
{
  PetscFunctionList orderings;
  void (*function)(void);

  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  ARAS_CHECK_POINTER(ordering);
  PetscCall(MatInitializePackage());
  PetscCall(MatGetOrderingList(&orderings));
  PetscCall(PetscFunctionListFind(orderings, ordering, &function));
  PetscCheck(function || strcmp(ordering, PC_VBARMS_ORDERING_AUTO) == 0, PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_UNKNOWN_TYPE,
             "This PETSc has no ordering '%s' for -pc_vbarms_ordering. Use auto, natural, rcm, nd or qmd", ordering);
  return PetscStrncpy(Context(pc)->options.settings.ordering, ordering, ARAS_NAME_LENGTH);
}

PetscErrorCode PCVbarmsSetScaling(PC pc, PetscInt sweeps)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, sweeps, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_vbarms_scaling", sweeps, 0, PETSC_FALSE));
  Context(pc)->options.settings.scaling = sweeps;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetPrecision(PC pc, PCVbarmsPrecision precision)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, precision, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_vbarms_precision", precision, precision_names));
  Context(pc)->options.settings.precision = precision;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetRepair(PC pc, PetscBool repair)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, repair, 2);
  Context(pc)->options.settings.repair = repair;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetRetries(PC pc, PetscInt retries)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, retries, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_vbarms_retries", retries, 0, PETSC_FALSE));
  Context(pc)->options.settings.retries = retries;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetSymmetric(PC pc, PetscBool symmetric)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, symmetric, 2);
  Context(pc)->symmetrise = symmetric;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetParallel(PC pc, PCVbarmsParallel form)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, form, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_vbarms_parallel", form, aras_vb_parallel_names));
  Context(pc)->options.layout.form = form;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetSubdomainCount(PC pc, PetscInt count)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, count, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_vbarms_subdomains", count, 1, PETSC_TRUE));
  Context(pc)->options.layout.subdomains = count;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetOverlap(PC pc, PetscInt layers)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, layers, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_vbarms_overlap", layers, 0, PETSC_FALSE));
  Context(pc)->options.layout.overlap = layers;
  return PETSC_SUCCESS;
}

PetscErrorCode PCVbarmsSetPartitioner(PC pc, const char type[])
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  ARAS_CHECK_POINTER(type);
  return PetscStrncpy(Context(pc)->options.layout.partitioner, type, ARAS_NAME_LENGTH);
}

static PetscErrorCode ReadBlockOptions(PC pc, const ArasVbSettings *s, ArasOptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  ARAS_READ_ENUM(pc, "-pc_vbarms_blocks", "How blocks are found", PCVbarmsSetBlocks, s->blocks, block_names);
  ARAS_READ_REAL(pc, "-pc_vbarms_cosine", "Least cosine between joined rows", PCVbarmsSetCosine, s->cosine);
  ARAS_READ_REAL(pc, "-pc_vbarms_density", "Least fraction of nonzeros in a block", PCVbarmsSetDensity, s->density);
  ARAS_READ_INT(pc, "-pc_vbarms_max_block_size", "Most rows in a block", PCVbarmsSetMaxBlockSize, s->max_block_size);
  ARAS_READ_BOOL(pc, "-pc_vbarms_unstructured", "Reduce once, then find blocks", PCVbarmsSetUnstructured,
                 s->unstructured);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLevelOptions(PC pc, ArasVbSettings s, ArasOptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  PetscCall(PetscOptionsInt("-pc_vbarms_levels", "Most levels; 1 is block ILUT", "PCVbarmsSetLevels", s.levels,
                            &s.levels, NULL));
  PetscCall(PetscOptionsInt("-pc_vbarms_last_size", "Rows at which reduction stops", "PCVbarmsSetLevels", s.last_size,
                            &s.last_size, NULL));
  PetscCall(PCVbarmsSetLevels(pc, s.levels, s.last_size));
  PetscCall(PetscOptionsInt("-pc_vbarms_group_size", "Rows in an independent group", "PCVbarmsSetIndependentSets",
                            s.group_size, &s.group_size, NULL));
  PetscCall(PetscOptionsReal("-pc_vbarms_dominance", "Weaker rows wait for the next level",
                             "PCVbarmsSetIndependentSets", s.dominance, &s.dominance, NULL));
  PetscCall(PCVbarmsSetIndependentSets(pc, s.group_size, s.dominance));
  ARAS_READ_ENUM(pc, "-pc_vbarms_complement", "Form of the reduction", PCVbarmsSetComplement, s.complement,
                 complement_names);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFactorOptions(PC pc, const ArasVbSettings *s, ArasOptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  ARAS_READ_REAL(pc, "-pc_vbarms_drop", "Drop tolerance; 0 is a direct solver", PCVbarmsSetDropTolerance, s->drop);
  ARAS_READ_INT(pc, "-pc_vbarms_max_blocks", "Most blocks in a row", PCVbarmsSetMaxBlocksPerRow, s->max_blocks);
  ARAS_READ_NAME(pc, "-pc_vbarms_ordering", "auto, or a MatOrderingType", PCVbarmsSetOrdering, s->ordering);
  ARAS_READ_INT(pc, "-pc_vbarms_scaling", "Sweeps of row and column scaling", PCVbarmsSetScaling, s->scaling);
  ARAS_READ_ENUM(pc, "-pc_vbarms_precision", "Of the factors", PCVbarmsSetPrecision, s->precision, precision_names);
  ARAS_READ_BOOL(pc, "-pc_vbarms_repair", "Perturb singular pivot blocks", PCVbarmsSetRepair, s->repair);
  ARAS_READ_INT(pc, "-pc_vbarms_retries", "Most retries of unstable factors", PCVbarmsSetRetries, s->retries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  const ArasVbContext *context = pc->data;
  const ArasVbLayout  *l       = &context->options.layout;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Variable-block multilevel ILU options");
  PetscCall(ReadBlockOptions(pc, &context->options.settings, PetscOptionsObject));
  PetscCall(ReadLevelOptions(pc, context->options.settings, PetscOptionsObject));
  PetscCall(ReadFactorOptions(pc, &context->options.settings, PetscOptionsObject));
  ARAS_READ_BOOL(pc, "-pc_vbarms_symmetric", "Keep symmetry under any method", PCVbarmsSetSymmetric,
                 context->symmetrise);
  ARAS_READ_ENUM(pc, "-pc_vbarms_parallel", "How subdomains are joined", PCVbarmsSetParallel, l->form,
                 aras_vb_parallel_names);
  ARAS_READ_INT(pc, "-pc_vbarms_subdomains", "Subdomains in all", PCVbarmsSetSubdomainCount, l->subdomains);
  ARAS_READ_INT(pc, "-pc_vbarms_overlap", "Layers of overlap in the RAS form", PCVbarmsSetOverlap, l->overlap);
  ARAS_READ_NAME(pc, "-pc_vbarms_partitioner", "rows or a MatPartitioningType", PCVbarmsSetPartitioner, l->partitioner);
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbViewSettings(const ArasVbContext *context, PetscViewer viewer)
{
  const ArasVbSettings *s = &context->options.settings;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "blocks: %s%s, cosine %g, density %g, at most %" PetscInt_FMT " rows\n",
                                   block_names[s->blocks], s->unstructured ? " after one reduction" : "",
                                   (double)s->cosine, (double)s->density, s->max_block_size));
  PetscCall(PetscViewerASCIIPrintf(viewer, "drop tolerance %g, lowered at most %" PetscInt_FMT " times\n",
                                   (double)s->drop, s->retries));
  if (s->max_blocks >= 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "at most %" PetscInt_FMT " blocks in a row\n", s->max_blocks));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "at most %" PetscInt_FMT " levels, down to %" PetscInt_FMT
                                   " rows; groups of %" PetscInt_FMT " rows, dominance %g, %s Schur complements\n",
                                   s->levels, s->last_size, s->group_size, (double)s->dominance,
                                   complement_names[s->complement]));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "ordering %s, %" PetscInt_FMT " scaling sweeps, precision %s, singular pivots %s\n", s->ordering,
      s->scaling, precision_names[s->precision], s->repair ? "are repaired" : "fail"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
