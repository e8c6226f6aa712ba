/* The water, the wells and the times of a deck. There is one fluid, whose volume is the same at the surface as in the
   reservoir, so the rate of any phase is a rate of that fluid. */
#include "io/deck.h"

static const PetscReal ATMOSPHERE = 101325, DAY = 86400;
enum { MOST_STEPS = 1000000 };

/* Only the first table of each keyword is read. */
PetscErrorCode ArasDeckReadFluid(ArasDeck *deck, const char keyword[])
{
  ArasFluid *fluid = &deck->model->fluid;
  ArasRecord record;

  if (!ArasDeckReadRecord(deck, keyword, &record)) return PETSC_SUCCESS;
  if (strcmp(keyword, "PVTW") == 0) {
    fluid->water_compressibility = ArasDeckNumber(deck, &record, 2, NAN);
    fluid->viscosity             = ArasDeckNumber(deck, &record, 3, NAN);
  } else if (strcmp(keyword, "EQUIL") == 0) {
    fluid->datum_depth    = ArasDeckNumber(deck, &record, 0, 0);
    fluid->datum_pressure = ArasDeckNumber(deck, &record, 1, NAN);
  } else if (strcmp(keyword, "DENSITY") == 0) fluid->density = ArasDeckNumber(deck, &record, 1, NAN);
  else fluid->rock_compressibility = ArasDeckNumber(deck, &record, 1, 0);
  if (ArasDeckNextWord(deck) && !ArasDeckAtKeyword(deck) && *deck->cursor != '/')
    return ArasModelNote(deck->model, "The first table of %s serves all regions.", keyword);
  return PETSC_SUCCESS;
}

PetscErrorCode ArasDeckReadWells(ArasDeck *deck, const char keyword[])
{
  ArasSchedule *schedule = &deck->model->schedule;
  ArasRecord    record;

  PetscFunctionBegin;
  while (ArasDeckNextRecord(deck, keyword, &record)) {
    ArasWell well = {.head  = {ArasDeckIndex(deck, &record, 2, 0, -1), ArasDeckIndex(deck, &record, 3, 1, -1)},
                     .depth = ArasDeckNumber(deck, &record, 4, NAN)};
    PetscInt n    = 0;

    memcpy(well.name, record.items[0], ARAS_NAME);
    if (well.depth < 0) well.depth = NAN;
    while (n < schedule->well_count && strcmp(schedule->wells[n].name, well.name) != 0) n++;
    if (n < schedule->well_count) schedule->wells[n] = well;
    else PetscCall(ArasAppend(schedule->wells, schedule->well_count, well));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef PetscErrorCode WellReader(ArasDeck *deck, const ArasRecord *record, PetscInt well);

/* Gives each record to every well that its pattern names. */
static PetscErrorCode ReadForWells(ArasDeck *deck, const char keyword[], WellReader *read)
{
  const ArasSchedule *schedule = &deck->model->schedule;
  ArasRecord          record;

  PetscFunctionBegin;
  while (ArasDeckNextRecord(deck, keyword, &record)) {
    bool found = false;

    for (PetscInt well = 0; well < schedule->well_count; well++) {
      if (!ArasNameMatches(schedule->wells[well].name, record.items[0])) continue;
      PetscCall(read(deck, &record, well));
      found = true;
    }
    if (!found) ArasTextFail(deck->text, "there is no well '%s'. Define it in WELSPECS first", record.items[0]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPerforation(ArasDeck *deck, const ArasRecord *record, PetscInt well)
{
  ArasSchedule   *schedule = &deck->model->schedule;
  const PetscReal foot     = ArasUnitSystems[ARAS_FIELD].length / ArasUnitSystems[deck->model->units].length;
  const PetscInt  last     = ArasDeckIndex(deck, record, 4, 2, -1);
  ArasPerforation hole     = {.well              = well,
                              .time              = deck->time,
                              .open              = strcmp(record->items[5], "SHUT") != 0,
                              .factor            = ArasDeckNumber(deck, record, 7, 0),
                              .radius            = ArasDeckNumber(deck, record, 8, foot) / 2,
                              .kh                = ArasDeckNumber(deck, record, 9, 0),
                              .skin              = ArasDeckNumber(deck, record, 10, 0),
                              .axis              = record->items[12][0] ? record->items[12][0] - 'X' : 2,
                              .equivalent_radius = ArasDeckNumber(deck, record, 13, 0)};

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++)
    hole.at[axis] = ArasDeckIndex(deck, record, 1 + axis, axis, axis < 2 ? schedule->wells[well].head[axis] : -1);
  if (hole.axis < 0 || hole.axis > 2) ArasTextFail(deck->text, "the direction in COMPDAT must be X, Y or Z");
  if (last < hole.at[2]) ArasTextFail(deck->text, "the last layer in COMPDAT lies above the first. Swap them");
  if (hole.radius <= 0 && hole.factor <= 0) ArasTextFail(deck->text, "the diameter in COMPDAT must be positive");
  for (; hole.at[2] <= last; hole.at[2]++)
    PetscCall(ArasAppend(schedule->perforations, schedule->perforation_count, hole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDeckReadPerforations(ArasDeck *deck, const char keyword[])
{
  return ReadForWells(deck, keyword, ReadPerforation);
}

/* Field units measure gas in thousands of cubic feet. */
static PetscReal GasVolume(const ArasDeck *deck)
{
  const ArasUnits *field = &ArasUnitSystems[ARAS_FIELD];

  return deck->model->units == ARAS_FIELD ? 1000 * pow(field->length, 3) / field->volume : 1;
}

/* The mode picks the rate. A well that starts at its pressure keeps the least of its liquid rates as a limit. */
static void ParseProducer(ArasDeck *deck, const ArasRecord *record, ArasControl *control)
{
  static const char *const modes[] = {"ORAT", "WRAT", "GRAT", "LRAT", "RESV"};
  const bool               history = strcmp(record->keyword, "WCONHIST") == 0;
  const char              *mode    = record->items[2];

  for (int n = 0; n < 5 && !history; n++) {
    const PetscReal rate = ArasDeckNumber(deck, record, 3 + n, NAN) * (n == 2 ? GasVolume(deck) : 1);

    if (strcmp(mode, modes[n]) == 0)
      control->rate = -ArasDeckRequired(deck, record, 3 + n) * (n == 2 ? GasVolume(deck) : 1);
    else if (strcmp(mode, "BHP") == 0 && n != 2) control->rate = fmax(control->rate, -rate);
  }
  if (history && strcmp(mode, "GRAT") == 0) control->rate = -ArasDeckNumber(deck, record, 5, 0) * GasVolume(deck);
  else if (history && strcmp(mode, "BHP") != 0)
    control->rate = -ArasDeckNumber(deck, record, 3, 0) - ArasDeckNumber(deck, record, 4, 0);
  control->pressure = ATMOSPHERE / ArasUnitSystems[deck->model->units].pressure;
  if (!history || strcmp(mode, "BHP") == 0)
    control->pressure = ArasDeckNumber(deck, record, history ? 9 : 8, control->pressure);
}

static void ParseInjector(ArasDeck *deck, const ArasRecord *record, ArasControl *control)
{
  const PetscReal volume = strcmp(record->items[1], "GAS") == 0 ? GasVolume(deck) : 1;

  if (strcmp(record->keyword, "WCONINJH") == 0) {
    control->rate = ArasDeckNumber(deck, record, 3, 0) * volume;
    return;
  }
  if (strcmp(record->items[3], "RESV") == 0) control->rate = ArasDeckRequired(deck, record, 5);
  else control->rate = ArasDeckNumber(deck, record, 4, NAN) * volume;
  control->pressure = ArasDeckNumber(deck, record, 6, NAN);
}

/* WELOPEN and WELTARG change the control that the well has. */
static bool ParseChange(ArasDeck *deck, const ArasRecord *record, ArasControl *control)
{
  const ArasSchedule *schedule = &deck->model->schedule;
  PetscInt            last     = schedule->control_count - 1;

  while (last >= 0 && schedule->controls[last].well != control->well) last--;
  if (last < 0) return false;
  *control      = schedule->controls[last];
  control->time = deck->time;
  if (strcmp(record->keyword, "WELOPEN") == 0) control->open = !ArasIsListed(record->items[1], "SHUT STOP");
  else if (strcmp(record->items[1], "BHP") == 0) control->pressure = ArasDeckRequired(deck, record, 2);
  else if (ArasIsListed(record->items[1], "[OWL]RAT RESV"))
    control->rate = (control->injects ? 1 : -1) * ArasDeckRequired(deck, record, 2);
  else ArasTextFail(deck->text, "WELTARG for %s is not supported. Use a liquid rate or BHP", record->items[1]);
  return true;
}

/* WELOPEN names connections, and not the well, if it has more than a status. An index of 0 stands for all. */
static bool NamesConnections(ArasDeck *deck, const ArasRecord *record)
{
  bool names = false;

  for (int item = 2; item < 7 && strcmp(record->keyword, "WELOPEN") == 0; item++) {
    const PetscReal value = ArasDeckNumber(deck, record, item, -1);

    if (item >= 5 && value > 0)
      ArasTextFail(deck->text, "WELOPEN by numbers of completions is not supported. Name the cells");
    names |= value >= 0;
  }
  return names;
}

static PetscErrorCode OpenConnections(ArasDeck *deck, const ArasRecord *record, PetscInt well)
{
  ArasSchedule  *schedule = &deck->model->schedule;
  const PetscInt count    = schedule->perforation_count;

  PetscFunctionBegin;
  for (PetscInt n = 0; n < count; n++) {
    ArasPerforation hole  = schedule->perforations[n];
    bool            named = hole.well == well;

    for (int axis = 0; axis < 3 && named; axis++) {
      const PetscReal index = ArasDeckNumber(deck, record, 2 + axis, 0);

      named = index <= 0 || index == (PetscReal)hole.at[axis] + 1;
    }
    for (PetscInt later = n + 1; later < count && named; later++)
      named = schedule->perforations[later].well != well ||
              memcmp(schedule->perforations[later].at, hole.at, sizeof hole.at) != 0;
    hole.time = deck->time;
    hole.open = !ArasIsListed(record->items[1], "SHUT STOP");
    if (named) PetscCall(ArasAppend(schedule->perforations, schedule->perforation_count, hole));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadControl(ArasDeck *deck, const ArasRecord *record, PetscInt well)
{
  ArasSchedule *schedule = &deck->model->schedule;
  ArasControl   control  = {.well = well, .time = deck->time, .rate = NAN, .pressure = NAN};

  if (NamesConnections(deck, record)) return OpenConnections(deck, record, well);
  control.injects = ArasIsListed(record->keyword, "WCONINJ?");
  control.open    = !ArasIsListed(record->items[1 + control.injects], "SHUT STOP");
  if (ArasIsListed(record->keyword, "WEL*")) {
    if (!ParseChange(deck, record, &control)) return PETSC_SUCCESS;
  } else if (control.open && ArasIsListed(record->items[2 + control.injects], "THP GRUP CRAT"))
    ArasTextFail(deck->text, "the control %s is not supported. Use a rate or BHP", record->items[2 + control.injects]);
  else if (control.injects) ParseInjector(deck, record, &control);
  else ParseProducer(deck, record, &control);
  if (control.open && isnan(control.rate) && isnan(control.pressure))
    ArasTextFail(deck->text, "this record of %s gives neither a rate nor a pressure. Add one", record->keyword);
  return ArasAppend(schedule->controls, schedule->control_count, control);
}

PetscErrorCode ArasDeckReadControls(ArasDeck *deck, const char keyword[])
{
  return ReadForWells(deck, keyword, ReadControl);
}

/* Days since a fixed origin in the Gregorian calendar, with years that start in March. */
static PetscReal DayNumber(ArasDeck *deck, const ArasRecord *record)
{
  static const char *const months[12] = {"MAR", "APR", "MAY", "JUN", "JUL JLY", "AUG",
                                         "SEP", "OCT", "NOV", "DEC", "JAN",     "FEB"};
  PetscReal                day = ArasDeckRequired(deck, record, 0), unit = 1;
  int                      month = 0;

  while (month < 12 && !ArasIsListed(record->items[1], months[month])) month++;
  if (month == 12) ArasTextFail(deck->text, "'%s' is no month. Write it like JAN", record->items[1]);
  const PetscReal year = ArasDeckRequired(deck, record, 2) - (month >= 10);
  const char     *text = record->items[3];

  for (double part; (text = ArasParseReal(text, &part)); text += *text == ':') {
    unit /= unit == 1 ? 24 : 60;
    day += part * unit;
  }
  return day + floor((153 * month + 2) / 5.0) + 365 * year + floor(year / 4) - floor(year / 100) + floor(year / 400);
}

/* The schedule ends at the horizon, but not before it has had wells. */
static PetscErrorCode Advance(ArasDeck *deck, PetscReal step)
{
  ArasSchedule *schedule = &deck->model->schedule;

  PetscFunctionBegin;
  if (fabs(step) < 1e-12 * deck->time) step = 0;
  if (!(step >= 0)) ArasTextFail(deck->text, "this time lies before the last one. Check START and the order");
  if (schedule->step_count == MOST_STEPS) ArasTextFail(deck->text, "there are over %d time steps", MOST_STEPS);
  if (step > 0) PetscCall(ArasAppend(schedule->steps, schedule->step_count, step));
  deck->time += step;
  deck->ended |= deck->time > deck->request->horizon && schedule->perforation_count > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDeckReadTimes(ArasDeck *deck, const char keyword[])
{
  const PetscReal day = DAY / ArasUnitSystems[deck->model->units].time;
  ArasRecord      record;
  PetscInt64      repeats;
  double          value;

  PetscFunctionBegin;
  if (strcmp(keyword, "START") == 0) {
    if (ArasDeckNextRecord(deck, keyword, &record) && deck->request->horizon > 0)
      deck->start = DayNumber(deck, &record);
  } else if (deck->request->horizon == 0 && deck->model->schedule.perforation_count > 0) deck->ended = true;
  else if (strcmp(keyword, "DATES") == 0) {
    while (ArasDeckNextRecord(deck, keyword, &record))
      if (deck->request->horizon > 0)
        PetscCall(Advance(deck, (DayNumber(deck, &record) - deck->start) * day - deck->time));
  } else
    while (ArasDeckNextWord(deck) && !ArasDeckTakeSlash(deck) && ArasDeckReadRun(deck, &repeats, &value))
      for (; repeats > 0 && deck->request->horizon > 0 && !ArasTextFailed(deck->text); repeats--)
        PetscCall(Advance(deck, strcmp(keyword, "TIME") == 0 ? value - deck->time : value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
