#include "case/arguments.h"

#include "case/assign.h"
#include "case/casefile.h"
#include "case/options.h"
#include "case/parameters.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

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

/* A word that names no file may be a key without its dash: omega=0.1, omega: 0.1 or omega 0.1. */
static int RefuseBareKey(const char *word)
{
  const int  length  = (int)strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");
  const bool assigns = word[length] == '=' || word[length] == ':';
  Text       name;

  if (!isalpha((unsigned char)*word) || IsCaseFile(word) || (word[length] && !assigns)) return 0;
  snprintf(name.text, sizeof name.text, "%.*s", length, word);
  Require(strcmp(word, "help") != 0 && strcmp(word, "version") != 0, FAULT_INPUT, "'%s' needs a dash; write -%s", word,
          word);
  if (!assigns && KeyFind(name.text) == KEYS) return 0;
  const KeyId id        = KeyFind(name.text);
  const bool  is_switch = id != KEYS && keys[id].type == TYPE_SWITCH;
  const char *value     = assigns ? word + length + 1 : "";
  const char *key       = id == KEYS && KeyOfSymbol(name.text) ? KeyOfSymbol(name.text) : name.text;
  if (*value)
    return Fail(FAULT_INPUT, "'%s' is no file, and a key needs a dash; write -%s %s", TextExcerpt(word).text, key,
                TextExcerpt(value).text);
  return Fail(FAULT_INPUT, "'%s' is no file, and a key needs a dash; write -%s%s", TextExcerpt(word).text, key,
              is_switch ? "" : " VALUE");
}

/* Refuses a word that follows no key, if it is plainly not meant as the case file. */
static int CheckBareWord(const char *word, const char *previous)
{
  const char *option = OptionName(previous);
  const KeyId before = option ? KeyFind(option) : KEYS;
  const char *dot    = strrchr(word, '.');
  struct stat status;
  const bool  exists    = !stat(word, &status);
  const bool  is_folder = exists && S_ISDIR(status.st_mode);

  Require(!exists || !dot || strcmp(dot, ".h5") != 0, FAULT_INPUT,
          "%s is not a case file. To continue a run, write -resume -output FOLDER; to start from this file's data, "
          "write -initial %s",
          word, word);
  if (before == KEY_resume || before == KEY_overwrite)
    Require(!is_folder && (exists || IsCaseFile(word) || !strchr(word, '/')), FAULT_INPUT,
            "-%s takes no folder; write -%s -output %s", keys[before].name, keys[before].name, word);
  Require(
      !is_folder, FAULT_INPUT,
      "%s is a folder, not a case file. To write there, give -output %s; to continue the run in it, add -resume. If "
      "the shell made it of a *, put quotes around the formula",
      word, word);
  return exists ? 0 : RefuseBareKey(word);
}

/* The one word that follows no key, or NULL. Only rank 0 need see the file. */
static int FindCaseFile(MPI_Comm comm, Scanner *scanner, const char **file)
{
  int rank;

  MPI_Comm_rank(comm, &rank);
  for (scanner->at = 1; scanner->at < scanner->argc;) {
    const char *word     = scanner->argv[scanner->at];
    const char *previous = scanner->at > 1 ? scanner->argv[scanner->at - 1] : "";
    Scan(scanner);
    if (scanner->name.length) continue;
    Try(Agree(comm, rank ? 0 : CheckBareWord(word, previous)));
    Require(!*file, FAULT_INPUT,
            "'%s' and '%s' are both taken for the case file; put quotes around a value with spaces",
            TextExcerpt(*file).text, TextExcerpt(word).text);
    *file = word;
  }
  return 0;
}

static int Read(MPI_Comm comm, Scanner *scanner, Case *c, PetscWords *petsc)
{
  const char *file = NULL;

  Try(FindCaseFile(comm, scanner, &file));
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
