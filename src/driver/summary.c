/* The end of a run: the report, and a summary of it for a person. */
#include "driver/runstate.h"
#include "io/report.h"

static long long Count(ArasJson report, const char key[])
{
  return (long long)ArasJsonNumber(ArasJsonFind(report, key));
}

/* The user's value of an option, or "". */
static const char *Given(const char name[])
{
  const char *value = ArasJsonText(ArasJsonFind(ArasOptionsGiven(), name));

  return value ? value : "";
}

static PetscErrorCode NoteIfGiven(ArasRun run, const char option[], const char cause[])
{
  return ArasOptionsGivenAny(option) ? ArasRunNote(run, "%s had no effect: %s.", option, cause) : PETSC_SUCCESS;
}

/* Options that were read, and so get no warning, but changed nothing. */
static PetscErrorCode NoteIdleRequests(ArasRun run)
{
  static const char *const of_interfaces[] = {"-pc_aras_overlap", "-pc_aras_schwarz", "-pc_aras_partitioner",
                                              "-pc_aras_robin", "-pc_aras_unity"};
  const char *const remedy = "one subdomain has no interface, so there is no Aitken step. Give -pc_aras_subdomains";
  const char *const basis  = ArasJsonText(ArasJsonFind(ArasJsonFind(run->solver.facts, "pc"), "basis"));
  const long long made = Count(run->solver.facts, "subdomains"), asked = strtoll(Given("pc_aras_subdomains"), NULL, 10);

  PetscFunctionBegin;
  if (!run->system.matrix) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->settings.equilibrate && !run->system.left)
    PetscCall(NoteIfGiven(run, "-equilibrate", "scaling would move the null space of the matrix"));
  if (run->settings.block && run->totals.solves < 2)
    PetscCall(NoteIfGiven(run, "-rhs_block", "there is one right-hand side"));
  if (!basis) PetscFunctionReturn(PETSC_SUCCESS); /* the PC is not aras */
  if (made < asked) PetscCall(ArasRunNote(run, "Of the %lld subdomains asked for, %lld could be made.", asked, made));
  if (strcmp(Given("pc_aras_basis"), "none") == 0) {
    PetscCall(NoteIfGiven(run, "-pc_aras_basis_size", "there is no basis"));
    PetscCall(NoteIfGiven(run, "-pc_aras_form", "there is no basis"));
  } else if (made == 1 && strcmp(basis, "adaptive") != 0) PetscCall(NoteIfGiven(run, "-pc_aras_basis", remedy));
  for (size_t i = 0; made == 1 && i < PETSC_STATIC_ARRAY_LENGTH(of_interfaces); i++)
    PetscCall(NoteIfGiven(run, of_interfaces[i], "there is one subdomain"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportMatrix(const ArasSystem *system, ArasJson report)
{
  PetscInt rows = 0, block_size = 1;
  MatInfo  info = {0};

  PetscFunctionBegin;
  if (system->matrix) {
    PetscCall(MatGetSize(system->matrix, &rows, NULL));
    PetscCall(MatGetBlockSize(system->matrix, &block_size));
    PetscCall(MatGetInfo(system->matrix, MAT_GLOBAL_SUM, &info));
  }
  PetscCall(ArasJsonSetInteger(report, "rows", rows));
  PetscCall(ArasJsonSetInteger(report, "nonzeros", (PetscInt64)info.nz_used));
  PetscCall(ArasJsonSetInteger(report, "block_size", block_size));
  PetscCall(ArasJsonSetBool(report, "equilibrated", (PetscBool)(system->left != NULL)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportOptions(ArasRun run, ArasJson report)
{
  ArasJson options, unused;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetObject(report, "options", &options));
  if (ArasOptionsGiven()) PetscCall(ArasJsonMerge(options, ArasOptionsGiven()));
  PetscCall(ArasJsonSetArray(report, "unused_options", &unused));
  PetscCall(ArasOptionsWarnUnused(run->comm, unused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillReport(ArasRun run, ArasJson report)
{
  const ArasTotals *totals = &run->totals;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetText(report, "command", run->command));
  PetscCall(ArasJsonSetBool(report, "converged", (PetscBool)!totals->failures));
  PetscCall(ArasJsonSetText(report, "reason", totals->ending.reason ? totals->ending.reason : "CONVERGED_RTOL"));
  if (totals->failures) PetscCall(ArasJsonSetText(report, "explanation", totals->ending.explanation));
  PetscCall(ArasJsonSetReal(report, "residual", (double)totals->residual));
  PetscCall(ArasJsonSetReal(report, "scaled_residual", (double)totals->scaled_residual));
  PetscCall(ArasJsonSetReal(report, "tolerance", (double)run->solver.rtol));
  PetscCall(ArasJsonSetInteger(report, "iterations", totals->iterations));
  PetscCall(ArasJsonSetInteger(report, "schwarz_applications", run->solver.retired_applications));
  PetscCall(ReportMatrix(&run->system, report));
  PetscCall(ArasJsonMerge(report, run->solver.facts));
  PetscCall(ArasJsonMerge(report, run->extras));
  PetscCall(ArasJsonSetReal(run->seconds, "total", MPI_Wtime() - run->start));
  PetscCall(ArasJsonMerge(report, run->lists));
  PetscCall(ArasReportProcess(run->comm, report));
  PetscCall(ReportOptions(run, report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintCount(const char before[], long long count, const char noun[])
{
  (void)printf("%s%lld %s%s", before, count, noun, count == 1 ? "" : "s");
}

static void PrintSolver(ArasJson report)
{
  const ArasJson ksp = ArasJsonFind(report, "ksp"), pc = ArasJsonFind(report, "pc");

  if (!ksp || !pc) return;
  (void)printf("Solver   %s with %s", ArasJsonText(ArasJsonFind(ksp, "type")), ArasJsonText(ArasJsonFind(pc, "type")));
  PrintCount(" on ", Count(report, "ranks"), "rank");
  if (Count(report, "subdomains")) PrintCount(", ", Count(report, "subdomains"), "subdomain");
  if (Count(report, "coarse_size")) (void)printf(", coarse size %lld", Count(report, "coarse_size"));
  (void)puts("");
  const char *local = ArasJsonText(ArasJsonFind(pc, "subdomain_solver"));
  const char *why   = ArasJsonText(ArasJsonFind(pc, "subdomain_solver_reason"));

  if (!local || strcmp(local, "as given") == 0) return;
  (void)printf("         subdomain solver: %s", local);
  if (why && why[0]) (void)printf(" (%s)", why);
  (void)puts("");
}

static void PrintSystem(ArasRun run, ArasJson report)
{
  const ArasTotals *totals = &run->totals;

  PrintCount("System   ", Count(report, "rows"), "row");
  PrintCount(", ", Count(report, "nonzeros"), "nonzero");
  if (Count(report, "block_size") > 1) (void)printf(", blocks of %lld", Count(report, "block_size"));
  if (totals->solves > 1) PrintCount(", ", totals->solves, "right-hand side");
  (void)puts(run->system.left ? ", equilibrated" : "");
}

static void PrintResult(const ArasTotals *totals, ArasJson report)
{
  (void)printf("Result   %s: %strue residual %.1e", totals->failures ? "NOT CONVERGED" : "converged",
               totals->solves > 1 ? "largest " : "", (double)totals->residual);
  PrintCount(" after ", totals->iterations, "iteration");
  if (Count(report, "schwarz_applications"))
    PrintCount(" and ", Count(report, "schwarz_applications"), "Schwarz application");
  (void)printf("\n         with rows of equal size, the residual is %.1e\n", (double)totals->scaled_residual);
}

static void PrintSummary(ArasRun run, ArasJson report)
{
  const ArasTotals *totals = &run->totals;

  if (run->system.matrix) PrintSystem(run, report);
  PrintSolver(report);
  ARAS_JSON_EACH (note, run->notes) (void)printf("Note     %s\n", ArasJsonText(note));
  (void)printf("Time    ");
  ARAS_JSON_EACH (phase, run->seconds)
    (void)printf(" %s %.2f s%s", ArasJsonKey(phase), ArasJsonNumber(phase), ArasJsonNext(phase) ? "," : ";");
  (void)printf(" memory %lld MB\n", Count(report, "peak_memory_mb"));
  if (totals->solves > 0) PrintResult(totals, report);
  (void)fflush(stdout);
  if (totals->failures) (void)fprintf(stderr, "aras: %s: %s\n", totals->ending.reason, totals->ending.explanation);
}

PetscErrorCode ArasRunPublish(ArasRun run)
{
  ArasJson    report;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(run->comm, &rank));
  PetscCall(NoteIdleRequests(run));
  PetscCall(ArasJsonCreate(&report));
  PetscCall(FillReport(run, report));
  if (rank == 0) PrintSummary(run, report);
  if (run->settings.report[0]) PetscCall(ArasReportWrite(run->comm, run->settings.report, report));
  PetscCall(ArasJsonDestroy(&report));
  PetscFunctionReturn(PETSC_SUCCESS);
}
