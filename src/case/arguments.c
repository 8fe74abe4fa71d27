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
  const bool   is_typographic = TextStarts(word, "–") || TextStarts(word, "—") || TextStarts(word, "−");
  const size_t dashes         = is_typographic ? strlen("–") : strspn(word, "-");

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

static bool TakesValue(const Scanner *scanner, KeyId id, const char *word)
{
  if (ParameterFind(scanner->keys, BufferText(&scanner->name)) >= 0) return !IsKnownOption(word);
  if (id == KEYS) return !OptionName(word) && !IsCaseFile(word);
  return keys[id].type == TYPE_SWITCH ? SwitchParse(word) >= 0 : !IsKnownOption(word);
}

static bool ContinuesList(const char *word)
{
  return !IsCaseFile(word) && (!OptionName(word) || TextStarts(word, "-pi"));
}

/* Reads one option with its value, or one bare word into `value`. */
static void Scan(Scanner *scanner)
{
  const char *word   = scanner->argv[scanner->at++];
  const char *name   = OptionName(word);
  const char *equals = name ? strchr(name, '=') : NULL;

  scanner->name.length = scanner->value.length = 0;
  if (!name) {
    BufferPrint(&scanner->value, "%s", word);
    return;
  }
  BufferAppend(&scanner->name, name, strcspn(name, "="));
  const KeyId id = KeyFind(BufferText(&scanner->name));
  if (!equals && scanner->at + 1 < scanner->argc && !strcmp(scanner->argv[scanner->at], "=")) scanner->at++;
  if (equals) BufferPrint(&scanner->value, "%s", equals + 1);
  else if (scanner->at < scanner->argc && TakesValue(scanner, id, scanner->argv[scanner->at]))
    BufferPrint(&scanner->value, "%s", scanner->argv[scanner->at++]);
  else if (id != KEYS && keys[id].type == TYPE_SWITCH) BufferPrint(&scanner->value, "on");

  /* A list may go on over several words: -save_at 1 3, 6 */
  if (id == KEYS || keys[id].type != TYPE_LIST) return;
  while (scanner->at < scanner->argc && ContinuesList(scanner->argv[scanner->at]))
    BufferPrint(&scanner->value, " %s", scanner->argv[scanner->at++]);
}

static int Append(PetscWords *petsc, const char *prefix, const char *text)
{
  Require(petsc->count < PETSC_WORDS_MOST, FAULT_INPUT, "more than %d words of PETSc options; use -options_file",
          PETSC_WORDS_MOST);
  Require(asprintf(&petsc->word[petsc->count], "%s%s", prefix, text) >= 0, FAULT_INPUT, "out of memory");
  petsc->count++;
  return 0;
}

static int Take(const Scanner *scanner, Case *c, PetscWords *petsc)
{
  const char *name  = BufferText(&scanner->name);
  const char *value = BufferText(&scanner->value);

  if (KeyFind(name) == KEY_parameters) return 0;
  if (KeyFind(name) != KEYS || ParameterFind(c, name) >= 0) return CaseSet(c, name, value, NULL);
  if (!OptionGoesToPetsc(name)) return OptionRefuse(name);
  for (int k = 0; k < petsc->count; k++)
    Require(*petsc->word[k] != '-' || strcasecmp(petsc->word[k] + 1, name) != 0, FAULT_INPUT,
            "-%s is given twice; keep one", name);
  Try(Append(petsc, "-", name));
  return *value ? Append(petsc, "", value) : 0;
}

/* Names come before the formulas that use them: those of the case file, and then those of the command line. */
static int DeclareParameters(Scanner *scanner, Case *c)
{
  CaseNewSource(c);
  for (scanner->at = 1; scanner->at < scanner->argc;) {
    Scan(scanner);
    if (KeyFind(BufferText(&scanner->name)) == KEY_parameters)
      Try(CaseSet(c, "parameters", BufferText(&scanner->value), NULL));
  }
  return 0;
}

static int Read(MPI_Comm comm, Scanner *scanner, Case *c, PetscWords *petsc)
{
  const char *file = NULL;

  for (scanner->at = 1; scanner->at < scanner->argc;) {
    const char *word = scanner->argv[scanner->at];
    Scan(scanner);
    if (scanner->name.length) continue;
    Require(!file, FAULT_INPUT, "'%s' and '%s' are both taken for the case file; put quotes around a value with spaces",
            TextExcerpt(file).text, TextExcerpt(word).text);
    file = word;
  }
  if (file) Try(DeclareParameters(scanner, c));
  if (file) Try(CaseReadFile(comm, file, c));
  Try(DeclareParameters(scanner, c));
  for (scanner->at = 1; scanner->at < scanner->argc;) {
    Scan(scanner);
    if (scanner->name.length) Try(Take(scanner, c, petsc));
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
