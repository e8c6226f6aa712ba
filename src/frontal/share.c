/* The leader keeps the front and chooses the pivots. It cuts a product C -= A B into slices of columns of equal area,
   sends each helper the A and B of one slice, computes the first itself, and adds what comes back. */
#include "frontal/share.h"

/* A product repays its messages if no dimension of a slice is under LEAST_SIDE. Columns travel in groups, which must
   not be wider than the band that products may touch above the diagonal. */
enum { LEAST_SIDE = 128, GROUP = 64 };

/* The shape of a slice; all 0 dismisses the helper. */
typedef struct {
  PetscInt m, n, k;
} Task;

typedef struct {
  const FrontalTeam *team;
  PetscMPIInt        ranks;
  FrontalBuffer      group;
  PetscLogDouble     flops;
  PetscErrorCode     error; /* which the dense kernels cannot pass on */
} Crew;

static PetscLogDouble TaskFlops(Task task, PetscBool lower)
{
  return (2.0 * task.m - (lower ? task.n : 0)) * task.n * task.k;
}

/* The first column of a slice. */
static PetscInt SliceStart(const ArasProduct *p, PetscInt slice, PetscInt slices)
{
  const double fraction = (double)slice / slices, m = p->m, n = p->n;

  if (slice == slices) return p->n;
  return (PetscInt)(p->lower ? m - sqrt(m * m - fraction * n * (2 * m - n)) : fraction * n);
}

/* The part of a product in a slice. */
static ArasProduct Slice(const ArasProduct *p, PetscInt slice, PetscInt slices)
{
  const PetscInt column = SliceStart(p, slice, slices), row = p->lower ? column : 0;
  ArasProduct    part = *p;

  part.m -= row;
  part.n = SliceStart(p, slice + 1, slices) - column;
  part.a += row;
  part.b += p->lower ? 0 : column * p->b_column;
  part.c += row + column * p->ldc;
  return part;
}

static PetscErrorCode SendBlock(const FrontalTeam *team, PetscMPIInt rank, PetscInt rows, PetscInt columns,
                                const Entry block[], size_t ld)
{
  MPI_Datatype type;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_create_hvector((int)columns, (int)(rows * sizeof(Entry)), (MPI_Aint)(ld * sizeof(Entry)),
                                       MPI_BYTE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCallMPI(MPI_Send(block, 1, type, rank, team->tag, team->comm));
  PetscCallMPI(MPI_Type_free(&type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends a block in groups of columns, each from its first row on the diagonal if `lower`. */
static PetscErrorCode SendGroups(const FrontalTeam *team, PetscMPIInt rank, PetscInt rows, PetscInt columns,
                                 PetscBool lower, const Entry block[], size_t ld)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < columns; j += GROUP) {
    const PetscInt top = lower ? j : 0;

    PetscCall(SendBlock(team, rank, rows - top, PetscMin(GROUP, columns - j), block + top + j * ld, ld));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Receives a whole block from SendGroups(), without gaps. */
static PetscErrorCode ReceiveGroups(const FrontalTeam *team, PetscMPIInt rank, size_t rows, PetscInt columns,
                                    Entry block[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < columns; j += GROUP)
    PetscCall(FrontalReceive(team, rank, block + j * rows, rows * PetscMin(GROUP, columns - j) * sizeof(Entry)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendTask(Crew *crew, PetscMPIInt rank, const ArasFront *front, PetscInt first,
                               const ArasProduct *p)
{
  const Task task = {p->m, p->n, p->k};

  PetscFunctionBegin;
  PetscCall(FrontalSend(crew->team, rank, &task, sizeof task));
  PetscCall(SendGroups(crew->team, rank, p->m, p->k, PETSC_FALSE, p->a, p->lda));
  if (front->symmetric) {
    PetscCall(FrontalSend(crew->team, rank, front->diagonal + first, p->k * sizeof(Entry)));
    PetscCall(FrontalSend(crew->team, rank, front->subdiagonal + first, p->k * sizeof(Entry)));
  } else PetscCall(SendGroups(crew->team, rank, p->k, p->n, PETSC_FALSE, p->b, p->b_column));
  crew->flops += TaskFlops(task, p->lower);
  PetscFunctionReturn(PETSC_SUCCESS);
}

ARAS_KERNEL static void AddBlock(size_t rows, size_t columns, const Entry source[], Entry target[], size_t ld)
{
  for (size_t j = 0; j < columns; j++) {
#pragma omp simd
    for (size_t i = 0; i < rows; i++) target[i + j * ld] += source[i + j * rows];
  }
}

static PetscErrorCode AddResult(Crew *crew, PetscMPIInt rank, const ArasProduct *p)
{
  PetscFunctionBegin;
  PetscCall(FrontalBufferFit(&crew->group, (size_t)p->m * GROUP, 0, sizeof(Entry)));
  for (PetscInt j = 0; j < p->n; j += GROUP) {
    const size_t top = p->lower ? j : 0, rows = p->m - top, columns = PetscMin(GROUP, p->n - j);

    PetscCall(FrontalReceive(crew->team, rank, crew->group.data, rows * columns * sizeof(Entry)));
    AddBlock(rows, columns, crew->group.data, p->c + top + j * p->ldc, p->ldc);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractTogether(Crew *crew, const ArasFront *front, PetscInt first, const ArasProduct *product)
{
  const PetscBool   large  = (PetscBool)(PetscMin(PetscMin(product->m, product->n / 2), product->k) >= LEAST_SIDE);
  const PetscMPIInt slices = large ? (PetscMPIInt)PetscMin(crew->ranks, product->n / LEAST_SIDE) : 1;
  ArasProduct       part;

  PetscFunctionBegin;
  for (PetscMPIInt s = 1; s < slices; s++) {
    part = Slice(product, s, slices);
    PetscCall(SendTask(crew, crew->team->rank + s, front, first, &part));
  }
  part = Slice(product, 0, slices);
  TYPED(ArasFrontSubtract)(front, first, &part);
  for (PetscMPIInt s = 1; s < slices; s++) {
    part = Slice(product, s, slices);
    PetscCall(AddResult(crew, crew->team->rank + s, &part));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Delegate(const ArasFront *front, PetscInt first, const ArasProduct *product)
{
  Crew *crew = front->context;

  if (!crew->error) crew->error = SubtractTogether(crew, front, first, product);
}

PetscErrorCode TYPED(FrontalEliminateWithHelp)(const FrontalTeam *team, PetscInt level, ArasFront *front,
                                               PetscInt *pivots, PetscLogDouble *flops)
{
  Crew crew = {.team = team, .ranks = team->end[level] - team->rank};

  PetscFunctionBegin;
  if (front) {
    front->delegate = Delegate;
    front->context  = &crew;
    *pivots         = TYPED(ArasFrontEliminate)(front);
    front->delegate = NULL;
    front->context  = NULL;
  }
  PetscCall(crew.error);
  for (PetscMPIInt r = 1; r < crew.ranks; r++) PetscCall(FrontalSend(team, team->rank + r, &(Task){0}, sizeof(Task)));
  PetscCall(FrontalBufferFree(&crew.group));
  *flops -= crew.flops;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DoTask(const FrontalTeam *team, PetscMPIInt leader, Task task, ArasFront front,
                             FrontalBuffer *room)
{
  const size_t m = task.m, n = task.n, k = task.k, b_entries = front.symmetric ? 2 * k : k * n;
  Entry       *a, *b, *c;

  PetscFunctionBegin;
  PetscCall(FrontalBufferFit(room, m * k + b_entries + m * n, 0, sizeof(Entry)));
  a = room->data;
  b = a + m * k;
  c = memset(b + b_entries, 0, m * n * sizeof(Entry) + ARAS_SLACK_BYTES);
  PetscCall(ReceiveGroups(team, leader, m, task.k, a));
  if (front.symmetric) {
    front.diagonal    = b;
    front.subdiagonal = b + k;
    PetscCall(FrontalReceive(team, leader, front.diagonal, k * sizeof(Entry)));
    PetscCall(FrontalReceive(team, leader, front.subdiagonal, k * sizeof(Entry)));
  } else PetscCall(ReceiveGroups(team, leader, k, task.n, b));
  const ArasProduct product = {.m        = task.m,
                               .n        = task.n,
                               .k        = task.k,
                               .a        = a,
                               .b        = b,
                               .c        = c,
                               .lda      = m,
                               .ldc      = m,
                               .b_row    = 1,
                               .b_column = k,
                               .lower    = front.symmetric};

  TYPED(ArasFrontSubtract)(&front, 0, &product);
  PetscCall(SendGroups(team, leader, task.m, task.n, front.symmetric, c, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TYPED(FrontalHelp)(const FrontalTeam *team, const ArasFront *front, FrontalBuffer *room,
                                  PetscLogDouble *flops)
{
  PetscFunctionBegin;
  for (PetscInt level = team->led + 1; level <= team->levels;) {
    Task task;

    PetscCall(FrontalReceive(team, team->leader[level], &task, sizeof task));
    if (task.k == 0) level++;
    else PetscCall(DoTask(team, team->leader[level], task, *front, room));
    *flops += TaskFlops(task, front->symmetric);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
