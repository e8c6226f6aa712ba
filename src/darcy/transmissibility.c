/* The links between cells, by Eclipse's rules.

   Each of two cells gives a half, t = k |A . d| / |d|^2, where A is the area that they share and d runs from the
   cell's centre to the middle of its face. The link has T = M / (1 / t1 + 1 / t2), with the deck's multipliers M.
   Boxes meet only the next box along each axis, and d follows the line between their centres. */
#include "darcy/network.h"

/* A link is skewed if A and d differ by more than 15 degrees. */
static const PetscReal SKEWED_COSINE = 0.9659;
/* Cells touch if the gap between them is below this share of their thickness. */
static const PetscReal TOUCHING = 1e-6;

typedef struct {
  PetscInt at[3], place;
} End;

typedef struct {
  DarcyNetwork    *network;
  const DarcyRock *rock;
  PetscInt        *nodes;              /* on the window; -1 for a cell of another rank that is no ghost yet */
  PetscInt        *first[3], *last[3]; /* of the block that holds each index */
  PetscInt        *upper[2];           /* for each column, the first layer of the next one that may still touch it */
  bool             plain;              /* the deck changes no transmissibility */
} Builder;

/* A link in the making, from the high side of ends[0] to the low side of ends[1]. */
typedef struct {
  End       ends[2];
  int       axis;
  bool      round, skewed;
  PetscReal value; /* without the units */
} Pair;

static bool IsOwn(const Builder *builder, const End *end)
{
  return builder->nodes[end->place] >= 0 && builder->nodes[end->place] < builder->rock->grid->cells;
}

static bool IsActive(const Builder *builder, const End *end)
{
  return end->place >= 0 && builder->rock->activity[end->place] == DARCY_ACTIVE;
}

static End Moved(const Builder *builder, End end, int axis, PetscInt index)
{
  end.at[axis] = index;
  end.place    = ArasWindowPlace(&builder->rock->model.window, end.at);
  return end;
}

static PetscReal InSeries(PetscReal a, PetscReal b)
{
  return a > 0 && b > 0 ? a * (b / (a + b)) : 0;
}

static PetscReal BoxArea(const DarcyRock *rock, const End *end, int axis)
{
  return DarcyCellWidth(rock, end->at, end->place, (axis + 1) % 3) *
         DarcyCellWidth(rock, end->at, end->place, (axis + 2) % 3);
}

/* OLDTRAN takes the mean of the two areas, with the net share in it. */
static PetscReal OldTransmissibility(const DarcyRock *rock, const Pair *pair, const PetscReal widths[2])
{
  PetscReal area = 0, halves[2];

  for (int n = 0; n < 2; n++) {
    const End      *end = &pair->ends[n];
    const PetscReal net = pair->axis < 2 ? ArasModelValue(&rock->model, ARAS_NTG, end->place, 1) : 1;

    area += net * BoxArea(rock, end, pair->axis) * widths[1 - n] / (widths[0] + widths[1]);
    halves[n] = 2 * rock->permeability[pair->axis][end->place] / widths[n];
  }
  return area * InSeries(halves[0], halves[1]);
}

static void MeasureBoxes(const DarcyRock *rock, Pair *pair)
{
  PetscReal halves[2], widths[2], drop = 0;

  for (int n = 0; n < 2; n++) {
    const End *end = &pair->ends[n];

    widths[n] = DarcyCellWidth(rock, end->at, end->place, pair->axis);
    halves[n] = 2 * DarcyNetPermeability(rock, end->place, pair->axis) * BoxArea(rock, end, pair->axis) / widths[n];
  }
  pair->value =
      rock->model.old_transmissibility ? OldTransmissibility(rock, pair, widths) : InSeries(halves[0], halves[1]);
  if (rock->geometry == DARCY_PLANES || pair->axis == 2 || pair->round) return;
  for (int n = 0; n < 4; n++)
    drop += (n < 2 ? -0.5 : 0.5) * DarcyCellDepth(rock, pair->ends[n / 2].at, pair->ends[n / 2].place, n % 2);
  const PetscReal cosine_squared = 1 / (1 + PetscSqr(2 * drop / (widths[0] + widths[1])));

  pair->value *= cosine_squared;
  pair->skewed = cosine_squared < SKEWED_COSINE * SKEWED_COSINE;
}

/* With NULL for the shared area, the cell's own face serves. */
static PetscReal Half(const DarcyRock *rock, const End *end, int face, const PetscReal shared[3], bool *skewed)
{
  DarcyShape       shape;
  PetscReal        own[3];
  const PetscReal *arm = shape.arms[face / 2], *area = shared ? shared : own;

  DarcyCellShape(rock, end->at, end->place, &shape);
  if (!shared) DarcyFaceArea(&shape, face, own);
  const PetscReal product = fabs(DarcyDot(area, arm)), length_squared = DarcyDot(arm, arm);

  *skewed |= product * product < SKEWED_COSINE * SKEWED_COSINE * length_squared * DarcyDot(area, area);
  return length_squared > 0 ? DarcyNetPermeability(rock, end->place, face / 2) * product / length_squared : 0;
}

static void MeasureCorners(const DarcyRock *rock, const PetscReal shared[3], Pair *pair)
{
  const PetscReal first = Half(rock, &pair->ends[0], 2 * pair->axis + 1, shared, &pair->skewed);

  pair->value = InSeries(first, Half(rock, &pair->ends[1], 2 * pair->axis, shared, &pair->skewed));
}

static PetscReal FaceFactor(const ArasModel *model, int first, const Pair *pair)
{
  return ArasModelValue(model, first + 2 * pair->axis + 1, pair->ends[0].place, 1) *
         ArasModelValue(model, first + 2 * pair->axis, pair->ends[1].place, 1);
}

static bool Joins(const ArasRegionFactor *rule, PetscReal from, PetscReal to)
{
  return (rule->from < 0 || (PetscReal)rule->from == from) && (rule->to < 0 || (PetscReal)rule->to == to);
}

/* For each array of regions the last record that fits holds. An axis of -1 stands for a link from NNC. */
static PetscReal RegionFactor(const ArasModel *model, PetscReal regions[2][3], int axis, bool neighbours)
{
  PetscReal factors[3] = {1, 1, 1};

  for (PetscInt n = 0; n < model->region_factor_count; n++) {
    const ArasRegionFactor *rule = &model->region_factors[n];
    const int               set  = (int)rule->regions - ARAS_MULTNUM;
    const PetscReal         a = regions[0][set], b = regions[1][set];

    if (a == b || (axis >= 0 && !rule->axes[axis]) || !(neighbours ? rule->neighbours : rule->others)) continue;
    if (Joins(rule, a, b) || Joins(rule, b, a)) factors[set] = rule->factor;
  }
  return factors[0] * factors[1] * factors[2];
}

static bool IsSameCell(const PetscInt a[3], const PetscInt b[3])
{
  return a[0] == b[0] && a[1] == b[1] && a[2] == b[2];
}

static PetscReal EditedFactor(const ArasModel *model, const PetscInt a[3], const PetscInt b[3])
{
  PetscReal factor = 1;

  for (PetscInt n = 0; n < model->connection_count; n++) {
    const ArasConnection *edit = &model->connections[n];

    if (!edit->multiplies) continue;
    if ((IsSameCell(edit->from, a) && IsSameCell(edit->to, b)) ||
        (IsSameCell(edit->from, b) && IsSameCell(edit->to, a)))
      factor *= edit->value;
  }
  return factor;
}

static PetscReal ApplyDeck(const ArasModel *model, const Pair *pair, bool neighbours, PetscReal value)
{
  const End *ends = pair->ends;
  PetscReal  regions[2][3];

  value *= FaceFactor(model, ARAS_MULT, pair);
  if (neighbours) value = ArasModelEdit(model, ARAS_TRANX + pair->axis, ends[0].place, value);
  else value *= model->only_neighbours ? 0 : EditedFactor(model, ends[0].at, ends[1].at);
  for (int n = 0; n < 6; n++) regions[n / 3][n % 3] = ArasModelValue(model, ARAS_MULTNUM + n % 3, ends[n / 3].place, 1);
  return value * FaceFactor(model, ARAS_LATE_MULT, pair) * RegionFactor(model, regions, pair->axis, neighbours);
}

static PetscErrorCode Connect(Builder *builder, const Pair *pair)
{
  DarcyNetwork *network    = builder->network;
  const End    *ends       = pair->ends;
  const bool    neighbours = pair->round || ends[1].at[2] - ends[0].at[2] == (pair->axis == 2);
  PetscReal     value      = pair->value * builder->rock->darcy_constant;

  if (!builder->plain && !pair->round) value = ApplyDeck(&builder->rock->model, pair, neighbours, value);
  if (value <= 0 || (!IsOwn(builder, &ends[0]) && !IsOwn(builder, &ends[1]))) return PETSC_SUCCESS;
  if (IsOwn(builder, &ends[0])) {
    network->total++;
    network->irregular += !neighbours;
    network->skewed += pair->skewed;
  }
  for (int n = 0; n < 2; n++)
    if (builder->nodes[ends[n].place] < 0)
      PetscCall(DarcyNetworkNode(network, ends[n].at, &builder->nodes[ends[n].place]));
  return DarcyNetworkLink(
      network, pair->axis + (pair->round ? DARCY_ROUND : DARCY_ALONG),
      (DarcyLink){builder->nodes[ends[0].place], builder->nodes[ends[1].place], value / builder->rock->viscosity});
}

/* Whether the second cell of a pair lies wholly above the first on both their pillars, or with `below` under it. */
static bool Misses(const DarcyRock *rock, const Pair *pair, PetscReal shift, bool below)
{
  const PetscReal *a     = rock->model.depths + 8 * (size_t)pair->ends[0].place + (1 << pair->axis);
  const PetscReal *b     = rock->model.depths + 8 * (size_t)pair->ends[1].place;
  const int        other = 1 << (1 - pair->axis);

  if (below) return b[0] + shift >= a[4] && b[other] + shift >= a[4 + other];
  return b[4] + shift <= a[0] && b[4 + other] + shift <= a[other];
}

/* Joins a cell to all that it touches in the next column. Cells come from the top down, so the search resumes. */
static PetscErrorCode ConnectColumn(Builder *builder, Pair pair)
{
  const DarcyRock  *rock   = builder->rock;
  const ArasWindow *window = &rock->model.window;
  const End         level  = pair.ends[1];
  const PetscInt    k      = level.at[2];
  PetscInt         *upper  = &builder->upper[pair.axis][level.place % (window->count[0] * window->count[1])];
  PetscReal         shift  = 0, area[3];
  bool              met    = false;

  if (pair.round) {
    const DarcyBlock *block = &builder->network->blocks[DarcyBlockOf(builder->network, level.at)];

    shift = block->middles[2 * pair.axis + 1][2] - block->middles[2 * pair.axis][2];
  }
  *upper = PetscMax(*upper, builder->first[2][k]);
  for (PetscInt layer = *upper; layer <= builder->last[2][k]; layer++) {
    pair.ends[1] = Moved(builder, level, 2, layer);
    if (!IsActive(builder, &pair.ends[1]) || Misses(rock, &pair, shift, false)) {
      *upper += layer == *upper;
      continue;
    }
    if (Misses(rock, &pair, shift, true)) break;
    DarcySharedArea(rock, pair.ends[0].at, (PetscInt[2]){pair.ends[0].place, pair.ends[1].place}, pair.axis, shift,
                    area);
    pair.skewed = false;
    MeasureCorners(rock, area, &pair);
    PetscCall(Connect(builder, &pair));
    met |= layer == k;
  }
  /* TRANX and TRANY may join neighbours that do not touch. */
  pair.ends[1] = level;
  pair.value   = 0;
  return met || builder->plain || !IsActive(builder, &level) ? PETSC_SUCCESS : Connect(builder, &pair);
}

static PetscReal Thickness(const DarcyRock *rock, const End *end)
{
  return DarcyCellDepth(rock, end->at, end->place, 1) - DarcyCellDepth(rock, end->at, end->place, 0);
}

/* Whether flow passes from a cell to the next active one below it. A deck needs PINCH to pass other cells, while a
   bare grid joins all cells that touch. */
static bool Bridges(Builder *builder, const Pair *pair)
{
  const DarcyRock *rock  = builder->rock;
  const ArasPinch *pinch = &rock->model.pinch;
  const End       *top = &pair->ends[0], *bottom = &pair->ends[1];
  const PetscReal  gap =
      DarcyCellDepth(rock, bottom->at, bottom->place, 0) - DarcyCellDepth(rock, top->at, top->place, 1);
  const bool touch = gap <= TOUCHING * Thickness(rock, top);
  PetscReal  solid = 0, empty = gap;

  if (!pinch->on) {
    if (bottom->at[2] == top->at[2] + 1) return true;
    builder->network->unjoined += touch && rock->model.is_deck && IsOwn(builder, top);
    return touch && !rock->model.is_deck;
  }
  for (PetscInt k = top->at[2] + 1; k < bottom->at[2]; k++) {
    const End between = Moved(builder, *top, 2, k);

    empty -= Thickness(rock, &between);
    if (!pinch->over_small_cells || rock->activity[between.place] != DARCY_SMALL) solid += Thickness(rock, &between);
  }
  return touch || (solid <= pinch->thickness && empty <= pinch->largest_gap);
}

/* The options ALL of PINCH: the cells between add their resistance, or their multiplier if it is less. */
static void PassCellsBetween(const Builder *builder, Pair *pair)
{
  const DarcyRock *rock   = builder->rock;
  const PetscReal  top    = ArasModelValue(&rock->model, ARAS_MULT + 5, pair->ends[0].place, 1);
  PetscReal        least  = top;
  bool             skewed = false;

  for (PetscInt k = pair->ends[0].at[2] + 1; k < pair->ends[1].at[2]; k++) {
    const End between = Moved(builder, pair->ends[0], 2, k);

    least = fmin(least, ArasModelValue(&rock->model, ARAS_MULT + 5, between.place, 1));
    for (int face = 4; face < 6 && rock->model.pinch.through_all && Thickness(rock, &between) > 0; face++)
      pair->value = InSeries(pair->value, Half(rock, &between, face, NULL, &skewed));
  }
  if (rock->model.pinch.least_multiplier && top > 0) pair->value *= least / top;
}

static PetscErrorCode ConnectDownwards(Builder *builder, const End *cell)
{
  const DarcyRock *rock = builder->rock;
  const PetscInt   k = cell->at[2], first = builder->first[2][k], last = builder->last[2][k];
  Pair             pair = {.ends = {*cell, *cell}, .axis = 2};

  pair.round =
      builder->network->periodic && DarcyFirstThick(rock, (PetscInt[3]){cell->at[0], cell->at[1], k + 1}, 1, last) < 0;
  if (pair.round) {
    const PetscInt top = DarcyFirstThick(rock, (PetscInt[3]){cell->at[0], cell->at[1], first}, 1, k);

    if (top < 0) return PETSC_SUCCESS;
    pair.ends[1] = Moved(builder, *cell, 2, top);
  } else do {
      if (pair.ends[1].at[2] == last) return PETSC_SUCCESS;
      pair.ends[1] = Moved(builder, *cell, 2, pair.ends[1].at[2] + 1);
    } while (pair.ends[1].place >= 0 && !IsActive(builder, &pair.ends[1]));
  if (!IsActive(builder, &pair.ends[1]) || (!pair.round && !Bridges(builder, &pair))) return PETSC_SUCCESS;
  if (rock->geometry == DARCY_CORNERS) MeasureCorners(rock, NULL, &pair);
  else MeasureBoxes(rock, &pair);
  if (!pair.round && rock->model.pinch.on) PassCellsBetween(builder, &pair);
  return Connect(builder, &pair);
}

static PetscErrorCode ConnectAlong(Builder *builder, const End *cell, int axis)
{
  const PetscInt index = cell->at[axis];
  const bool     round = index == builder->last[axis][index];

  if (round && !builder->network->periodic) return PETSC_SUCCESS;
  Pair pair = {.ends  = {*cell, Moved(builder, *cell, axis, round ? builder->first[axis][index] : index + 1)},
               .axis  = axis,
               .round = round};

  if (pair.ends[1].place < 0) return PETSC_SUCCESS;
  if (builder->rock->geometry == DARCY_CORNERS) return ConnectColumn(builder, pair);
  if (!IsActive(builder, &pair.ends[1])) return PETSC_SUCCESS;
  MeasureBoxes(builder->rock, &pair);
  return Connect(builder, &pair);
}

/* NNC may name any two cells, so their ranks tell all others whether they are active, and their regions. */
static PetscErrorCode ConnectOthers(DarcyNetwork *network)
{
  const ArasModel *model = &network->rock->model;
  const PetscInt   count = model->only_neighbours ? 0 : model->connection_count;
  struct {
    PetscReal active[2], regions[2][3];
  } * facts;

  PetscFunctionBegin;
  if (count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(count, &facts));
  for (PetscInt n = 0; n < 2 * count; n++) {
    const PetscInt own =
        DarcyOwnCell(network->grid, n % 2 ? model->connections[n / 2].to : model->connections[n / 2].from);

    if (own < 0) continue;
    facts[n / 2].active[n % 2] = DarcyIsActive(network, own);
    for (int set = 0; set < 3; set++)
      facts[n / 2].regions[n % 2][set] = ArasModelValue(model, ARAS_MULTNUM + set, network->places[own], 1);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, facts, 8 * (int)count, MPIU_REAL, MPIU_SUM, network->grid->box.comm));
  for (PetscInt n = 0; n < count; n++) {
    const ArasConnection *given = &model->connections[n];
    DarcyLink             link;

    if (given->multiplies || facts[n].active[0] * facts[n].active[1] == 0 || IsSameCell(given->from, given->to))
      continue;
    if (DarcyOwnCell(network->grid, given->from) < 0 && DarcyOwnCell(network->grid, given->to) < 0) continue;
    if (DarcyBlockOf(network, given->from) != DarcyBlockOf(network, given->to)) continue;
    link.transmissibility = given->value / network->rock->viscosity * EditedFactor(model, given->from, given->to) *
                            RegionFactor(model, facts[n].regions, -1, false);
    PetscCall(DarcyNetworkNode(network, given->from, &link.from));
    PetscCall(DarcyNetworkNode(network, given->to, &link.to));
    PetscCall(DarcyNetworkLink(network, DARCY_OTHER, link));
    network->irregular += link.from < network->grid->cells && link.transmissibility > 0;
  }
  PetscCall(PetscFree(facts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuilderCreate(DarcyNetwork *network, Builder *builder)
{
  const ArasModel  *model   = &network->rock->model;
  const ArasWindow *window  = &model->window;
  const PetscInt    columns = network->rock->geometry == DARCY_CORNERS ? window->count[0] * window->count[1] : 0;

  PetscFunctionBegin;
  *builder       = (Builder){.network = network, .rock = network->rock};
  builder->plain = !model->only_neighbours && !model->connection_count && !model->region_factor_count;
  for (int array = ARAS_MULT; array < ARAS_PORV; array++) builder->plain &= !model->arrays[array].values;
  PetscCall(PetscMalloc1(ArasWindowCells(window), &builder->nodes));
  PetscCall(PetscCalloc2(columns, &builder->upper[0], columns, &builder->upper[1]));
  for (PetscInt place = 0; place < ArasWindowCells(window); place++) builder->nodes[place] = -1;
  for (PetscInt n = 0; n < network->grid->cells; n++) builder->nodes[network->places[n]] = n;
  for (int axis = 0; axis < 3; axis++) {
    PetscCall(PetscMalloc2(window->size[axis], &builder->first[axis], window->size[axis], &builder->last[axis]));
    for (PetscInt position[3] = {0}; position[axis] < network->parts[axis]; position[axis]++) {
      const DarcyBox box = DarcyPart(window->size, network->parts, position);

      for (PetscInt index = box.start[axis]; index < box.start[axis] + box.count[axis]; index++) {
        builder->first[axis][index] = box.start[axis];
        builder->last[axis][index]  = box.start[axis] + box.count[axis] - 1;
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The commonest case by itself: the links along an axis between this rank's cells, where planes bound them and nothing
   is multiplied. Returns through `done` whether the cell needs no more along this axis. */
static inline PetscErrorCode ConnectPlainly(Builder *builder, const End *cell, int axis, PetscInt stride, bool *done)
{
  const DarcyRock *rock  = builder->rock;
  const PetscInt   index = cell->at[axis], from = builder->nodes[cell->place], next = cell->place + stride;
  const PetscReal *k = rock->permeability[axis], *widths = rock->widths[axis];

  *done = IsOwn(builder, cell) && index < builder->last[axis][index] &&
          index + 1 < rock->grid->box.start[axis] + rock->grid->box.count[axis];
  if (!*done || rock->activity[next] != DARCY_ACTIVE || k[cell->place] == 0 || k[next] == 0) return PETSC_SUCCESS;
  const int       u = (axis + 1) % 3, v = (axis + 2) % 3;
  const PetscReal area  = rock->widths[u][cell->at[u]] * rock->widths[v][cell->at[v]];
  const PetscReal value = rock->darcy_constant / rock->viscosity * 2 * area /
                          (widths[index] / k[cell->place] + widths[index + 1] / k[next]);

  builder->network->total++;
  return DarcyNetworkLink(builder->network, axis, (DarcyLink){from, builder->nodes[next], value});
}

PetscErrorCode DarcyFindLinks(DarcyNetwork *network)
{
  const DarcyRock  *rock     = network->rock;
  const ArasWindow *window   = &rock->model.window;
  const bool        solid    = rock->geometry == DARCY_PLANES && !rock->model.pinch.on; /* no layer can be passed */
  PetscInt64       *counts[] = {&network->irregular, &network->unjoined, &network->total, &network->skewed};
  Builder           builder;

  PetscFunctionBegin;
  PetscCall(BuilderCreate(network, &builder));
  const bool     simple     = solid && builder.plain && !rock->model.arrays[ARAS_NTG].values;
  const PetscInt strides[3] = {1, window->count[0], window->count[0] * window->count[1]};

  for (ArasWindowWalk walk = ArasWindowStart(window); ArasWindowNext(window, &walk);) {
    const End cell = {{walk.at[0], walk.at[1], walk.at[2]}, walk.place};

    for (int axis = 0; axis < 3 && IsActive(&builder, &cell); axis++) {
      bool done = false;

      if (simple) PetscCall(ConnectPlainly(&builder, &cell, axis, strides[axis], &done));
      if (!done) PetscCall(axis < 2 || solid ? ConnectAlong(&builder, &cell, axis) : ConnectDownwards(&builder, &cell));
    }
  }
  PetscCall(PetscFree(builder.nodes));
  PetscCall(PetscFree2(builder.upper[0], builder.upper[1]));
  for (int axis = 0; axis < 3; axis++) PetscCall(PetscFree2(builder.first[axis], builder.last[axis]));
  PetscCall(ConnectOthers(network));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(counts); n++)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts[n], 1, MPIU_INT64, MPI_SUM, network->grid->box.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
