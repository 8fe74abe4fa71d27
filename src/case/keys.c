#include "case/keys.h"

#include "base/text.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define KEY_ROW(name, group, type, role, fallback, choices, help) \
  {#name, GROUP_##group, TYPE_##type, ROLE_##role, fallback, choices, help},
#define CONSTANT_ROW(name, type, fallback, takers, low, high, help) \
  KEY_ROW(name, EQUATIONS, type, FIXED, #fallback, NULL, help)
#define OTHER_ROW(name, type, fallback, takers, help) KEY_ROW(name, EQUATIONS, type, FIXED, fallback, NULL, help)
const Key keys[KEYS] = {KEY_TABLE(KEY_ROW, CONSTANT_ROW, OTHER_ROW)};

bool KeyIsReal(const Key *key)
{
  return key->type == TYPE_REAL || key->type == TYPE_POSITIVE || key->type == TYPE_DURATION;
}

bool KeyIsInteger(const Key *key)
{
  if (key->type == TYPE_CHOICE) return isdigit((unsigned char)*key->choices);
  return key->type == TYPE_INTEGER || key->type == TYPE_COUNT || key->type == TYPE_SWITCH;
}

bool KeyIsFormula(const Key *key)
{
  return key->type == TYPE_FIELD || key->type == TYPE_SOLUTION || key->type == TYPE_STATE ||
         key->type == TYPE_INTEGRANDS;
}

static bool Spells(const char *typed, const char *name)
{
  if (strlen(typed) != strlen(name)) return false;
  for (size_t k = 0; name[k]; k++) {
    const int letter = typed[k] == '-' || typed[k] == ' ' ? '_' : tolower((unsigned char)typed[k]);
    if (letter != name[k]) return false;
  }
  return true;
}

KeyId KeyFind(const char *name)
{
  for (KeyId id = 0; id < KEYS; id++)
    if (Spells(name, keys[id].name)) return id;
  return KEYS;
}

/* Whether the name is one of these words, which have spaces between them. */
static bool IsAmong(const char *name, const char *words)
{
  while (*words) {
    const int length = (int)strcspn(words, " ");
    Text      word;
    snprintf(word.text, sizeof word.text, "%.*s", length, words);
    if (Spells(name, word.text)) return true;
    words += length + (words[length] == ' ');
  }
  return false;
}

const char *KeyOfSymbol(const char *name)
{
  static const char *const symbols[][2] = {
      {"viscosity", "nu ν visc diffusion"},
      {"damping", "lambda λ friction"},
      {"forcing_u", "forcing"},
      {"tol", "tolerance rtol atol"},
      {"t_end", "t tf tmax t_max tfinal t_final tstop t_stop time final_time end_time stop_time duration"},
      {"dt", "tau τ step timestep time_step delta_t"},
      {"nx", "n points npoints grid resolution"},
      {"h", "dx delta_x spacing"},
      {"u0", "u ic"},
      {"output", "o out outdir out_dir output_dir dir folder"},
      {"resume", "r restart continue"},
      {"overwrite", "force"},
      {"scheme", "method"},
      {"order_x", "order"},
      {"accuracy", "acc error"},
      {"max_wall", "walltime wall_time"},
      {"quiet", "q silent"}};

  for (int k = 0; k < COUNT(symbols); k++)
    if (IsAmong(name, symbols[k][1])) return symbols[k][0];
  return NULL;
}

const char *KeyAdvice(const char *name)
{
  if (IsAmong(name, "l lx length domain period")) return "give the domain by its ends, xmin and xmax";
  if (IsAmong(name, "nt steps nsteps n_steps")) return "give the step dt and the final time t_end";
  if (IsAmong(name, "np ranks procs nprocs cores threads")) return "to run on 4 ranks, write mpirun -n 4 before r2ch";
  if (IsAmong(name, "case config input file")) return "write the case file's name alone, as in r2ch CASE.yaml";
  return NULL;
}

const char *KeyNearest(const char *name)
{
  Guess guess = {.typed = name};

  if (KeyOfSymbol(name)) return KeyOfSymbol(name);

  for (KeyId id = 0; id < KEYS; id++) GuessOffer(&guess, keys[id].name);
  return guess.nearest;
}

int KeyRefuse(const char *name)
{
  const char *nearest = KeyNearest(name);

  Require(!KeyAdvice(name), FAULT_INPUT, "unknown key '%s'; %s", name, KeyAdvice(name));
  if (nearest) return Fail(FAULT_INPUT, "unknown key '%s'; did you mean '%s'?", TextExcerpt(name).text, nearest);
  return Fail(FAULT_INPUT, "unknown key '%s'; r2ch -help lists the keys", TextExcerpt(name).text);
}

static void PrintKey(const Key *key, FILE *stream)
{
  fprintf(stream, "  -%-17s %s", key->name, key->help);
  if (key->choices) fprintf(stream, ", one of: %s", key->choices);
  if (key->fallback) fprintf(stream, " (default: %s)", key->fallback);
  fputc('\n', stream);
}

void KeysPrint(FILE *stream)
{
  static const char *const headings[GROUPS] = {[GROUP_GRID]      = "Domain and time",
                                               [GROUP_START]     = "Initial data",
                                               [GROUP_EQUATIONS] = "Equations",
                                               [GROUP_ERROR]     = "Accuracy",
                                               [GROUP_METHOD]    = "Method",
                                               [GROUP_OUTPUT]    = "Output",
                                               [GROUP_STOPPING]  = "Stopping and resuming",
                                               [GROUP_MACHINE]   = "Cost and hardware"};

  for (KeyGroup group = 0; group < GROUPS; group++) {
    fprintf(stream, "%s%s:\n", group ? "\n" : "", headings[group]);
    for (const Key *key = keys; key < keys + KEYS; key++)
      if (key->group == group) PrintKey(key, stream);
  }
}
