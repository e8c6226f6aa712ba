/* What the PC schur tells about itself. */
#include "schur/pc.h"

/* Sums over the subdomains. */
enum {
  INTERIOR_ENTRIES,
  INTERIOR_BYTES,
  FACTOR_ENTRIES,
  FACTOR_BYTES,
  KEPT_ENTRIES,
  FULL_ENTRIES,
  ILUT_ENTRIES,
  MUMPS_REGIONS,
  SINGULAR_INTERIORS,
  TOTALS
};

static const char *const total_keys[TOTALS] = {"interior_factor_entries",
                                               "interior_factor_bytes",
                                               "preconditioner_factor_entries",
                                               "preconditioner_factor_bytes",
                                               "schur_entries",
                                               "dense_schur_entries",
                                               "ilut_entries",
                                               "mumps_complements",
                                               "singular_interiors"};

typedef struct {
  PetscInt64 total[TOTALS];
  PetscInt64 largest, applications, matrix_bytes;
  PetscReal  kept_share, fill;
} Facts;

static PetscErrorCode AddFactors(ArasSchwarz schwarz, PetscInt64 *entries, PetscInt64 *bytes)
{
  PetscMPIInt group_rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(schwarz->decomposition->group, &group_rank));
  for (PetscInt s = 0; s < schwarz->decomposition->part_count; s++) {
    PetscInt64 own_entries, own_bytes;

    PetscCall(ArasSchurFactorSize(schwarz->solvers->ksps[s], &own_entries, &own_bytes));
    if (group_rank == 0) *entries += own_entries;
    if (group_rank == 0) *bytes += own_bytes;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLocals(const ArasSchurAdditive *additive, Facts *facts)
{
  MatInfo info;

  PetscFunctionBegin;
  PetscCall(AddFactors(additive->schwarz, &facts->total[FACTOR_ENTRIES], &facts->total[FACTOR_BYTES]));
  for (PetscInt s = 0; s < additive->decomposition->part_count; s++) {
    const PetscInt64 size = additive->decomposition->parts[s].size;

    PetscCall(MatGetInfo(additive->schwarz->solvers->matrices[s], MAT_LOCAL, &info));
    facts->total[KEPT_ENTRIES] += (PetscInt64)info.nz_used;
    facts->total[FULL_ENTRIES] += size * size;
    facts->largest = PetscMax(facts->largest, size);
  }
  facts->total[ILUT_ENTRIES]  = additive->work.ilut_entries;
  facts->total[MUMPS_REGIONS] = additive->work.mumps_regions;
  facts->applications += additive->schwarz->applications;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountSingular(ArasSolvers interiors, PetscInt64 *count)
{
  PetscMPIInt group_rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(interiors->decomposition->group, &group_rank));
  for (PetscInt s = 0; s < interiors->decomposition->part_count && group_rank == 0; s++) {
    PetscBool repaired = PETSC_FALSE;

    PetscCall(ArasSchurIsRepaired(interiors->ksps[s], &repaired));
    *count += repaired;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. */
static PetscErrorCode Measure(const ArasSchur *schur, Facts *facts)
{
  const MPI_Comm    comm  = schur->system.decomposition->comm;
  PetscInt64 *const total = facts->total;
  MatInfo           info;

  PetscFunctionBegin;
  *facts = (Facts){.applications = schur->earlier_applications};
  PetscCall(AddFactors(schur->system.interiors, &total[INTERIOR_ENTRIES], &total[INTERIOR_BYTES]));
  PetscCall(CountSingular(schur->system.interiors->solvers, &total[SINGULAR_INTERIORS]));
  if (schur->additive.schwarz) PetscCall(AddLocals(&schur->additive, facts));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, total, TOTALS, MPIU_INT64, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &facts->largest, 1, MPIU_INT64, MPI_MAX, comm));
  PetscCall(MatGetInfo(schur->system.whole, MAT_GLOBAL_SUM, &info));
  facts->matrix_bytes = total[KEPT_ENTRIES] * (PetscInt64)(sizeof(PetscScalar) + sizeof(PetscInt));
  facts->kept_share   = (PetscReal)total[KEPT_ENTRIES] / (PetscReal)PetscMax(total[FULL_ENTRIES], 1);
  facts->fill =
      (PetscReal)((PetscLogDouble)(total[INTERIOR_ENTRIES] + total[FACTOR_ENTRIES]) / PetscMax(info.nz_used, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt CoarseSize(const ArasSchur *schur)
{
  return schur->additive.space ? ArasSpaceSize(schur->additive.space) : 0;
}

static PetscErrorCode DescribeCounts(const ArasSchur *schur, const Facts *facts, const ArasRecorder *recorder)
{
  const struct {
    const char *key;
    PetscInt64  value;
  } counts[] = {{"subdomains", schur->system.decomposition->subdomains},
                {"block_size", schur->system.block_size},
                {"interface_size", schur->system.regions.interface_size},
                {"largest_local_interface", facts->largest},
                {"coarse_size", CoarseSize(schur)},
                {"dropping_retries", schur->additive.retries},
                {"unstable", schur->additive.unstable},
                {"interface_solves", schur->solver.solves},
                {"unconverged_interface_solves", schur->solver.unconverged},
                {"interface_iterations", schur->solver.iterations},
                {"schwarz_applications", facts->applications},
                {"interior_solves", schur->system.interiors->applications},
                {"preconditioner_bytes", facts->total[FACTOR_BYTES] + facts->matrix_bytes}};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(counts); k++)
    PetscCall(recorder->integer(recorder->context, counts[k].key, counts[k].value));
  for (int k = 0; k < TOTALS; k++) PetscCall(recorder->integer(recorder->context, total_keys[k], facts->total[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurDescribe(PetscObject object, const ArasRecorder *recorder)
{
  const ArasSchur *schur = ((PC)object)->data;
  Facts            facts = {0};

  PetscFunctionBegin;
  if (!schur->inner) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Measure(schur, &facts));
  PetscCall(recorder->text(recorder->context, "form", aras_schur_forms[schur->parameters.form]));
  PetscCall(DescribeCounts(schur, &facts, recorder));
  PetscCall(recorder->real(recorder->context, "kept_share", facts.kept_share));
  PetscCall(recorder->real(recorder->context, "fill", facts.fill));
  if (schur->additive.space) PetscCall(ArasSpaceDescribe(schur->additive.space, recorder));
  PetscCall(ArasSolversDescribe(schur->system.interiors->solvers, recorder));
  PetscCall(ArasClockDescribe(schur->system.decomposition->comm, &schur->clock, recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewParameters(const ArasSchurParameters *parameters, const Facts *facts, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "form %s: %" PetscInt64_FMT " entries, %.3g%% of the dense ones\n",
                                   aras_schur_forms[parameters->form], facts->total[KEPT_ENTRIES],
                                   100 * (double)facts->kept_share));
  if (parameters->form != PC_SCHUR_FORM_DENSE)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  threshold %g, keep %g\n", (double)parameters->dropping.threshold,
                                     (double)parameters->dropping.keep));
  if (parameters->form == PC_SCHUR_FORM_ILUT)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  ILUT with threshold %g, keep %g: %" PetscInt64_FMT " entries\n",
                                     (double)parameters->ilut.threshold, (double)parameters->ilut.keep,
                                     facts->total[ILUT_ENTRIES]));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "  elimination %s: %" PetscInt64_FMT " complements by MUMPS\n",
                                     aras_schur_eliminations[parameters->elimination], facts->total[MUMPS_REGIONS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSizes(const ArasSchur *schur, PetscViewer viewer)
{
  Facts facts = {0};

  PetscFunctionBegin;
  PetscCall(Measure(schur, &facts));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " subdomains (%s), in nodes of %" PetscInt_FMT " rows\n",
                                   schur->system.decomposition->subdomains,
                                   schur->options.partition ? "supplied" : schur->options.partitioner,
                                   schur->system.block_size));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "interface of %" PetscInt_FMT " rows; a subdomain shares at most %" PetscInt64_FMT "\n",
      schur->system.regions.interface_size, facts.largest));
  if (facts.total[SINGULAR_INTERIORS] > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "%" PetscInt64_FMT " interiors are singular, so the outer method must iterate\n",
                                     facts.total[SINGULAR_INTERIORS]));
  PetscCall(ViewParameters(&schur->parameters, &facts, viewer));
  if (schur->additive.retries > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  dropping was unstable, and %s after %" PetscInt_FMT " retries\n",
                                     schur->additive.unstable ? "still is" : "is stable", schur->additive.retries));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "fill %.3g; memory: %" PetscInt64_FMT " bytes of interior factors, %" PetscInt64_FMT
                                   " of local Schur complements and %" PetscInt64_FMT " of their factors\n",
                                   (double)facts.fill, facts.total[INTERIOR_BYTES], facts.matrix_bytes,
                                   facts.total[FACTOR_BYTES]));
  PetscCall(PetscViewerASCIIPrintf(
      viewer,
      "%" PetscInt64_FMT " interface solves (%" PetscInt64_FMT " unconverged) took %" PetscInt64_FMT
      " iterations and %" PetscInt64_FMT " Schwarz applications\n",
      schur->solver.solves, schur->solver.unconverged, schur->solver.iterations, facts.applications));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSolvers(const ArasSchur *schur, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "interiors:\n"));
  PetscCall(ArasSolversView(schur->system.interiors->solvers, viewer));
  if (!schur->additive.schwarz) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "local Schur complements:\n"));
  PetscCall(ArasSolversView(schur->additive.schwarz->solvers, viewer));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "adaptive space: %s\n",
      !schur->additive.space ? "off" : (schur->additive.lifted ? "lifted to the subdomains" : "on the interface")));
  if (schur->additive.space) PetscCall(ArasSpaceView(schur->additive.space, viewer));
  PetscCall(
      PetscViewerASCIIPrintf(viewer, "solver of the interface, whose tolerances of 0 follow the outer method:\n"));
  PetscCall(KSPView(schur->solver.ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurView(PC pc, PetscViewer viewer)
{
  const ArasSchur *schur = pc->data;
  PetscBool        ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "exact interiors, additive Schwarz on the Schur complement\n"));
  if (schur->inner) PetscCall(ViewSizes(schur, viewer));
  if (schur->inner) PetscCall(ViewSolvers(schur, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurGetInterfaceKSP(PC pc, KSP *solver)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(ArasSchurGet(pc), PetscObjectComm((PetscObject)pc), PETSC_ERR_ORDER,
             "The PC has no interface: make it a schur first");
  PetscCall(ArasInterfaceSolverGetKSP(&ArasSchurGet(pc)->solver, solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurGetSubKSP(PC pc, PetscInt *count, KSP *solvers[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  const ArasSchur *schur = ArasSchurGet(pc);
  PetscCheck(schur && schur->inner, PETSC_COMM_SELF, PETSC_ERR_ORDER,
             "The PC has no Schur complements: make it a schur, and call PCSetUp() first");
  if (count) *count = schur->additive.schwarz ? schur->system.regions.count : 0;
  if (solvers) *solvers = schur->additive.schwarz ? schur->additive.schwarz->solvers->ksps : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurGetLocalInterface(PC pc, PetscInt index, IS *rows)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  PetscCall(PCSchurGetSubKSP(pc, &count, NULL));
  PetscCheck(index >= 0 && index < count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "This rank has no local Schur complement %" PetscInt_FMT ": PCSchurGetSubKSP() tells how many it has",
             index);
  *rows = ((ArasSchur *)pc->data)->system.regions.regions[index].outer_shared;
  PetscFunctionReturn(PETSC_SUCCESS);
}
