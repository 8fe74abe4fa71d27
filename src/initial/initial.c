#include "initial/initial.h"

#include "case/resolve.h"
#include "initial/formulas.h"
#include "initial/sources.h"
#include "initial/warnings.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* HDF5's signature stands at byte 0, or after a user block of 512 bytes or twice that, and so on: MATLAB has one. */
static bool IsHdf5(FILE *file)
{
  char signature[8];

  for (long at = 0; at <= 1 << 16; at = at ? 2 * at : 512) {
    if (fseek(file, at, SEEK_SET) || !fread(signature, sizeof signature, 1, file)) break;
    if (!memcmp(signature, "\211HDF\r\n\032\n", sizeof signature)) return true;
  }
  return false;
}

/* Formats that r2ch-post turns into HDF5. */
static int RefuseForeign(FILE *file, const char *path)
{
  static const char *const formats[][2] = {{"CDF\1", "a NetCDF-3 file"},
                                           {"CDF\2", "a NetCDF-3 file"},
                                           {"CDF\5", "a NetCDF-3 file"},
                                           {"\223NUMPY", "a NumPy .npy file"},
                                           {"PK\3\4", "a zip archive, such as NumPy's .npz or an Excel workbook"},
                                           {"MATLAB 5", "a MATLAB .mat file"},
                                           {"\37\213", "compressed with gzip (.gz)"},
                                           {"BZh9", "compressed with bzip2"},
                                           {"\3757zXZ", "compressed with xz"},
                                           {"PAR1\25", "a Parquet file"}};
  char                     start[16]    = "";
  Buffer                   quoted       = {0};
  int                      k            = 0;

  if (fseek(file, 0, SEEK_SET) || !fread(start, 1, sizeof start, file)) return 0;
  while (k < COUNT(formats) && memcmp(start, formats[k][0], strlen(formats[k][0])) != 0) k++;
  if (k == COUNT(formats)) return 0;
  const char *quote =
      path[strspn(path, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_./+-")] ? "'" : "";
  for (const char *at = path; *at; at++) BufferPrint(&quoted, *at == '\'' ? "'\\'%c" : "%c", *at);
  FaultSetMessage("%s is %s; convert it with: r2ch-post import %s%s%s --output initial.h5", path, formats[k][1], quote,
                  BufferText(&quoted), quote);
  free(quoted.text);
  return FAULT_INPUT;
}

static int Locate(const char *given, Buffer *path, bool *hdf5)
{
  struct stat status;

  BufferPrint(path, "%s%s", given, !stat(given, &status) && S_ISDIR(status.st_mode) ? "/solution.h5" : "");
  Require(!stat(BufferText(path), &status), FAULT_INPUT, "cannot open %s: %s", BufferText(path), strerror(errno));
  Require(S_ISREG(status.st_mode), FAULT_INPUT, "%s is not a regular file", BufferText(path));
  FILE *file = fopen(BufferText(path), "rb");
  Require(file, FAULT_INPUT, "cannot open %s: %s", BufferText(path), strerror(errno));
  *hdf5           = IsHdf5(file);
  const int fault = *hdf5 ? 0 : RefuseForeign(file, BufferText(path));
  fclose(file);
  return fault;
}

int64_t InitialHash(MPI_Comm comm, const Case *c)
{
  Buffer  path = {0};
  int64_t hash = 0;
  bool    hdf5;
  int     rank;

  MPI_Comm_rank(comm, &rank);
  if (!rank && CaseHas(c, initial) && !Locate(CaseText(c, initial), &path, &hdf5))
    hash = (int64_t)TextHashFile(path.text, (size_t)1 << 28);
  free(path.text);
  MPI_Bcast(&hash, 1, MPI_INT64_T, 0, comm);
  return hash;
}

int InitialOpen(MPI_Comm comm, Case *c, Initial *initial)
{
  bool hdf5 = false;

  initial->keys = c;
  if (!CaseHas(c, initial)) return 0;
  Try(Agree(comm, CaseBlame(c, KEY_initial, Locate(CaseText(c, initial), &initial->path, &hdf5))));
  const char *path = BufferText(&initial->path);
  Try((hdf5 ? SamplesOpenHdf5 : SamplesOpenTable)(comm, path, c, &initial->samples));
  Try(FaultAt(PeriodFind(&initial->samples.survey, c, &initial->period), "%s", path));

  const Period period = initial->period;
  if (!CaseHas(c, xmin)) CaseDerive(c, KEY_xmin, period.first);
  if (!CaseHas(c, xmax)) CaseDerive(c, KEY_xmax, CaseReal(c, xmin) + period.length);
  if (!CaseHas(c, nx) && !CaseHas(c, h))
    CaseDerive(c, KEY_nx, fmin((CaseReal(c, xmax) - CaseReal(c, xmin)) / period.length * (double)period.points, 1e18));
  return 0;
}

void InitialClose(Initial *initial)
{
  if (initial->samples.close) initial->samples.close(initial->samples.reader);
  for (int f = 0; f < FIELDS; f++) FormulaDestroy(&initial->formula[f]);
  free(initial->path.text);
  *initial = (Initial){0};
}

/* A last row that lies a period after the first is left out. If its values differ, the user should know. */
static void DescribeLastRow(const Survey *survey, Buffer *notes)
{
  const Row first = survey->head[0];
  const Row last  = survey->tail[SAMPLES_END - 1];

  for (int f = 0; f < FIELDS; f++) {
    const double step = fabs(survey->head[1].value[f] - first.value[f]);
    if (fabs(last.value[f] - first.value[f]) <= step / 10 + 1e-12) continue;
    BufferPrint(notes, "; the last row lies a period after the first and is left out, though its %s is %g and not %g",
                f == U ? "u" : "rho", last.value[f], first.value[f]);
    return;
  }
  BufferPrint(notes, "; the last row repeats the first");
}

static int DescribeFile(const Initial *initial, Case *c, Piece piece, bool even)
{
  const Survey *survey = &initial->samples.survey;
  const Period  period = initial->period;
  const char   *path   = BufferText(&initial->path);
  const double  length = piece.grid.xmax - piece.grid.xmin;
  const double  near   = 1e-9 * GridSpacing(piece.grid) + 1e-15 * length;

  Require(even || CaseGiven(c, nx) || CaseGiven(c, h) || CaseHas(c, accuracy), FAULT_INPUT,
          "%s: x is not evenly spaced, so it cannot be the grid; is a row missing? To interpolate, give nx or h", path);

  BufferPrint(&c->notes, "%s: %s", path, survey->description);
  if (period.points < survey->rows) DescribeLastRow(survey, &c->notes);
  BufferPrint(&c->notes, "\n");
  if (fabs(period.length - length) > near)
    BufferPrint(&c->notes, "the file's period is %.10g and the domain's length %.10g, so its data is %s\n",
                period.length, length, length > period.length ? "repeated" : "cut off");
  if (!even || period.points != piece.grid.nx || fabs(period.first - piece.grid.xmin) > near ||
      fabs(period.length - length) > near)
    BufferPrint(&c->notes, "the file's grid is not the run's, so its data is interpolated periodically\n");
  for (int f = 0; f < FIELDS; f++)
    if (!survey->has[f] || CaseIsGiven(c, FormulaKeyOf(c, f)))
      BufferPrint(&c->notes, "%s comes from the formula %s, not the file\n", keys[FormulaKeyOf(c, f)].name,
                  TextExcerpt(CaseValue(c, FormulaKeyOf(c, f))->text).text);
  return 0;
}

bool InitialIsExact(const Case *c)
{
  return !CaseHas(c, initial) && !CaseHas(c, m0);
}

int InitialAt(void *context, double x, double pair[FIELDS])
{
  Initial    *initial = context;
  const Case *c       = initial->keys;

  for (int f = 0; f < FIELDS; f++) {

    if (!initial->formula[f])
      Try(FormulaCreate(CaseValue(c, FormulaKeyOf(c, f))->text, FORMULA_OF_X, &c->scope, &initial->formula[f]));
    const int fault = FormulaEvaluate(initial->formula[f], x, 0, &pair[f]);
    if (fault) return CaseBlame(c, FormulaKeyOf(c, f), fault);
  }
  return 0;
}

Grid InitialGrid(const Initial *initial)
{
  Grid         grid   = CaseGrid(initial->keys);
  const double length = grid.xmax - grid.xmin;
  const double rows   = (double)initial->period.points;

  grid.nx = llround(fmin(initial->samples.read ? length / initial->period.length * rows
                                               : 50 * length / CaseReal(initial->keys, alpha),
                         1e15));
  return grid;
}

/* A jump is a step across the seam much larger than its neighbours, and not negligible beside the field's range.
 * Returns the field's largest size. */
static double CheckSeam(MPI_Comm comm, Piece piece, int field, Buffer *warnings)
{
  enum { BEFORE_LAST, LAST, FIRST, SECOND, TOP, MINUS_BOTTOM, VALUES };
  double at[VALUES];

  for (int k = 0; k < VALUES; k++) at[k] = -INFINITY;
  for (int64_t i = 0; i < piece.count; i++) {
    const double  value = piece.state[FIELDS * i + field];
    const int64_t point = piece.first + i;
    if (point < 2) at[FIRST + point] = value;
    if (point >= piece.grid.nx - 2) at[point - (piece.grid.nx - 2)] = value;
    if (value > at[TOP]) at[TOP] = value;
    if (-value > at[MINUS_BOTTOM]) at[MINUS_BOTTOM] = -value;
  }
  MPI_Allreduce(MPI_IN_PLACE, at, VALUES, MPI_DOUBLE, MPI_MAX, comm);
  const double jump = fabs(at[FIRST] - at[LAST]);
  if (jump > 4 * fmax(fabs(at[SECOND] - at[FIRST]), fabs(at[LAST] - at[BEFORE_LAST])) &&
      jump > 1e-4 * (at[TOP] + at[MINUS_BOTTOM]))
    BufferPrint(warnings,
                "%s jumps from %g to %g across the periodic seam; widen the domain or make the data periodic\n",
                field == U ? "u0" : "rho0", at[LAST], at[FIRST]);
  return fmax(at[TOP], at[MINUS_BOTTOM]);
}

int InitialValues(MPI_Comm comm, const Initial *initial, Piece piece, Resampling *found)
{
  const Case *c          = initial->keys;
  Resampling  resampling = {0};

  if (InitialHasFile(initial)) {
    const char *path  = BufferText(&initial->path);
    const int   fault = Resample(comm, &initial->samples, initial->period, piece, &resampling);
    if (fault) return TextStarts(FaultMessage(), path) ? fault : FaultAt(fault, "%s", path);
  }
  for (int field = 0; field < FIELDS; field++) {
    if (initial->samples.survey.has[field] && !CaseIsGiven(c, FormulaKeyOf(c, field))) continue;
    Try(Agree(comm, FormulaFill(c, field, piece)));
    resampling.error[field] = 0;
  }
  if (found) *found = resampling;
  return 0;
}

/* The estimate takes the data as exact, so the user must be told if it is known not to be. */
static void TellEarlierError(const Initial *initial, Case *c, Buffer *warnings)
{
  const double error = initial->samples.survey.earlier_error;
  const char  *path  = BufferText(&initial->path);

  if (isnan(error))
    BufferPrint(warnings,
                "the error of the run in %s is not known at that frame, and this run's estimate leaves it out\n", path);
  else if (error > 0)
    BufferPrint(CaseHas(c, accuracy) && error > CaseReal(c, accuracy) ? warnings : &c->notes,
                "the run in %s had an error of about %.1e at that frame, which this run's estimate leaves out\n", path,
                error);
}

int InitialFill(MPI_Comm comm, const Initial *initial, Case *c, Piece piece, Resampling *found, Buffer *warnings)
{
  Try(InitialValues(comm, initial, piece, found));
  if (InitialHasFile(initial)) Try(DescribeFile(initial, c, piece, !found->uneven));
  TellEarlierError(initial, c, warnings);
  BufferPrint(warnings, "%s", initial->samples.survey.warnings);
  for (int f = 0; f < FIELDS; f++) {
    const Key *key = &keys[FormulaKeyOf(c, f)];
    if (initial->samples.read && !initial->samples.survey.has[f] && !CaseIsGiven(c, FormulaKeyOf(c, f)))
      BufferPrint(warnings,
                  "%s has no variable %s, so that starts at %s; give -%s to confirm it, or name the variable to "
                  "r2ch-post import\n",
                  BufferText(&initial->path), f == U ? "u" : "rho", key->fallback, key->name);
  }
  CheckSeam(comm, piece, U, warnings);
  const double largest_rho = CheckSeam(comm, piece, RHO, warnings);
  WarnOfOtherSystem(c, largest_rho == 0, warnings);
  WarnOfTermsOnWaves(comm, c, piece, warnings);
  WarnOfAmbiguousNames(c, warnings);
  WarnOfNoise(c, warnings);
  return 0;
}
