#include "aitken/fourier/planes.h"

#include "sparse/route.h"

/* The least and the greatest of some coordinates. The first is negated, so that one reduction finds both. */
typedef struct {
  PetscInt minus_low, high;
} Span;

static const Span EMPTY = {-PETSC_MAX_INT, -1};

typedef struct {
  const ArasProcess *process;
  ArasDecomposition  decomposition;
  ArasGrid           grid;
  PetscInt          *natural, *owner; /* of each local inner row */
  PetscInt          *start;           /* the rows of the interface: their entries that are not 0 */
  ArasList           columns;         /* natural */
  PetscScalar       *values;
  PetscInt          *planes_before; /* for each coordinate along the axis, and one more */
} Survey;

static void Cover(Span *span, Span other)
{
  *span = (Span){PetscMax(span->minus_low, other.minus_low), PetscMax(span->high, other.high)};
}

static Span Point(PetscInt coordinate)
{
  return (Span){-coordinate, coordinate};
}

static PetscErrorCode SpansCreate(PetscInt count, Span *spans[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, spans));
  for (PetscInt i = 0; i < count; i++) (*spans)[i] = EMPTY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpansJoin(const Survey *survey, PetscInt count, Span spans[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, spans, (PetscMPIInt)(2 * count), MPIU_INT, MPI_MAX, survey->process->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the i-th entry of a trace. */
static PetscInt Coordinate(const Survey *survey, PetscInt i, int axis)
{
  return ArasGridCoordinate(&survey->grid, survey->natural[survey->process->interface.rows[i]], axis);
}

static PetscBool IsFree(const Survey *survey, PetscInt i)
{
  return (PetscBool)(survey->start[i + 1] - survey->start[i] > 1);
}

static PetscErrorCode ReadRows(Survey *survey)
{
  const ArasInterface *interface = &survey->process->interface;
  const PetscLayout    layout    = survey->decomposition->inner;
  size_t               room      = 0;
  Mat                  matrix;

  PetscFunctionBegin;
  PetscCall(ArasDecompositionInnerMatrix(survey->decomposition, survey->process->method->schwarz->matrix, &matrix));
  PetscCall(PetscCalloc1(interface->count + 1, &survey->start));
  for (PetscInt i = 0; i < interface->count; i++) {
    const PetscInt     row = layout->rstart + interface->rows[i], *columns;
    const PetscScalar *values;
    PetscInt           length;

    PetscCall(MatGetRow(matrix, row, &length, &columns, &values));
    if ((size_t)survey->start[i] + length > room) {
      room = 2 * ((size_t)survey->start[i] + length);
      PetscCall(PetscRealloc(room * sizeof(PetscScalar), &survey->values));
    }
    for (PetscInt k = 0; k < length; k++) {
      survey->values[survey->columns.count] = values[k];
      if (values[k] != 0.0) PetscCall(ArasListAppend(&survey->columns, columns[k]));
    }
    survey->start[i + 1] = survey->columns.count;
    PetscCall(MatRestoreRow(matrix, row, &length, &columns, &values));
  }
  PetscCall(ArasLookUp(layout, survey->natural, survey->columns.count, survey->columns.items, survey->columns.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurveyCreate(const ArasProcess *process, Survey *survey)
{
  const ArasDecomposition decomposition = process->method->decomposition;
  PetscInt               *outer;

  PetscFunctionBegin;
  *survey = (Survey){.process = process, .decomposition = decomposition};
  PetscCall(ArasGridFind(process->method, &survey->grid, &outer));
  PetscCall(PetscMalloc2(decomposition->inner->n, &survey->natural, decomposition->inner->n, &survey->owner));
  PetscCall(ArasDecompositionIndicesToInner(decomposition, outer, survey->natural));
  PetscCall(PetscFree(outer));
  PetscCall(ArasDecompositionOwners(decomposition, survey->owner));
  PetscCall(ReadRows(survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurveyDestroy(Survey *survey)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(survey->natural, survey->owner));
  PetscCall(PetscFree(survey->start));
  PetscCall(ArasListFree(&survey->columns));
  PetscCall(PetscFree(survey->values));
  PetscCall(PetscFree(survey->planes_before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What each subdomain owns along an axis. */
static PetscErrorCode OwnedSpans(const Survey *survey, int axis, Span *spans[])
{
  PetscFunctionBegin;
  PetscCall(SpansCreate(survey->decomposition->subdomains, spans));
  for (PetscInt row = 0; row < survey->decomposition->inner->n; row++)
    Cover(&(*spans)[survey->owner[row]], Point(ArasGridCoordinate(&survey->grid, survey->natural[row], axis)));
  PetscCall(SpansJoin(survey, survey->decomposition->subdomains, *spans));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Slabs cover their own axis once, and each other axis once a slab. */
static PetscErrorCode ChooseAxis(const Survey *survey, int *axis)
{
  double least = PETSC_MAX_REAL;

  PetscFunctionBegin;
  *axis = 0;
  for (int a = 0; a < 3; a++) {
    double covered = 0;
    Span  *spans;

    if (survey->grid.sizes[a] == 1) continue;
    PetscCall(OwnedSpans(survey, a, &spans));
    for (PetscInt s = 0; s < survey->decomposition->subdomains; s++)
      if (spans[s].high >= 0) covered += (double)(spans[s].high + spans[s].minus_low + 1);
    PetscCall(PetscFree(spans));
    covered /= (double)survey->grid.sizes[a];
    if (covered <= least) *axis = a;
    least = PetscMin(least, covered);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the box and the planes. `filled` is the share of their points that are on the interface. */
static PetscErrorCode Measure(Survey *survey, ArasPlanes *planes, double *filled)
{
  const PetscInt length = survey->grid.sizes[planes->axis];
  Span           box[2] = {EMPTY, EMPTY};
  PetscInt      *counts, total = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(length + 1, &survey->planes_before));
  counts = survey->planes_before + 1;
  for (int d = 0; d < 2; d++) planes->lines[d].axis = d + (d >= planes->axis);
  for (PetscInt i = 0; i < survey->process->interface.count; i++) {
    if (!IsFree(survey, i)) continue;
    counts[Coordinate(survey, i, planes->axis)]++;
    for (int d = 0; d < 2; d++) Cover(&box[d], Point(Coordinate(survey, i, planes->lines[d].axis)));
  }
  PetscCall(SpansJoin(survey, 2, box));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, (PetscMPIInt)length, MPIU_INT, MPI_SUM, survey->process->comm));
  for (PetscInt k = 0; k < length; k++) {
    total += counts[k];
    counts[k] = survey->planes_before[k] + (counts[k] > 0);
  }
  for (int d = 0; d < 2 && total > 0; d++) {
    planes->lines[d].low  = -box[d].minus_low;
    planes->lines[d].size = box[d].high + box[d].minus_low + 1;
  }
  planes->points = planes->lines[0].size * planes->lines[1].size;
  planes->sheets = survey->planes_before[length] * survey->grid.fields;
  *filled        = total > 0 ? (double)total / ((double)planes->sheets * (double)planes->points) : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The position of a row along a line, counted within the box. */
static PetscInt Position(const Survey *survey, const ArasLine *line, PetscInt natural)
{
  return ArasGridCoordinate(&survey->grid, natural, line->axis) - line->low;
}

static PetscErrorCode Place(const Survey *survey, ArasPlanes *planes)
{
  const ArasInterface *interface = &survey->process->interface;
  const ArasLine      *lines     = planes->lines;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(interface->count, &planes->place));
  for (PetscInt i = 0; i < interface->count; i++) {
    const PetscInt row = survey->natural[interface->rows[i]], fields = survey->grid.fields;
    const PetscInt sheet = survey->planes_before[Coordinate(survey, i, planes->axis)] * fields + row % fields;
    const PetscInt point = Position(survey, &lines[0], row) + lines[0].size * Position(survey, &lines[1], row);

    planes->place[i] = IsFree(survey, i) ? sheet * planes->points + point : -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A coupling from one end of the line to the other is a periodic one to a neighbour. */
static void AddCoupling(const Survey *survey, const ArasPlanes *planes, const ArasLine *line, PetscInt row,
                        PetscInt column, PetscScalar value)
{
  const PetscInt here = Position(survey, line, row);
  PetscInt       step = Position(survey, line, column) - here;

  if (row % survey->grid.fields != column % survey->grid.fields) return;
  for (int d = 0; d < 2; d++) {
    const PetscInt position = Position(survey, &planes->lines[d], column);

    if (position < 0 || position >= planes->lines[d].size) return;
  }
  if (line->size > 2 && PetscAbsInt(step) == line->size - 1) step = -step;
  line->sum[here] += value;
  if (step < 0) line->before[here] += value;
  else if (step > 0) line->after[here] += value;
  else if (ArasGridCoordinate(&survey->grid, row, planes->axis) !=
           ArasGridCoordinate(&survey->grid, column, planes->axis))
    line->across[here] += value;
}

static PetscErrorCode SumLine(const Survey *survey, const ArasPlanes *planes, ArasLine *line)
{
  const ArasInterface *interface = &survey->process->interface;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(4 * line->size, &line->before));
  line->after  = line->before + line->size;
  line->across = line->after + line->size;
  line->sum    = line->across + line->size;
  for (PetscInt i = 0; i < interface->count; i++)
    for (PetscInt k = survey->start[i]; k < survey->start[i + 1] && IsFree(survey, i); k++)
      AddCoupling(survey, planes, line, survey->natural[interface->rows[i]], survey->columns.items[k],
                  survey->values[k]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, line->before, (PetscMPIInt)(4 * line->size), MPIU_SCALAR, MPIU_SUM,
                             survey->process->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool LiesInside(PetscInt coordinate, Span span)
{
  return (PetscBool)(-span.minus_low < coordinate && coordinate < span.high);
}

/* In a multiplicative sweep a subdomain also depends on what the earlier ones that hold its boundary depend on. */
static void FollowColours(ArasSchwarz schwarz, const Span extents[], Span reaches[])
{
  const PetscInt subdomains = schwarz->decomposition->subdomains;

  for (PetscInt colour = 1; colour < schwarz->colours; colour++)
    for (PetscInt s = 0; s < subdomains; s++)
      for (PetscInt t = 0; t < subdomains && schwarz->colour[s] == colour; t++)
        if (schwarz->colour[t] < colour && -extents[t].minus_low < extents[s].high &&
            -extents[s].minus_low < extents[t].high)
          Cover(&reaches[s], reaches[t]);
}

/* A subdomain's *extent* runs from boundary to boundary, or to beyond the end of the grid. Its *reach* is the span of
   the boundaries that its solution depends on. */
static PetscErrorCode FindReaches(const Survey *survey, int axis, Span *extents[], Span *reaches[])
{
  const ArasMethod method     = survey->process->method;
  const ArasPairs *boundaries = &survey->process->interface.boundaries;
  const PetscInt   subdomains = survey->decomposition->subdomains;

  PetscFunctionBegin;
  PetscCall(OwnedSpans(survey, axis, extents));
  PetscCall(SpansCreate(subdomains, reaches));
  for (PetscInt i = 0; i < boundaries->rows.count; i++)
    Cover(&(*reaches)[boundaries->subdomains.items[i]],
          Point(ArasGridCoordinate(&survey->grid, survey->natural[boundaries->rows.items[i]], axis)));
  PetscCall(SpansJoin(survey, subdomains, *reaches));
  for (PetscInt s = 0; s < subdomains; s++) {
    Span *const extent = &(*extents)[s];
    const Span  reach  = (*reaches)[s];

    if (extent->high < 0) continue;
    extent->minus_low = reach.minus_low > extent->minus_low ? reach.minus_low : 1;
    extent->high      = reach.high > extent->high ? reach.high : survey->grid.sizes[axis];
  }
  if (method->schwarz_type == PC_ARAS_MULTIPLICATIVE) FollowColours(method->schwarz, *extents, *reaches);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each coordinate, the span that its new values depend on: the reach of its owners, and of all that hold it unless
   the owners alone write it. */
static PetscErrorCode FindSources(const Survey *survey, int axis, Span *sources[])
{
  const ArasMethod     method    = survey->process->method;
  const ArasInterface *interface = &survey->process->interface;
  const PetscBool owners_alone   = (PetscBool)(method->schwarz_type == PC_ARAS_RESTRICTED && !method->schwarz->unity);
  Span           *extents, *reaches;

  PetscFunctionBegin;
  PetscCall(FindReaches(survey, axis, &extents, &reaches));
  PetscCall(SpansCreate(survey->grid.sizes[axis], sources));
  for (PetscInt i = 0; i < interface->count; i++)
    Cover(&(*sources)[Coordinate(survey, i, axis)], reaches[survey->owner[interface->rows[i]]]);
  PetscCall(SpansJoin(survey, survey->grid.sizes[axis], *sources));
  for (PetscInt k = 0; k < survey->grid.sizes[axis] && !owners_alone; k++)
    for (PetscInt s = 0; s < survey->decomposition->subdomains; s++)
      if (LiesInside(k, extents[s])) Cover(&(*sources)[k], reaches[s]);
  PetscCall(PetscFree(extents));
  PetscCall(PetscFree(reaches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRuns(const Survey *survey, ArasPlanes *planes)
{
  const PetscInt *before = survey->planes_before, fields = survey->grid.fields;
  Span           *sources;

  PetscFunctionBegin;
  PetscCall(FindSources(survey, planes->axis, &sources));
  PetscCall(PetscMalloc2(planes->sheets, &planes->first, planes->sheets, &planes->last));
  for (PetscInt k = 0; k < survey->grid.sizes[planes->axis]; k++) {
    Cover(&sources[k], Point(k));
    for (PetscInt sheet = before[k] * fields; sheet < before[k + 1] * fields; sheet++) {
      planes->first[sheet] = before[-sources[k].minus_low] * fields;
      planes->last[sheet]  = before[sources[k].high + 1] * fields - 1;
      planes->width        = PetscMax(planes->width, planes->last[sheet] - planes->first[sheet] + 1);
    }
  }
  PetscCall(PetscFree(sources));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Holes in the planes, as from inactive cells or a cut in the middle of a plane, only couple the modes. */
PetscErrorCode ArasPlanesCreate(const ArasProcess *process, ArasPlanes *planes)
{
  Survey    survey;
  double    filled = 1;
  PetscBool slabs;

  PetscFunctionBegin;
  *planes = (ArasPlanes){0};
  PetscCall(SurveyCreate(process, &survey));
  PetscCall(ChooseAxis(&survey, &planes->axis));
  PetscCall(Measure(&survey, planes, &filled));
  slabs = (PetscBool)(filled >= 0.4);
  if (slabs && planes->sheets > 0) {
    PetscCall(Place(&survey, planes));
    for (int d = 0; d < 2; d++) PetscCall(SumLine(&survey, planes, &planes->lines[d]));
    PetscCall(FindRuns(&survey, planes));
  }
  PetscCall(SurveyDestroy(&survey));
  PetscCheck(
      slabs, process->comm, PETSC_ERR_USER_INPUT,
      "The basis 'fourier' needs an interface made of planes of the grid, and this one fills %.0f%% of the planes "
      "that it meets. Use -pc_aras_partitioner slabs, and check that x runs fastest on -pc_aras_grid",
      100 * filled);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPlanesDestroy(ArasPlanes *planes)
{
  PetscFunctionBegin;
  for (int d = 0; d < 2; d++) PetscCall(PetscFree(planes->lines[d].before));
  PetscCall(PetscFree(planes->place));
  PetscCall(PetscFree2(planes->first, planes->last));
  PetscFunctionReturn(PETSC_SUCCESS);
}
