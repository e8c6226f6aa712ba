/* The Schur form of vbarms (Saad and Sosonkina, "Distributed Schur complement techniques for general sparse linear
   systems", 1999).

   Each subdomain leaves its interface blocks to its second level, so the levels below the first factor its Schur
   complement. With S the block diagonal of those and E the couplings between subdomains, a Krylov method solves
   (I + E S^-1) z = g, and S^-1 z is substituted back. */
#include "schur/vbarms/interface.h"

#include "ras/interface.h"
#include "sparse/route.h"
#include "sparse/submatrix.h"

/* The entries that couple subdomains, by local inner row and global inner column. */
typedef struct {
  ArasList     rows, columns;
  PetscScalar *values;
} Couplings;

PetscErrorCode ArasVbInterfaceCreate(ArasInterfaceSolver *solver, ArasDecomposition decomposition, PetscInt node_size,
                                     const ArasVbSettings *settings, ArasVbInterface *interface)
{
  const PetscInt  count = decomposition->part_count, rows = decomposition->overlapped;
  ArasVbInterface made;

  PetscFunctionBegin;
  PetscCall(PetscNew(&made));
  *interface = made;
  *made      = (struct ArasVbInterface_){.decomposition = decomposition, .settings = settings, .node_size = node_size};
  PetscCall(PetscCalloc4(count, &made->matrices, count, &made->factors, rows, &made->local_row, rows, &made->marked));
  for (PetscInt i = 0; i < rows; i++) made->local_row[i] = decomposition->inner_rows[i] - decomposition->inner->rstart;
  made->solver    = solver;
  solver->context = made;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbInterfaceDestroy(ArasVbInterface *interface)
{
  const ArasVbInterface old = *interface;

  PetscFunctionBegin;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt s = 0; s < old->decomposition->part_count; s++) {
    PetscCall(MatDestroy(&old->matrices[s]));
    PetscCall(ArasVbFactorsReset(&old->factors[s]));
  }
  PetscCall(PetscFree4(old->matrices, old->factors, old->local_row, old->marked));
  PetscCall(MatDestroy(&old->coupling));

  PetscCall(VecDestroy(&old->work));
  PetscCall(ArasInterfaceSolverReset(old->solver));
  PetscCall(PetscFree(*interface));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the places of the couplings, or, once there is room for them, copies their values. */
static PetscErrorCode VisitCouplings(Mat inner, PetscLayout layout, const PetscInt owner[], Couplings *couplings)
{
  PetscInt copied = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < layout->n; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(inner, layout->rstart + i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) {
      const PetscInt j = columns[k] - layout->rstart;

      if (j >= 0 && j < layout->n && owner[j] == owner[i]) continue;
      if (couplings->values) couplings->values[copied++] = values[k];
      else {
        PetscCall(ArasListAppend(&couplings->rows, i));
        PetscCall(ArasListAppend(&couplings->columns, columns[k]));
      }
    }
    PetscCall(MatRestoreRow(inner, layout->rstart + i, &count, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindCouplings(ArasDecomposition decomposition, Mat matrix, Couplings *couplings)
{
  PetscInt *owner;
  Mat       inner;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(decomposition->inner->n, &owner));
  PetscCall(ArasDecompositionOwners(decomposition, owner));
  PetscCall(ArasDecompositionInnerMatrix(decomposition, matrix, &inner));
  PetscCall(VisitCouplings(inner, decomposition->inner, owner, couplings));
  PetscCall(PetscMalloc1(couplings->rows.count + 1, &couplings->values));
  PetscCall(VisitCouplings(inner, decomposition->inner, owner, couplings));
  PetscCall(PetscFree(owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the rows and the columns of the couplings. */
static PetscErrorCode Mark(ArasVbInterface interface, Mat matrix, const Couplings *couplings)
{
  const ArasDecomposition decomposition = interface->decomposition;
  ArasInterface           columns;
  PetscBool              *coupled;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(decomposition->inner->n, &coupled));
  PetscCall(ArasInterfaceCreate(decomposition, matrix, &columns));
  for (PetscInt k = 0; k < columns.count; k++) coupled[columns.rows[k]] = PETSC_TRUE;
  for (PetscInt k = 0; k < couplings->rows.count; k++) coupled[couplings->rows.items[k]] = PETSC_TRUE;
  for (PetscInt i = 0; i < decomposition->overlapped; i++) interface->marked[i] = coupled[interface->local_row[i]];
  PetscCall(ArasInterfaceDestroy(&columns));
  PetscCall(PetscFree(coupled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorParts(ArasVbInterface interface, Mat matrix, PCFailedReason *failure)
{
  const ArasDecomposition decomposition = interface->decomposition;
  IS                     *rows;
  int                     worst = PC_NOERROR;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(decomposition->part_count, &rows));
  for (PetscInt s = 0; s < decomposition->part_count; s++) rows[s] = decomposition->parts[s].rows;
  PetscCall(ArasSubmatrices(matrix, interface->node_size, decomposition->part_count, rows, interface->matrices));
  PetscCall(PetscFree(rows));
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    const PetscBool none = PETSC_FALSE;

    PetscCall(ArasVbFactorsSetUp(&interface->factors[s], interface->settings, interface->matrices[s],
                                 interface->marked ? interface->marked + decomposition->parts[s].offset : &none));
    worst = PetscMax(worst, (int)interface->factors[s].failure);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, decomposition->comm));
  *failure = (PCFailedReason)worst;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* solution = S^-1 right, or S^-T right. */
static PetscErrorCode SolveComplements(ArasVbInterface interface, PetscBool transpose, Vec right, Vec solution)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecCopy(right, solution));
  PetscCall(VecGetArray(solution, &values));
  for (PetscInt s = 0, first = 0; s < interface->decomposition->part_count; s++) {
    const ArasVbLevel *next = interface->factors[s].top->next;

    if (!next) continue;
    PetscCall(ArasVbSolve(next, transpose, values + first, values + first));
    first += next->rows;
  }
  PetscCall(VecRestoreArray(solution, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = (I + E S^-1) x, or (I + S^-T E^T) x. */
static PetscErrorCode Multiply(void *context, PetscBool transpose, Vec x, Vec y)
{
  const ArasVbInterface interface = context;

  PetscFunctionBegin;
  if (transpose) {
    PetscCall(MatMultTranspose(interface->coupling, x, interface->work));
    PetscCall(SolveComplements(interface, transpose, interface->work, y));
    PetscCall(VecAXPY(y, 1, x));
  } else {
    PetscCall(SolveComplements(interface, transpose, x, interface->work));
    PetscCall(MatMultAdd(interface->coupling, interface->work, x, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArasInterfaceMethod aras_vb_interface_method = {
    .prefix = "pc_vbarms_interface_", .multiply = Multiply, .rough_steps = 5};

static PetscErrorCode SetUpSolver(ArasVbInterface interface)
{
  PetscInt rows = 0;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < interface->decomposition->part_count; s++)
    rows += ArasVbReducedRows(interface->factors[s].top);
  PetscCall(ArasInterfaceSolverSetUp(interface->solver, rows));
  if (!interface->work) PetscCall(VecDuplicate(interface->solver->g, &interface->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The place in the interface system of each local inner row that has one. The first levels' scalings of those rows
   and columns are left in the solver's vectors g and y. */
static PetscErrorCode NumberInterface(ArasVbInterface interface, PetscInt number[])
{
  PetscScalar *row_scale, *column_scale;
  PetscInt     first, place = 0;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(interface->solver->g, &first, NULL));
  PetscCall(VecGetArrayPair(interface->solver->g, interface->solver->y, &row_scale, &column_scale));
  for (PetscInt s = 0; s < interface->decomposition->part_count; s++) {
    const ArasVbLevel *top = interface->factors[s].top;

    for (PetscInt i = top->offset[top->split]; i < top->rows; i++, place++) {
      number[interface->local_row[interface->decomposition->parts[s].offset + top->row[i]]] = first + place;
      row_scale[place]    = top->row_scale[top->row[i]];
      column_scale[place] = top->column_scale[top->row[i]];
    }
  }
  PetscCall(VecRestoreArrayPair(interface->solver->g, interface->solver->y, &row_scale, &column_scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleCoupling(ArasVbInterface interface, Couplings *couplings)
{
  const PetscLayout inner = interface->decomposition->inner;
  const PetscInt    count = couplings->rows.count;
  PetscInt         *number, *row = couplings->rows.items, *column = couplings->columns.items, rows;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(inner->n, &number));
  PetscCall(NumberInterface(interface, number));
  for (PetscInt k = 0; k < count; k++) row[k] = number[row[k]];
  PetscCall(ArasLookUp(inner, number, count, column, column));
  PetscCall(PetscFree(number));
  PetscCall(VecGetLocalSize(interface->solver->g, &rows));
  PetscCall(MatDestroy(&interface->coupling));
  PetscCall(MatCreate(inner->comm, &interface->coupling));
  PetscCall(MatSetSizes(interface->coupling, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(interface->coupling, MATAIJ));
  PetscCall(MatSetPreallocationCOO(interface->coupling, count, row, column));
  PetscCall(MatSetValuesCOO(interface->coupling, couplings->values, INSERT_VALUES));
  PetscCall(MatDiagonalScale(interface->coupling, interface->solver->g, interface->solver->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbInterfaceSetUp(ArasVbInterface interface, Mat matrix, PCFailedReason *failure)
{
  Couplings couplings = {0};

  PetscFunctionBegin;
  PetscCall(ArasDecompositionValuesChanged(interface->decomposition));
  PetscCall(FindCouplings(interface->decomposition, matrix, &couplings));
  if (!interface->work) PetscCall(Mark(interface, matrix, &couplings));
  PetscCall(FactorParts(interface, matrix, failure));
  PetscCall(SetUpSolver(interface));
  PetscCall(AssembleCoupling(interface, &couplings));
  PetscCall(ArasListFree(&couplings.rows));
  PetscCall(ArasListFree(&couplings.columns));
  PetscCall(PetscFree(couplings.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes down the first level of each local part, from `whole` to `reduced`, or up from `reduced` to `whole`. */
static PetscErrorCode CrossFirstLevels(ArasVbInterface interface, PetscBool transpose, PetscBool down, Vec whole,
                                       Vec reduced)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(down ? whole : reduced, &in));
  PetscCall(VecGetArrayWrite(down ? reduced : whole, &out));
  for (PetscInt s = 0, first = 0; s < interface->decomposition->part_count; s++) {
    const ArasVbLevel *top   = interface->factors[s].top;
    const PetscInt    *index = interface->local_row + interface->decomposition->parts[s].offset;
    const PetscInt     count = ArasVbReducedRows(top);

    if (down) PetscCall(ArasVbDescend(top, transpose, index, in));
    for (PetscInt k = 0, i = top->rows - count; k < count; k++, i++)
      if (down) out[first + k] = top->x[i];
      else top->x[i] = in[first + k];
    if (!down) PetscCall(ArasVbAscend(top, transpose, index, out));
    first += count;
  }
  PetscCall(VecRestoreArrayWrite(down ? reduced : whole, &out));
  PetscCall(VecRestoreArrayRead(down ? whole : reduced, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbInterfaceApply(ArasVbInterface interface, PetscBool transpose, Vec b, Vec x, PetscBool *failed)
{
  const Vec g = interface->solver->g, y = interface->solver->y;

  PetscFunctionBegin;
  PetscCall(CrossFirstLevels(interface, transpose, PETSC_TRUE, b, g));
  if (transpose) PetscCall(SolveComplements(interface, transpose, g, g));
  PetscCall(ArasInterfaceSolve(interface->solver, transpose, g, failed));
  if (!transpose) PetscCall(SolveComplements(interface, transpose, y, y));
  PetscCall(CrossFirstLevels(interface, transpose, PETSC_FALSE, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
