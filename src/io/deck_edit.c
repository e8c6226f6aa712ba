/* Arithmetic on the arrays of a deck, in a box or in a numbered region. Every keyword is a case of OPERATE, which sets
   a target t from a source s and two numbers a and b. */
#include "io/deck.h"

typedef enum {
  MULTA,
  POLY,
  SLOG,
  LOG10,
  LOGE,
  INV,
  MULTX,
  ADDX,
  COPY,
  MAXLIM,
  MINLIM,
  MULTP,
  ABS,
  MULTIPLY,
  EQUALS
} Rule;

static const char *const RULES[EQUALS] = {"MULTA", "POLY", "SLOG",   "LOG10",  "LOGE",  "INV", "MULTX",
                                          "ADDX",  "COPY", "MAXLIM", "MINLIM", "MULTP", "ABS", "MULTIPLY"};

typedef struct {
  Rule        rule;
  const char *target, *source;
  PetscReal   a, b;
  ArasRegion  box;
  int         regions; /* the array that selects cells, or -1 */
  PetscReal   region;
} Operation;

static PetscReal Evaluate(const Operation *operation, PetscReal t, PetscReal s)
{
  const PetscReal a = operation->a, b = operation->b;

  switch (operation->rule) {
  case MULTA: return a * s + b;
  case POLY: return t + a * pow(s, b);
  case SLOG: return pow(10, a + b * s);
  case LOG10: return log10(s);
  case LOGE: return log(s);
  case INV: return 1 / s;
  case MULTX: return a * s;
  case ADDX: return a + s;
  case COPY: return s;
  case MAXLIM: return s > a ? a : s;
  case MINLIM: return s < a ? a : s;
  case MULTP: return a * pow(s, b);
  case ABS: return fabs(s);
  case MULTIPLY: return t * s;
  default: return a;
  }
}

ArasProperty ArasDeckRegionArray(ArasDeck *deck, const char letter[])
{
  if (letter[0] == 'O') return ARAS_OPERNUM;
  if (letter[0] == 'F' || (!letter[0] && !deck->model->arrays[ARAS_MULTNUM].values)) return ARAS_FLUXNUM;
  if (letter[0] && letter[0] != 'M') ArasTextFail(deck->text, "the regions must be M, F or O, not '%s'", letter);
  return ARAS_MULTNUM;
}

/* OPERATE has a box before its rule, and OPERATER the number of a region. */
static void ParseOperate(ArasDeck *deck, const ArasRecord *record, Operation *operation)
{
  const bool boxed = strcmp(record->keyword, "OPERATE") == 0;
  const int  first = boxed ? 7 : 2;

  for (operation->rule = MULTA; operation->rule < EQUALS; operation->rule++)
    if (strcmp(RULES[operation->rule], record->items[first]) == 0) break;
  if (operation->rule == EQUALS)
    ArasTextFail(deck->text, "the operation '%s' is not supported. Export the final arrays", record->items[first]);
  operation->source = record->items[first + 1];
  operation->a      = ArasDeckNumber(deck, record, first + 2, 0);
  operation->b      = ArasDeckNumber(deck, record, first + 3, 0);
  if (boxed) {
    ArasDeckRegion(deck, record, 1, &operation->box);
    return;
  }
  operation->region  = ArasDeckRequired(deck, record, 1);
  operation->regions = record->items[6][0] ? ArasDeckFindArray(deck, record->items[6], true) : ARAS_OPERNUM;
}

static void Parse(ArasDeck *deck, const ArasRecord *record, Operation *operation)
{
  const char *keyword = record->keyword;

  *operation =
      (Operation){.target = record->items[0], .source = record->items[0], .box = operation->box, .regions = -1};
  if (ArasIsListed(keyword, "OPERATE*")) {
    ParseOperate(deck, record, operation);
    return;
  }
  if (ArasIsListed(keyword, "COPY*")) {
    operation->rule   = COPY;
    operation->target = record->items[1];
  } else {
    operation->a = ArasDeckRequired(deck, record, 1);
    if (ArasIsListed(keyword, "M??VALUE")) operation->rule = keyword[1] == 'I' ? MINLIM : MAXLIM;
    else operation->rule = keyword[0] == 'E' ? EQUALS : keyword[0] == 'A' ? ADDX : MULTX;
  }
  if (ArasIsListed(keyword, "*REG")) {
    operation->region  = ArasDeckRequired(deck, record, 2);
    operation->regions = ArasDeckRegionArray(deck, record->items[3]);
  } else ArasDeckRegion(deck, record, 2, &operation->box);
}

static bool IsEdited(int array)
{
  return array >= ARAS_TRANX && array <= ARAS_PORV;
}

static bool HasValues(const ArasDeck *deck, int array)
{
  const bool has_default = array >= ARAS_ACTNUM && array < ARAS_MULTNUM;

  return array >= 0 && (deck->model->arrays[array].values || has_default || IsEdited(array));
}

static bool Check(ArasDeck *deck, const char keyword[], const Operation *operation, int target, int source)
{
  const Rule rule   = operation->rule;
  const bool affine = source == target && (rule == EQUALS || rule == ADDX || rule == MULTX);

  if ((IsEdited(target) || IsEdited(source)) && !affine)
    return ArasTextFail(deck->text, "this use of %s is not supported: %s can only be set, added to or multiplied",
                        keyword, IsEdited(target) ? operation->target : operation->source);
  if (target >= ARAS_PROPERTIES && ArasIsListed(operation->target, "MULT* TRAN* PERM* DEPTH"))
    return ArasTextFail(deck->text, "%s is not supported, and may change the flow. Remove this record",
                        operation->target);
  if (operation->regions >= 0 && !deck->model->arrays[operation->regions].values)
    return ArasTextFail(deck->text, "%s needs %s, which has not been read. Give it first", keyword,
                        deck->model->arrays[operation->regions].name);
  /* An array that does not matter may lack its source, and then stays unset. */
  if (rule != EQUALS && !HasValues(deck, source))
    return target < ARAS_PROPERTIES &&
           ArasTextFail(deck->text, "%s needs %s, which has not been read. Give it first", keyword, operation->source);
  if (rule == MULTX && operation->a < 0 && target < ARAS_PROPERTIES && target != ARAS_TOPS)
    return ArasTextFail(deck->text, "the factor %g is negative", operation->a);
  return rule != EQUALS || ArasDeckCheckValue(deck, target, operation->a);
}

static void Apply(const ArasModel *model, const Operation *operation, int target, int source)
{
  const ArasCellArray *array = &model->arrays[target];
  PetscInt             at[3] = {operation->box.low[0], operation->box.low[1], operation->box.low[2]};

  for (bool done = false; !done; done = ArasRegionAdvance(&operation->box, at)) {
    const PetscInt n = ArasWindowPlace(&model->window, at);

    if (n < 0 || (operation->regions >= 0 && model->arrays[operation->regions].values[n] != operation->region))
      continue;
    array->values[n] = Evaluate(operation, array->values[n], model->arrays[source].values[n]);
    if (array->factors && operation->rule != ADDX) array->factors[n] *= operation->rule == MULTX ? operation->a : 0;
  }
}

/* A record without a box takes that of the record before it. */
PetscErrorCode ArasDeckReadOperations(ArasDeck *deck, const char keyword[])
{
  Operation  operation = {.box = deck->region};
  ArasRecord record;

  PetscFunctionBegin;
  if (strcmp(keyword, "COPYBOX") == 0) ArasTextFail(deck->text, "COPYBOX is not supported. Export the final arrays");
  while (ArasDeckNextRecord(deck, keyword, &record)) {
    Parse(deck, &record, &operation);
    if (!operation.target[0] || !operation.source[0])
      ArasTextFail(deck->text, "this record of %s is incomplete: name the arrays", keyword);
    const int target = ArasDeckFindArray(deck, operation.target, true);
    const int source = ArasDeckFindArray(deck, operation.source, false);

    if (ArasTextFailed(deck->text) || !Check(deck, keyword, &operation, target, source)) continue;
    PetscCall(ArasDeckTouch(deck, target));
    PetscCall(ArasModelAllocate(deck->model, source));
    Apply(deck->model, &operation, target, source);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
