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

static int OpenConverter(const char *encoding, iconv_t *converter)
{
  if (*converter) return 0;
  iconv_t opened = iconv_open("UTF-8", encoding);
  Require((size_t)opened != (size_t)-1, FAULT_INPUT, "this system cannot decode %s; save the file as UTF-8", encoding);
  *converter = opened;
  return 0;
}

int LinesOpen(FILE *file, size_t limit, Lines *lines)
{
  *lines = (Lines){.file = file, .limit = limit};
  Require(file, FAULT_INPUT, "cannot open it: %s", strerror(errno));
  Try(Fill(lines));
  const char *encoding = WideEncoding(lines->raw, lines->raw_count);
  return encoding ? OpenConverter(encoding, &lines->wide) : 0;
}

void LinesClose(Lines *lines)
{
  if (lines->file) fclose(lines->file);
  if (lines->wide) iconv_close(lines->wide);
  if (lines->utf8) iconv_close(lines->utf8);
  if (lines->legacy) iconv_close(lines->legacy);
  free(lines->line.text);
  free(lines->recoded.text);
  *lines = (Lines){.number = lines->number};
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
    iconv(lines->wide, &in, &lines->raw_count, &out, &room);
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

/* Puts the line in `recoded`, with a question mark for each byte that the encoding lacks. Returns whether it has all.
 */
static bool Recode(Lines *lines, iconv_t converter)
{
  char  *in       = lines->line.text;
  size_t left     = lines->line.length;
  bool   is_valid = true;

  lines->recoded.length = 0;
  BufferAppend(&lines->recoded, "", 0);
  while (left) {
    char       block[1024];
    char      *out     = block;
    size_t     room    = sizeof block;
    const bool stopped = iconv(converter, &in, &left, &out, &room) == (size_t)-1 && errno != E2BIG;
    BufferAppend(&lines->recoded, block, (size_t)(out - block));
    if (!stopped) continue;
    BufferAppend(&lines->recoded, "?", 1);
    is_valid = false;
    in++;
    left--;
  }
  return is_valid;
}

/* A line that is not UTF-8 is in some legacy code page. Numbers and keys are ASCII in all of them, so the guess of
 * Windows-1252 can only touch titles, comments and paths. */
static int RecodeLine(Lines *lines)
{
  Try(OpenConverter("UTF-8", &lines->utf8));
  if (Recode(lines, lines->utf8)) return 0;
  Try(OpenConverter("WINDOWS-1252", &lines->legacy));
  Recode(lines, lines->legacy);
  return 0;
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
  Try(RecodeLine(lines));
  Require(!lines->line.failed && !lines->recoded.failed, FAULT_INPUT, "line %lld does not fit in memory",
          lines->number);
  *line = lines->recoded.text;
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
