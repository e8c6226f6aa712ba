/* With exact local complements, M S is a sum of projections, so its eigenvalues stay below the number of subdomains
   that meet. Dropping can leave a local complement nearly singular, as when a pressure loses its couplings to the
   velocities, and so can an ILUT whose factors grow. M S then has eigenvalues in the hundreds or far beyond, and the
   iteration stalls. A few steps of the power method on M S tell the two cases apart. */
#include "schur/stability.h"

/* A stable preconditioner gives 2 to 10. */
static const PetscReal largest_radius = 30;

/* y = M S y / |M S y|, where `growth` is that norm. The work vector g is like y. */
static PetscErrorCode PowerStep(ArasSchurAdditive *additive, Vec y, Vec g, PetscReal *growth)
{
  PetscFunctionBegin;
  PetscCall(ArasSchurMultiply(additive->system, PETSC_FALSE, y, g));
  PetscCall(ArasDecompositionToInner(additive->decomposition, g, additive->inner_r));
  PetscCall(ArasSchwarzApply(additive->schwarz, PETSC_FALSE, 1, &additive->inner_r, &additive->inner_z));
  PetscCall(ArasDecompositionToOuter(additive->decomposition, additive->inner_z, y));
  PetscCall(VecNorm(y, NORM_2, growth));
  if (PetscIsNormalReal(*growth)) PetscCall(VecScale(y, 1 / *growth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step shows only the units of the unknowns. Two more are averaged, since the largest eigenvalues of a saddle
   point come in pairs, between which the growth swings. */
static PetscErrorCode EstimateRadius(ArasSchurAdditive *additive, PetscReal *radius)
{
  PetscReal growth[3] = {0};
  Vec       y, g;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(additive->system->a_gg, &y, &g));
  PetscCall(VecSetRandom(y, NULL));
  PetscCall(VecShift(y, -0.5));
  *radius = 0;
  for (int step = 0; step < 3 && !PetscIsInfOrNanReal(*radius); step++) {
    PetscCall(PowerStep(additive, y, g, &growth[step]));
    *radius = step < 2 ? growth[step] : PetscSqrtReal(growth[1] * growth[2]);
  }
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurIsUnstable(ArasSchurAdditive *additive, PetscBool *unstable)
{
  const ArasSchwarz locals = additive->schwarz, interiors = additive->system->interiors;
  PetscReal         radius = 0;

  PetscFunctionBegin;
  *unstable = PETSC_TRUE;
  if (locals->solvers->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EstimateRadius(additive, &radius));
  *unstable = (PetscBool) !(radius <= largest_radius);
  /* A solve that failed is known to its own rank only, and has spoilt the radius for all. */
  locals->solvers->failure = interiors->solvers->failure = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies a number that the user left open, up to 1, and returns whether it changed. */
static PetscBool Adjust(PetscReal given, PetscReal factor, PetscReal *value)
{
  const PetscReal old = *value;

  if (given < 0) *value = PetscMin(factor * old, 1);
  return (PetscBool)(*value != old);
}

/* The first retry chooses other entries and the later ones more, up to four times as many. */
PetscBool ArasSchurDropLess(const ArasSchurParameters *given, PetscInt retry, ArasSchurParameters *parameters)
{
  int changes = 0;

  if (retry > ARAS_SCHUR_MOST_RETRIES) return PETSC_FALSE;
  parameters->dropping.balanced = PETSC_TRUE;
  if (retry == 1) return PETSC_TRUE;
  changes += Adjust(given->dropping.keep, 2, &parameters->dropping.keep);
  if (parameters->form == PC_SCHUR_FORM_ILUT) {
    changes += Adjust(given->ilut.keep, 2.5, &parameters->ilut.keep);
    changes += Adjust(given->ilut.threshold, 1e-2, &parameters->ilut.threshold);
  }
  return (PetscBool)(changes > 0);
}
