/* Cell values from CSV and GSLIB tables and from NumPy arrays. */
#include "io/deck.h"
#include "io/npy.h"

#include <ctype.h>

enum { MOST_COLUMNS = 1024, UNUSED = -1, INDEX = ARAS_PROPERTIES, CHUNK = 4096 };

/* What each column holds: an array, UNUSED, or INDEX plus an axis. A table without columns is a plain list. */
typedef struct {
  char separator; /* a blank stands for any white space */
  int  columns, holds[MOST_COLUMNS];
  bool indexed;
} Table;

static int ColumnOf(const char name[])
{
  static const char *const names[ARAS_NTG + 1] = {"KX K_X PERMX PERM_X PERM PERMEABILITY CONDUCTIVITY",
                                                  "KY K_Y PERMY PERM_Y",
                                                  "KZ K_Z PERMZ PERM_Z",
                                                  "PORO POROSITY PHI",
                                                  "DX",
                                                  "DY",
                                                  "DZ",
                                                  "",
                                                  "ACTNUM ACTIVE",
                                                  "NTG"};

  for (int array = 0; array <= ARAS_NTG; array++)
    if (ArasIsListed(name, names[array])) return array;
  return ArasIsListed(name, "I J K") ? INDEX + name[0] - 'I' : UNUSED;
}

/* The name is the first word of a heading such as "kx (mD)". */
static void NameOf(const char heading[], char name[ARAS_NAME])
{
  int n = 0;

  heading += strspn(heading, " \t\"'");
  for (; n < ARAS_NAME - 1 && (isalnum((unsigned char)heading[n]) || heading[n] == '_'); n++)
    name[n] = (char)toupper((unsigned char)heading[n]);
  name[n] = '\0';
}

static void AddColumn(ArasDeck *deck, Table *table, const char heading[])
{
  char name[ARAS_NAME];

  NameOf(heading, name);
  if (table->columns == MOST_COLUMNS) ArasTextFail(deck->text, "a table may have %d named columns", MOST_COLUMNS);
  else table->holds[table->columns++] = ColumnOf(name);
}

static int *FindColumn(Table *table, int holds)
{
  for (int column = 0; column < table->columns; column++)
    if (table->holds[column] == holds) return &table->holds[column];
  return NULL;
}

/* A column k is an index beside i and j, and else the permeability. A lone column may have any name. */
static void Interpret(ArasDeck *deck, Table *table, ArasProperty wanted)
{
  int *k = FindColumn(table, INDEX + 2);

  table->indexed = FindColumn(table, INDEX) && FindColumn(table, INDEX + 1);
  if (k && !table->indexed) *k = FindColumn(table, ARAS_PERMX) ? UNUSED : ARAS_PERMX;
  if (table->columns == 1 && !FindColumn(table, wanted)) table->holds[0] = wanted;
  if (!FindColumn(table, wanted))
    ArasTextFail(deck->text, "no column is named %s. Rename the one that holds it", deck->model->arrays[wanted].name);
}

/* Moves past an item and its separator. Returns NULL after the last one. */
static const char *NextItem(const Table *table, const char *item)
{
  if (table->separator == ' ') item += ArasWordLength(item);
  else {
    const char *closed = *item == '"' ? strchr(item + 1, '"') : NULL;

    item = strchr(closed ? closed : item, table->separator);
    if (!item++) return NULL;
  }
  item = ArasSkipBlanks(item);
  return *item ? item : NULL;
}

static bool ReadItem(ArasDeck *deck, const Table *table, const char *item, double *value)
{
  const char *end = ArasParseReal(item + (*item == '"'), value);

  if (end && *item == '"') end = *end == '"' ? end + 1 : NULL;
  if (end && table->separator != ' ') end = ArasSkipBlanks(end);
  if (end && (!*end || *end == table->separator || ArasIsBlank(*end))) return true;
  if (*item == table->separator) return ArasTextFail(deck->text, "a value is missing between two separators");
  return ArasTextFailNumber(deck->text, item);
}

static PetscErrorCode Store(ArasDeck *deck, int array, const PetscInt at[3], double value)
{
  const PetscInt place = ArasWindowPlace(&deck->model->window, at);

  PetscFunctionBegin;
  PetscCall(ArasDeckTouch(deck, array));
  if (ArasDeckCheckValue(deck, array, value) && place >= 0) deck->model->arrays[array].values[place] = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the line at the cursor as the cell `at`, unless it has indices of its own. */
static PetscErrorCode ReadRow(ArasDeck *deck, const Table *table, PetscInt at[3])
{
  const char *item = deck->cursor;
  double      values[MOST_COLUMNS];
  int         count = 0;

  PetscFunctionBegin;
  for (; item && count < table->columns; item = NextItem(table, item), count++) {
    const int axis = table->holds[count] - INDEX;

    values[count] = 0;
    if (table->holds[count] == UNUSED || !ReadItem(deck, table, item, &values[count]) || axis < 0 || !table->indexed)
      continue;
    if (values[count] >= 0 && values[count] == floor(values[count]) &&
        values[count] < (double)deck->model->window.size[axis])
      at[axis] = (PetscInt)values[count];
    else
      ArasTextFail(deck->text, "the index %g is no cell of the grid, which counts from 0. Check -grid", values[count]);
  }
  if (item || count < table->columns) ArasTextFail(deck->text, "this row must have %d values", table->columns);
  for (int column = 0; column < count && !ArasTextFailed(deck->text); column++)
    if (table->holds[column] != UNUSED && table->holds[column] < INDEX)
      PetscCall(Store(deck, table->holds[column], at, values[column]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBody(ArasDeck *deck, const Table *table, ArasProperty wanted)
{
  const PetscInt64 cells = ArasRegionCells(&deck->region);
  const int        most  = wanted == ARAS_PERMX && !table->columns ? 3 : 1;
  PetscInt         at[3] = {0};
  PetscInt64       count = 0;
  double           value;

  PetscFunctionBegin;
  for (; ArasDeckNextWord(deck); deck->cursor = "") {
    if (!deck->cursor[strspn(deck->cursor, ",; \t")]) continue; /* a spreadsheet's empty row */
    for (const char *item = deck->cursor; item; item = table->columns ? NULL : NextItem(table, item), count++) {
      if (count >= most * cells) continue;
      if (table->columns) PetscCall(ReadRow(deck, table, at));
      else if (ReadItem(deck, table, item, &value)) PetscCall(Store(deck, (int)(wanted + count / cells), at, value));
      ArasRegionAdvance(&deck->region, at);
    }
  }
  if (count != cells && count != most * cells)
    ArasTextFail(deck->text, "the table holds %lld %s, but the grid has %lld cells. Check -grid", (long long)count,
                 table->columns ? "rows" : "values", (long long)cells);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A title, the number of columns with perhaps the grid behind it, and a name on each line. */
static PetscErrorCode ReadGslib(ArasDeck *deck, ArasProperty wanted)
{
  Table       table      = {.separator = ' '};
  PetscInt64  numbers[4] = {0};
  int         count      = 0;
  const char *line       = ArasTextNextLine(deck->text) ? ArasTextNextLine(deck->text) : NULL;

  PetscFunctionBegin;
  while (line && count < 4 && (line = ArasParseInteger(ArasSkipBlanks(line), &numbers[count]))) count++;
  PetscCall(ArasDeckPlace(deck, count == 4 ? numbers + 1 : NULL));
  for (PetscInt64 n = 0; n < numbers[0] && (line = ArasTextNextLine(deck->text)); n++) AddColumn(deck, &table, line);
  if (!table.columns) ArasTextFail(deck->text, "the file is empty, or lacks GSLIB's title, column count and names");
  Interpret(deck, &table, wanted);
  if (!ArasTextFailed(deck->text)) PetscCall(ReadBody(deck, &table, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line that has numbers and no known name is a row with a bad cell, which the message should show. */
static bool IsHeading(const Table *table, const char line[])
{
  bool   numbers = false;
  char   name[ARAS_NAME];
  double value;

  for (const char *item = line; item; item = NextItem(table, item)) {
    numbers |= ArasParseReal(item + (*item == '"'), &value) != NULL;
    NameOf(item, name);
    if (ColumnOf(name) != UNUSED) return true;
  }
  return !numbers;
}

/* Without a heading, two or three columns are kx, ky and kz, unless the grid is that wide. */
static PetscErrorCode ReadCsv(ArasDeck *deck, ArasProperty wanted)
{
  Table table = {.separator = strchr(deck->cursor, ';') ? ';' : strchr(deck->cursor, ',') ? ',' : ' '};
  int   count = 0;

  PetscFunctionBegin;
  PetscCall(ArasDeckPlace(deck, NULL));
  const bool heading = IsHeading(&table, deck->cursor);

  for (const char *item = deck->cursor; item; item = NextItem(&table, item), count++)
    if (heading) AddColumn(deck, &table, item);
  if (heading) {
    Interpret(deck, &table, wanted);
    deck->cursor = "";
  } else if (wanted == ARAS_PERMX && count <= 3 && count > 1 && count != deck->model->window.size[0])
    table = (Table){table.separator, count, {ARAS_PERMX, ARAS_PERMY, ARAS_PERMZ}, false};
  PetscCall(ReadBody(deck, &table, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsGslib(const char text[])
{
  const char *second = strchr(text, '\n');
  double      number;

  if (!second++ || ArasParseReal(ArasSkipBlanks(text), &number) || !ArasIsDigit(*ArasSkipBlanks(second))) return false;
  const char *third = second + strspn(second, "0123456789.eE+- \t\r");

  if (*third++ != '\n') return false;
  third = ArasSkipBlanks(third);
  return (isalpha((unsigned char)*third) || *third == '"') && strncmp(third, "nan", 3) != 0;
}

/* A line with blanks between its numbers too has decimal commas, which the plain reader explains. */
static bool IsCsv(const char line[])
{
  const size_t first = strcspn(line, ",;");

  if (!line[first] || memchr(line, '/', first) || strstr(line, "--")) return false;
  for (const char *blank = line; ArasIsDigit(*line) && (blank = strpbrk(blank + 1, " \t"));)
    if (ArasIsDigit(blank[-1]) && ArasIsDigit(*ArasSkipBlanks(blank))) return false;
  return true;
}

PetscErrorCode ArasDeckReadTable(ArasDeck *deck, ArasProperty wanted, bool *is_table)
{
  PetscFunctionBegin;
  *is_table = true;
  if (ArasHasExtension(deck->root, ".gslib") || IsGslib(ArasTextPeek(deck->text))) PetscCall(ReadGslib(deck, wanted));
  else if (ArasDeckNextWord(deck) && (ArasHasExtension(deck->root, ".csv") || IsCsv(deck->cursor)))
    PetscCall(ReadCsv(deck, wanted));
  else *is_table = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- NumPy ---- */

/* Whether the array's shape, but for its ones, is these lengths. `roles` gets the place among them of each index. */
static bool HasShape(const ArasNpy *array, const PetscInt64 lengths[4], const int order[4], int roles[])
{
  int next = 0;

  for (int d = 0; d < array->dimensions; d++) {
    roles[d] = -1;
    if (array->shape[d] == 1) continue;
    while (next < 4 && lengths[order[next]] == 1) next++;
    if (next == 4 || lengths[order[next]] != array->shape[d]) return false;
    roles[d] = order[next++];
  }
  return true;
}

/* The strides of the array's indices in a list of all kx, ky and kz with x fastest. The array is [z, y, x], or failing
   that [x, y, z], with the components first or last; or it is such a list itself. */
static bool FindStrides(const ArasNpy *array, const PetscInt size[3], PetscInt64 components, PetscInt64 strides[])
{
  static const int orders[4][4] = {{3, 2, 1, 0}, {2, 1, 0, 3}, {3, 0, 1, 2}, {0, 1, 2, 3}};
  const PetscInt64 lengths[4]   = {size[0], size[1], size[2], components};
  const PetscInt64 steps[4]     = {1, size[0], (PetscInt64)size[0] * size[1], (PetscInt64)size[0] * size[1] * size[2]};
  int              roles[ARAS_NPY_MOST_DIMENSIONS];

  strides[0] = 1;
  for (int n = 0; n < 4 && array->dimensions > 1; n++) {
    if (!HasShape(array, lengths, orders[n], roles)) continue;
    for (int d = 0; d < array->dimensions; d++) strides[d] = roles[d] < 0 ? 0 : steps[roles[d]];
    return true;
  }
  return array->dimensions <= 1;
}

static void StoreItems(ArasDeck *deck, const ArasNpy *array, const PetscInt64 strides[], ArasProperty wanted)
{
  const PetscInt  *size                            = deck->model->window.size;
  const PetscInt64 cells                           = ArasRegionCells(&deck->region);
  PetscInt64       index[ARAS_NPY_MOST_DIMENSIONS] = {0}, listed = 0;
  double           chunk[CHUNK];

  for (PetscInt64 item = 0; item < array->items; item++) {
    if (item % CHUNK == 0 && !ArasNpyReadReals(array, item, (size_t)PetscMin(CHUNK, array->items - item), chunk))
      return;
    const double   value = chunk[item % CHUNK];
    const PetscInt cell = (PetscInt)(listed % cells), line = cell / size[0];
    const PetscInt at[3] = {cell % size[0], line % size[1], line / size[1]};
    const PetscInt place = ArasWindowPlace(&deck->model->window, at);

    if (!(value >= 0) || isinf(value) || (wanted == ARAS_ACTNUM && value != floor(value))) {
      ArasFaultSet(array->stream.fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                   "the cell (%ld, %ld, %ld), counted from 0, has the value %g. Use 0 for a closed cell", (long)at[0],
                   (long)at[1], (long)at[2], value);
      return;
    }
    if (place >= 0) deck->model->arrays[wanted + listed / cells].values[place] = value;
    for (int n = 0; n < array->dimensions; n++) {
      const int d = array->fortran_order ? n : array->dimensions - 1 - n;

      listed += strides[d];
      if (++index[d] < array->shape[d]) break;
      listed -= strides[d] * index[d];
      index[d] = 0;
    }
  }
}

PetscErrorCode ArasDeckReadNpy(ArasDeck *deck, ArasSource *source, ArasProperty wanted)
{
  const PetscInt *size      = deck->model->window.size;
  PetscInt64      stated[3] = {1, 1, 1}, strides[ARAS_NPY_MOST_DIMENSIONS];
  ArasNpy         array;

  PetscFunctionBegin;
  if (!ArasNpyOpen(source, &array)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int axis = 0; axis < 3 && axis < array.dimensions; axis++)
    stated[axis] = array.shape[array.dimensions - 1 - axis];
  const bool states =
      !deck->request->size_given && array.dimensions > 1 && array.items > 0 && array.items < PETSC_MAX_INT;

  PetscCall(ArasDeckPlace(deck, states ? stated : NULL));
  const PetscInt64 cells = ArasRegionCells(&deck->region), components = array.items / cells;

  if (components < 1 || components > (wanted == ARAS_PERMX ? 3 : 1) || array.items % cells != 0 ||
      !FindStrides(&array, size, components, strides)) {
    ArasFaultSet(&source->fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                 "the array's %lld values do not fit the grid, which needs the shape (%ld, %ld, %ld). Check -grid",
                 (long long)array.items, (long)size[2], (long)size[1], (long)size[0]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int n = 0; n < components; n++) PetscCall(ArasModelAllocate(deck->model, (int)wanted + n));
  StoreItems(deck, &array, strides, wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}
