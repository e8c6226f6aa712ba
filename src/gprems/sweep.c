/* The application of a chain. Each factor of the product works in place on the rows of its block. Those rows are in y,
   but for the tail of a rank's last block, which is in `ghosts`. */
#include "gprems/chain.h"

static PetscInt GhostCount(const ArasChain *chain)
{
  return chain->tails[chain->decomposition->part_count - 1].size;
}

static PetscErrorCode Reserve(ArasChain *chain, PetscInt count)
{
  const size_t entries = (size_t)chain->longest * count + 1;

  PetscFunctionBegin;
  if (count <= chain->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree3(chain->in, chain->out, chain->ghosts));
  PetscCall(
      PetscMalloc3(entries, &chain->in, entries, &chain->out, (size_t)GhostCount(chain) * count + 1, &chain->ghosts));
  chain->capacity = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies column j between the rows of a block, wherever they are, and the contiguous `block`. */
static void Copy(const ArasChain *chain, PetscInt s, PetscBool gather, PetscInt j, PetscScalar y[], PetscScalar block[])
{
  const ArasDecomposition decomposition = chain->decomposition;
  const ArasLocalPart    *part          = &decomposition->parts[s];
  const ArasTail         *tail          = &chain->tails[s];
  const PetscInt         *rows = decomposition->inner_rows + part->offset, first = decomposition->inner->rstart;
  const PetscBool         is_last = s == decomposition->part_count - 1 ? PETSC_TRUE : PETSC_FALSE;

  y += (size_t)j * decomposition->inner->n;
  block += (size_t)j * part->size;
  for (PetscInt k = 0; k < part->size; k++) {
    const PetscInt in_tail = k - part->owned_count, place = in_tail < 0 ? part->owned[k] : tail->places[in_tail];
    PetscScalar   *home =
        is_last && in_tail >= 0 ? &chain->ghosts[(size_t)j * tail->size + in_tail] : &y[rows[place] - first];

    if (gather) block[place] = *home;
    else *home = block[place];
  }
}

/* Multiplies the tail of one column of a block by C or its transpose. Collective on the group. */
static PetscErrorCode MultiplyTail(const ArasChain *chain, PetscInt s, PetscBool transpose, PetscScalar column[])
{
  const ArasTail    *tail = &chain->tails[s];
  PetscScalar       *in;
  const PetscScalar *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(tail->in, &in));
  for (PetscInt k = 0; k < tail->size; k++) in[k] = column[tail->places[k]];
  PetscCall(VecRestoreArrayWrite(tail->in, &in));
  PetscCall((transpose ? MatMultTranspose : MatMult)(chain->overlaps[s], tail->in, tail->out));
  PetscCall(VecGetArrayRead(tail->out, &out));
  for (PetscInt k = 0; k < tail->size; k++) column[tail->places[k]] = out[k];
  PetscCall(VecRestoreArrayRead(tail->out, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = C_i A_i^-1 y, or A_i^-T C_i^T y. */
static PetscErrorCode ApplyFactor(ArasChain *chain, PetscInt s, PetscBool transpose, PetscInt count, PetscScalar y[])
{
  const PetscInt size = chain->decomposition->parts[s].size;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    Copy(chain, s, PETSC_TRUE, j, y, chain->in);
    if (transpose) PetscCall(MultiplyTail(chain, s, transpose, chain->in + (size_t)j * size));
  }
  PetscCall(ArasSolversSolve(chain->solvers, s, transpose, count, size, chain->in, chain->out));
  for (PetscInt j = 0; j < count; j++) {
    if (!transpose) PetscCall(MultiplyTail(chain, s, transpose, chain->out + (size_t)j * size));
    Copy(chain, s, PETSC_FALSE, j, y, chain->out);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies tails along some star forests: from their owners if `fetch`, else back to them. */
static PetscErrorCode Exchange(const ArasChain *chain, int forest_count, const PetscSF forests[], PetscBool fetch,
                               PetscInt count, PetscScalar y[])
{
  PetscFunctionBegin;
  for (size_t j = 0; j < (size_t)count; j++) {
    PetscScalar *owned = y + j * chain->decomposition->inner->n, *tail = chain->ghosts + j * GhostCount(chain);

    for (int l = 0; l < forest_count; l++)
      PetscCall(fetch ? PetscSFBcastBegin(forests[l], MPIU_SCALAR, owned, tail, MPI_REPLACE)
                      : PetscSFReduceBegin(forests[l], MPIU_SCALAR, tail, owned, MPI_REPLACE));
    for (int l = 0; l < forest_count; l++)
      PetscCall(fetch ? PetscSFBcastEnd(forests[l], MPIU_SCALAR, owned, tail, MPI_REPLACE)
                      : PetscSFReduceEnd(forests[l], MPIU_SCALAR, tail, owned, MPI_REPLACE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasChainApply(ArasChain *chain, PetscBool transpose, PetscInt count, PetscScalar y[])
{
  const PetscInt parts = chain->decomposition->part_count;

  PetscFunctionBegin;
  PetscCall(Reserve(chain, count));
  /* A star forest takes its MPI tag at its first use, which must therefore come in the same order on all ranks. */
  if (transpose && chain->applications == 0) PetscCall(Exchange(chain, 2, chain->forests, PETSC_TRUE, 1, y));
  chain->applications += count;
  if (transpose) {
    PetscCall(Exchange(chain, 1, &chain->ahead, PETSC_TRUE, count, y));
    for (PetscInt s = parts - 1; s >= 0; s--) PetscCall(ApplyFactor(chain, s, transpose, count, y));
    PetscCall(Exchange(chain, 1, &chain->behind, PETSC_TRUE, count, y));
    PetscCall(Exchange(chain, 2, chain->forests, PETSC_FALSE, count, y));
  } else {
    PetscCall(Exchange(chain, 2, chain->forests, PETSC_TRUE, count, y));
    PetscCall(Exchange(chain, 1, &chain->behind, PETSC_FALSE, count, y));
    for (PetscInt s = 0; s < parts; s++) PetscCall(ApplyFactor(chain, s, transpose, count, y));
    PetscCall(Exchange(chain, 1, &chain->ahead, PETSC_FALSE, count, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
