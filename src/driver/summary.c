/* The end of a run: the report, and a summary of it for a person. */
#include "driver/runstate.h"
#include "io/report.h"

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
  PetscCall(ArasJsonSetText(report, "reason", totals->reason ? totals->reason : "CONVERGED_RTOL"));
  if (totals->failures) PetscCall(ArasJsonSetText(report, "explanation", totals->explanation));
  PetscCall(ArasJsonSetReal(report, "residual", (double)totals->residual));
  PetscCall(ArasJsonSetReal(report, "tolerance", (double)run->settings.rtol));
  PetscCall(ArasJsonSetInteger(report, "iterations", totals->iterations));
  PetscCall(ArasJsonSetInteger(report, "schwarz_applications", totals->applications));
  PetscCall(ReportMatrix(&run->system, report));
  PetscCall(ArasJsonMerge(report, run->solver_facts));
  PetscCall(ArasJsonMerge(report, run->extras));
  PetscCall(ArasJsonSetReal(run->seconds, "total", MPI_Wtime() - run->start));
  PetscCall(ArasJsonMerge(report, run->lists));
  PetscCall(ArasReportProcess(run->comm, report));
  PetscCall(ReportOptions(run, report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static long long Count(ArasJson report, const char key[])
{
  return (long long)ArasJsonNumber(ArasJsonFind(report, key));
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

static void PrintResult(const ArasTotals *totals)
{
  (void)printf("Result   %s: %strue residual %.1e", totals->failures ? "NOT CONVERGED" : "converged",
               totals->solves > 1 ? "largest " : "", (double)totals->residual);
  PrintCount(" after ", totals->iterations, "iteration");
  if (totals->applications) PrintCount(" and ", totals->applications, "Schwarz application");
  (void)puts("");
}

static void PrintSummary(ArasRun run, ArasJson report)
{
  const ArasTotals *totals = &run->totals;

  if (run->system.matrix) PrintSystem(run, report);
  PrintSolver(report);
  for (ArasJson note = ArasJsonFirst(run->notes); note; note = ArasJsonNext(note))
    (void)printf("Note     %s\n", ArasJsonText(note));
  (void)printf("Time    ");
  for (ArasJson phase = ArasJsonFirst(run->seconds); phase; phase = ArasJsonNext(phase))
    (void)printf(" %s %.2f s%s", ArasJsonKey(phase), ArasJsonNumber(phase), ArasJsonNext(phase) ? "," : ";");
  (void)printf(" memory %lld MB\n", Count(report, "peak_memory_mb"));
  if (totals->solves > 0) PrintResult(totals);
  (void)fflush(stdout);
  if (totals->failures) (void)fprintf(stderr, "aras: %s: %s\n", totals->reason, totals->explanation);
}

PetscErrorCode ArasRunPublish(ArasRun run)
{
  ArasJson    report;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(run->comm, &rank));
  PetscCall(ArasJsonCreate(&report));
  PetscCall(FillReport(run, report));
  if (rank == 0) PrintSummary(run, report);
  if (run->settings.report[0]) PetscCall(ArasReportWrite(run->comm, run->settings.report, report));
  PetscCall(ArasJsonDestroy(&report));
  PetscFunctionReturn(PETSC_SUCCESS);
}
