/* The frontal solver on regular matrices: forms, precisions, orderings, blocks of columns and reuse. */
#include "frontal/checks.h"

#define REAL_BUILD (!PetscDefined(USE_COMPLEX))

static const char *const precisions[] = {"double", "single"};
static const TestGrid    grids[]      = {{.nx = 1, .shift = 2},
                                         {.nx = 10, .convection = 1},
                                         {.nx = 16, .ny = 16},
                                         {.nx = 45, .ny = 38, .contrast = 3},
                                         {.nx = 31, .ny = 23, .convection = 5},
                                         {.nx = 8, .ny = 7, .nz = 7, .fields = 5},
                                         {.nx = 8, .ny = 7, .nz = 7, .fields = 5, .convection = 2}};

static PetscErrorCode SolvesGridsInEachForm(void)
{
  PetscFunctionBegin;
  for (size_t g = 0; g < PETSC_STATIC_ARRAY_LENGTH(grids); g++) {
    Mat matrix;

    PetscCall(TestGridMatrix(grids[g], &matrix));
    for (int variant = 0; variant < 4; variant++) {
      const int     single = variant % 2;
      PCFrontalInfo info;

      PetscCall(TestSetOptions("-pc_frontal_precision %s -pc_frontal_blas %d", precisions[single], variant / 2));
      PetscCall(FrontalTestSolves(matrix, precisions[single], single ? 1e-5 : 1e-13, &info));
      EXPECT(info.symmetric == (REAL_BUILD && grids[g].convection == 0), "grid %zu has the wrong form", g);
      EXPECT((int)info.precision == (REAL_BUILD && single), "grid %zu has the wrong precision", g);
      EXPECT(info.repaired_pivots == 0 && info.shift == 0, "grid %zu needs no repair", g);
    }
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheaperFormsSaveMemory(void)
{
  Mat           matrix;
  PCFrontalInfo lu, symmetric, single;

  PetscFunctionBegin;
  if (!REAL_BUILD) PetscFunctionReturn(TestSkip("complex factors have one form"));
  PetscCall(TestGridMatrix(grids[5], &matrix));
  PetscCall(MatScale(matrix, -1e60));
  PetscCall(FrontalTestSolves(matrix, "negative definite", 1e-13, &symmetric));
  PetscCall(TestSetOptions("-pc_frontal_symmetric false"));
  PetscCall(FrontalTestSolves(matrix, "LU", 1e-13, &lu));
  PetscCall(TestSetOptions("-pc_frontal_precision single"));
  PetscCall(FrontalTestSolves(matrix, "beyond the range of float", 1e-5, &single));
  EXPECT(symmetric.bytes < 0.6 * lu.bytes && symmetric.flops == lu.flops / 2, "symmetry saved too little");
  EXPECT(single.bytes < 0.6 * symmetric.bytes, "single precision saved too little");
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OrderingsReduceFill(void)
{
  const char *const names[] = {"natural", "nd", "auto"};
  PCFrontalInfo     info[3];
  MatInfo           reference;
  Mat               matrix, factor;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 11, .ny = 11, .nz = 11, .fields = 2, .convection = 1}, &matrix));
  for (int i = 0; i < 3; i++) {
    PetscCall(TestSetOptions("-pc_frontal_ordering %s", names[i]));
    PetscCall(FrontalTestSolves(matrix, names[i], 1e-13, info + i));
  }
  PetscCall(TestSetOptions("-pc_type lu"));
  PetscCall(FrontalTestCreate(matrix, &pc));
  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(MatGetInfo(factor, MAT_LOCAL, &reference));
  EXPECT(info[1].entries < 0.6 * info[0].entries, "dissection is no better than the natural order");
  EXPECT(info[2].entries < 1.1 * reference.nz_used, "%g entries, and PETSc's LU has %g", (double)info[2].entries,
         reference.nz_used);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding in the solves, rather than only in the factors, would show at 1e-7. */
static PetscErrorCode SingleFactorsGiveAnExactTranspose(void)
{
  Mat         matrix;
  PC          pc;
  Vec         x, y, image;
  PetscScalar direct, transposed;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-pc_frontal_precision single"));
  for (int g = 5; g < 7; g++) {
    PetscCall(TestGridMatrix(grids[g], &matrix));
    PetscCall(FrontalTestCreate(matrix, &pc));
    PetscCall(TestRandomVector(matrix, 1, &x));
    PetscCall(TestRandomVector(matrix, 2, &y));
    PetscCall(VecDuplicate(x, &image));
    PetscCall(PCApply(pc, x, image));
    PetscCall(VecTDot(image, y, &direct));
    PetscCall(PCApplyTranspose(pc, y, image));
    PetscCall(VecTDot(image, x, &transposed));
    EXPECT(PetscAbsScalar(direct - transposed) < 1e-12, "they differ by %g",
           (double)PetscAbsScalar(direct - transposed));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
    PetscCall(VecDestroy(&image));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBlock(PetscInt rows, PetscInt columns, PetscInt gap, Mat *block)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(PETSC_COMM_WORLD, block));
  PetscCall(MatSetSizes(*block, rows, columns, rows, columns));
  PetscCall(MatSetType(*block, MATDENSE));
  PetscCall(MatDenseSetLDA(*block, rows + gap));
  PetscCall(MatSetUp(*block));
  PetscCall(MatSetRandom(*block, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareBlockWithColumns(Mat matrix, PC pc, PetscInt columns)
{
  Mat       b, x;
  Vec       expected, column;
  PetscInt  rows;
  PetscReal distance;

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(CreateBlock(rows, columns, 3, &b));
  PetscCall(CreateBlock(rows, columns, 1, &x));
  PetscCall(MatCreateVecs(matrix, &expected, &column));
  PetscCall(PCMatApply(pc, b, x));
  for (PetscInt c = 0; c < columns; c++) {
    PetscCall(MatGetColumnVector(b, column, c));
    PetscCall(PCApply(pc, column, expected));
    PetscCall(MatGetColumnVector(x, column, c));
    PetscCall(TestDistance(column, expected, &distance));
    EXPECT(distance < 1e-12, "column %d of %d is off by %g", (int)c, (int)columns, (double)distance);
  }
  PetscCall(VecDestroy(&expected));
  PetscCall(VecDestroy(&column));
  PetscCall(MatDestroy(&b));
  PetscCall(MatDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlocksMatchColumns(void)
{
  const PetscInt counts[] = {1, 2, 3, 7, 20, 32, 67};
  const TestGrid cases[]  = {grids[1], grids[2], {.nx = 17, .ny = 13, .shift = -3.9}, grids[5], grids[6]};
  Mat            matrix;
  PC             pc;

  PetscFunctionBegin;
  for (size_t g = 0; g < 2 * PETSC_STATIC_ARRAY_LENGTH(cases); g++) {
    PetscCall(TestSetOptions("-pc_frontal_precision %s", precisions[g % 2]));
    PetscCall(TestGridMatrix(cases[g / 2], &matrix));
    PetscCall(FrontalTestCreate(matrix, &pc));
    for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(counts); c++)
      PetscCall(CompareBlockWithColumns(matrix, pc, counts[c]));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesEachFormat(void)
{
  const MatType types[] = {MATSEQBAIJ, MATSEQSBAIJ, MATSEQDENSE, MATMPIAIJ, MATMPIBAIJ, MATMPISBAIJ};
  Mat           matrix, other;
  PC            pc;
  PetscReal     residual;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 6, .ny = 5, .fields = 3, .contrast = 2}, &matrix));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    PetscCall(MatCreate(PETSC_COMM_WORLD, &other));
    PetscCall(MatSetSizes(other, 90, 90, 90, 90));
    PetscCall(MatSetBlockSize(other, 3));
    PetscCall(MatSetType(other, types[t]));
    PetscCall(MatSetUp(other));
    if (strstr(types[t], "sbaij")) PetscCall(MatSetOption(other, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
    PetscCall(MatAssemblyBegin(other, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(other, MAT_FINAL_ASSEMBLY));
    PetscCall(MatCopy(matrix, other, DIFFERENT_NONZERO_PATTERN));
    PetscCall(FrontalTestCreate(other, &pc));
    PetscCall(FrontalTestResidual(matrix, pc, &residual));
    EXPECT(residual < 1e-13, "%s: the residual is %g", types[t], (double)residual);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&other));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnalysesOnlyNewPatterns(void)
{
  const TestGrid sequence[] = {{.nx = 12, .ny = 10},
                               {.nx = 12, .ny = 10, .convection = 3},
                               {.nx = 12, .ny = 10, .shift = -4.1},
                               {.nx = 10, .ny = 12}};
  PC             pc         = NULL;

  PetscFunctionBegin;
  for (int i = 0; i < 4; i++) {
    Mat           matrix;
    PetscReal     residual;
    PCFrontalInfo info;

    PetscCall(TestGridMatrix(sequence[i], &matrix));
    PetscCall(pc ? PCSetOperators(pc, matrix, matrix) : FrontalTestCreate(matrix, &pc));
    PetscCall(FrontalTestResidual(matrix, pc, &residual));
    PetscCall(PCFrontalGetInfo(pc, &info));
    EXPECT(residual < 1e-11, "matrix %d: the residual is %g", i, (double)residual);
    EXPECT(info.analyses == (i < 3 ? 1 : 2), "%d analyses after matrix %d", (int)info.analyses, i);
    PetscCall(MatDestroy(&matrix));
  }
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EqualPatternsShareAnAnalysis(void)
{
  Mat           matrices[2];
  PC            pcs[2];
  PetscReal     residual;
  PCFrontalInfo info;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    PetscCall(TestGridMatrix((TestGrid){.nx = 12, .ny = 10, .convection = i}, matrices + i));
    PetscCall(FrontalTestCreate(matrices[i], pcs + i));
  }
  PetscCall(PCDestroy(pcs));
  PetscCall(MatShift(matrices[1], 1));
  PetscCall(FrontalTestResidual(matrices[1], pcs[1], &residual));
  PetscCall(PCFrontalGetInfo(pcs[1], &info));
  EXPECT(residual < 1e-13 && info.analyses == 0, "residual %g after %d analyses", (double)residual, (int)info.analyses);
  PetscCall(PCDestroy(pcs + 1));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(matrices + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(SolvesGridsInEachForm),   TEST_CASE(CheaperFormsSaveMemory),
                            TEST_CASE(OrderingsReduceFill),     TEST_CASE(SingleFactorsGiveAnExactTranspose),
                            TEST_CASE(BlocksMatchColumns),      TEST_CASE(TakesEachFormat),
                            TEST_CASE(AnalysesOnlyNewPatterns), TEST_CASE(EqualPatternsShareAnAnalysis)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
