#include "coarse/patch_plan.h"

#include "base/list.h"
#include "ras/partition.h"
#include "sparse/bisect.h"

/* Fields are of different kinds, and get patches of their own, if this share of the coupling between nodes stays
   within a field. Where the fields drive one another, as in compressible flow, a split buys little for its cost. */
static const PetscReal independent = 0.6;

/* The rows, of so many, that the test for that looks at. */
enum { SAMPLE = 4096 };

/* The coarse problem costs the cube of patches times steps, and an application costs about as the entries of the
   matrix. So the patches go as the cube root of the entries, and against the steps, which rise with the subdomains. */
PetscErrorCode ArasChoosePatchCount(ArasDecomposition decomposition, Mat inner, PetscInt fields, PetscInt *count)
{
  const PetscReal subdomains = (PetscReal)decomposition->subdomains;
  MatInfo         info;
  PetscReal       total;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(inner, MAT_GLOBAL_SUM, &info));
  total  = PetscMin(64 / PetscSqrtReal(subdomains), 32) * PetscMax(PetscCbrtReal((PetscReal)info.nz_used / 1e6), 1);
  total  = PetscMin(total, (PetscReal)decomposition->inner->N / 32);
  *count = PetscMax((PetscInt)PetscFloorReal(total / subdomains / (PetscReal)fields + 0.5), 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of a row's coupling to other nodes that is to its own field. It is -1 if there is none. */
static PetscErrorCode ShareInField(Mat matrix, PetscInt row, PetscInt fields, PetscReal *share)
{
  const PetscInt    *columns;
  const PetscScalar *values;
  PetscInt           length;
  PetscReal          own = 0, all = 0;

  PetscFunctionBegin;
  PetscCall(MatGetRow(matrix, row, &length, &columns, &values));
  for (PetscInt j = 0; j < length; j++) {
    if (columns[j] / fields == row / fields) continue;
    all += PetscAbsScalar(values[j]);
    if (columns[j] % fields == row % fields) own += PetscAbsScalar(values[j]);
  }
  PetscCall(MatRestoreRow(matrix, row, &length, &columns, &values));
  *share = all > 0 ? own / all : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasChooseFields(Mat matrix, PetscInt fields, PCArasFields *choice)
{
  PetscReal sums[2] = {0, 0};
  PetscInt  first, end, rows, stride;

  PetscFunctionBegin;
  if (fields == 1) *choice = PC_ARAS_FIELDS_JOINED;
  if (*choice != PC_ARAS_FIELDS_AUTO) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  stride = 2 * (rows / SAMPLE / 2) + 1;
  for (PetscInt row = first; row < end; row++) {
    PetscReal share = -1;

    if (row / fields % stride == 0) PetscCall(ShareInField(matrix, row, fields, &share));
    if (share >= 0) sums[0] += share;
    if (share >= 0) sums[1]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)matrix)));
  PetscCall(PetscInfo(matrix, "Share of the coupling within fields: %.2g\n", (double)(sums[0] / PetscMax(sums[1], 1))));
  *choice = sums[0] > independent * sums[1] ? PC_ARAS_FIELDS_APART : PC_ARAS_FIELDS_JOINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeSupplied(ArasDecomposition decomposition, const ArasPatchRequest *request, PetscInt part[])
{
  const PetscInt *supplied;

  PetscFunctionBegin;
  PetscCall(ArasCheckLabels(decomposition->outer, request->supplied, request->count, "patch"));
  PetscCall(ISGetIndices(request->supplied, &supplied));
  PetscCall(ArasDecompositionIndicesToInner(decomposition, supplied, part));
  PetscCall(ISRestoreIndices(request->supplied, &supplied));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CutIntoRuns(ArasDecomposition decomposition, const ArasPatchRequest *request, PetscInt part[])
{
  const PetscInt block_size = request->block_size;

  PetscFunctionBegin;
  for (const ArasLocalPart *local = decomposition->parts; local < decomposition->parts + decomposition->part_count;
       local++) {
    PetscInt end, total;

    PetscCallMPI(MPI_Scan(&local->owned_count, &end, 1, MPIU_INT, MPI_SUM, decomposition->group));
    PetscCallMPI(MPI_Allreduce(&local->owned_count, &total, 1, MPIU_INT, MPI_SUM, decomposition->group));
    for (PetscInt k = 0; k < local->owned_count; k++)
      part[ArasOwnedInnerRow(decomposition, local, k)] =
          ArasRunOf((total + block_size - 1) / block_size, request->count, (end - local->owned_count + k) / block_size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank of a group cuts its own rows, into its run of the parts. */
static PetscErrorCode CutAlongGraph(ArasDecomposition decomposition, Mat inner, PetscInt count, PetscInt part[])
{
  ArasBisector bisector;
  PetscMPIInt  rank;
  PetscInt    *rows, first, end;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(decomposition->group, &rank));
  first = (PetscInt)((PetscInt64)count * rank / decomposition->group_size);
  end   = (PetscInt)((PetscInt64)count * (rank + 1) / decomposition->group_size);
  PetscCall(ArasBisectorCreate(inner, &bisector));
  PetscCall(PetscMalloc1(decomposition->inner->n, &rows));
  for (const ArasLocalPart *local = decomposition->parts; local < decomposition->parts + decomposition->part_count;
       local++) {
    for (PetscInt k = 0; k < local->owned_count; k++) rows[k] = ArasOwnedInnerRow(decomposition, local, k);
    ArasBisect(&bisector, local->owned_count, rows, first, PetscMax(end - first, 1), part);
  }
  PetscCall(PetscFree(rows));
  PetscCall(ArasBisectorDestroy(&bisector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns each row's part of its subdomain into its patch among this rank's. */
static PetscErrorCode NumberPatches(ArasDecomposition decomposition, PetscInt count, PetscInt fields, PetscInt patch[])
{
  const PetscInt *outer;

  PetscFunctionBegin;
  PetscCall(ISGetIndices(decomposition->outer_rows, &outer));
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    for (PetscInt k = 0; k < decomposition->parts[s].owned_count; k++) {
      const PetscInt row = ArasOwnedInnerRow(decomposition, &decomposition->parts[s], k);

      patch[row] = (s * count + patch[row]) * fields + outer[row] % fields;
    }
  }
  PetscCall(ISRestoreIndices(decomposition->outer_rows, &outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPlanPatches(ArasDecomposition decomposition, Mat inner, ArasPatchRequest *request, PetscInt patch[],
                               ArasPatchPlan *plan)
{
  const PetscInt fields = request->fields == PC_ARAS_FIELDS_APART ? request->block_size : 1;
  const PetscInt most   = (decomposition->inner->N + decomposition->subdomains - 1) / decomposition->subdomains;
  PetscInt       each;

  PetscFunctionBegin;
  if (request->count < 1) PetscCall(ArasChoosePatchCount(decomposition, inner, fields, &request->count));
  if (!request->supplied) request->count = PetscMax(PetscMin(request->count, most), 1);
  if (request->supplied) PetscCall(TakeSupplied(decomposition, request, patch));
  else if (request->by_graph && request->count > 1)
    PetscCall(CutAlongGraph(decomposition, inner, request->count, patch));
  else PetscCall(CutIntoRuns(decomposition, request, patch));
  PetscCall(NumberPatches(decomposition, request->count, fields, patch));
  each  = request->count * fields;
  *plan = (ArasPatchPlan){.layout = decomposition->inner,
                          .group  = decomposition->group,
                          .total  = decomposition->subdomains * each,
                          .first  = decomposition->part_count > 0 ? decomposition->parts[0].subdomain * each : 0,
                          .count  = decomposition->part_count * each,
                          .patch  = patch};
  PetscFunctionReturn(PETSC_SUCCESS);
}
