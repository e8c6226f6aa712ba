/* Solves a model problem of the papers with the solver that the options name, and prints what it cost.

     -model poisson|elasticity|skyscraper   -size N   -systems N */
#include "krylov/models.h"

static PetscErrorCode Run(void)
{
  const char *const    names[]  = {"poisson", "elasticity", "skyscraper"};
  ModelFunction *const models[] = {ModelPoisson, ModelElasticity, ModelSkyscraper};
  PetscInt             model = 0, size = 10, systems = 1;
  ModelCost            cost;

  PetscFunctionBegin;
  PetscCall(ArasRegisterAll());
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-model", names, PETSC_STATIC_ARRAY_LENGTH(names), &model, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-size", &size, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-systems", &systems, NULL));
  PetscCall(ModelRun(models[model], size, PetscMin(systems, MODEL_SEQUENCE), &cost));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"iterations\": %" PetscInt_FMT ", \"applications\": %" PetscInt_FMT
                        ", \"residual\": %.3e}\n",
                        cost.iterations, cost.applications, (double)cost.residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(Run());
  PetscCall(PetscFinalize());
  return 0;
}
