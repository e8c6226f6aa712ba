/* Waves from many point sources in a square with a lens, by optimised Schwarz and block GCRO-DR.

       -laplace u - k(x)^2 u = delta(x - source),     du/dn = i k u on the boundary

   The subdomains get the same absorbing condition on their cuts as the square has on its sides, so waves leave a
   subdomain and do not echo in it. All sources are solved for at once. It needs a PETSc with complex scalars:

       make BUILD=build/complex PETSC_DIR=/path/to/complex/petsc helmholtz
       mpiexec -n 2 build/complex/helmholtz -cells 200 -sources 32 -ksp_monitor

   -robin 0 gives plain restricted Schwarz. Every option of the solver applies. */
#include <aras.h>

#if defined(PETSC_USE_COMPLEX)

typedef struct {
  PetscInt  cells, sources;
  PetscReal step; /* the wave number times the size of a cell, outside the lens */
  PetscBool robin;
} Problem;

/* The value just past an absorbing face, over the value just inside it: u' = i k u by central differences. */
static PetscScalar Outgoing(const Problem *problem)
{
  return (2 + PETSC_i * problem->step) / (2 - PETSC_i * problem->step);
}

static PetscErrorCode AssembleRow(const Problem *problem, PetscInt row, Mat matrix)
{
  const PetscInt n = problem->cells, x = row % n, y = row / n;
  const PetscInt columns[] = {x > 0 ? row - 1 : -1, x < n - 1 ? row + 1 : -1, y > 0 ? row - n : -1,
                              y < n - 1 ? row + n : -1, row};
  const PetscReal radius =
      PetscHypotReal((PetscReal)x - 0.55 * (PetscReal)n, (PetscReal)y - 0.5 * (PetscReal)n) / (PetscReal)n;
  const PetscReal step     = problem->step * (1 + 0.25 * PetscExpReal(-PetscSqr(radius / 0.15)));
  PetscScalar     values[] = {-1, -1, -1, -1, 4 - step * step};

  PetscFunctionBeginUser;
  for (int face = 0; face < 4; face++)
    if (columns[face] < 0) values[4] -= Outgoing(problem);
  PetscCall(MatSetValues(matrix, 1, &row, 5, columns, values, INSERT_VALUES));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateMatrix(const Problem *problem, Mat *matrix)
{
  const PetscInt size = problem->cells * problem->cells;
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 5, NULL, 4, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) PetscCall(AssembleRow(problem, row, *matrix));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* One column for each source; they lie on a ring. */
static PetscErrorCode CreateSources(const Problem *problem, Mat matrix, Mat *sources)
{
  const PetscInt n = problem->cells;
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, end - first, PETSC_DECIDE, n * n, problem->sources, NULL, sources));
  for (PetscInt j = 0; j < problem->sources; j++) {
    const PetscReal angle = 2 * PETSC_PI * (PetscReal)j / (PetscReal)problem->sources;
    const PetscInt  x     = (PetscInt)((PetscReal)n * (0.5 + 0.4 * PetscCosReal(angle)));
    const PetscInt  y     = (PetscInt)((PetscReal)n * (0.5 + 0.4 * PetscSinReal(angle)));

    if (x + n * y >= first && x + n * y < end) PetscCall(MatSetValue(*sources, x + n * y, j, 1, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*sources, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*sources, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateSolver(const Problem *problem, Mat matrix, KSP *solver)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, solver));
  PetscCall(KSPSetOperators(*solver, matrix, matrix));
  PetscCall(KSPSetType(*solver, KSPGCRODR));
  PetscCall(KSPSetTolerances(*solver, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, 1000));
  PetscCall(KSPGetPC(*solver, &pc));
  PetscCall(PCSetType(pc, PCARAS));
  PetscCall(PCArasSetSubdomainCount(pc, 16));
  PetscCall(PCArasSetBasis(pc, "none"));
  PetscCall(PCArasSetRobin(pc, problem->robin ? Outgoing(problem) : 0));
  PetscCall(KSPSetFromOptions(*solver));
  PetscFunctionReturn(0);
}

/* Each source has norm 1, so the residuals are relative ones. */
static PetscErrorCode Report(KSP solver, Mat sources, Mat fields, PetscBool *converged)
{
  Mat                matrix, residuals;
  PC                 pc;
  PetscInt           count, iterations, applications;
  PetscReal         *norms, worst = 0;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(solver, &matrix, NULL));
  PetscCall(MatMatMult(matrix, fields, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &residuals));
  PetscCall(MatAXPY(residuals, -1, sources, SAME_NONZERO_PATTERN));
  PetscCall(MatGetSize(sources, NULL, &count));
  PetscCall(PetscMalloc1(count, &norms));
  PetscCall(MatGetColumnNorms(residuals, NORM_2, norms));
  for (PetscInt j = 0; j < count; j++) worst = PetscMax(worst, norms[j]);
  PetscCall(KSPGetConvergedReason(solver, &reason));
  PetscCall(KSPGetIterationNumber(solver, &iterations));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCArasGetApplications(pc, &applications));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "%" PetscInt_FMT " sources: %s after %" PetscInt_FMT " iterations and %" PetscInt_FMT
                        " Schwarz applications, largest residual %.1e\n",
                        count, KSPConvergedReasons[reason], iterations, applications, (double)worst));
  *converged = reason > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(PetscFree(norms));
  PetscCall(MatDestroy(&residuals));
  PetscFunctionReturn(0);
}

static PetscErrorCode ReadOptions(Problem *problem)
{
  PetscReal resolution = 12;

  PetscFunctionBeginUser;
  *problem = (Problem){.cells = 96, .sources = 16, .robin = PETSC_TRUE};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "The Helmholtz problem", NULL);
  PetscCall(PetscOptionsBoundedInt("-cells", "Cells along a side", NULL, problem->cells, &problem->cells, NULL, 4));
  PetscCall(PetscOptionsBoundedInt("-sources", "Point sources", NULL, problem->sources, &problem->sources, NULL, 1));
  PetscCall(PetscOptionsReal("-resolution", "Cells per wavelength", NULL, resolution, &resolution, NULL));
  PetscCall(PetscOptionsBool("-robin", "Absorb waves at the cuts", NULL, problem->robin, &problem->robin, NULL));
  PetscOptionsEnd();
  PetscCheck(resolution >= 4, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-resolution must be 4 or more");
  problem->step = 2 * PETSC_PI / resolution;
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Problem   problem;
  Mat       matrix, sources, fields;
  KSP       solver;
  PetscBool converged = PETSC_FALSE;

  PetscCall(PetscInitialize(&argc, &argv, NULL, "Waves from many sources, by optimised Schwarz and block GCRO-DR.\n"));
  PetscCall(ArasRegisterAll());
  PetscCall(ReadOptions(&problem));
  PetscCall(CreateMatrix(&problem, &matrix));
  PetscCall(CreateSources(&problem, matrix, &sources));
  PetscCall(MatDuplicate(sources, MAT_DO_NOT_COPY_VALUES, &fields));
  PetscCall(CreateSolver(&problem, matrix, &solver));
  PetscCall(KSPMatSolve(solver, sources, fields));
  PetscCall(Report(solver, sources, fields, &converged));
  PetscCall(MatViewFromOptions(fields, NULL, "-fields_view"));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&fields));
  PetscCall(MatDestroy(&sources));
  PetscCall(MatDestroy(&matrix));
  PetscCall(PetscFinalize());
  return converged ? 0 : 1;
}

#else

int main(void)
{
  (void)fputs("This example needs a PETSc with complex scalars: point PETSC_DIR at one.\n", stderr);
  return 2;
}

#endif
