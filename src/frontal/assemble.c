/* The multifrontal method. Each front gathers entries of the matrix and the Schur complements of its children, which
   wait on a stack; eliminates the pivots that are acceptable; and hands the others to its parent. */
#include "dense/front.h"
#include "frontal/factors.h"

enum { LINE = FRONTAL_LINE_BYTES / sizeof(Entry), LONG_RUN = 6 };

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
  const FrontalMatrix *matrix;
  const FrontalTree   *tree;
  FrontalFactors      *factors;
  ArasFront            front;
  PetscInt             pivot_count;
  PetscInt            *local;         /* of each position in the current front */
  PetscInt            *target, *runs; /* of the rows of a complement in the current front */
  PetscInt            *early_start;
  EarlyEntry          *early;
  Complement          *waiting; /* the one after the last marks the top of the stacks */
  PetscInt             waiting_count;
  PetscInt            *labels;
  FrontalBuffer        stack, pack;
} Assembly;

static size_t RoundToLine(size_t count)
{
  return (count + LINE - 1) / LINE * LINE;
}

/* Columns start on cache lines, and avoid strides that map them all to a few sets of the cache. */
static size_t LeadingDimension(PetscInt size)
{
  const size_t ld = RoundToLine(size);

  return ld % (8 * (size_t)LINE) ? ld : ld + LINE;
}

static size_t ComplementEntries(size_t size, PetscBool symmetric)
{
  return RoundToLine(symmetric ? size * (size + 1) / 2 : size * size);
}

static PetscInt PanelWidth(PetscInt pivots_left)
{
  return PetscMin(pivots_left, ARAS_PANEL_WIDTH);
}

typedef struct {
  size_t panels, lower, upper, lists;
} Room;

static Room RoomInUse(const FrontalFactors *factors)
{
  return (Room){factors->panel_count, factors->lower_count, factors->upper_count, factors->list_count};
}

static void AddRoom(PetscInt pivots, PetscInt size, PetscBool symmetric, Room *room)
{
  for (PetscInt first = 0; first < pivots; first += ARAS_PANEL_WIDTH) {
    const size_t width = PanelWidth(pivots - first);

    room->panels++;
    room->lower += width * (size - first);
    room->upper += symmetric ? 0 : width * (size - first - width);
  }
  room->lists += size + FRONTAL_PADDING;
}

static inline PetscErrorCode Reserve(FrontalBuffer *buffer, size_t count, size_t kept, size_t unit)
{
  return buffer->data && count * unit <= buffer->capacity ? PETSC_SUCCESS
                                                          : FrontalBufferReserve(buffer, count * unit, kept * unit);
}

static PetscErrorCode ReserveFactors(FrontalFactors *factors, Room room)
{
  const Room used = RoomInUse(factors);

  PetscFunctionBegin;
  PetscCall(Reserve(&factors->panels, room.panels, used.panels, sizeof(FrontalPanel)));
  PetscCall(Reserve(&factors->lower, room.lower, used.lower, sizeof(Entry)));
  PetscCall(Reserve(&factors->upper, room.upper, used.upper, sizeof(Entry)));
  PetscCall(Reserve(&factors->rows.lists, room.lists, used.lists, sizeof(PetscInt)));
  PetscCall(Reserve(&factors->columns.lists, room.lists, used.lists, sizeof(PetscInt)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Allocates all that is needed if no pivot is delayed. */
static PetscErrorCode ReserveAsPlanned(Assembly *a, PetscBool blas)
{
  const FrontalTree *tree = a->tree;
  Room               room = {0};
  size_t             peak = 0;
  Complement        *top  = a->waiting;

  PetscFunctionBegin;
  *top = (Complement){0};
  for (PetscInt f = 0; f < tree->front_count; f++) {
    const PetscInt pivots = tree->first[f + 1] - tree->first[f], size = pivots + FrontalBorderSize(tree, f);

    AddRoom(pivots, size, a->front.symmetric, &room);
    peak = PetscMax(peak, top->entries + LeadingDimension(size) * size);
    top += 1 - tree->child_count[f];
    top->entries = top[-1].entries + ComplementEntries(size - pivots, a->front.symmetric);
  }
  PetscCall(ReserveFactors(a->factors, room));
  PetscCall(Reserve(&a->stack, peak, 0, sizeof(Entry)));
  if (!blas) PetscCall(FrontalBufferReserve(&a->pack, ARAS_PACK_BYTES, 0));
  a->front.pack = a->pack.data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CountEarlyEntries(const FrontalMatrix *m, const PetscInt front_of[], PetscInt counts[])
{
  for (PetscInt i = 0; i < m->size; i++) {
    const PetscInt own = front_of[i], *const end = m->column + m->start[i + 1];

    for (const PetscInt *j = m->column + m->start[i]; j < end; j++)
      if (front_of[*j] < own) counts[front_of[*j]]++;
  }
}

static void PlaceEarlyEntries(const Assembly *a, const PetscInt front_of[], PetscInt end[], EarlyEntry early[])
{
  const FrontalMatrix m            = *a->matrix;
  const PetscInt     *position     = a->tree->position;
  const PetscReal    *column_scale = a->factors->columns.scale;

  for (PetscInt i = 0; i < m.size; i++) {
    const PetscInt  own = front_of[i], row = position[i], last = m.start[i + 1];
    const PetscReal scale = a->factors->rows.scale[i];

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
  CountEarlyEntries(a->matrix, front_of, start);
  for (PetscInt f = 0; f < tree->front_count; f++) start[f + 1] += start[f];
  PetscCall(PetscMalloc1(start[tree->front_count], &a->early));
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
  PetscInt size = 0;

  for (PetscInt p = tree->first[f], end = tree->first[f + 1]; p < end; p++, size++) {
    rows[size] = columns[size] = p;
    local[p]                   = size;
  }
  for (size_t k = top[-tree->child_count[f]].labels; k < top->labels; k += 2, size++) {
    rows[size]    = a->labels[k];
    columns[size] = a->labels[k + 1];
  }
  a->front.summed = size;
  for (PetscInt k = 0; k < border_size; k++, size++) {
    const PetscInt p = border[k];

    rows[size] = columns[size] = p;
    local[p]                   = size;
  }
  a->front.size = size;
  a->front.ld   = LeadingDimension(size);
}

static void AddMatrixEntries(const Assembly *a, PetscInt f)
{
  const FrontalMatrix *m     = a->matrix;
  const PetscInt      *local = a->local, *position = a->tree->position, first = a->tree->first[f];
  const PetscReal     *column_scale = a->factors->columns.scale;
  const size_t         ld = a->front.ld, along = a->front.symmetric ? 1 : ld, across = a->front.symmetric ? ld : 1;

  for (PetscInt p = first; p < a->tree->first[f + 1]; p++) {
    const PetscInt  i = a->tree->row[p], lowest = a->front.symmetric ? p : first;
    const PetscReal scale = a->factors->rows.scale[i];
    Entry *const    line  = a->front.entries + (p - first) * across;

    for (PetscInt k = m->start[i]; k < m->start[i + 1]; k++) {
      const PetscInt j = m->column[k];

      if (position[j] >= lowest) line[local[position[j]] * along] = (Entry)(m->value[k] * scale * column_scale[j]);
    }
  }
  for (PetscInt k = a->early_start[f]; k < a->early_start[f + 1]; k++)
    a->front.entries[local[a->early[k].row] + (a->early[k].column - first) * ld] = a->early[k].value;
}

static void AddPinsAndShift(const Assembly *a, PetscInt f)
{
  const PetscInt  first = a->tree->first[f], pivots = a->tree->first[f + 1] - first;
  const Magnitude shift = (Magnitude)a->factors->shift;

  for (PetscInt k = 0; k < a->factors->pin_count; k++) {
    const PetscInt p = a->tree->position[a->factors->pins[k]] - first;

    if (p >= 0 && p < pivots) a->front.entries[p * (a->front.ld + 1)] += 1;
  }
  for (PetscInt p = 0; p < pivots && shift > 0; p++) {
    Entry *const diagonal = a->front.entries + p * (a->front.ld + 1);

    *diagonal += PetscRealPart(*diagonal) < 0 ? -shift : shift;
  }
}

/* Maps the rows of a complement into the front, and returns the number of runs of consecutive targets. */
static PetscInt MapComplement(const Assembly *a, const Complement *child, PetscInt size, PetscInt first_delayed)
{
  const PetscInt *border = a->tree->border + a->tree->border_start[child->front], delayed = child->delayed;
  PetscInt        count = 0;

  for (PetscInt i = 0, expected = -1; i < size; i++) {
    const PetscInt target = i < delayed ? first_delayed + i : a->local[border[i - delayed]];

    a->target[i]   = target;
    a->runs[count] = i;
    count += target != expected;
    expected = target + 1;
  }
  a->runs[count] = size;
  return count;
}

ARAS_KERNEL static void AddByRuns(const Assembly *a, const Entry *source, PetscInt size, PetscInt run_count)
{
  for (PetscInt j = 0, first_run = 0; j < size; j++) {
    const PetscInt top    = a->front.symmetric ? j : 0;
    Entry *const   column = a->front.entries + a->target[j] * a->front.ld;

    if (a->runs[first_run + 1] <= top) first_run++;
    for (PetscInt run = first_run, first = top; run < run_count; first = a->runs[++run]) {
      const PetscInt length = a->runs[run + 1] - first;
      Entry *const   target = column + a->target[first];

#pragma omp simd
      for (PetscInt i = 0; i < length; i++) target[i] += source[i];
      source += length;
    }
  }
}

static void AddByEntries(const Assembly *a, const Entry *source, PetscInt size)
{
  for (PetscInt j = 0; j < size; j++) {
    Entry *const column = a->front.entries + a->target[j] * a->front.ld;

    for (PetscInt i = a->front.symmetric ? j : 0; i < size; i++) column[a->target[i]] += *source++;
  }
}

/* Adds the complements of the children to the front, and takes them off the stack. */
static void AddChildren(Assembly *a, PetscInt f)
{
  PetscInt first_delayed = a->tree->first[f + 1] - a->tree->first[f];

  a->waiting_count -= a->tree->child_count[f];
  for (PetscInt c = 0; c < a->tree->child_count[f]; c++) {
    const Complement *child  = a->waiting + a->waiting_count + c;
    const Entry      *source = (const Entry *)a->stack.data + child->entries;
    const PetscInt    size   = child->delayed + FrontalBorderSize(a->tree, child->front);
    const PetscInt    runs   = MapComplement(a, child, size, first_delayed);

    if (size >= LONG_RUN * runs) AddByRuns(a, source, size, runs);
    else AddByEntries(a, source, size);
    first_delayed += child->delayed;
  }
}

static PetscErrorCode BuildFront(Assembly *a, PetscInt f)
{
  const size_t top = a->waiting[a->waiting_count].entries;

  PetscFunctionBegin;
  LabelFront(a, f);
  PetscCall(Reserve(&a->stack, top + a->front.ld * a->front.size, top, sizeof(Entry)));
  a->front.entries = (Entry *)a->stack.data + top;
  memset(a->front.entries, 0, a->front.ld * a->front.size * sizeof(Entry) + ARAS_SLACK_BYTES);
  AddMatrixEntries(a, f);
  AddPinsAndShift(a, f);
  AddChildren(a, f);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StoreLabels(const Assembly *a, const PetscInt labels[], PetscInt pivots, FrontalSide *side)
{
  PetscInt *const list = (PetscInt *)side->lists.data + a->factors->list_count;

  memcpy(side->origin + a->pivot_count, labels, pivots * sizeof(PetscInt));
  memcpy(list, labels, a->front.size * sizeof(PetscInt));
  for (PetscInt k = 0; k < FRONTAL_PADDING; k++) list[a->front.size + k] = a->tree->size;
}

static PetscErrorCode StorePanels(Assembly *a, PetscInt pivots)
{
  FrontalFactors *factors = a->factors;
  Room            room    = RoomInUse(factors);

  PetscFunctionBegin;
  AddRoom(pivots, a->front.size, a->front.symmetric, &room);
  PetscCall(ReserveFactors(factors, room));
  for (PetscInt first = 0; first < pivots; first += ARAS_PANEL_WIDTH) {
    const FrontalPanel panel = {PanelWidth(pivots - first), a->front.size - first, factors->list_count + first};
    Entry *const       lower = (Entry *)factors->lower.data + factors->lower_count;
    Entry *const       upper = (Entry *)factors->upper.data + factors->upper_count;

    TYPED(ArasFrontExtractPanel)(&a->front, first, panel.width, lower, upper);
    ((FrontalPanel *)factors->panels.data)[factors->panel_count++] = panel;
    factors->lower_count += (size_t)panel.width * panel.rows;
    if (!a->front.symmetric) factors->upper_count += (size_t)panel.width * (panel.rows - panel.width);
  }
  StoreLabels(a, a->front.rows, pivots, &factors->rows);
  StoreLabels(a, a->front.columns, pivots, &factors->columns);
  factors->list_count = room.lists;
  a->pivot_count += pivots;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves what is left of the front down to the top of the stack. */
static void PushComplement(Assembly *a, PetscInt f, PetscInt pivots)
{
  const ArasFront *front  = &a->front;
  Complement      *top    = a->waiting + a->waiting_count++;
  Entry           *target = (Entry *)a->stack.data + top->entries;
  PetscInt        *label  = a->labels + top->labels;

  top->front     = f;
  top->delayed   = front->summed - pivots;
  top[1].entries = top->entries + ComplementEntries(front->size - pivots, front->symmetric);
  top[1].labels  = top->labels + 2 * (size_t)top->delayed;
  for (PetscInt k = pivots; k < front->summed; k++) {
    *label++ = front->rows[k];
    *label++ = front->columns[k];
  }
  for (PetscInt j = pivots; j < front->size; j++) {
    const PetscInt first = front->symmetric ? j : pivots;

    memmove(target, front->entries + first + j * front->ld, (front->size - first) * sizeof(Entry));
    target += front->size - first;
  }
}

static void CountFront(const ArasFront *front, PetscInt pivots, PCFrontalInfo *info)
{
  info->flops += FrontalFlops(pivots, front->size - pivots) / (front->symmetric ? 2 : 1);
  info->fronts++;
  info->largest_front = PetscMax(info->largest_front, front->size);
  info->delayed_pivots += front->summed - pivots;
  info->repaired_pivots = front->repaired;
}

static PetscErrorCode EliminateFronts(Assembly *a, PetscBool may_repair)
{
  PetscFunctionBegin;
  for (PetscInt f = 0; f < a->tree->front_count; f++) {
    PetscInt pivots;

    PetscCall(BuildFront(a, f));
    pivots = TYPED(ArasFrontEliminate)(&a->front);
    CountFront(&a->front, pivots, &a->factors->info);
    if ((a->front.symmetric && pivots < a->front.summed) || (a->front.repaired && !may_repair)) break;
    if (pivots > 0) PetscCall(StorePanels(a, pivots));
    PushComplement(a, f, pivots);
  }
  /* The solves multiply what follows the last panel by zero. */
  memset((Entry *)a->factors->lower.data + a->factors->lower_count, 0, ARAS_SLACK_BYTES);
  memset((Entry *)a->factors->upper.data + a->factors->upper_count, 0, ARAS_SLACK_BYTES);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TYPED(FrontalAssemble)(const FrontalMatrix *matrix, const FrontalTree *tree,
                                      const FrontalSettings *settings, FrontalFactors *factors, PetscBool *done)
{
  const size_t n = tree->size, fronts = tree->front_count;
  Assembly     a = {.matrix = matrix, .tree = tree, .factors = factors};

  PetscFunctionBegin;
  a.front.repaired   = factors->pin_count;
  a.front.symmetric  = settings->symmetric;
  a.front.threshold  = (Magnitude)settings->threshold;
  a.front.null_pivot = (Magnitude)settings->null_pivot;
  PetscCall(PetscMalloc5(n, &a.front.rows, n, &a.front.columns, n, &a.local, n, &a.target, n + 1, &a.runs));
  PetscCall(PetscMalloc3(fronts + 1, &a.early_start, fronts + 1, &a.waiting, 2 * n, &a.labels));
  PetscCall(ReserveAsPlanned(&a, settings->blas));
  PetscCall(SortEarlyEntries(&a));
  PetscCall(EliminateFronts(&a, settings->precision == PC_FRONTAL_DOUBLE ? PETSC_TRUE : PETSC_FALSE));
  *done                    = a.pivot_count == tree->size ? PETSC_TRUE : PETSC_FALSE;
  factors->info.work_bytes = (PetscInt64)(a.stack.capacity + a.early_start[fronts] * sizeof(EarlyEntry));
  PetscCall(FrontalBufferFree(&a.stack));
  PetscCall(FrontalBufferFree(&a.pack));
  PetscCall(PetscFree(a.early));
  PetscCall(PetscFree3(a.early_start, a.waiting, a.labels));
  PetscCall(PetscFree5(a.front.rows, a.front.columns, a.local, a.target, a.runs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
