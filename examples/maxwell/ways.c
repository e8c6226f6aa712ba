#include "ways.h"

#include <petsctime.h>

enum { RESTART = 50, MOST_STEPS = 5000, BASIS_SIZE = 256 };

const Way WAYS[WAY_COUNT] = {
    {"1", "GMRES(50)", BY_ORAS, 1, 0, KSP_GCRODR_BLOCK, 20068, 1.0},
    {"2", "GCRO-DR(50,10)", BY_ORAS, 1, 10, KSP_GCRODR_BLOCK, 10701, 1.7},
    {"3", "pseudo-block GMRES", BY_ORAS, 32, 0, KSP_GCRODR_PSEUDO_BLOCK, 653, 2.0},
    {"4", "block GMRES", BY_ORAS, 32, 0, KSP_GCRODR_BLOCK, 158, 4.2},
    {"5", "pseudo-block GCRO-DR", BY_ORAS, 8, 10, KSP_GCRODR_PSEUDO_BLOCK, 1508, 2.3},
    {"6", "pseudo-block GCRO-DR", BY_ORAS, 32, 10, KSP_GCRODR_PSEUDO_BLOCK, 469, 2.2},
    {"7", "block GCRO-DR", BY_ORAS, 8, 10, KSP_GCRODR_BLOCK, 524, 4.5},
    {"8", "block GCRO-DR", BY_ORAS, 32, 10, KSP_GCRODR_BLOCK, 127, 3.1},
    {"9", "block, adaptive basis", BY_ADAPTIVE_ORAS, 32, 0, KSP_GCRODR_BLOCK, 0, 0},
    {"mumps", "MUMPS", BY_MUMPS, 32, 0, KSP_GCRODR_BLOCK, 0, 0},
    {"ras", "GMRES(50), plain RAS", BY_RAS, 1, 0, KSP_GCRODR_BLOCK, 0, 0},
};

/* MUMPS factors a complex symmetric matrix as L D L^T, in half the memory of L U. */
static PetscErrorCode UseMumps(PC pc)
{
  PetscFunctionBeginUser;
  PetscCall(PCSetType(pc, PCCHOLESKY));
  PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  PetscFunctionReturn(0);
}

static PetscErrorCode ConfigureSubdomain(PetscInt subdomain, KSP solver, void *context)
{
  PC pc;

  PetscFunctionBeginUser;
  (void)subdomain;
  (void)context;
  PetscCall(KSPSetType(solver, KSPPREONLY));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PetscDefined(HAVE_MUMPS) ? UseMumps(pc) : PCSetType(pc, PCFRONTAL));
  PetscFunctionReturn(0);
}

static PetscErrorCode SetSubdomains(const Chamber *chamber, PC pc)
{
  const Mesh    *mesh  = &chamber->mesh;
  const PetscInt count = mesh->end - mesh->first;
  IS            *rows, *owned;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(count, &rows, count, &owned));
  for (PetscInt s = 0; s < count; s++) {
    PetscCall(MeshRows(mesh, MeshBox(mesh, mesh->first + s, chamber->overlap), PETSC_FALSE, &rows[s]));
    PetscCall(MeshRows(mesh, MeshBox(mesh, mesh->first + s, 0), PETSC_TRUE, &owned[s]));
  }
  PetscCall(PCArasSetLocalSubdomains(pc, count, rows, owned));
  for (PetscInt s = 0; s < count; s++) {
    PetscCall(ISDestroy(&rows[s]));
    PetscCall(ISDestroy(&owned[s]));
  }
  PetscCall(PetscFree2(rows, owned));
  PetscFunctionReturn(0);
}

static PetscErrorCode UseSchwarz(Chamber *chamber, Preconditioner kind, PC pc)
{
  PetscFunctionBeginUser;
  PetscCall(PCSetType(pc, PCARAS));
  PetscCall(SetSubdomains(chamber, pc));
  PetscCall(PCArasSetSubdomainSolver(pc, ConfigureSubdomain, NULL));
  if (kind != BY_RAS) PetscCall(PCArasSetSubdomainOperator(pc, ChamberSubdomainMatrix, chamber));
  PetscCall(PCArasSetBasis(pc, kind == BY_ADAPTIVE_ORAS ? "adaptive" : "none"));
  if (kind != BY_ADAPTIVE_ORAS) PetscFunctionReturn(0);
  /* A block of antennas fills the basis fast, so more patches would only make the coarse problem dear. */
  PetscCall(PCArasSetPatchCount(pc, 1));
  PetscCall(PCArasSetBasisSize(pc, BASIS_SIZE));
  PetscFunctionReturn(0);
}

/* The time at which all ranks have arrived. */
static PetscErrorCode Now(PetscLogDouble *seconds)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscTime(seconds));
  PetscFunctionReturn(0);
}

static PetscErrorCode SetUp(Solver *solver, Preconditioner kind)
{
  PetscLogDouble start, end;

  PetscFunctionBeginUser;
  if (solver->kind == kind) PetscFunctionReturn(PCArasForget(solver->pc));
  PetscCall(PCDestroy(&solver->pc));
  PetscCall(Now(&start));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &solver->pc));
  PetscCall(PCSetOperators(solver->pc, solver->matrix, solver->matrix));
  PetscCall(kind == BY_MUMPS ? UseMumps(solver->pc) : UseSchwarz(solver->chamber, kind, solver->pc));
  PetscCall(PCSetFromOptions(solver->pc));
  PetscCall(PCSetUp(solver->pc));
  PetscCall(Now(&end));
  solver->kind          = kind;
  solver->setup_seconds = end - start;
  PetscFunctionReturn(0);
}

/* The reference is PETSc's own GMRES. All ways precondition on the right, and so test the true residual. */
static PetscErrorCode CreateMethod(const Way *way, PC pc, KSP *ksp)
{
  const PetscBool plain  = (PetscBool)(way->width == 1 && way->recycle == 0);
  const PetscBool learns = (PetscBool)(way->preconditioner == BY_ADAPTIVE_ORAS);

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetPC(*ksp, pc));
  PetscCall(KSPSetType(*ksp, way->preconditioner == BY_MUMPS ? KSPPREONLY : plain ? KSPGMRES : KSPGCRODR));
  PetscCall(KSPSetPCSide(*ksp, PC_RIGHT));
  PetscCall(KSPSetTolerances(*ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, MOST_STEPS));
  PetscCall(KSPGMRESSetRestart(*ksp, RESTART));
  PetscCall(KSPGcrodrSetRecycle(*ksp, way->recycle));
  PetscCall(KSPGcrodrSetSameSystem(*ksp, PETSC_TRUE));
  PetscCall(KSPGcrodrSetMode(*ksp, way->mode));
  PetscCall(KSPGcrodrSetWidth(*ksp, way->width));
  PetscCall(KSPGcrodrSetBasisLimit(*ksp, (RESTART + 1) * way->width));
  PetscCall(KSPGcrodrSetVariant(*ksp, learns ? KSP_GCRODR_VARIANT_FLEXIBLE : KSP_GCRODR_VARIANT_FIXED));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode AddSteps(KSP ksp, Cost *cost)
{
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(KSPGetIterationNumber(ksp, &steps));
  cost->steps += steps;
  PetscFunctionReturn(0);
}

static PetscErrorCode SolveInTurn(KSP ksp, Mat sources, Mat fields, Cost *cost)
{
  PetscInt columns;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(sources, NULL, &columns));
  for (PetscInt j = 0; j < columns; j++) {
    Vec source, field;

    PetscCall(MatDenseGetColumnVecRead(sources, j, &source));
    PetscCall(MatDenseGetColumnVecWrite(fields, j, &field));
    PetscCall(KSPSolve(ksp, source, field));
    PetscCall(MatDenseRestoreColumnVecWrite(fields, j, &field));
    PetscCall(MatDenseRestoreColumnVecRead(sources, j, &source));
    PetscCall(AddSteps(ksp, cost));
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode SolveTogether(KSP ksp, Mat sources, Mat fields, Cost *cost)
{
  PetscFunctionBeginUser;
  PetscCall(KSPMatSolve(ksp, sources, fields));
  PetscCall(AddSteps(ksp, cost));
  PetscFunctionReturn(0);
}

/* GMRES's own estimate of the residual may be off by rounding, for which a hundredth of the tolerance is allowed. */
static PetscErrorCode Judge(KSP ksp, Mat matrix, Mat sources, Mat fields, Cost *cost)
{
  PetscReal tolerance, given[ANTENNAS], left[ANTENNAS];
  PetscInt  columns;
  Mat       residuals;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(sources, NULL, &columns));
  PetscCall(MatMatMult(matrix, fields, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &residuals));
  PetscCall(MatAXPY(residuals, -1, sources, SAME_NONZERO_PATTERN));
  PetscCall(MatGetColumnNorms(sources, NORM_2, given));
  PetscCall(MatGetColumnNorms(residuals, NORM_2, left));
  PetscCall(MatDestroy(&residuals));
  for (PetscInt j = 0; j < columns; j++)
    cost->residual = PetscMax(cost->residual, PetscIsInfOrNanReal(left[j]) ? INFINITY : left[j] / given[j]);
  PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
  cost->converged = (PetscBool)(cost->residual <= 1.01 * tolerance);
  PetscFunctionReturn(0);
}

PetscErrorCode SolverRun(Solver *solver, const Way *way, Mat sources, Mat fields, Cost *cost)
{
  PetscLogDouble start, end;
  PetscInt       before, after;
  KSP            ksp;

  PetscFunctionBeginUser;
  PetscCall(SetUp(solver, way->preconditioner));
  *cost = (Cost){.setup_seconds = solver->setup_seconds};
  PetscCall(CreateMethod(way, solver->pc, &ksp));
  PetscCall(MatZeroEntries(fields));
  PetscCall(PCArasGetApplications(solver->pc, &before));
  PetscCall(Now(&start));
  PetscCall((way->width == 1 ? SolveInTurn : SolveTogether)(ksp, sources, fields, cost));
  PetscCall(Now(&end));
  PetscCall(PCArasGetApplications(solver->pc, &after));
  cost->solve_seconds = end - start;
  cost->applications  = after - before;
  PetscCall(Judge(ksp, solver->matrix, sources, fields, cost));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(0);
}

PetscErrorCode SolverDestroy(Solver *solver)
{
  PetscFunctionBeginUser;
  PetscCall(PCDestroy(&solver->pc));
  PetscCall(MatDestroy(&solver->matrix));
  PetscFunctionReturn(0);
}
