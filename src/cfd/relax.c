/* An application of ARAS costs far more than one solve with incomplete factors, so it pays to do several in each. They
   are bound by memory, and single precision halves their bytes. */
#include "cfd/relax.h"
#include "cfd/blocks.h"

typedef struct {
  PetscInt        levels, sweeps;
  CfdBlockMatrix  matrix;
  CfdBlockFactors factors;
  CfdCell        *rhs, *solution, *defect;
} Relaxation;

static PetscErrorCode SetUp(PC pc)
{
  Relaxation *relaxation;
  PetscBool   regular = PETSC_FALSE;
  PetscInt    rows;
  Mat         matrix;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &relaxation));
  PetscCall(PCGetOperators(pc, NULL, &matrix));
  PetscCall(CfdBlockMatrixCopy(matrix, &relaxation->matrix));
  PetscCall(CfdBlockFactor(&relaxation->matrix, relaxation->levels, &relaxation->factors, &regular));
  if (!regular) PetscCall(PCSetFailedReason(pc, PC_FACTOR_NUMERIC_ZEROPIVOT));
  rows = relaxation->matrix.rows;
  PetscCall(PetscFree3(relaxation->rhs, relaxation->solution, relaxation->defect));
  PetscCall(PetscCalloc3(rows, &relaxation->rhs, rows, &relaxation->solution, rows, &relaxation->defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Sweep(const Relaxation *relaxation, PetscBool transpose)
{
  const PetscInt rows = relaxation->matrix.rows;

  memcpy(relaxation->solution, relaxation->rhs, rows * sizeof(CfdCell));
  CfdBlockSolve(&relaxation->factors, transpose, relaxation->solution);
  for (PetscInt sweep = 1; sweep < relaxation->sweeps; sweep++) {
    memcpy(relaxation->defect, relaxation->rhs, rows * sizeof(CfdCell));
    CfdBlockSubtract(&relaxation->matrix, transpose, relaxation->solution, relaxation->defect);
    CfdBlockSolve(&relaxation->factors, transpose, relaxation->defect);
    for (PetscInt i = 0; i < rows; i++) relaxation->solution[i] += relaxation->defect[i];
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
  for (PetscInt i = 0; i < relaxation->matrix.rows; i++)
    for (int f = 0; f < CFD_BLOCK; f++) relaxation->rhs[i][f] = (float)(scale * in[i * CFD_BLOCK + f]);
  PetscCall(VecRestoreArrayRead(b, &in));
  Sweep(relaxation, transpose);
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
  PetscCall(CfdBlockMatrixDestroy(&relaxation->matrix));
  PetscCall(CfdBlockFactorsDestroy(&relaxation->factors));
  PetscCall(PetscFree3(relaxation->rhs, relaxation->solution, relaxation->defect));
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
  PetscCall(PetscSNPrintf(name, sizeof name, "%d sweeps of block ILU(%d) in single precision", (int)settings.sweeps,
                          (int)settings.levels));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, name));
  PetscCall(PCShellSetContext(pc, relaxation));
  PetscCall(PCShellSetSetUp(pc, SetUp));
  PetscCall(PCShellSetApply(pc, Apply));
  PetscCall(PCShellSetApplyTranspose(pc, ApplyTranspose));
  PetscCall(PCShellSetDestroy(pc, Destroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdRelaxAttach(KSP solver)
{
  Relaxation  settings = {.levels = 1, .sweeps = 3};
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
  PetscCall(PetscOptionsGetInt(NULL, prefix, "-pc_relax_sweeps", &settings.sweeps, NULL));
  PetscCheck(settings.levels >= 0 && settings.sweeps > 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "-sub_pc_relax_levels must be at least 0, and -sub_pc_relax_sweeps at least 1");
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(MakeShell(settings, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
