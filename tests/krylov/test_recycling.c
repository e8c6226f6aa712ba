/* What recycling saves on the problems of Jolivet and Tournier, and what a change of the system does to it. */
#include "krylov/models.h"

static PetscErrorCode Run(ModelFunction *model, PetscInt size, const char options[], ModelCost *cost)
{
  PetscFunctionBegin;
  PetscCall(
      TestSetOptions("-pc_type bjacobi -pc_bjacobi_blocks 8 -ksp_pc_side right -ksp_rtol 1e-6 -ksp_type %s", options));
  PetscCall(ModelRun(model, size, MODEL_SEQUENCE, cost));
  EXPECT(cost->residual <= 1e-6, "%s: residual %g", options, cost->residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectShare(ModelFunction *model, PetscInt size, PetscReal share)
{
  const char *const forms[] = {"gcrodr",
                               "gcrodr -ksp_gcrodr_strategy b -ksp_gcrodr_variant flexible -ksp_gcrodr_same_system"};
  ModelCost         gmres, gcrodr;

  PetscFunctionBegin;
  PetscCall(Run(model, size, "gmres", &gmres));
  for (int form = 0; form < 2; form++) {
    PetscCall(Run(model, size, forms[form], &gcrodr));
    EXPECT(gcrodr.applications <= share * gmres.iterations, "%s: %d applications; GMRES took %d iterations",
           forms[form], (int)gcrodr.applications, (int)gmres.iterations);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FourPoissonSources(void)
{
  return ExpectShare(ModelPoisson, 44, 0.6);
}

static PetscErrorCode FourElasticBodies(void)
{
  return ExpectShare(ModelElasticity, 9, 0.7);
}

typedef struct {
  Mat matrix;
  Vec b;
  KSP solver;
  PC  pc;
} Problem;

static PetscErrorCode Create(Problem *p)
{
  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 30, .ny = 30, .convection = 0.05, .contrast = 2}, &p->matrix));
  PetscCall(TestRandomVector(p->matrix, 1, &p->b));
  PetscCall(TestCreateSolver(p->matrix, &p->solver));
  PetscCall(KSPGetPC(p->solver, &p->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Problem *p)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&p->solver));
  PetscCall(VecDestroy(&p->b));
  PetscCall(MatDestroy(&p->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveExpecting(const Problem *p, PetscInt64 rebuilds)
{
  ModelCost  cost = {0};
  PetscInt64 stated;

  PetscFunctionBegin;
  PetscCall(ModelSolve(p->solver, p->b, &cost));
  PetscCall(TestDescribedInteger((PetscObject)p->solver, "rebuilds", &stated));
  EXPECT(cost.residual <= 1e-8 && stated == rebuilds, "residual %g, %d rebuilds and not %d", cost.residual, (int)stated,
         (int)rebuilds);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ImagesFollowEveryChange(void)
{
  PetscFunctionBegin;
  for (int fixed = 0; fixed < 2; fixed++) {
    Problem p;

    PetscCall(TestSetOptions("-ksp_type gcrodr -pc_type sor -ksp_gcrodr_variant %s", fixed ? "fixed" : "flexible"));
    PetscCall(Create(&p));
    PetscCall(SolveExpecting(&p, 0));
    PetscCall(SolveExpecting(&p, 0));
    PetscCall(MatScale(p.matrix, -1e6));
    PetscCall(SolveExpecting(&p, 1));
    /* Nothing tells of this change; the true residual has to reveal it. */
    PetscCall(PCSORSetOmega(p.pc, 1.6));
    PetscCall(SolveExpecting(&p, 1));
    PetscCall(PCSetType(p.pc, PCJACOBI));
    PetscCall(SolveExpecting(&p, 1 + fixed));
    PetscCall(KSPGMRESSetRestart(p.solver, 8));
    PetscCall(SolveExpecting(&p, 1 + fixed));
    PetscCall(Destroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FlexibleFormTakesAnInnerIteration(void)
{
  ModelCost cost[2] = {{0}};

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    Problem p;

    PetscCall(TestSetOptions("-ksp_type %s -ksp_gcrodr_variant flexible -ksp_gmres_restart 12 -pc_type ksp "
                             "-ksp_ksp_max_it 3 -ksp_pc_type jacobi",
                             i ? "gcrodr" : "fgmres"));
    PetscCall(Create(&p));
    for (int repeat = 0; repeat < 2; repeat++) PetscCall(ModelSolve(p.solver, p.b, &cost[i]));
    PetscCall(Destroy(&p));
  }
  EXPECT(cost[1].residual <= 1e-8 && cost[1].iterations < cost[0].iterations, "%d iterations; FGMRES took %d",
         (int)cost[1].iterations, (int)cost[0].iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(FourPoissonSources), TEST_CASE(FourElasticBodies),
                            TEST_CASE(ImagesFollowEveryChange), TEST_CASE(FlexibleFormTakesAnInnerIteration)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
