/* A solver inside one of PETSc's preconditioners. Under GMRES it must be a fixed operator, and under CG and MINRES a
   symmetric one too, though it meets neither method itself. Richardson's steps are damped, so that an additive method
   converges.*/
#include "contract/contract.h"

typedef struct {
  const char *prefix;  /* of the solver under test */
  const char *ksp;     /* that it serves directly */
  const char *options; /* of the preconditioner round it */
  PetscInt    fields;
} Nesting;

/* Two levels, of which the coarse one joins runs of four rows. It does nothing on another type than PCMG. */
static PetscErrorCode GiveCoarseLevel(KSP ksp, Mat matrix)
{
  PetscInt  rows, first, end;
  PetscBool geometric;
  Mat       interpolation;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMG, &geometric));
  if (!geometric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(
      MatCreateAIJ(PETSC_COMM_WORLD, end - first, PETSC_DECIDE, rows, rows / 4, 1, NULL, 1, NULL, &interpolation));
  for (PetscInt row = first; row < end; row++) PetscCall(MatSetValue(interpolation, row, row / 4, 1, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(interpolation, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(interpolation, MAT_FINAL_ASSEMBLY));
  PetscCall(PCMGSetInterpolation(pc, 1, interpolation));
  PetscCall(MatDestroy(&interpolation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two solves, since the second meets whatever the first has left. */
static PetscErrorCode SolveUnder(const Solver *solver, const Nesting *nesting, const char outer[], Mat matrix)
{
  char more[512];
  KSP  ksp;

  PetscFunctionBegin;
  PetscCall(
      PetscSNPrintf(more, sizeof more, "-ksp_type %s %s %s", outer, nesting->options, ContractLimits(solver, outer)));
  PetscCall(ContractSetOptions(solver, nesting->prefix, nesting->ksp, more));
  PetscCall(TestCreateSolver(matrix, &ksp));
  PetscCall(GiveCoarseLevel(ksp, matrix));
  for (PetscInt seed = 1; seed <= 2; seed++) PetscCall(ContractExpectSolves(solver, outer, ksp, seed));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Nest(const Solver *solver, Nesting nesting)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 16, .ny = 12, .fields = nesting.fields, .contrast = 2}, &matrix));
  PetscCall(SolveUnder(solver, &nesting, solver->traits & KRYLOV ? KSPFGMRES : KSPGMRES, matrix));
  if (solver->traits & SYMMETRIC) {
    PetscCall(SolveUnder(solver, &nesting, KSPCG, matrix));
    PetscCall(SolveUnder(solver, &nesting, KSPMINRES, matrix));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InMultigrid(const Solver *solver)
{
  return Nest(solver, (Nesting){"mg_levels_", KSPRICHARDSON,
                                "-pc_type mg -pc_mg_levels 2 -pc_mg_galerkin both -mg_levels_ksp_max_it 1 "
                                "-mg_levels_ksp_richardson_scale 0.4",
                                1});
}

PetscErrorCode InAlgebraicMultigrid(const Solver *solver)
{
  return Nest(solver, (Nesting){"mg_levels_", KSPRICHARDSON,
                                "-pc_type gamg -pc_gamg_coarse_eq_limit 100 -mg_levels_ksp_max_it 1 "
                                "-mg_levels_ksp_richardson_scale 0.4",
                                1});
}

PetscErrorCode InInnerSolve(const Solver *solver)
{
  return Nest(solver, (Nesting){"ksp_", KSPRICHARDSON,
                                "-pc_type ksp -ksp_ksp_max_it 2 -ksp_ksp_convergence_test skip "
                                "-ksp_ksp_richardson_scale 0.4",
                                1});
}

PetscErrorCode InFieldSplit(const Solver *solver)
{
  return Nest(solver, (Nesting){"fieldsplit_", KSPPREONLY, "-pc_type fieldsplit -pc_fieldsplit_type additive", 2});
}

/* No KSP lies between, so the solver is never told that a solve begins. */
PetscErrorCode InComposite(const Solver *solver)
{
  const Solver unsymmetric = {solver->name, solver->ksp, solver->pc, solver->options, 0};

  if (solver->traits & KRYLOV) return PETSC_SUCCESS;
  return Nest(&unsymmetric, (Nesting){"sub_0_", KSPPREONLY, "-pc_type composite -pc_composite_pcs none,jacobi", 1});
}
