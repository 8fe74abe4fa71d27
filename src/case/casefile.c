#include "case/casefile.h"

#include "base/lines.h"
#include "case/assign.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

static bool TakesMapping(KeyId id)
{
  return id == KEY_parameters || id == KEY_integrals;
}

/* YAML would take the colon of "a ? b : c" for a key's, unless no space follows it. */
static void HideConditionalColons(char *line)
{
  const char *question = strchr(line, '?');

  if (!question) return;
  for (char *colon = strstr(question, ": "); colon; colon = strstr(colon + 1, ": ")) {
    colon[0] = ' ';
    colon[1] = ':';
  }
}

static size_t WordLength(const char *word)
{
  size_t length = 0;

  if (!isalnum((unsigned char)*word)) return 0;
  while (isalnum((unsigned char)word[length]) || word[length] == '_' || word[length] == '-') length++;
  return length;
}

/* YAML is strict about spacing, and people are not: "  nx:200" and "nx = 200" become "nx: 200".
 * *block is the indentation of a key that takes a mapping, while its lines last, and else -1. */
static void AppendTidy(char *line, int *block, Buffer *yaml)
{
  LinePlain(line);
  for (char *tab = strchr(line, '\t'); tab; tab = strchr(tab, '\t')) *tab = ' ';
  HideConditionalColons(line);

  const int    indentation = (int)strspn(line, " ");
  char        *word        = line + indentation;
  const size_t length      = WordLength(word);
  const char  *mark        = word + length + strspn(word + length, " ");
  const bool   assigns     = length && (*mark == ':' || (*mark == '=' && mark[1] != '='));
  if (length && indentation <= *block) *block = -1;
  if (assigns) {
    const char after = word[length];
    word[length]     = '\0';
    /* An indented word may instead continue a formula from the line before. */
    const bool is_key = !indentation || KeyFind(word) != KEYS || (length > 2 && KeyNearest(word));
    const bool nested = *block >= 0;
    if (is_key || nested) BufferPrint(yaml, "%s%s: %s\n", nested ? " " : "", word, mark + 1);
    if (!nested && TakesMapping(KeyFind(word))) *block = indentation;
    word[length] = after;
    if (is_key || nested) return;
  }
  BufferPrint(yaml, "%s\n", *word == '#' ? "" : line);
}

int CaseFileLoad(FILE *file, Buffer *yaml)
{
  Lines lines;
  char *line;
  int   block = -1;
  int   fault = LinesOpen(file, CASE_FILE_LARGEST, &lines);

  while (!fault) {
    fault = LinesNext(&lines, &line);
    if (fault || !line) break;
    AppendTidy(line, &block, yaml);
  }
  LinesClose(&lines);
  return fault || !yaml->failed ? fault : Fail(FAULT_INPUT, "out of memory");
}

typedef struct {
  const char   *path;
  yaml_parser_t parser;
  yaml_event_t  event;
  Buffer        key, value, place;
  bool          declaring; /* the first of two passes sets `parameters` alone */
} Reader;

static int Refuse(const Reader *reader, const char *why)
{
  return Fail(FAULT_INPUT, "%s:%zu: %s", reader->path, reader->event.start_mark.line + 1, why);
}

static int Next(Reader *reader)
{
  const yaml_parser_t *parser = &reader->parser;

  yaml_event_delete(&reader->event);
  if (yaml_parser_parse(&reader->parser, &reader->event)) return 0;
  return Fail(FAULT_INPUT, "%s:%zu: %s; write each line as 'key: value', with quotes around a value that holds ': '",
              reader->path, (parser->context ? parser->context_mark : parser->problem_mark).line + 1,
              parser->problem ? parser->problem : "bad YAML");
}

static int AppendScalar(const Reader *reader, Buffer *out)
{
  if (reader->event.type != YAML_SCALAR_EVENT)
    return Refuse(reader, "a case file is flat: a value is a number, a formula, a word, one list or the mapping of "
                          "parameters or of integrals, with no other nesting or aliases");
  const char *text = (const char *)reader->event.data.scalar.value;
  if (strlen(text) != reader->event.data.scalar.length) return Refuse(reader, "a value holds a zero byte");
  BufferAppend(out, text, strlen(text));
  return 0;
}

/* In braces, YAML cuts max(a, b) at its comma, into a value and a key without one. */
static int ReadMapping(Reader *reader)
{
  BufferPrint(&reader->value, "{");
  for (int items = 0;; items++) {
    Try(Next(reader));
    if (reader->event.type == YAML_MAPPING_END_EVENT) break;
    const bool empty = reader->event.type == YAML_SCALAR_EVENT && !reader->event.data.scalar.length;
    if (items && !empty) BufferPrint(&reader->value, "%s", items % 2 ? ": " : ", ");
    Try(AppendScalar(reader, &reader->value));
  }
  BufferPrint(&reader->value, "}");
  return 0;
}

static int ReadValue(Reader *reader, KeyId id)
{
  reader->value.length = 0;
  Try(Next(reader));
  if (reader->event.type == YAML_MAPPING_START_EVENT && TakesMapping(id)) return ReadMapping(reader);
  if (reader->event.type == YAML_SEQUENCE_START_EVENT) {
    if (keys[id].type != TYPE_LIST) return Refuse(reader, "this key takes one value, not a list");
    BufferPrint(&reader->value, "[");
    for (;;) {
      Try(Next(reader));
      if (reader->event.type == YAML_SEQUENCE_END_EVENT) break;
      Try(AppendScalar(reader, &reader->value));
      BufferPrint(&reader->value, ";");
    }
    BufferPrint(&reader->value, "]");
    return 0;
  }
  return AppendScalar(reader, &reader->value);
}

static int ReadPair(Reader *reader, Case *c)
{
  reader->key.length = reader->place.length = 0;
  BufferPrint(&reader->place, "%s:%zu", reader->path, reader->event.start_mark.line + 1);
  Try(AppendScalar(reader, &reader->key));
  const char *name  = BufferText(&reader->key);
  const char *place = BufferText(&reader->place);
  if (KeyFind(name) == KEYS) return FaultAt(KeyRefuse(name), "%s", place);
  Try(ReadValue(reader, KeyFind(name)));
  const bool declares = KeyFind(name) == KEY_parameters;
  if (declares != reader->declaring) return 0;
  return CaseSetKey(c, KeyFind(name), BufferText(&reader->value), place);
}

static int ReadStream(Reader *reader, Case *c)
{
  for (int mappings = 0;;) {
    Try(Next(reader));
    const yaml_event_type_t type = reader->event.type;
    if (type == YAML_STREAM_END_EVENT) return mappings ? 0 : Fail(FAULT_INPUT, "%s: it has no keys", reader->path);
    if (type == YAML_STREAM_START_EVENT || type == YAML_DOCUMENT_START_EVENT || type == YAML_DOCUMENT_END_EVENT)
      continue;
    if (type == YAML_SCALAR_EVENT && !reader->event.data.scalar.length) continue; /* an empty document */
    if (type != YAML_MAPPING_START_EVENT) return Refuse(reader, "expected lines of the form 'key: value'");
    if (mappings++) return Refuse(reader, "a case file holds one case; remove the '---'");
    for (;;) {
      Try(Next(reader));
      if (reader->event.type == YAML_MAPPING_END_EVENT) break;
      Try(ReadPair(reader, c));
    }
  }
}

static int ReadKeys(const char *yaml, const char *path, bool declaring, Case *c)
{
  Reader reader = {.path = path, .declaring = declaring};

  Require(yaml_parser_initialize(&reader.parser), FAULT_INPUT, "out of memory");
  yaml_parser_set_input_string(&reader.parser, (const unsigned char *)yaml, strlen(yaml));

  const int fault = ReadStream(&reader, c);
  yaml_event_delete(&reader.event);
  yaml_parser_delete(&reader.parser);
  free(reader.key.text);
  free(reader.value.text);
  free(reader.place.text);
  return fault;
}

int CaseFileParse(const char *yaml, const char *path, Case *c)
{
  free(c->file);
  c->file = strdup(path);
  CaseNewSource(c);
  c->reading_file = true;
  int fault       = ReadKeys(yaml, path, true, c);
  if (!fault) fault = ReadKeys(yaml, path, false, c);
  c->reading_file = false;
  return fault;
}

int CaseReadFile(MPI_Comm comm, const char *path, Case *c)
{
  Buffer yaml = {0};
  int    rank;

  MPI_Comm_rank(comm, &rank);
  int fault  = Agree(comm, rank ? 0 : FaultAt(CaseFileLoad(fopen(path, "rb"), &yaml), "case file %s", path));
  int length = (int)yaml.length;
  MPI_Bcast(&length, 1, MPI_INT, 0, comm);
  if (!yaml.text) yaml.text = calloc((size_t)length + 1, 1);
  if (!fault) fault = Agree(comm, yaml.text ? 0 : Fail(FAULT_INPUT, "out of memory"));
  if (!fault) {
    MPI_Bcast(yaml.text, length, MPI_CHAR, 0, comm);
    fault = CaseFileParse(yaml.text, path, c);
  }
  free(yaml.text);
  return fault;
}
