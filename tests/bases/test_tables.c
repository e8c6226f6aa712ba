/* The studies of chapter 3 of Dufaud's thesis. ranks: 2 */
#include "bases/models.h"

static const FamilyAxis NONE = {0};

static PetscErrorCode CreateTable31(Mat matrix, const char options[], KSP *solver, PC *pc)
{
  PetscInt first, end, *owner;
  IS       partition;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-pc_type aras -ksp_type richardson -pc_aras_basis full %s", options));
  PetscCall(TestCreateSolver(matrix, solver));
  PetscCall(KSPGetPC(*solver, pc));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(PetscMalloc1(end - first, &owner));
  for (PetscInt row = first; row < end; row++) owner[row - first] = (row >= 499) + (row >= 997) + (row >= 1495);
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, end - first, owner, PETSC_OWN_POINTER, &partition));
  PetscCall(PCArasSetPartition(*pc, 4, partition));
  PetscCall(ISDestroy(&partition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Table31(void)
{
  const PetscReal   moduli[] = {0.9982, 0.9940, 0.9898};
  const char *const forms[]  = {"", "-pc_aras_form aras2", "-pc_aras_inverse krylov", "-pc_aras_inverse series"};
  Mat               matrix;

  PetscFunctionBegin;
  PetscCall(FamilyMatrix(FAMILY_DIRICHLET(1994), NONE, NONE, 0, &matrix));
  for (int f = 0; f < 4; f++) {
    const PetscReal *real, *imaginary;
    FamilyCounts     counts;
    PetscInt         count;
    KSP              solver;
    PC               pc;

    PetscCall(CreateTable31(matrix, forms[f], &solver, &pc));
    PetscCall(FamilySolve(solver, NULL, 1e-8, &counts));
    EXPECT(counts.iterations == (f == 1 ? 1 : 2), "%d steps with '%s'", (int)counts.iterations, forms[f]);
    PetscCall(PCArasGetEigenvalues(pc, &count, &real, &imaginary));
    EXPECT(count == 6, "%d eigenvalues", (int)count);
    for (PetscInt i = 0; i < PetscMin(count, 6); i++)
      EXPECT(PetscAbsReal(PetscAbsReal(real[i]) - moduli[i / 2]) < 5e-5 &&
                 PetscAbsReal(real[i] + real[i ^ 1]) + PetscAbsReal(imaginary[i]) < 1e-9,
             "eigenvalue %d is %.5f", (int)i, (double)real[i]);
    PetscCall(KSPDestroy(&solver));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Table32(void)
{
  const struct {
    const char *options;
    PetscReal   radius;
    PetscInt    steps; /* 0 where it depends on the right-hand side */
  } rows[] = {{"none", 0.8106, 0},
              {"fourier -pc_aras_basis_size 15", 0.2535, 0},
              {"fourier -pc_aras_basis_size 15 -pc_aras_form aras2", 0.0643, 0},
              {"fourier -pc_aras_basis_size 15 -pc_aras_fourier_coupling coupled", 0.2535, 0},
              {"fourier -pc_aras_basis_size 30", 0, 2},
              {"fourier -pc_aras_basis_size 30 -pc_aras_form aras2", 0, 1},
              {"eigen -pc_aras_basis_size 30", 0.2535, 0},
              {"eigen -pc_aras_basis_size 30 -pc_aras_form aras2", 0.0643, 0},
              {"eigen -pc_aras_basis_size 60", 0, 2},
              {"eigen -pc_aras_basis_size 60 -pc_aras_form aras2", 0, 1}};
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(FamilyMatrix((FamilyAxis){30, 1.0 / 31, .ends = {1, 1}}, (FamilyAxis){30, PETSC_PI / 31, .ends = {1, 1}},
                         NONE, 0, &matrix));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(rows); i++) {
    FamilyCounts counts;
    PetscReal    radius;
    KSP          solver;
    PC           pc;

    PetscCall(TestSetOptions("-ksp_type richardson -pc_type aras -pc_aras_subdomains 2 -pc_aras_partitioner slabs "
                             "-pc_aras_grid 30x30 -pc_aras_slab_axis x -pc_aras_basis %s",
                             rows[i].options));
    PetscCall(TestCreateSolver(matrix, &solver));
    PetscCall(FamilySolve(solver, NULL, 1e-10, &counts));
    PetscCall(KSPGetPC(solver, &pc));
    PetscCall(PCArasEstimateConvergenceFactor(pc, &radius));
    EXPECT(PetscAbsReal(radius - rows[i].radius) < 5e-5, "radius %.5f with %s", (double)radius, rows[i].options);
    EXPECT(rows[i].steps == 0 || counts.iterations == rows[i].steps, "%d steps with %s", (int)counts.iterations,
           rows[i].options);
    PetscCall(KSPDestroy(&solver));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* FGMRES takes the steps of right-preconditioned GMRES, whose last application of ARAS would magnify the rounding. */
static PetscErrorCode CountHelmholtz(const char partitioner[], PetscInt iterations[5])
{
  const char *const bases[] = {"none", "svd -pc_aras_basis_size 24", "svd -pc_aras_basis_size 24 -pc_aras_form aras2",
                               "random -pc_aras_random_reduction 16",
                               "random -pc_aras_random_reduction 16 -pc_aras_form aras2"};
  const PetscReal   h       = 1.0 / 163;
  const FamilyAxis  axis    = {162, h, .ends = {1, 1}};
  Mat               matrix;
  KSP               solver;
  Vec               b;

  PetscFunctionBegin;
  PetscCall(FamilyMatrix(axis, axis, NONE, -0.98 * 4 / (h * h) * (1 - PetscCosReal(PETSC_PI * h)), &matrix));
  PetscCall(MatCreateVecs(matrix, NULL, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(TestCreateSolver(matrix, &solver));
  for (int i = 0; i < 5; i++) {
    FamilyCounts counts;

    PetscCall(TestSetOptions("-ksp_type fgmres -ksp_gmres_restart 300 -pc_type aras -pc_aras_subdomains 8 "
                             "%s -pc_aras_form aras -pc_aras_basis %s",
                             partitioner, bases[i]));
    PetscCall(KSPSetFromOptions(solver));
    PetscCall(FamilySolve(solver, b, 1e-8, &counts));
    iterations[i] = counts.iterations;
  }
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectGains(const PetscInt iterations[5])
{
  PetscFunctionBegin;
  for (int i = 1; i < 5; i += 2)
    EXPECT(iterations[i] < iterations[0] && iterations[i + 1] < iterations[i],
           "RAS takes %d, ARAS %d and ARAS2 %d in the %s basis", (int)iterations[0], (int)iterations[i],
           (int)iterations[i + 1], i == 1 ? "svd" : "random");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HelmholtzOnBands(void)
{
  const PetscInt expected[]    = {66, 43, 25};
  PetscInt       iterations[5] = {0};

  PetscFunctionBegin;
  PetscCall(CountHelmholtz("-pc_aras_partitioner rows", iterations));
  for (int i = 0; i < 3; i++)
    EXPECT(100 * PetscAbsInt(iterations[i] - expected[i]) <= 15 * expected[i], "%d iterations for %d",
           (int)iterations[i], (int)expected[i]);
  PetscCall(ExpectGains(iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HelmholtzOnGraph(void)
{
  PetscInt iterations[5] = {0};

  PetscFunctionBegin;
  PetscCall(CountHelmholtz("", iterations));
  PetscCall(ExpectGains(iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(Table31), TEST_CASE(Table32), TEST_CASE(HelmholtzOnBands),
                            TEST_CASE(HelmholtzOnGraph)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
