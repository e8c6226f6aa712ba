/* The matrix of a flow, which is a symmetric M-matrix, and its right-hand side. */
#include "darcy/flow.h"

/* This rank's rows without their diagonal. The entries of row n end at ends[n], where those of the next begin. */
typedef struct {
  PetscInt  *ends, *columns, *outside; /* the last counts the entries of each row on other ranks */
  PetscReal *values, *diagonal;
} Rows;

/* A cell of fixed pressure is coupled to no other. */
static bool Couples(const DarcyFlow *flow, const DarcyLink *link)
{
  return link->from != link->to && !DarcyIsHeld(flow, link->from) && !DarcyIsHeld(flow, link->to);
}

/* Sums the diagonal, and leaves in `ends` where each row begins. Each row has one more place, for its diagonal. */
static PetscErrorCode CountEntries(const DarcyFlow *flow, Rows *rows)
{
  const PetscInt cells = flow->grid->cells, nodes = DarcyNodes(flow->network) + 1;
  PetscInt64     total = 0;
  PetscInt       entries;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(nodes, &rows->diagonal, nodes, &rows->ends, nodes, &rows->outside));
  for (int kind = 0; kind < DARCY_LINK_KINDS; kind++)
    for (PetscInt n = 0; n < flow->network->links[kind].count; n++) {
      const DarcyLink *link = &flow->network->links[kind].items[n];

      if (link->from == link->to) continue;
      rows->diagonal[link->from] += link->transmissibility;
      rows->diagonal[link->to] += link->transmissibility;
      if (!Couples(flow, link)) continue;
      rows->ends[link->from]++;
      rows->ends[link->to]++;
      if (PetscMax(link->from, link->to) >= cells) rows->outside[PetscMin(link->from, link->to)]++;
    }
  for (PetscInt n = 0; n < cells; n++) {
    total += rows->ends[n] + 1;
    rows->ends[n] = (PetscInt)(total - rows->ends[n] - 1);
  }
  PetscCall(PetscIntCast(total, &entries));
  PetscCall(PetscMalloc2(entries, &rows->values, entries, &rows->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An inactive cell, and one cell of each floating region, get a term that makes the matrix definite. */
static PetscErrorCode CompleteDiagonal(const DarcyFlow *flow, PetscReal diagonal[])
{
  const DarcyGrid *grid  = flow->grid;
  PetscReal        trace = 0;

  PetscFunctionBegin;
  for (PetscInt n = 0; n < flow->contact_count; n++)
    diagonal[flow->contacts[n].cell] += flow->contacts[n].transmissibility;
  for (PetscInt n = 0; n < grid->cells; n++) {
    if (flow->capacity) diagonal[n] += flow->capacity[n] / flow->step;
    trace += diagonal[n];
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &trace, 1, MPIU_REAL, MPIU_SUM, grid->box.comm));
  PetscCheck(trace < 1e150, grid->box.comm, PETSC_ERR_USER_INPUT,
             "The permeability or the cell size is too large for floating point. Use other units, or a smaller -sigma");
  for (PetscInt n = 0; n < grid->cells; n++) {
    if (diagonal[n] == 0) diagonal[n] = trace > 0 ? trace / (PetscReal)flow->active : 1;
    else if (flow->regions.anchor[flow->regions.of_cell[n]] == (PetscReal)(grid->first_row + n)) diagonal[n] *= 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void Put(const DarcyFlow *flow, const Rows *rows, PetscInt row, PetscInt node, PetscReal value)
{
  const DarcyGrid *grid = flow->grid;

  if (row >= grid->cells) return;
  rows->columns[rows->ends[row]] =
      node < grid->cells ? grid->first_row + node : DarcyRow(grid, flow->network->ghosts[node - grid->cells].at);
  rows->values[rows->ends[row]++] = value;
}

/* In this order the columns of a stencil rise, which PETSc inserts fastest. */
static void Fill(const DarcyFlow *flow, const Rows *rows)
{
  for (int kind = DARCY_LINK_KINDS - 1; kind >= 0; kind--)
    for (PetscInt n = 0; n < flow->network->links[kind].count; n++) {
      const DarcyLink *link = &flow->network->links[kind].items[n];

      if (Couples(flow, link)) Put(flow, rows, link->to, link->from, -link->transmissibility);
    }
  for (PetscInt n = 0; n < flow->grid->cells; n++) Put(flow, rows, n, n, rows->diagonal[n]);
  for (int kind = 0; kind < DARCY_LINK_KINDS; kind++)
    for (PetscInt n = 0; n < flow->network->links[kind].count; n++) {
      const DarcyLink *link = &flow->network->links[kind].items[n];

      if (Couples(flow, link)) Put(flow, rows, link->from, link->to, -link->transmissibility);
    }
}

/* Two links may join the same cells, so the counts are bounds. */
static PetscErrorCode CreateMatrix(const DarcyGrid *grid, const Rows *rows, Mat *matrix)
{
  PetscInt *inside;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(grid->cells, &inside));
  for (PetscInt n = 0; n < grid->cells; n++) {
    inside[n]        = PetscMin(rows->ends[n] - (n ? rows->ends[n - 1] : 0) - rows->outside[n], grid->cells);
    rows->outside[n] = PetscMin(rows->outside[n], DarcyVolume(grid->box.size) - grid->cells);
  }
  PetscCall(MatCreate(grid->box.comm, matrix));
  PetscCall(MatSetSizes(*matrix, grid->cells, grid->cells, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatXAIJSetPreallocation(*matrix, 1, inside, rows->outside, NULL, NULL));
  PetscCall(PetscFree(inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFlowAssemble(const DarcyFlow *flow, Mat *matrix)
{
  Rows rows;

  PetscFunctionBegin;
  PetscCall(CountEntries(flow, &rows));
  PetscCall(CompleteDiagonal(flow, rows.diagonal));
  Fill(flow, &rows);
  PetscCall(CreateMatrix(flow->grid, &rows, matrix));
  for (PetscInt n = 0, begin = 0; n < flow->grid->cells; begin = rows.ends[n++]) {
    const PetscInt row = flow->grid->first_row + n;

    PetscCall(
        MatSetValues(*matrix, 1, &row, rows.ends[n] - begin, rows.columns + begin, rows.values + begin, ADD_VALUES));
  }
  PetscCall(PetscFree3(rows.diagonal, rows.ends, rows.outside));
  PetscCall(PetscFree2(rows.values, rows.columns));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(*matrix, MAT_SPD, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is the residual of the potential 0, which lies below that of the last time step by all of it. */
PetscErrorCode DarcyFlowRightHandSide(DarcyFlow *flow, Mat matrix, Vec rhs)
{
  const PetscInt     nodes = DarcyNodes(flow->network);
  DarcyState         zero;
  DarcyBalance       balance;
  PetscScalar       *values;
  const PetscScalar *entries;
  Vec                diagonal;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(nodes, &zero.high, nodes, &zero.low, nodes, &zero.change));
  for (PetscInt n = 0; n < nodes; n++) {
    if (DarcyIsHeld(flow, n)) zero.high[n] = flow->held[n];
    else if (flow->capacity && n < flow->grid->cells) zero.change[n] = flow->state.change[n] - flow->state.high[n];
  }
  PetscCall(DarcyFlowResidual(flow, &zero, rhs, &balance));
  PetscCall(VecDuplicate(rhs, &diagonal));
  PetscCall(MatGetDiagonal(matrix, diagonal));
  PetscCall(VecGetArray(rhs, &values));
  PetscCall(VecGetArrayRead(diagonal, &entries));
  for (PetscInt n = 0; n < flow->grid->cells; n++) values[n] += entries[n] * zero.high[n];
  PetscCall(VecRestoreArrayRead(diagonal, &entries));
  PetscCall(VecRestoreArray(rhs, &values));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(PetscFree3(zero.high, zero.low, zero.change));
  PetscFunctionReturn(PETSC_SUCCESS);
}
