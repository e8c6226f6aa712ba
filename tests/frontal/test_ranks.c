/* The frontal solver on any number of ranks: seeded matrices in any numbering and distribution, against PETSc's dense
   LU or by their residuals.
   ranks: 1 2 3 4 */
#include "frontal/checks.h"

#define REAL_BUILD (!PetscDefined(USE_COMPLEX))

typedef enum { GENERAL, SYMMETRIC, HOLLOW, SADDLE, DIRICHLET, KINDS } Kind;

static PetscInt RandomBelow(PetscInt bound, PetscInt seed, PetscInt index)
{
  return (PetscInt)((TestRandom(seed, index) + 1) / 2 * bound);
}

/* Every other seed leaves all rows to two ranks, which may be one. */
static PetscErrorCode CreateEmpty(PetscInt seed, PetscInt n, Mat *matrix)
{
  PetscMPIInt rank, ranks;
  PetscInt    rows = PETSC_DECIDE;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (seed % 2)
    rows = (rank == RandomBelow(ranks, seed, -1)) * (n / 3) + (rank == RandomBelow(ranks, seed, -2)) * (n - n / 3);
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, n, n, 24, NULL, 24, NULL, matrix));
  PetscCall(MatSetOption(*matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat matrix)
{
  PetscFunctionBegin;
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds an entry if this rank has its row. The numbering is scattered by a prime that divides no size used here. */
static PetscErrorCode Add(Mat matrix, PetscInt i, PetscInt j, PetscScalar value)
{
  PetscInt n, first, end;

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &n, NULL));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  i = i * 7919 % n;
  if (i >= first && i < end) PetscCall(MatSetValue(matrix, i, j * 7919 % n, value, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pair of entries, under the rules of the kind. Every fifth row is a constraint or a Dirichlet condition. */
static PetscErrorCode AddPair(Mat matrix, Kind kind, PetscInt i, PetscInt j, PetscScalar value)
{
  PetscFunctionBegin;
  if (i == j && kind == HOLLOW) PetscFunctionReturn(PETSC_SUCCESS);
  if (i % 5 == 0 && j % 5 == 0 && kind == SADDLE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Add(matrix, i, j, kind == DIRICHLET && i % 5 == 0 && i != j ? 0 : value));
  if (kind != GENERAL && !(kind == DIRICHLET && j % 5 == 0)) PetscCall(Add(matrix, j, i, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Random entries within a band, and a pair for each row that keeps the matrix regular. `n` is even. */
static PetscErrorCode RandomMatrix(PetscInt seed, Kind kind, PetscInt n, Mat *matrix)
{
  const PetscInt band = 2 + RandomBelow(n / 4 + 1, seed, -3), count = 1 + RandomBelow(4, seed, -4);

  PetscFunctionBegin;
  PetscCall(CreateEmpty(seed, n, matrix));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(AddPair(*matrix, kind, i, i, kind == DIRICHLET ? 2 : TestRandom(seed, -9 - i)));
    if (kind == GENERAL || i % 2) PetscCall(AddPair(*matrix, kind, i, kind == GENERAL ? (i + 1) % n : i - 1, 3));
    for (PetscInt k = i * count; k < (i + 1) * count; k++) {
      const PetscInt j = i - 1 - RandomBelow(band, seed, k);

      if (j >= 0) PetscCall(AddPair(*matrix, kind, i, j, TestRandom(seed + 500, k)));
    }
  }
  PetscCall(Assemble(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance of a block of solutions from those of LAPACK's LU, which each rank computes for itself. */
static PetscErrorCode DistanceFromDense(Mat matrix, PC pc, PetscInt columns, PetscReal *distance)
{
  Mat       parts[3] = {matrix}, whole[3], expected;
  PetscInt  local, n;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(matrix, &local, NULL));
  PetscCall(MatGetSize(matrix, &n, NULL));
  for (int k = 1; k < 3; k++)
    PetscCall(MatCreateDense(PETSC_COMM_WORLD, local, PETSC_DECIDE, n, columns, NULL, parts + k));
  PetscCall(MatSetRandom(parts[1], NULL));
  PetscCall(PCMatApply(pc, parts[1], parts[2]));
  for (int k = 0; k < 3; k++) {
    PetscMPIInt ranks;

    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    PetscCall(MatCreateRedundantMatrix(parts[k], ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, whole + k));
  }
  PetscCall(MatConvert(whole[0], MATSEQDENSE, MAT_INPLACE_MATRIX, whole));
  PetscCall(MatLUFactor(whole[0], NULL, NULL, NULL));
  PetscCall(MatDuplicate(whole[1], MAT_DO_NOT_COPY_VALUES, &expected));
  PetscCall(MatMatSolve(whole[0], whole[1], expected));
  PetscCall(MatAXPY(whole[2], -1, expected, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(whole[2], NORM_FROBENIUS, distance));
  PetscCall(MatNorm(expected, NORM_FROBENIUS, &norm));
  *distance /= norm;
  for (int k = 0; k < 3; k++) PetscCall(MatDestroy(whole + k));
  for (int k = 1; k < 3; k++) PetscCall(MatDestroy(parts + k));
  PetscCall(MatDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesRandomMatrices(void)
{
  PetscInt delayed = 0;

  PetscFunctionBegin;
  for (PetscInt seed = 0; seed < 40; seed++) {
    const Kind     kind = (Kind)(seed % KINDS);
    const PetscInt n    = 2 + 2 * RandomBelow(seed % 8 ? 3 * seed : 400, seed, -5);
    Mat            matrix;
    PC             pc;
    PetscReal      residual, distance;
    PCFrontalInfo  info;

    PetscCall(
        TestSetOptions("-pc_frontal_precision %s -pc_frontal_blas %d", seed % 3 ? "double" : "single", seed % 7 == 1));
    PetscCall(RandomMatrix(seed, kind, n, &matrix));
    PetscCall(FrontalTestCreate(matrix, &pc));
    PetscCall(FrontalTestResidual(matrix, pc, &residual));
    PetscCall(DistanceFromDense(matrix, pc, 1 + seed % 6, &distance));
    PetscCall(PCFrontalGetInfo(pc, &info));
    EXPECT(PetscMax(residual, distance) < (seed % 3 ? 1e-9 : 1e-2), "seed %d: residual %g, distance %g", (int)seed,
           (double)residual, (double)distance);
    EXPECT(info.repaired_pivots == 0 && info.shift == 0, "seed %d: a regular matrix was repaired", (int)seed);
    EXPECT(kind == GENERAL || info.symmetric == REAL_BUILD, "seed %d has the wrong form", (int)seed);
    delayed += info.delayed_pivots;
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&matrix));
  }
  EXPECT(delayed > 200, "only %d pivots were delayed, so this tests little", (int)delayed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fluxes on the edges of a square grid and pressures in its cells. The sides are open if `open`; otherwise the pressure
   is known only up to a constant. The divergence is weighted by `unit`, and `skew` breaks the symmetry. */
static PetscErrorCode MixedMatrix(PetscInt side, PetscBool open, PetscReal unit, PetscReal skew, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(CreateEmpty(0, 3 * side * side, matrix));
  for (PetscInt cell = 0; cell < side * side; cell++) {
    for (PetscInt axis = 0; axis < 2; axis++) {
      const PetscInt  flux = 3 * cell + axis, step = axis ? side : 1;
      const PetscBool last = (PetscBool)(cell / step % side == side - 1);

      PetscCall(Add(*matrix, flux, flux, 2 + TestRandom(1, flux)));
      for (PetscInt k = 0; k < (last ? (PetscInt)open : 2); k++) {
        PetscCall(Add(*matrix, flux, 3 * (cell + k * step) + 2, (1 - 2 * k) * unit));
        PetscCall(Add(*matrix, 3 * (cell + k * step) + 2, flux, (1 - 2 * k) * unit * (1 + skew)));
      }
    }
  }
  PetscCall(Assemble(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaddlePointsKeepToThePlan(void)
{
  const PetscReal units[] = {1, 1e-3, 1e3};

  PetscFunctionBegin;
  for (int variant = 0; variant < 6; variant++) {
    Mat           matrix;
    PC            pc;
    PetscReal     residual;
    PCFrontalInfo plan, info;

    PetscCall(MixedMatrix(40, PETSC_TRUE, units[variant / 2], variant % 2, &matrix));
    PetscCall(FrontalTestCreate(matrix, &pc));
    PetscCall(PCFrontalEstimate(pc, &plan));
    PetscCall(FrontalTestResidual(matrix, pc, &residual));
    PetscCall(PCFrontalGetInfo(pc, &info));
    EXPECT(residual < 1e-11, "variant %d: the residual is %g", variant, (double)residual);
    EXPECT(info.entries < 1.3 * plan.entries, "variant %d: %g entries for %g", variant, (double)info.entries,
           (double)plan.entries);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RepairsAFloatingPressure(void)
{
  PetscFunctionBegin;
  for (int skew = 0; skew < 2; skew++) {
    Mat           matrix;
    PCFrontalInfo info;

    PetscCall(TestSetOptions("-pc_frontal_precision single"));
    PetscCall(MixedMatrix(15, PETSC_FALSE, 1, skew, &matrix));
    PetscCall(FrontalTestSolves(matrix, "closed box", 1e-11, &info));
    EXPECT(info.repaired_pivots == 1 && info.shift == 0, "%d repairs for one null vector", (int)info.repaired_pivots);
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same problem on one rank is the measure of the work. On a grid, equal separators can differ by half in the
   flops that they leave. */
static PetscErrorCode EstimatesAndSharesTheWork(void)
{
  Mat           matrix, whole;
  PC            pc, alone;
  PetscMPIInt   ranks;
  PetscReal     residual;
  PCFrontalInfo plan, info, busiest, serial;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(TestGridMatrix((TestGrid){.nx = 36, .ny = 12, .nz = 12, .fields = 2}, &matrix));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCFRONTAL));
  PetscCall(PCSetOperators(pc, matrix, matrix));
  PetscCall(PCFrontalEstimate(pc, &plan));
  PetscCall(FrontalTestResidual(matrix, pc, &residual));
  PetscCall(PCFrontalGetInfo(pc, &info));
  PetscCall(PCFrontalGetBusiestInfo(pc, &busiest));
  EXPECT(residual < 1e-13 && info.analyses == 1, "residual %g after %d analyses", (double)residual, (int)info.analyses);
  EXPECT(plan.entries == info.entries && plan.bytes == info.bytes && fabs(plan.flops - info.flops) < 1,
         "the estimate is off");
  EXPECT(!REAL_BUILD || plan.work_bytes == info.work_bytes, "the estimate of the work space is off");
  PetscCall(MatCreateRedundantMatrix(matrix, ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &whole));
  PetscCall(FrontalTestCreate(whole, &alone));
  PetscCall(PCFrontalGetInfo(alone, &serial));
  EXPECT(info.flops < 2 * serial.flops, "%g flops, and %g on one rank", info.flops, serial.flops);
  EXPECT(busiest.flops < (0.15 + 1.0 / ranks) * info.flops, "one rank does %g of %g flops", busiest.flops, info.flops);
  PetscCall(PCDestroy(&alone));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&whole));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The separators are large enough for the ranks to share the products of their fronts. */
static PetscErrorCode SharesLargeFronts(void)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (int variant = 0; variant < 2 && ranks > 1; variant++) {
    Mat           matrix;
    PetscReal     residual;
    PCFrontalInfo info, planned, busiest;
    PC            pc;

    PetscCall(TestSetOptions("-pc_frontal_precision %s", variant ? "single" : "double"));
    PetscCall(TestGridMatrix(
        (TestGrid){.nx = 10, .ny = 10, .nz = 10, .fields = 8, .convection = variant, .shift = variant ? 0 : -3},
        &matrix));
    PetscCall(FrontalTestCreate(matrix, &pc));
    PetscCall(FrontalTestResidual(matrix, pc, &residual));
    PetscCall(PCFrontalGetBusiestInfo(pc, &busiest));
    PetscCall(PCFrontalEstimate(pc, &info));
    PetscCall(PCFrontalGetBusiestInfo(pc, &planned));
    EXPECT(residual < (variant ? 1e-5 : 1e-10), "variant %d: the residual is %g", variant, (double)residual);
    EXPECT(!variant || ranks > 2 || busiest.flops < planned.flops, "the leader did all of its front");
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both grids have 240 rows, and the separators of one do not separate the other. */
static PetscErrorCode FollowsChangesOfTheMatrix(void)
{
  const TestGrid sequence[] = {{.nx = 40, .ny = 6},
                               {.nx = 40, .ny = 6, .shift = NAN},
                               {.nx = 40, .ny = 6, .convection = 2},
                               {.nx = 6, .ny = 40}};
  PC             pc         = NULL;

  PetscFunctionBegin;
  for (int i = 0; i < 4; i++) {
    Mat           matrix;
    PetscReal     residual = 0;
    PCFrontalInfo info;

    PetscCall(TestGridMatrix(sequence[i], &matrix));
    PetscCall(pc ? PCSetOperators(pc, matrix, matrix) : FrontalTestCreate(matrix, &pc));
    PetscCall(i == 1 ? PCSetUp(pc) : FrontalTestResidual(matrix, pc, &residual));
    PetscCall(PCFrontalGetInfo(pc, &info));
    EXPECT(residual < 1e-13 && (info.entries == 0) == (i == 1), "matrix %d: the residual is %g", i, (double)residual);
    EXPECT(info.analyses == (i < 3 ? 1 : 2), "%d analyses after matrix %d", (int)info.analyses, i);
    PetscCall(MatDestroy(&matrix));
  }
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values change in place, once between an estimate and the set-up, and once to NaN and back. */
static PetscErrorCode FollowsValuesInPlace(void)
{
  const PetscReal shifts[] = {1, NAN, -0.7};
  Mat             matrix;
  Vec             b, x, diagonal;
  KSP             solver;
  PC              pc;
  PCFrontalInfo   info;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-ksp_type fgmres -ksp_max_it 1 -pc_type frontal"));
  PetscCall(TestGridMatrix((TestGrid){.nx = 15, .ny = 14}, &matrix));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCFrontalEstimate(pc, &info));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(MatCreateVecs(matrix, &x, &diagonal));
  for (int i = 0; i < 3; i++) {
    KSPConvergedReason reason;
    PetscReal          residual = 0;

    PetscCall(VecSet(diagonal, 4 + shifts[i]));
    PetscCall(MatDiagonalSet(matrix, diagonal, INSERT_VALUES));
    PetscCall(KSPSolve(solver, b, x));
    PetscCall(KSPGetConvergedReason(solver, &reason));
    if (i != 1) PetscCall(TestResidual(matrix, b, x, &residual));
    EXPECT((reason < 0) == (i == 1) && residual < 1e-10, "matrix %d: reason %d, residual %g", i, reason,
           (double)residual);
  }
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesEachFormat(void)
{
  const MatType types[] = {MATBAIJ, MATSBAIJ, MATDENSE, MATNEST};
  Mat           matrix, other;
  PCFrontalInfo info;

  PetscFunctionBegin;
  for (int t = 0; t < 4; t++) {
    PetscCall(TestGridMatrix((TestGrid){.nx = 9, .ny = 7, .fields = 3, .convection = t != 1}, &matrix));
    if (t == 1) PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
    if (t < 3) PetscCall(MatConvert(matrix, types[t], MAT_INITIAL_MATRIX, &other));
    else PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, (Mat[]){matrix, matrix, NULL, matrix}, &other));
    PetscCall(Assemble(other));
    PetscCall(FrontalTestSolves(other, types[t], 1e-12, &info));
    PetscCall(MatDestroy(&other));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The contrast is too high for refinement, but leaves few directions for FGMRES to find. */
static PetscErrorCode KeepsSingleForAKrylovMethod(void)
{
  Mat matrix;
  Vec sums, b, x;

  PetscFunctionBegin;
  if (!REAL_BUILD) PetscFunctionReturn(TestSkip("complex factors have one precision"));
  PetscCall(TestGridMatrix((TestGrid){.nx = 50, .ny = 40}, &matrix));
  PetscCall(MatCreateVecs(matrix, &sums, &b));
  PetscCall(MatGetRowSum(matrix, sums));
  PetscCall(VecScale(sums, 1e-7 - 1));
  PetscCall(MatDiagonalSet(matrix, sums, ADD_VALUES));
  PetscCall(TestRandomVector(matrix, 1, &x));
  PetscCall(MatMult(matrix, x, b));
  for (int krylov = 0; krylov < 2; krylov++) {
    KSP           solver;
    PC            pc;
    PetscReal     residual;
    PCFrontalInfo info;

    PetscCall(TestSetOptions(
        "-ksp_type fgmres -ksp_max_it 6 -pc_type frontal -pc_frontal_precision single -pc_frontal_krylov %d", krylov));
    PetscCall(TestCreateSolver(matrix, &solver));
    PetscCall(KSPSolve(solver, b, x));
    PetscCall(TestResidual(matrix, b, x, &residual));
    PetscCall(KSPGetPC(solver, &pc));
    PetscCall(PCFrontalGetInfo(pc, &info));
    EXPECT(residual < 1e-8 && (int)info.precision == krylov, "residual %g in precision %d", (double)residual,
           (int)info.precision);
    PetscCall(KSPDestroy(&solver));
  }
  PetscCall(VecDestroy(&sums));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RaisesNoTrap(void)
{
  Mat           matrix;
  PCFrontalInfo info;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 12, .ny = 12, .convection = 1}, &matrix));
  PetscCall(MatSetOption(matrix, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  PetscCall(MatZeroRowsColumns(matrix, 2, (PetscInt[]){5, 77}, 0, NULL, NULL));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  PetscCall(FrontalTestSolves(matrix, "rows of zeros", 1e-13, &info));
  PetscCall(PetscFPTrapPop());
  EXPECT(info.repaired_pivots == 2, "%d repairs for two rows of zeros", (int)info.repaired_pivots);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      TEST_CASE(SolvesRandomMatrices),      TEST_CASE(SaddlePointsKeepToThePlan),   TEST_CASE(RepairsAFloatingPressure),
      TEST_CASE(EstimatesAndSharesTheWork), TEST_CASE(FollowsChangesOfTheMatrix),   TEST_CASE(FollowsValuesInPlace),
      TEST_CASE(TakesEachFormat),           TEST_CASE(KeepsSingleForAKrylovMethod), TEST_CASE(RaisesNoTrap),
      TEST_CASE(SharesLargeFronts)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
