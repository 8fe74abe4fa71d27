#include "initial/period.h"

#include <math.h>

typedef enum { END_UNKNOWN, END_REPEATED, END_DISTINCT } End;

/* The fewest significant digits that give the value, or its multiple of pi, to within `leeway`; and that number. */
static int Roundness(double value, double leeway, double *round_value)
{
  for (int digits = 1; digits < 17; digits++)
    for (int k = 0; k < 2; k++) {
      const double unit  = k ? M_PI : 1;
      const double scale = pow(10, digits - 1 - floor(log10(value / unit)));
      *round_value       = unit * (round(value / unit * scale) / scale);
      if (fabs(*round_value - value) <= leeway && (!k || digits <= 2)) return digits;
    }
  *round_value = value;
  return 17;
}

/* Where the data has a slope at the ends, its step across the seam tells. Flat or mirrored ends tell nothing. */
static End EndFromData(const Survey *survey)
{
  const Row *head = survey->head;
  const Row *tail = survey->tail + SAMPLES_END - 1;
  End        end  = END_UNKNOWN;

  for (int f = 0; f < FIELDS; f++) {
    const double after  = head[1].value[f] - head[0].value[f];
    const double before = tail[0].value[f] - tail[-1].value[f];
    const double seam   = head[0].value[f] - tail[0].value[f];
    const double step   = (after + before) / 2;
    if (fabs(step) < 1e-6 || fabs(after - before) > fabs(step)) continue;
    if (fabs(seam - step) < fabs(step) / 2) return END_DISTINCT;
    if (fabs(seam) < fabs(step) / 10) end = END_REPEATED;
  }
  return end;
}

/* Whether x was stored in single precision, however many digits it was then printed with. */
static bool WasSingle(const Survey *survey)
{
  bool single = true;
  bool dyadic = true;

  for (int k = 0; k < 2 * SAMPLES_END; k++) {
    const double x = k < SAMPLES_END ? survey->head[k].x : survey->tail[k - SAMPLES_END].x;
    single &= fabs(x - (float)x) <= 1.1 * survey->x_rounding;
    dyadic &= x * 1024 == round(x * 1024);
  }
  return single && !dyadic &&
         survey->x_rounding < 1e-8 * fmax(fabs(survey->head[0].x), fabs(survey->tail[SAMPLES_END - 1].x));
}

/* How far the rows' x may be off. It was printed to some digits, and may have passed through single precision, or been
 * summed step by step in that. */
typedef struct {
  double single, summed;
  double leeway; /* all together, generously */
  double sharp;  /* without the summing */
} Slack;

static Slack SlackOf(const Survey *survey, double h)
{
  const double largest = fmax(fabs(survey->head[0].x), fabs(survey->tail[SAMPLES_END - 1].x));
  Slack        slack   = {.single = WasSingle(survey) ? 1.2e-7 * largest : 0};

  slack.summed = fmin(slack.single * (double)survey->rows, h / 100);
  slack.leeway = fmin(2.1 * survey->x_rounding + 2e-7 * largest + slack.summed, h / 8);
  slack.sharp  = fmin(fmin(slack.leeway, 2.1 * (survey->x_rounding + slack.single) + 1e-13 * largest), h / 100);
  return slack;
}

/* The two periods that the rows could have, as round numbers, and the digits that each needs. */
typedef struct {
  double if_repeated, if_distinct;
  int    repeated_digits, distinct_digits;
} Candidates;

static Candidates CandidatesWithin(double span, double h, double leeway)
{
  Candidates found;

  found.repeated_digits = Roundness(span, leeway, &found.if_repeated);
  found.distinct_digits = Roundness(span + h, leeway, &found.if_distinct);
  return found;
}

static int FewestDigits(Candidates candidates)
{
  return candidates.repeated_digits < candidates.distinct_digits ? candidates.repeated_digits
                                                                 : candidates.distinct_digits;
}

/* Allows for summing only where nothing is round without it, and something is very round with it. */
static Candidates CandidatesOf(double span, double h, Slack slack)
{
  const Candidates sharp = CandidatesWithin(span, h, slack.sharp);
  const Candidates loose = CandidatesWithin(span, h, slack.summed);

  return slack.summed > slack.sharp && FewestDigits(sharp) > 4 && FewestDigits(loose) <= 3 ? loose : sharp;
}

/* In single precision, a number of more than five digits is not round. */
static End EndFromRoundness(Candidates candidates, Slack slack)
{
  if (candidates.repeated_digits == candidates.distinct_digits) return END_UNKNOWN;
  if (slack.single != 0 && FewestDigits(candidates) > 5) return END_UNKNOWN;
  return candidates.repeated_digits < candidates.distinct_digits ? END_REPEATED : END_DISTINCT;
}

int PeriodFind(const Survey *survey, const Case *c, Period *period)
{
  const double first = survey->head[0].x;
  const double last  = survey->tail[SAMPLES_END - 1].x;
  const double span  = last - first;
  const double h     = span / (double)(survey->rows - 1);
  const double xmin  = CaseHas(c, xmin) ? CaseReal(c, xmin) : first;

  if (!survey->has_x) {
    Require(CaseHas(c, xmin) && CaseHas(c, xmax), FAULT_INPUT, "it has no /x, so the case must give xmin and xmax");
    *period = (Period){xmin, CaseReal(c, xmax) - xmin, survey->rows, INFINITY};
    return 0;
  }
  Require(span > 0 && isfinite(span), FAULT_INPUT, "x must rise, over a finite length");
  const Slack slack = SlackOf(survey, h);
  *period = (Period){fabs(xmin - first) <= slack.leeway ? xmin : first, survey->period, survey->rows, slack.leeway};
  if (survey->from_run) return 0;

  const double end_gap = fmax(h, fmax(survey->head[1].x - first, last - survey->tail[SAMPLES_END - 2].x));
  period->length       = CaseReal(c, xmax) - xmin;
  if (CaseHas(c, xmax) && period->length >= span - slack.leeway && period->length <= span + 1.5 * end_gap) {
    if (period->length <= span + slack.leeway) period->points--;
    return 0;
  }

  const Candidates candidates = CandidatesOf(span, h, slack);
  End              end        = EndFromData(survey);
  if (end == END_UNKNOWN) end = EndFromRoundness(candidates, slack);
  Require(end != END_UNKNOWN, FAULT_INPUT,
          "cannot tell whether the last row repeats the first; give -xmax %s if it does, or -xmax %s if not",
          TextReal(last).text, TextReal(first + candidates.if_distinct).text);
  period->length = end == END_DISTINCT ? candidates.if_distinct : candidates.if_repeated;
  if (end == END_REPEATED) period->points--;
  return 0;
}
