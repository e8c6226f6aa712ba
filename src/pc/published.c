/* ARAS = (I + R^T C R) M for an interface basis (Algorithm 16). It is built once, from the first right-hand side, and
   is from then on a fixed linear operator. */
#include "pc/published.h"

#include "aitken/balance.h"

typedef struct {
  ArasBasis   basis;
  PetscBool   symmetric; /* whether the latest solve needed that */
  ArasBalance balance;
  ArasVectors corrected;
} Published;

ArasBasis ArasPublishedBasis(ArasPC aras)
{
  return aras->accelerator == &aras_published_accelerator && aras->state ? ((const Published *)aras->state)->basis
                                                                         : NULL;
}

static PetscErrorCode SetUp(ArasPC aras)
{
  Published           *published = aras->state;
  const ArasBasisType *type;

  PetscFunctionBegin;
  if (published) {
    published->basis->outdated = PETSC_TRUE;
    PetscFunctionReturn(ArasBalanceDestroy(&published->balance));
  }
  PetscCall(ArasFindBasis(aras->method.decomposition->comm, aras->method.basis, "", &type));
  PetscCall(PetscNew(&published));
  aras->state = published;
  PetscCall(ArasBasisCreate(&aras->method, type, ArasSchwarzStep, aras->basis_size, &published->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterates that matter are those of the correction to the guess. */
static PetscErrorCode BuildFromGuess(ArasBasis basis, Vec b, Vec x)
{
  Vec            residual;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &residual));
  PetscCall(MatMult(basis->process.method->schwarz->matrix, x, residual));
  PetscCall(VecAYPX(residual, -1, b));
  error = ArasBasisEnsure(basis, residual);
  PetscCall(VecDestroy(&residual));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ARAS magnifies slow modes by 1 / (1 - rho), and with one pass of Gram-Schmidt GMRES then stalls. */
static PetscErrorCode AskForRefinement(KSP ksp)
{
  KSPGMRESCGSRefinementType refinement;
  PetscBool                 gmres, given;
  const char               *prefix;
  PetscOptions              options;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &gmres, KSPGMRES, KSPFGMRES, KSPLGMRES, ""));
  if (!gmres) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCall(PetscObjectGetOptions((PetscObject)ksp, &options));
  PetscCall(PetscOptionsHasName(options, prefix, "-ksp_gmres_cgs_refinement_type", &given));
  PetscCall(KSPGMRESGetCGSRefinementType(ksp, &refinement));
  if (!given && refinement == KSP_GMRES_CGS_REFINE_NEVER)
    PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver aitken builds its bases as it goes. */
static PetscErrorCode BeginSolve(ArasPC aras, KSP ksp, Vec b, Vec x)
{
  Published *const published = aras->state;
  PetscBool        aitken, guess;

  PetscFunctionBegin;
  published->symmetric = aras->solve.symmetric;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPAITKEN, &aitken));
  if (aitken) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AskForRefinement(ksp));
  PetscCall(KSPGetInitialGuessNonzero(ksp, &guess));
  PetscCall(b && guess && !published->basis->built ? BuildFromGuess(published->basis, b, x)
                                                   : ArasBasisEnsure(published->basis, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x[j] += R^T C R x[j], or with C^T. */
static PetscErrorCode Accelerate(ArasBasis basis, PetscBool transpose, PetscInt count, const Vec x[])
{
  const size_t rows = basis->rows;
  PetscScalar *traces;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows * count + 1, &traces));
  for (PetscInt j = 0; j < count; j++) PetscCall(ArasProcessRestrict(&basis->process, x[j], traces + j * rows));
  PetscCall(ArasBasisCorrect(basis, transpose, count, traces));
  for (PetscInt j = 0; j < count; j++) PetscCall(ArasProcessExtend(&basis->process, traces + j * rows, x[j]));
  PetscCall(PetscFree(traces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  Published *const published = aras->state;

  PetscFunctionBegin;
  PetscCall(ArasBasisEnsure(published->basis, NULL));
  if (published->symmetric) {
    if (!published->balance) PetscCall(ArasBalanceCreate(published->basis, &published->balance));
    PetscCall(ArasBalanceApply(published->balance, transpose, count, r, x));
  } else if (transpose) {
    PetscCall(ArasVectorsFit(&published->corrected, x[0], count));
    for (PetscInt j = 0; j < count; j++) PetscCall(VecCopy(r[j], published->corrected.at[j]));
    PetscCall(Accelerate(published->basis, PETSC_TRUE, count, published->corrected.at));
    PetscCall(ArasSchwarzStep(&aras->method, PETSC_TRUE, count, published->corrected.at, x));
  } else {
    PetscCall(ArasSchwarzStep(&aras->method, PETSC_FALSE, count, r, x));
    PetscCall(Accelerate(published->basis, PETSC_FALSE, count, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Size(ArasPC aras)
{
  const ArasBasis basis = ArasPublishedBasis(aras);

  return basis ? basis->size : 0;
}

static PetscErrorCode Reset(ArasPC aras)
{
  Published *const published = aras->state;

  PetscFunctionBegin;
  if (!published) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasBalanceDestroy(&published->balance));
  PetscCall(ArasBasisDestroy(&published->basis));
  PetscCall(ArasVectorsFree(&published->corrected));
  PetscCall(PetscFree(aras->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArasAccelerator aras_published_accelerator = {.set_up      = SetUp,
                                                    .begin_solve = BeginSolve,
                                                    .apply       = Apply,
                                                    .size        = Size,
                                                    .view        = ArasPublishedView,
                                                    .describe    = ArasPublishedDescribe,
                                                    .reset       = Reset};
