/* Small helpers for reading and writing text. */
#pragma once

#include "base/fault.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Returned by value, so that `TextReal(x).text` can be an argument of printf. */
typedef struct {
  char text[48];
} Text;

Text TextReal(double value);        /* the shortest form that reads back exactly */
Text TextBytes(double bytes);       /* 3.2 MB */
Text TextDuration(double seconds);  /* 4.1 s, 1:02:03 */
Text TextExcerpt(const char *text); /* the start of a user's text, on one line */

bool TextStarts(const char *text, const char *start);

/* Cuts white space off both ends, in place. */
char *TextTrim(char *text);

/* A hash of the first `most` bytes of a file; 0 only if it cannot be opened. */
uint64_t TextHashFile(const char *path, size_t most);

/* Follows a search for the name nearest to a mistyped one. Start with {.typed = ...}. */
typedef struct {
  const char *typed, *nearest; /* nearest stays NULL until a name is near enough to suggest */
  int         distance;
} Guess;

void GuessOffer(Guess *guess, const char *name);

/* Text that grows. Start with {0} and free `text`. Running out of memory truncates it and sets `failed`. */
typedef struct {
  char  *text;
  size_t length, room;
  bool   failed;
} Buffer;

void BufferAppend(Buffer *buffer, const char *bytes, size_t count);
void BufferPrint(Buffer *buffer, const char *format, ...) PRINTF_LIKE(2);

static inline const char *BufferText(const Buffer *buffer)
{
  return buffer->length ? buffer->text : "";
}
