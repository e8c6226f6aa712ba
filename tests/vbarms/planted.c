#include "vbarms/planted.h"

static PetscInt BlockSize(Planted planted, PetscInt node)
{
  return planted.smallest + node * 7 % (planted.largest - planted.smallest + 1);
}

static PetscInt GridDistance(Planted planted, PetscInt a, PetscInt b)
{
  return PetscAbsInt(a % planted.side - b % planted.side) + PetscAbsInt(a / planted.side - b / planted.side);
}

/* Each block is dominated by a cyclic shift, so it cannot be inverted well without pivoting. */
static PetscScalar PlantedEntry(Planted planted, PetscInt rows, const PetscInt block[], PetscInt i, PetscInt j)
{
  PetscScalar value = TestRandom(planted.seed, i * rows + j) / planted.largest;
  PetscInt    next  = (i + 1) % rows;

#if defined(PETSC_USE_COMPLEX)
  value *= 1 + 0.5 * PETSC_i;
#endif
  while (block[next] != block[i]) next = (next + 1) % rows;
  if (j == next) value += 2.5;
  else if (i != j && TestRandom(9, PetscMin(i, j) * rows + PetscMax(i, j)) < 2 * planted.holes - 1) return 0;
  return value * PetscPowReal(10, 2 * TestRandom(7, i));
}

PetscErrorCode PlantedMatrix(MPI_Comm comm, Planted planted, Mat *matrix, PetscInt *blocks[])
{
  PetscInt    rows = 0, local, first, end, *block;
  PetscMPIInt rank, ranks, holders;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(planted.side * planted.side * planted.largest, &block));
  for (PetscInt node = 0; node < planted.side * planted.side; node++)
    for (PetscInt r = 0; r < BlockSize(planted, node); r++) block[rows++] = node;
  for (PetscInt i = rows - 1; i > 0 && planted.shuffled; i--) {
    const PetscInt j = (PetscInt)((TestRandom(planted.seed + 1, i) + 1) / 2 * (i + 1)), kept = block[i];

    block[i] = block[j];
    block[j] = kept;
  }
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  holders = ranks > 2 ? ranks - 1 : ranks;
  local   = rank < holders ? rows / holders + (rank < rows % holders) : 0;
  PetscCall(MatCreateAIJ(comm, local, local, rows, rows, PetscMin(5 * planted.largest, local), NULL,
                         5 * planted.largest, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < rows; j++) {
      if (GridDistance(planted, block[i], block[j]) > 1) continue;
      const PetscScalar value = PlantedEntry(planted, rows, block, i, j);
      if (value != 0.0) PetscCall(MatSetValue(*matrix, i, j, value, INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  if (blocks) *blocks = block;
  else PetscCall(PetscFree(block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VbarmsCreate(Mat matrix, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)matrix), pc));
  PetscCall(PCSetType(*pc, PCVBARMS));
  PetscCall(PCSetOperators(*pc, matrix, matrix));
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(PCSetUp(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VbarmsError(PC pc, Mat matrix, PetscReal *error)
{
  Vec       v, product, back;
  PetscReal transposed;

  PetscFunctionBegin;
  PetscCall(TestRandomVector(matrix, 3, &v));
  PetscCall(MatCreateVecs(matrix, &product, &back));
  PetscCall(MatMult(matrix, v, product));
  PetscCall(PCApply(pc, product, back));
  PetscCall(TestDistance(back, v, error));
  PetscCall(MatMultTranspose(matrix, v, product));
  PetscCall(PCApplyTranspose(pc, product, back));
  PetscCall(TestDistance(back, v, &transposed));
  if (!(transposed <= *error) && !PetscIsNanReal(*error)) *error = transposed;
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&back));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *key;
  PetscReal  *value;
} Wanted;

static PetscErrorCode KeepReal(void *context, const char key[], PetscReal value)
{
  const Wanted *wanted = context;

  if (strcmp(key, wanted->key) == 0) *wanted->value = value;
  return PETSC_SUCCESS;
}

static PetscErrorCode KeepInteger(void *context, const char key[], PetscInt64 value)
{
  return KeepReal(context, key, (PetscReal)value);
}

static PetscErrorCode KeepLength(void *context, const char key[], const char value[])
{
  return KeepReal(context, key, (PetscReal)strlen(value));
}

PetscErrorCode VbarmsFact(PC pc, const char key[], PetscReal *value)
{
  Wanted             wanted   = {key, value};
  const ArasRecorder recorder = {KeepInteger, KeepReal, KeepLength, NULL, &wanted};

  PetscFunctionBegin;
  *value = NAN;
  PetscCall(ArasDescribe((PetscObject)pc, &recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}
