/* JSON documents (RFC 8259). */
#include "io/json.h"

typedef enum { JSON_NULL, JSON_BOOL, JSON_INTEGER, JSON_REAL, JSON_TEXT, JSON_ARRAY, JSON_OBJECT } Kind;

struct ArasJsonNode {
  Kind       kind;
  char      *key, *text;
  PetscInt64 integer;
  double     real;
  ArasJson   first, last, next;
};

PetscErrorCode ArasJsonCreate(ArasJson *root)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(root));
  (*root)->kind = JSON_OBJECT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClearValue(ArasJson node)
{
  PetscFunctionBegin;
  while (node->first) {
    ArasJson child = node->first;

    node->first = child->next;
    PetscCall(ArasJsonDestroy(&child));
  }
  node->last = NULL;
  PetscCall(PetscFree(node->text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasJsonDestroy(ArasJson *root)
{
  PetscFunctionBegin;
  if (!*root) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ClearValue(*root));
  PetscCall(PetscFree((*root)->key));
  PetscCall(PetscFree(*root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ArasJson ArasJsonFind(ArasJson object, const char key[])
{
  for (ArasJson member = object->first; member; member = member->next)
    if (member->key && strcmp(member->key, key) == 0) return member;
  return NULL;
}

ArasJson ArasJsonFirst(ArasJson parent)
{
  return parent->first;
}

ArasJson ArasJsonNext(ArasJson node)
{
  return node->next;
}

const char *ArasJsonKey(ArasJson node)
{
  return node->key;
}

double ArasJsonNumber(ArasJson node)
{
  if (node && node->kind == JSON_INTEGER) return (double)node->integer;
  return node && node->kind == JSON_REAL ? node->real : 0;
}

const char *ArasJsonText(ArasJson node)
{
  return node ? node->text : NULL;
}

/* Finds or appends the node that a setter fills. */
static PetscErrorCode Place(ArasJson parent, const char key[], Kind kind, ArasJson *node)
{
  PetscFunctionBegin;
  PetscCheck(parent->kind == (key ? JSON_OBJECT : JSON_ARRAY), PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "Members of an object need a key, and elements of an array have none");
  *node = key ? ArasJsonFind(parent, key) : NULL;
  if (*node) PetscCall(ClearValue(*node));
  else {
    PetscCall(PetscNew(node));
    PetscCall(PetscStrallocpy(key, &(*node)->key));
    if (parent->last) parent->last->next = *node;
    else parent->first = *node;
    parent->last = *node;
  }
  (*node)->kind = kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCopy(ArasJson parent, const char key[], const struct ArasJsonNode *value)
{
  ArasJson node;

  PetscFunctionBegin;
  PetscCall(Place(parent, key, value->kind, &node));
  node->integer = value->integer;
  node->real    = value->real;
  PetscCall(PetscStrallocpy(value->text, &node->text));
  for (ArasJson child = value->first; child; child = child->next) PetscCall(SetCopy(node, child->key, child));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasJsonSetBool(ArasJson parent, const char key[], PetscBool value)
{
  return SetCopy(parent, key, &(struct ArasJsonNode){.kind = JSON_BOOL, .integer = value});
}

PetscErrorCode ArasJsonSetInteger(ArasJson parent, const char key[], PetscInt64 value)
{
  return SetCopy(parent, key, &(struct ArasJsonNode){.kind = JSON_INTEGER, .integer = value});
}

PetscErrorCode ArasJsonSetReal(ArasJson parent, const char key[], double value)
{
  return SetCopy(parent, key, &(struct ArasJsonNode){.kind = isfinite(value) ? JSON_REAL : JSON_NULL, .real = value});
}

PetscErrorCode ArasJsonSetText(ArasJson parent, const char key[], const char value[])
{
  return SetCopy(parent, key, &(struct ArasJsonNode){.kind = value ? JSON_TEXT : JSON_NULL, .text = (char *)value});
}

PetscErrorCode ArasJsonSetObject(ArasJson parent, const char key[], ArasJson *child)
{
  return Place(parent, key, JSON_OBJECT, child);
}

PetscErrorCode ArasJsonSetArray(ArasJson parent, const char key[], ArasJson *child)
{
  return Place(parent, key, JSON_ARRAY, child);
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
  for (ArasJson member = source->first; member; member = member->next) PetscCall(SetCopy(target, member->key, member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bytes in the UTF-8 sequence at `text`, or 0 if it is cut short, overlong, a surrogate or beyond U+10FFFF. */
static int SequenceLength(const unsigned char text[])
{
  static const unsigned least[] = {0, 0, 0x80, 0x800, 0x10000};
  const int             length  = text[0] < 0xC0 ? 0 : text[0] < 0xE0 ? 2 : text[0] < 0xF0 ? 3 : text[0] < 0xF8 ? 4 : 0;
  unsigned              point   = text[0] & (0x7FU >> (unsigned)length);

  if (text[0] < 0x80) return 1;
  for (int i = 1; i < length; i++) {
    if ((text[i] & 0xC0U) != 0x80) return 0;
    point = point << 6U | (text[i] & 0x3FU);
  }
  return point < least[length] || point > 0x10FFFF || (point >= 0xD800 && point < 0xE000) ? 0 : length;
}

static void PrintText(const char text[], FILE *stream)
{
  (void)fputc('"', stream);
  for (const unsigned char *at = (const unsigned char *)text; *at;) {
    const int length = SequenceLength(at);

    if (length == 0) (void)fputs("\\ufffd", stream);
    else if (*at == '"' || *at == '\\') (void)fprintf(stream, "\\%c", *at);
    else if (*at < 0x20) (void)fprintf(stream, "\\u%04x", *at);
    else (void)fwrite(at, 1, (size_t)length, stream);
    at += PetscMax(length, 1);
  }
  (void)fputc('"', stream);
}

/* Prints enough digits to read the same number back. */
static void PrintReal(double value, FILE *stream)
{
  char digits[32];

  (void)snprintf(digits, sizeof digits, "%.15g", value);
  if (strtod(digits, NULL) != value) (void)snprintf(digits, sizeof digits, "%.17g", value);
  (void)fputs(digits, stream);
}

static void PrintValue(ArasJson node, int depth, FILE *stream);

/* An array of numbers takes one line; any other child has a line of its own. */
static void PrintChildren(ArasJson node, const char brackets[], int depth, FILE *stream)
{
  const int one_line = !node->first || (node->kind == JSON_ARRAY && node->first->kind < JSON_TEXT);

  (void)fputc(brackets[0], stream);
  for (ArasJson child = node->first; child; child = child->next) {
    if (!one_line) (void)fprintf(stream, "\n%*s", 2 * depth + 2, "");
    if (child->key) {
      PrintText(child->key, stream);
      (void)fputs(": ", stream);
    }
    PrintValue(child, depth + 1, stream);
    if (child->next) (void)fputs(one_line ? ", " : ",", stream);
  }
  if (!one_line) (void)fprintf(stream, "\n%*s", 2 * depth, "");
  (void)fputc(brackets[1], stream);
}

static void PrintValue(ArasJson node, int depth, FILE *stream)
{
  switch (node->kind) {
  case JSON_NULL: (void)fputs("null", stream); break;
  case JSON_BOOL: (void)fputs(node->integer ? "true" : "false", stream); break;
  case JSON_INTEGER: (void)fprintf(stream, "%lld", (long long)node->integer); break;
  case JSON_REAL: PrintReal(node->real, stream); break;
  case JSON_TEXT: PrintText(node->text, stream); break;
  case JSON_ARRAY: PrintChildren(node, "[]", depth, stream); break;
  case JSON_OBJECT: PrintChildren(node, "{}", depth, stream); break;
  }
}

void ArasJsonPrint(ArasJson root, FILE *stream)
{
  PrintValue(root, 0, stream);
  (void)fputc('\n', stream);
}
