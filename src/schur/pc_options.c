/* The settings of the PC schur. */
#include "schur/pc.h"

const char *const aras_schur_forms[] = {"auto", "dense", "sparse", "ilut", "PCSchurForm", "PC_SCHUR_FORM_", NULL};
const char *const aras_schur_eliminations[] = {"auto", "mumps", "solves", "PCSchurElimination", "PC_SCHUR_ELIMINATION_",
                                               NULL};

#define CHECK_RANGE(pc, condition, ...)                                                                                \
  PetscCheck(condition, PetscObjectComm((PetscObject)(pc)), PETSC_ERR_ARG_OUTOFRANGE, __VA_ARGS__)

/* Stores a setting in a PC of this type; a new value calls for a new set-up. */
#define CHANGE(pc, field, value)                                                                                       \
  do {                                                                                                                 \
    ArasSchur *const changed = ArasSchurGet(pc);                                                                       \
    if (changed && changed->options.field != (value)) {                                                                \
      changed->options.field = (value);                                                                                \
      PetscCall(Outdate(pc));                                                                                          \
    }                                                                                                                  \
  } while (0)

static PetscErrorCode Outdate(PC pc)
{
  pc->setupcalled = 0;
  return ArasSchurReset(pc);
}

static PetscErrorCode CheckCount(PC pc, const char option[], PetscInt count)
{
  PetscFunctionBegin;
  CHECK_RANGE(pc, count >= 1 || count == PETSC_DECIDE, "-pc_schur_%s is %" PetscInt_FMT ": give 1 or more", option,
              count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDropping(PC pc, const char kind[], PetscReal threshold, PetscReal keep)
{
  PetscFunctionBegin;
  CHECK_RANGE(pc, (threshold >= 0 && threshold < 1) || threshold == PETSC_DECIDE,
              "-pc_schur_%sthreshold is %g: it must be at least 0 and below 1", kind, (double)threshold);
  CHECK_RANGE(pc, (keep > 0 && keep <= 1) || keep == PETSC_DECIDE,
              "-pc_schur_%skeep is %g: give a share above 0 and at most 1, as 0.05 for 5%%", kind, (double)keep);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplacePartition(PC pc, IS partition)
{
  ArasSchur *schur = ArasSchurGet(pc);

  PetscFunctionBegin;
  if (!schur || (!partition && !schur->options.partition)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)partition));
  PetscCall(ISDestroy(&schur->options.partition));
  schur->options.partition = partition;
  PetscCall(Outdate(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurSetSubdomainCount(PC pc, PetscInt count)
{
  PetscFunctionBegin;
  PetscCall(CheckCount(pc, "subdomains", count));
  PetscCall(ReplacePartition(pc, NULL));
  CHANGE(pc, subdomains, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurSetPartition(PC pc, PetscInt count, IS partition)
{
  PetscFunctionBegin;
  CHECK_RANGE(pc, count >= 1 && partition, "A partition needs 1 or more subdomains, and an IS that names them");
  PetscCall(ReplacePartition(pc, partition));
  CHANGE(pc, subdomains, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurSetPartitioner(PC pc, const char type[])
{
  ArasSchur *schur = ArasSchurGet(pc);

  PetscFunctionBegin;
  if (!schur || strcmp(schur->options.partitioner, type) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrncpy(schur->options.partitioner, type, sizeof schur->options.partitioner));
  PetscCall(Outdate(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurSetForm(PC pc, PCSchurForm form)
{
  PetscFunctionBegin;
  CHECK_RANGE(pc, (unsigned)form <= PC_SCHUR_FORM_ILUT, "-pc_schur_form must be auto, dense, sparse or ilut");
  CHANGE(pc, recipe.form, form);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurSetElimination(PC pc, PCSchurElimination elimination)
{
  PetscFunctionBegin;
  CHECK_RANGE(pc, (unsigned)elimination <= PC_SCHUR_ELIMINATION_SOLVES,
              "-pc_schur_elimination must be auto, mumps or solves");
  PetscCheck(PetscDefined(HAVE_MUMPS) || elimination != PC_SCHUR_ELIMINATION_MUMPS, PetscObjectComm((PetscObject)pc),
             PETSC_ERR_SUP, "This PETSc has no MUMPS: use -pc_schur_elimination solves");
  CHANGE(pc, recipe.elimination, elimination);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurSetDropping(PC pc, PetscReal threshold, PetscReal keep)
{
  PetscFunctionBegin;
  PetscCall(CheckDropping(pc, "", threshold, keep));
  CHANGE(pc, recipe.dropping.threshold, threshold);
  CHANGE(pc, recipe.dropping.keep, keep);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurSetIlutDropping(PC pc, PetscReal threshold, PetscReal keep)
{
  PetscFunctionBegin;
  PetscCall(CheckDropping(pc, "ilut_", threshold, keep));
  CHANGE(pc, recipe.ilut.threshold, threshold);
  CHANGE(pc, recipe.ilut.keep, keep);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurSetAdaptive(PC pc, PetscBool adaptive)
{
  PetscFunctionBegin;
  CHANGE(pc, coarse.adaptive, adaptive);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurSetBasisSize(PC pc, PetscInt vectors, PetscInt patches)
{
  PetscFunctionBegin;
  PetscCall(CheckCount(pc, "basis_size", vectors));
  PetscCall(CheckCount(pc, "patches", patches));
  CHANGE(pc, coarse.vectors, vectors);
  CHANGE(pc, coarse.patches, patches);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRecipe(PC pc, ArasSchurRecipe r, ArasOptionItems PetscOptionsObject)
{
  PetscEnum form = (PetscEnum)r.form, elimination = (PetscEnum)r.elimination;

  PetscFunctionBegin;
  PetscCall(PetscOptionsEnum("-pc_schur_form", "Form of the local Schur complements", "PCSchurSetForm",
                             aras_schur_forms, form, &form, NULL));
  PetscCall(PetscOptionsEnum("-pc_schur_elimination", "How exact Schur complements are computed",
                             "PCSchurSetElimination", aras_schur_eliminations, elimination, &elimination, NULL));
  PetscCall(PetscOptionsReal("-pc_schur_threshold", "Relative size up to which their entries are dropped",
                             "PCSchurSetDropping", r.dropping.threshold, &r.dropping.threshold, NULL));
  PetscCall(PetscOptionsReal("-pc_schur_keep", "Share of their entries to keep", "PCSchurSetDropping", r.dropping.keep,
                             &r.dropping.keep, NULL));
  PetscCall(PetscOptionsReal("-pc_schur_ilut_threshold", "Relative size up to which ILUT drops entries",
                             "PCSchurSetIlutDropping", r.ilut.threshold, &r.ilut.threshold, NULL));
  PetscCall(PetscOptionsReal("-pc_schur_ilut_keep", "Share of the exact factors that ILUT keeps",
                             "PCSchurSetIlutDropping", r.ilut.keep, &r.ilut.keep, NULL));
  PetscCall(PCSchurSetForm(pc, (PCSchurForm)form));
  PetscCall(PCSchurSetElimination(pc, (PCSchurElimination)elimination));
  PetscCall(PCSchurSetDropping(pc, r.dropping.threshold, r.dropping.keep));
  PetscCall(PCSchurSetIlutDropping(pc, r.ilut.threshold, r.ilut.keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  const ArasSchurOptions *present = &((ArasSchur *)pc->data)->options;
  ArasSchurOptions        o       = *present;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Schur options");
  PetscCall(PetscOptionsInt("-pc_schur_subdomains", "Number of subdomains", "PCSchurSetSubdomainCount", o.subdomains,
                            &o.subdomains, NULL));
  PetscCall(PetscOptionsString("-pc_schur_partitioner", "A MatPartitioning type, or rows", "PCSchurSetPartitioner",
                               present->partitioner, o.partitioner, sizeof o.partitioner, NULL));
  PetscCall(ReadRecipe(pc, o.recipe, PetscOptionsObject));
  PetscCall(PetscOptionsBool("-pc_schur_adaptive", "Add the adaptive coarse space", "PCSchurSetAdaptive",
                             o.coarse.adaptive, &o.coarse.adaptive, NULL));
  PetscCall(PetscOptionsInt("-pc_schur_basis_size", "Most vectors in a patch of that space", "PCSchurSetBasisSize",
                            o.coarse.vectors, &o.coarse.vectors, NULL));
  PetscCall(PetscOptionsInt("-pc_schur_patches", "Patches per subdomain", "PCSchurSetBasisSize", o.coarse.patches,
                            &o.coarse.patches, NULL));
  PetscOptionsHeadEnd();
  if (o.subdomains != present->subdomains) PetscCall(PCSchurSetSubdomainCount(pc, o.subdomains));
  PetscCall(PCSchurSetPartitioner(pc, o.partitioner));
  PetscCall(PCSchurSetAdaptive(pc, o.coarse.adaptive));
  PetscCall(PCSchurSetBasisSize(pc, o.coarse.vectors, o.coarse.patches));
  PetscFunctionReturn(PETSC_SUCCESS);
}
