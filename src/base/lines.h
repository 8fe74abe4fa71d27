/* Reads a text file line by line as UTF-8, whatever its encoding and line ends. Not collective. */
#pragma once

#include "base/text.h"

#include <iconv.h>
#include <stdio.h>

enum { LINES_BLOCK = 1 << 14 };

typedef struct {
  FILE     *file;
  iconv_t   wide;         /* decodes UTF-16 or UTF-32; NULL for a file of bytes */
  iconv_t   utf8, legacy; /* decode a line of such a file; NULL until they are needed */
  char      raw[LINES_BLOCK], decoded[2 * LINES_BLOCK];
  size_t    raw_count, at, end;
  bool      after_return;
  size_t    limit, bytes;
  Buffer    line, recoded;
  long long number; /* of the line last read */
} Lines;

/* Takes over `file`; close the reader even if this fails. More than `limit` bytes are an error. */
int  LinesOpen(FILE *file, size_t limit, Lines *lines);
void LinesClose(Lines *lines);

/* The next line without its end, or NULL after the last. The caller may change it, until the next call. */
int LinesNext(Lines *lines, char **line);

/* Replaces, in place, the typographic minus signs, quotes and spaces that word processors put in, by ASCII ones. */
void LinePlain(char *line);
