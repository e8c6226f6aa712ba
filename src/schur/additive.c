#include "schur/additive.h"

#include "coarse/patch_plan.h"
#include "schur/stability.h"
#include "sparse/submatrix.h"
#include <aras/frontal.h>

PetscErrorCode ArasSchurAdditiveDestroy(ArasSchurAdditive *additive)
{
  Vec *const vectors[] = {&additive->inner_r, &additive->inner_z, &additive->whole_r,
                          &additive->whole_z, &additive->g,       &additive->y};

  PetscFunctionBegin;
  for (size_t v = 0; v < PETSC_STATIC_ARRAY_LENGTH(vectors); v++) PetscCall(VecDestroy(vectors[v]));
  PetscCall(ArasSpaceDestroy(&additive->space));
  PetscCall(ArasSchwarzDestroy(&additive->schwarz));
  PetscCall(ArasDecompositionDestroy(&additive->decomposition));
  PetscCall(PetscFree(additive->locals));
  additive->retries  = 0;
  additive->unstable = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Applications ---- */

static PetscErrorCode ApplySchwarz(void *context, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[])
{
  return ArasSchwarzApply(((ArasSchurAdditive *)context)->schwarz, transpose, count, r, z);
}

/* M, inside the space if that lives on the interface. */
static PetscErrorCode ApplyOnInterface(ArasSchurAdditive *additive, PetscBool transpose, Vec r, Vec z)
{
  PetscFunctionBegin;
  PetscCall(ArasDecompositionToInner(additive->decomposition, r, additive->inner_r));
  if (additive->space && !additive->lifted)
    PetscCall(ArasSpaceApply(additive->space, transpose, 1, &additive->inner_r, &additive->inner_z));
  else PetscCall(ApplySchwarz(additive, transpose, 1, &additive->inner_r, &additive->inner_z));
  PetscCall(ArasDecompositionToOuter(additive->decomposition, additive->inner_z, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block factorisation of A, with M in the place of S^-1. */
static PetscErrorCode ApplyLifted(void *context, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[])
{
  ArasSchurAdditive *additive = context;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(ArasSchurCondense(additive->system, transpose, r[j], additive->g));
    PetscCall(ApplyOnInterface(additive, transpose, additive->g, additive->y));
    PetscCall(ArasSchurSubstitute(additive->system, transpose, r[j], additive->y, z[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurAdditiveApply(ArasSchurAdditive *additive, PetscBool transpose, Vec r, Vec z)
{
  const IS interface = additive->system->regions.interface;

  PetscFunctionBegin;
  if (!additive->space || !additive->lifted) PetscFunctionReturn(ApplyOnInterface(additive, transpose, r, z));
  PetscCall(VecZeroEntries(additive->whole_r));
  PetscCall(VecISCopy(additive->whole_r, interface, SCATTER_FORWARD, r));
  PetscCall(ArasSpaceApply(additive->space, transpose, 1, &additive->whole_r, &additive->whole_z));
  PetscCall(VecISCopy(additive->whole_z, interface, SCATTER_REVERSE, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plain sum counts edges and corners more often than faces, and the space would spend its vectors on those jumps. So
   it learns from the mean of the local solutions. Frozen, it gets the sum, which is symmetric if S is. */
PetscErrorCode ArasSchurAdditiveSetLearning(ArasSchurAdditive *additive, PetscBool learning)
{
  additive->schwarz->type = learning ? PC_ARAS_RESTRICTED : PC_ARAS_ADDITIVE;
  return ArasSpaceSetLearning(additive->space, learning);
}

/* ---- Set-up ---- */

static PetscErrorCode HandOverLocal(PetscInt subdomain, PETSC_UNUSED IS rows, Mat *matrix, void *context)
{
  const ArasSchurAdditive *additive = context;
  Mat *const               local    = &additive->locals[subdomain - additive->decomposition->parts[0].subdomain];

  PetscFunctionBegin;
  PetscCall(MatDestroy(matrix));
  *matrix = *local;
  *local  = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dropping has changed the matrix by far more than single precision does. */
static PetscErrorCode PreferSingle(PETSC_UNUSED PetscInt subdomain, KSP solver, PETSC_UNUSED void *context)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCFrontalSetPrecision(pc, PC_FRONTAL_SINGLE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSchwarz(ArasSchurAdditive *additive, PCSchurForm form, const IS shared[])
{
  const ArasSchurSystem    *system   = additive->system;
  const ArasSolverSettings *interior = &system->interiors->solvers->settings;
  const ArasSolverSettings  settings = {.parent           = interior->parent,
                                        .clock            = interior->clock,
                                        .make_operator    = HandOverLocal,
                                        .operator_context = additive,
                                        .configure        = form == PC_SCHUR_FORM_DENSE ? NULL : PreferSingle};
  const PetscInt            count    = system->regions.count;
  IS                       *owned;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count + 1, &additive->locals));
  PetscCall(PetscMalloc1(count, &owned));
  for (PetscInt r = 0; r < count; r++) owned[r] = system->regions.regions[r].owned;
  PetscCall(ArasDecompositionCreateFromParts(system->a_gg, -1, count, shared, owned, &additive->decomposition));
  PetscCall(PetscFree(owned));
  PetscCall(ArasSchwarzCreate(additive->decomposition, &settings, PC_ARAS_ADDITIVE, PC_ARAS_UNITY_MULTIPLICITY,
                              &additive->schwarz));
  PetscCall(ArasDecompositionCreateVector(additive->decomposition, &additive->inner_r));
  PetscCall(VecDuplicate(additive->inner_r, &additive->inner_z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CutLocals(ArasSchurAdditive *additive, const ArasSchurParameters *parameters, Mat assembled)
{
  const ArasSchurRegions *regions = &additive->system->regions;
  IS                     *shared;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(regions->count, &shared));
  for (PetscInt r = 0; r < regions->count; r++) shared[r] = regions->regions[r].shared;
  if (!additive->schwarz) PetscCall(CreateSchwarz(additive, parameters->form, shared));
  PetscCall(ArasSubmatrices(assembled, 1, regions->count, shared, additive->locals));
  PetscCall(PetscFree(shared));
  for (PetscInt r = 0; r < regions->count && parameters->form != PC_SCHUR_FORM_DENSE; r++)
    PetscCall(ArasSchurSparsify(parameters->dropping, &additive->locals[r]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSpace(ArasSchurAdditive *additive, const ArasSchurCoarse *coarse, Mat matrix)
{
  const ArasSolverSettings *solvers     = &additive->schwarz->solvers->settings;
  const ArasDecomposition decomposition = additive->lifted ? additive->system->decomposition : additive->decomposition;
  const ArasSpaceSettings settings      = {
           .correction = {solvers->parent, "pc_schur_coarse_", solvers->clock, ARAS_SPACE_DENSE_LIMIT},
           .one_level  = additive->lifted ? ApplyLifted : ApplySchwarz,
           .context    = additive,
           .limit      = coarse->vectors,
           .guard      = PETSC_TRUE};
  ArasPatchRequest request = {
      .count = coarse->patches, .by_graph = PETSC_TRUE, .block_size = 1, .fields = PC_ARAS_FIELDS_JOINED};
  ArasPatchPlan plan;
  PetscInt     *patch;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(decomposition->inner->n, &patch));
  PetscCall(ArasPlanPatches(decomposition, matrix, &request, patch, &plan));
  PetscCall(ArasSpaceCreate(&plan, &settings, &additive->space));
  PetscCall(PetscFree(patch));
  if (!additive->lifted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(matrix, &additive->whole_z, &additive->whole_r));
  PetscCall(MatCreateVecs(additive->system->a_gg, &additive->y, &additive->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpSpace(ArasSchurAdditive *additive, const ArasSchurCoarse *coarse, Mat assembled)
{
  Mat matrix = additive->system->whole;

  PetscFunctionBegin;
  if (!additive->lifted) PetscCall(ArasDecompositionInnerMatrix(additive->decomposition, assembled, &matrix));
  if (!additive->space) PetscCall(CreateSpace(additive, coarse, matrix));
  PetscCall(ArasSpaceSetMatrix(additive->space, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `assembled` is NULL, or receives the complement that the local ones were cut from. */
static PetscErrorCode SetUpSchwarz(ArasSchurAdditive *additive, const ArasSchurParameters *parameters, Mat *assembled)
{
  static PetscLogEvent event;
  Mat                  complement;

  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure("SchurComplements", PC_CLASSID, &event));
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  PetscCall(ArasSchurAssemble(additive->system, parameters, &additive->work, &complement));
  PetscCall(CutLocals(additive, parameters, complement));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  if (assembled) *assembled = complement;
  else PetscCall(MatDestroy(&complement));
  /* An additive sweep never reads the matrix that it is given. */
  PetscCall(ArasSchwarzSetUp(additive->schwarz, additive->system->a_gg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values of a matrix start from the dropping that the old ones needed. */
static PetscErrorCode SetUpStableSchwarz(ArasSchurAdditive *additive, const ArasSchurParameters *given,
                                         ArasSchurParameters *parameters)
{
  PetscFunctionBegin;
  for (PetscInt retry = 1; retry <= additive->retries; retry++) (void)ArasSchurDropLess(given, retry, parameters);
  for (;; additive->retries++) {
    PetscCall(SetUpSchwarz(additive, parameters, NULL));
    PetscCall(ArasSchurIsUnstable(additive, &additive->unstable));
    if (!additive->unstable || !ArasSchurDropLess(given, additive->retries + 1, parameters)) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurAdditiveSetUp(ArasSchurAdditive *additive, const ArasSchurSystem *system,
                                      const ArasSchurParameters *given, ArasSchurParameters *parameters,
                                      const ArasSchurCoarse *coarse)
{
  Mat assembled = NULL;

  PetscFunctionBegin;
  additive->system = system;
  additive->lifted = (PetscBool)(parameters->form != PC_SCHUR_FORM_DENSE);
  if (parameters->form != PC_SCHUR_FORM_DENSE) PetscCall(SetUpStableSchwarz(additive, given, parameters));
  else PetscCall(SetUpSchwarz(additive, parameters, coarse->adaptive ? &assembled : NULL));
  if (coarse->adaptive && !additive->schwarz->solvers->failure) PetscCall(SetUpSpace(additive, coarse, assembled));
  PetscCall(MatDestroy(&assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}
