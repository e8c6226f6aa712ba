#include "ilu/pressure.h"

#include "base/effort.h"
#include "ilu/lanes.h"
#include <aras/aggregation.h>

/* A constant pressure drives no flow: a field is one only if its constant leaves less than this share of its column. */
static const double MOST_RESPONSE = 0.03;

enum { SAMPLE = 2048 };

/* The entry of a block in the units of the caller's unknowns, and of the scaled equations. */
static double Entry(const ArasIluLocal *local, ptrdiff_t n, int row, int field)
{
  const ptrdiff_t b = local->block, node = local->node[local->matrix.column[n]];

  return local->matrix.value[(n * b + field) * b + row] / local->column_scale[node * b + field];
}

static double Response(const ArasIluLocal *local, int node, int field)
{
  const int *start = local->matrix.start + local->place[node];
  double     net = 0, gross = 0;

  for (int row = 0; row < local->block; row++) {
    double sum = 0;

    for (ptrdiff_t n = start[0]; n < start[1]; n++) {
      sum += Entry(local, n, row, field);
      gross += fabs(Entry(local, n, row, field));
    }
    net += fabs(sum);
  }
  return gross > 0 ? net / gross : 1;
}

static PetscErrorCode FindField(const ArasIluLocal *local, int *field)
{
  double sums[ARAS_ILU_LANES + 1] = {0}, least;

  PetscFunctionBegin;
  for (int node = 0; node < local->owned; node += local->owned / SAMPLE + 1) {
    for (int f = 0; f < local->block; f++) sums[f] += Response(local, node, f);
    sums[ARAS_ILU_LANES]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, ARAS_ILU_LANES + 1, MPI_DOUBLE, MPI_SUM, local->comm));
  least  = MOST_RESPONSE * sums[ARAS_ILU_LANES];
  *field = -1;
  for (int f = 0; f < local->block; f++) {
    PetscCall(PetscInfo(NULL, "Field %d leaves %g of its constant\n", f, sums[f] / PetscMax(sums[ARAS_ILU_LANES], 1)));
    if (sums[f] < least) *field = f;
    least = fmin(least, sums[f]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves D^T w = e by Gauss-Jordan elimination, where the rows of `a` are those of [D^T e]. */
static bool SolveSmall(int b, double a[][ARAS_ILU_LANES + 1], double w[])
{
  for (int k = 0; k < b; k++) {
    int    best = k;
    double pivot[ARAS_ILU_LANES + 1];

    for (int r = k + 1; r < b; r++) best = fabs(a[r][k]) > fabs(a[best][k]) ? r : best;
    if (a[best][k] == 0) return false;
    for (int c = 0; c <= b; c++) pivot[c] = a[best][c] / a[best][k];
    memmove(a[best], a[k], sizeof pivot);
    for (int r = 0; r < b; r++)
      for (int c = b; c >= k; c--) a[r][c] = r == k ? pivot[c] : a[r][c] - a[r][k] * pivot[c];
  }
  for (int r = 0; r < b; r++) w[r] = a[r][b];
  return true;
}

/* The largest weight of the caller's own equations is 1, so that summing rows, as the multigrid does, conserves mass.
 */
static void Weigh(const ArasIluLocal *local, int node, int field, double w[])
{
  const int b = local->block, place = local->place[node];
  double    a[ARAS_ILU_LANES][ARAS_ILU_LANES + 1] = {{0}}, largest = 0;

  for (ptrdiff_t n = local->matrix.start[place]; n < local->matrix.start[place + 1]; n++)
    for (int k = 0; local->matrix.column[n] == place && k < b * b; k++)
      a[k / b][k % b] = local->matrix.value[n * b * b + k];
  a[field][b] = 1;
  if (!SolveSmall(b, a, w))
    for (int f = 0; f < b; f++) w[f] = f == field;
  for (int f = 0; f < b; f++) largest = fmax(largest, fabs(w[f]) * local->row_scale[(ptrdiff_t)node * b + f]);
  for (int f = 0; f < b; f++) w[f] /= largest;
}

static PetscErrorCode Assemble(const ArasIluLocal *local, const ArasIluPressure *pressure, Mat *matrix)
{
  const ArasBlocks *blocks = &local->matrix;
  const int         b      = local->block;
  PetscInt         *start, *column, count = 0;
  PetscScalar      *value;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(local->owned + 1, &start, blocks->start[blocks->rows] + 1, &column,
                         blocks->start[blocks->rows] + 1, &value));
  start[0] = 0;
  for (int node = 0; node < local->owned; node++) {
    const double *w = pressure->weights + (ptrdiff_t)node * b;

    for (ptrdiff_t n = blocks->start[local->place[node]]; n < blocks->start[local->place[node] + 1]; n++, count++) {
      const int other = local->node[blocks->column[n]];

      column[count] = other < local->owned ? local->first + other : local->ghost[other - local->owned];
      value[count]  = 0;
      for (int row = 0; row < b; row++) value[count] += w[row] * Entry(local, n, row, pressure->field);
    }
    start[node + 1] = count;
    PetscCall(PetscSortIntWithScalarArray(count - start[node], column + start[node], value + start[node]));
  }
  PetscCall(MatCreate(local->comm, matrix));
  PetscCall(MatSetSizes(*matrix, local->owned, local->owned, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*matrix, start, column, value));
  PetscCall(MatMPIAIJSetPreallocationCSR(*matrix, start, column, value));
  PetscCall(PetscFree3(start, column, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Mat matrix, PC parent, PC *solver)
{
  const char *prefix;
  ArasEffort *effort;

  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)matrix), solver));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*solver, (PetscObject)parent, 1));
  PetscCall(PCGetOptionsPrefix(parent, &prefix));
  PetscCall(PCSetOptionsPrefix(*solver, prefix));
  PetscCall(PCAppendOptionsPrefix(*solver, "pc_blockilu_pressure_"));
  PetscCall(PCSetOperators(*solver, matrix, matrix));
  PetscCall(PCSetType(*solver, PCAGGREGATION));
  PetscCall(PCSetFromOptions(*solver));
  PetscCall(ArasPCGetEffort(*solver, &effort));
  if (effort) effort->patience = PETSC_INFINITY; /* a refusal is then no error */
  PetscCall(PCSetUp(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIluPressureCreate(const ArasIluLocal *local, PetscInt field, PC parent, ArasIluPressure *pressure)
{
  const size_t   b = local->block, blocks = local->matrix.start[local->nodes];
  PCFailedReason failure;
  Mat            matrix = NULL;

  PetscFunctionBegin;
  pressure->field = (int)field;
  if (field < 0) PetscCall(FindField(local, &pressure->field));
  if (pressure->field < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasMalloc(local->owned * b, &pressure->weights));
  PetscCall(ArasMalloc(blocks * b + ARAS_ILU_LANES, &pressure->columns));
  for (int node = 0; node < local->owned; node++) Weigh(local, node, pressure->field, pressure->weights + node * b);
  for (size_t n = 0; n < blocks; n++)
    for (size_t row = 0; row < b; row++)
      pressure->columns[n * b + row] = local->matrix.value[(n * b + pressure->field) * b + row];
  PetscCall(Assemble(local, pressure, &matrix));
  PetscCall(MatCreateVecs(matrix, &pressure->x, &pressure->b));
  PetscCall(CreateSolver(matrix, parent, &pressure->solver));
  PetscCall(MatDestroy(&matrix));
  PetscCall(PCGetFailedReason(pressure->solver, &failure));
  if (failure) PetscCall(ArasIluPressureDestroy(pressure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIluPressureDestroy(ArasIluPressure *pressure)
{
  PetscFunctionBegin;
  PetscCall(PCDestroy(&pressure->solver));
  PetscCall(VecDestroy(&pressure->b));
  PetscCall(VecDestroy(&pressure->x));
  PetscCall(PetscFree(pressure->weights));
  PetscCall(PetscFree(pressure->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ARAS_INLINE void SubtractAs(int b, const ArasBlocks *matrix, const float columns[], const float p[], const float r[],
                            float residual[])
{
  for (ptrdiff_t i = 0; i < matrix->rows; i++) {
    Lanes sum = Load(r + i * b);

    for (ptrdiff_t n = matrix->start[i]; n < matrix->start[i + 1]; n++)
      sum -= Load(columns + n * b) * p[(ptrdiff_t)matrix->column[n] * b];
    Store(b, &sum, residual + i * b);
  }
}

ARAS_KERNEL static void Subtract(ArasBlocks matrix, const float columns[], const float p[], const float r[],
                                 float residual[]){
    WITH_BLOCK_SIZE(matrix.block, SubtractAs(b, &matrix, columns, p, r, residual))}

PetscErrorCode ArasIluPressureSolve(const ArasIluPressure *pressure, const ArasIluLocal *local, const float r[],
                                    float p[], float residual[])
{
  const ptrdiff_t    b = local->block, field = pressure->field;
  const PetscScalar *solution;
  PetscScalar       *sums;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(pressure->b, &sums));
  for (ptrdiff_t node = 0; node < local->owned; node++) {
    double sum = 0;

    for (ptrdiff_t f = 0; f < b; f++) sum += pressure->weights[node * b + f] * r[local->place[node] * b + f];
    sums[node] = sum;
  }
  PetscCall(VecRestoreArrayWrite(pressure->b, &sums));
  PetscCall(PCApply(pressure->solver, pressure->b, pressure->x));
  PetscCall(VecGetArrayRead(pressure->x, &solution));
  for (ptrdiff_t node = 0; node < local->owned; node++)
    p[local->place[node] * b + field] = (float)(solution[node] / local->column_scale[node * b + field]);
  PetscCall(VecRestoreArrayRead(pressure->x, &solution));
  PetscCall(ArasHaloFill(local->halo, MPI_FLOAT, p, p));
  Subtract(local->matrix, pressure->columns, p + field, r, residual);
  ArasIluClearGhosts(local, residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIluPressureAddTransposed(const ArasIluPressure *pressure, const ArasIluLocal *local, const float r[],
                                            float x[])
{
  const ptrdiff_t    b = local->block, field = pressure->field;
  const PetscScalar *solution;
  PetscScalar       *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(pressure->b, &entries));
  for (ptrdiff_t node = 0; node < local->owned; node++)
    entries[node] = r[local->place[node] * b + field] / local->column_scale[node * b + field];
  PetscCall(VecRestoreArrayWrite(pressure->b, &entries));
  PetscCall(PCApplyTranspose(pressure->solver, pressure->b, pressure->x));
  PetscCall(VecGetArrayRead(pressure->x, &solution));
  for (ptrdiff_t node = 0; node < local->owned; node++)
    for (ptrdiff_t f = 0; f < b; f++)
      x[local->place[node] * b + f] += (float)(pressure->weights[node * b + f] * solution[node]);
  PetscCall(VecRestoreArrayRead(pressure->x, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}
