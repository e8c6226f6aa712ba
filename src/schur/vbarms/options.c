/* The settings of -pc_type vbarms: their defaults, setters, options and view. */
#include "schur/vbarms/pcvbarms.h"

#include <petsc/private/pcimpl.h>

static const char *const block_names[] = {"auto", "checksum", "angle", "graph", "matrix", "PCVbarmsBlocks", "", NULL};
static const char *const complement_names[]       = {"implicit", "explicit", "PCVbarmsComplement", "", NULL};
static const char *const precision_names[]        = {"auto", "single", "full", "PCVbarmsPrecision", "", NULL};
const char *const        aras_vb_parallel_names[] = {"ras", "jacobi", "schur", "PCVbarmsParallel", "", NULL};

void ArasVbSetDefaults(ArasVbContext *context)
{
  context->settings = (ArasVbSettings){.blocks         = PC_VBARMS_BLOCKS_AUTO,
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
  context->layout =
      (ArasVbLayout){.form = PC_VBARMS_RAS, .subdomains = PETSC_DECIDE, .overlap = 1, .partitioner = "rows"};
}

/* Writes a field of the context, if the PC has one. A new value makes the next set-up start afresh. */
static PetscErrorCode Assign(PC pc, size_t offset, size_t size, const void *value)
{
  ArasVbContext *context = NULL;

  PetscFunctionBegin;
  PetscCall(ArasVbGetContext(pc, &context));
  if (!context || memcmp((char *)context + offset, value, size) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMemcpy((char *)context + offset, value, size));
  context->changed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define ASSIGN(pc, field, value) Assign(pc, offsetof(ArasVbContext, field), sizeof(value), &(value))

#define REQUIRE(pc, condition, option, range)                                                                          \
  PetscCheck(condition, PetscObjectComm((PetscObject)(pc)), PETSC_ERR_ARG_OUTOFRANGE,                                  \
             "-pc_vbarms_" option " must be " range)

PetscErrorCode PCVbarmsSetBlocks(PC pc, PCVbarmsBlocks method)
{
  REQUIRE(pc, (unsigned)method <= PC_VBARMS_BLOCKS_MATRIX, "blocks", "auto, checksum, angle, graph or matrix");
  return ASSIGN(pc, settings.blocks, method);
}

PetscErrorCode PCVbarmsSetCosine(PC pc, PetscReal cosine)
{
  REQUIRE(pc, cosine > 0 && cosine <= 1, "cosine", "above 0 and at most 1");
  return ASSIGN(pc, settings.cosine, cosine);
}

PetscErrorCode PCVbarmsSetDensity(PC pc, PetscReal density)
{
  REQUIRE(pc, density > 0 && density <= 1, "density", "above 0 and at most 1");
  return ASSIGN(pc, settings.density, density);
}

PetscErrorCode PCVbarmsSetMaxBlockSize(PC pc, PetscInt size)
{
  REQUIRE(pc, size >= 1, "max_block_size", "at least 1");
  return ASSIGN(pc, settings.max_block_size, size);
}

PetscErrorCode PCVbarmsSetUnstructured(PC pc, PetscBool unstructured)
{
  return ASSIGN(pc, settings.unstructured, unstructured);
}

PetscErrorCode PCVbarmsSetDropTolerance(PC pc, PetscReal tolerance)
{
  REQUIRE(pc, tolerance >= 0 && tolerance <= 1, "drop", "between 0 and 1");
  return ASSIGN(pc, settings.drop, tolerance);
}

PetscErrorCode PCVbarmsSetMaxBlocksPerRow(PC pc, PetscInt count)
{
  REQUIRE(pc, count >= 1 || count == PETSC_DECIDE, "max_blocks", "at least 1, or -1 for no limit");
  return ASSIGN(pc, settings.max_blocks, count);
}

PetscErrorCode PCVbarmsSetLevels(PC pc, PetscInt levels, PetscInt last_size)
{
  REQUIRE(pc, levels >= 1, "levels", "at least 1");
  REQUIRE(pc, last_size >= 0, "last_size", "at least 0");
  PetscCall(ASSIGN(pc, settings.levels, levels));
  return ASSIGN(pc, settings.last_size, last_size);
}

PetscErrorCode PCVbarmsSetIndependentSets(PC pc, PetscInt group_size, PetscReal dominance)
{
  REQUIRE(pc, group_size >= 1, "group_size", "at least 1");
  REQUIRE(pc, dominance >= 0 && dominance <= 1, "dominance", "between 0 and 1");
  PetscCall(ASSIGN(pc, settings.group_size, group_size));
  return ASSIGN(pc, settings.dominance, dominance);
}

PetscErrorCode PCVbarmsSetComplement(PC pc, PCVbarmsComplement complement)
{
  REQUIRE(pc, (unsigned)complement <= PC_VBARMS_EXPLICIT, "complement", "implicit or explicit");
  return ASSIGN(pc, settings.complement, complement);
}

PetscErrorCode PCVbarmsSetOrdering(PC pc, MatOrderingType ordering)
{
  char              name[ARAS_VB_NAME_LENGTH] = "";
  PetscFunctionList orderings;
  void (*function)(void);

  PetscFunctionBegin;
  PetscCall(MatInitializePackage());
  PetscCall(MatGetOrderingList(&orderings));
  PetscCall(PetscFunctionListFind(orderings, ordering, &function));
  PetscCheck(function || strcmp(ordering, PC_VBARMS_ORDERING_AUTO) == 0, PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_UNKNOWN_TYPE,
             "This PETSc has no ordering '%s' for -pc_vbarms_ordering. Use auto, natural, rcm, nd or qmd", ordering);
  PetscCall(PetscStrncpy(name, ordering, sizeof name));
  PetscCall(ASSIGN(pc, settings.ordering, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCVbarmsSetScaling(PC pc, PetscInt sweeps)
{
  REQUIRE(pc, sweeps >= 0, "scaling", "at least 0");
  return ASSIGN(pc, settings.scaling, sweeps);
}

PetscErrorCode PCVbarmsSetPrecision(PC pc, PCVbarmsPrecision precision)
{
  REQUIRE(pc, (unsigned)precision <= PC_VBARMS_PRECISION_FULL, "precision", "auto, single or full");
  return ASSIGN(pc, settings.precision, precision);
}

PetscErrorCode PCVbarmsSetRepair(PC pc, PetscBool repair)
{
  return ASSIGN(pc, settings.repair, repair);
}

PetscErrorCode PCVbarmsSetRetries(PC pc, PetscInt retries)
{
  REQUIRE(pc, retries >= 0, "retries", "at least 0");
  return ASSIGN(pc, settings.retries, retries);
}

PetscErrorCode PCVbarmsSetParallel(PC pc, PCVbarmsParallel form)
{
  REQUIRE(pc, (unsigned)form <= PC_VBARMS_SCHUR, "parallel", "ras, jacobi or schur");
  return ASSIGN(pc, layout.form, form);
}

PetscErrorCode PCVbarmsSetSubdomainCount(PC pc, PetscInt count)
{
  REQUIRE(pc, count >= 1 || count == PETSC_DECIDE, "subdomains", "at least 1, or -1 for one on each rank");
  return ASSIGN(pc, layout.subdomains, count);
}

PetscErrorCode PCVbarmsSetOverlap(PC pc, PetscInt layers)
{
  REQUIRE(pc, layers >= 0, "overlap", "at least 0");
  return ASSIGN(pc, layout.overlap, layers);
}

PetscErrorCode PCVbarmsSetPartitioner(PC pc, const char type[])
{
  char name[ARAS_VB_NAME_LENGTH] = "";

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(name, type, sizeof name));
  PetscCall(ASSIGN(pc, layout.partitioner, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each reads one option into a variable that holds its present value. */
#define READ(Type, name, text, setter, variable)                                                                       \
  PetscOptions##Type("-pc_vbarms_" name, text, #setter, variable, &(variable), NULL)
#define READ_ENUM(name, text, setter, names, variable)                                                                 \
  PetscOptionsEnum("-pc_vbarms_" name, text, #setter, names, (PetscEnum)(variable), (PetscEnum *)&(variable), NULL)
#define READ_NAME(name, text, setter, present, variable)                                                               \
  PetscOptionsString("-pc_vbarms_" name, text, #setter, present, variable, sizeof(variable), NULL)

static PetscErrorCode ReadBlockOptions(PC pc, ArasVbSettings s, ArasOptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  PetscCall(READ_ENUM("blocks", "How blocks are found", PCVbarmsSetBlocks, block_names, s.blocks));
  PetscCall(READ(Real, "cosine", "Least cosine between rows that are joined", PCVbarmsSetCosine, s.cosine));
  PetscCall(READ(Real, "density", "Least share of nonzeros in the blocks", PCVbarmsSetDensity, s.density));
  PetscCall(READ(Int, "max_block_size", "Most rows in a detected block", PCVbarmsSetMaxBlockSize, s.max_block_size));
  PetscCall(READ(Bool, "unstructured", "Find blocks after one reduction", PCVbarmsSetUnstructured, s.unstructured));
  PetscCall(PCVbarmsSetBlocks(pc, s.blocks));
  PetscCall(PCVbarmsSetCosine(pc, s.cosine));
  PetscCall(PCVbarmsSetDensity(pc, s.density));
  PetscCall(PCVbarmsSetMaxBlockSize(pc, s.max_block_size));
  PetscCall(PCVbarmsSetUnstructured(pc, s.unstructured));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFactorOptions(PC pc, const ArasVbSettings *present, ArasOptionItems PetscOptionsObject)
{
  ArasVbSettings s = *present;

  PetscFunctionBegin;
  PetscCall(READ(Real, "drop", "Drop tolerance; 0 is a direct solver", PCVbarmsSetDropTolerance, s.drop));
  PetscCall(READ(Int, "max_blocks", "Most blocks in a row of a factor", PCVbarmsSetMaxBlocksPerRow, s.max_blocks));
  PetscCall(READ(Int, "levels", "Most levels; 1 is block ILUT", PCVbarmsSetLevels, s.levels));
  PetscCall(READ(Int, "last_size", "Rows at which reduction stops", PCVbarmsSetLevels, s.last_size));
  PetscCall(READ(Int, "group_size", "Rows in an independent group", PCVbarmsSetIndependentSets, s.group_size));
  PetscCall(READ(Real, "dominance", "Weaker rows wait for the next level", PCVbarmsSetIndependentSets, s.dominance));
  PetscCall(READ_ENUM("complement", "Form of the reduction", PCVbarmsSetComplement, complement_names, s.complement));
  PetscCall(READ_NAME("ordering", "auto, or a MatOrderingType for the last level", PCVbarmsSetOrdering,
                      present->ordering, s.ordering));
  PetscCall(READ(Int, "scaling", "Sweeps of row and column scaling", PCVbarmsSetScaling, s.scaling));
  PetscCall(READ_ENUM("precision", "Precision of the factors", PCVbarmsSetPrecision, precision_names, s.precision));
  PetscCall(READ(Bool, "repair", "Perturb singular pivot blocks", PCVbarmsSetRepair, s.repair));
  PetscCall(READ(Int, "retries", "Most retries of unstable factors", PCVbarmsSetRetries, s.retries));
  PetscCall(PCVbarmsSetDropTolerance(pc, s.drop));
  PetscCall(PCVbarmsSetMaxBlocksPerRow(pc, s.max_blocks));
  PetscCall(PCVbarmsSetLevels(pc, s.levels, s.last_size));
  PetscCall(PCVbarmsSetIndependentSets(pc, s.group_size, s.dominance));
  PetscCall(PCVbarmsSetComplement(pc, s.complement));
  PetscCall(PCVbarmsSetOrdering(pc, s.ordering));
  PetscCall(PCVbarmsSetScaling(pc, s.scaling));
  PetscCall(PCVbarmsSetPrecision(pc, s.precision));
  PetscCall(PCVbarmsSetRepair(pc, s.repair));
  PetscCall(PCVbarmsSetRetries(pc, s.retries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLayoutOptions(PC pc, const ArasVbLayout *present, ArasOptionItems PetscOptionsObject)
{
  ArasVbLayout l = *present;

  PetscFunctionBegin;
  PetscCall(READ_ENUM("parallel", "How subdomains are combined", PCVbarmsSetParallel, aras_vb_parallel_names, l.form));
  PetscCall(READ(Int, "subdomains", "Subdomains in all", PCVbarmsSetSubdomainCount, l.subdomains));
  PetscCall(READ(Int, "overlap", "Layers of overlap in the RAS form", PCVbarmsSetOverlap, l.overlap));
  PetscCall(READ_NAME("partitioner", "rows or a MatPartitioningType", PCVbarmsSetPartitioner, present->partitioner,
                      l.partitioner));
  PetscCall(PCVbarmsSetParallel(pc, l.form));
  PetscCall(PCVbarmsSetSubdomainCount(pc, l.subdomains));
  PetscCall(PCVbarmsSetOverlap(pc, l.overlap));
  PetscCall(PCVbarmsSetPartitioner(pc, l.partitioner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  const ArasVbContext *context = pc->data;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Variable-block multilevel ILU options");
  PetscCall(ReadBlockOptions(pc, context->settings, PetscOptionsObject));
  PetscCall(ReadFactorOptions(pc, &context->settings, PetscOptionsObject));
  PetscCall(ReadLayoutOptions(pc, &context->layout, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbViewSettings(const ArasVbContext *context, PetscViewer viewer)
{
  const ArasVbSettings *s = &context->settings;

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
