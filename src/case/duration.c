#include "case/duration.h"

#include "base/text.h"
#include "formula/formula.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"

/* SLURM's forms: minutes:seconds, hours:minutes:seconds, and days-hours, with minutes and seconds or without. */
static int ParseClock(const char *text, double *seconds)
{
  const char *dash    = strchr(text, '-');
  const char *at      = dash ? dash + 1 : text;
  int         numbers = 0;
  char       *end;

  *seconds = 0;
  do {
    numbers++;
    Require(isdigit((unsigned char)*text) && isdigit((unsigned char)*at) && numbers <= 3, FAULT_INPUT,
            "write a clock time as 1:30:00");
    *seconds = 60 * *seconds + strtod(at, &end);
    at       = end + 1;
  } while (*end == ':');
  Require(!*end, FAULT_INPUT, "write a clock time as 1:30:00");
  if (dash) *seconds = 86400 * strtod(text, NULL) + pow(60, 3 - numbers) * *seconds; /* the first number is hours */
  return 0;
}

/* The seconds in the unit whose name starts with these letters; 0 if there is none. */
static double UnitOf(const char *letters, size_t length)
{
  static const struct {
    const char *name;
    double      seconds;
  } units[] = {{"secs", 1},   {"seconds", 1},  {"mins", 60},   {"minutes", 60},
               {"hrs", 3600}, {"hours", 3600}, {"days", 86400}};

  if (!length) return 0;
  for (int k = 0; k < COUNT(units); k++)
    if (!strncasecmp(letters, units[k].name, length)) return units[k].seconds;
  return 0;
}

/* A sum of numbers with units, such as 1h30m. */
static bool ParseUnits(const char *text, double *seconds)
{
  *seconds = 0;
  while (*text) {
    char        *end;
    const double amount = strtod(text, &end);
    if (end == text || !isfinite(amount) || *text == '-' || *text == '+') return false;

    const char *name   = end + strspn(end, " ");
    size_t      length = 0;
    while (isalpha((unsigned char)name[length])) length++;
    if (UnitOf(name, length) == 0) return false;
    *seconds += amount * UnitOf(name, length);
    text = name + length + strspn(name + length, " ");
  }
  return true;
}

static bool IsDaysAndHours(const char *text)
{
  const char *dash = text + strspn(text, DIGITS);

  return dash > text && *dash == '-' && !dash[1 + strspn(dash + 1, DIGITS)];
}

int DurationParse(const char *text, double *seconds)
{
  const bool is_word = isalpha((unsigned char)*text) && !strchr(text, ' ');

  if (is_word && FormulaMentions("none never unlimited infinite", text)) {
    *seconds = INFINITY;
    return 0;
  }
  if (IsDaysAndHours(text) || strchr(text, ':')) return ParseClock(text, seconds);
  if (ParseUnits(text, seconds)) return 0;
  Require(!FormulaConstant(text, NULL, seconds) && *seconds >= 0, FAULT_INPUT,
          "write a wall time as 600, 10m, 2h, 1:30:00 or none");
  return 0;
}
