#include "support/operators.h"

enum { COLUMNS = 3 };

PetscErrorCode TestCreatePC(Mat matrix, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)matrix), pc));
  PetscCall(PCSetOperators(*pc, matrix, matrix));
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(PCSetUp(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestPCDistance(PC pc, PC reference, PetscReal *distance)
{
  Mat matrix;
  Vec r, x, y;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &matrix, NULL));
  PetscCall(TestRandomVector(matrix, 11, &r));
  PetscCall(MatCreateVecs(matrix, &x, &y));
  PetscCall(PCApply(pc, r, x));
  PetscCall(PCApply(reference, r, y));
  PetscCall(TestDistance(x, y, distance));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectTranspose(PC pc, Mat matrix, PetscReal tolerance)
{
  Vec         x, y, image;
  PetscScalar forward, backward;
  PetscReal   scale, norm;

  PetscFunctionBegin;
  PetscCall(TestRandomVector(matrix, 21, &x));
  PetscCall(TestRandomVector(matrix, 22, &y));
  PetscCall(VecDuplicate(x, &image));
  PetscCall(PCApply(pc, x, image));
  PetscCall(VecTDot(y, image, &forward));
  PetscCall(VecNorm(image, NORM_2, &scale));
  PetscCall(VecNorm(y, NORM_2, &norm));
  PetscCall(PCApplyTranspose(pc, y, image));
  PetscCall(VecTDot(x, image, &backward));
  EXPECT(PetscAbsScalar(forward - backward) < tolerance * scale * norm, "the transpose is off by %g",
         (double)(PetscAbsScalar(forward - backward) / scale / norm));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectBlock(PC pc, Mat matrix, PetscReal tolerance)
{
  Mat       in, out;
  Vec       r, x, column;
  PetscInt  rows;
  PetscReal distance;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)pc), rows, PETSC_DECIDE, PETSC_DETERMINE, COLUMNS, NULL, &in));
  PetscCall(MatSetRandom(in, NULL));
  PetscCall(MatDuplicate(in, MAT_DO_NOT_COPY_VALUES, &out));
  PetscCall(PCMatApply(pc, in, out));
  PetscCall(MatCreateVecs(matrix, &x, NULL));
  for (PetscInt j = 0; j < COLUMNS; j++) {
    PetscCall(MatDenseGetColumnVecRead(in, j, &r));
    PetscCall(PCApply(pc, r, x));
    PetscCall(MatDenseRestoreColumnVecRead(in, j, &r));
    PetscCall(MatDenseGetColumnVecRead(out, j, &column));
    PetscCall(TestDistance(column, x, &distance));
    PetscCall(MatDenseRestoreColumnVecRead(out, j, &column));
    EXPECT(distance < tolerance, "column %d of the block is off by %g", (int)j, (double)distance);
  }
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&in));
  PetscCall(MatDestroy(&out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestExpectLinear(PC pc, PetscReal tolerance)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &matrix, NULL));
  PetscCall(ExpectTranspose(pc, matrix, tolerance));
  PetscCall(ExpectBlock(pc, matrix, tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestSolveCounting(KSP solver, PetscInt seed, PetscBool transpose, PetscReal tolerance,
                                 PetscInt *applications)
{
  Mat       matrix;
  Vec       b, x, product;
  PC        pc;
  PetscInt  before;
  PetscReal residual;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver, &matrix, NULL));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestRandomVector(matrix, seed, &b));
  PetscCall(MatCreateVecs(matrix, &x, &product));
  PetscCall(PCArasGetApplications(pc, &before));
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(solver, b, x));
  PetscCall(PCArasGetApplications(pc, applications));
  *applications -= before;
  PetscCall((transpose ? MatMultTranspose : MatMult)(matrix, x, product));
  PetscCall(TestDistance(product, b, &residual));
  EXPECT(residual < tolerance, "the true residual is %g after %d applications", (double)residual, (int)*applications);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *key, *text;
  PetscInt64  value;
} Query;

static PetscErrorCode MatchInteger(void *context, const char key[], PetscInt64 value)
{
  Query *query = context;

  if (!query->text && strcmp(key, query->key) == 0) query->value = value;
  return PETSC_SUCCESS;
}

static PetscErrorCode MatchText(void *context, const char key[], const char value[])
{
  Query *query = context;

  if (query->text && strcmp(key, query->key) == 0) query->value = strcmp(value, query->text) == 0;
  return PETSC_SUCCESS;
}

static PetscErrorCode IgnoreReal(PETSC_UNUSED void *context, PETSC_UNUSED const char key[],
                                 PETSC_UNUSED PetscReal value)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode IgnoreReals(PETSC_UNUSED void *context, PETSC_UNUSED const char key[],
                                  PETSC_UNUSED PetscInt count, PETSC_UNUSED const PetscReal values[])
{
  return PETSC_SUCCESS;
}

static PetscErrorCode Ask(PetscObject solver, Query *query)
{
  return ArasDescribe(solver, &(ArasRecorder){MatchInteger, IgnoreReal, MatchText, IgnoreReals, query});
}

PetscErrorCode TestDescribedInteger(PetscObject solver, const char key[], PetscInt64 *value)
{
  Query query = {key, NULL, -1};

  PetscFunctionBegin;
  PetscCall(Ask(solver, &query));
  *value = query.value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestDescribesText(PetscObject solver, const char key[], const char text[], PetscBool *stated)
{
  Query query = {key, text, 0};

  PetscFunctionBegin;
  PetscCall(Ask(solver, &query));
  *stated = query.value ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestSolveWith(Mat matrix, const char options[], PetscBool transpose, PetscReal tolerance, KSP *solver)
{
  PetscInt applications;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("%s", options));
  PetscCall(TestCreateSolver(matrix, solver));
  PetscCall(TestSolveCounting(*solver, 1, transpose, tolerance, &applications));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestCountWith(Mat matrix, const char options[], PetscBool transpose, const char key[], PetscInt64 *count)
{
  KSP solver = NULL;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(TestSolveWith(matrix, options, transpose, 1.1e-8, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribedInteger((PetscObject)pc, key, count));
  PetscCall(KSPDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
