#include "base/lines.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static int Fill(Lines *lines)
{
  const size_t got = fread(lines->raw + lines->raw_count, 1, sizeof lines->raw - lines->raw_count, lines->file);

  Require(!ferror(lines->file), FAULT_INPUT, "cannot read it: %s", strerror(errno));
  lines->raw_count += got;
  lines->bytes += got;
  Require(lines->bytes <= lines->limit, FAULT_INPUT, "it is larger than the limit of %s",
          TextBytes((double)lines->limit).text);
  return 0;
}

/* By the byte-order mark, or else by where the zero bytes of ASCII characters fall. */
static const char *WideEncoding(const char *raw, size_t count)
{
  size_t zeros[2] = {0, 0};

  if (count >= 4 && !memcmp(raw, "\xFF\xFE\0\0", 4)) return "UTF-32LE";
  if (count >= 4 && !memcmp(raw, "\0\0\xFE\xFF", 4)) return "UTF-32BE";
  if (count >= 2 && !memcmp(raw, "\xFF\xFE", 2)) return "UTF-16LE";
  if (count >= 2 && !memcmp(raw, "\xFE\xFF", 2)) return "UTF-16BE";
  for (size_t i = 0; i < count; i++) zeros[i % 2] += !raw[i];
  if (zeros[1] > count / 4 && zeros[0] < count / 16) return "UTF-16LE";
  if (zeros[0] > count / 4 && zeros[1] < count / 16) return "UTF-16BE";
  return NULL;
}

int LinesOpen(FILE *file, size_t limit, Lines *lines)
{
  *lines = (Lines){.file = file, .limit = limit};
  Require(file, FAULT_INPUT, "cannot open it: %s", strerror(errno));
  Try(Fill(lines));
  const char *encoding = WideEncoding(lines->raw, lines->raw_count);
  if (!encoding) return 0;
  lines->converter = iconv_open("UTF-8", encoding);
  lines->wide      = (size_t)lines->converter != (size_t)-1;
  Require(lines->wide, FAULT_INPUT, "this system cannot decode %s; save the file as UTF-8", encoding);
  return 0;
}

void LinesClose(Lines *lines)
{
  if (lines->file) fclose(lines->file);
  if (lines->wide) iconv_close(lines->converter);
  free(lines->line.text);
  lines->file = NULL;
  lines->wide = false;
  lines->line = (Buffer){0};
}

/* Refills `decoded`, which stays empty at the end of the file. */
static int Decode(Lines *lines)
{
  char  *in   = lines->raw;
  char  *out  = lines->decoded;
  size_t room = sizeof lines->decoded;

  Try(Fill(lines));
  lines->at = 0;
  if (lines->wide) {
    iconv(lines->converter, &in, &lines->raw_count, &out, &room);
    lines->end = (size_t)(out - lines->decoded);
    memmove(lines->raw, in, lines->raw_count);
    Require(lines->end || !lines->raw_count, FAULT_INPUT, "line %lld is not valid UTF-16 or UTF-32", lines->number + 1);
  } else {
    memcpy(out, in, lines->raw_count);
    lines->end       = lines->raw_count;
    lines->raw_count = 0;
  }
  return 0;
}

static bool IsUtf8(const unsigned char *text)
{
  while (*text) {
    const unsigned lead = *text++;
    if (lead < 0x80) continue;
    if (lead < 0xC2 || lead > 0xF4) return false;
    const int continuations = 1 + (lead >= 0xE0) + (lead >= 0xF0);
    for (int k = 0; k < continuations; k++)
      if ((*text++ & 0xC0) != 0x80) return false;
  }
  return true;
}

/* A line that is not UTF-8 is in some legacy code page. Numbers and keys are ASCII in all of them, so the guess of
 * Windows-1252 can only touch titles, comments and paths. */
static void FromLegacy(Buffer *line)
{
  Buffer utf8 = {.failed = line->failed};

  for (const unsigned char *c = (const unsigned char *)line->text; *c; c++) {
    const char pair[] = {(char)(0xC0 | *c >> 6), (char)(0x80 | (*c & 0x3F))};
    if (*c < 0x80) BufferAppend(&utf8, (const char *)c, 1);
    else if (*c >= 0xA0) BufferAppend(&utf8, pair, 2);
    else BufferAppend(&utf8, *c == 0x96 ? "-" : "?", 1);
  }
  free(line->text);
  *line = utf8;
}

/* Moves decoded text to the line, up to a line's end. *ended tells whether it met one. */
static int TakeDecoded(Lines *lines, bool *ended)
{
  const char *start = lines->decoded + lines->at;
  const char *end   = lines->decoded + lines->end;
  const char *stop  = start;

  while (stop < end && *stop != '\n' && *stop != '\r' && *stop) stop++;
  const bool at_break = stop < end;
  Require(!at_break || *stop, FAULT_INPUT, "line %lld holds binary data, not text", lines->number + 1);
  BufferAppend(&lines->line, start, (size_t)(stop - start));

  const bool second_half_of_crlf = at_break && lines->after_return && stop == start && *stop == '\n';
  *ended                         = at_break && !second_half_of_crlf;
  lines->after_return            = at_break && *stop == '\r';
  lines->at += (size_t)(stop - start) + at_break;
  return 0;
}

int LinesNext(Lines *lines, char **line)
{
  static const char byte_order_mark[] = "\xEF\xBB\xBF";
  bool              ended             = false;

  *line              = NULL;
  lines->line.length = 0;
  BufferAppend(&lines->line, "", 0);
  while (!ended) {
    if (lines->at == lines->end) Try(Decode(lines));
    if (lines->at == lines->end) break;
    Try(TakeDecoded(lines, &ended));
  }
  if (!ended && !lines->line.length) return 0;
  lines->number++;
  if (!lines->line.failed && !IsUtf8((const unsigned char *)lines->line.text)) FromLegacy(&lines->line);
  Require(!lines->line.failed, FAULT_INPUT, "line %lld does not fit in memory", lines->number);
  *line = lines->line.text;
  while (*line && TextStarts(*line, byte_order_mark)) *line += strlen(byte_order_mark);
  return 0;
}

void LinePlain(char *line)
{
  static const struct {
    const char *fancy;
    char        plain;
  } table[] = {{"\u2212", '-'}, {"\u2013", '-'}, {"\u00A0", ' '},  {"\u202F", ' '},  {"\u2009", ' '}, {"\u200B", ' '},
               {"\u201C", '"'}, {"\u201D", '"'}, {"\u2018", '\''}, {"\u2019", '\''}, {"\x1A", ' '}};
  char *out = line;

  for (const char *in = line; *in; out++) {
    size_t     length      = 1;
    char       plain       = *in;
    const bool is_ordinary = (unsigned char)*in < 0x80 && *in != '\x1A';
    if (!is_ordinary)
      for (int k = 0; k < COUNT(table); k++) {
        if (!TextStarts(in, table[k].fancy)) continue;
        plain  = table[k].plain;
        length = strlen(table[k].fancy);
      }
    *out = plain;
    in += length;
  }
  *out = '\0';
}
