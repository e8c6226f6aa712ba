/* Saved states: the line "aras cfd state NXxNYxNZ", and then the unknowns of each cell as the machine's doubles, with x
   running fastest. */
#include "cfd/command.h"
#include "io/number.h"
#include "io/output.h"
#include <errno.h>
#include <zlib.h>

#define MARK "aras cfd state"

PetscErrorCode CfdSaveState(const CfdFlow *flow, Vec state, const char path[])
{
  const PetscInt  *cells = flow->grid.cells;
  const PetscReal *values;
  PetscInt         size;
  Vec              natural;
  ArasOutput       output;

  PetscFunctionBegin;
  PetscCall(DMDACreateNaturalVector(flow->grid.da, &natural));
  PetscCall(DMDAGlobalToNaturalBegin(flow->grid.da, state, INSERT_VALUES, natural));
  PetscCall(DMDAGlobalToNaturalEnd(flow->grid.da, state, INSERT_VALUES, natural));
  PetscCall(VecGetLocalSize(natural, &size));
  PetscCall(VecGetArrayRead(natural, &values));
  PetscCall(ArasOutputOpen(PetscObjectComm((PetscObject)state), path, &output));
  PetscCall(ArasOutputPrintf(output, MARK " %" PetscInt_FMT "x%" PetscInt_FMT "x%" PetscInt_FMT "\n", cells[0],
                             cells[1], cells[2]));
  PetscCall(ArasOutputWriteOrdered(output, values, size * sizeof *values));
  PetscCall(ArasOutputCommit(&output));
  PetscCall(VecRestoreArrayRead(natural, &values));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool ReadHeader(gzFile file, PetscInt cells[3], ArasFault *fault)
{
  char        line[128];
  const char *rest = gzgets(file, line, sizeof line) && !strncmp(line, MARK, strlen(MARK)) ? line + strlen(MARK) : NULL;
  double      total = 1;

  for (int d = 0; d < 3 && rest; d++) {
    PetscInt64 count = 0;

    rest = *rest ? ArasParseInteger(rest + 1, &count) : NULL;
    total *= (double)count;
    if (count < 1 || total > (double)PETSC_MAX_INT) rest = NULL;
    cells[d] = (PetscInt)count;
  }
  if (!rest || *rest != '\n')
    return ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, 0, "this is no state that -save_state wrote");
  /* The end is tried before a damaged header can ask for memory. */
  const z_off_t start = gztell(file), bytes = (z_off_t)total * (cells[2] == 1 ? 4 : 5) * (z_off_t)sizeof(PetscReal);

  if (gzseek(file, start + bytes - 1, SEEK_SET) < 0 || gzgetc(file) < 0 || gzseek(file, start, SEEK_SET) < 0)
    return ArasFaultSet(fault, PETSC_ERR_FILE_READ, 0, "the state is cut short; save it again");
  return true;
}

/* Reads this rank's box, a row of cells at a time. */
static bool ReadBox(gzFile file, const CfdGrid *grid, PetscReal values[], ArasFault *fault)
{
  const CfdBox   whole = {{0, 0, 0}, {grid->cells[0], grid->cells[1], grid->cells[2]}};
  const z_off_t  start = gztell(file), bytes = grid->fields * (z_off_t)sizeof(PetscReal);
  const PetscInt length = CfdBoxStride(&grid->owned, 1);
  CfdBox         rows   = grid->owned;
  PetscInt       cell[3];

  rows.end[0] = rows.begin[0] + 1;
  CFD_FOR_CELLS (cell, rows) {
    if (gzseek(file, start + bytes * CfdBoxIndex(&whole, cell), SEEK_SET) < 0 ||
        gzfread(values + CfdBoxIndex(&grid->owned, cell) * grid->fields, bytes, length, file) < (size_t)length)
      return ArasFaultSet(fault, PETSC_ERR_FILE_READ, 0, "the state cannot be read to its end; save it again");
  }
  for (PetscInt i = 0; i < CfdBoxSize(&grid->owned) * grid->fields; i++) {
    if (!(PetscAbsReal(values[i]) < 1e6) || (i % grid->fields < CFD_VELOCITY && values[i] < 1e-6))
      return ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, 0, "%g is no value of a gas; save the state again",
                          (double)values[i]);
  }
  return true;
}

PetscErrorCode CfdLoadState(const CfdFlow *flow, const char path[], Vec state)
{
  MPI_Comm   comm     = PetscObjectComm((PetscObject)state);
  gzFile     file     = gzopen(path, "rb");
  ArasFault  fault    = {0};
  PetscInt   cells[3] = {0};
  PetscReal *values;
  CfdGrid    grid;
  Vec        saved;

  PetscFunctionBegin;
  if (!file) ArasFaultSet(&fault, PETSC_ERR_FILE_OPEN, 0, "cannot be opened: %s", strerror(errno));
  else if (ReadHeader(file, cells, &fault) && (cells[2] == 1) != (flow->grid.dimension == 2))
    ArasFaultSet(&fault, PETSC_ERR_USER_INPUT, 0, "this state is not %dD, as -grid is", flow->grid.dimension);
  PetscCall(ArasFaultRaise(comm, path, &fault));
  PetscCall(CfdGridCreate(comm, cells, CfdIsViscous(&flow->problem), &grid));
  PetscCall(DMCreateGlobalVector(grid.da, &saved));
  PetscCall(VecGetArrayWrite(saved, &values));
  ReadBox(file, &grid, values, &fault);
  gzclose(file);
  PetscCall(VecRestoreArrayWrite(saved, &values));
  PetscCall(ArasFaultRaise(comm, path, &fault));
  PetscCall(CfdGridInterpolate(&grid, saved, &flow->grid, state));
  PetscCall(VecDestroy(&saved));
  PetscCall(CfdGridDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
