#include "case/arguments.h"

#include "case/assign.h"
#include "case/casefile.h"
#include "case/options.h"
#include "case/parameters.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef struct {
  int          argc, at;
  char *const *argv;
  const Case  *keys;
  Buffer       name, value; /* of the option just read */
} Scanner;

/* The option's name, if the word is one: after - or --, or the dash that a word processor made of them. */
static const char *OptionName(const char *word)
{
  const size_t dashes =
      !strncmp(word, "–", 3) || !strncmp(word, "—", 3) || !strncmp(word, "−", 3) ? 3 : strspn(word, "-");

  return dashes && dashes <= 3 && isalpha((unsigned char)word[dashes]) ? word + dashes : NULL;
}

static bool IsCaseFile(const char *word)
{
  const char *dot = strrchr(word, '.');

  return dot && (!strcasecmp(dot, ".yaml") || !strcasecmp(dot, ".yml"));
}

/* A formula may start with a minus sign (-pi, -exp(x)), so only a known name ends a key's value. */
static bool IsKnownOption(const char *word)
{
  const char *name = OptionName(word);
  Text        bare = {{0}};

  if (!name) return false;
  snprintf(bare.text, sizeof bare.text, "%.*s", (int)strcspn(name, "="), name);
  return KeyFind(bare.text) != KEYS || OptionIsPetsc(bare.text);
}

static bool TakesValue(const Scanner *s, KeyId id, const char *word)
{
  if (ParameterFind(s->keys, BufferText(&s->name)) >= 0) return !IsKnownOption(word);
  if (id == KEYS) return !OptionName(word) && !IsCaseFile(word);
  return keys[id].type == TYPE_SWITCH ? SwitchParse(word) >= 0 : !IsKnownOption(word);
}

/* Reads one option with its value, or one bare word into `value`. */
static void Scan(Scanner *s)
{
  const char *word = s->argv[s->at++], *name = OptionName(word), *equals = name ? strchr(name, '=') : NULL;

  s->name.length = s->value.length = 0;
  if (!name) {
    BufferPrint(&s->value, "%s", word);
    return;
  }
  BufferAppend(&s->name, name, strcspn(name, "="));
  const KeyId id = KeyFind(BufferText(&s->name));
  if (!equals && s->at + 1 < s->argc && !strcmp(s->argv[s->at], "=")) s->at++;
  if (equals) BufferPrint(&s->value, "%s", equals + 1);
  else if (s->at < s->argc && TakesValue(s, id, s->argv[s->at])) BufferPrint(&s->value, "%s", s->argv[s->at++]);
  else if (id != KEYS && keys[id].type == TYPE_SWITCH) BufferPrint(&s->value, "on");

  /* A list may go on over several words: -save_at 1 3, 6 */
  while (id != KEYS && keys[id].type == TYPE_LIST && s->at < s->argc && !IsCaseFile(s->argv[s->at]) &&
         (!OptionName(s->argv[s->at]) || !strncmp(s->argv[s->at], "-pi", 3)))
    BufferPrint(&s->value, " %s", s->argv[s->at++]);
}

static int Append(PetscWords *petsc, const char *prefix, const char *text)
{
  Require(petsc->count < PETSC_WORDS_MOST, FAULT_INPUT, "more than %d words of PETSc options; use -options_file",
          PETSC_WORDS_MOST);
  Require(asprintf(&petsc->word[petsc->count], "%s%s", prefix, text) >= 0, FAULT_INPUT, "out of memory");
  petsc->count++;
  return 0;
}

static int Take(const Scanner *s, Case *c, PetscWords *petsc)
{
  const char *name = BufferText(&s->name), *value = BufferText(&s->value);

  if (KeyFind(name) == KEY_parameters) return 0;
  if (KeyFind(name) != KEYS || ParameterFind(c, name) >= 0) return CaseSet(c, name, value, NULL);
  if (!OptionIsPetsc(name)) return OptionRefuse(name);
  for (int k = 0; k < petsc->count; k++)
    Require(*petsc->word[k] != '-' || strcasecmp(petsc->word[k] + 1, name) != 0, FAULT_INPUT,
            "-%s is given twice; keep one", name);
  Try(Append(petsc, "-", name));
  return *value ? Append(petsc, "", value) : 0;
}

/* Names come before the formulas that use them: those of the case file, and then those of the command line. */
static int DeclareParameters(Scanner *s, Case *c)
{
  CaseNewSource(c);
  for (s->at = 1; s->at < s->argc;) {
    Scan(s);
    if (KeyFind(BufferText(&s->name)) == KEY_parameters) Try(CaseSet(c, "parameters", BufferText(&s->value), NULL));
  }
  return 0;
}

static int Read(MPI_Comm comm, Scanner *s, Case *c, PetscWords *petsc)
{
  const char *file = NULL;

  for (s->at = 1; s->at < s->argc;) {
    const char *word = s->argv[s->at];
    Scan(s);
    if (s->name.length) continue;
    Require(!file, FAULT_INPUT, "'%s' and '%s' are both taken for the case file; put quotes around a value with spaces",
            TextExcerpt(file).text, TextExcerpt(word).text);
    file = word;
  }
  if (file) Try(DeclareParameters(s, c));
  if (file) Try(CaseReadFile(comm, file, c));
  Try(DeclareParameters(s, c));
  for (s->at = 1; s->at < s->argc;) {
    Scan(s);
    if (s->name.length) Try(Take(s, c, petsc));
  }
  return 0;
}

int ArgumentsRead(MPI_Comm comm, int argc, char *const argv[], Case *c, PetscWords *petsc)
{
  Scanner   scanner = {.argc = argc, .argv = argv, .keys = c};
  const int fault   = Read(comm, &scanner, c, petsc);

  free(scanner.name.text);
  free(scanner.value.text);
  return fault;
}

void PetscWordsFree(PetscWords *petsc)
{
  while (petsc->count) free(petsc->word[--petsc->count]);
}
