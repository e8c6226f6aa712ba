/* An application of ARAS costs far more than one solve with incomplete factors, so it pays to do several in each. They
   are bound by memory, so matrix and factors are rounded. Plain defect correction diverges on fine grids, so they
   are combined by GCR: Eisenstat, Elman and Schultz, Variational iterative methods for nonsymmetric systems of linear
   equations, 1983. */
#include "ilu/relax.h"
#include "ilu/rounded.h"

enum { MOST_STEPS = 32 };

typedef struct {
  PetscInt        levels, steps;
  PetscReal       drop;
  CfdPackedMatrix matrix;
  CfdBlockFactors factors;
  CfdCell        *defect, *solution;
  CfdCell        *directions, *images; /* one of each for every step */
} Relaxation;

ARAS_KERNEL static float Dot(PetscInt rows, const CfdCell x[], const CfdCell y[])
{
  CfdCell sum = {0};

  for (PetscInt i = 0; i < rows; i++) sum += x[i] * y[i];
  return sum[0] + sum[1] + sum[2] + sum[3] + sum[4];
}

ARAS_KERNEL static void AddMultiple(PetscInt rows, float factor, const CfdCell x[], CfdCell y[])
{
  for (PetscInt i = 0; i < rows; i++) y[i] += factor * x[i];
}

/* By how much one solve with the factors multiplies the defect of an irregular right-hand side. */
static float Amplification(const Relaxation *relaxation)
{
  const PetscInt rows   = relaxation->matrix.rows;
  CfdCell       *defect = relaxation->defect;
  uint32_t       bits   = 1;
  float          before;

  for (PetscInt i = 0; i < rows; i++) {
    defect[i] = (CfdCell){0};
    for (int f = 0; f < CFD_BLOCK; f++) {
      bits         = bits * 1664525U + 1013904223U;
      defect[i][f] = (float)bits * 0x1p-32F - 0.5F;
    }
  }
  before = Dot(rows, defect, defect);
  memcpy(relaxation->solution, defect, rows * sizeof(CfdCell));
  CfdBlockSolve(&relaxation->factors, PETSC_FALSE, relaxation->solution);
  CfdBlockSubtract(&relaxation->matrix, PETSC_FALSE, relaxation->solution, defect);
  return sqrtf(Dot(rows, defect, defect) / before);
}

/* At low Mach numbers the substitutions are unstable. The diagonal is then raised until they reduce a defect. */
static PetscErrorCode FactorStably(Relaxation *relaxation, const CfdBlockMatrix *matrix, PetscBool *stable)
{
  const PetscReal shifts[] = {0, 0.03, 0.1, 0.3, 1};

  PetscFunctionBegin;
  *stable = PETSC_FALSE;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(shifts) && !*stable; n++) {
    PetscCall(CfdBlockFactor(matrix, relaxation->levels, shifts[n], relaxation->drop, &relaxation->factors, stable));
    const double amplification = *stable ? Amplification(relaxation) : INFINITY;

    PetscCall(PetscInfo(NULL, "A shift of %g multiplies a defect by %g\n", (double)shifts[n], amplification));
    *stable = amplification < 1 ? PETSC_TRUE : PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On failure ARAS turns to its direct solver. */
static PetscErrorCode SetUp(PC pc)
{
  Relaxation    *relaxation;
  PetscBool      stable = PETSC_FALSE;
  size_t         rows;
  Mat            matrix;
  CfdBlockMatrix copy = {0};

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &relaxation));
  PetscCall(PCGetOperators(pc, NULL, &matrix));
  PetscCall(CfdBlockMatrixCopy(matrix, &copy));
  PetscCall(CfdBlockMatrixPack(&copy, &relaxation->matrix));
  rows = relaxation->matrix.rows;
  PetscCall(PetscFree4(relaxation->defect, relaxation->solution, relaxation->directions, relaxation->images));
  PetscCall(PetscCalloc4(rows, &relaxation->defect, rows, &relaxation->solution, rows * relaxation->steps,
                         &relaxation->directions, rows * relaxation->steps, &relaxation->images));
  PetscCall(FactorStably(relaxation, &copy, &stable));
  PetscCall(CfdBlockMatrixDestroy(&copy));
  if (!stable) PetscCall(PCSetFailedReason(pc, PC_FACTOR_OTHER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Minimises the defect over the directions. An image is minus the matrix times its direction. Only the images are made
   orthogonal; the directions take the same combinations once, at the end. */
static void Minimise(const Relaxation *relaxation, PetscBool transpose)
{
  const PetscInt rows  = relaxation->matrix.rows;
  const size_t   bytes = rows * sizeof(CfdCell);
  float          squares[MOST_STEPS], lengths[MOST_STEPS], shared[MOST_STEPS][MOST_STEPS];
  PetscInt       k = 0;

  for (; k < relaxation->steps; k++) {
    CfdCell *direction = relaxation->directions + k * rows, *image = relaxation->images + k * rows;

    memcpy(direction, relaxation->defect, bytes);
    CfdBlockSolve(&relaxation->factors, transpose, direction);
    lengths[k] = 1;
    if (relaxation->steps == 1) continue;
    memset(image, 0, bytes);
    CfdBlockSubtract(&relaxation->matrix, transpose, direction, image);
    for (PetscInt j = 0; j < k; j++) {
      shared[k][j] = Dot(rows, image, relaxation->images + j * rows) / squares[j];
      AddMultiple(rows, -shared[k][j], relaxation->images + j * rows, image);
    }
    squares[k] = Dot(rows, image, image);
    if (squares[k] < 1e-20F) break;
    lengths[k] = -Dot(rows, relaxation->defect, image) / squares[k];
    AddMultiple(rows, lengths[k], image, relaxation->defect);
  }
  memset(relaxation->solution, 0, bytes);
  while (k-- > 0) {
    AddMultiple(rows, lengths[k], relaxation->directions + k * rows, relaxation->solution);
    for (PetscInt j = 0; j < k; j++) lengths[j] -= lengths[k] * shared[k][j];
  }
}

/* The right-hand side is scaled into the range of single precision. */
static PetscErrorCode Relax(PC pc, PetscBool transpose, Vec b, Vec x)
{
  const Relaxation *relaxation;
  const PetscReal  *in;
  PetscReal        *out, size, scale;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &relaxation));
  PetscCall(VecNorm(b, NORM_INFINITY, &size));
  scale = size > 0 ? 1 / size : 0;
  PetscCall(VecGetArrayRead(b, &in));
  for (PetscInt i = 0; i < relaxation->matrix.rows; i++) {
    relaxation->defect[i] = (CfdCell){0};
    for (int f = 0; f < CFD_BLOCK; f++) relaxation->defect[i][f] = (float)(scale * in[i * CFD_BLOCK + f]);
  }
  PetscCall(VecRestoreArrayRead(b, &in));
  Minimise(relaxation, transpose);
  PetscCall(VecGetArrayWrite(x, &out));
  for (PetscInt i = 0; i < relaxation->matrix.rows; i++)
    for (int f = 0; f < CFD_BLOCK; f++) out[i * CFD_BLOCK + f] = size * relaxation->solution[i][f];
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec b, Vec x)
{
  return Relax(pc, PETSC_FALSE, b, x);
}

static PetscErrorCode ApplyTranspose(PC pc, Vec b, Vec x)
{
  return Relax(pc, PETSC_TRUE, b, x);
}

static PetscErrorCode Destroy(PC pc)
{
  Relaxation *relaxation;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &relaxation));
  PetscCall(CfdPackedMatrixDestroy(&relaxation->matrix));
  PetscCall(CfdBlockFactorsDestroy(&relaxation->factors));
  PetscCall(PetscFree4(relaxation->defect, relaxation->solution, relaxation->directions, relaxation->images));
  PetscCall(PetscFree(relaxation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeShell(Relaxation settings, PC pc)
{
  Relaxation *relaxation;
  char        name[128];

  PetscFunctionBegin;
  PetscCall(PetscNew(&relaxation));
  *relaxation = settings;
  PetscCall(PetscSNPrintf(name, sizeof name, "%d steps of GCR with block ILU(%d) in single precision",
                          (int)settings.steps, (int)settings.levels));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, name));
  PetscCall(PCShellSetContext(pc, relaxation));
  PetscCall(PCShellSetSetUp(pc, SetUp));
  PetscCall(PCShellSetApply(pc, Apply));
  PetscCall(PCShellSetApplyTranspose(pc, ApplyTranspose));
  PetscCall(PCShellSetDestroy(pc, Destroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdRelaxAttach(KSP solver, PetscBool may_vary)
{
  Relaxation  settings = {.levels = 1, .drop = 0.035, .steps = may_vary ? 8 : 1};
  const char *prefix;
  PetscBool   blocked;
  PetscInt    block_size;
  Mat         matrix;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver, NULL, &matrix));
  PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATSEQBAIJ, &blocked));
  PetscCall(MatGetBlockSize(matrix, &block_size));
  if (!blocked || block_size != CFD_BLOCK) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOptionsPrefix(solver, &prefix));
  PetscCall(PetscOptionsGetInt(NULL, prefix, "-pc_relax_levels", &settings.levels, NULL));
  PetscCall(PetscOptionsGetInt(NULL, prefix, "-pc_relax_steps", &settings.steps, NULL));
  PetscCall(PetscOptionsGetReal(NULL, prefix, "-pc_relax_drop", &settings.drop, NULL));
  PetscCheck(settings.levels >= 0 && settings.steps > 0 && settings.steps <= MOST_STEPS, PETSC_COMM_SELF,
             PETSC_ERR_ARG_OUTOFRANGE,
             "-sub_pc_relax_levels must be at least 0, and -sub_pc_relax_steps between 1 and %d", MOST_STEPS);
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(MakeShell(settings, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
