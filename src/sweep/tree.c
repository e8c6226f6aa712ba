/* Documents, through libyaml. It knows UTF-8 and UTF-16, byte-order marks and every line end; JSON is a part of YAML.
 */
#include "sweep/tree.h"

#include <errno.h>
#include <math.h>
#include <yaml.h>

enum { DEEPEST = 16, MOST_ALIASED_NODES = 1000000 };

typedef struct {
  const char     *path;
  yaml_document_t document;
  long            budget; /* of nodes: aliases can make a small file unfold without end */
} Reader;

static int LineOf(const yaml_node_t *node)
{
  return (int)node->start_mark.line + 1;
}

static void Convert(Reader *reader, int index, int depth, SweepNode *node);

static void ConvertMember(Reader *reader, yaml_node_pair_t pair, int depth, SweepNode *member)
{
  const yaml_node_t *key = yaml_document_get_node(&reader->document, pair.key);

  if (key->type != YAML_SCALAR_NODE) SweepFail(reader->path, LineOf(key), "a key must be a name, as in 'name: value'");
  Convert(reader, pair.value, depth, member);
  member->key  = SweepFormat("%s", (const char *)key->data.scalar.value);
  member->line = LineOf(key);
}

static void Convert(Reader *reader, int index, int depth, SweepNode *node)
{
  const yaml_node_t *source = yaml_document_get_node(&reader->document, index);

  node->line = LineOf(source);
  if (depth > DEEPEST || --reader->budget < 0)
    SweepFail(reader->path, node->line, "this is nested too deeply, or an alias refers to itself");
  if (source->type == YAML_SCALAR_NODE) {
    node->text  = SweepFormat("%s", (const char *)source->data.scalar.value);
    node->plain = source->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    return;
  }
  node->kind     = source->type == YAML_MAPPING_NODE ? SWEEP_MAP : SWEEP_LIST;
  node->count    = (int)(node->kind == SWEEP_MAP ? source->data.mapping.pairs.top - source->data.mapping.pairs.start
                                                 : source->data.sequence.items.top - source->data.sequence.items.start);
  node->children = SweepAllocate((size_t)node->count, sizeof *node);
  for (int i = 0; i < node->count; i++)
    if (node->kind == SWEEP_MAP)
      ConvertMember(reader, source->data.mapping.pairs.start[i], depth + 1, &node->children[i]);
    else Convert(reader, source->data.sequence.items.start[i], depth + 1, &node->children[i]);
}

/* The parser's next document; NULL at the end and after an error. */
static const SweepNode *Load(yaml_parser_t *parser, const char path[], size_t size)
{
  Reader     reader = {.path = path, .budget = (long)size + MOST_ALIASED_NODES};
  SweepNode *root   = NULL;

  if (!yaml_parser_load(parser, &reader.document)) return NULL;
  if (yaml_document_get_root_node(&reader.document)) Convert(&reader, 1, 0, root = SweepAllocate(1, sizeof *root));
  yaml_document_delete(&reader.document);
  return root;
}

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

/* YAML itself forbids a repeated key, but libyaml lets it pass. */
static void RefuseRepeats(const char path[], const SweepNode *node)
{
  SWEEP_EACH (child, node) {
    for (const SweepNode *other = node->children; child->key && other->key && other < child; other++)
      if (strcmp(other->key, child->key) == 0)
        SweepFail(path, child->line, "'%s' was already given on line %d. Keep one", child->key, other->line);
    RefuseRepeats(path, child);
  }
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
  if (!yaml_parser_initialize(parser)) SweepFail(NULL, 0, "out of memory");
  yaml_parser_set_input_string(parser, (const unsigned char *)bytes, size);
}

const SweepNode *SweepReadYaml(const char path[])
{
  size_t        size;
  const char   *bytes = SweepReadFile(path, &size);
  yaml_parser_t parser;

  if (!bytes) SweepFail(path, 0, "cannot be read: %s", strerror(errno));
  RefuseNoBreakSpaces(path, bytes);
  StartParser(&parser, bytes, size);
  if (size > 1 && !bytes[0] != !bytes[1])
    yaml_parser_set_encoding(&parser, bytes[0] ? YAML_UTF16LE_ENCODING : YAML_UTF16BE_ENCODING);
  const SweepNode *root = Load(&parser, path, size), *second = root ? Load(&parser, path, size) : NULL;

  if (parser.error) Explain(&parser, path, bytes, size);
  yaml_parser_delete(&parser);
  if (!root) SweepFail(path, 1, "the file is empty. It needs at least a line like 'command: darcy'");
  if (second && (second->count || SweepText(second, "")[0]))
    SweepFail(path, second->line, "a second document starts here. Give each sweep a file of its own");
  RefuseRepeats(path, root);
  return root;
}

const SweepNode *SweepReadJson(const char path[])
{
  size_t        size;
  char         *bytes = SweepReadFile(path, &size);
  yaml_parser_t parser;

  if (!bytes) return NULL;
  /* JSON allows the control characters from U+007F to U+009F, and YAML does not. */
  for (unsigned char *at = (unsigned char *)bytes; *at; at++)
    if (at[0] == 0x7f) at[0] = '?';
    else if (at[0] == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0) at[1] = 0xbf;
  StartParser(&parser, bytes, size);
  const SweepNode *root = Load(&parser, path, size);

  yaml_parser_delete(&parser);
  return root && root->kind == SWEEP_MAP ? root : NULL;
}

const SweepNode *SweepFirst(const SweepNode *parent)
{
  return parent && parent->count ? parent->children : NULL;
}

const SweepNode *SweepNext(const SweepNode *parent, const SweepNode *child)
{
  return child + 1 < parent->children + parent->count ? child + 1 : NULL;
}

static const SweepNode *Child(const SweepNode *node, const char name[], size_t length)
{
  char      *end;
  const long position = strtol(name, &end, 10);

  if (node->kind == SWEEP_LIST)
    return end == name + length && position >= 0 && position < node->count ? &node->children[position] : NULL;
  SWEEP_EACH (child, node) {
    if (strncmp(child->key, name, length) == 0 && !child->key[length]) return child;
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
  if (!node || !node->text) return "";
  return node->plain && (strcmp(node->text, "null") == 0 || strcmp(node->text, "~") == 0) ? "" : node->text;
}

double SweepNumber(const SweepNode *node, const char path[])
{
  double value;

  return SweepIsNumber(SweepText(node, path), &value) ? value : NAN;
}
