#include "frontal/solver.h"

#include "base/memory.h"
#include "base/types.h"
#include "frontal/solve.h"
#include <fenv.h>
#include <petsc/private/petscimpl.h>
#include <petscpc.h>

/* The columns that travel between the ranks at once. */
enum { MOST_COLUMNS = 64 };

static PetscLogEvent distribute_event, analyse_event, factor_event, solve_event, block_event;

/* The matrix while it is being analysed or factored. */
typedef struct {
  FrontalRows   rows;
  FrontalMatrix matrix;
  PetscBool     copied;
  FrontalCopy   identity; /* of the matrix, without a copy */
  fenv_t        environment;
} Opened;

PetscErrorCode FrontalEnsureEvents(void)
{
  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure("FrontalDistribute", PC_CLASSID, &distribute_event));
  PetscCall(ArasLogEventEnsure("FrontalAnalyse", PC_CLASSID, &analyse_event));
  PetscCall(ArasLogEventEnsure("FrontalFactor", PC_CLASSID, &factor_event));
  PetscCall(ArasLogEventEnsure("FrontalSolve", PC_CLASSID, &solve_event));
  PetscCall(ArasLogEventEnsure("FrontalMatSolve", PC_CLASSID, &block_event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropAnalysis(FrontalAnalysis *analysis)
{
  PetscFunctionBegin;
  PetscCall(FrontalTreeRelease(&analysis->tree));
  if (analysis->distribution && --analysis->distribution->users == 0) {
    PetscCall(FrontalDistributionDestroy(analysis->distribution));
    PetscCall(PetscFree(analysis->distribution));
  }
  analysis->distribution = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the partition while it separates the entries. */
static PetscErrorCode EnsureDistribution(FrontalAnalysis *analysis, const FrontalRows *rows)
{
  PetscBool fits = PETSC_FALSE;

  PetscFunctionBegin;
  if (analysis->distribution) PetscCall(FrontalDistributionFits(analysis->distribution, rows, &fits));
  if (fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DropAnalysis(analysis));
  PetscCall(PetscNew(&analysis->distribution));
  PetscCall(FrontalDistributionCreate(rows, analysis->distribution));
  analysis->distribution->users = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over the copy of an estimate if it is of this matrix, and drops it otherwise. */
static PetscErrorCode TakeCopy(FrontalSolver *solver, Opened *o)
{
  FrontalCopy       *copy = &solver->copy;
  const FrontalTeam *team = solver->latest.distribution ? &solver->latest.distribution->team : NULL;

  PetscFunctionBegin;
  if (!copy->csr.start) PetscFunctionReturn(PETSC_SUCCESS);
  o->copied = (PetscBool)(copy->id == o->identity.id && copy->state == o->identity.state &&
                          copy->ordering == o->identity.ordering);
  PetscCall(FrontalAgree(team, &o->copied));
  if (o->copied) o->matrix = (FrontalMatrix){copy->csr, team};
  else PetscCall(ArasCsrDestroy(&copy->csr));
  *copy = (FrontalCopy){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gets this rank's matrix, and brings the latest analysis up to date with it. */
static PetscErrorCode Analyse(FrontalSolver *solver, Opened *o)
{
  FrontalAnalysis *analysis = &solver->latest;
  FrontalTree     *tree;
  PetscBool        analysed;

  PetscFunctionBegin;
  PetscCall(TakeCopy(solver, o));
  if (o->copied) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(distribute_event, 0, 0, 0, 0));
  if (o->rows.halo) PetscCall(EnsureDistribution(analysis, &o->rows));
  o->copied = (PetscBool)!FrontalRowsArePlain(&o->rows);
  o->matrix = (FrontalMatrix){o->rows.local.inside, analysis->distribution ? &analysis->distribution->team : NULL};
  if (o->copied) PetscCall(FrontalDistribute(analysis->distribution, &o->rows, &o->matrix.csr));
  PetscCall(PetscLogEventEnd(distribute_event, 0, 0, 0, 0));
  PetscCall(PetscLogEventBegin(analyse_event, 0, 0, 0, 0));
  PetscCall(FrontalTreeGet(&o->matrix, solver->ordering, analysis->tree, &tree, &analysed));
  PetscCall(PetscLogEventEnd(analyse_event, 0, 0, 0, 0));
  PetscCall(FrontalTreeRelease(&analysis->tree));
  analysis->tree = tree;
  solver->analyses += analysed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kernels compute with whatever follows a column, and the probes look for overflow, so no trap may be set. */
static PetscErrorCode Open(FrontalSolver *solver, Mat matrix, Opened *o)
{
  PetscErrorCode error;

  PetscFunctionBegin;
  o->copied = PETSC_FALSE;
  (void)feholdexcept(&o->environment);
  error = FrontalRowsOpen(matrix, &o->rows);
  if (error) (void)fesetenv(&o->environment);
  PetscCall(error);
  PetscCall(MatGetSize(matrix, &solver->settings.rows, NULL));
  o->identity = (FrontalCopy){
      .id = ((PetscObject)matrix)->id, .state = ((PetscObject)matrix)->state, .ordering = solver->ordering};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(Opened *o)
{
  PetscFunctionBegin;
  (void)fesetenv(&o->environment);
  if (o->copied) PetscCall(ArasCsrDestroy(&o->matrix.csr));
  PetscCall(FrontalRowsClose(&o->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Combines the counts of the ranks, which doubles hold exactly. A rank without an interior has no ordering to tell. */
static PetscErrorCode Combine(const FrontalTeam *team, MPI_Op operation, const PCFrontalInfo *own, PCFrontalInfo *all)
{
  double   counts[] = {(double)own->entries, (double)own->bytes,          (double)own->work_bytes,     own->flops,
                       (double)own->fronts,  (double)own->delayed_pivots, (double)own->repaired_pivots};
  PetscInt most[]   = {own->largest_front, own->ordering == PC_FRONTAL_ORDERING_NATURAL ? 0 : own->ordering};

  PetscFunctionBegin;
  *all = *own;
  if (!team) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, counts, PETSC_STATIC_ARRAY_LENGTH(counts), MPI_DOUBLE, operation, team->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPIU_INT, MPI_MAX, team->comm));
  all->entries         = (PetscInt64)counts[0];
  all->bytes           = (PetscInt64)counts[1];
  all->work_bytes      = (PetscInt64)counts[2];
  all->flops           = counts[3];
  all->fronts          = (PetscInt)counts[4];
  all->delayed_pivots  = (PetscInt)counts[5];
  all->repaired_pivots = (PetscInt)counts[6];
  all->largest_front   = most[0];
  all->ordering        = most[1] ? (PCFrontalOrdering)most[1] : PC_FRONTAL_ORDERING_NATURAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Summarise(FrontalSolver *solver, const Opened *o, PCFrontalInfo own, PCFrontalInfo *total)
{
  const ArasCsr *a = &o->matrix.csr;

  PetscFunctionBegin;
  if (o->copied) own.work_bytes += (PetscInt64)(a->start[a->rows] * (sizeof(PetscInt) + sizeof(PetscScalar)));
  PetscCall(Combine(o->matrix.team, MPI_SUM, &own, total));
  PetscCall(Combine(o->matrix.team, MPI_MAX, &own, &solver->busiest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(FrontalSolver *solver, Opened *o)
{
  PetscFunctionBegin;
  PetscCall(Analyse(solver, o));
  if (solver->latest.tree != solver->used.tree) PetscCall(FrontalFactorsDestroy(&solver->factors));
  PetscCall(DropAnalysis(&solver->used));
  solver->used = solver->latest;
  solver->used.tree->users++;
  if (solver->used.distribution) solver->used.distribution->users++;
  PetscCall(PetscLogEventBegin(factor_event, 0, 0, 0, 0));
  PetscCall(FrontalLiftDestroy(&solver->lift));
  PetscCall(FrontalLiftCreate(&o->rows, &solver->lift));
  PetscCall(FrontalFactor(&o->matrix, solver->used.tree, &solver->settings, &solver->factors, &solver->factored));
  PetscCall(PetscLogEventEnd(factor_event, 0, 0, 0, 0));
  PetscCall(Summarise(solver, o, solver->factors.info, &solver->total));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSolverFactor(FrontalSolver *solver, Mat matrix)
{
  Opened o;

  PetscFunctionBegin;
  solver->factored = PETSC_FALSE;
  PetscCall(Open(solver, matrix, &o));
  solver->rows = o.rows.count;
  if (o.rows.finite) PetscCall(Factor(solver, &o));
  PetscCall(Close(&o));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSolverEstimate(FrontalSolver *solver, Mat matrix, PCFrontalInfo *total)
{
  Opened        o;
  PCFrontalInfo own;

  PetscFunctionBegin;
  PetscCall(Open(solver, matrix, &o));
  PetscCall(Analyse(solver, &o));
  PetscCall(FrontalEstimate(&o.matrix, solver->latest.tree, &solver->settings, &own));
  PetscCall(Summarise(solver, &o, own, total));
  /* A caller who has factors already may never ask for others. */
  if (o.copied && !solver->factored) {
    solver->copy     = o.identity;
    solver->copy.csr = o.matrix.csr;
    o.copied         = PETSC_FALSE;
  }
  PetscCall(Close(&o));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveLocal(const FrontalFactors *factors, PetscBool transpose, PetscInt columns,
                                 const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx)
{
  return columns == 1 ? FrontalSolve(factors, transpose, b, x) : FrontalSolveBlock(factors, columns, b, ldb, x, ldx);
}

/* Takes the columns to the ranks that own their rows, solves, and brings them back. */
static PetscErrorCode SolveInTeam(const FrontalSolver *solver, PetscBool transpose, PetscInt columns,
                                  const PetscScalar b[], size_t ldb, PetscScalar x[], size_t ldx)
{
  const PetscSF owners = solver->used.distribution->owners;
  const size_t  ld     = solver->factors.local_rows + 1;
  PetscScalar  *local;

  PetscFunctionBegin;
  PetscCall(ArasCalloc(ld * columns, &local));
  for (PetscInt c = 0; c < columns; c++) {
    PetscCall(PetscSFReduceBegin(owners, MPIU_SCALAR, b + c * ldb, local + c * ld, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(owners, MPIU_SCALAR, b + c * ldb, local + c * ld, MPI_REPLACE));
  }
  PetscCall(SolveLocal(&solver->factors, transpose, columns, local, (PetscInt)ld, local, (PetscInt)ld));
  for (PetscInt c = 0; c < columns; c++) {
    PetscCall(PetscSFBcastBegin(owners, MPIU_SCALAR, local + c * ld, x + c * ldx, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(owners, MPIU_SCALAR, local + c * ld, x + c * ldx, MPI_REPLACE));
  }
  PetscCall(PetscFree(local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSolverSolve(const FrontalSolver *solver, PetscBool transpose, PetscInt columns,
                                  const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx)
{
  const FrontalFactors *factors = &solver->factors;
  const PetscLogEvent   event   = columns == 1 ? solve_event : block_event;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  if (solver->lift.needed && !transpose) {
    for (size_t c = 0; c < (size_t)columns; c++) {
      PetscCall(PetscArraycpy(x + c * ldx, b + c * ldb, solver->rows));
      PetscCall(FrontalLiftApply(&solver->lift, PETSC_FALSE, x + c * ldx));
    }
    b   = x;
    ldb = ldx;
  }
  if (!factors->team) PetscCall(SolveLocal(factors, transpose, columns, b, ldb, x, ldx));
  for (size_t c = 0; factors->team && c < (size_t)columns; c += MOST_COLUMNS)
    PetscCall(SolveInTeam(solver, transpose, PetscMin(MOST_COLUMNS, columns - (PetscInt)c), b + c * ldb, ldb,
                          x + c * ldx, ldx));
  if (transpose) PetscCall(FrontalLiftApply(&solver->lift, PETSC_TRUE, x));
  PetscCall(PetscLogFlops((factors->info.symmetric ? 4.0 : 2.0) * (PetscLogDouble)factors->info.entries * columns));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSolverReset(FrontalSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(FrontalFactorsDestroy(&solver->factors));
  PetscCall(FrontalLiftDestroy(&solver->lift));
  PetscCall(ArasCsrDestroy(&solver->copy.csr));
  PetscCall(DropAnalysis(&solver->used));
  PetscCall(DropAnalysis(&solver->latest));
  *solver = (FrontalSolver){.settings = solver->settings, .ordering = solver->ordering};
  PetscFunctionReturn(PETSC_SUCCESS);
}
