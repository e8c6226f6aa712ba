/* The PC aras as PETSc programs use it: any Krylov method, prefixes, the shell, supplied subdomains.
   ranks: 1 2 3 4 */
#include "base/list.h"
#include "support/operators.h"

static const TestGrid rock = {.nx = 20, .ny = 18, .contrast = 2};
static const TestGrid flow = {.nx = 20, .ny = 18, .convection = 0.1, .contrast = 2};

static PetscErrorCode WorksUnderAnyMethod(void)
{
  const char *const methods[] = {"cg",   "minres", "fcg",        "gmres", "gmres -ksp_pc_side right",
                                 "bcgs", "bicg",   "richardson", "gcr",   "dgmres"};
  Mat               matrix;
  KSP               solver;
  PetscInt          count, steps;

  PetscFunctionBegin;
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(methods); m++) {
    PetscCall(TestGridMatrix(m < 3 ? rock : flow, &matrix));
    PetscCall(TestSetOptions("-pc_type aras -pc_aras_subdomains 8 -ksp_rtol 1e-10 -ksp_type %s", methods[m]));
    PetscCall(TestCreateSolver(matrix, &solver));
    PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 1e-7, &count));
    PetscCall(KSPGetIterationNumber(solver, &steps));
    EXPECT(count < 40 && count >= steps, "%s: %d applications in %d steps", methods[m], (int)count, (int)steps);
    PetscCall(KSPDestroy(&solver));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSameSize(KSP solver, PetscInt step, PETSC_UNUSED PetscReal norm, void *context)
{
  PetscInt *first = context, size;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCArasGetCoarseSize(pc, &size));
  if (step == 0) *first = size;
  EXPECT(size == *first && size > 0, "the coarse space went from %d to %d", (int)*first, (int)size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A small limit leaves GMRES work to do. */
static PetscErrorCode FreezesUnderFixedMethods(void)
{
  Mat      matrix;
  KSP      solver;
  PC       pc;
  PetscInt count, steps, size = 0;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(flow, &matrix));
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscCall(TestSetOptions("-pc_type aras -pc_aras_subdomains 8 -pc_aras_basis_size 5 -ksp_rtol 1e-10"));
    PetscCall(TestCreateSolver(matrix, &solver));
    PetscCall(KSPMonitorSet(solver, ExpectSameSize, &size, NULL));
    PetscCall(TestSolveCounting(solver, 1, (PetscBool)transpose, 1e-7, &count));
    PetscCall(KSPGetIterationNumber(solver, &steps));
    EXPECT(steps > 3 && count == 5 + 1 + steps, "%d applications in %d steps", (int)count, (int)steps);
    PetscCall(KSPGetPC(solver, &pc));
    PetscCall(TestExpectLinear(pc, 1e-10));
    PetscCall(KSPDestroy(&solver));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellWithPrefixEqualsType(void)
{
  Mat       matrix;
  KSP       solvers[2];
  PC        pcs[2];
  PetscInt  counts[2], subdomains;
  PetscReal distance;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(flow, &matrix));
  PetscCall(TestSetOptions("-ksp_type fgmres -pc_type aras -pc_aras_subdomains 5 -sub_pc_type ilu -own_ksp_type fgmres "
                           "-own_ksp_rtol 1e-8 -own_pc_aras_subdomains 5 -own_sub_pc_type ilu"));
  PetscCall(TestCreateSolver(matrix, &solvers[0]));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &solvers[1]));
  PetscCall(KSPSetOptionsPrefix(solvers[1], "own_"));
  PetscCall(KSPSetOperators(solvers[1], matrix, matrix));
  for (int k = 0; k < 2; k++) PetscCall(KSPGetPC(solvers[k], &pcs[k]));
  PetscCall(ArasPCShellAttach(pcs[1]));
  PetscCall(KSPSetFromOptions(solvers[1]));
  for (int k = 0; k < 2; k++) PetscCall(TestSolveCounting(solvers[k], 1, PETSC_FALSE, 2e-8, &counts[k]));
  PetscCall(PCArasGetSubdomainCount(pcs[1], &subdomains));
  PetscCall(TestPCDistance(pcs[1], pcs[0], &distance));
  EXPECT(counts[0] == counts[1] && subdomains == 5 && distance < 1e-4, "%d and %d applications, %g apart",
         (int)counts[0], (int)counts[1], (double)distance);
  PetscCall(TestExpectLinear(pcs[1], 1e-9));
  for (int k = 0; k < 2; k++) PetscCall(KSPDestroy(&solvers[k]));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lines `first` to `end` of the grid, clipped to it. */
static PetscErrorCode Lines(PetscInt first, PetscInt end, IS *rows)
{
  first = PetscMax(first, 0);
  return ISCreateStride(PETSC_COMM_SELF, (PetscMin(end, flow.ny) - first) * flow.nx, first * flow.nx, 1, rows);
}

/* The last rank takes both halves of the grid. */
static PetscErrorCode SupplyLocal(PC pc, PetscMPIInt rank, PetscMPIInt ranks)
{
  IS rows[2], owned[2];

  PetscFunctionBegin;
  for (int s = 0; s < 2; s++) {
    PetscCall(Lines(9 * s, 9 * s + 9, &owned[s]));
    PetscCall(Lines(9 * s - 1, 9 * s + 10, &rows[s]));
  }
  PetscCall(PCArasSetLocalSubdomains(pc, rank == ranks - 1 ? 2 : 0, rows, owned));
  for (int s = 0; s < 2; s++) {
    PetscCall(ISDestroy(&rows[s]));
    PetscCall(ISDestroy(&owned[s]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Even ranks share the second half, and odd ranks the first. */
static PetscErrorCode SupplyGroups(PC pc, PetscMPIInt rank, PetscMPIInt ranks)
{
  const PetscInt subdomain = 1 - rank % 2, members = (ranks + subdomain) / 2, member = rank / 2;
  const PetscInt first = 9 * subdomain + ArasRunStart(9, members, member);
  const PetscInt end   = 9 * subdomain + ArasRunStart(9, members, member + 1);
  IS             rows, owned;

  PetscFunctionBegin;
  PetscCall(Lines(first, end, &owned));
  PetscCall(Lines(first - (member == 0), end + (member == members - 1), &rows));
  PetscCall(PCArasSetGroupSubdomain(pc, subdomain, rows, owned));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SupplyPartition(PC pc, PETSC_UNUSED PetscMPIInt rank, PETSC_UNUSED PetscMPIInt ranks)
{
  Mat      matrix;
  IS       labels;
  PetscInt first, end, *half;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &matrix, NULL));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(PetscMalloc1(end - first, &half));
  for (PetscInt row = first; row < end; row++) half[row - first] = row < 9 * flow.nx;
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, end - first, half, PETSC_OWN_POINTER, &labels));
  PetscCall(PCArasSetPartition(pc, 2, labels));
  PetscCall(ISDestroy(&labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SuppliedSubdomainsEqualFoundOnes(void)
{
  PetscErrorCode (*const supply[])(PC, PetscMPIInt, PetscMPIInt) = {NULL, SupplyLocal, SupplyPartition, SupplyGroups};
  PetscMPIInt rank, ranks;
  Mat         matrix;
  KSP         solvers[4] = {NULL};
  PC          pcs[4];
  PetscInt    count;
  PetscReal   distance;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(TestGridMatrix(flow, &matrix));
  PetscCall(TestSetOptions("-ksp_type fgmres -pc_type aras -pc_aras_subdomains 2 -pc_aras_partitioner rows "
                           "-pc_aras_basis_size 3 -pc_aras_dense_limit 10 -ksp_rtol 1e-3"));
  for (int k = 0; k < (ranks > 1 ? 4 : 3); k++) {
    PetscCall(TestCreateSolver(matrix, &solvers[k]));
    PetscCall(KSPGetPC(solvers[k], &pcs[k]));
    if (supply[k]) PetscCall(supply[k](pcs[k], rank, ranks));
    PetscCall(TestSolveCounting(solvers[k], 1, PETSC_FALSE, 1e-3, &count));
    PetscCall(TestPCDistance(pcs[k], pcs[0], &distance));
    EXPECT(distance < 1e-8, "way %d of supplying subdomains is %g off", k, (double)distance);
  }
  for (int k = 0; k < 4; k++) PetscCall(KSPDestroy(&solvers[k]));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeTwice(PETSC_UNUSED PetscInt subdomain, IS rows, Mat *matrix, PETSC_UNUSED void *context)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(rows, &size));
  PetscCall(MatDestroy(matrix));
  PetscCall(MatCreateConstantDiagonal(PetscObjectComm((PetscObject)rows), size, size, PETSC_DETERMINE, PETSC_DETERMINE,
                                      2, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseJacobi(PETSC_UNUSED PetscInt subdomain, KSP solver, PETSC_UNUSED void *context)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If every subdomain's operator is 2 I, any partition of unity halves the vector. */
static PetscErrorCode CallbacksReplaceSubdomains(void)
{
  Mat       matrix;
  PC        pc;
  Vec       r, x;
  PetscReal distance;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(flow, &matrix));
  PetscCall(TestSetOptions("-pc_type aras -pc_aras_basis none -pc_aras_subdomains 3 -pc_aras_unity multiplicity"));
  PetscCall(TestCreatePC(matrix, &pc));
  PetscCall(PCArasSetSubdomainOperator(pc, MakeTwice, NULL));
  PetscCall(PCArasSetSubdomainSolver(pc, UseJacobi, NULL));
  PetscCall(TestRandomVector(matrix, 1, &r));
  PetscCall(VecDuplicate(r, &x));
  PetscCall(PCApply(pc, r, x));
  PetscCall(VecScale(x, 2));
  PetscCall(TestDistance(x, r, &distance));
  EXPECT(distance < 1e-14, "the result is %g from a half", (double)distance);
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&x));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MistakesAreNamed(void)
{
  Mat matrix;
  PC  pc;
  IS  rows;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(flow, &matrix));
  PetscCall(TestSetOptions("-pc_type aras"));
  PetscCall(TestCreatePC(matrix, &pc));
  EXPECT_ERROR(PCArasSetSubdomainCount(pc, 0), "-pc_aras_subdomains must be at least 1");
  EXPECT_ERROR(PCArasSetOverlap(pc, -2), "-pc_aras_overlap");
  EXPECT_ERROR(PCArasSetFields(pc, (PCArasFields)3), "auto, joined or apart");
  EXPECT_ERROR(PCArasSetBasis(pc, "wavelet"), "adaptive");
  PetscCall(Lines(0, 3, &rows));
  PetscCall(PCArasSetLocalSubdomains(pc, 1, &rows, &rows));
  EXPECT_ERROR(PCSetUp(pc), "exactly one subdomain");
  PetscCall(ISDestroy(&rows));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(WorksUnderAnyMethod),        TEST_CASE(FreezesUnderFixedMethods),
                            TEST_CASE(ShellWithPrefixEqualsType),  TEST_CASE(SuppliedSubdomainsEqualFoundOnes),
                            TEST_CASE(CallbacksReplaceSubdomains), TEST_CASE(MistakesAreNamed)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
