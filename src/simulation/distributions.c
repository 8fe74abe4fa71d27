#include "simulation/distributions.h"

#include <float.h>

/* A bin is at least this share of its values wide, so that its edges differ in double precision. It is also no narrower
 * than the least normal double, so that its width has a finite inverse. */
static const double NARROWEST_BIN = 16 * PETSC_MACHINE_EPSILON;

/* The points whose powers are summed plainly, before that sum joins a compensated one. */
enum { BLOCK = 1024 };

enum { MEAN, VARIANCE, SKEWNESS, KURTOSIS };

int DistributionsCreate(Stepper *stepper, int64_t bins, Distributions *distributions)
{
  distributions->stepper = stepper;
  distributions->bins    = bins;
  if (!bins) return 0;
  if (!stepper->ops->list_extremes) Try(PatchCreate(stepper, EXTREMES_GHOSTS, &distributions->patch));
  Try(Agree(stepper->domain->comm,
            ArraysCreate(1, (size_t)(FIELDS * HISTOGRAMS) * (size_t)bins, 0, &distributions->arrays)));
  for (int64_t f = 0; f < FIELDS; f++)
    for (int k = 0; k < HISTOGRAMS; k++)
      distributions->of[f].counts[k] = distributions->arrays.first + (f * HISTOGRAMS + k) * bins;
  return 0;
}

void DistributionsDestroy(Distributions *distributions)
{
  PatchDestroy(&distributions->patch);
  ArraysDestroy(&distributions->arrays);
}

/* ---- The bins ---- */

/* Minus the least value of each field, and its greatest: both are maxima over the ranks. */
typedef double Bounds[FIELDS][2];

static void Widen(double bounds[2], double value)
{
  if (-value > bounds[0]) bounds[0] = -value;
  if (value > bounds[1]) bounds[1] = value;
}

/* Such a field, as rho = 0 is, needs no pass over its points. */
static bool IsUniform(const double bounds[2])
{
  return -bounds[0] == bounds[1];
}

static int BoundPoints(const Stepper *stepper, Bounds bounds)
{
  for (int f = 0; f < FIELDS; f++) {
    const double *values   = stepper->fields + f;
    double        least    = INFINITY;
    double        greatest = -INFINITY;
#pragma omp simd reduction(min : least) reduction(max : greatest)
    for (ptrdiff_t i = 0; i < stepper->domain->count; i++) {
      least    = values[FIELDS * i] < least ? values[FIELDS * i] : least;
      greatest = values[FIELDS * i] > greatest ? values[FIELDS * i] : greatest;
    }
    bounds[f][0] = -least;
    bounds[f][1] = greatest;
  }
  return DomainMax(stepper->domain, 2 * FIELDS, (double *)bounds);
}

/* A field that is level gets bins around its value, over a range of 1 or of that value's size. */
static void SetRange(const double bounds[2], int64_t bins, double range[2])
{
  const double size     = fmax(fabs(bounds[0]), fabs(bounds[1]));
  const double least    = fmax(NARROWEST_BIN * size, DBL_MIN);
  const bool   is_level = bounds[1] + bounds[0] <= least * (double)bins;
  const double margin   = is_level ? fmax(size, 1) / 2 : 0;

  range[0] = -bounds[0] - margin;
  range[1] = bounds[1] + margin;
}

/* Bin k holds low + k width <= value < low + (k + 1) width, and the last its upper edge too, as NumPy's do. */
typedef struct {
  double  low, width, per_width;
  int64_t last;
} Bins;

static Bins BinsOf(const double range[2], int64_t count)
{
  return (Bins){range[0], (range[1] - range[0]) / (double)count, (double)count / (range[1] - range[0]), count - 1};
}

static inline int64_t BinOf(Bins bins, double value)
{
  const int64_t guess = PetscMin((int64_t)((value - bins.low) * bins.per_width), bins.last);

  if (value < bins.low + (double)guess * bins.width) return guess - 1;
  return guess + (guess < bins.last && value >= bins.low + (double)(guess + 1) * bins.width);
}

static int Count(Distributions *distributions, Bounds bounds, ptrdiff_t count, const Extreme extremes[])
{
  const Stepper *stepper = distributions->stepper;
  const int      entries = FIELDS * HISTOGRAMS * (int)distributions->bins;
  Bins           bins[FIELDS];

  memset(distributions->arrays.first, 0, (size_t)entries * sizeof(double));
  for (int f = 0; f < FIELDS; f++) {
    double *counts = distributions->of[f].counts[HISTOGRAM_OF_POINTS];
    bins[f]        = BinsOf(distributions->of[f].range, distributions->bins);
    if (IsUniform(bounds[f])) counts[BinOf(bins[f], bounds[f][1])] = (double)stepper->domain->count;
    else
      for (ptrdiff_t i = 0; i < stepper->domain->count; i++) counts[BinOf(bins[f], stepper->fields[FIELDS * i + f])]++;
  }
  for (ptrdiff_t k = 0; k < count; k++) {
    const Extreme extreme   = extremes[k];
    const int     histogram = extreme.sign > 0 ? HISTOGRAM_OF_CRESTS : HISTOGRAM_OF_TROUGHS;
    distributions->of[extreme.field].counts[histogram][BinOf(bins[extreme.field], extreme.height)]++;
  }
  return DomainSum(stepper->domain, entries, distributions->arrays.first);
}

static int FindHistograms(Distributions *distributions, Buffer *list, Bounds bounds)
{
  Stepper *stepper = distributions->stepper;

  Try(BoundPoints(stepper, bounds));
  const double size = fmax(fmax(bounds[U][0], bounds[U][1]), fmax(bounds[RHO][0], bounds[RHO][1]));
  Require(isfinite(size), FAULT_SOLVER, "the solution is not finite, so it has no distribution");
  Try(ExtremesList(stepper, &distributions->patch, size, list));

  const Extreme  *extremes = (const Extreme *)list->text;
  const ptrdiff_t count    = (ptrdiff_t)(list->length / sizeof *extremes);
  for (ptrdiff_t k = 0; k < count; k++) Widen(bounds[extremes[k].field], extremes[k].height);
  PetscCall(DomainMax(stepper->domain, 2 * FIELDS, (double *)bounds));
  for (int f = 0; f < FIELDS; f++) SetRange(bounds[f], distributions->bins, distributions->of[f].range);
  return Count(distributions, bounds, count, extremes);
}

/* ---- The moments ---- */

/* The means of (scale f - centre)^p over the grid, for p = 1 ... 4. */
static int MeanPowers(const Stepper *stepper, int field, double scale, double centre, double means[MOMENTS])
{
  const ptrdiff_t count        = stepper->domain->count;
  Sum             sum[MOMENTS] = {{0}};

  for (ptrdiff_t start = 0; start < count; start += BLOCK) {
    const ptrdiff_t end    = PetscMin(start + BLOCK, count);
    double          first  = 0;
    double          second = 0;
    double          third  = 0;
    double          fourth = 0;
    for (ptrdiff_t i = start; i < end; i++) {
      const double deviation = scale * stepper->fields[FIELDS * i + field] - centre;
      const double square    = deviation * deviation;
      first += deviation;
      second += square;
      third += square * deviation;
      fourth += square * square;
    }
    const double block[MOMENTS] = {first, second, third, fourth};
    for (int p = 0; p < MOMENTS; p++) SumAdd(&sum[p], block[p]);
  }
  for (int p = 0; p < MOMENTS; p++) means[p] = SumValue(sum[p]) / (double)stepper->domain->grid.nx;
  return DomainSum(stepper->domain, MOMENTS, means);
}

/* The second pass is about the mean, so that a background costs no digits. A level field has no shape. The field is
 * scaled to about 1 by a power of two, which is exact, so that its fourth powers neither underflow nor overflow. */
static int FindMoments(const Stepper *stepper, int field, const double bounds[2], double moments[MOMENTS])
{
  const double size  = fmax(fmax(bounds[0], bounds[1]), DBL_MIN);
  const double scale = ldexp(1, -ilogb(size));
  double       means[MOMENTS];

  if (IsUniform(bounds)) {
    memcpy(moments, (double[MOMENTS]){bounds[1], 0, NAN, NAN}, sizeof means);
    return 0;
  }
  Try(MeanPowers(stepper, field, scale, 0, means));
  const double mean = means[0];
  Try(MeanPowers(stepper, field, scale, mean, means));
  const double variance = fmax(means[1] - means[0] * means[0], 0);
  const bool   is_level = sqrt(variance) <= NARROWEST_BIN * fabs(mean);

  moments[MEAN]     = (mean + means[0]) / scale;
  moments[VARIANCE] = variance / scale / scale;
  moments[SKEWNESS] = is_level ? NAN : means[2] / (variance * sqrt(variance));
  moments[KURTOSIS] = is_level ? NAN : means[3] / (variance * variance);
  return 0;
}

int DistributionsFind(Distributions *distributions)
{
  Buffer extremes = {0};
  Bounds bounds;

  if (!distributions->bins) return 0;
  PetscCall(StepperSample(distributions->stepper));
  const int fault = FindHistograms(distributions, &extremes, bounds);
  free(extremes.text);
  Try(fault);
  for (int f = 0; f < FIELDS; f++) Try(FindMoments(distributions->stepper, f, bounds[f], distributions->of[f].moments));
  return 0;
}
