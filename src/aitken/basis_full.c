/* -pc_aras_basis full: the exact P that Algorithm 5 arrives at, from an application for each unknown of the interface.
 */
#include "aitken/basis.h"

static PetscErrorCode Check(ArasBasis basis)
{
  const PetscInt size = basis->process.interface.global_count, limit = basis->options->transfer_limit;

  PetscFunctionBegin;
  PetscCheck(size <= limit, basis->process.comm, PETSC_ERR_USER_INPUT,
             "The interface has %" PetscInt_FMT " unknowns, and the basis 'full' takes at most %" PetscInt_FMT
             ". Use fewer subdomains or another basis, or raise -pc_aras_transfer_limit",
             size, limit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Grow(ArasBasis basis, PETSC_UNUSED ArasIteration *iteration)
{
  const PetscInt size = basis->process.interface.global_count, rows = basis->rows;
  PetscScalar   *identity;
  PetscInt       end;

  PetscFunctionBegin;
  if (basis->size > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Scan(&rows, &end, 1, MPIU_INT, MPI_SUM, basis->process.comm));
  PetscCall(PetscCalloc1((size_t)rows * size + 1, &identity));
  for (PetscInt i = 0; i < rows; i++) identity[i + (size_t)(end - rows + i) * rows] = 1;
  PetscCall(ArasBasisAdopt(basis, size, identity, NULL));
  PetscCall(PetscFree(identity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArasBasisType aras_full_basis = {.name = "full", .grow = Grow, .check = Check};
