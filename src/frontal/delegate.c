/* The owner keeps the front and chooses the pivots. It cuts a product C -= A B into slices of columns of equal area,
   sends each helper the blocks of one slice, computes the first itself, and takes back the others.

   All ranks under a separator help with its front. Before that, of two ranks alone under a separator, the first to
   finish its interior helps the other. When that happens depends on timing, but the factors do not, since each entry
   meets the same operations wherever it is computed. Only the BLAS gives no such promise. */
#include "frontal/delegate.h"

#include "frontal/factors.h"

/* A product repays its messages if no dimension of a slice is under LEAST_SIDE. Columns travel in groups, which must
   not be wider than the band that products may touch above the diagonal. */
enum { LEAST_SIDE = 128, GROUP = 64 };

/* The shape of a slice; all 0 says that the sender has no more work. */
typedef struct {
  PetscInt m, n, k;
} Task;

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

/* One end of the messages of a slice. */
typedef struct {
  const FrontalTeam *team;
  PetscMPIInt        rank; /* at the other end */
  PetscBool          sends;
} Link;

/* Moves a block in groups of columns, each from its first row on the diagonal if `lower`. */
static PetscErrorCode MoveBlock(Link link, PetscInt rows, PetscInt columns, PetscBool lower, const Entry block[],
                                size_t ld)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < columns; j += GROUP) {
    const PetscInt top   = lower ? j : 0;
    const int      count = (int)PetscMin(GROUP, columns - j), bytes = (int)((rows - top) * sizeof(Entry));
    Entry *const   group = (Entry *)block + top + j * ld;
    MPI_Datatype   type;

    PetscCallMPI(MPI_Type_create_hvector(count, bytes, (MPI_Aint)(ld * sizeof(Entry)), MPI_BYTE, &type));
    PetscCallMPI(MPI_Type_commit(&type));
    if (link.sends) PetscCallMPI(MPI_Send(group, 1, type, link.rank, link.team->tag, link.team->comm));
    else PetscCallMPI(MPI_Recv(group, 1, type, link.rank, link.team->tag, link.team->comm, MPI_STATUS_IGNORE));
    PetscCallMPI(MPI_Type_free(&type));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveResult(Link link, const ArasProduct *p)
{
  return MoveBlock(link, p->m, p->n, p->lower, p->c, p->ldc);
}

static PetscErrorCode MoveOperands(Link link, const ArasFront *front, PetscInt first, const ArasProduct *p)
{
  PetscFunctionBegin;
  PetscCall(MoveBlock(link, p->m, p->k, PETSC_FALSE, p->a, p->lda));
  if (front->symmetric) {
    PetscCall(MoveBlock(link, p->k, 1, PETSC_FALSE, front->diagonal + first, p->k));
    PetscCall(MoveBlock(link, p->k, 1, PETSC_FALSE, front->subdiagonal + first, p->k));
  } else PetscCall(MoveBlock(link, p->k, p->n, PETSC_FALSE, p->b, p->b_column));
  PetscCall(MoveResult(link, p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The other rank under the first separator, or -1 if there are several. */
static PetscMPIInt Sibling(const FrontalTeam *team)
{
  return team->end[1] - team->leader[1] == 2 ? 2 * team->leader[1] + 1 - team->rank : -1;
}

/* The helpers at this moment: `count` ranks from `first` on. */
static PetscErrorCode FindHelpers(FrontalDelegation *delegation, const ArasFront *front, PetscMPIInt *first,
                                  PetscMPIInt *count)
{
  const FrontalTeam *team = delegation->team;
  int                idle = 0;

  PetscFunctionBegin;
  *first = delegation->level > 0 ? team->rank + 1 : Sibling(team);
  if (delegation->level == 0 && *first >= 0 && front->pack && !delegation->idle)
    PetscCallMPI(MPI_Iprobe(*first, team->tag, team->comm, &idle, MPI_STATUS_IGNORE));
  if (idle) {
    PetscCall(FrontalReceive(team, *first, &(Task){0}, sizeof(Task)));
    delegation->idle = PETSC_TRUE;
  }
  *count = delegation->level > 0 ? team->end[delegation->level] - *first : (PetscMPIInt)delegation->idle;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractTogether(FrontalDelegation *delegation, const ArasFront *front, PetscInt first,
                                       const ArasProduct *product)
{
  PetscMPIInt helper = 0, helpers = 0;
  ArasProduct part;

  PetscFunctionBegin;
  PetscCall(FindHelpers(delegation, front, &helper, &helpers));
  helpers = (PetscMPIInt)PetscMin(helpers, product->n / LEAST_SIDE - 1);
  for (PetscMPIInt h = 0; h < helpers; h++) {
    part            = Slice(product, h + 1, helpers + 1);
    const Task task = {part.m, part.n, part.k};

    PetscCall(FrontalSend(delegation->team, helper + h, &task, sizeof task));
    PetscCall(MoveOperands((Link){delegation->team, helper + h, PETSC_TRUE}, front, first, &part));
    if (delegation->level > 0) delegation->flops -= TaskFlops(task, part.lower);
  }
  part = Slice(product, 0, helpers + 1);
  TYPED(ArasFrontSubtract)(front, first, &part);
  for (PetscMPIInt h = 0; h < helpers; h++) {
    part = Slice(product, h + 1, helpers + 1);
    PetscCall(MoveResult((Link){delegation->team, helper + h, PETSC_FALSE}, &part));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TYPED(FrontalDelegate)(const ArasFront *front, PetscInt first, const ArasProduct *product)
{
  FrontalDelegation *delegation = front->context;
  const PetscInt     least      = PetscMin(PetscMin(product->m, product->n / 2), product->k);

  if (least < LEAST_SIDE) TYPED(ArasFrontSubtract)(front, first, product);
  else if (!delegation->error) delegation->error = SubtractTogether(delegation, front, first, product);
}

static PetscErrorCode DoTask(Link link, Task task, ArasFront front, FrontalBuffer *room, size_t kept)
{
  const size_t m = task.m, k = task.k, ld = FrontalLeadingDimension(task.m, sizeof(Entry));
  const size_t b_entries = front.symmetric ? 2 * k : k * task.n;
  ArasProduct  product   = {
         .m = task.m, .n = task.n, .k = task.k, .lda = m, .ldc = ld, .b_row = 1, .b_column = k, .lower = front.symmetric};

  PetscFunctionBegin;
  PetscCall(FrontalBufferFit(room, kept + ld * task.n + m * k + b_entries, kept, sizeof(Entry)));
  product.c = (Entry *)room->data + kept;
  product.a = product.c + ld * task.n;
  product.b = front.diagonal = product.c + ld * task.n + m * k;
  front.subdiagonal          = front.diagonal + k;
  PetscCall(MoveOperands(link, &front, 0, &product));
  TYPED(ArasFrontSubtract)(&front, 0, &product);
  link.sends = PETSC_TRUE;
  PetscCall(MoveResult(link, &product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Works for a rank until it has no more work, and adds up the flops. */
static PetscErrorCode Help(const FrontalTeam *team, PetscMPIInt rank, const ArasFront *front, FrontalBuffer *room,
                           size_t kept, PetscLogDouble *flops)
{
  Task task = {0};

  PetscFunctionBegin;
  do {
    PetscCall(FrontalReceive(team, rank, &task, sizeof task));
    if (task.k > 0) PetscCall(DoTask((Link){team, rank, PETSC_FALSE}, task, *front, room, kept));
    *flops += TaskFlops(task, front->symmetric);
  } while (task.k > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TYPED(FrontalEndLevel)(FrontalDelegation *delegation, const ArasFront *front, FrontalBuffer *room,
                                      size_t kept)
{
  static const Task  none      = {0};
  const FrontalTeam *team      = delegation->team;
  PetscLogDouble     uncounted = 0;
  MPI_Request        request;

  PetscFunctionBegin;
  PetscCall(delegation->error);
  for (PetscMPIInt r = team->rank + 1; r < team->end[delegation->level]; r++)
    PetscCall(FrontalSend(team, r, &none, sizeof none));
  if (delegation->level++ > 0 || Sibling(team) < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Isend(&none, sizeof none, MPI_BYTE, Sibling(team), team->tag, team->comm, &request));
  if (!delegation->idle) PetscCall(Help(team, Sibling(team), front, room, kept, &uncounted));
  PetscCallMPI(MPI_Wait(&request, MPI_STATUS_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TYPED(FrontalHelpLeaders)(FrontalDelegation *delegation, const ArasFront *front, FrontalBuffer *room)
{
  PetscFunctionBegin;
  for (; delegation->level <= delegation->team->levels; delegation->level++)
    PetscCall(Help(delegation->team, delegation->team->leader[delegation->level], front, room, 0, &delegation->flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}
