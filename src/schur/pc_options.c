/* The settings of the PC schur. */
#include "schur/pc.h"

#include "base/options.h"

const char *const aras_schur_forms[] = {"auto", "dense", "sparse", "ilut", "PCSchurForm", "PC_SCHUR_FORM_", NULL};
const char *const aras_schur_eliminations[] = {"auto", "mumps", "solves", "PCSchurElimination", "PC_SCHUR_ELIMINATION_",
                                               NULL};

/* Copies the options, for a setter to change. For a PC of another type they are zeros, which Adopt() passes over. */
static PetscErrorCode GetOptions(PC pc, ArasSchurOptions *options)
{
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  if (!ArasSchurGet(pc)) return PetscMemzero(options, sizeof *options);
  return PetscMemcpy(options, &ArasSchurGet(pc)->options, sizeof *options);
}

/* Options that differ call for a new set-up. */
static PetscErrorCode Adopt(PC pc, const ArasSchurOptions *options)
{
  ArasSchur *schur = ArasSchurGet(pc);
  PetscBool  same  = PETSC_TRUE;

  PetscFunctionBegin;
  if (schur) PetscCall(PetscMemcmp(&schur->options, options, sizeof *options, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)options->partition));
  PetscCall(ISDestroy(&schur->options.partition));
  PetscCall(PetscMemcpy(&schur->options, options, sizeof *options));
  pc->setupcalled = 0;
  PetscCall(ArasSchurReset(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDropping(PC pc, const char kind[], PetscReal threshold, PetscReal keep)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);

  PetscFunctionBegin;
  PetscValidLogicalCollectiveReal(pc, threshold, 2);
  PetscValidLogicalCollectiveReal(pc, keep, 3);
  PetscCheck((threshold >= 0 && threshold < 1) || threshold == PETSC_DECIDE, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_schur_%sthreshold is %g: it must be at least 0 and below 1", kind, (double)threshold);
  PetscCheck((keep > 0 && keep <= 1) || keep == PETSC_DECIDE, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_schur_%skeep is %g: give a fraction above 0 and at most 1, as 0.05 for 5%%", kind, (double)keep);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurSetSubdomainCount(PC pc, PetscInt count)
{
  ArasSchurOptions options;

  PetscCall(GetOptions(pc, &options));
  PetscValidLogicalCollectiveInt(pc, count, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_schur_subdomains", count, 1, PETSC_TRUE));
  options.subdomains = count;
  options.partition  = NULL;
  return Adopt(pc, &options);
}

PetscErrorCode PCSchurSetPartition(PC pc, PetscInt count, IS partition)
{
  ArasSchurOptions options;

  PetscCall(GetOptions(pc, &options));
  PetscCheck(count >= 1 && partition, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "A partition needs 1 or more subdomains, and an IS that names them");
  PetscValidLogicalCollectiveInt(pc, count, 2);
  PetscValidHeaderSpecific(partition, IS_CLASSID, 3);
  options.subdomains = count;
  options.partition  = partition;
  /* The same IS may hold new labels. */
  PetscCall(PetscObjectStateGet((PetscObject)partition, &options.partition_state));
  return Adopt(pc, &options);
}

PetscErrorCode PCSchurSetPartitioner(PC pc, const char type[])
{
  ArasSchurOptions options;

  PetscCall(GetOptions(pc, &options));
  PetscCall(PetscStrncpy(options.partitioner, type, sizeof options.partitioner));
  return Adopt(pc, &options);
}

PetscErrorCode PCSchurSetForm(PC pc, PCSchurForm form)
{
  ArasSchurOptions options;

  PetscCall(GetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, form, 2);
  PetscCheck((unsigned)form <= PC_SCHUR_FORM_ILUT, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_schur_form must be auto, dense, sparse or ilut");
  options.parameters.form = form;
  return Adopt(pc, &options);
}

PetscErrorCode PCSchurSetElimination(PC pc, PCSchurElimination elimination)
{
  ArasSchurOptions options;

  PetscCall(GetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, elimination, 2);
  PetscCheck((unsigned)elimination <= PC_SCHUR_ELIMINATION_SOLVES, PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE, "-pc_schur_elimination must be auto, mumps or solves");
  PetscCheck(PetscDefined(HAVE_MUMPS) || elimination != PC_SCHUR_ELIMINATION_MUMPS, PetscObjectComm((PetscObject)pc),
             PETSC_ERR_SUP, "This PETSc has no MUMPS: use -pc_schur_elimination solves");
  options.parameters.elimination = elimination;
  return Adopt(pc, &options);
}

PetscErrorCode PCSchurSetDropping(PC pc, PetscReal threshold, PetscReal keep)
{
  ArasSchurOptions options;

  PetscCall(GetOptions(pc, &options));
  PetscCall(CheckDropping(pc, "", threshold, keep));
  options.parameters.dropping.threshold = threshold;
  options.parameters.dropping.keep      = keep;
  return Adopt(pc, &options);
}

PetscErrorCode PCSchurSetIlutDropping(PC pc, PetscReal threshold, PetscReal keep)
{
  ArasSchurOptions options;

  PetscCall(GetOptions(pc, &options));
  PetscCall(CheckDropping(pc, "ilut_", threshold, keep));
  options.parameters.ilut.threshold = threshold;
  options.parameters.ilut.keep      = keep;
  return Adopt(pc, &options);
}

PetscErrorCode PCSchurSetAdaptive(PC pc, PetscBool adaptive)
{
  ArasSchurOptions options;

  PetscCall(GetOptions(pc, &options));
  PetscValidLogicalCollectiveBool(pc, adaptive, 2);
  options.coarse.adaptive = adaptive;
  return Adopt(pc, &options);
}

PetscErrorCode PCSchurSetBasisSize(PC pc, PetscInt vectors, PetscInt patches)
{
  ArasSchurOptions options;

  PetscCall(GetOptions(pc, &options));
  PetscValidLogicalCollectiveInt(pc, vectors, 2);
  PetscValidLogicalCollectiveInt(pc, patches, 3);
  PetscCall(ArasCheckAtLeast(pc, "-pc_schur_basis_size", vectors, 1, PETSC_TRUE));
  PetscCall(ArasCheckAtLeast(pc, "-pc_schur_patches", patches, 1, PETSC_TRUE));
  options.coarse.vectors = vectors;
  options.coarse.patches = patches;
  return Adopt(pc, &options);
}

/* The options whose setters take two values. */
static PetscErrorCode ReadPairs(PC pc, ArasSchurParameters r, ArasSchurCoarse c, ArasOptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  PetscCall(PetscOptionsReal("-pc_schur_threshold", "Relative size up to which their entries are dropped",
                             "PCSchurSetDropping", r.dropping.threshold, &r.dropping.threshold, NULL));
  PetscCall(PetscOptionsReal("-pc_schur_keep", "Fraction of their entries to keep", "PCSchurSetDropping",
                             r.dropping.keep, &r.dropping.keep, NULL));
  PetscCall(PCSchurSetDropping(pc, r.dropping.threshold, r.dropping.keep));
  PetscCall(PetscOptionsReal("-pc_schur_ilut_threshold", "Relative size up to which ILUT drops entries",
                             "PCSchurSetIlutDropping", r.ilut.threshold, &r.ilut.threshold, NULL));
  PetscCall(PetscOptionsReal("-pc_schur_ilut_keep", "Fraction of the exact factors that ILUT keeps",
                             "PCSchurSetIlutDropping", r.ilut.keep, &r.ilut.keep, NULL));
  PetscCall(PCSchurSetIlutDropping(pc, r.ilut.threshold, r.ilut.keep));
  PetscCall(PetscOptionsInt("-pc_schur_basis_size", "Most vectors in a patch of the coarse space",
                            "PCSchurSetBasisSize", c.vectors, &c.vectors, NULL));
  PetscCall(PetscOptionsInt("-pc_schur_patches", "Patches per subdomain", "PCSchurSetBasisSize", c.patches, &c.patches,
                            NULL));
  PetscCall(PCSchurSetBasisSize(pc, c.vectors, c.patches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  const ArasSchurOptions *o     = &((ArasSchur *)pc->data)->options;
  PetscInt                count = o->subdomains;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Schur options");
  PetscCall(
      PetscOptionsInt("-pc_schur_subdomains", "Number of subdomains", "PCSchurSetSubdomainCount", count, &count, NULL));
  /* The same number keeps a partition that the program gave. */
  if (count != o->subdomains) PetscCall(PCSchurSetSubdomainCount(pc, count));
  ARAS_READ_NAME(pc, "-pc_schur_partitioner", "A MatPartitioning type, or rows", PCSchurSetPartitioner, o->partitioner);
  ARAS_READ_BOOL(pc, "-pc_schur_adaptive", "Add the adaptive coarse space", PCSchurSetAdaptive, o->coarse.adaptive);
  ARAS_READ_ENUM(pc, "-pc_schur_form", "Form of the local Schur complements", PCSchurSetForm, o->parameters.form,
                 aras_schur_forms);
  ARAS_READ_ENUM(pc, "-pc_schur_elimination", "How exact ones are computed", PCSchurSetElimination,
                 o->parameters.elimination, aras_schur_eliminations);
  PetscCall(ReadPairs(pc, o->parameters, o->coarse, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}
