#include "multigrid/network.h"

#include "sparse/csr.h"
#include <float.h>

/* A leak below this share of the diagonal is the rounding of the assembly. */
static const double ROUNDING = 32 * DBL_EPSILON;

/* The couplings of a Dirichlet row sum to no more than this share of its diagonal. */
static const double NEGLIGIBLE = 1e-13;

/* What is taken at its largest over the free rows. */
enum { POSITIVE, NEGATIVE, WEAK_POSITIVE, WEAK_NEGATIVE, INVERSE, FAULTY, EXTREMES };

/* The kinds of row. A free one is told by the sign of its diagonal. */
enum { FREE_POSITIVE, FREE_NEGATIVE, FIXED };

/* Tells the kind of each row, and notes the extremes of the other diagonal entries. */
static void Survey(const ArasLocalRows *rows, int kind[], double extremes[EXTREMES])
{
  const ArasCsr *inside = &rows->inside, *outside = &rows->outside;

  for (int i = 0; i < inside->rows; i++) {
    double diagonal = 0, couplings = 0;

    for (PetscInt e = inside->start[i]; e < inside->start[i + 1]; e++) {
      const bool on_diagonal = inside->column[e] == i;

      diagonal += on_diagonal ? inside->value[e] : 0;
      couplings += on_diagonal ? 0 : fabs(inside->value[e]);
    }
    if (outside->start)
      for (PetscInt e = outside->start[i]; e < outside->start[i + 1]; e++) couplings += fabs(outside->value[e]);
    kind[i] = diagonal < 0 ? FREE_NEGATIVE : FREE_POSITIVE;
    if (!isfinite(diagonal + couplings) || (diagonal == 0 && couplings > 0)) extremes[FAULTY] = 1;
    else if (couplings <= NEGLIGIBLE * fabs(diagonal)) kind[i] = FIXED;
    else {
      extremes[POSITIVE] = PetscMax(extremes[POSITIVE], diagonal);
      extremes[NEGATIVE] = PetscMax(extremes[NEGATIVE], -diagonal);
      extremes[INVERSE]  = PetscMax(extremes[INVERSE], 1 / fabs(diagonal));
      if (couplings > ARAS_WEAK_DIAGONAL * fabs(diagonal)) extremes[diagonal > 0 ? WEAK_POSITIVE : WEAK_NEGATIVE] = 1;
    }
  }
}

/* A power of two that centres the diagonal in the range of single precision. */
static double ChooseScale(const double extremes[EXTREMES])
{
  const double largest = fmax(extremes[POSITIVE], extremes[NEGATIVE]);

  if (largest == 0) return 1;
  const double smallest = fmax(1 / extremes[INVERSE], 1e-40 * largest);

  return ldexp(extremes[POSITIVE] > 0 ? 1 : -1, -ilogb(sqrt(smallest) * sqrt(largest)));
}

typedef struct {
  const int       *kind;             /* of nodes and ghosts */
  double           scale, row_scale; /* the second has the sign of the row at hand */
  ArasMgGraph     *graph;
  ArasMgDirichlet *dirichlet;
  int              link_count, lift_room;
  double           sum, diagonal; /* of the row at hand */
} Builder;

static PetscErrorCode AddLift(Builder *builder, ArasMgLift lift)
{
  ArasMgDirichlet *const dirichlet = builder->dirichlet;

  PetscFunctionBegin;
  if (dirichlet->lift_count == builder->lift_room) {
    builder->lift_room = 2 * builder->lift_room + 64;
    PetscCall(PetscRealloc(builder->lift_room * sizeof lift, &dirichlet->lifts));
  }
  dirichlet->lifts[dirichlet->lift_count++] = lift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the entries of a free row in one part of the matrix, whose columns count from `offset`. */
static inline PetscErrorCode AddEntries(Builder *builder, const ArasCsr *part, int offset, int row)
{
  ArasMgLink *links = builder->graph->links + builder->link_count;
  double      sum   = 0;

  for (PetscInt e = part->start[row], end = part->start[row + 1]; e < end; e++) {
    const int    column = offset + (int)part->column[e];
    const double value  = part->value[e];

    if (builder->kind[column] == FIXED) {
      if (value != 0) PetscCall(AddLift(builder, (ArasMgLift){row, column, value}));
      continue;
    }
    sum += value;
    *links = (ArasMgLink){column, (float)(-builder->row_scale * value)};
    links += column != row && links->weight != 0;
    if (column == row) builder->diagonal = value;
  }
  builder->sum += sum;
  builder->link_count = (int)(links - builder->graph->links);
  return PETSC_SUCCESS;
}

static void AddDirichletRow(const ArasCsr *inside, int row, ArasMgDirichlet *dirichlet)
{
  double inverse = 0;

  for (PetscInt e = inside->start[row]; e < inside->start[row + 1]; e++)
    if (inside->column[e] == row && inside->value[e] != 0) inverse = 1 / inside->value[e];
  dirichlet->rows[dirichlet->count]               = row;
  dirichlet->inverse_diagonal[dirichlet->count++] = inverse;
}

static PetscErrorCode AddFreeRow(const ArasLocalRows *rows, int row, Builder *builder)
{
  ArasMgDirichlet *const dirichlet = builder->dirichlet;
  const bool             turned    = builder->kind[row] == FREE_NEGATIVE && builder->scale > 0;

  PetscFunctionBegin;
  builder->row_scale = turned ? -builder->scale : builder->scale;
  if (turned) dirichlet->turned[dirichlet->turned_count++] = row;
  PetscCall(AddEntries(builder, &rows->inside, 0, row));
  if (rows->outside.start) PetscCall(AddEntries(builder, &rows->outside, builder->graph->nodes, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRows(const ArasLocalRows *rows, Builder *builder)
{
  ArasMgGraph *const     graph     = builder->graph;
  ArasMgDirichlet *const dirichlet = builder->dirichlet;
  int                    fixed = 0, negative = 0;

  PetscFunctionBegin;
  for (int i = 0; i < graph->nodes; i++) {
    fixed += builder->kind[i] == FIXED;
    negative += builder->kind[i] == FREE_NEGATIVE;
  }
  PetscCall(PetscMalloc2(fixed, &dirichlet->rows, fixed, &dirichlet->inverse_diagonal));
  if (dirichlet->mixed_signs) PetscCall(PetscMalloc1(negative, &dirichlet->turned));
  for (int i = 0; i < graph->nodes; i++) {
    builder->sum = builder->diagonal = 0;
    if (builder->kind[i] == FIXED) AddDirichletRow(&rows->inside, i, dirichlet);
    else PetscCall(AddFreeRow(rows, i, builder));
    graph->leak[i] =
        fabs(builder->sum) > ROUNDING * fabs(builder->diagonal) ? (float)(builder->row_scale * builder->sum) : 0;
    graph->start[i + 1] = builder->link_count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Mat matrix, const ArasLocalRows *rows, int kind[], Builder *builder)
{
  const MPI_Comm comm  = PetscObjectComm((PetscObject)matrix);
  const int      nodes = (int)rows->inside.rows, ghosts = (int)rows->ghosts;
  const size_t   links = (size_t)rows->inside.start[nodes] + (rows->outside.start ? rows->outside.start[nodes] : 0);
  ArasMgDirichlet *const dirichlet = builder->dirichlet;
  int                    lifts;

  PetscFunctionBegin;
  PetscCall(ArasMgGraphAllocate(comm, nodes, ghosts, links, builder->graph));
  PetscCall(ArasHaloCreate(comm, nodes, ghosts, rows->ghost, &builder->graph->halo));
  PetscCall(ArasHaloFill(builder->graph->halo, MPI_INT, kind, kind + nodes));
  dirichlet->nodes = nodes;
  PetscCall(AddRows(rows, builder));
  PetscCallMPI(MPI_Allreduce(&dirichlet->lift_count, &lifts, 1, MPI_INT, MPI_MAX, comm));
  if (lifts == 0) PetscFunctionReturn(PETSC_SUCCESS);
  dirichlet->halo = builder->graph->halo;
  PetscCall(PetscObjectReference((PetscObject)dirichlet->halo));
  PetscCall(PetscCalloc1(nodes + ghosts + 1, &dirichlet->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgNetworkCreate(Mat matrix, ArasMgGraph *graph, ArasMgDirichlet *dirichlet, double *scale,
                                   PetscBool *valid)
{
  const MPI_Comm comm               = PetscObjectComm((PetscObject)matrix);
  double         extremes[EXTREMES] = {0};
  PetscInt64     lead               = 0; /* of the positive rows over the negative ones */
  ArasLocalRows  rows;
  int           *kind;

  PetscFunctionBegin;
  PetscCall(ArasLocalRowsGet(matrix, &rows));
  PetscCall(PetscCalloc1(rows.inside.rows + rows.ghosts + 1, &kind));
  Survey(&rows, kind, extremes);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extremes, EXTREMES, MPI_DOUBLE, MPI_MAX, comm));
  dirichlet->mixed_signs = extremes[POSITIVE] > 0 && extremes[NEGATIVE] > 0;
  for (int i = 0; dirichlet->mixed_signs && i < rows.inside.rows; i++)
    lead += (kind[i] == FREE_POSITIVE) - (kind[i] == FREE_NEGATIVE);
  if (dirichlet->mixed_signs) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &lead, 1, MPIU_INT64, MPI_SUM, comm));
  const bool weak_minority = dirichlet->mixed_signs && extremes[lead > 0 ? WEAK_NEGATIVE : WEAK_POSITIVE] > 0;

  *valid = (PetscBool)(extremes[FAULTY] == 0 && !weak_minority);
  *scale = ChooseScale(extremes);
  if (*valid)
    PetscCall(
        Build(matrix, &rows, kind, &(Builder){.kind = kind, .scale = *scale, .graph = graph, .dirichlet = dirichlet}));
  PetscCall(PetscFree(kind));
  PetscCall(ArasLocalRowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasMgDirichletSolve(const ArasMgDirichlet *dirichlet, const PetscScalar b[], PetscScalar x[])
{
  for (int k = 0; k < dirichlet->count; k++)
    x[dirichlet->rows[k]] = dirichlet->inverse_diagonal[k] * b[dirichlet->rows[k]];
}

PetscErrorCode ArasMgDirichletLift(const ArasMgDirichlet *dirichlet, PetscScalar b[])
{
  double *const values = dirichlet->values;

  PetscFunctionBegin;
  if (values) ArasMgDirichletSolve(dirichlet, b, values);
  if (dirichlet->halo) {
    PetscCall(PetscSFBcastBegin(dirichlet->halo, MPIU_REAL, values, values + dirichlet->nodes, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(dirichlet->halo, MPIU_REAL, values, values + dirichlet->nodes, MPI_REPLACE));
  }
  for (int k = 0; values && k < dirichlet->lift_count; k++)
    b[dirichlet->lifts[k].row] -= dirichlet->lifts[k].value * values[dirichlet->lifts[k].column];
  for (int k = 0; k < dirichlet->count; k++) b[dirichlet->rows[k]] = 0;
  for (int k = 0; k < dirichlet->turned_count; k++) b[dirichlet->turned[k]] *= -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgDirichletDestroy(ArasMgDirichlet *dirichlet)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(dirichlet->rows, dirichlet->inverse_diagonal));
  PetscCall(PetscFree(dirichlet->turned));
  PetscCall(PetscFree(dirichlet->lifts));
  PetscCall(PetscFree(dirichlet->values));
  PetscCall(PetscSFDestroy(&dirichlet->halo));
  *dirichlet = (ArasMgDirichlet){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
