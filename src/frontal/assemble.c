/* The multifrontal method (Duff and Reid, The multifrontal solution of indefinite sparse symmetric linear equations,
   1983). Each front gathers entries of the matrix and the Schur complements of its children, which wait on a stack;
   eliminates the pivots that are acceptable; and hands the others to its parent, which may be on another rank. */
#include "frontal/assemble.h"

#include "base/memory.h"
#include "dense/extend.h"
#include "frontal/delegate.h"

/* What a rank that has given up sends for its number of delayed pivots. */
enum { FAILED = -1 };

/* A scaled entry of the matrix that lies under the pivots of an earlier front than that of its row. */
typedef struct {
  PetscInt row, column; /* positions */
  Entry    value;
} EarlyEntry;

/* A Schur complement on the stack: the delayed rows and columns, then the border of its front. It is stored by
   columns, and only the lower triangle if it is symmetric. */
typedef struct {
  PetscInt front, delayed;
  size_t   entries, labels; /* where they start; the labels are pairs of a delayed row and column */
} Complement;

typedef struct {
  const FrontalProblem *problem;
  const FrontalTree    *tree;
  FrontalFactors       *factors;
  ArasFront             front;
  FrontalDelegation     delegation;
  ArasComplement        children[ARAS_COMPLEMENTS_AT_ONCE];
  PetscInt              most_rows; /* that the arrays of the front and of its children have room for */
  PetscInt             *local;     /* of each position in the current front */
  PetscInt             *early_start;
  EarlyEntry           *early;
  Complement           *waiting; /* the one after the last marks the top of the stacks */
  PetscInt              waiting_count;
  FrontalBuffer         stack, labels, pack;
  size_t                peak; /* of the stack */
  PetscBool             failed;
} Assembly;

static PetscErrorCode FreeRows(Assembly *a)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(a->front.diagonal, a->front.subdiagonal, a->front.rows, a->front.columns));
  for (int c = 0; c < ARAS_COMPLEMENTS_AT_ONCE; c++) PetscCall(PetscFree2(a->children[c].runs, a->children[c].target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room for a front of so many rows. */
static PetscErrorCode ReserveRows(Assembly *a, PetscInt rows)
{
  ArasFront *const f = &a->front;

  PetscFunctionBegin;
  if (rows < a->most_rows) PetscFunctionReturn(PETSC_SUCCESS);
  a->most_rows = rows = 2 * rows + 1;
  PetscCall(FreeRows(a));
  PetscCall(PetscMalloc4(rows, &f->diagonal, rows, &f->subdiagonal, rows, &f->rows, rows, &f->columns));
  for (int c = 0; c < ARAS_COMPLEMENTS_AT_ONCE; c++)
    PetscCall(PetscMalloc2(rows, &a->children[c].runs, rows, &a->children[c].target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room for so many entries on top of the stack. */
static inline PetscErrorCode ReserveStack(Assembly *a, size_t entries)
{
  const size_t top = a->waiting[a->waiting_count].entries;

  a->peak = PetscMax(a->peak, top + entries);
  return FrontalBufferFit(&a->stack, top + entries, top, sizeof(Entry));
}

/* Allocates all that is needed if no pivot is delayed. */
static PetscErrorCode ReserveAsPlanned(Assembly *a)
{
  PCFrontalInfo plan = a->factors->info;
  FrontalMark   end;

  PetscFunctionBegin;
  PetscCall(FrontalPredict(a->tree, &plan, &end));
  PetscCall(FrontalFactorsReserve(a->factors, end));
  PetscCall(FrontalBufferReserve(&a->stack, plan.work_bytes, 0));
  PetscCall(FrontalBufferReserve(&a->pack, ARAS_PACK_BYTES + ARAS_STRIP_BYTES, 0));
  PetscCall(ReserveRows(a, plan.largest_front));
  a->front.pack   = a->problem->blas ? NULL : a->pack.data;
  a->front.strips = (Entry *)a->pack.data + ARAS_PACK_BYTES / sizeof(Entry);
  a->waiting[0]   = (Complement){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CountEarlyEntries(const ArasCsr *m, const PetscInt front_of[], PetscInt counts[])
{
  for (PetscInt i = 0; i < m->rows; i++) {
    const PetscInt own = front_of[i], *const end = m->column + m->start[i + 1];

    for (const PetscInt *j = m->column + m->start[i]; j < end; j++)
      if (front_of[*j] < own) counts[front_of[*j]]++;
  }
}

static void PlaceEarlyEntries(const Assembly *a, const PetscInt front_of[], PetscInt end[], EarlyEntry early[])
{
  const ArasCsr    m            = a->problem->matrix->csr;
  const PetscInt  *position     = a->tree->position;
  const PetscReal *column_scale = a->problem->column_scale;

  for (PetscInt i = 0; i < m.rows; i++) {
    const PetscInt  own = front_of[i], row = position[i], last = m.start[i + 1];
    const PetscReal scale = a->problem->row_scale[i];

    for (PetscInt k = m.start[i]; k < last; k++) {
      const PetscInt j = m.column[k], f = front_of[j];

      if (f < own) early[--end[f]] = (EarlyEntry){row, position[j], (Entry)(m.value[k] * scale * column_scale[j])};
    }
  }
}

/* Sorts the early entries by front. The symmetric form needs none, since it reads their mirror images. */
static PetscErrorCode SortEarlyEntries(Assembly *a)
{
  const FrontalTree *tree  = a->tree;
  PetscInt *const front_of = a->local, *const start = a->early_start;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(start, tree->front_count + 1));
  if (a->front.symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt f = 0; f < tree->front_count; f++)
    for (PetscInt p = tree->first[f]; p < tree->first[f + 1]; p++) front_of[tree->row[p]] = f;
  for (PetscInt p = tree->first[tree->front_count]; p < tree->size; p++) front_of[p] = tree->front_count;
  CountEarlyEntries(&a->problem->matrix->csr, front_of, start);
  for (PetscInt f = 0; f < tree->front_count; f++) start[f + 1] += start[f];
  PetscCall(ArasMalloc(start[tree->front_count], &a->early));
  PlaceEarlyEntries(a, front_of, start, a->early);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the rows and columns of front f: its own pivots, those that its children delayed, and its border. */
static void LabelFront(Assembly *a, PetscInt f)
{
  const FrontalTree *tree   = a->tree;
  const Complement  *top    = a->waiting + a->waiting_count;
  const PetscInt    *border = tree->border + tree->border_start[f], border_size = FrontalBorderSize(tree, f);
  PetscInt *const rows = a->front.rows, *const columns = a->front.columns, *const local = a->local;
  const PetscInt *labels = a->labels.data;
  PetscInt        size   = 0;

  for (PetscInt p = tree->first[f], end = tree->first[f + 1]; p < end; p++, size++) {
    rows[size] = columns[size] = p;
    local[p]                   = size;
  }
  for (size_t k = top[-tree->child_count[f]].labels; k < top->labels; k += 2, size++) {
    rows[size]    = labels[k];
    columns[size] = labels[k + 1];
  }
  a->front.summed = size;
  for (PetscInt k = 0; k < border_size; k++, size++) {
    const PetscInt p = border[k];

    rows[size] = columns[size] = p;
    local[p]                   = size;
  }
  a->front.size = size;
  a->front.ld   = FrontalLeadingDimension(size, sizeof(Entry));
}

static void AddMatrixEntries(const Assembly *a, PetscInt f)
{
  const ArasCsr   *m     = &a->problem->matrix->csr;
  const PetscInt  *local = a->local, *position = a->tree->position, first = a->tree->first[f];
  const PetscReal *column_scale = a->problem->column_scale;
  const size_t     ld = a->front.ld, along = a->front.symmetric ? 1 : ld, across = a->front.symmetric ? ld : 1;

  for (PetscInt p = first; p < a->tree->first[f + 1]; p++) {
    const PetscInt  i = a->tree->row[p], lowest = a->front.symmetric ? p : first;
    const PetscReal scale = a->problem->row_scale[i];
    Entry *const    line  = a->front.entries + (p - first) * across;

    for (PetscInt k = m->start[i]; k < m->start[i + 1]; k++) {
      const PetscInt j = m->column[k];

      if (position[j] >= lowest) line[local[position[j]] * along] += (Entry)(m->value[k] * scale * column_scale[j]);
    }
  }
  for (PetscInt k = a->early_start[f]; k < a->early_start[f + 1]; k++)
    a->front.entries[local[a->early[k].row] + (a->early[k].column - first) * ld] += a->early[k].value;
}

/* Tells the shift's direction by the diagonal of the matrix, which the front's has left by now. */
static void AddPinsAndShift(const Assembly *a, PetscInt f)
{
  const PetscInt  first = a->tree->first[f], pivots = a->tree->first[f + 1] - first;
  const Magnitude shift = (Magnitude)a->problem->shift;

  for (PetscInt k = 0; k < a->problem->pin_count; k++) {
    const PetscInt p = a->tree->position[a->problem->pins[k]] - first;

    if (p >= 0 && p < pivots) a->front.entries[p * (a->front.ld + 1)] += 1;
  }
  for (PetscInt p = 0; p < pivots && shift > 0; p++) {
    const PetscInt i = a->tree->row[first + p];

    a->front.entries[p * (a->front.ld + 1)] +=
        PetscRealPart(FrontalEntry(&a->problem->matrix->csr, i, i)) < 0 ? -shift : shift;
  }
}

static void MapComplement(const Assembly *a, const Complement *child, PetscInt first_delayed, ArasComplement *map)
{
  const PetscInt *border = a->tree->border + a->tree->border_start[child->front], delayed = child->delayed;

  map->entries = (const Entry *)a->stack.data + child->entries;
  map->delayed = delayed;
  map->size    = delayed + FrontalBorderSize(a->tree, child->front);
  for (PetscInt i = 0; i < delayed; i++) map->target[i] = first_delayed + i;
  for (PetscInt i = delayed; i < map->size; i++) map->target[i] = a->local[border[i - delayed]];
}

/* Makes the front the sum of the complements of its children, and takes them off the stack. */
static void AddChildren(Assembly *a, PetscInt f)
{
  PetscInt  first_delayed = a->tree->first[f + 1] - a->tree->first[f], mapped = 0;
  PetscBool clear = PETSC_TRUE;

  a->waiting_count -= a->tree->child_count[f];
  for (PetscInt c = 0; c < a->tree->child_count[f]; c++) {
    ArasComplement *const map = a->children + mapped;

    MapComplement(a, a->waiting + a->waiting_count + c, first_delayed, map);
    first_delayed += map->delayed;
    mapped += map->size > 0;
    if (mapped < ARAS_COMPLEMENTS_AT_ONCE) continue;
    TYPED(ArasFrontExtend)(&a->front, mapped, a->children, clear);
    mapped = 0;
    clear  = PETSC_FALSE;
  }
  if (mapped > 0 || clear) TYPED(ArasFrontExtend)(&a->front, mapped, a->children, clear);
}

static PetscErrorCode BuildFront(Assembly *a, PetscInt f)
{
  const Complement *top     = a->waiting + a->waiting_count;
  const PetscInt    delayed = (PetscInt)((top->labels - top[-a->tree->child_count[f]].labels) / 2);

  PetscFunctionBegin;
  PetscCall(ReserveRows(a, a->tree->first[f + 1] - a->tree->first[f] + delayed + FrontalBorderSize(a->tree, f)));
  LabelFront(a, f);
  PetscCall(ReserveStack(a, a->front.ld * a->front.size));
  a->front.entries = (Entry *)a->stack.data + top->entries;
  AddChildren(a, f);
  AddMatrixEntries(a, f);
  AddPinsAndShift(a, f);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StoreLabels(const Assembly *a, const PetscInt labels[], FrontalSide *side)
{
  PetscInt *const list = (PetscInt *)side->lists.data + a->factors->end.lists;

  memcpy(list, labels, a->front.size * sizeof(PetscInt));
  for (PetscInt k = 0; k < FRONTAL_PADDING; k++) list[a->front.size + k] = FRONTAL_SPARE_LABEL;
}

static PetscErrorCode StorePanels(Assembly *a, PetscInt pivots)
{
  FrontalFactors *factors = a->factors;
  FrontalMark    *end     = &factors->end;

  PetscFunctionBegin;
  for (PetscInt first = 0, width; first < pivots; first += width) {
    FrontalMark after = *end;

    width = ArasFrontPanelWidth(&a->front, first, pivots);
    FrontalMarkAdvance(width, a->front.size - first, a->front.symmetric, &after);
    PetscCall(FrontalFactorsReserve(factors, after));
    TYPED(ArasFrontExtractPanel)
    (&a->front, first, width, (Entry *)factors->lower.data + end->lower, (Entry *)factors->upper.data + end->upper);
    ((FrontalPanel *)factors->panels.data)[end->panels] =
        (FrontalPanel){width, a->front.size - first, end->lists + first};
    after.lists = end->lists;
    *end        = after;
  }
  StoreLabels(a, a->front.rows, &factors->rows);
  StoreLabels(a, a->front.columns, &factors->columns);
  end->lists += a->front.size + FRONTAL_PADDING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the complement of front f on the stacks, without its entries and labels. */
static PetscErrorCode PushComplement(Assembly *a, PetscInt f, PetscInt delayed, Entry **entries, PetscInt **labels)
{
  Complement  *top = a->waiting + a->waiting_count;
  const size_t count =
      FrontalComplementEntries(delayed + FrontalBorderSize(a->tree, f), a->front.symmetric, sizeof(Entry));

  PetscFunctionBegin;
  top->front     = f;
  top->delayed   = delayed;
  top[1].entries = top->entries + count;
  top[1].labels  = top->labels + 2 * (size_t)delayed;
  PetscCall(ReserveStack(a, count));
  PetscCall(FrontalBufferFit(&a->labels, top[1].labels, top->labels, sizeof(PetscInt)));
  a->waiting_count++;
  *entries = (Entry *)a->stack.data + top->entries;
  *labels  = (PetscInt *)a->labels.data + top->labels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves what is left of the front down to the top of the stack. */
static PetscErrorCode KeepComplement(Assembly *a, PetscInt f, PetscInt pivots)
{
  const ArasFront *front = &a->front;
  Entry           *target;
  PetscInt        *label;

  PetscFunctionBegin;
  PetscCall(PushComplement(a, f, front->summed - pivots, &target, &label));
  for (PetscInt k = pivots; k < front->summed; k++) {
    *label++ = front->rows[k];
    *label++ = front->columns[k];
  }
  for (PetscInt j = pivots; j < front->size; j++) {
    const PetscInt first = front->symmetric ? j : pivots;

    memmove(target, front->entries + first + j * front->ld, (front->size - first) * sizeof(Entry));
    target += front->size - first;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CountFront(const ArasFront *front, PetscInt pivots, PCFrontalInfo *info)
{
  info->flops += FrontalFlops(pivots, front->size - pivots) / (front->symmetric ? 2 : 1);
  info->fronts += pivots > 0;
  info->largest_front = PetscMax(info->largest_front, front->size);
  info->delayed_pivots += front->summed - pivots;
  info->repaired_pivots = front->repaired;
}

static PetscErrorCode EliminateFront(Assembly *a, PetscInt f)
{
  PetscInt pivots;

  PetscFunctionBegin;
  PetscCall(BuildFront(a, f));
  pivots = TYPED(ArasFrontEliminate)(&a->front);
  CountFront(&a->front, pivots, &a->factors->info);
  if (a->front.repaired > a->problem->most_repairs) a->failed = PETSC_TRUE;
  if (pivots > 0) PetscCall(StorePanels(a, pivots));
  PetscCall(KeepComplement(a, f, pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the complement of another rank as that of front f, and gives its delayed pivots new labels. A rank that has
   given up still receives, to free the sender. */
static PetscErrorCode ReceiveComplement(Assembly *a, PetscInt f, PetscInt level)
{
  FrontalFactors    *factors = a->factors;
  const FrontalTeam *team    = factors->team;
  PetscInt           delayed, *label;
  Entry             *entries;

  PetscFunctionBegin;
  PetscCall(FrontalReceive(team, team->source[level], &delayed, sizeof delayed));
  if (delayed == FAILED) {
    a->failed = PETSC_TRUE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  factors->joins[level] = (FrontalJoin){factors->end, factors->slots, delayed};
  PetscCall(PushComplement(a, f, delayed, &entries, &label));
  for (PetscInt k = 0; k < delayed; k++, label += 2) label[0] = label[1] = factors->slots++;
  const Complement *top = a->waiting + a->waiting_count;

  PetscCall(FrontalReceive(team, team->source[level], entries, (top->entries - top[-1].entries) * sizeof(Entry)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends the one complement that is left, and notes the labels of its delayed pivots. */
static PetscErrorCode SendComplement(Assembly *a)
{
  FrontalFactors    *factors = a->factors;
  const FrontalTeam *team    = factors->team;
  const PetscInt     delayed = a->failed ? FAILED : a->waiting[0].delayed, *label = a->labels.data;
  FrontalMark        room = factors->end;

  PetscFunctionBegin;
  PetscCall(FrontalSend(team, team->target, &delayed, sizeof delayed));
  if (a->failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FrontalSend(team, team->target, a->stack.data, a->waiting[1].entries * sizeof(Entry)));
  room.lists += delayed;
  PetscCall(FrontalFactorsReserve(factors, room));
  for (; factors->end.lists < room.lists; factors->end.lists++) {
    ((PetscInt *)factors->rows.lists.data)[factors->end.lists]    = *label++;
    ((PetscInt *)factors->columns.lists.data)[factors->end.lists] = *label++;
  }
  factors->delayed = delayed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndLevel(Assembly *a)
{
  return TYPED(FrontalEndLevel)(&a->delegation, &a->front, &a->stack, a->waiting[a->waiting_count].entries);
}

static PetscErrorCode EliminateFronts(Assembly *a)
{
  FrontalFactors    *factors = a->factors;
  const FrontalTeam *team    = factors->team;

  PetscFunctionBegin;
  for (PetscInt f = 0; f < a->tree->front_count; f++) {
    const PetscInt level = FrontalReceivedLevel(a->tree, team, f);

    if (level > 0) {
      PetscCall(EndLevel(a));
      PetscCall(ReceiveComplement(a, f, level));
    } else if (!a->failed) PetscCall(EliminateFront(a, f));
  }
  if (team) PetscCall(EndLevel(a));
  if (team && team->target >= 0) {
    PetscCall(SendComplement(a));
    PetscCall(TYPED(FrontalHelpLeaders)(&a->delegation, &a->front, &a->stack));
  } else if (factors->end.pivots < (size_t)factors->slots) a->failed = PETSC_TRUE;
  factors->info.flops += a->delegation.flops;
  /* The solves multiply what follows the last panel by zero. */
  memset((Entry *)factors->lower.data + factors->end.lower, 0, ARAS_SLACK_BYTES);
  memset((Entry *)factors->upper.data + factors->end.upper, 0, ARAS_SLACK_BYTES);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TYPED(FrontalAssemble)(const FrontalProblem *problem, FrontalFactors *factors, PetscBool *done)
{
  const size_t n = problem->tree->size, fronts = problem->tree->front_count;
  Assembly     a = {
          .problem = problem, .tree = problem->tree, .factors = factors, .delegation.team = problem->matrix->team};

  PetscFunctionBegin;
  factors->team       = problem->matrix->team;
  factors->local_rows = factors->slots = problem->tree->size;
  factors->end                         = (FrontalMark){0};
  factors->delayed                     = 0;
  factors->info.repaired_pivots = a.front.repaired = problem->pin_count;
  a.front.symmetric                                = factors->info.symmetric;
  a.front.threshold                                = (Magnitude)problem->threshold;
  a.front.null_pivot                               = (Magnitude)problem->null_pivot;
  a.front.delegate                                 = factors->team ? TYPED(FrontalDelegate) : NULL;
  a.front.context                                  = &a.delegation;
  PetscCall(PetscMalloc3(fronts + 1, &a.waiting, fronts + 1, &a.early_start, n, &a.local));
  PetscCall(ReserveAsPlanned(&a));
  PetscCall(SortEarlyEntries(&a));
  PetscCall(EliminateFronts(&a));
  factors->info.work_bytes = (PetscInt64)(a.peak * sizeof(Entry) + a.early_start[fronts] * sizeof(EarlyEntry));
  PetscCall(FrontalBufferFree(&a.stack));
  PetscCall(FrontalBufferFree(&a.labels));
  PetscCall(FrontalBufferFree(&a.pack));
  PetscCall(FreeRows(&a));
  PetscCall(PetscFree(a.early));
  PetscCall(PetscFree3(a.waiting, a.early_start, a.local));
  *done = (PetscBool)!a.failed;
  PetscCall(FrontalAgree(factors->team, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}
