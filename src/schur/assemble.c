#include "schur/assemble.h"

#include "schur/update.h"
#include "sparse/submatrix.h"

/* Before assembly, a row keeps this many times its fraction of the entries, down to this fraction of the threshold. */
static const PetscReal spare_fraction = 3, spare_threshold = 1.0 / 32;

/* However small the exact factors are, a row of the incomplete ones may have so many entries. */
enum { LEAST_FILL = 8 };

/* The entries of a row of U that make the incomplete factors the wanted fraction of the exact ones. */
static PetscErrorCode ChooseFill(KSP interior, PetscReal keep, PetscInt *fill)
{
  PetscInt64 entries, bytes;
  PetscInt   rows;
  Mat        a_ii;

  PetscFunctionBegin;
  PetscCall(ArasSchurFactorSize(interior, &entries, &bytes));
  PetscCall(KSPGetOperators(interior, &a_ii, NULL));
  PetscCall(MatGetSize(a_ii, &rows, NULL));
  *fill = -1;
  if (keep < 1 && entries > 0) *fill = (PetscInt)PetscMax(keep * (PetscReal)entries / 2 / (PetscReal)rows, LEAST_FILL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenUpdate(const ArasSchurRegion *region, ArasSchurUpdate *update)
{
  const ArasCsr *a = &update->local.inside;

  PetscFunctionBegin;
  PetscCall(ArasLocalRowsGet(update->matrix, &update->local));
  PetscCall(ISGetIndices(region->shared, &update->numbers));
  update->interior  = region->interior_size;
  update->interface = a->rows - region->interior_size;
  PetscCall(PetscCalloc2(a->rows, &update->scale, 2 * update->interface, &update->weights));
  for (PetscInt i = 0; i < a->rows; i++)
    for (PetscInt e = a->start[i]; e < a->start[i + 1]; e++)
      update->scale[i] = PetscMax(update->scale[i], PetscAbsScalar(a->value[e]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CloseUpdate(const ArasSchurRegion *region, ArasSchurUpdate *update)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(update->scale, update->weights));
  PetscCall(ISRestoreIndices(region->shared, &update->numbers));
  PetscCall(ArasLocalRowsRestore(&update->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms of the sum: rows, and the row of the Schur complement that each is added to. */
typedef struct {
  ArasSchurRows rows, targets;
} Terms;

static PetscErrorCode Aim(Terms *terms, PetscInt target)
{
  PetscFunctionBegin;
  PetscCall(ArasSchurRowsReserve(&terms->targets, 1));
  ArasSchurRowsPut(&terms->targets, target, 1);
  PetscCall(ArasSchurRowsEndRow(&terms->targets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddUpdate(const ArasSchurSystem *system, const ArasSchurParameters *parameters, PetscInt part,
                                Mat matrix, ArasSchurWork *work, Terms *terms)
{
  const ArasSolvers solvers  = system->interiors->solvers;
  ArasSchurUpdate   update   = {.matrix   = matrix,
                                .dropping = (PetscBool)(parameters->form != PC_SCHUR_FORM_DENSE),
                                .filter   = {parameters->dropping.threshold * spare_threshold,
                                             parameters->dropping.keep * spare_fraction, parameters->dropping.balanced},
                                .output   = &terms->rows};
  PetscInt64        entries  = 0;
  PetscBool         by_mumps = PETSC_FALSE;
  PetscInt          fill     = 0;

  PetscFunctionBegin;
  /* All ranks of a group know the size of their factors, but only the first has the region. */
  PetscCall(ChooseFill(solvers->ksps[part], parameters->ilut.keep, &fill));
  if (!matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OpenUpdate(&system->regions.regions[part], &update));
  if (update.interface > 0 && parameters->form == PC_SCHUR_FORM_ILUT)
    PetscCall(ArasSchurUpdateIncomplete(&update, parameters->ilut.threshold, fill, &entries));
  else if (update.interface > 0)
    PetscCall(ArasSchurUpdateExact(&update, parameters->elimination, solvers->settings.parent,
                                   system->decomposition->group_size == 1 ? solvers->ksps[part] : NULL, &by_mumps));
  work->ilut_entries += entries;
  work->mumps_regions += by_mumps;
  for (PetscInt i = 0; i < update.interface; i++) PetscCall(Aim(terms, update.numbers[i]));
  PetscCall(CloseUpdate(&system->regions.regions[part], &update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddUpdates(const ArasSchurSystem *system, const ArasSchurParameters *parameters,
                                 ArasSchurWork *work, Terms *terms)
{
  const ArasSchurRegions *regions = &system->regions;
  IS                     *rows;
  Mat                    *matrices;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(regions->part_count, &rows, regions->part_count, &matrices));
  for (PetscInt r = 0; r < regions->count; r++) rows[r] = regions->regions[r].rows;
  PetscCall(ArasSubmatrices(system->whole, 1, regions->count, rows, matrices));
  for (PetscInt s = 0; s < regions->part_count; s++) {
    PetscCall(AddUpdate(system, parameters, s, matrices[s], work, terms));
    PetscCall(MatDestroy(&matrices[s]));
  }
  PetscCall(PetscFree2(rows, matrices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMatrix(Mat matrix, Terms *terms)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           length;

    PetscCall(MatGetRow(matrix, row, &length, &columns, &values));
    PetscCall(ArasSchurRowsReserve(&terms->rows, length));
    for (PetscInt e = 0; e < length; e++) ArasSchurRowsPut(&terms->rows, columns[e], values[e]);
    PetscCall(MatRestoreRow(matrix, row, &length, &columns, &values));
    PetscCall(ArasSchurRowsEndRow(&terms->rows));
    PetscCall(Aim(terms, row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum is a product, targets^T rows, which merges long rows in linear time and needs no guess at their lengths. */
PetscErrorCode ArasSchurAssemble(const ArasSchurSystem *system, const ArasSchurParameters *parameters,
                                 ArasSchurWork *work, Mat *assembled)
{
  const MPI_Comm comm = system->decomposition->comm;
  Terms          terms;
  Mat            rows, targets, sum;
  PetscInt       columns;

  PetscFunctionBegin;
  *work = (ArasSchurWork){0};
  PetscCall(ArasSchurRowsCreate(&terms.rows));
  PetscCall(ArasSchurRowsCreate(&terms.targets));
  PetscCall(AddMatrix(system->a_gg, &terms));
  PetscCall(AddUpdates(system, parameters, work, &terms));
  PetscCall(MatGetLocalSize(system->a_gg, NULL, &columns));
  PetscCall(ArasSchurRowsToMatrix(&terms.rows, comm, columns, &rows));
  PetscCall(ArasSchurRowsToMatrix(&terms.targets, comm, columns, &targets));
  PetscCall(MatTranspose(targets, MAT_INITIAL_MATRIX, &sum));
  PetscCall(MatMatMult(sum, rows, MAT_INITIAL_MATRIX, 1, assembled));
  PetscCall(MatProductClear(*assembled));
  PetscCall(MatDestroy(&sum));
  PetscCall(MatDestroy(&targets));
  PetscCall(MatDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
