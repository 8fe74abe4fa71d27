#include "case/keys.h"

#include "base/text.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define KEY_ROW(name, type, role, fallback, choices, help)          {#name, TYPE_##type, ROLE_##role, fallback, choices, help},
#define CONSTANT_ROW(name, type, fallback, takers, low, high, help) KEY_ROW(name, type, FIXED, #fallback, NULL, help)
#define OTHER_ROW(name, type, fallback, takers, help)               KEY_ROW(name, type, FIXED, fallback, NULL, help)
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

const char *KeyOfSymbol(const char *name)
{
  static const char *const symbols[][2] = {{"nu", "viscosity"},      {"ν", "viscosity"},  {"diffusion", "viscosity"},
                                           {"lambda", "damping"},    {"λ", "damping"},    {"friction", "damping"},
                                           {"forcing", "forcing_u"}, {"tolerance", "tol"}};

  for (int k = 0; k < COUNT(symbols); k++)
    if (!strcasecmp(name, symbols[k][0])) return symbols[k][1];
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

  if (nearest) return Fail(FAULT_INPUT, "unknown key '%s'; did you mean '%s'?", TextExcerpt(name).text, nearest);
  return Fail(FAULT_INPUT, "unknown key '%s'; r2ch -help lists the keys", TextExcerpt(name).text);
}

void KeysPrint(FILE *stream)
{
  for (const Key *key = keys; key < keys + KEYS; key++) {
    fprintf(stream, "  -%-17s %s", key->name, key->help);
    if (key->choices) fprintf(stream, ", one of: %s", key->choices);
    if (key->fallback) fprintf(stream, " (default: %s)", key->fallback);
    fputc('\n', stream);
  }
}
