#include "coarse/problem.h"

#include "dense/tall.h"

/* The border that one vector of every patch adds, dead ones included. Its parts lie in one array, to be summed over
   the ranks at once. */
typedef struct {
  size_t       size, width, total;
  PetscScalar *live, *corner, *right, *below;
} Border;

static PetscErrorCode BorderCreate(const ArasDenseCoarse *coarse, const ArasCouplings *couplings, Border *border)
{
  const size_t size = coarse->factors.size, width = couplings->patches->total;

  PetscFunctionBegin;
  *border = (Border){size, width, width * (1 + width + (couplings->hermitian ? 1 : 2) * size), NULL, NULL, NULL, NULL};
  PetscCall(PetscCalloc1(border->total, &border->live));
  border->corner = border->live + width;
  border->right  = border->corner + width * width;
  border->below  = couplings->hermitian ? NULL : border->right + size * width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddCoupling(const ArasDenseCoarse *coarse, const ArasCoupling *coupling, const Border *border)
{
  const size_t   left = coupling->left->patch, right = coupling->right->patch;
  const PetscInt k = coarse->depth;

  border->corner[left + right * border->width] += ArasCouplingEntry(coupling, k, k);
  for (PetscInt old = 0; old < k; old++) {
    const PetscInt row    = coarse->number[old * border->width + left],
                   column = coarse->number[old * border->width + right];

    if (row >= 0) border->right[row + right * border->size] += ArasCouplingEntry(coupling, old, k);
    if (column >= 0 && border->below)
      border->below[column + left * border->size] += PetscConj(ArasCouplingEntry(coupling, k, old));
  }
}

/* Numbers the live vectors, and closes the gaps that the dead ones leave in the border. */
static PetscErrorCode DropDead(const Border *border, PetscInt number[], PetscInt *width)
{
  size_t kept = 0, entry = 0;

  PetscFunctionBegin;
  for (size_t p = 0; p < border->width; p++)
    number[p] = border->live[p] != 0.0 ? (PetscInt)(border->size + kept++) : -1;
  for (size_t j = 0; j < border->width; j++) {
    size_t place;

    if (number[j] < 0) continue;
    place = number[j] - border->size;
    for (size_t i = 0; i < border->width; i++)
      if (number[i] >= 0) border->corner[entry++] = border->corner[i + j * border->width];
    if (place == j) continue;
    PetscCall(PetscArraycpy(border->right + place * border->size, border->right + j * border->size, border->size));
    if (border->below)
      PetscCall(PetscArraycpy(border->below + place * border->size, border->below + j * border->size, border->size));
  }
  *width = (PetscInt)kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddVector(ArasDenseCoarse *coarse, const ArasCouplings *couplings)
{
  const ArasPatches *patches = couplings->patches;
  const size_t       k       = coarse->depth;
  Border             border;
  PetscInt           width = 0;

  PetscFunctionBegin;
  PetscCall(BorderCreate(coarse, couplings, &border));
  for (PetscInt p = 0; p < patches->count; p++)
    border.live[patches->pieces[p].patch] = patches->live[k * patches->count + p] ? 1 : 0;
  for (PetscInt l = 0; l < couplings->count; l++) AddCoupling(coarse, &couplings->blocks[l], &border);
  PetscCall(ArasTallSum(patches->layout->comm, (PetscInt)border.total, border.live));
  PetscCall(DropDead(&border, coarse->number + k * border.width, &width));
  PetscCall(ArasBorderedGrow(&coarse->factors, width, border.right, border.below, border.corner));
  PetscCall(PetscFree(border.live));
  coarse->depth++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDenseCoarseUpdate(ArasDenseCoarse *coarse, const ArasCouplings *couplings)
{
  PetscFunctionBegin;
  coarse->factors.hermitian = couplings->hermitian;
  PetscCall(
      PetscRealloc(((size_t)couplings->depth * couplings->patches->total + 1) * sizeof(PetscInt), &coarse->number));
  while (coarse->depth < couplings->depth) PetscCall(AddVector(coarse, couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies between the coefficients of this rank's pieces and the unknowns of all. */
static void Exchange(const ArasDenseCoarse *coarse, const ArasPatches *patches, PetscBool to_unknowns, PetscInt count,
                     PetscScalar coefficients[], PetscScalar unknowns[])
{
  for (PetscInt p = 0; p < patches->count; p++) {
    for (size_t j = 0; j < (size_t)count; j++) {
      for (size_t k = 0; k < (size_t)coarse->depth; k++, coefficients++) {
        const PetscInt number = coarse->number[k * patches->total + patches->pieces[p].patch];

        if (!to_unknowns) *coefficients = number < 0 ? 0 : unknowns[number + j * coarse->factors.size];
        else if (number >= 0) unknowns[number + j * coarse->factors.size] = *coefficients;
      }
    }
  }
}

PetscErrorCode ArasDenseCoarseSolve(const ArasDenseCoarse *coarse, const ArasPatches *patches, PetscBool adjoint,
                                    PetscInt count, PetscScalar coefficients[])
{
  PetscScalar *unknowns;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)coarse->factors.size * count + 1, &unknowns));
  Exchange(coarse, patches, PETSC_TRUE, count, coefficients, unknowns);
  PetscCall(ArasTallSum(patches->layout->comm, coarse->factors.size * count, unknowns));
  PetscCall(ArasBorderedSolve(&coarse->factors, adjoint, count, unknowns));
  Exchange(coarse, patches, PETSC_FALSE, count, coefficients, unknowns);
  PetscCall(PetscFree(unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDenseCoarseReset(ArasDenseCoarse *coarse)
{
  PetscFunctionBegin;
  PetscCall(ArasBorderedReset(&coarse->factors));
  PetscCall(PetscFree(coarse->number));
  coarse->depth = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
