/* -pc_aras_basis random: each subdomain has random vectors of its own on the part of the interface that it owns
   (Algorithm 7). They may first be smoothed, together with the right-hand side (Algorithm 14); one application smooths
   a vector of every subdomain. */
#include "aitken/basis.h"

enum { USUAL_VECTORS_PER_SUBDOMAIN = 8 };

/* Deals the basis size out in turn, so that a small interface leaves the rest of its share to the others. */
static void DealVectors(PetscInt subdomains, const PetscInt sizes[], PetscInt total, PetscInt shares[])
{
  while (total > 0)
    for (PetscInt s = 0; s < subdomains && total > 0; s++)
      if (shares[s] < sizes[s]) {
        shares[s]++;
        total--;
      }
}

/* The number of vectors for each subdomain. */
static PetscErrorCode ShareVectors(ArasBasis basis, const PetscInt owner[], PetscInt shares[])
{
  const PetscInt  subdomains = basis->process.method->decomposition->subdomains;
  const PetscReal reduction  = basis->options->reduction;
  PetscInt       *sizes;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(subdomains, &sizes));
  for (PetscInt i = 0; i < basis->rows; i++) sizes[owner[basis->process.interface.rows[i]]]++;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sizes, (PetscMPIInt)subdomains, MPIU_INT, MPI_SUM, basis->process.comm));
  for (PetscInt s = 0; s < subdomains && reduction > 0; s++)
    shares[s] = (PetscInt)PetscCeilReal((PetscReal)sizes[s] / reduction);
  if (reduction == 0)
    DealVectors(subdomains, sizes, ArasBasisQuota(basis, USUAL_VECTORS_PER_SUBDOMAIN * subdomains), shares);
  PetscCall(PetscFree(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `depth` traces over the whole interface. */
static PetscErrorCode Draw(ArasBasis basis, ArasIteration *iteration, PetscInt depth, PetscScalar traces[])
{
  const PetscInt passes = basis->options->smoothing;

  PetscFunctionBegin;
  PetscCall(ArasProcessRandomTraces(&basis->process, basis->builds * basis->options->transfer_limit, depth, traces));
  if (passes == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasIterationSweep(iteration, 1));
  PetscCall(PetscArraycpy(traces, iteration->increment, basis->rows));
  PetscCall(ArasProcessSmooth(&basis->process, depth - 1, traces + basis->rows));
  for (PetscInt pass = 1; pass < passes; pass++) PetscCall(ArasProcessSmooth(&basis->process, depth, traces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts the traces along the subdomains, and appends the first `shares` pieces of each. */
static PetscErrorCode AppendPieces(ArasBasis basis, const PetscInt owner[], const PetscInt shares[],
                                   const PetscScalar traces[])
{
  const PetscInt subdomains = basis->process.method->decomposition->subdomains;
  const size_t   rows       = basis->rows;
  PetscInt      *first;
  PetscScalar   *pieces;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(subdomains + 1, &first));
  for (PetscInt s = 0; s < subdomains; s++) first[s + 1] = first[s] + shares[s];
  PetscCall(PetscCalloc1(rows * first[subdomains] + 1, &pieces));
  for (size_t i = 0; i < rows; i++) {
    const PetscInt s = owner[basis->process.interface.rows[i]];

    for (PetscInt j = 0; j < shares[s]; j++) pieces[i + (first[s] + j) * rows] = traces[i + j * rows];
  }
  PetscCall(ArasBasisAppend(basis, first[subdomains], pieces, NULL));
  PetscCall(PetscFree(pieces));
  PetscCall(PetscFree(first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(ArasBasis basis)
{
  const PetscReal reduction = basis->options->reduction;
  const PetscReal size      = reduction > 0 ? (PetscReal)basis->process.interface.global_count / reduction : 0;

  PetscFunctionBegin;
  PetscCheck(size <= (PetscReal)basis->options->transfer_limit, basis->process.comm, PETSC_ERR_USER_INPUT,
             "-pc_aras_random_reduction %g asks for %.0f vectors, and the most is %" PetscInt_FMT
             ". Raise it, or -pc_aras_transfer_limit",
             (double)reduction, (double)size, basis->options->transfer_limit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Grow(ArasBasis basis, ArasIteration *iteration)
{
  const ArasDecomposition decomposition = basis->process.method->decomposition;
  PetscInt               *owner, *shares, depth = 0;
  PetscScalar            *traces;

  PetscFunctionBegin;
  if (basis->size >= basis->options->transfer_limit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(decomposition->inner->n, &owner, decomposition->subdomains, &shares));
  PetscCall(ArasDecompositionOwners(decomposition, owner));
  PetscCall(ShareVectors(basis, owner, shares));
  for (PetscInt s = 0; s < decomposition->subdomains; s++) depth = PetscMax(depth, shares[s]);
  PetscCall(PetscMalloc1((size_t)basis->rows * depth + 1, &traces));
  if (depth > 0) PetscCall(Draw(basis, iteration, depth, traces));
  if (depth > 0) PetscCall(AppendPieces(basis, owner, shares, traces));
  PetscCall(PetscFree(traces));
  PetscCall(PetscFree2(owner, shares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArasBasisType aras_random_basis = {.name = "random", .grow = Grow, .check = Check};
