/* -pc_type gprems against a multiplicative sweep that is written out, and its pipeline. ranks: 1 2 3 4 */
#include "krylov/models.h"

enum { AHEAD_TAG = 77, PATIENCE_SECONDS = 20 };

static const TestGrid LONG_GRID = {.nx = 24, .ny = 4, .convection = 2, .contrast = 2};

/* All rows of one block, on every rank. */
static PetscErrorCode WholeBlock(PC pc, PetscInt block, IS *whole)
{
  PetscInt count;
  IS       mine = NULL, none, spread, gathered;

  PetscFunctionBegin;
  PetscCall(PCGpremsGetSubKSP(pc, &count, NULL));
  for (PetscInt i = 0; i < count; i++) {
    PetscInt subdomain;
    IS       rows;

    PetscCall(PCGpremsGetSubdomain(pc, i, &subdomain, &rows));
    if (subdomain == block) mine = rows;
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, 0, NULL, PETSC_COPY_VALUES, &none));
  PetscCall(ISConcatenate(PETSC_COMM_WORLD, 1, mine ? &mine : &none, &spread));
  PetscCall(ISAllGather(spread, &gathered));
  PetscCall(ISOnComm(gathered, PETSC_COMM_SELF, PETSC_COPY_VALUES, whole));
  PetscCall(ISSort(*whole));
  PetscCall(ISDestroy(&gathered));
  PetscCall(ISDestroy(&spread));
  PetscCall(ISDestroy(&none));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += R^T (R A R^T)^-1 R (x - A y), on one rank. */
static PetscErrorCode Relax(Mat matrix, IS rows, Vec x, Vec y)
{
  Mat block;
  Vec residual, part, correction;
  PC  lu;

  PetscFunctionBegin;
  PetscCall(MatCreateSubMatrix(matrix, rows, rows, MAT_INITIAL_MATRIX, &block));
  PetscCall(PCCreate(PETSC_COMM_SELF, &lu));
  PetscCall(PCSetType(lu, PCLU));
  PetscCall(PCSetOperators(lu, block, block));
  PetscCall(VecDuplicate(x, &residual));
  PetscCall(MatResidual(matrix, x, y, residual));
  PetscCall(MatCreateVecs(block, &part, &correction));
  PetscCall(VecISCopy(residual, rows, SCATTER_REVERSE, part));
  PetscCall(PCApply(lu, part, correction));
  PetscCall(VecISAXPY(y, rows, 1, correction));
  PetscCall(VecDestroy(&part));
  PetscCall(VecDestroy(&correction));
  PetscCall(VecDestroy(&residual));
  PetscCall(PCDestroy(&lu));
  PetscCall(MatDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gather(Vec spread, Vec *whole)
{
  VecScatter scatter;

  PetscFunctionBegin;
  PetscCall(VecScatterCreateToAll(spread, &scatter, whole));
  PetscCall(VecScatterBegin(scatter, spread, *whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, spread, *whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSweep(PC pc, Mat matrix, PetscInt blocks)
{
  PetscMPIInt ranks;
  Mat         whole;
  Vec         x, y, whole_x, whole_y, swept;
  PetscReal   distance;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(TestRandomVector(matrix, 3, &x));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(PCApply(pc, x, y));
  PetscCall(Gather(x, &whole_x));
  PetscCall(Gather(y, &whole_y));
  PetscCall(MatCreateRedundantMatrix(matrix, ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &whole));
  PetscCall(MatConvert(whole, MATSEQAIJ, MAT_INPLACE_MATRIX, &whole));
  PetscCall(MatCreateVecs(whole, &swept, NULL));
  for (PetscInt block = 0; block < blocks; block++) {
    IS rows;

    PetscCall(WholeBlock(pc, block, &rows));
    PetscCall(Relax(whole, rows, whole_x, swept));
    PetscCall(ISDestroy(&rows));
  }
  PetscCall(TestDistance(whole_y, swept, &distance));
  EXPECT(distance < 1e-12, "%d blocks: %g from the sweep", (int)blocks, distance);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&whole_x));
  PetscCall(VecDestroy(&whole_y));
  PetscCall(VecDestroy(&swept));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(Mat matrix, int blocks, int overlap)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-pc_type gprems -pc_gprems_subdomains %d -pc_gprems_overlap %d", blocks, overlap));
  PetscCall(TestCreatePC(matrix, &pc));
  PetscCall(TestExpectLinear(pc, 1e-11));
  PetscCall(MatShift(matrix, 0.25));
  PetscCall(PCSetUp(pc));
  PetscCall(ExpectSweep(pc, matrix, blocks));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductFormIsASweep(void)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(LONG_GRID, &matrix));
  PetscCall(Check(matrix, 1, 1));
  PetscCall(Check(matrix, 2, 3));
  PetscCall(Check(matrix, 9, 3));
  PetscCall(MatDestroy(&matrix));
  PetscCall(TestGridMatrix((TestGrid){.nx = 3, .ny = 4, .nz = 5, .fields = 2, .convection = 1}, &matrix));
  PetscCall(MatConvert(matrix, MATBAIJ, MAT_INPLACE_MATRIX, &matrix));
  PetscCall(Check(matrix, 3, 1));
  PetscCall(MatDestroy(&matrix));
  PetscCall(TestGridMatrix((TestGrid){.nx = 3}, &matrix));
  PetscCall(Check(matrix, 3, 1));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Three interleaved components with one-way couplings, and rows that are coupled to nothing. */
static PetscErrorCode ScatteredPatternIsASweep(void)
{
  const PetscInt rows = 160;
  Mat            matrix;
  PetscInt       first, end;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, rows, 3, NULL, 3, NULL, &matrix));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatSetValue(matrix, row, row, 2.5, ADD_VALUES));
    for (PetscInt k = 0; k < 2 && row % 4 > 0; k++) {
      const PetscInt column = row + 4 * (PetscInt)(5 * TestRandom(k, row));

      if (column >= 0 && column < rows) PetscCall(MatSetValue(matrix, row, column, TestRandom(k + 2, row), ADD_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(Check(matrix, 7, 2));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelsRunFromCornerToCorner(void)
{
  Mat        matrix;
  PC         pc;
  PetscInt64 levels, largest, shared;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(LONG_GRID, &matrix));
  PetscCall(TestSetOptions("-pc_type gprems -pc_gprems_subdomains 4 -pc_gprems_overlap 1"));
  PetscCall(TestCreatePC(matrix, &pc));
  PetscCall(TestDescribedInteger((PetscObject)pc, "level_sets", &levels));
  PetscCall(TestDescribedInteger((PetscObject)pc, "largest_subdomain", &largest));
  PetscCall(TestDescribedInteger((PetscObject)pc, "shared_rows", &shared));
  EXPECT(levels == 24 + 4 - 1 && shared == 3 * 4 && largest <= 28, "%d levels, %d shared, %d in a block", (int)levels,
         (int)shared, (int)largest);
  PetscCall(PCGpremsSetSubdomainCount(pc, 28));
  EXPECT_ERROR(PCSetUp(pc), "-pc_gprems_subdomains 27 or fewer");
  EXPECT_ERROR(PCGpremsSetOverlap(pc, 0), "1 or more");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  int       solves;
  PetscBool first_block, overtaken;
} Race;

/* The last block holds back its second solve until the first block has begun its third. The first product is
   spared, since PETSc sets up its exchange there. */
static PetscErrorCode Hold(PETSC_UNUSED KSP solver, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x, void *context)
{
  Race        *race     = context;
  const double deadline = MPI_Wtime() + PATIENCE_SECONDS;
  int          arrived  = 0;

  PetscFunctionBegin;
  race->solves++;
  if (race->first_block && race->solves == 3) PetscCallMPI(MPI_Send(NULL, 0, MPI_INT, 3, AHEAD_TAG, PETSC_COMM_WORLD));
  if (race->first_block || race->solves != 2) PetscFunctionReturn(PETSC_SUCCESS);
  while (!arrived && MPI_Wtime() < deadline)
    PetscCallMPI(MPI_Iprobe(0, AHEAD_TAG, PETSC_COMM_WORLD, &arrived, MPI_STATUS_IGNORE));
  race->overtaken = arrived ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveWith(const char type[], PetscBool racing, ModelCost *cost)
{
  Mat         matrix;
  Vec         b;
  KSP         solver, *blocks;
  PC          pc;
  PetscMPIInt rank;
  Race        race = {0};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(TestSetOptions("-ksp_type %s -ksp_agmres_eigen 0 -ksp_gmres_restart 5 -ksp_pc_side right -pc_type gprems "
                           "-pc_gprems_subdomains 4",
                           type));
  PetscCall(TestGridMatrix((TestGrid){.nx = 30, .ny = 12, .convection = 0.1}, &matrix));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPSetUp(solver));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCGpremsGetSubKSP(pc, NULL, &blocks));
  race.first_block = rank == 0 ? PETSC_TRUE : PETSC_FALSE;
  if (racing && rank % 3 == 0) PetscCall(KSPSetPreSolve(blocks[0], Hold, &race));
  PetscCall(ModelSolve(solver, b, cost));
  if (racing && rank == 3) {
    EXPECT(race.overtaken, "the first block waited for the last");
    PetscCallMPI(MPI_Recv(NULL, 0, MPI_INT, 0, AHEAD_TAG, PETSC_COMM_WORLD, MPI_STATUS_IGNORE));
  }
  /* New values, first under the old factors and then under new ones. */
  for (int reuse = 1; reuse >= 0; reuse--) {
    PetscCall(KSPSetReusePreconditioner(solver, reuse ? PETSC_TRUE : PETSC_FALSE));
    PetscCall(MatShift(matrix, 0.05));
    PetscCall(ModelSolve(solver, b, cost));
  }
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PipelineOverlapsAndIsGmres(void)
{
  ModelCost   gmres = {0}, agmres = {0};
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(SolveWith(KSPGMRES, PETSC_FALSE, &gmres));
  PetscCall(SolveWith(KSPAGMRES, ranks == 4 ? PETSC_TRUE : PETSC_FALSE, &agmres));
  EXPECT(agmres.residual <= 1e-8 && agmres.iterations == gmres.iterations, "residual %g after %d iterations; GMRES %d",
         agmres.residual, (int)agmres.iterations, (int)gmres.iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(ProductFormIsASweep), TEST_CASE(ScatteredPatternIsASweep),
                            TEST_CASE(LevelsRunFromCornerToCorner), TEST_CASE(PipelineOverlapsAndIsGmres)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
