#include "frontal/team.h"

/* MPI counts in int. */
static const size_t longest_message = (size_t)1 << 30U;

/* Reduces over the rows of all separators, to which a rank gives zero where it does not hold them. An empty
   array is NULL. */
static PetscErrorCode ReduceSeparators(const FrontalTeam *team, MPI_Datatype type, size_t unit, MPI_Op operation,
                                       char values[])
{
  PetscMPIInt count;
  char       *all;

  PetscFunctionBegin;
  if (!team) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMPIIntCast(team->separator_rows, &count));
  PetscCall(PetscCalloc1((count + 1) * unit, &all));
  for (PetscInt k = 1; values && k <= team->levels; k++)
    memcpy(all + team->offset[k] * unit, values + team->first[k] * unit, (team->first[k + 1] - team->first[k]) * unit);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, all, count, type, operation, team->comm));
  for (PetscInt k = 1; values && k <= team->levels; k++)
    memcpy(values + team->first[k] * unit, all + team->offset[k] * unit, (team->first[k + 1] - team->first[k]) * unit);
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalHaloMax(const FrontalTeam *team, PetscReal values[])
{
  return ReduceSeparators(team, MPIU_REAL, sizeof *values, MPIU_MAX, (char *)values);
}

PetscErrorCode FrontalHaloSum(const FrontalTeam *team, PetscScalar values[])
{
  return ReduceSeparators(team, MPIU_SCALAR, sizeof *values, MPIU_SUM, (char *)values);
}

PetscErrorCode FrontalReduce(const FrontalTeam *team, MPI_Op operation, PetscMPIInt count, PetscReal values[])
{
  PetscFunctionBegin;
  if (team) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, MPIU_REAL, operation, team->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalAgree(const FrontalTeam *team, PetscBool *flag)
{
  PetscReal least = *flag ? 1 : 0;

  PetscFunctionBegin;
  PetscCall(FrontalReduce(team, MPIU_MIN, 1, &least));
  *flag = (PetscBool)(least > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSend(const FrontalTeam *team, PetscMPIInt rank, const void *data, size_t bytes)
{
  PetscFunctionBegin;
  for (size_t done = 0; done < bytes; done += longest_message) {
    const PetscMPIInt count = (PetscMPIInt)PetscMin(bytes - done, longest_message);

    PetscCallMPI(MPI_Send((const char *)data + done, count, MPI_BYTE, rank, team->tag, team->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalReceive(const FrontalTeam *team, PetscMPIInt rank, void *data, size_t bytes)
{
  PetscFunctionBegin;
  for (size_t done = 0; done < bytes; done += longest_message) {
    const PetscMPIInt count = (PetscMPIInt)PetscMin(bytes - done, longest_message);

    PetscCallMPI(MPI_Recv((char *)data + done, count, MPI_BYTE, rank, team->tag, team->comm, MPI_STATUS_IGNORE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
