/* The counts and the memory that bench/targets_schur.py measures, on small subdomains. ranks: 2 */
#include "schur/beams.h"

static PetscErrorCode Solve(TestBeams beams, const char options[], TestBeamsResult *result)
{
  PetscFunctionBegin;
  PetscCall(TestSetOptions("-pc_schur_form %s", options));
  PetscCall(TestBeamsSolve(beams, result));
  EXPECT(result->residual < 1e-8, "%s: residual %g", options, (double)result->residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DroppingSavesMemoryAndCostsLittle(void)
{
  const char *const forms[] = {"sparse", "ilut"};

  PetscFunctionBegin;
  for (PetscInt problem = 1; problem <= 3; problem++) {
    const TestBeams beams = {problem, 3, 7, 1e-3};
    TestBeamsResult dense, other;

    PetscCall(Solve(beams, "dense", &dense));
    EXPECT(dense.interface == 21 * 21 * 21 - 19 * 19 * 19, "interface of %d rows", (int)dense.interface);
    for (int f = 0; f < 2; f++) {
      PetscCall(Solve(beams, forms[f], &other));
      EXPECT(25 * other.kept >= dense.kept && 20 * other.kept <= dense.kept, "%s keeps %d of %d", forms[f],
             (int)other.kept, (int)dense.kept);
      EXPECT(other.iterations <= 2 * dense.iterations, "%s takes %d against %d", forms[f], (int)other.iterations,
             (int)dense.iterations);
      EXPECT(4 * other.factor_bytes <= dense.factor_bytes, "%s has factors of %d bytes", forms[f],
             (int)other.factor_bytes);
      EXPECT(4 * other.bytes <= dense.bytes, "%s takes %d bytes against %d", forms[f], (int)other.bytes,
             (int)dense.bytes);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From 27 to 125 subdomains. The adaptive space stops the growth only where the diffusion is isotropic. */
static PetscErrorCode AdaptiveSpaceSlowsTheGrowth(void)
{
  const char *const forms[] = {"dense -pc_schur_adaptive", "ilut -pc_schur_adaptive"};

  PetscFunctionBegin;
  for (PetscInt problem = 1; problem <= 3; problem++) {
    const TestBeams few_boxes = {problem, 3, 4, 1}, many_boxes = {problem, 5, 4, 1};
    TestBeamsResult plain_few, plain_many, few, many;

    PetscCall(Solve(few_boxes, "dense", &plain_few));
    PetscCall(Solve(many_boxes, "dense", &plain_many));
    for (int f = 0; f < 2; f++) {
      PetscCall(Solve(few_boxes, forms[f], &few));
      PetscCall(Solve(many_boxes, forms[f], &many));
      const double growth       = (double)many.applications / (double)few.applications;
      const double plain_growth = (double)plain_many.applications / (double)plain_few.applications;

      EXPECT(growth < plain_growth && (problem > 1 || growth <= 1.3), "problem %d: %s grows by %.2f, against %.2f",
             (int)problem, forms[f], growth, plain_growth);
      EXPECT(many.applications < plain_many.applications && many.coarse > 125, "problem %d: %s takes %d against %d",
             (int)problem, forms[f], (int)many.applications, (int)plain_many.applications);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(DroppingSavesMemoryAndCostsLittle), TEST_CASE(AdaptiveSpaceSlowsTheGrowth)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
