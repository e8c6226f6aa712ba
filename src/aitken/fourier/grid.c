#include "aitken/fourier/grid.h"

#include "ras/partition.h"
#include "sparse/route.h"
#include <petsc/private/pcimpl.h>
#include <petscdmda.h>

static PetscErrorCode FromOptions(const ArasPublishedOptions *options, PetscLayout layout, ArasGrid *grid,
                                  PetscInt *natural[])
{
  const PetscInt *sizes = options->grid, *given;
  const double    nodes = (double)sizes[0] * (double)sizes[1] * (double)sizes[2];

  PetscFunctionBegin;
  PetscCheck(nodes <= (double)layout->N && layout->N % (PetscInt)nodes == 0, layout->comm, PETSC_ERR_USER_INPUT,
             "-pc_aras_grid %" PetscInt_FMT "x%" PetscInt_FMT "x%" PetscInt_FMT " does not fit the %" PetscInt_FMT
             " rows: they must be its nodes times the unknowns of a node",
             sizes[0], sizes[1], sizes[2], layout->N);
  *grid = (ArasGrid){{sizes[0], sizes[1], sizes[2]}, layout->N / (PetscInt)nodes};
  if (options->natural) PetscCall(ArasCheckLabels(layout, options->natural, layout->N, "place on the grid"));
  PetscCall(PetscMalloc1(layout->n, natural));
  if (options->natural) PetscCall(ISGetIndices(options->natural, &given));
  for (PetscInt i = 0; i < layout->n; i++) (*natural)[i] = options->natural ? given[i] : layout->rstart + i;
  if (options->natural) PetscCall(ISRestoreIndices(options->natural, &given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMDA numbers each rank's box in turn. */
static PetscErrorCode FromDMDA(DM dm, PetscLayout layout, ArasGrid *grid, PetscInt *natural[])
{
  DMDALocalInfo box;
  PetscBool     misfit;
  PetscInt      row = 0;

  PetscFunctionBegin;
  PetscCall(DMDAGetLocalInfo(dm, &box));
  PetscCall(ArasAnyRank(layout->comm, (PetscBool)(box.xm * box.ym * box.zm * box.dof != layout->n), &misfit));
  PetscCheck(!misfit, layout->comm, PETSC_ERR_USER_INPUT,
             "The rows of the matrix are not those of the PC's DMDA. Give their grid by -pc_aras_grid NXxNYxNZ");
  *grid = (ArasGrid){{box.mx, box.my, box.mz}, box.dof};
  PetscCall(PetscMalloc1(layout->n, natural));
  for (PetscInt k = box.zs; k < box.zs + box.zm; k++)
    for (PetscInt j = box.ys; j < box.ys + box.ym; j++)
      for (PetscInt i = 0; i < box.xm * box.dof; i++)
        (*natural)[row++] = ((k * box.my + j) * box.mx + box.xs) * box.dof + i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasGridFind(ArasMethod method, ArasGrid *grid, PetscInt *natural[])
{
  PetscLayout layout;
  PetscBool   structured;
  DM          dm = method->pc->dm;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(method->pc->pmat, &layout, NULL));
  if (method->published.grid[0] > 0) PetscFunctionReturn(FromOptions(&method->published, layout, grid, natural));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &structured));
  if (!structured) PetscCall(MatGetDM(method->pc->pmat, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &structured));
  PetscCheck(
      structured, layout->comm, PETSC_ERR_USER_INPUT,
      "The basis 'fourier' and the partitioner 'slabs' need a structured grid. Give -pc_aras_grid NXxNYxNZ for "
      "rows in which x runs fastest, or give the solver a DMDA; without a grid, use -pc_aras_basis adaptive or svd");
  PetscCall(FromDMDA(dm, layout, grid, natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}
