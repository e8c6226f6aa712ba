/* The update of a partial ILUT: row by row, only the interior's columns are eliminated, and L is not kept. */
#include "schur/update.h"

enum { WORD = 64 };

/* A pivot under `tiny` times the scale of its row becomes `repair` times that scale. */
static const PetscReal tiny = 1e-10, repair = 1e-3;

/* Entries above this fraction of the scale stay whatever the fill, since without them the factors of a matrix with a
   weak diagonal are unstable. */
static const PetscReal firm = 1e-2;

/* A place is a position in the order of elimination; the interface keeps its own. */
typedef struct {
  const ArasSchurUpdate *update;
  PetscReal              threshold;
  PetscInt               fill;
  PetscInt              *row, *place; /* inverse to one another */
  ArasSchurRows          upper;       /* U and L^-1 A_IG, each row divided by its pivot, without the diagonal */
  PetscScalar           *work;        /* the row in hand, by place */
  uint64_t              *present;     /* a bit for each place that it touches */
  PetscInt              *found;
  PetscReal             *sizes;
} Ilut;

static inline void Add(const Ilut *ilut, PetscInt place, PetscScalar value)
{
  ilut->work[place] += value;
  ilut->present[(size_t)place / WORD] |= (uint64_t)1 << ((size_t)place % WORD);
}

/* Takes the first touched place in [from, end) off the row, or gives `end`. None before `from` is touched. */
static inline PetscInt TakeNext(const Ilut *ilut, PetscInt from, PetscInt end)
{
  for (PetscInt word = from / WORD; word * WORD < end; word++) {
    if (!ilut->present[word]) continue;
    const PetscInt place = word * WORD + __builtin_ctzll(ilut->present[word]);

    if (place >= end) break;
    ilut->present[word] &= ilut->present[word] - 1;
    return place;
  }
  return end;
}

/* Rows with a zero diagonal come last, when fill has given them a pivot. */
static void Order(const Ilut *ilut)
{
  const ArasSchurUpdate *update = ilut->update;
  PetscInt               front = 0, back = update->interior;

  for (PetscInt i = 0; i < update->interior + update->interface; i++) {
    PetscBool has_pivot = PETSC_FALSE;

    for (PetscInt e = update->start[i]; e < update->start[i + 1]; e++)
      if (update->column[e] == i && update->value[e] != 0.0) has_pivot = PETSC_TRUE;
    ilut->place[i]            = i >= update->interior ? i : (has_pivot ? front++ : --back);
    ilut->row[ilut->place[i]] = i;
  }
}

/* Loads the row at a place, without A_GG, and eliminates the interior's places before it. */
static void Eliminate(const Ilut *ilut, PetscInt place)
{
  const ArasSchurUpdate *update = ilut->update;
  const ArasSchurRows   *upper  = &ilut->upper;
  const PetscInt         i = ilut->row[place], n = update->interior, end = PetscMin(place, n);
  const PetscReal        least = ilut->threshold * update->scale[i];

  for (PetscInt e = update->start[i]; e < update->start[i + 1]; e++)
    if (i < n || update->column[e] < n) Add(ilut, ilut->place[update->column[e]], update->value[e]);
  for (PetscInt k = TakeNext(ilut, 0, end); k < end; k = TakeNext(ilut, k, end)) {
    const PetscScalar multiplier = -ilut->work[k];
    const PetscInt    last       = upper->start.items[k + 1];

    ilut->work[k] = 0;
    if (PetscAbsScalar(multiplier) <= least) continue;
    for (PetscInt e = upper->start.items[k]; e < last; e++) Add(ilut, upper->columns[e], multiplier * upper->values[e]);
  }
}

/* Moves the largest entries in [from, end) from the row in hand to the factor. */
static PetscErrorCode KeepLargest(Ilut *ilut, PetscInt from, PetscInt end, PetscReal scale, PetscScalar pivot)
{
  const PetscReal least = ilut->threshold * scale;
  PetscInt        count = 0;
  PetscReal       cut_off;

  PetscFunctionBegin;
  for (PetscInt k = TakeNext(ilut, from, end); k < end; k = TakeNext(ilut, k, end)) {
    ilut->sizes[count] = PetscAbsScalar(ilut->work[k]);
    if (ilut->sizes[count] > least) ilut->found[count++] = k;
    else ilut->work[k] = 0;
  }
  cut_off = ArasSchurCutOff(count, ilut->sizes, ilut->fill);
  cut_off = PetscMin(cut_off, firm * scale);
  PetscCall(ArasSchurRowsReserve(&ilut->upper, count));
  for (const PetscInt *k = ilut->found; k < ilut->found + count; k++) {
    if (PetscAbsScalar(ilut->work[*k]) > cut_off) ArasSchurRowsPut(&ilut->upper, *k, ilut->work[*k] / pivot);
    ilut->work[*k] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorRow(Ilut *ilut, PetscInt place)
{
  const ArasSchurUpdate *update = ilut->update;
  const PetscReal        scale  = update->scale[ilut->row[place]];
  PetscScalar            pivot;

  PetscFunctionBegin;
  Eliminate(ilut, place);
  pivot             = ilut->work[place];
  ilut->work[place] = 0;
  if (PetscAbsScalar(pivot) <= tiny * scale) pivot = scale > 0 ? repair * scale : 1;
  PetscCall(KeepLargest(ilut, place, update->interior, scale, pivot));
  PetscCall(KeepLargest(ilut, update->interior, update->interior + update->interface, scale, pivot));
  PetscCall(ArasSchurRowsEndRow(&ilut->upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurUpdateIncomplete(const ArasSchurUpdate *update, PetscReal threshold, PetscInt fill,
                                         PetscInt64 *entries)
{
  const PetscInt n = update->interior, size = n + update->interface;
  Ilut           ilut = {.update = update, .threshold = threshold, .fill = fill};

  PetscFunctionBegin;
  PetscCall(PetscCalloc6(size, &ilut.row, size, &ilut.place, size, &ilut.work, size / WORD + 1, &ilut.present, size,
                         &ilut.found, size, &ilut.sizes));
  PetscCall(ArasSchurRowsCreate(&ilut.upper));
  Order(&ilut);
  for (PetscInt place = 0; place < n; place++) PetscCall(FactorRow(&ilut, place));
  for (PetscInt place = n; place < size; place++) {
    Eliminate(&ilut, place);
    PetscCall(ArasSchurUpdateEmit(update, place - n, ilut.work + n, 1));
    PetscCall(PetscArrayzero(ilut.work + n, update->interface));
  }
  *entries = ilut.upper.count + n;
  PetscCall(ArasSchurRowsDestroy(&ilut.upper));
  PetscCall(PetscFree6(ilut.row, ilut.place, ilut.work, ilut.present, ilut.found, ilut.sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
