/* What every interface basis must do, as a preconditioner and under the solver aitken. ranks: 1 2 3 4 */
#include "bases/models.h"

#define SLABS "-pc_aras_partitioner slabs -pc_aras_grid 12x20 "

static const char *const bases[] = {"svd", "svd_inverse", "random", "fourier", "eigen", "full"};
enum { BASES = PETSC_STATIC_ARRAY_LENGTH(bases) };

/* Not separable and not symmetric; with complex scalars, not real either. */
static PetscErrorCode CreateMatrix(Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){12, 20, .convection = 0.2, .contrast = 1}, matrix));
#if defined(PETSC_USE_COMPLEX)
  PetscCall(MatShift(*matrix, 0.05 * PETSC_i));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinearWithTranspose(void)
{
  const char *const variants[] = {"-pc_aras_subdomains 2",
                                  "-pc_aras_subdomains 5 -pc_aras_form aras2 -pc_aras_inverse krylov",
                                  "-pc_aras_subdomains 3 -pc_aras_schwarz multiplicative -pc_aras_inverse series"};
  Mat               matrix;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(CreateMatrix(&matrix));
  for (int i = 0; i < 3 * BASES; i++) {
    PetscCall(TestSetOptions(SLABS "-pc_type aras -pc_aras_basis_size 4 -pc_aras_basis %s %s", bases[i / 3],
                             variants[i % 3]));
    PetscCall(TestCreatePC(matrix, &pc));
    PetscCall(TestExpectLinear(pc, 1e-9));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With more vectors asked for than the interface has, ARAS2 is the inverse, for new values too. */
static PetscErrorCode CompleteBasisInverts(void)
{
  Mat matrix;

  PetscFunctionBegin;
  for (int b = 2; b < BASES; b++) {
    PetscReal distance;
    PetscInt  size, interface, before, after;
    PC        pc, direct;

    PetscCall(CreateMatrix(&matrix));
    PetscCall(TestSetOptions("-pc_type redundant"));
    PetscCall(TestCreatePC(matrix, &direct));
    PetscCall(TestSetOptions(
        SLABS "-pc_type aras -pc_aras_subdomains 3 -pc_aras_form aras2 -pc_aras_basis_size 1000 -pc_aras_basis %s",
        bases[b]));
    PetscCall(TestCreatePC(matrix, &pc));
    for (int round = 0; round < 2; round++) {
      PetscCall(PCArasGetApplications(pc, &before));
      PetscCall(TestPCDistance(pc, direct, &distance));
      PetscCall(PCArasGetApplications(pc, &after));
      PetscCall(PCArasGetCoarseSize(pc, &size));
      PetscCall(PCArasGetInterfaceSize(pc, &interface, NULL));
      EXPECT(distance < 1e-10 && size == 48 && interface == 48, "%s: distance %g, size %d", bases[b], (double)distance,
             (int)size);
      EXPECT(round == 0 || after - before == size + 2, "%s took %d applications for new values", bases[b],
             (int)(after - before));
      PetscCall(MatShift(matrix, 0.3));
    }
    PetscCall(PCDestroy(&pc));
    PetscCall(PCDestroy(&direct));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnderAnyMethod(void)
{
  const char *const methods[] = {"gmres",
                                 "bcgs",
                                 "cg",
                                 "aitken",
                                 "aitken -ksp_aitken_renewal grow",
                                 "aitken -pc_aras_form aras2 -ksp_aitken_basis_size 3"};
  FamilyCounts      plain, counts;
  Mat               matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){12, 20, .contrast = 1}, &matrix));
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(methods); m++) {
    PetscCall(FamilyRun(matrix, NULL, 1e-9, &plain, SLABS "-pc_aras_subdomains 4 -pc_aras_basis none -ksp_type %s",
                        methods[m]));
    for (int b = 0; b < BASES; b++) {
      PetscCall(FamilyRun(matrix, NULL, 1e-9, &counts,
                          SLABS "-pc_aras_subdomains 4 -pc_aras_basis_size 8 -pc_aras_basis %s -ksp_type %s", bases[b],
                          methods[m]));
      EXPECT(counts.iterations <= plain.iterations, "%s under %s: %d iterations against %d", bases[b], methods[m],
             (int)counts.iterations, (int)plain.iterations);
    }
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One subdomain, a diagonal matrix, and fewer rows than ranks or subdomains. */
static PetscErrorCode HardlyAnInterface(void)
{
  const struct {
    PetscInt rows, subdomains;
  } rows[] = {{9, 1}, {9, 3}, {3, 5}, {1, 2}};

  PetscFunctionBegin;
  for (int i = 0; i < 4; i++) {
    FamilyCounts counts;
    Mat          matrix;

    PetscCall(FamilyMatrix(FAMILY_DIRICHLET(rows[i].rows), (FamilyAxis){0}, (FamilyAxis){0}, 0.1, &matrix));
    if (i == 1) PetscCall(MatZeroEntries(matrix));
    if (i == 1) PetscCall(MatShift(matrix, 2));
    for (int b = 0; b < 2 * BASES; b++)
      PetscCall(FamilyRun(matrix, NULL, 1e-12, &counts,
                          "-pc_aras_grid %d -pc_aras_subdomains %d -pc_aras_overlap 0 -pc_aras_basis %s -ksp_type %s",
                          (int)rows[i].rows, (int)rows[i].subdomains, bases[b / 2], b % 2 ? "aitken" : "gmres"));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TracesAndTheirCost(void)
{
#define TRACED SLABS "-pc_aras_subdomains 4 -ksp_type fgmres -pc_aras_basis "
  FamilyCounts applied, inverted, other;
  Mat          matrix;

  PetscFunctionBegin;
  PetscCall(CreateMatrix(&matrix));
  for (int relaxed = 0; relaxed < 2; relaxed++) {
    const char *options = relaxed ? "-pc_aras_svd_relaxation 0.6 -pc_aras_svd_normalize" : "";

    PetscCall(FamilyRun(matrix, NULL, 1e-10, &applied, TRACED "svd -pc_aras_basis_size 6 %s", options));
    PetscCall(FamilyRun(matrix, NULL, 1e-10, &inverted, TRACED "svd_inverse -pc_aras_basis_size 6 %s", options));
    EXPECT(applied.applications - applied.iterations == 12 && inverted.applications - inverted.iterations == 7,
           "the bases took %d and %d", (int)(applied.applications - applied.iterations),
           (int)(inverted.applications - inverted.iterations));
    EXPECT(applied.iterations == inverted.iterations && PetscAbsReal(applied.residual / inverted.residual - 1) < 0.01,
           "the two P differ");
  }
  PetscCall(FamilyRun(matrix, NULL, 1e-10, &other, TRACED "svd -pc_aras_basis_size 4 -pc_aras_svd_traces 9"));
  EXPECT(other.size == 4 && other.applications - other.iterations == 13, "%d vectors of 9 traces", (int)other.size);
  PetscCall(FamilyRun(matrix, NULL, 1e-10, &other, TRACED "svd -pc_aras_svd_tolerance 1e-5"));
  EXPECT(other.size < 15 && other.applications - other.iterations == 2 * other.size + 1, "the incremental SVD kept %d",
         (int)other.size);
  PetscCall(
      FamilyRun(matrix, NULL, 1e-10, &other, TRACED "random -pc_aras_random_reduction 4 -pc_aras_random_smoothing 0"));
  EXPECT(other.size == 18 && other.applications - other.iterations == 18, "r = 4 gave %d vectors", (int)other.size);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In 1D with two subdomains and b at the first row, the traces are known in closed form. */
static PetscErrorCode SingularValuesOfTheIterates(void)
{
  const PetscReal *sigma, left = 2.0 / 7, right = left * 4 / 7; /* row 3 after a step, and row 6 after two */
  const PetscReal  squares = 2 * left * left + right * right;
  PetscInt         count, applications;
  FamilyCounts     counts;
  Mat              matrix;
  Vec              b;
  KSP              solver;
  PC               pc;

  PetscFunctionBegin;
  PetscCall(FamilyMatrix(FAMILY_DIRICHLET(10), (FamilyAxis){0}, (FamilyAxis){0}, 0, &matrix));
  PetscCall(MatCreateVecs(matrix, NULL, &b));
  PetscCall(VecSetValue(b, 0, 2.0 / 3, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscCall(TestSetOptions(
      "-pc_type aras -pc_aras_partitioner rows -pc_aras_subdomains 2 -pc_aras_basis svd -ksp_type richardson"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(FamilySolve(solver, b, 1e-12, &counts));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCArasGetSingularValues(pc, &count, &sigma));
  EXPECT(count == 2 && PetscAbsReal(sigma[0] * sigma[1] - left * right) +
                               PetscAbsReal(sigma[0] * sigma[0] + sigma[1] * sigma[1] - squares) <
                           1e-14,
         "%d singular values", (int)count);
  applications = counts.applications;
  PetscCall(FamilySolve(solver, NULL, 1e-12, &counts));
  EXPECT(counts.applications == applications - 4, "the next solve took %d after %d", (int)counts.applications,
         (int)applications);
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolverOnItsOwn(void)
{
  FamilyCounts counts, richardson;
  PetscInt     applications;
  Mat          matrix;
  KSP          solver;

  PetscFunctionBegin;
  PetscCall(CreateMatrix(&matrix));
  PetscCall(FamilyRun(matrix, NULL, 1e-9, &counts, SLABS "-pc_aras_subdomains 4 -ksp_type aitken"));
  PetscCall(FamilyRun(matrix, NULL, 1e-9, &richardson, SLABS "-pc_aras_subdomains 4 -ksp_type richardson"));
  EXPECT(counts.iterations == richardson.iterations, "%d adaptive steps against %d", (int)counts.iterations,
         (int)richardson.iterations);
  PetscCall(FamilyRun(matrix, NULL, 1e-9, &counts,
                      SLABS "-pc_aras_subdomains 4 -ksp_type aitken -pc_aras_basis svd -pc_aras_build_rtol 1e-3 "
                            "-sub_ksp_type gmres -sub_pc_type ilu -sub_ksp_rtol 1e-9"));
  PetscCall(TestSetOptions(SLABS "-pc_type aras -pc_aras_subdomains 4 -ksp_type aitken -pc_aras_basis svd"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(TestSolveCounting(solver, 1, PETSC_TRUE, 2e-8, &applications));
  PetscCall(KSPAitkenSetRenewal(solver, KSP_AITKEN_RENEW_KEEP));
  PetscCall(FamilySolve(solver, NULL, 1e-9, &counts));
  EXPECT(counts.applications <= 2 * counts.iterations, "a kept basis was built again");
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LooserWhileBuilding(void)
{
  PetscInt spent[2] = {0, 0};
  Mat      matrix;

  PetscFunctionBegin;
  PetscCall(CreateMatrix(&matrix));
  for (int loose = 0; loose < 2; loose++) {
    const PetscReal *real, *imaginary;
    PetscReal        tolerance;
    PetscInt         count;
    KSP             *solvers;
    PC               pc;

    PetscCall(TestSetOptions(
        SLABS "-pc_type aras -pc_aras_subdomains 4 -pc_aras_basis svd -pc_aras_basis_size 3 -sub_ksp_type gmres "
              "-sub_pc_type ilu -sub_ksp_rtol 1e-10 -pc_aras_build_rtol %s",
        loose ? "1e-2" : "0"));
    PetscCall(TestCreatePC(matrix, &pc));
    PetscCall(PCArasGetEigenvalues(pc, &count, &real, &imaginary));
    PetscCall(PCArasGetSubKSP(pc, &count, &solvers));
    PetscCall(KSPGetTotalIterations(solvers[0], &spent[loose]));
    PetscCall(KSPGetTolerances(solvers[0], &tolerance, NULL, NULL, NULL));
    EXPECT(tolerance < 2e-10, "the tolerance was left at %g", (double)tolerance);
    PetscCall(PCDestroy(&pc));
  }
  EXPECT(2 * spent[1] < spent[0], "%d subdomain iterations against %d", (int)spent[1], (int)spent[0]);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRefusal(Mat matrix, const char options[], const char words[])
{
  KSP solver;
  Vec b, x;

  PetscFunctionBegin;
  PetscCall(
      TestSetOptions("-pc_type aras -pc_aras_subdomains 2 -pc_aras_partitioner slabs -pc_aras_grid 20 %s", options));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  EXPECT_ERROR(KSPSolve(solver, b, x), words);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shift makes the Schwarz iteration diverge, which Aitken's formula does not mind. */
static PetscErrorCode DivergentAndSingular(void)
{
  FamilyCounts counts;
  Mat          matrix;

  PetscFunctionBegin;
  PetscCall(FamilyMatrix(FAMILY_DIRICHLET(20), (FamilyAxis){0}, (FamilyAxis){0}, -0.05, &matrix));
  for (int b = 0; b < BASES; b++) {
    PetscCall(FamilyRun(matrix, NULL, 1e-10, &counts,
                        "-pc_aras_subdomains 2 -pc_aras_partitioner rows -pc_aras_grid 20 -ksp_type aitken "
                        "-ksp_aitken_memory 0 -pc_aras_basis %s",
                        bases[b]));
    EXPECT(counts.iterations == 1, "%s took %d cycles", bases[b], (int)counts.iterations);
  }
  PetscCall(ExpectRefusal(matrix, "-pc_aras_basis full -pc_aras_inverse series", "spectral radius"));
  PetscCall(ExpectRefusal(matrix, "-pc_aras_basis full -pc_aras_transfer_limit 1", "at most 1"));
  PetscCall(ExpectRefusal(matrix, "-ksp_type aitken -pc_type jacobi", "Use -pc_type aras"));
  PetscCall(MatDestroy(&matrix));
  PetscCall(FamilyMatrix((FamilyAxis){.size = 20}, (FamilyAxis){0}, (FamilyAxis){0}, 0, &matrix));
  PetscCall(ExpectRefusal(matrix, "-pc_aras_basis full", "I - P is singular"));
  PetscCall(ExpectRefusal(matrix, "-pc_aras_basis fourier", "I - P is singular"));
  PetscCall(ExpectRefusal(matrix, "-pc_aras_basis full -pc_aras_inverse krylov", "I - P is singular"));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      TEST_CASE(LinearWithTranspose), TEST_CASE(CompleteBasisInverts), TEST_CASE(UnderAnyMethod),
      TEST_CASE(HardlyAnInterface),   TEST_CASE(TracesAndTheirCost),   TEST_CASE(SingularValuesOfTheIterates),
      TEST_CASE(SolverOnItsOwn),      TEST_CASE(LooserWhileBuilding),  TEST_CASE(DivergentAndSingular)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
