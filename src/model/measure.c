#include "model/measure.h"

/* Motion below this share of the fields is rounding in still water, and does not count as waves. */
static const double STILL = 1e-9;

Measures MeasuresEmpty(void)
{
  Measures measures = {0};

  for (int k = 0; k < PEAKS; k++) measures.peak[k].value = -INFINITY;
  return measures;
}

void MeasuresMerge(Measures *into, const Measures *other)
{
  for (int k = 0; k < SUMS; k++) {
    SumAdd(&into->sum[k], other->sum[k].high);
    into->sum[k].low += other->sum[k].low;
  }
  for (int k = 0; k < PEAKS; k++)
    if (other->peak[k].value > into->peak[k].value) into->peak[k] = other->peak[k];
}

Invariants MeasuresInvariants(const Measures *measures, const Model *m, int64_t nx)
{
  const InvariantSums sums       = {.u_times_m   = SumValue(measures->sum[SUM_KINETIC]),
                                    .u           = SumValue(measures->sum[SUM_U]),
                                    .eta_squared = SumValue(measures->sum[SUM_ETA_SQUARED]),
                                    .eta         = SumValue(measures->sum[SUM_ETA]),
                                    .points      = (double)nx};
  Invariants          invariants = SystemInvariants(m, sums);

  if (RangeTop(MeasuresRanges(measures).of[RHO]) == 0) invariants.wave_energy = invariants.energy;
  return invariants;
}

Ranges MeasuresRanges(const Measures *measures)
{
  const Peak *peak = measures->peak;

  return (Ranges){
      {{-peak[PEAK_MINUS_U].value, peak[PEAK_U].value}, {-peak[PEAK_MINUS_RHO].value, peak[PEAK_RHO].value}}};
}

void RangesAmplitudes(Ranges ranges, double g, double amplitude[FIELDS])
{
  const double *u     = ranges.of[U];
  const double *rho   = ranges.of[RHO];
  const double  least = STILL * fmax(RangeTop(u), RangeTop(rho)) + 1e-300;
  const double  flow  = fmin(RangeTop(u), u[1] - u[0]);
  const double  rise  = rho[1] - rho[0];

  amplitude[U]   = fmax(fmax(flow, sqrt(g) * rise / 4), least);
  amplitude[RHO] = fmax(fmax(rise, flow / sqrt(g) / 4), least);
}

/* rho is weighted as in the energy. */
Peak MeasuresGridScale(const Measures *measures, const Model *m)
{
  const Ranges ranges     = MeasuresRanges(measures);
  const double rise       = sqrt(m->g) * (ranges.of[RHO][1] - ranges.of[RHO][0]);
  const double amplitude  = fmax(fmax(RangeTop(ranges.of[U]), rise), STILL * fabs(ranges.of[RHO][1]));
  const Peak   ripple_u   = measures->peak[PEAK_RIPPLE_U];
  Peak         ripple_rho = measures->peak[PEAK_RIPPLE_RHO];

  ripple_rho.value *= sqrt(m->g);
  Peak worst  = ripple_rho.value > ripple_u.value ? ripple_rho : ripple_u;
  worst.value = amplitude > 0 ? worst.value / amplitude : 0;
  return worst;
}
