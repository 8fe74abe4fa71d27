/* Initial data from an HDF5 or NetCDF-4 file, which may be the solution of an earlier run. */
#include "case/equations.h"
#include "initial/formulas.h"
#include "initial/sources.h"
#include "initial/variable.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { X = FIELDS, SETS };

static const char *const names[SETS] = {[U] = "u", [RHO] = "rho", [X] = "x"};

typedef struct {
  const char *path;
  hid_t       file;
  Variable    variable[SETS];
  bool        has[SETS], framed[SETS], transposed[SETS];
  int64_t     points, frames, frame;
} Reader;

static int Read(void *context, int64_t first, int count, Row rows[])
{
  const Reader *reader = context;
  double        values[SAMPLES_BLOCK];

  memset(rows, 0, (size_t)count * sizeof *rows);
  for (int set = 0; set < SETS; set++) {
    if (!reader->has[set]) continue;
    const int64_t   start    = first + (reader->framed[set] ? reader->frame * reader->points : 0);
    const Variable *variable = &reader->variable[set];
    Require(reader->transposed[set] ? VariableReadColumn(reader->file, variable, reader->frame, first, count, values)
                                    : VariableRead(reader->file, variable, start, count, values),
            FAULT_INPUT, "%s: cannot read /%s as numbers", reader->path, names[set]);
    for (int k = 0; k < count; k++) {
      Require(isfinite(values[k]), FAULT_INPUT, "%s: /%s is not finite at index %lld, or is marked as missing there",
              reader->path, names[set], (long long)(first + k));
      if (set == X) rows[k].x = values[k];
      else rows[k].value[set] = values[k];
    }
  }
  return 0;
}

static void Close(void *context)
{
  if (((Reader *)context)->file > 0) H5Fclose(((Reader *)context)->file);
  free(context);
}

/* A vector may be stored as n, 1 x n or n x 1; anything else is frames x points, unless the names of
 * its dimensions say the opposite. */
static int FindShapes(Reader *reader)
{
  for (int set = 0; set < SETS; set++) Try(VariableFind(reader->file, names[set], &reader->variable[set]));
  for (int set = 0; set < SETS; set++) {
    int64_t   shape[2];
    const int rank   = H5ReadShape(reader->file, reader->variable[set].name.text, shape);
    reader->has[set] = rank >= 0;
    if (rank < 0) continue;
    reader->transposed[set] =
        rank == 2 && set != X && VariableIsTransposed(&reader->variable[set], &reader->variable[X]);
    reader->framed[set]  = rank == 2 && shape[1] > 1 && !reader->transposed[set];
    const int64_t points = shape[reader->framed[set]];
    const int64_t frames = shape[!reader->framed[set]];
    Require(rank == 1 || rank == 2, FAULT_INPUT, "/%s has %d dimensions, not one or two", names[set], rank);
    Require(!reader->points || (points == reader->points && frames == (set == X ? 1 : reader->frames)), FAULT_INPUT,
            "the shape of /%s does not match the other data's %lld points", names[set], (long long)reader->points);
    if (set == X) reader->framed[set] = false;
    else reader->frames = frames;
    reader->points = points;
  }
  Require(reader->has[U] || reader->has[RHO], FAULT_INPUT,
          "it has neither /u nor /rho; if they have other names, give those to r2ch-post import with --u and --rho");
  Require(reader->points >= SAMPLES_END && reader->frames, FAULT_INPUT, "it has fewer than %d points", SAMPLES_END);
  return 0;
}

/* The frames before the first whose time is missing. */
static int64_t CountWritten(const Reader *reader, const Variable *times)
{
  double block[SAMPLES_BLOCK];

  for (int64_t first = 0; first < reader->frames; first += COUNT(block)) {
    const int64_t count = reader->frames - first < COUNT(block) ? reader->frames - first : COUNT(block);
    if (!VariableRead(reader->file, times, first, count, block)) return 0;
    for (int64_t k = 0; k < count; k++)
      if (!isfinite(block[k])) return first + k;
  }
  return reader->frames;
}

static int PickFrame(Reader *reader, const Case *c, Buffer *text)
{
  int64_t  shape[2];
  Variable times;
  Try(VariableFind(reader->file, "time", &times));
  const bool timed   = H5ReadShape(reader->file, times.name.text, shape) == 1 && shape[0] == reader->frames;
  double     time    = 0;
  double     first   = 0;
  double     nearest = INFINITY;

  if (timed) reader->frames = CountWritten(reader, &times);
  Require(reader->frames > 0, FAULT_INPUT, "it has no frames");
  reader->frame = CaseInteger(c, initial_frame) + (CaseInteger(c, initial_frame) < 0 ? reader->frames : 0);
  Require(reader->frame >= 0 && reader->frame < reader->frames, FAULT_INPUT,
          "initial_frame = %lld, but it has %lld frames", (long long)CaseInteger(c, initial_frame),
          (long long)reader->frames);
  if (CaseGiven(c, initial_time)) {
    const double wanted = CaseReal(c, initial_time);
    Require(timed, FAULT_INPUT, "it has no /time for initial_time to search; use initial_frame");
    for (int64_t k = 0; k < reader->frames; k++) {
      if (!VariableRead(reader->file, &times, k, 1, &time)) break;
      if (!k) first = time;
      if (fabs(time - wanted) < nearest) reader->frame = k;
      nearest = fmin(nearest, fabs(time - wanted));
    }
    Require((wanted >= first && wanted <= time) || nearest <= 1e-9 * fabs(time), FAULT_INPUT,
            "initial_time = %g, but its frames go from t = %g to %g", wanted, first, time);
  }
  if (reader->frames > 1) BufferPrint(text, ", frame %lld", (long long)reader->frame);
  if (timed && VariableRead(reader->file, &times, reader->frame, 1, &time)) BufferPrint(text, " at t = %.10g", time);
  return 0;
}

/* Appends how a key that the case leaves out differs from the earlier run's. A file that lacks the key had its default.
 */
static void CompareKey(const Reader *reader, const Case *c, KeyId id, Buffer *changes)
{
  const Key *key    = &keys[id];
  Buffer     stored = {0};
  Value      was    = {0};

  if (CaseIsGiven(c, id) || c->asked[id].is_taken_back || !H5ReadText(reader->file, key->name, &stored)) return;
  const bool is_same = !KeyIsFormula(key) && !ValueParse(key, BufferText(&stored), NULL, &was) &&
                       ValueEqual(key, &was, CaseValue(c, id));
  if (!is_same) {
    const Text shown = KeyIsReal(key) ? TextReal(was.real) : TextExcerpt(BufferText(&stored));
    BufferPrint(changes, " %s was %s and is now %s;", key->name, shown.text, key->fallback ? key->fallback : "none");
  }
  ValueFree(&was);
  free(stored.text);
}

/* A user may expect an earlier run's equations to carry over. */
static void WarnOfEquations(const Reader *reader, const Case *c, Survey *survey)
{
  Buffer changes = {0};

  for (EquationKey key = 0; key < EQUATION_KEYS; key++) CompareKey(reader, c, KeyOfEquation(key), &changes);
  if (changes.length)
    snprintf(survey->warnings, sizeof survey->warnings,
             "the coefficients do not carry over from %.200s:%s give them as keys\n", reader->path, changes.text);
  free(changes.text);
}

/* An earlier run's estimate at the frame: that of the first row after it, or the last of all. */
static double EarlierError(const Reader *reader)
{
  static const char *const columns[FIELDS] = {"series/error_estimate_u", "series/error_estimate_rho"};
  const int64_t            rows            = H5CountFinite(reader->file, "series/time");
  int64_t                  in_doubt        = 0;
  double                   time;
  double                   row_time     = -INFINITY;
  double                   last[FIELDS] = {0};

  H5ReadInteger(reader->file, "estimate_is_lower_bound", &in_doubt);
  if (!H5ReadFlat(reader->file, "time", reader->frame, 1, &time) || time == 0) return 0;
  int64_t row = 0;
  while (row < rows && H5ReadFlat(reader->file, "series/time", row, 1, &row_time) && row_time <= time) row++;
  if (row < rows || !H5ReadReals(reader->file, "estimate_error", FIELDS, last))
    for (int f = 0; f < FIELDS; f++) H5ReadFlat(reader->file, columns[f], row < rows ? row : rows - 1, 1, &last[f]);
  if (isnan(last[U])) return in_doubt ? NAN : 0;
  return fmax(last[U], last[RHO]);
}

/* A thinned frame is not the state. One that lacks only a field will do, if the case gives that. */
static int RefuseThinned(const Reader *reader, const Case *c)
{
  int64_t     nx = 0;
  int64_t     shape[2];
  Buffer      precision = {0};
  const char *lacks     = NULL;

  if (H5Aexists(reader->file, "format_version") <= 0 || !H5ReadText(reader->file, "save_precision", &precision))
    return 0;
  if (strcmp(BufferText(&precision), "double") != 0) lacks = "digits (save_precision)";
  free(precision.text);
  for (int f = 0; f < FIELDS; f++)
    if (H5ReadShape(reader->file, names[f], shape) < 0 && !CaseIsGiven(c, FormulaKeyOf(c, f)))
      lacks = f == U ? "u (save_fields), unless u0 gives it" : "rho (save_fields), unless rho0 gives it";
  if (H5ReadInteger(reader->file, "nx", &nx) && H5ReadShape(reader->file, "x", shape) == 1 && shape[0] != nx)
    lacks = shape[0] ? "points (save_range or save_stride)" : "both fields (save_fields)";
  Require(!lacks, FAULT_INPUT,
          "its frames are thinned, and lack %s. To go on from that run's state, -resume it with a later t_end", lacks);
  return 0;
}

static int Open(Reader *reader, const Case *c, Survey *survey)
{
  Buffer text = {0};
  double xmin, xmax;

  reader->file = H5OpenToRead(reader->path);
  Require(reader->file >= 0, FAULT_INPUT, "%s: it is a damaged HDF5 file", reader->path);
  Try(FaultAt(RefuseThinned(reader, c), "%s", reader->path));
  Try(FaultAt(FindShapes(reader), "%s", reader->path));
  BufferPrint(&text, "%lld points of", (long long)reader->points);
  for (int set = 0; set < SETS; set++)
    if (reader->has[set]) BufferPrint(&text, " /%s", reader->variable[set].name.text);
  const int fault = FaultAt(PickFrame(reader, c, &text), "%s", reader->path);
  *survey = (Survey){.rows = reader->points, .has_x = reader->has[X], .has = {reader->has[U], reader->has[RHO]}};
  snprintf(survey->description, sizeof survey->description, "%s", BufferText(&text));
  free(text.text);
  Try(fault);

  survey->from_run = H5Aexists(reader->file, "format_version") > 0 && H5ReadReal(reader->file, "xmin", &xmin) &&
                     H5ReadReal(reader->file, "xmax", &xmax);
  if (survey->from_run) {
    survey->period        = xmax - xmin;
    survey->earlier_error = EarlierError(reader);
    WarnOfEquations(reader, c, survey);
  }
  Try(Read(reader, 0, SAMPLES_END, survey->head));
  return Read(reader, reader->points - SAMPLES_END, SAMPLES_END, survey->tail);
}

int SamplesOpenHdf5(MPI_Comm comm, const char *path, const Case *c, Samples *samples)
{
  Reader *reader = calloc(1, sizeof *reader);

  if (reader) *samples = (Samples){.reader = reader, .random_access = true, .read = Read, .close = Close};
  Try(Agree(comm, reader ? 0 : Fail(FAULT_INPUT, "out of memory")));
  reader->path = path;
  Try(Agree(comm, Open(reader, c, &samples->survey)));
  /* The file may belong to a live run, whose last frame can move while the ranks look. */
  MPI_Bcast(&reader->frame, 1, MPI_INT64_T, 0, comm);
  MPI_Bcast(&samples->survey, sizeof samples->survey, MPI_BYTE, 0, comm);
  return 0;
}
