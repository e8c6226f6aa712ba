/* Documents. YAML comes through libyaml, which knows UTF-8 and UTF-16, byte-order marks and every line end. Its scalars
   stay text, so that an option gets the very characters that the user wrote. A node's line is in its `valueint`. */
#include "sweep/tree.h"

#include <cjson/cJSON.h>
#include <errno.h>
#include <math.h>
#include <yaml.h>

/* The limits of a parameter file. Those on values and bytes also hold once the aliases are written out. */
enum { DEEPEST = 16, MOST_VALUES = 50000, MOST_MEGABYTES = 1, MOST_BYTES = MOST_MEGABYTES * 1000000 };

typedef struct {
  const char     *path;
  yaml_document_t document;
  size_t          values, bytes; /* so far */
} Reader;

static void CheckLimits(const Reader *reader, int line, int depth)
{
  if (depth > DEEPEST)
    SweepFail(reader->path, line, "this is nested more than %d deep, or an alias refers to itself", DEEPEST);
  if (reader->values > MOST_VALUES || reader->bytes > MOST_BYTES)
    SweepFail(reader->path, line, "a parameter file may hold %d values and %d MB, aliases written out. Split the sweep",
              MOST_VALUES, MOST_MEGABYTES);
}

/* ---- From libyaml's graph to a tree ---- */

static int LineOf(const yaml_node_t *node)
{
  return (int)node->start_mark.line + 1;
}

static bool IsPlain(const yaml_node_t *scalar, const char text[])
{
  return scalar->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
         strcmp((const char *)scalar->data.scalar.value, text) == 0;
}

static cJSON *Convert(Reader *reader, int index, int depth);

/* Moves into `map` the members that it lacks of a map, or of each in a list of maps: the value of a merge key. */
static void Merge(const Reader *reader, cJSON *source, cJSON *map)
{
  if (SweepKindOf(source) == SWEEP_SCALAR)
    SweepFail(reader->path, SweepLine(source), "'<<' must have a map, like *name, or a list of maps");
  while (source->child) {
    cJSON *child = cJSON_DetachItemViaPointer(source, source->child);

    if (cJSON_IsArray(source)) Merge(reader, child, map);
    else if (ArasJsonFind(map, child->string)) cJSON_Delete(child);
    else (void)cJSON_AddItemToArray(map, child); /* it keeps its key */
  }
  cJSON_Delete(source);
}

/* A map's own members win over merged ones, so they come first. YAML forbids a repeated key; libyaml lets it pass. */
static void ConvertMembers(Reader *reader, const yaml_node_t *source, int depth, cJSON *map)
{
  cJSON *merged = SweepAllocated(cJSON_CreateArray());

  for (const yaml_node_pair_t *pair = source->data.mapping.pairs.start; pair < source->data.mapping.pairs.top; pair++) {
    const yaml_node_t *key = yaml_document_get_node(&reader->document, pair->key);

    if (key->type != YAML_SCALAR_NODE)
      SweepFail(reader->path, LineOf(key), "a key must be a name, as in 'name: value'");
    const char      *name  = (const char *)key->data.scalar.value;
    const SweepNode *other = ArasJsonFind(map, name);

    if (other)
      SweepFail(reader->path, LineOf(key), "'%s' was already given on line %d. Keep one", name, SweepLine(other));
    reader->bytes += key->data.scalar.length;
    cJSON *member = Convert(reader, pair->value, depth + 1);

    member->valueint = LineOf(key);
    if (IsPlain(key, "<<")) (void)cJSON_AddItemToArray(merged, member);
    else if (!cJSON_AddItemToObject(map, name, member)) (void)SweepAllocated(NULL);
  }
  Merge(reader, merged, map);
}

static cJSON *CreateLike(const yaml_node_t *source)
{
  if (source->type == YAML_MAPPING_NODE) return cJSON_CreateObject();
  if (source->type == YAML_SEQUENCE_NODE) return cJSON_CreateArray();
  if (IsPlain(source, "null") || IsPlain(source, "~")) return cJSON_CreateNull();
  return cJSON_CreateString((const char *)source->data.scalar.value);
}

static cJSON *Convert(Reader *reader, int index, int depth)
{
  const yaml_node_t *source = yaml_document_get_node(&reader->document, index);
  cJSON             *node   = SweepAllocated(CreateLike(source));

  node->valueint = LineOf(source);
  reader->values++;
  if (source->type == YAML_SCALAR_NODE) reader->bytes += source->data.scalar.length;
  CheckLimits(reader, LineOf(source), depth);
  if (source->type == YAML_MAPPING_NODE) ConvertMembers(reader, source, depth, node);
  if (source->type != YAML_SEQUENCE_NODE) return node;
  for (const int *item = source->data.sequence.items.start; item < source->data.sequence.items.top; item++)
    (void)cJSON_AddItemToArray(node, Convert(reader, *item, depth + 1));
  return node;
}

/* The parser's next document; NULL at the end and after an error. */
static const SweepNode *Load(yaml_parser_t *parser, const char path[])
{
  Reader           reader = {.path = path};
  const SweepNode *root   = NULL;

  if (!yaml_parser_load(parser, &reader.document)) return NULL;
  if (yaml_document_get_root_node(&reader.document)) root = Convert(&reader, 1, 0);
  yaml_document_delete(&reader.document);
  return root;
}

/* ---- Files ---- */

static int LineAt(const char bytes[], size_t offset)
{
  int line = 1;

  for (size_t i = 0; i < offset; i++) line += bytes[i] == '\n';
  return line;
}

static bool IsIndentedByTab(const char bytes[], size_t size, int line)
{
  size_t at = 0;

  for (int passed = 1; at < size && passed < line; at++) passed += bytes[at] == '\n';
  while (at < size && (bytes[at] == ' ' || bytes[at] == '\0')) at++;
  return bytes[at] == '\t';
}

_Noreturn static void Explain(const yaml_parser_t *parser, const char path[], const char bytes[], size_t size)
{
  const int line = (int)parser->problem_mark.line + 1, start = (int)parser->context_mark.line + 1;

  if (parser->error == YAML_READER_ERROR)
    SweepFail(path, LineAt(bytes, parser->problem_offset), "this is not text in UTF-8 or UTF-16 (%s). Save it as UTF-8",
              parser->problem);
  if (strncmp(bytes + parser->problem_mark.index, "```", 3) == 0)
    SweepFail(path, line, "this is a fence of Markdown. Remove it");
  if (IsIndentedByTab(bytes, size, line)) SweepFail(path, line, "YAML forbids tabs in indentation. Indent with spaces");
  if (parser->context && (strstr(parser->context, "flow") || strstr(parser->context, "quoted")))
    SweepFail(path, start, "%s on line %d. Close the bracket or quote that opens here, and part its items by commas",
              parser->problem, line);
  if (parser->context && strstr(parser->context, "simple key"))
    SweepFail(path, start, "this line is not of the form 'name: value'. The colon needs a space after it");
  SweepFail(path, line, "%s. Check the indentation and the colons here and just above, and quote a value with ': '",
            parser->problem ? parser->problem : "the file cannot be parsed");
}

/* Text pasted from a page may have no-break spaces where YAML needs plain ones. */
static void RefuseNoBreakSpaces(const char path[], const char bytes[])
{
  for (const char *at = bytes; (at = strstr(at, "\xc2\xa0")); at++) {
    const char *start = at;

    while (start > bytes && start[-1] != '\n') start--;
    const size_t before = (size_t)(at - start);

    if (strspn(start, " -") == before || (strcspn(start, ":#") + 1 == before && at[-1] == ':'))
      SweepFail(path, LineAt(bytes, (size_t)(at - bytes)),
                "this line has a no-break space. Type a plain space in its place");
  }
}

static void StartParser(yaml_parser_t *parser, const char bytes[], size_t size)
{
  const bool wide_without_mark = size > 1 && !bytes[0] != !bytes[1];

  if (!yaml_parser_initialize(parser)) (void)SweepAllocated(NULL);
  yaml_parser_set_input_string(parser, (const unsigned char *)bytes, size);
  if (wide_without_mark) yaml_parser_set_encoding(parser, bytes[0] ? YAML_UTF16LE_ENCODING : YAML_UTF16BE_ENCODING);
}

/* The time that libyaml takes to load a document grows with the square of its depth and of its anchors. So the limits
   are first checked on the stream of events, which can be left early. A fault of syntax is left to the loading. */
static void CheckEvents(const char path[], const char bytes[], size_t size)
{
  Reader        reader = {.path = path, .bytes = size};
  yaml_parser_t parser;
  yaml_event_t  event;

  StartParser(&parser, bytes, size);
  for (int depth = -1; yaml_parser_parse(&parser, &event) && event.type != YAML_STREAM_END_EVENT;) {
    if (event.type == YAML_SEQUENCE_START_EVENT || event.type == YAML_MAPPING_START_EVENT) depth++;
    if (event.type == YAML_SEQUENCE_END_EVENT || event.type == YAML_MAPPING_END_EVENT) depth--;
    else reader.values++;
    CheckLimits(&reader, (int)event.start_mark.line + 1, depth);
    yaml_event_delete(&event);
  }
  yaml_parser_delete(&parser);
}

const SweepNode *SweepReadYaml(const char path[])
{
  size_t        size;
  const char   *bytes = SweepReadFile(path, &size);
  yaml_parser_t parser;

  if (!bytes) SweepFail(path, 0, "cannot be read: %s", strerror(errno));
  CheckEvents(path, bytes, size);
  RefuseNoBreakSpaces(path, bytes);
  StartParser(&parser, bytes, size);
  const SweepNode *root   = Load(&parser, path);
  const SweepNode *second = root ? Load(&parser, path) : NULL;

  if (parser.error) Explain(&parser, path, bytes, size);
  yaml_parser_delete(&parser);
  if (!root) SweepFail(path, 1, "the file is empty. It needs at least a line like 'command: darcy'");
  if (ArasJsonFirst(second) || SweepText(second, "")[0])
    SweepFail(path, SweepLine(second), "a second document starts here. Give each sweep a file of its own");
  return root;
}

const SweepNode *SweepReadJson(const char path[])
{
  const char *bytes = SweepReadFile(path, NULL);

  return bytes ? ArasJsonParse(bytes) : NULL;
}

/* ---- Nodes ---- */

SweepKind SweepKindOf(const SweepNode *node)
{
  if (cJSON_IsObject(node)) return SWEEP_MAP;
  return cJSON_IsArray(node) ? SWEEP_LIST : SWEEP_SCALAR;
}

int SweepCount(const SweepNode *node)
{
  return cJSON_GetArraySize(node);
}

int SweepLine(const SweepNode *node)
{
  return node ? node->valueint : 0;
}

static const SweepNode *Child(const SweepNode *node, const char name[], size_t length)
{
  char      *end;
  const long position = strtol(name, &end, 10);

  if (cJSON_IsArray(node))
    return end == name + length && position <= INT_MAX ? cJSON_GetArrayItem(node, (int)position) : NULL;
  ARAS_JSON_EACH (child, node) {
    if (strncmp(child->string, name, length) == 0 && !child->string[length]) return child;
  }
  return NULL;
}

const SweepNode *SweepFind(const SweepNode *node, const char path[])
{
  const size_t length = strcspn(path, ".");

  if (!node || !path[0]) return node;
  return SweepFind(Child(node, path, length), path + length + (path[length] == '.'));
}

const char *SweepText(const SweepNode *node, const char path[])
{
  node = SweepFind(node, path);
  if (cJSON_IsBool(node)) return cJSON_IsTrue(node) ? "true" : "false";
  return node && node->valuestring ? node->valuestring : "";
}

double SweepNumber(const SweepNode *node, const char path[])
{
  double value;

  return SweepIsNumber(SweepText(node, path), &value) ? value : NAN;
}
