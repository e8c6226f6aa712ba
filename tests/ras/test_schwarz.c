/* One-level Schwarz against PETSc's PCASM and against direct solves.  ranks: 1 2 3 4 */
#include "base/list.h"
#include "support/operators.h"

static const TestGrid flow = {.nx = 13, .ny = 9, .fields = 2, .convection = 0.7, .contrast = 1};

/* PCASM on the partition "rows" of a matrix on one rank. */
static PetscErrorCode CreateAsm(Mat matrix, PetscInt subdomains, PetscInt overlap, PCASMType type, PC *pc)
{
  PetscInt rows, block_size;
  IS       grown[16], owned[16];

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(MatGetBlockSize(matrix, &block_size));
  for (PetscInt s = 0; s < subdomains; s++) {
    const PetscInt start = ArasRunStart(rows / block_size, subdomains, s) * block_size;
    const PetscInt end   = ArasRunStart(rows / block_size, subdomains, s + 1) * block_size;

    PetscCall(ISCreateStride(PETSC_COMM_SELF, end - start, start, 1, &owned[s]));
    PetscCall(ISDuplicate(owned[s], &grown[s]));
  }
  PetscCall(MatIncreaseOverlap(matrix, subdomains, grown, overlap));
  PetscCall(PCCreate(PETSC_COMM_SELF, pc));
  PetscCall(PCSetOperators(*pc, matrix, matrix));
  PetscCall(PCSetType(*pc, PCASM));
  PetscCall(PCASMSetType(*pc, type));
  PetscCall(PCASMSetLocalSubdomains(*pc, subdomains, grown, type == PC_ASM_BASIC ? NULL : owned));
  PetscCall(PCASMSetOverlap(*pc, 0));
  for (PetscInt s = 0; s < subdomains; s++) {
    PetscCall(ISDestroy(&grown[s]));
    PetscCall(ISDestroy(&owned[s]));
  }
  PetscCall(PCSetFromOptions(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyToEachRank(Vec vector, Vec *copy)
{
  VecScatter gather;

  PetscFunctionBegin;
  PetscCall(VecScatterCreateToAll(vector, &gather, copy));
  PetscCall(VecScatterBegin(gather, vector, *copy, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(gather, vector, *copy, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterDestroy(&gather));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance between a distributed PC and one that each rank has whole. */
static PetscErrorCode DistanceToWhole(PC pc, PC whole, PetscReal *distance)
{
  Mat matrix;
  Vec r, x, whole_r, whole_x, expected;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &matrix, NULL));
  PetscCall(TestRandomVector(matrix, 5, &r));
  PetscCall(VecDuplicate(r, &x));
  PetscCall(PCApply(pc, r, x));
  PetscCall(CopyToEachRank(r, &whole_r));
  PetscCall(CopyToEachRank(x, &whole_x));
  PetscCall(VecDuplicate(whole_r, &expected));
  PetscCall(PCApply(whole, whole_r, expected));
  PetscCall(TestDistance(whole_x, expected, distance));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&whole_r));
  PetscCall(VecDestroy(&whole_x));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectAsm(Mat matrix, Mat aij, PetscInt subdomains, PetscInt overlap, const char solver[])
{
  PetscMPIInt ranks;
  Mat         whole;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(MatCreateRedundantMatrix(aij, ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &whole));
  for (int additive = 0; additive < 2; additive++) {
    PC        pc, peer;
    PetscReal distance;

    PetscCall(TestSetOptions("-pc_type aras -pc_aras_basis none -pc_aras_partitioner rows -pc_aras_subdomains %d "
                             "-pc_aras_overlap %d -pc_aras_schwarz %s %s",
                             (int)subdomains, (int)overlap, additive ? "additive" : "restricted", solver));
    PetscCall(TestCreatePC(matrix, &pc));
    PetscCall(TestSetOptions("%s", solver[0] ? solver : "-sub_pc_type lu"));
    PetscCall(CreateAsm(whole, subdomains, overlap, additive ? PC_ASM_BASIC : PC_ASM_RESTRICT, &peer));
    PetscCall(DistanceToWhole(pc, peer, &distance));
    EXPECT(distance < 1e-11, "%d subdomains, overlap %d: %g from PCASM", (int)subdomains, (int)overlap,
           (double)distance);
    PetscCall(PCDestroy(&pc));
    PetscCall(PCDestroy(&peer));
  }
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchesAsm(void)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(flow, &matrix));
  PetscCall(ExpectAsm(matrix, matrix, 1, 1, ""));
  PetscCall(ExpectAsm(matrix, matrix, 2, 2, ""));
  PetscCall(ExpectAsm(matrix, matrix, 3, 0, ""));
  PetscCall(ExpectAsm(matrix, matrix, 7, 1, "-sub_pc_type ilu"));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesBlockFormats(void)
{
  const MatType types[] = {MATBAIJ, MATSBAIJ};
  TestGrid      grid    = flow;
  Mat           matrix, converted;

  PetscFunctionBegin;
  grid.convection = 0;
  PetscCall(TestGridMatrix(grid, &matrix));
  PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  for (int t = 0; t < 2; t++) {
    PetscCall(MatConvert(matrix, types[t], MAT_INITIAL_MATRIX, &converted));
    PetscCall(ExpectAsm(converted, matrix, 2, 1, ""));
    PetscCall(ExpectAsm(converted, matrix, 5, 1, ""));
    PetscCall(MatDestroy(&converted));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A red-black sweep over slabs ends by solving the black ones, so their residual vanishes and that of the red ones
   does not. */
static PetscErrorCode SweepSolvesLastColour(void)
{
  Mat                matrix;
  PC                 pc;
  Vec                r, z, residual;
  PetscInt           first, end;
  PetscReal          largest[2] = {0, 0};
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 8, .ny = 24, .convection = 0.3}, &matrix));
  PetscCall(TestSetOptions("-pc_type aras -pc_aras_basis none -pc_aras_partitioner rows -pc_aras_subdomains 4 "
                           "-pc_aras_schwarz multiplicative"));
  PetscCall(TestCreatePC(matrix, &pc));
  PetscCall(TestRandomVector(matrix, 1, &r));
  PetscCall(MatCreateVecs(matrix, &z, &residual));
  PetscCall(PCApply(pc, r, z));
  PetscCall(MatResidual(matrix, r, z, residual));
  PetscCall(VecGetOwnershipRange(r, &first, &end));
  PetscCall(VecGetArrayRead(residual, &values));
  for (PetscInt i = first; i < end; i++)
    largest[i / 48 % 2] = PetscMax(largest[i / 48 % 2], PetscAbsScalar(values[i - first]));
  PetscCall(VecRestoreArrayRead(residual, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  EXPECT(largest[1] < 1e-13 && largest[0] > 1e-3, "red %g, black %g", (double)largest[0], (double)largest[1]);
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&residual));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsLinearWithTranspose(void)
{
  const char *const variants[] = {"-pc_aras_schwarz restricted", "-pc_aras_schwarz additive",
                                  "-pc_aras_schwarz multiplicative", "-pc_aras_unity multiplicity -pc_aras_robin 0.5",
                                  "-pc_aras_form aras2 -pc_aras_weighted"};
  Mat               matrix;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(flow, &matrix));
  for (int v = 0; v < 10; v++) {
    PetscCall(
        TestSetOptions("-pc_type aras -pc_aras_basis none -pc_aras_subdomains %d %s", v < 5 ? 2 : 6, variants[v % 5]));
    PetscCall(TestCreatePC(matrix, &pc));
    PetscCall(TestExpectLinear(pc, 1e-11));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountWith(Mat matrix, const char options[], PetscInt *applications)
{
  KSP solver;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-ksp_type fgmres -ksp_gmres_restart 200 -pc_type aras -pc_aras_basis none "
                           "-pc_aras_partitioner rows %s",
                           options));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 2e-8, applications));
  PetscCall(KSPDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RobinAndSweepsSaveSteps(void)
{
  Mat      matrix;
  PetscInt plain, robin, swept;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 40, .ny = 40}, &matrix));
  PetscCall(CountWith(matrix, "-pc_aras_subdomains 4", &plain));
  PetscCall(CountWith(matrix, "-pc_aras_subdomains 4 -pc_aras_robin 0.8", &robin));
  PetscCall(CountWith(matrix, "-pc_aras_subdomains 4 -pc_aras_schwarz multiplicative", &swept));
  EXPECT(robin < 0.7 * plain && swept < 0.7 * plain, "plain %d, Robin %d, swept %d", (int)plain, (int)robin,
         (int)swept);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With 3 ranks the two groups are of unequal size. */
static PetscErrorCode GroupsTakeAnySolver(void)
{
  const char *const solvers[] = {
#if defined(PETSC_HAVE_SUPERLU_DIST)
    "-sub_pc_type lu -sub_pc_factor_mat_solver_type superlu_dist",
#endif
#if defined(PETSC_HAVE_HYPRE)
    "-sub_ksp_type cg -sub_ksp_rtol 1e-11 -sub_pc_type hypre",
#endif
    "-sub_ksp_type cg -sub_ksp_rtol 1e-11 -sub_pc_type jacobi"
  };
  Mat      matrix;
  PetscInt direct, other;
  char     options[256];

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 10, .ny = 10}, &matrix));
  PetscCall(CountWith(matrix, "-pc_aras_subdomains 2", &direct));
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(solvers); s++) {
    PetscCall(PetscSNPrintf(options, sizeof options, "-pc_aras_subdomains 2 %s", solvers[s]));
    PetscCall(CountWith(matrix, options, &other));
    EXPECT(other == direct, "%s took %d steps, not %d", solvers[s], (int)other, (int)direct);
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(MatchesAsm),
                            TEST_CASE(TakesBlockFormats),
                            TEST_CASE(SweepSolvesLastColour),
                            TEST_CASE(IsLinearWithTranspose),
                            TEST_CASE(RobinAndSweepsSaveSteps),
                            TEST_CASE(GroupsTakeAnySolver)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
