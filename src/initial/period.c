#include "initial/period.h"

#include <math.h>

typedef enum { END_UNKNOWN, END_REPEATED, END_DISTINCT } End;

/* The fewest significant digits that give the value, or its multiple of pi, to within `leeway`; and that number. */
static int Roundness(double value, double leeway, double *round_value)
{
  for (int digits = 1; digits < 17; digits++)
    for (int k = 0; k < 2; k++) {
      const double unit = k ? M_PI : 1, scale = pow(10, digits - 1 - floor(log10(value / unit)));
      *round_value = unit * (round(value / unit * scale) / scale);
      if (fabs(*round_value - value) <= leeway && (!k || digits <= 2)) return digits;
    }
  *round_value = value;
  return 17;
}

/* Where the data has a slope at the ends, its step across the seam tells. Flat or mirrored ends tell nothing. */
static End EndFromData(const Survey *survey)
{
  const Row *head = survey->head, *tail = survey->tail + SAMPLES_END - 1;
  End        end = END_UNKNOWN;

  for (int f = 0; f < FIELDS; f++) {
    const double after = head[1].value[f] - head[0].value[f], before = tail[0].value[f] - tail[-1].value[f];
    const double seam = head[0].value[f] - tail[0].value[f], step = (after + before) / 2;
    if (fabs(step) < 1e-6 || fabs(after - before) > fabs(step)) continue;
    if (fabs(seam - step) < fabs(step) / 2) return END_DISTINCT;
    if (fabs(seam) < fabs(step) / 10) end = END_REPEATED;
  }
  return end;
}

/* Whether x was stored in single precision, however many digits it was then printed with. */
static bool WasSingle(const Survey *survey)
{
  bool single = true, dyadic = true;

  for (int k = 0; k < 2 * SAMPLES_END; k++) {
    const double x = k < SAMPLES_END ? survey->head[k].x : survey->tail[k - SAMPLES_END].x;
    single &= fabs(x - (float)x) <= 1.1 * survey->x_rounding;
    dyadic &= x * 1024 == round(x * 1024);
  }
  return single && !dyadic &&
         survey->x_rounding < 1e-8 * fmax(fabs(survey->head[0].x), fabs(survey->tail[SAMPLES_END - 1].x));
}

int PeriodFind(const Survey *survey, const Case *c, Period *period)
{
  const bool   bounded = CaseHas(c, xmin) && CaseHas(c, xmax);
  const double first = survey->head[0].x, last = survey->tail[SAMPLES_END - 1].x, span = last - first;
  const double h = span / (double)(survey->rows - 1), xmin = CaseReal(c, xmin);

  if (!survey->has_x) {
    Require(bounded, FAULT_INPUT, "it has no /x, so the case must give xmin and xmax");
    *period = (Period){xmin, CaseReal(c, xmax) - xmin, survey->rows, INFINITY};
    return 0;
  }
  Require(span > 0 && isfinite(span), FAULT_INPUT, "x must rise, over a finite length");
  /* x may also have passed through single precision, or been summed step by step. */
  const double largest = fmax(fabs(first), fabs(last));
  const double single = WasSingle(survey) ? 1.2e-7 * largest : 0, summed = fmin(single * (double)survey->rows, h / 100);
  const double leeway = fmin(2.1 * survey->x_rounding + 2e-7 * largest + summed, h / 8);
  *period =
      (Period){CaseHas(c, xmin) && fabs(xmin - first) <= leeway ? xmin : first, survey->period, survey->rows, leeway};
  if (survey->from_run) return 0;

  const double gap = fmax(h, fmax(survey->head[1].x - first, last - survey->tail[SAMPLES_END - 2].x));
  period->length   = CaseReal(c, xmax) - (CaseHas(c, xmin) ? xmin : first);
  if (CaseHas(c, xmax) && period->length >= span - leeway && period->length <= span + 1.5 * gap) {
    period->points -= period->length <= span + leeway;
    return 0;
  }

  double       lengths[2];
  const double noise = fmin(leeway, 2.1 * (survey->x_rounding + single) + 1e-13 * largest),
               sharp = fmin(noise, h / 100);
  int    repeated = Roundness(span, sharp, &lengths[0]), distinct = Roundness(span + h, sharp, &lengths[1]);
  double loose[2];
  if (summed > sharp && repeated > 4 && distinct > 4 &&
      (Roundness(span, summed, loose) <= 3 || Roundness(span + h, summed, loose) <= 3))
    repeated = Roundness(span, summed, &lengths[0]), distinct = Roundness(span + h, summed, &lengths[1]);
  End end = EndFromData(survey);
  if (end == END_UNKNOWN && repeated != distinct && (single == 0 || repeated <= 5 || distinct <= 5))
    end = repeated < distinct ? END_REPEATED : END_DISTINCT;
  Require(end != END_UNKNOWN, FAULT_INPUT,
          "cannot tell whether the last row repeats the first; give -xmax %s if it does, or -xmax %s if not",
          TextReal(last).text, TextReal(first + lengths[1]).text);
  period->length = lengths[end == END_DISTINCT];
  period->points -= end == END_REPEATED;
  return 0;
}
