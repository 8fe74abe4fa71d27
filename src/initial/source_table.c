/* Initial data from a text table. */
#include "initial/sources.h"
#include "initial/table/table.h"

#include <stdlib.h>

typedef struct {
  MPI_Comm    comm;
  int         rank;
  const char *path;
  bool        formula[FIELDS];
  Table       table; /* on rank 0 */
} Reader;

static int Rewind(Reader *reader)
{
  TableClose(&reader->table);
  return TableOpen(fopen(reader->path, "rb"), reader->path, reader->formula, &reader->table);
}

static int ReadOnRoot(Reader *reader, int64_t first, int count, Row rows[])
{
  if (!first) Try(Rewind(reader));
  for (int k = 0; k < count; k++) {
    bool found;
    Try(TableNext(&reader->table, &rows[k], &found));
    Require(found, FAULT_INPUT, "%s: it changed while it was read; it must be a regular file, not a pipe",
            reader->path);
  }
  return 0;
}

static int Read(void *context, int64_t first, int count, Row rows[])
{
  Reader *reader = context;

  Try(Agree(reader->comm, reader->rank ? 0 : ReadOnRoot(reader, first, count, rows)));
  MPI_Bcast(rows, count * (int)sizeof *rows, MPI_BYTE, 0, reader->comm);
  return 0;
}

static void Close(void *context)
{
  TableClose(&((Reader *)context)->table);
  free(context);
}

static int SurveyOnRoot(Reader *reader, Survey *survey)
{
  Try(Rewind(reader));
  return TableSurvey(&reader->table, survey);
}

int SamplesOpenTable(MPI_Comm comm, const char *path, const Case *c, Samples *samples)
{
  Require(!CaseGiven(c, initial_time) && !CaseGiven(c, initial_frame), FAULT_INPUT,
          "%s is a text table, so it has no frames for initial_time or initial_frame to pick", path);
  Reader *reader = calloc(1, sizeof *reader);
  if (reader) *samples = (Samples){.reader = reader, .read = Read, .close = Close};
  Try(Agree(comm, reader ? 0 : Fail(FAULT_INPUT, "out of memory")));
  reader->comm         = comm;
  reader->path         = path;
  reader->formula[U]   = CaseGiven(c, u0) || CaseGiven(c, m0);
  reader->formula[RHO] = CaseGiven(c, rho0);
  MPI_Comm_rank(comm, &reader->rank);
  Try(Agree(comm, reader->rank ? 0 : SurveyOnRoot(reader, &samples->survey)));
  MPI_Bcast(&samples->survey, sizeof samples->survey, MPI_BYTE, 0, comm);
  return 0;
}
