#include "model/measure.h"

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
  const double kinetic = SumValue(measures->sum[SUM_KINETIC]), eta2 = SumValue(measures->sum[SUM_ETA_SQUARED]);
  const double eta = SumValue(measures->sum[SUM_ETA]), rho2 = (double)nx + (2 * eta + eta2);

  return (Invariants){.energy      = m->h * (kinetic + m->g * rho2) / 2,
                      .momentum    = m->h * (SumValue(measures->sum[SUM_U]) + m->omega * rho2),
                      .mass        = m->h * ((double)nx + eta),
                      .wave_energy = m->h * (kinetic + m->g * eta2) / 2};
}

Ranges MeasuresRanges(const Measures *measures)
{
  const Peak *peak = measures->peak;

  return (Ranges){
      {{-peak[PEAK_MINUS_U].value, peak[PEAK_U].value}, {-peak[PEAK_MINUS_RHO].value, peak[PEAK_RHO].value}}};
}

/* The floor keeps rounding in still water from counting as waves. */
void RangesAmplitudes(Ranges ranges, double g, double amplitude[FIELDS])
{
  const double *u = ranges.of[U], *rho = ranges.of[RHO], floor = 1e-9 * fmax(RangeTop(u), RangeTop(rho)) + 1e-300;
  const double  flow = fmin(RangeTop(u), u[1] - u[0]), rise = rho[1] - rho[0];

  amplitude[U]   = fmax(fmax(flow, sqrt(g) * rise / 4), floor);
  amplitude[RHO] = fmax(fmax(rise, flow / sqrt(g) / 4), floor);
}

Peak MeasuresGridScale(const Measures *measures, const Model *m)
{
  const Peak  *peak = measures->peak;
  const double top = peak[PEAK_RHO].value, bottom = -peak[PEAK_MINUS_RHO].value;
  /* Weighted as in the energy. The floor keeps rounding in still water from counting as waves. */
  const double amplitude =
      fmax(fmax(RangeTop(MeasuresRanges(measures).of[U]), sqrt(m->g) * (top - bottom)), 1e-9 * fabs(top));
  const Peak rho   = {sqrt(m->g) * peak[PEAK_RIPPLE_RHO].value, peak[PEAK_RIPPLE_RHO].point};
  Peak       worst = rho.value > peak[PEAK_RIPPLE_U].value ? rho : peak[PEAK_RIPPLE_U];

  worst.value = amplitude > 0 ? worst.value / amplitude : 0;
  return worst;
}
