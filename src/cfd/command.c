/* aras cfd: a steady flow, its derivatives, the adjoint, and extrapolation. */
#include "cfd/command.h"
#include "cfd/schwarz.h"
#include "cfd/steady.h"
#include "driver/room.h"

typedef struct {
  MPI_Comm   comm;
  CfdRequest request;
  ArasRun    run;
  CfdFlow    flow;
  Vec        state, adjoint;
  CfdSeries  series[CFD_PARAMETERS];
  PetscBool  sound; /* whether all has converged so far */
} Job;

static const char *ForceName(const Job *job)
{
  return job->flow.problem.force == CFD_LIFT ? "lift" : "drag";
}

static PetscErrorCode Defaults(KSP solver, void *context)
{
  return CfdSchwarzDefaults(context, solver);
}

/* ---- The steady state ---- */

static PetscErrorCode ReportNewton(ArasJson parent, const CfdSteadyOutcome *outcome, double seconds)
{
  ArasJson newton;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetObject(parent, "newton", &newton));
  PetscCall(ArasJsonSetBool(newton, "converged", outcome->converged));
  PetscCall(ArasJsonSetText(newton, "reason", outcome->reason));
  PetscCall(ArasJsonSetReal(newton, "residual", outcome->residual));
  PetscCall(ArasJsonSetInteger(newton, "iterations", outcome->steps));
  PetscCall(ArasJsonSetInteger(newton, "linear_iterations", outcome->linear_iterations));
  PetscCall(ArasJsonSetInteger(newton, "schwarz_applications", outcome->applications));
  PetscCall(ArasJsonSetInteger(newton, "grids", outcome->grids));
  PetscCall(ArasJsonSetInteger(newton, "coarse_iterations", outcome->coarse_steps));
  PetscCall(ArasJsonSetReal(newton, "seconds", seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for a steady state, and reports that under `parent`. */
static PetscErrorCode Settle(Job *job, const CfdFlow *flow, PetscBool guessed, Vec state, ArasJson parent)
{
  const double     start = MPI_Wtime();
  CfdSteadyOutcome outcome;
  char             text[512];

  PetscFunctionBegin;
  PetscCall(CfdSolveSteady(flow, guessed, state, &outcome));
  PetscCall(ArasRunAddSeconds(job->run, "newton", MPI_Wtime() - start));
  PetscCall(ReportNewton(parent, &outcome, MPI_Wtime() - start));
  job->sound = outcome.converged;
  PetscCall(PetscSNPrintf(text, sizeof text, "after %" PetscInt_FMT " Newton steps the residual is %.1e", outcome.steps,
                          (double)outcome.residual));
  if (outcome.converged) PetscFunctionReturn(PetscPrintf(job->comm, "Steady state: %s\n", text));
  PetscCall(PetscStrlcat(text,
                         ", so no steady state was found. The flow may have strong shocks, or separate and be "
                         "unsteady: lower -mach, -bump, -angle or -reynolds, approach it in steps with -save_state and "
                         "-load_state, or watch -newton_monitor",
                         sizeof text));
  text[0] = 'A';
  PetscCall(ArasRunFail(job->run, "DIVERGED_NEWTON", text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportFlow(const Job *job)
{
  const CfdProblem *problem = &job->flow.problem;
  ArasJson          flow, grid;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetObject(ArasRunExtras(job->run), "flow", &flow));
  PetscCall(ArasJsonSetText(flow, "equations", CfdIsViscous(problem) ? "navier-stokes" : "euler"));
  PetscCall(ArasJsonSetArray(flow, "grid", &grid));
  for (int d = 0; d < job->flow.grid.dimension; d++) PetscCall(ArasJsonSetInteger(grid, NULL, problem->cells[d]));
  for (int p = 0; p < CFD_PARAMETERS; p++)
    PetscCall(ArasJsonSetReal(flow, CfdParameterNames[p], problem->parameters[p]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The derivatives ---- */

/* The next terms of all the series do not depend on each other, so they go to the solver together. */
static PetscErrorCode SolveNextOrder(Job *job, ArasJson labels)
{
  const double   start = MPI_Wtime();
  const PetscInt count = job->request.count;
  char           label[32];
  Vec           *rhs, terms[CFD_PARAMETERS];

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(job->state, count, &rhs));
  for (PetscInt p = 0; p < count; p++) {
    CfdSeries *series = &job->series[p];

    PetscCall(CfdSeriesExtend(&job->flow, series, rhs[p]));
    terms[p] = series->terms[series->order];
    PetscCall(PetscSNPrintf(label, sizeof label, "%s %d", CfdParameterNames[series->parameter], (int)series->order));
    PetscCall(ArasJsonSetText(labels, NULL, label));
  }
  PetscCall(ArasRunAddSeconds(job->run, "differentiation", MPI_Wtime() - start));
  PetscCall(ArasRunSolveMany(job->run, count, rhs, terms));
  job->sound = ArasRunLastOutcome(job->run).converged;
  PetscCall(VecDestroyVecs(count, &rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAdjoint(Job *job, Vec force_gradient, ArasJson labels)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(job->state, &job->adjoint));
  PetscCall(VecZeroEntries(job->adjoint));
  PetscCall(ArasRunSolveTranspose(job->run, force_gradient, job->adjoint));
  PetscCall(ArasJsonSetText(labels, NULL, "adjoint"));
  job->sound = ArasRunLastOutcome(job->run).converged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Differentiate(Job *job)
{
  const double start = MPI_Wtime();
  ArasJson     labels;
  Mat          jacobian;
  Vec          force_gradient;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(job->state, &force_gradient));
  PetscCall(CfdJacobianCreate(&job->flow, &jacobian));
  PetscCall(CfdJacobian(&job->flow, job->state, jacobian, force_gradient));
  PetscCall(ArasRunAddSeconds(job->run, "differentiation", MPI_Wtime() - start));
  PetscCall(ArasJsonSetArray(ArasRunExtras(job->run), "right_hand_sides", &labels));
  PetscCall(ArasRunSetMatrix(job->run, jacobian));
  for (PetscInt n = 0; n < job->request.order && job->sound; n++) PetscCall(SolveNextOrder(job, labels));
  if (job->request.adjoint && job->sound) PetscCall(SolveAdjoint(job, force_gradient, labels));
  PetscCall(MatDestroy(&jacobian));
  PetscCall(VecDestroy(&force_gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportParameter(const Job *job, const CfdSeries *series, ArasJson direct, ArasJson adjoint)
{
  const char *name = CfdParameterNames[series->parameter];
  PetscReal   derivatives[CFD_LANES], gradient;

  PetscFunctionBegin;
  PetscCall(CfdSeriesForce(&job->flow, series, derivatives));
  PetscCall(ArasJsonSetReals(direct, name, series->order, derivatives + 1));
  PetscCall(PetscPrintf(job->comm, "  %-9s", name));
  if (job->adjoint) {
    PetscCall(CfdAdjointDerivative(&job->flow, series->parameter, job->state, job->adjoint, &gradient));
    PetscCall(ArasJsonSetReal(adjoint, name, gradient));
    PetscCall(PetscPrintf(job->comm, " %15.8e", (double)gradient));
  }
  for (PetscInt n = 1; n <= series->order; n++)
    PetscCall(PetscPrintf(job->comm, n == 1 ? " %15.8e" : " %12.5e", (double)derivatives[n]));
  PetscCall(PetscPrintf(job->comm, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportForce(const Job *job)
{
  ArasJson  force, direct, adjoint = NULL;
  PetscReal value;

  PetscFunctionBegin;
  PetscCall(CfdResidual(&job->flow, job->state, NULL, &value));
  PetscCall(ArasJsonSetObject(ArasRunExtras(job->run), "force", &force));
  PetscCall(ArasJsonSetText(force, "name", ForceName(job)));
  PetscCall(ArasJsonSetReal(force, "value", value));
  PetscCall(PetscPrintf(job->comm, "Coefficient of %s: %.8e\n", ForceName(job), (double)value));
  if (!job->sound || !(job->adjoint || job->request.order)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasJsonSetObject(force, "derivatives", &direct));
  if (job->adjoint) PetscCall(ArasJsonSetObject(force, "adjoint_gradient", &adjoint));
  PetscCall(PetscPrintf(job->comm, "  %-9s%s", "by", job->adjoint ? "         adjoint" : ""));
  for (int n = 1; n <= job->request.order; n++)
    PetscCall(PetscPrintf(job->comm, n == 1 ? "%14s %d" : "%11s %d", "order", n));
  PetscCall(PetscPrintf(job->comm, "\n"));
  for (PetscInt p = 0; p < job->request.count; p++) PetscCall(ReportParameter(job, &job->series[p], direct, adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Extrapolation ---- */

/* Solves the moved flow afresh, and reports the distance to it of the series, cut after each order. */
static PetscErrorCode Verify(Job *job, const CfdFlow *moved, PetscReal step, ArasJson report)
{
  const CfdSeries *series = &job->series[job->request.moved];
  PetscReal        errors[CFD_LANES], size, force;
  Vec              fresh, error;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(job->state, &fresh));
  PetscCall(VecDuplicate(job->state, &error));
  PetscCall(Settle(job, moved, PETSC_FALSE, fresh, report));
  if (job->sound) {
    PetscCall(VecNorm(fresh, NORM_2, &size));
    PetscCall(CfdResidual(moved, fresh, NULL, &force));
    PetscCall(PetscPrintf(job->comm, "Solved afresh: %s %.8e; error of the flow from order 0 up:", ForceName(job),
                          (double)force));
    for (PetscInt n = 0; n <= series->order; n++) {
      PetscCall(VecWAXPY(error, -1, fresh, job->state));
      PetscCall(CfdSeriesAddChange(series, n, step, error));
      PetscCall(VecNorm(error, NORM_2, &errors[n]));
      errors[n] /= size;
      PetscCall(PetscPrintf(job->comm, " %.1e%s", (double)errors[n], n == series->order ? "\n" : ""));
    }
    PetscCall(ArasJsonSetReal(report, "solved_force", force));
    PetscCall(ArasJsonSetReals(report, "errors", series->order + 1, errors));
  }
  PetscCall(VecDestroy(&fresh));
  PetscCall(VecDestroy(&error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the size of the last term, which estimates the error, and warns if the terms do not shrink. */
static PetscErrorCode JudgeSeries(const Job *job, PetscReal step, ArasJson report)
{
  const CfdSeries *series           = &job->series[job->request.moved];
  const PetscInt   last             = series->order;
  PetscReal        sizes[CFD_LANES] = {0};

  PetscFunctionBegin;
  for (PetscInt n = 0; n <= last; n++) {
    PetscCall(VecNorm(series->terms[n], NORM_2, &sizes[n]));
    sizes[n] *= PetscPowRealInt(PetscAbsReal(step), n);
  }
  PetscCall(ArasJsonSetReal(report, "last_term", sizes[last] / sizes[0]));
  if (sizes[last] > sizes[last - 1] && sizes[last] > sizes[PetscMax(last - 2, 0)])
    PetscCall(ArasRunNote(job->run, "The terms of the series grow, so the extrapolated flow is not to be trusted: "
                                    "take a shorter step."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reports the extrapolated flow, and writes it in the place of the steady one. */
static PetscErrorCode Extrapolate(Job *job)
{
  const CfdSeries *series = &job->series[job->request.moved];
  const char      *name   = CfdParameterNames[series->parameter];
  const PetscReal  target = job->request.target, step = target - job->flow.problem.parameters[series->parameter];
  CfdFlow          moved   = job->flow;
  CfdResults       results = {.flow = &moved};
  PetscReal        force;
  ArasJson         report;

  PetscFunctionBegin;
  moved.problem.parameters[series->parameter] = target;
  PetscCall(VecDuplicate(job->state, &results.state));
  PetscCall(VecCopy(job->state, results.state));
  PetscCall(CfdSeriesAddChange(series, series->order, step, results.state));
  PetscCall(CfdResidual(&moved, results.state, NULL, &force));
  PetscCall(
      PetscPrintf(job->comm, "Extrapolated to %s %g: %s %.8e\n", name, (double)target, ForceName(job), (double)force));
  PetscCall(ArasJsonSetObject(ArasRunExtras(job->run), "extrapolation", &report));
  PetscCall(ArasJsonSetText(report, "parameter", name));
  PetscCall(ArasJsonSetReal(report, "value", target));
  PetscCall(ArasJsonSetReal(report, "force", force));
  PetscCall(JudgeSeries(job, step, report));
  PetscCall(CfdWriteFields(&job->request, &results));
  PetscCall(VecDestroy(&results.state));
  if (job->request.verify) PetscCall(Verify(job, &moved, step, report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The command ---- */

/* A low estimate: the Jacobian, the factors of the subdomains, which take at least as much again in 3D and three
   times as much in 2D, and the vectors of a short solve. */
static PetscErrorCode RequireRoom(MPI_Comm comm, const CfdProblem *problem)
{
  static const double blocks[2][2] = {{9, 13}, {13, 25}}; /* in a row: in 2D and 3D, without viscosity and with it */
  const PetscInt     *cells        = problem->cells;
  const int           deep         = cells[2] > 1;
  const double        fields = 4 + deep, vectors = 30;
  const double        copies  = deep ? 2 : 4;
  const double scalars_a_cell = copies * blocks[deep][CfdIsViscous(problem)] * fields * fields + vectors * fields;
  const double count          = (double)cells[0] * (double)cells[1] * (double)cells[2];
  PetscMPIInt  ranks;
  char         what[64];

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscSNPrintf(what, sizeof what, "a grid of %.0f cells", count));
  const char *remedy = count * fields < (double)PETSC_MAX_INT
                           ? "Use a smaller -grid, or more machines"
                           : "Use a smaller -grid, or more machines and a PETSc with 64-bit indices";

  PetscCall(ArasRequireRoom(comm, count / ranks * scalars_a_cell * sizeof(PetscScalar), what, remedy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that follows a steady state. If a solve fails, the fields hold the steady flow alone. */
static PetscErrorCode Analyse(Job *job)
{
  const CfdRequest *request = &job->request;
  CfdResults        results = {.flow = &job->flow, .state = job->state, .series = job->series};

  PetscFunctionBegin;
  if (request->save[0]) PetscCall(CfdSaveState(&job->flow, job->state, request->save));
  if (request->order > 0 || request->adjoint) PetscCall(Differentiate(job));
  if (ArasRunInterrupted(job->run)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReportForce(job));
  if (job->sound) {
    results.adjoint = job->adjoint;
    results.count   = request->count;
  }
  if (!request->extrapolate) PetscCall(CfdWriteFields(request, &results));
  else if (job->sound) PetscCall(Extrapolate(job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCommandCfd(const char operand[], int *status)
{
  Job               job     = {.comm = PETSC_COMM_WORLD};
  const CfdRequest *request = &job.request;
  PetscBool         help;

  PetscFunctionBegin;
  PetscCheck(!operand, job.comm, PETSC_ERR_USER_INPUT, "cfd takes options alone, not '%s'; see aras cfd -help",
             operand);
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  PetscCall(CfdReadRequest(job.comm, &job.request));
  if (help) PetscCall(CfdSteadyHelp(job.comm));
  PetscCall(ArasRunCreate(job.comm, "cfd", &job.run));
  PetscCall(ArasRunSetDefaults(job.run, Defaults, &job.flow));
  if (help) PetscFunctionReturn(ArasRunHelp(&job.run));
  PetscCall(RequireRoom(job.comm, &request->problem));
  PetscCall(CfdFlowCreate(job.comm, &request->problem, &job.flow));
  PetscCall(CfdCheckOutputs(job.run, &job.flow, request));
  PetscCall(ReportFlow(&job));
  PetscCall(DMCreateGlobalVector(job.flow.grid.da, &job.state));
  for (PetscInt p = 0; p < request->count; p++)
    PetscCall(CfdSeriesCreate(request->parameters[p], job.state, &job.series[p]));
  if (request->load[0]) PetscCall(CfdLoadState(&job.flow, request->load, job.state));
  PetscCall(Settle(&job, &job.flow, request->load[0] != '\0', job.state, ArasRunExtras(job.run)));
  if (job.sound) PetscCall(Analyse(&job));
  PetscCall(ArasRunFinish(&job.run, status));
  for (PetscInt p = 0; p < request->count; p++) PetscCall(CfdSeriesDestroy(&job.series[p]));
  PetscCall(VecDestroy(&job.adjoint));
  PetscCall(VecDestroy(&job.state));
  PetscCall(CfdFlowDestroy(&job.flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}
