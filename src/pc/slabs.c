/* Slabs of a structured grid as the subdomains of the PC aras. */
#include "aitken/basis.h"
#include "aitken/fourier/grid.h"
#include "base/list.h"
#include "pc/operations.h"
#include "pc/setup.h"
#include "ras/partition.h"
#include <petsc/private/pcimpl.h>

#define SLABS "slabs"

static int SlabAxis(ArasPC aras, const ArasGrid *grid)
{
  int axis = 2;

  if (aras->method.published.slab_axis != PC_ARAS_AXIS_AUTO)
    return (int)aras->method.published.slab_axis - PC_ARAS_AXIS_X;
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
  PetscCall(MatGetLayouts(aras->method.pc->pmat, &layout, NULL));
  PetscCall(ArasGridFind(&aras->method, &grid, &slab));
  axis = SlabAxis(aras, &grid);
  if (options->count < 1) options->count = layout->size * (layout->N / layout->size / ARAS_SUBDOMAIN_ROWS + 1);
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
  const ArasBasisType        *type    = ArasBasisNamed(aras->method.basis);
  const PetscBool             on_grid = (PetscBool)(type && type->on_grid);

  PetscFunctionBegin;
  *slabs = PETSC_FALSE;
  if (options->supplied || options->partition) PetscFunctionReturn(PETSC_SUCCESS);
  if (on_grid && !options->partitioner_is_set) {
    PetscCall(PCArasSetPartitioner(aras->method.pc, SLABS));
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
