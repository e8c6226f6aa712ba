/* JSON documents (RFC 8259), as trees of cJSON. That library prints a number to within a rounding and passes any bytes
   through. So a number is kept as a raw item that holds both its value and its exact digits, and text is made valid
   UTF-8 as it is set. */
#include "io/json.h"

#include <cjson/cJSON.h>

/* ---- Values ---- */

/* The bytes in the UTF-8 sequence at `text`, or 0 if it is cut short, overlong, a surrogate or beyond U+10FFFF. */
static size_t SequenceLength(const unsigned char text[])
{
  static const unsigned least[] = {0, 0, 0x80, 0x800, 0x10000};

  if (text[0] < 0x80) return 1;
  if (text[0] < 0xC0 || text[0] >= 0xF8) return 0;
  const size_t length = 2U + (text[0] >= 0xE0) + (text[0] >= 0xF0);
  unsigned     point  = text[0] & (0x7FU >> length);

  for (size_t i = 1; i < length; i++) {
    if ((text[i] & 0xC0U) != 0x80) return 0;
    point = point << 6U | (text[i] & 0x3FU);
  }
  if (point >= 0xD800 && point < 0xE000) return 0;
  return point >= least[length] && point <= 0x10FFFF ? length : 0;
}

/* A copy with U+FFFD in place of each stray byte, for free(); NULL without memory. */
static char *ValidUtf8(const char text[])
{
  char *const copy = malloc(3 * strlen(text) + 1);
  char       *end  = copy;

  if (!copy) return NULL;
  for (*end = '\0'; *text;) {
    const size_t length = SequenceLength((const unsigned char *)text);

    end  = length ? stpncpy(end, text, length) : stpcpy(end, "\xEF\xBF\xBD");
    *end = '\0';
    text += PetscMax(length, 1);
  }
  return copy;
}

static cJSON *CreateNumber(double value, const char digits[])
{
  cJSON *number = cJSON_CreateRaw(digits);

  if (number) number->valuedouble = value;
  return number;
}

/* It has enough digits to be read back as the same number. */
static cJSON *CreateReal(double value)
{
  char digits[32];

  if (!isfinite(value)) return cJSON_CreateNull();
  (void)snprintf(digits, sizeof digits, "%.15g", value);
  if (strtod(digits, NULL) != value) (void)snprintf(digits, sizeof digits, "%.17g", value);
  return CreateNumber(value, digits);
}

/* Gives a new value, which is NULL if there was no memory for it, to its parent. */
static PetscErrorCode Place(ArasJson parent, const char key[], cJSON *value)
{
  char *valid_key = key ? ValidUtf8(key) : NULL;
  int   placed;

  PetscFunctionBegin;
  if (!key) placed = cJSON_IsArray(parent) && cJSON_AddItemToArray(parent, value);
  else if (ArasJsonFind(parent, valid_key)) placed = cJSON_ReplaceItemInObjectCaseSensitive(parent, valid_key, value);
  else placed = cJSON_IsObject(parent) && cJSON_AddItemToObject(parent, valid_key, value);
  free(valid_key);
  PetscCheck(value, PETSC_COMM_SELF, PETSC_ERR_MEM, "no room for the report");
  PetscCheck(placed, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Members of an object need a key, and elements have none");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Building ---- */

PetscErrorCode ArasJsonCreate(ArasJson *root)
{
  *root = cJSON_CreateObject();
  PetscCheck(*root, PETSC_COMM_SELF, PETSC_ERR_MEM, "no room for the report");
  return PETSC_SUCCESS;
}

PetscErrorCode ArasJsonDestroy(ArasJson *root)
{
  cJSON_Delete(*root);
  *root = NULL;
  return PETSC_SUCCESS;
}

PetscErrorCode ArasJsonSetBool(ArasJson parent, const char key[], PetscBool value)
{
  return Place(parent, key, cJSON_CreateBool(value));
}

PetscErrorCode ArasJsonSetInteger(ArasJson parent, const char key[], PetscInt64 value)
{
  char digits[32];

  (void)snprintf(digits, sizeof digits, "%lld", (long long)value);
  return Place(parent, key, CreateNumber((double)value, digits));
}

PetscErrorCode ArasJsonSetReal(ArasJson parent, const char key[], double value)
{
  return Place(parent, key, CreateReal(value));
}

PetscErrorCode ArasJsonSetText(ArasJson parent, const char key[], const char value[])
{
  char  *valid = value ? ValidUtf8(value) : NULL;
  cJSON *text  = value ? cJSON_CreateString(valid) : cJSON_CreateNull();

  free(valid);
  return Place(parent, key, text);
}

PetscErrorCode ArasJsonSetObject(ArasJson parent, const char key[], ArasJson *child)
{
  *child = cJSON_CreateObject();
  return Place(parent, key, *child);
}

PetscErrorCode ArasJsonSetArray(ArasJson parent, const char key[], ArasJson *child)
{
  *child = cJSON_CreateArray();
  return Place(parent, key, *child);
}

PetscErrorCode ArasJsonSetReals(ArasJson parent, const char key[], PetscInt count, const PetscReal values[])
{
  ArasJson array;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetArray(parent, key, &array));
  for (PetscInt i = 0; i < count; i++) PetscCall(ArasJsonSetReal(array, NULL, (double)values[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasJsonMerge(ArasJson target, ArasJson source)
{
  PetscFunctionBegin;
  ARAS_JSON_EACH (member, source) PetscCall(Place(target, member->string, cJSON_Duplicate(member, 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Looking up ---- */

ArasJson ArasJsonFind(ArasJson object, const char key[])
{
  return cJSON_GetObjectItemCaseSensitive(object, key);
}

ArasJson ArasJsonFirst(const cJSON *parent)
{
  return parent ? parent->child : NULL;
}

ArasJson ArasJsonNext(const cJSON *node)
{
  return node ? node->next : NULL;
}

const char *ArasJsonKey(const cJSON *node)
{
  return node ? node->string : NULL;
}

double ArasJsonNumber(ArasJson node)
{
  return cJSON_IsRaw(node) ? node->valuedouble : 0;
}

const char *ArasJsonText(ArasJson node)
{
  return cJSON_GetStringValue(node);
}

/* ---- Documents as text ---- */

/* Turns the numbers that the parser made into raw items. Returns 0 without memory. */
static int KeepDigits(cJSON *node)
{
  ARAS_JSON_EACH (child, node)
    if (!KeepDigits(child)) return 0;
  if (!cJSON_IsNumber(node)) return 1;
  cJSON *number = CreateReal(node->valuedouble);

  if (!number) return 0;
  node->type          = number->type;
  node->valuestring   = number->valuestring;
  number->valuestring = NULL;
  cJSON_Delete(number);
  return 1;
}

ArasJson ArasJsonParse(const char text[])
{
  cJSON *root = cJSON_ParseWithOpts(text, NULL, 1);

  if (cJSON_IsObject(root) && KeepDigits(root)) return root;
  cJSON_Delete(root);
  return NULL;
}

/* cJSON lays a document out with tabs, and escapes those within text. */
PetscErrorCode ArasJsonPrint(ArasJson root, FILE *stream)
{
  char *text = cJSON_Print(root);

  PetscCheck(text, PETSC_COMM_SELF, PETSC_ERR_MEM, "no room for the report");
  for (const char *at = text; *at; at++)
    if (*at == '\t') (void)fputs(at[-1] == ':' ? " " : "  ", stream);
    else (void)fputc(*at, stream);
  (void)fputc('\n', stream);
  cJSON_free(text);
  return PETSC_SUCCESS;
}
