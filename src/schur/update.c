#include "schur/update.h"

#include "ilu/variable/factors.h"
#include "ras/direct.h"
#include "schur/system.h"
#include "sparse/select.h"

/* Columns are solved for in blocks of this many. MUMPS repays its overhead on interiors of so many rows. */
enum { BLOCK = 64, MUMPS_LEAST_ROWS = 2000 };

/* Appends row i of the update, whose entries lie `stride` apart, to the output. */
static PetscErrorCode Emit(const ArasSchurUpdate *update, PetscInt i, const PetscScalar row[], size_t stride)
{
  const PetscInt   m       = update->interface;
  const PetscReal *scale   = update->scale + update->interior;
  PetscReal *const weights = update->weights, *const large = weights + m;
  PetscReal least = update->filter.threshold;
  PetscInt  count = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m && update->dropping; j++) {
    const PetscReal unit = ArasSchurUnit(update->filter, scale[i], scale[j]);

    weights[j] = PetscAbsScalar(row[j * stride]) / (unit > 0 ? unit : 1);
    if (weights[j] > least) large[count++] = weights[j];
  }
  if (update->dropping) {
    const PetscReal cut_off = ArasCutOff(count, large, (PetscInt64)(update->filter.keep * (PetscReal)m) + 1);

    least = PetscMax(least, cut_off);
  }
  PetscCall(ArasSchurRowsReserve(update->output, m));
  for (PetscInt j = 0; j < m; j++)
    if (!update->dropping || j == i || !(weights[j] <= least))
      ArasSchurRowsPut(update->output, update->numbers[j], row[j * stride]);
  PetscCall(ArasSchurRowsEndRow(update->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmitAll(const ArasSchurUpdate *update, const PetscScalar columns[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < update->interface; i++) PetscCall(Emit(update, i, columns + i, update->interface));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- By MUMPS ---- */

#if defined(PETSC_HAVE_MUMPS)
/* MUMPS gives A_GG plus the update. */
static PetscErrorCode EmitFromFactor(const ArasSchurUpdate *update, Mat factor)
{
  const ArasCsr *a = &update->local.inside;
  const PetscInt n = update->interior, m = update->interface;
  PetscScalar   *entries;
  Mat            complement;

  PetscFunctionBegin;
  PetscCall(MatFactorGetSchurComplement(factor, &complement, NULL));
  PetscCall(MatDenseGetArray(complement, &entries));
  for (PetscInt i = 0; i < m; i++)
    for (PetscInt e = a->start[n + i]; e < a->start[n + i + 1]; e++)
      if (a->column[e] >= n) entries[i + (size_t)(a->column[e] - n) * m] -= a->value[e];
  PetscCall(EmitAll(update, entries));
  PetscCall(MatDenseRestoreArray(complement, &entries));
  PetscCall(MatFactorRestoreSchurComplement(factor, &complement, MAT_FACTOR_SCHUR_UNFACTORED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryMumps(const ArasSchurUpdate *update, PetscBool *done)
{
  MatFactorInfo  info;
  MatFactorError error;
  Mat            factor;
  IS             interface;

  PetscFunctionBegin;
  PetscCall(MatFactorInfoInitialize(&info));
  PetscCall(MatGetFactor(update->matrix, MATSOLVERMUMPS, MAT_FACTOR_LU, &factor));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, update->interface, update->interior, 1, &interface));
  PetscCall(MatFactorSetSchurIS(factor, interface));
  PetscCall(MatMumpsSetIcntl(factor, 14, 100)); /* room for the fill of pivoting */
  PetscCall(MatLUFactorSymbolic(factor, update->matrix, NULL, NULL, &info));
  PetscCall(MatFactorGetError(factor, &error));
  if (!error) PetscCall(MatLUFactorNumeric(factor, update->matrix, &info));
  PetscCall(MatFactorGetError(factor, &error));
  *done = (PetscBool)(error == MAT_FACTOR_NOERROR);
  if (*done) PetscCall(EmitFromFactor(update, factor));
  PetscCall(ISDestroy(&interface));
  PetscCall(MatDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode TryMumps(PETSC_UNUSED const ArasSchurUpdate *update, PetscBool *done)
{
  *done = PETSC_FALSE;
  return PETSC_SUCCESS;
}
#endif

/* ---- By solves ---- */

/* Some columns of A_IG. `next` has the first entry of each row that is not yet taken. */
static void LoadColumns(const ArasSchurUpdate *update, PetscInt first, PetscInt count, PetscInt next[], PetscScalar b[])
{
  const ArasCsr *a = &update->local.inside;
  const PetscInt n = update->interior;

  memset(b, 0, sizeof(PetscScalar) * n * count);
  for (PetscInt i = 0; i < n; i++)
    for (; next[i] < a->start[i + 1] && a->column[next[i]] < n + first + count; next[i]++)
      if (a->column[next[i]] >= n) b[i + (size_t)(a->column[next[i]] - n - first) * n] = a->value[next[i]];
}

/* column = -A_GI x. */
static void Respond(const ArasSchurUpdate *update, const PetscScalar x[], PetscScalar column[])
{
  const ArasCsr *a = &update->local.inside;
  const PetscInt n = update->interior;

  for (PetscInt i = 0; i < update->interface; i++)
    for (PetscInt e = a->start[n + i]; e < a->start[n + i + 1] && a->column[e] < n; e++)
      column[i] -= a->value[e] * x[a->column[e]];
}

static PetscErrorCode SolveColumns(KSP interior, PetscInt rows, PetscInt count, PetscScalar b[], PetscScalar x[])
{
  Mat in, out;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, rows, count, b, &in));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, rows, count, x, &out));
  PetscCall(KSPMatSolve(interior, in, out));
  PetscCall(MatDestroy(&in));
  PetscCall(MatDestroy(&out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UpdateBySolves(const ArasSchurUpdate *update, KSP interior)
{
  const ArasCsr *a = &update->local.inside;
  const PetscInt n = update->interior, m = update->interface;
  PetscScalar   *columns, *b, *x;
  PetscInt      *next;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4((size_t)m * m, &columns, (size_t)n * BLOCK, &b, (size_t)n * BLOCK, &x, n, &next));
  PetscCall(PetscArraycpy(next, a->start, n));
  for (PetscInt first = 0; first < m && n > 0; first += BLOCK) {
    const PetscInt count = PetscMin(BLOCK, m - first);

    LoadColumns(update, first, count, next, b);
    PetscCall(SolveColumns(interior, n, count, b, x));
    for (size_t j = 0; j < (size_t)count; j++) Respond(update, x + j * n, columns + (first + j) * m);
  }
  PetscCall(EmitAll(update, columns));
  PetscCall(PetscFree4(columns, b, x, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UpdateByOwnSolver(const ArasSchurUpdate *update, PetscObject parent)
{
  IS  rows;
  Mat a_ii;
  KSP interior;

  PetscFunctionBegin;
  PetscCall(ISCreateStride(PETSC_COMM_SELF, update->interior, 0, 1, &rows));
  PetscCall(MatCreateSubMatrix(update->matrix, rows, rows, MAT_INITIAL_MATRIX, &a_ii));
  PetscCall(ArasDirectSolverCreate(a_ii, parent, "pc_schur_elimination_", &interior));
  PetscCall(UpdateBySolves(update, interior));
  PetscCall(KSPDestroy(&interior));
  PetscCall(MatDestroy(&a_ii));
  PetscCall(ISDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The update must belong to the factors that the interface system uses, so repaired ones cannot be passed over. */
PetscErrorCode ArasSchurUpdateExact(const ArasSchurUpdate *update, PCSchurElimination elimination, PetscObject parent,
                                    KSP interior, PetscBool *by_mumps)
{
  const PetscInt least    = elimination == PC_SCHUR_ELIMINATION_MUMPS ? 1 : MUMPS_LEAST_ROWS;
  PetscBool      repaired = PETSC_FALSE;

  PetscFunctionBegin;
  *by_mumps = PETSC_FALSE;
  if (interior) PetscCall(ArasSchurIsRepaired(interior, &repaired));
  if (elimination != PC_SCHUR_ELIMINATION_SOLVES && update->interior >= least && !repaired)
    PetscCall(TryMumps(update, by_mumps));
  if (*by_mumps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(interior ? UpdateBySolves(update, interior) : UpdateByOwnSolver(update, parent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- By an incomplete factorisation ---- */

PetscErrorCode ArasSchurUpdateIncomplete(const ArasSchurUpdate *update, PetscReal threshold, PetscInt fill,
                                         PetscInt64 *entries)
{
  /* Without entries of this size, whatever the fill, the factors of a matrix with a weak diagonal are unstable. */
  const PetscReal      firm     = 1e-2;
  const ArasVbDropping dropping = {
      .drop = threshold, .max_blocks = fill, .firm = firm, .least_pivot = 1e-10, .largest_pivot = PETSC_MAX_REAL};
  PetscScalar *row;
  ArasCsr      sparse = {0};

  PetscFunctionBegin;
  PetscCall(ArasVbSchurUpdate(&update->local.inside, update->interior, dropping, &sparse, entries));
  PetscCall(PetscMalloc1(update->interface, &row));
  for (PetscInt i = 0; i < sparse.rows; i++) {
    PetscCall(PetscArrayzero(row, update->interface));
    for (PetscInt e = sparse.start[i]; e < sparse.start[i + 1]; e++) row[sparse.column[e]] = sparse.value[e];
    PetscCall(Emit(update, i, row, 1));
  }
  PetscCall(PetscFree(row));
  PetscCall(ArasCsrDestroy(&sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
