/* Solves one of the beam problems by the PC schur, and prints its counts and memory as a JSON object.

   -problem 1|2|3   -boxes N   -side N   -epsilon E, and any option of the solver */
#include "schur/beams.h"

int main(int argc, char **argv)
{
  TestBeams       beams = {.problem = 1, .boxes = 3, .side = 20, .epsilon = 1e-3};
  TestBeamsResult r;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ArasRegisterAll());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-problem", &beams.problem, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-boxes", &beams.boxes, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-side", &beams.side, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-epsilon", &beams.epsilon, NULL));
  PetscCall(TestBeamsSolve(beams, &r));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"residual\": %.3e, \"iterations\": %" PetscInt64_FMT ", \"applications\": %" PetscInt64_FMT
                        ", \"coarse_size\": %" PetscInt64_FMT ", \"kept\": %.4f, \"bytes\": %" PetscInt64_FMT
                        ", \"factor_bytes\": %" PetscInt64_FMT "}\n",
                        r.residual < 1e300 ? (double)r.residual : 1e300, r.iterations, r.applications, r.coarse,
                        (double)r.kept / (double)PetscMax(r.dense, 1), r.bytes, r.factor_bytes));
  PetscCall(PetscFinalize());
  return 0;
}
