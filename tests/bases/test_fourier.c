/* The Fourier basis: exact on separable problems, and convergent on others. ranks: 1 2 3 4 */
#include "bases/models.h"
#include <petscdmda.h>

#define FOURIER "-ksp_type aitken -pc_aras_basis fourier "

static PetscErrorCode PoissonInTenApplications(void)
{
  const PetscInt sizes[][3] = {{6, 5, 16}, {12, 12, 43}, {20, 17, 32}};

  PetscFunctionBegin;
  for (int g = 0; g < 3; g++) {
    const PetscInt *n = sizes[g];
    Mat             matrix;

    PetscCall(FamilyMatrix(FAMILY_DIRICHLET(n[0]), FAMILY_DIRICHLET(n[1]), FAMILY_DIRICHLET(n[2]), 0, &matrix));
    for (int colours = 0; colours < 2; colours++) {
      FamilyCounts counts;

      PetscCall(FamilyRun(matrix, NULL, 1e-10, &counts,
                          FOURIER "-pc_aras_subdomains 8 -pc_aras_grid %dx%dx%d -pc_aras_schwarz %s", (int)n[0],
                          (int)n[1], (int)n[2], colours ? "multiplicative" : "restricted"));
      EXPECT(counts.applications <= 10, "%d applications on grid %d", (int)counts.applications, g);
      EXPECT(counts.size == (colours ? 7 : 14) * n[0] * n[1], "%d modes on grid %d", (int)counts.size, g);
    }
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectModes(const FamilyAxis axes[3], const char options[], const char key[], const char modes[])
{
  FamilyCounts counts;
  PetscBool    stated;
  Mat          matrix;
  KSP          solver;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(FamilyMatrix(axes[0], axes[1], axes[2], 0, &matrix));
  PetscCall(TestSetOptions(FOURIER "-pc_type aras -pc_aras_subdomains 3 -pc_aras_grid %dx%dx%d %s", (int)axes[0].size,
                           (int)axes[1].size, (int)axes[2].size, options));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(FamilySolve(solver, NULL, 1e-10, &counts));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribesText((PetscObject)pc, key, modes, &stated));
  EXPECT(stated && counts.iterations == 1, "%s %s with '%s': stated %d, %d cycles", key, modes, options, (int)stated,
         (int)counts.iterations);
  PetscCall(TestExpectLinear(pc, 1e-10));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ModesFollowTheMatrix(void)
{
  const struct {
    FamilyAxis  axis;
    const char *modes;
  } sides[]              = {{{7, .ends = {1, 1}}, "sine"},
                            {{6, .ends = {2, 2}}, "sine_cell"},
                            {{7, .ends = {0, 0}}, "cosine"},
                            {{5, .ends = {2, 0}}, "sine_cosine"},
                            {{6, .ends = {0, 2}}, "cosine_sine"},
                            {{6, .periodic = PETSC_TRUE}, "periodic"},
                            {{7, .ends = {1, 0}}, "nonuniform"},
                            {{8, .stretch = 0.3, .ends = {2, 0}}, "nonuniform"},
                            {{6, .ends = {1, 1}, .wind = 2}, "nonuniform"}};
  const size_t     count = PETSC_STATIC_ARRAY_LENGTH(sides);
  const FamilyAxis cut   = {13, .stretch = 0.05, .ends = {2, 0}};

  PetscFunctionBegin;
  for (size_t i = 0; i < count; i++) {
    const FamilyAxis side = sides[i].axis, other = sides[(i + 8) % count].axis;

    PetscCall(ExpectModes((FamilyAxis[]){side, other, cut}, "", "fourier_modes_x", sides[i].modes));
    PetscCall(ExpectModes((FamilyAxis[]){cut, other, side}, "-pc_aras_slab_axis x -pc_aras_schwarz multiplicative",
                          "fourier_modes_z", sides[i].modes));
  }
  PetscCall(ExpectModes((FamilyAxis[]){sides[0].axis, cut, {.size = 1}}, "-pc_aras_fourier_modes_x nonuniform",
                        "fourier_modes_x", "nonuniform"));
  PetscCall(ExpectModes((FamilyAxis[]){sides[0].axis, {20, .periodic = PETSC_TRUE}, {.size = 1}}, "-pc_aras_overlap 2",
                        "fourier_modes_x", "sine"));
  PetscCall(
      ExpectModes((FamilyAxis[]){sides[0].axis, cut, {.size = 1}}, "-pc_aras_overlap 0", "fourier_modes_x", "sine"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two coupled fields, with boundary values kept as rows of the identity. */
static PetscErrorCode SetRow(Mat matrix, const DMDALocalInfo *box, MatStencil row)
{
  const int         edge       = row.i % (box->mx - 1) == 0 || row.j % (box->my - 1) == 0 || row.k % (box->mz - 1) == 0;
  MatStencil        columns[8] = {row, row, row, row, row, row, row, row};
  const PetscScalar values[8]  = {6.5, -1, -1, -1, -1, -1, -1, -0.5};

  columns[1].i--;
  columns[2].i++;
  columns[3].j--;
  columns[4].j++;
  columns[5].k--;
  columns[6].k++;
  columns[7].c = 1 - row.c;
  return MatSetValuesStencil(matrix, 1, &row, edge ? 1 : 8, columns, values, INSERT_VALUES);
}

static PetscErrorCode GridFromDMDA(void)
{
  DMDALocalInfo box;
  FamilyCounts  counts;
  PetscBool     separable;
  DM            dm;
  Mat           matrix;
  KSP           solver;
  PC            pc;

  PetscFunctionBegin;
  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 9,
                         8, 17, PETSC_DECIDE, PETSC_DECIDE, 1, 2, 1, NULL, NULL, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateMatrix(dm, &matrix));
  PetscCall(DMDAGetLocalInfo(dm, &box));
  for (PetscInt k = box.zs; k < box.zs + box.zm; k++)
    for (PetscInt j = box.ys; j < box.ys + box.ym; j++)
      for (PetscInt i = 2 * box.xs; i < 2 * (box.xs + box.xm); i++)
        PetscCall(SetRow(matrix, &box, (MatStencil){k, j, i / 2, i % 2}));
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(TestSetOptions(FOURIER "-pc_type aras -pc_aras_subdomains 3"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(FamilySolve(solver, NULL, 1e-10, &counts));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribesText((PetscObject)pc, "fourier_coupling", "separable", &separable));
  EXPECT(separable && counts.iterations <= 2 && counts.size == 4 * 2 * 7 * 6, "%d cycles, %d modes",
         (int)counts.iterations, (int)counts.size);
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows are declared to run backwards along y, with the axes exchanged. */
static PetscErrorCode GridInAnotherOrder(void)
{
  PetscInt     first, end, *natural;
  FamilyCounts counts;
  IS           ordering;
  Mat          matrix;
  KSP          solver;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(FamilyMatrix(FAMILY_DIRICHLET(20), (FamilyAxis){9, .ends = {2, 0}}, (FamilyAxis){0}, 0, &matrix));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(PetscMalloc1(end - first, &natural));
  for (PetscInt row = first; row < end; row++) natural[row - first] = 8 - row / 20 + 9 * (row % 20);
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, end - first, natural, PETSC_OWN_POINTER, &ordering));
  PetscCall(TestSetOptions(FOURIER "-pc_type aras -pc_aras_subdomains 3 -pc_aras_grid 9x20"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCArasSetGridOrdering(pc, ordering));
  PetscCall(KSPAitkenSetMemory(solver, 0));
  PetscCall(FamilySolve(solver, NULL, 1e-10, &counts));
  EXPECT(counts.iterations == 1 && counts.size == 4 * 9, "%d cycles, %d modes", (int)counts.iterations,
         (int)counts.size);
  PetscCall(ISDestroy(&ordering));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoupledModes(void)
{
#define COUPLED FOURIER "-pc_aras_subdomains 4 -pc_aras_grid 16x24 "
  FamilyCounts all, chosen, grown, inexact;
  Mat          matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){16, 24, .contrast = 2}, &matrix));
  PetscCall(FamilyRun(matrix, NULL, 1e-10, &all, COUPLED "-pc_aras_basis_size 16"));
  EXPECT(all.iterations == 1 && all.applications == 1 + 4 * 16 + 2, "all modes: %d cycles, %d applications",
         (int)all.iterations, (int)all.applications);
  PetscCall(FamilyRun(matrix, NULL, 1e-10, &chosen, COUPLED "-pc_aras_fourier_tolerance 0.5"));
  EXPECT(chosen.size > 0 && chosen.size < all.size, "%d modes were chosen", (int)chosen.size);
  /* No mode is computed twice: each costs its four probes, and a cycle at most three sweeps. */
  PetscCall(FamilyRun(matrix, NULL, 1e-10, &grown, COUPLED "-pc_aras_fourier_tolerance 0.5 -ksp_aitken_renewal grow"));
  EXPECT(grown.size > chosen.size && grown.iterations < chosen.iterations &&
             grown.applications <= 1 + 4 * grown.size / 6 + 3 * grown.iterations,
         "grown to %d in %d cycles and %d applications", (int)grown.size, (int)grown.iterations,
         (int)grown.applications);
  PetscCall(FamilyRun(matrix, NULL, 1e-10, &inexact,
                      COUPLED "-pc_aras_schwarz multiplicative -sub_ksp_type cg -sub_pc_type icc -sub_ksp_rtol 1e-2"));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  const char *const rows[][2] = {{"", "Give -pc_aras_grid"},
                                 {"-pc_aras_grid 7x24", "does not fit"},
                                 {"-pc_aras_grid 24x24 -pc_aras_partitioner ptscotch -pc_aras_subdomains 4", "planes"}};
  Mat               matrix;
  KSP               solver;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 24, .ny = 24}, &matrix));
  for (int i = 0; i < (PetscDefined(HAVE_PTSCOTCH) ? 3 : 2); i++) {
    PetscCall(TestSetOptions(FOURIER "-pc_type aras %s", rows[i][0]));
    PetscCall(TestCreateSolver(matrix, &solver));
    PetscCall(KSPGetPC(solver, &pc));
    EXPECT_ERROR(PCSetUp(pc), rows[i][1]);
    PetscCall(KSPDestroy(&solver));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      TEST_CASE(PoissonInTenApplications), TEST_CASE(ModesFollowTheMatrix), TEST_CASE(GridFromDMDA),
      TEST_CASE(GridInAnotherOrder),       TEST_CASE(CoupledModes),         TEST_CASE(Refusals)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
