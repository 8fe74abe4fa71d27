#include "record/launches.h"

#include "r2ch.h"
#include "record/version.h"

#include <errno.h>
#include <stdarg.h>
#include <time.h>
#include <unistd.h>

/* A line's settings follow its first semicolon. */
static bool SameSettings(const char *a, const char *b)
{
  a += strcspn(a, ";\n");
  b += strcspn(b, ";\n");
  return !strncmp(a, b, strcspn(a, "\n") + 1);
}

static char *NextLine(char *line)
{
  line += strcspn(line, "\n");
  return line + (*line != 0);
}

/* The first line that repeats the settings of the one before, or else the second line. The newest stays. */
static char *LineToDrop(char *record)
{
  char *before = record;

  for (char *line = NextLine(record); *NextLine(line); line = NextLine(line)) {
    if (SameSettings(before, line)) return line;
    before = line;
  }
  return NextLine(record);
}

static void DropLine(Buffer *record)
{
  char *dropped = LineToDrop(record->text);

  memmove(dropped, NextLine(dropped), strlen(NextLine(dropped)) + 1);
  record->length = strlen(record->text);
}

void LaunchesRecord(const Simulation *simulation, Buffer *record)
{
  const Case    *c       = &simulation->keys;
  const Stepper *stepper = simulation->stepper;
  int64_t        now     = time(NULL);
  struct tm      utc;
  Text           date;

  MPI_Bcast(&now, 1, MPI_INT64_T, 0, simulation->comm);
  strftime(date.text, sizeof date.text, "%FT%TZ", gmtime_r(&(time_t){now}, &utc));
  BufferPrint(record, "%s from t = %.10g; r2ch %s, ranks = %d, %s, solver = %s, tol = %g, t_end = %.10g\n", date.text,
              SimulationTime(simulation), VersionText(), stepper->domain->size, stepper->vector_unit,
              CaseText(c, solver), CaseReal(c, tol), CaseReal(c, t_end));
  while (record->length >= LAUNCHES_ROOM) DropLine(record);
}

static int ReadJournal(const char *path, int64_t *run_id)
{
  FILE *file = fopen(path, "a+");
  char  line[256];

  Require(file, FAULT_FILE, "cannot write the journal %s: %s", path, strerror(errno));
  while (fgets(line, sizeof line, file))
    if (!strncmp(line, "checkpoint ", 11) && strchr(line, '\n')) *run_id = strtoll(line + 11, NULL, 10);
  fclose(file);
  return 0;
}

int JournalExpectedRun(const Simulation *simulation, int64_t *run_id)
{
  *run_id = 0;
  if (!CaseHas(&simulation->keys, journal)) return 0;
  Try(Agree(simulation->comm, simulation->rank ? 0 : ReadJournal(CaseText(&simulation->keys, journal), run_id)));
  MPI_Bcast(run_id, 1, MPI_INT64_T, 0, simulation->comm);
  return 0;
}

void JournalWrite(const Simulation *simulation, const char *format, ...)
{
  va_list arguments;

  if (simulation->rank || !CaseHas(&simulation->keys, journal)) return;
  FILE *file = fopen(CaseText(&simulation->keys, journal), "a");
  if (!file) return;
  va_start(arguments, format);
  vfprintf(file, format, arguments);
  va_end(arguments);
  fputc('\n', file);
  fflush(file);
  fsync(fileno(file));
  fclose(file);
}

/* An error of PETSc's own counts as refused input. */
void JournalExit(const Simulation *simulation, int fault, bool stopped)
{
  int code = stopped ? R2CH_STOPPED : R2CH_OK;

  if (fault) code = fault > FAULT_BASE ? fault - FAULT_BASE : R2CH_ERROR_INPUT;
  JournalWrite(simulation, "exit %d", code);
}
