/* Global reductions, counted through MPI's profiling interface. ranks: 2 */
#include "krylov/models.h"

static PetscInt64 collectives;

#undef MPI_Allreduce
#undef MPI_Allgather
#undef MPI_Bcast

int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm)
{
  int size;

  PMPI_Comm_size(comm, &size);
  collectives += size > 1;
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

int MPI_Allgather(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf, int recvcount,
                  MPI_Datatype recvtype, MPI_Comm comm)
{
  int size;

  PMPI_Comm_size(comm, &size);
  collectives += size > 1;
  return PMPI_Allgather(sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, comm);
}

/* The tall QR goes up a tree, and ends with one broadcast. */
int MPI_Bcast(void *buffer, int count, MPI_Datatype datatype, int root, MPI_Comm comm)
{
  collectives++;
  return PMPI_Bcast(buffer, count, datatype, root, comm);
}

typedef struct {
  PetscInt64 counted, stated;
  PetscInt   iterations;
} Reductions;

/* Counts a second solve, so that nothing is set up in it. */
static PetscErrorCode Count(const char options[], PetscInt columns, Reductions *count)
{
  Mat        matrix, b, x;
  Vec        rhs, solution;
  KSP        solver;
  PetscInt64 stated_before;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-pc_type bjacobi -ksp_pc_side right -ksp_max_it 2 -ksp_type %s", options));
  PetscCall(TestGridMatrix((TestGrid){.nx = 50, .ny = 50, .convection = 0.02, .contrast = 2}, &matrix));
  PetscCall(ModelColumns(matrix, columns, 1, &b, &x));
  PetscCall(TestRandomVector(matrix, 1, &rhs));
  PetscCall(VecDuplicate(rhs, &solution));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPSolve(solver, rhs, solution));
  PetscCall(KSPGcrodrForget(solver));
  PetscCall(KSPSetTolerances(solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1000));
  PetscCall(TestDescribedInteger((PetscObject)solver, "reductions", &stated_before));
  collectives = 0;
  PetscCall(columns > 1 ? KSPMatSolve(solver, b, x) : KSPSolve(solver, rhs, solution));
  count->counted = collectives;
  PetscCall(TestDescribedInteger((PetscObject)solver, "reductions", &count->stated));
  count->stated -= stated_before;
  PetscCall(KSPGetIterationNumber(solver, &count->iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# %s: %d reductions in %d iterations\n", options, (int)count->counted,
                        (int)count->iterations));
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&rhs));
  PetscCall(VecDestroy(&solution));
  PetscCall(MatDestroy(&b));
  PetscCall(MatDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AgmresNeedsAQuarterOfGmres(void)
{
  PetscFunctionBegin;
  for (int restart = 8; restart <= 64; restart *= 2) {
    char       options[80];
    Reductions gmres, agmres;

    PetscCall(PetscSNPrintf(options, sizeof options, "gmres -ksp_gmres_restart %d", restart));
    PetscCall(Count(options, 1, &gmres));
    PetscCall(PetscSNPrintf(options, sizeof options, "agmres -ksp_agmres_eigen 0 -ksp_gmres_restart %d", restart));
    PetscCall(Count(options, 1, &agmres));
    EXPECT(gmres.counted >= 2 * (PetscInt64)gmres.iterations, "the count misses reductions of PETSc's");
    EXPECT(agmres.iterations == gmres.iterations && 4 * agmres.counted <= gmres.counted, "restart %d", restart);
    EXPECT(agmres.stated == agmres.counted, "agmres states %d", (int)agmres.stated);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StatedCountsAreExact(void)
{
  const char *const methods[] = {"agmres -ksp_agmres_eigen 4", "gcrodr", "gcrodr -ksp_gcrodr_strategy b"};

  PetscFunctionBegin;
  for (int m = 0; m < 3; m++) {
    Reductions count;

    PetscCall(Count(methods[m], 1, &count));
    EXPECT(count.stated == count.counted && count.counted < 2.5 * count.iterations, "it states %d", (int)count.stated);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ColumnsShareTheirReductions(void)
{
  Reductions block, pseudo_block;

  PetscFunctionBegin;
  PetscCall(Count("gcrodr -ksp_gcrodr_mode block", 8, &block));
  PetscCall(Count("gcrodr -ksp_gcrodr_mode pseudo_block", 8, &pseudo_block));
  EXPECT(block.stated < 3 * (PetscInt64)block.iterations, "the block states %d", (int)block.stated);
  EXPECT(pseudo_block.stated < 3 * (PetscInt64)pseudo_block.iterations, "it states %d", (int)pseudo_block.stated);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(AgmresNeedsAQuarterOfGmres), TEST_CASE(StatedCountsAreExact),
                            TEST_CASE(ColumnsShareTheirReductions)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
