#include "aitken/fourier/grid.h"

#include "aitken/basis.h"
#include "ras/partition.h"
#include "sparse/route.h"
#include <petsc/private/pcimpl.h>
#include <petscdmda.h>

#define SLABS "slabs"

/* Without a number from the user, slabs have about this many rows, and each rank has equally many. */
enum { SLAB_ROWS = 20000 };

static PetscErrorCode FromOptions(const ArasFamilyOptions *options, PetscLayout layout, ArasGrid *grid,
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

PetscErrorCode ArasGridFind(ArasPC aras, ArasGrid *grid, PetscInt *natural[])
{
  PetscLayout layout;
  PetscBool   structured;
  DM          dm = aras->pc->dm;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(aras->pc->pmat, &layout, NULL));
  if (aras->family.grid[0] > 0) PetscFunctionReturn(FromOptions(&aras->family, layout, grid, natural));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &structured));
  if (!structured) PetscCall(MatGetDM(aras->pc->pmat, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &structured));
  PetscCheck(
      structured, layout->comm, PETSC_ERR_USER_INPUT,
      "The basis 'fourier' and the partitioner 'slabs' need a structured grid. Give -pc_aras_grid NXxNYxNZ for "
      "rows in which x runs fastest, or give the solver a DMDA; without a grid, use -pc_aras_basis adaptive or svd");
  PetscCall(FromDMDA(dm, layout, grid, natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int SlabAxis(ArasPC aras, const ArasGrid *grid)
{
  int axis = 2;

  if (aras->family.slab_axis != PC_ARAS_AXIS_AUTO) return (int)aras->family.slab_axis - PC_ARAS_AXIS_X;
  while (axis > 0 && grid->sizes[axis] == 1) axis--;
  return axis;
}

/* Puts slabs in the place of a partition of the caller's. There are never more than planes. */
static PetscErrorCode SupplySlabs(ArasPC aras)
{
  ArasSubdomainOptions *const options = &aras->subdomains;
  ArasGrid                    grid    = {{1, 1, 1}, 1};
  PetscInt                   *slab    = NULL;
  PetscLayout                 layout;
  int                         axis;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(aras->pc->pmat, &layout, NULL));
  PetscCall(ArasGridFind(aras, &grid, &slab));
  axis = SlabAxis(aras, &grid);
  if (options->count < 1) options->count = layout->size * (layout->N / layout->size / SLAB_ROWS + 1);
  options->count = PetscMin(options->count, grid.sizes[axis]);
  for (PetscInt i = 0; i < layout->n; i++)
    slab[i] = ArasRunOf(grid.sizes[axis], options->count, ArasGridCoordinate(&grid, slab[i], axis));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, layout->n, slab, PETSC_OWN_POINTER, &options->partition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a basis on the grid, slabs replace the default partitioner, and runs of rows end with whole planes. */
static PetscErrorCode WantsSlabs(ArasPC aras, PetscBool *slabs)
{
  ArasSubdomainOptions *const options = &aras->subdomains;
  const ArasBasisType        *type    = ArasBasisNamed(aras->basis);
  const PetscBool             on_grid = (PetscBool)(type && type->on_grid);

  PetscFunctionBegin;
  *slabs = PETSC_FALSE;
  if (options->supplied || options->partition) PetscFunctionReturn(PETSC_SUCCESS);
  if (on_grid && !options->partitioner_is_set) {
    PetscCall(PCArasSetPartitioner(aras->pc, SLABS));
    options->partitioner_is_set = PETSC_FALSE;
  }
  *slabs = (PetscBool)(strcmp(options->partitioner, SLABS) == 0 ||
                       (on_grid && strcmp(options->partitioner, ARAS_PARTITIONER_ROWS) == 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCSetUpWithGrid(PC pc)
{
  ArasPC         aras;
  PetscBool      slabs = PETSC_FALSE;
  PetscInt       count;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  PetscCall(WantsSlabs(aras, &slabs));
  if (!slabs) PetscFunctionReturn(ArasPCSetUp(pc));
  count = aras->subdomains.count;
  PetscCall(SupplySlabs(aras));
  error                  = ArasPCSetUp(pc);
  aras->subdomains.count = count;
  PetscCall(ISDestroy(&aras->subdomains.partition));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
