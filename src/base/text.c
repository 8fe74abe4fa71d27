#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

Text TextReal(double value)
{
  Text out;

  for (int digits = 15; digits <= 17; digits++) {
    snprintf(out.text, sizeof out.text, "%.*g", digits, value);
    if (strtod(out.text, NULL) == value) break;
  }
  return out;
}

Text TextBytes(double bytes)
{
  static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB", "PB", "EB"};
  Text                     out;
  int                      unit = 0;

  while (bytes >= 999.5 && unit + 1 < COUNT(units)) {
    bytes /= 1000;
    unit++;
  }
  snprintf(out.text, sizeof out.text, "%.3g %s", bytes, units[unit]);
  return out;
}

Text TextDuration(double seconds)
{
  const double whole = round(seconds);
  Text         out;

  if (seconds < 59.5) snprintf(out.text, sizeof out.text, "%.3g s", seconds);
  else
    snprintf(out.text, sizeof out.text, "%.0f:%02d:%02d", floor(whole / 3600), (int)fmod(whole / 60, 60),
             (int)fmod(whole, 60));
  return out;
}

Text TextExcerpt(const char *text)
{
  Text   out    = {{0}};
  size_t length = strnlen(text, sizeof out.text - 4);

  while (length && ((unsigned char)text[length] & 0xC0) == 0x80) length--; /* keep UTF-8 sequences whole */
  for (size_t i = 0; i < length; i++) out.text[i] = iscntrl((unsigned char)text[i]) ? ' ' : text[i];
  if (text[length]) memcpy(out.text + length, "...", 4);
  return out;
}

bool TextStarts(const char *text, const char *start)
{
  return strncmp(text, start, strlen(start)) == 0;
}

char *TextTrim(char *text)
{
  while (isspace((unsigned char)*text)) text++;
  size_t length = strlen(text);
  while (length && isspace((unsigned char)text[length - 1])) text[--length] = '\0';
  return text;
}

/* The hash is FNV-1a. */
uint64_t TextHashFile(const char *path, size_t most)
{
  FILE    *file = fopen(path, "rb");
  uint64_t hash = 0xCBF29CE484222325U;

  if (!file) return 0;
  for (size_t k = 0; k < most; k++) {
    const int byte = getc_unlocked(file);
    if (byte == EOF) break;
    hash = (hash ^ (uint64_t)byte) * 0x100000001B3U;
  }
  fclose(file);
  return hash ? hash : 1;
}

static int Least(int a, int b)
{
  return a < b ? a : b;
}

/* Insertions, deletions, replacements and swaps of neighbours that turn a into b. */
static int Distance(const char *a, const char *b)
{
  enum { LONGEST = 63 };
  const int m                           = (int)strnlen(a, LONGEST);
  const int n                           = (int)strnlen(b, LONGEST);
  int       d[LONGEST + 1][LONGEST + 1] = {{0}};

  for (int i = 0; i <= m; i++)
    for (int j = 0; j <= n; j++) {
      if (!i || !j) {
        d[i][j] = i + j;
        continue;
      }
      const int differs = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
      d[i][j]           = Least(Least(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + differs);
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) d[i][j] = Least(d[i][j], d[i - 2][j - 2] + 1);
    }
  return d[m][n];
}

void GuessOffer(Guess *guess, const char *name)
{
  const int distance = Distance(guess->typed, name);
  const int length   = (int)strlen(guess->typed);

  if (distance >= length) return; /* nothing of what was typed is left */
  if (distance > 1 + length / 4 || (guess->nearest && distance >= guess->distance)) return;
  guess->nearest  = name;
  guess->distance = distance;
}

void BufferAppend(Buffer *buffer, const char *bytes, size_t count)
{
  if (!buffer->text || buffer->length + count >= buffer->room) {
    const size_t room  = 2 * (buffer->length + count) + 64;
    char        *grown = realloc(buffer->text, room);
    buffer->failed |= !grown;
    if (!grown) return;
    buffer->text = grown;
    buffer->room = room;
  }
  memcpy(buffer->text + buffer->length, bytes, count);
  buffer->length += count;
  buffer->text[buffer->length] = '\0';
}

void BufferPrint(Buffer *buffer, const char *format, ...)
{
  char   *text;
  va_list arguments;

  va_start(arguments, format);
  const int length = vasprintf(&text, format, arguments);
  va_end(arguments);
  buffer->failed |= length < 0;
  if (length < 0) return;
  BufferAppend(buffer, text, (size_t)length);
  free(text);
}
