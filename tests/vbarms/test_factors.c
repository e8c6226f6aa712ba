/* The factors of one subdomain: exact without dropping, and sound with it. */
#include "vbarms/planted.h"

static const char *const forms[] = {
    "-pc_vbarms_levels 1", "-pc_vbarms_ordering nd -pc_vbarms_scaling 0",
    "-pc_vbarms_levels 4 -pc_vbarms_last_size 10 -pc_vbarms_group_size 12",
    "-pc_vbarms_levels 4 -pc_vbarms_last_size 10 -pc_vbarms_group_size 12 -pc_vbarms_complement explicit",
    "-pc_vbarms_levels 3 -pc_vbarms_last_size 0 -pc_vbarms_group_size 1 -pc_vbarms_scaling 3"};

static PetscErrorCode ExpectError(Mat matrix, PetscReal bound, const char common[], const char options[])
{
  PC        pc;
  PetscReal error;
  PetscInt  rows;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("%s %s", common, options));
  PetscCall(VbarmsCreate(matrix, &pc));
  PetscCall(VbarmsError(pc, matrix, &error));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  EXPECT(error < bound, "%d rows, %s %s: error %g", (int)rows, common, options, (double)error);
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectDirect(Mat matrix)
{
  PetscFunctionBegin;
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(forms); f++) {
    PetscCall(ExpectError(matrix, 1e-10, "-pc_vbarms_drop 0", forms[f]));
    PetscCall(ExpectError(matrix, 1e-2, "-pc_vbarms_drop 0 -pc_vbarms_precision single", forms[f]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every size alone, and then every pair of sizes. */
static PetscErrorCode DirectWithoutDropping(void)
{
  PetscFunctionBegin;
  for (PetscInt size = 1; size <= 12; size++) {
    const Planted uniform = {5, size, size, size, PETSC_FALSE, 0}, mixed = {9, 1, 11, 0, PETSC_TRUE, 0};
    Mat           matrix;

    PetscCall(PlantedMatrix(PETSC_COMM_WORLD, size < 12 ? uniform : mixed, &matrix, NULL));
    PetscCall(ExpectDirect(matrix));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps cut them into strips of 16 rows, and those into quads. */
static PetscErrorCode DirectWithTallBlocks(void)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(PlantedMatrix(PETSC_COMM_WORLD, (Planted){5, 12, 36, 2, PETSC_TRUE, 0}, &matrix, NULL));
  PetscCall(ExpectError(matrix, 1e-10, "-pc_vbarms_drop 0", "-pc_vbarms_blocks checksum"));
  PetscCall(ExpectError(matrix, 1e-2, "-pc_vbarms_drop 0 -pc_vbarms_precision single", "-pc_vbarms_blocks checksum"));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DirectOnEveryFormat(void)
{
  const char *types[] = {MATSEQAIJ, MATSEQBAIJ, MATSEQDENSE};

  PetscFunctionBegin;
  for (PetscInt fields = 1; fields <= 10; fields += 3)
    for (int t = 0; t < 3; t++) {
      Mat matrix;

      PetscCall(TestGridMatrix((TestGrid){.nx = 4, .ny = 3, .fields = fields, .convection = 2}, &matrix));
      PetscCall(MatConvert(matrix, types[t], MAT_INPLACE_MATRIX, &matrix));
      PetscCall(ExpectDirect(matrix));
      PetscCall(ExpectError(matrix, 1e-10, "-pc_vbarms_drop 0", "-pc_vbarms_blocks graph -pc_vbarms_density 0.4"));
      PetscCall(MatDestroy(&matrix));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A scalar problem has no blocks, but its Schur complement has. It is long enough to need several words of bits. */
static PetscErrorCode UnstructuredFindsBlocksInComplement(void)
{
  Mat       matrix;
  PC        pc;
  PetscReal error, mean, largest;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 700, .ny = 14, .convection = 1}, &matrix));
  PetscCall(TestSetOptions("-pc_vbarms_unstructured -pc_vbarms_drop 0 -pc_vbarms_group_size 60"));
  PetscCall(VbarmsCreate(matrix, &pc));
  PetscCall(VbarmsError(pc, matrix, &error));
  PetscCall(VbarmsFact(pc, "mean_block", &mean));
  PetscCall(VbarmsFact(pc, "largest_block", &largest));
  EXPECT(error < 1e-11 && mean == 1 && largest > 3, "error %g, blocks of %g, then %g", (double)error, (double)mean,
         (double)largest);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Mat matrix, PetscReal *error, PetscInt64 *entries)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(VbarmsCreate(matrix, &pc));
  PetscCall(VbarmsError(pc, matrix, error));
  PetscCall(PCVbarmsGetSize(pc, entries, NULL));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DroppingTradesSizeForError(void)
{
  Mat        matrix;
  PetscReal  rough, fine;
  PetscInt64 few, many[PETSC_STATIC_ARRAY_LENGTH(forms)];

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 16, .ny = 16, .fields = 3, .convection = 1}, &matrix));
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(forms); f++) {
    PetscCall(TestSetOptions("%s -pc_vbarms_drop 1e-2", forms[f]));
    PetscCall(Measure(matrix, &rough, &few));
    PetscCall(TestSetOptions("%s -pc_vbarms_drop 1e-4", forms[f]));
    PetscCall(Measure(matrix, &fine, &many[f]));
    EXPECT(few < many[f] && fine < rough / 10 && rough < 0.5, "%s: errors %g, %g", forms[f], (double)rough,
           (double)fine);
  }
  EXPECT(many[3] < many[2], "the explicit form stores more than the implicit one");
  PetscCall(TestSetOptions("-pc_vbarms_drop 0 -pc_vbarms_max_blocks 3 -pc_vbarms_ordering natural"));
  PetscCall(Measure(matrix, &rough, &few));
  EXPECT(few <= 256 * 7 * 9 && few > 256 * 6 * 9 && rough < 0.5, "%d entries, error %g", (int)few, (double)rough);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of the factors under the orderings auto, natural, rcm and nd. */
static PetscErrorCode MeasureOrderings(Mat matrix, PetscInt64 entries[4])
{
  const char *const orderings[] = {"auto", "natural", "rcm", "nd"};
  PetscReal         error;

  PetscFunctionBegin;
  for (int o = 0; o < 4; o++) {
    PetscCall(TestSetOptions("-pc_vbarms_retries 0 -pc_vbarms_ordering %s", orderings[o]));
    PetscCall(Measure(matrix, &error, &entries[o]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factors of an indefinite matrix do not decay, so they fill their band. */
static PetscErrorCode BandIsKeptUnlessItFills(void)
{
  Mat        matrix;
  PetscInt64 entries[4];

  PetscFunctionBegin;
  PetscCall(PlantedMatrix(PETSC_COMM_WORLD, (Planted){12, 3, 3, 1, PETSC_TRUE, 0}, &matrix, NULL));
  PetscCall(MeasureOrderings(matrix, entries));
  EXPECT(PetscAbs(entries[0] - entries[2]) < PetscAbs(entries[1] - entries[2]) / 4,
         "shuffled: %d entries, natural has %d and rcm %d", (int)entries[0], (int)entries[1], (int)entries[2]);
  PetscCall(MatDestroy(&matrix));
  PetscCall(TestGridMatrix((TestGrid){.nx = 80, .ny = 80, .shift = -0.7}, &matrix));
  PetscCall(MeasureOrderings(matrix, entries));
  EXPECT(2 * entries[0] < PetscMin(entries[1], entries[2]) && entries[0] < 2 * entries[3],
         "indefinite: %d entries, rcm has %d", (int)entries[0], (int)entries[2]);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewValuesThenNewPattern(void)
{
  const Planted steps[] = {{6, 2, 5, 0, PETSC_FALSE, 0}, {6, 2, 5, 4, PETSC_FALSE, 0}, {6, 2, 5, 8, PETSC_TRUE, 0}};

  PetscFunctionBegin;
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(forms); f++) {
    Mat       matrix, same, other;
    PC        pc;
    PetscReal errors[2];

    PetscCall(PlantedMatrix(PETSC_COMM_WORLD, steps[0], &matrix, NULL));
    PetscCall(PlantedMatrix(PETSC_COMM_WORLD, steps[1], &same, NULL));
    PetscCall(PlantedMatrix(PETSC_COMM_WORLD, steps[2], &other, NULL));
    PetscCall(TestSetOptions("%s -pc_vbarms_drop 0", forms[f]));
    PetscCall(VbarmsCreate(matrix, &pc));
    PetscCall(MatCopy(same, matrix, SAME_NONZERO_PATTERN));
    PetscCall(VbarmsError(pc, same, &errors[0]));
    PetscCall(PCSetOperators(pc, other, other));
    PetscCall(VbarmsError(pc, other, &errors[1]));
    EXPECT(errors[0] < 1e-10 && errors[1] < 1e-10, "%s: errors %g, %g", forms[f], (double)errors[0], (double)errors[1]);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&matrix));
    PetscCall(MatDestroy(&same));
    PetscCall(MatDestroy(&other));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmallMatrix(PetscInt rows, const PetscScalar values[], Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_WORLD, rows, rows, rows, NULL, matrix));
  for (PetscInt e = 0; e < rows * rows; e++)
    if (values[e] != 0.0) PetscCall(MatSetValue(*matrix, e / rows, e % rows, values[e], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConstraintsWaitForTheirUnknowns(void)
{
  const PetscScalar values[] = {0, 1, 2, 0, 1, 4, 0, 1, 2, 0, 5, 1, 0, 1, 1, 0};
  Mat               matrix;

  PetscFunctionBegin;
  PetscCall(SmallMatrix(4, values, &matrix));
  PetscCall(ExpectError(matrix, 1e-13, "-pc_vbarms_drop 0 -pc_vbarms_blocks matrix", "-pc_vbarms_ordering natural"));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix is regular, and its leading 2 by 2 block is not. */
static PetscErrorCode SingularPivotIsRepairedOrReported(void)
{
  const PetscScalar values[] = {1, 1, 0, 1, 1, 1, 0, 1, 1};
  const char       *common = "-pc_type vbarms -pc_vbarms_blocks matrix -pc_vbarms_ordering natural -ksp_pc_side right";
  Mat               matrix;
  Vec               b, x;

  PetscFunctionBegin;
  PetscCall(SmallMatrix(3, values, &matrix));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  for (int repair = 0; repair < 2; repair++) {
    KSP            ksp;
    PC             pc;
    PCFailedReason reason;
    PetscReal      repairs, residual;

    PetscCall(TestSetOptions("%s -pc_vbarms_repair %d", common, repair));
    PetscCall(TestCreateSolver(matrix, &ksp));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCGetFailedReason(pc, &reason));
    PetscCall(VbarmsFact(pc, "repaired_pivots", &repairs));
    EXPECT(repairs == 1 && reason == (repair ? PC_NOERROR : PC_FACTOR_NUMERIC_ZEROPIVOT), "%g repairs, reason %d",
           (double)repairs, (int)reason);
    if (repair) PetscCall(TestResidual(matrix, b, x, &residual));
    if (repair) EXPECT(residual < 1e-8, "residual %g", (double)residual);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The square of a convection-diffusion operator. Like a stabilised transport matrix, it has positive couplings. */
static PetscErrorCode SquaredMatrix(Mat *matrix)
{
  Mat factor;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 24, .ny = 24, .convection = 1}, &factor));
  PetscCall(MatMatMult(factor, factor, MAT_INITIAL_MATRIX, PETSC_DEFAULT, matrix));
  PetscCall(MatDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The growth of an error in each of the steps 9 and 10 of Richardson's method. */
static PetscErrorCode Amplification(PC pc, Mat matrix, PetscReal *rate)
{
  PetscReal sizes[10];
  Vec       error, product, step;

  PetscFunctionBegin;
  PetscCall(TestRandomVector(matrix, 1, &error));
  PetscCall(MatCreateVecs(matrix, &step, &product));
  for (int k = 0; k < 10; k++) {
    PetscCall(MatMult(matrix, error, product));
    PetscCall(PCApply(pc, product, step));
    PetscCall(VecAXPY(error, -1, step));
    PetscCall(VecNorm(error, NORM_2, &sizes[k]));
  }
  *rate = PetscSqrtReal(sizes[9] / sizes[7]);
  PetscCall(VecDestroy(&error));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without retries some modes grow, and with them none does. Rounding decides whether they show in the probe's first
   step or a later one, and so whether the tolerance is lowered twice or once. */
static PetscErrorCode FewUnstableModesAreFound(void)
{
  PetscReal rates[2], drop;
  Mat       matrix;

  PetscFunctionBegin;
  PetscCall(SquaredMatrix(&matrix));
  for (int retry = 0; retry < 2; retry++) {
    PC pc;

    PetscCall(TestSetOptions("-pc_vbarms_drop 0.03 -pc_vbarms_retries %d", retry));
    PetscCall(VbarmsCreate(matrix, &pc));
    PetscCall(Amplification(pc, matrix, &rates[retry]));
    PetscCall(VbarmsFact(pc, "drop_tolerance", &drop));
    PetscCall(PCDestroy(&pc));
  }
  EXPECT(rates[0] > 2 && rates[1] < 1, "errors grow by %g without a retry, and by %g with one", (double)rates[0],
         (double)rates[1]);
  EXPECT(drop > 0.0029 && drop < 0.01, "the drop tolerance became %g", (double)drop);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M^-1 b = M^-T b, if and only if that is asked for. */
static PetscErrorCode SymmetricOnRequest(void)
{
  PetscReal distance;
  Mat       matrix;
  Vec       b, x, y;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 12, .ny = 10, .fields = 2, .contrast = 3}, &matrix));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(MatCreateVecs(matrix, &x, &y));
  for (int run = 0; run < 4; run++) {
    PC pc;

    PetscCall(TestSetOptions("-pc_vbarms_symmetric %d -pc_vbarms_subdomains %d", run % 2, 1 + run / 2));
    PetscCall(VbarmsCreate(matrix, &pc));
    PetscCall(PCApply(pc, b, x));
    PetscCall(PCApplyTranspose(pc, b, y));
    PetscCall(TestDistance(x, y, &distance));
    EXPECT(run % 2 ? distance < 1e-12 : distance > 1e-6, "run %d is %g from symmetry", run, (double)distance);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NotANumberIsAFailure(void)
{
  const PetscScalar values[] = {4, NAN, 0, 1, 4, 1, 0, 1, 4};
  Mat               matrix;
  PC                pc;
  PCFailedReason    reason;

  PetscFunctionBegin;
  PetscCall(SmallMatrix(3, values, &matrix));
  PetscCall(VbarmsCreate(matrix, &pc));
  PetscCall(PCGetFailedReason(pc, &reason));
  EXPECT(reason == PC_FACTOR_OTHER, "reason %d", (int)reason);
  PetscCall(PCSetErrorIfFailure(pc, PETSC_TRUE));
  PetscCall(MatScale(matrix, 2));
  EXPECT_ERROR(PCSetUp(pc), "not finite");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadInputIsRefused(void)
{
  Mat shell;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCVBARMS));
  EXPECT_ERROR(PCVbarmsSetDropTolerance(pc, -1), "-pc_vbarms_drop must be");
  EXPECT_ERROR(PCVbarmsSetDensity(pc, NAN), "-pc_vbarms_density must be");
  EXPECT_ERROR(PCVbarmsSetLevels(pc, 0, 300), "-pc_vbarms_levels must be");
  EXPECT_ERROR(PCVbarmsSetOrdering(pc, "best"), "no ordering 'best'");
  EXPECT_ERROR(PCVbarmsSetOrdering(pc, NULL), "'ordering' must not be NULL");
  EXPECT_ERROR(PCVbarmsSetPartitioner(pc, NULL), "'type' must not be NULL");
  EXPECT_ERROR(PCVbarmsSetParallel(pc, (PCVbarmsParallel)3), "-pc_vbarms_parallel must be ras, jacobi or schur");
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, 3, 3, 3, 3, NULL, &shell));
  PetscCall(PCSetOperators(pc, shell, shell));
  EXPECT_ERROR(PCSetUp(pc), "assembled matrix");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(DirectWithoutDropping),
                            TEST_CASE(DirectWithTallBlocks),
                            TEST_CASE(DirectOnEveryFormat),
                            TEST_CASE(UnstructuredFindsBlocksInComplement),
                            TEST_CASE(DroppingTradesSizeForError),
                            TEST_CASE(BandIsKeptUnlessItFills),
                            TEST_CASE(NewValuesThenNewPattern),
                            TEST_CASE(ConstraintsWaitForTheirUnknowns),
                            TEST_CASE(SingularPivotIsRepairedOrReported),
                            TEST_CASE(FewUnstableModesAreFound),
                            TEST_CASE(SymmetricOnRequest),
                            TEST_CASE(NotANumberIsAFailure),
                            TEST_CASE(BadInputIsRefused)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
