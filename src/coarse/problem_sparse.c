#include "coarse/problem.h"

#include "dense/tall.h"
#include "ras/direct.h"
#include "ras/overlap.h"

/* The block row of each coupling's two patches. The groups' first ranks need not be in the order of their patches. */
typedef struct {
  PetscInt  own_first, own_count; /* this group's block rows, and how many of them this rank holds */
  PetscInt *right;                /* for each coupling */
} Blocks;

static PetscErrorCode NumberBlocks(const ArasCouplings *couplings, Blocks *blocks)
{
  const ArasPatches *patches = couplings->patches;
  PetscInt          *block;

  PetscFunctionBegin;
  blocks->own_count = patches->group_rank == 0 ? patches->count : 0;
  PetscCallMPI(MPI_Scan(&blocks->own_count, &blocks->own_first, 1, MPIU_INT, MPI_SUM, patches->layout->comm));
  blocks->own_first -= blocks->own_count;
  PetscCallMPI(MPI_Bcast(&blocks->own_first, 1, MPIU_INT, 0, patches->group));
  PetscCall(PetscCalloc1(patches->total, &block));
  for (PetscInt p = 0; p < blocks->own_count; p++) block[patches->pieces[p].patch] = blocks->own_first + p;
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, block, (PetscMPIInt)patches->total, MPIU_INT, MPI_SUM, patches->layout->comm));
  PetscCall(PetscMalloc1(couplings->count, &blocks->right));
  for (PetscInt l = 0; l < couplings->count; l++) blocks->right[l] = block[couplings->blocks[l].right->patch];
  PetscCall(PetscFree(block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt LeftBlock(const ArasCouplings *couplings, const Blocks *blocks, PetscInt l)
{
  return blocks->own_first + (PetscInt)(couplings->blocks[l].left - couplings->patches->pieces);
}

/* Adds a coupling's block, row after row. Of a Hermitian matrix a coupling knows the upper triangle of its own block,
   and so the lower triangle of the mirror block. */
static PetscErrorCode AddCoupling(const ArasCouplings *couplings, const Blocks *blocks, PetscInt l, PetscScalar block[],
                                  Mat matrix)
{
  const ArasCoupling *coupling = &couplings->blocks[l];
  const PetscInt      depth = couplings->depth, left = LeftBlock(couplings, blocks, l), right = blocks->right[l];

  PetscFunctionBegin;
  for (PetscInt a = 0; a < depth; a++)
    for (PetscInt b = 0; b < depth; b++)
      block[a * depth + b] = couplings->hermitian && a > b ? 0 : ArasCouplingEntry(coupling, a, b);
  PetscCall(MatSetValuesBlocked(matrix, 1, &left, 1, &right, block, ADD_VALUES));
  if (!couplings->hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt a = 0; a < depth; a++)
    for (PetscInt b = 0; b < depth; b++)
      block[a * depth + b] = a > b ? PetscConj(ArasCouplingEntry(coupling, b, a)) : 0;
  PetscCall(MatSetValuesBlocked(matrix, 1, &right, 1, &left, block, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dead vector has a row and a column of zeros, and gets 1 on the diagonal. */
static PetscErrorCode AddDead(const ArasCouplings *couplings, const Blocks *blocks, Mat matrix, PetscInt *live)
{
  const ArasPatches *patches = couplings->patches;

  PetscFunctionBegin;
  *live = 0;
  for (PetscInt p = 0; p < blocks->own_count; p++) {
    for (PetscInt k = 0; k < couplings->depth; k++) {
      const PetscInt  row     = (blocks->own_first + p) * couplings->depth + k;
      const PetscBool is_live = patches->live[(size_t)k * patches->count + p];

      PetscCall(MatSetValue(matrix, row, row, is_live ? 0 : 1, ADD_VALUES));
      *live += is_live;
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, live, 1, MPIU_INT, MPI_SUM, patches->layout->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks in each of this rank's block rows, inside and outside its diagonal block. */
static PetscErrorCode CountBlocks(const ArasCouplings *couplings, const Blocks *blocks, PetscInt inside[],
                                  PetscInt outside[])
{
  const PetscInt count = blocks->own_count;
  ArasPairs      pairs = {0};
  ArasOverlap    overlap;
  PetscLayout    layout;
  PetscInt      *diagonal;

  PetscFunctionBegin;
  /* An overlap is a set of pairs kept by row, which is what a pattern is. */
  PetscCall(PetscLayoutCreateFromSizes(couplings->patches->layout->comm, count, PETSC_DECIDE, 1, &layout));
  PetscCall(PetscMalloc1(count, &diagonal));
  for (PetscInt p = 0; p < count; p++) {
    diagonal[p] = blocks->own_first + p;
    inside[p]   = 1;
    outside[p]  = 0;
  }
  for (PetscInt l = 0; l < couplings->count; l++) {
    PetscCall(ArasPairsAppend(&pairs, blocks->right[l], LeftBlock(couplings, blocks, l)));
    if (couplings->hermitian) PetscCall(ArasPairsAppend(&pairs, LeftBlock(couplings, blocks, l), blocks->right[l]));
  }
  PetscCall(ArasOverlapCreate(layout, diagonal, &overlap));
  PetscCall(ArasOverlapAdd(&overlap, &pairs));
  for (PetscInt e = 0; e < overlap.extra.rows.count; e++) {
    const PetscInt column = overlap.extra.subdomains.items[e];

    (column >= layout->rstart && column < layout->rend ? inside
                                                       : outside)[overlap.extra.rows.items[e] - layout->rstart]++;
  }
  PetscCall(ArasOverlapDestroy(&overlap));
  PetscCall(ArasPairsFree(&pairs));
  PetscCall(PetscFree(diagonal));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(const ArasCouplings *couplings, Mat *matrix, PetscInt *live)
{
  const PetscInt depth  = couplings->depth;
  Blocks         blocks = {0};
  PetscInt      *inside, *outside;
  PetscScalar   *block;

  PetscFunctionBegin;
  PetscCall(NumberBlocks(couplings, &blocks));
  PetscCall(PetscMalloc3(blocks.own_count, &inside, blocks.own_count, &outside, (size_t)depth * depth, &block));
  PetscCall(CountBlocks(couplings, &blocks, inside, outside));
  PetscCall(MatCreate(couplings->patches->layout->comm, matrix));
  PetscCall(MatSetSizes(*matrix, blocks.own_count * depth, blocks.own_count * depth, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatXAIJSetPreallocation(*matrix, depth, inside, outside, NULL, NULL));
  for (PetscInt l = 0; l < couplings->count; l++) PetscCall(AddCoupling(couplings, &blocks, l, block, *matrix));
  PetscCall(AddDead(couplings, &blocks, *matrix, live));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  if (couplings->hermitian) PetscCall(MatSetOption(*matrix, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(PetscFree3(inside, outside, block));
  PetscCall(PetscFree(blocks.right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSparseCoarseUpdate(ArasSparseCoarse *coarse, const ArasCouplings *couplings, PetscObject parent,
                                      const char prefix[])
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(ArasSparseCoarseReset(coarse));
  PetscCall(Assemble(couplings, &matrix, &coarse->size));
  PetscCall(MatCreateVecs(matrix, &coarse->x, &coarse->b));
  PetscCall(ArasDirectSolverCreate(matrix, parent, prefix, &coarse->solver));
  PetscCall(ArasDirectSolverSetFromOptions(coarse->solver));
  PetscCall(KSPSetUp(coarse->solver));
  PetscCall(MatDestroy(&matrix));
  coarse->depth = couplings->depth;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for one of the `count` columns of the coefficients. An adjoint solve is a conjugated transposed one. */
static PetscErrorCode SolveColumn(const ArasSparseCoarse *coarse, PetscInt pieces, PetscBool adjoint, PetscInt count,
                                  PetscScalar column[])
{
  const size_t       depth = coarse->depth;
  PetscScalar       *b;
  const PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(coarse->b, &b));
  for (PetscInt p = 0; p < pieces; p++) PetscCall(PetscArraycpy(b + p * depth, column + p * depth * count, depth));
  PetscCall(VecRestoreArrayWrite(coarse->b, &b));
  if (adjoint) PetscCall(VecConjugate(coarse->b));
  PetscCall((adjoint ? KSPSolveTranspose : KSPSolve)(coarse->solver, coarse->b, coarse->x));
  if (adjoint) PetscCall(VecConjugate(coarse->x));
  PetscCall(VecGetArrayRead(coarse->x, &x));
  for (PetscInt p = 0; p < pieces; p++) PetscCall(PetscArraycpy(column + p * depth * count, x + p * depth, depth));
  PetscCall(VecRestoreArrayRead(coarse->x, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSparseCoarseSolve(const ArasSparseCoarse *coarse, const ArasPatches *patches, PetscBool adjoint,
                                     PetscInt count, PetscScalar coefficients[])
{
  const PetscInt held = patches->group_rank == 0 ? patches->count : 0;
  PetscMPIInt    size;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(patches->count * coarse->depth * count, &size));
  if (patches->group_size > 1) PetscCall(ArasTallSum(patches->group, size, coefficients));
  for (PetscInt j = 0; j < count; j++)
    PetscCall(SolveColumn(coarse, held, adjoint, count, coefficients + (size_t)j * coarse->depth));
  PetscCallMPI(MPI_Bcast(coefficients, size, MPIU_SCALAR, 0, patches->group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSparseCoarseReset(ArasSparseCoarse *coarse)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&coarse->solver));
  PetscCall(VecDestroy(&coarse->b));
  PetscCall(VecDestroy(&coarse->x));
  *coarse = (ArasSparseCoarse){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
