#include "run/series.h"

enum { ALWAYS = 9 };

static const Column columns[SERIES_COLUMNS_MOST] = {
    {"energy", "energy"},
    {"momentum", "momentum"},
    {"mass", "mass"},
    {"wave_energy", "energy with rho - 1 for rho"},
    {"max_abs_u", "max |u|"},
    {"min_ux", "min u_x"},
    {"min_rho", "min rho"},
    {"iterations", "mean iterations a step since the last row"},
    {"grid_scale", "largest grid-scale ripple, as a share of the amplitude"},
    {"error_u", "max |u - u_exact|"},
    {"error_rho", "max |rho - rho_exact|"},
    {"error_rho_l2", "L2 norm of rho - rho_exact"}};

/* A sine of this share has 7 points a wavelength. */
static const double UNRESOLVED = 1e-3;

static bool Wanted(const Case *c, int column)
{
  return column < ALWAYS || (column == ALWAYS ? CaseHas(c, u_exact) : CaseHas(c, rho_exact));
}

Series SeriesCreate(const Simulation *simulation)
{
  Series series = {.simulation = simulation};

  for (int k = 0; k < COUNT(columns); k++)
    if (Wanted(&simulation->keys, k)) series.column[series.columns++] = columns[k];
  return series;
}

static void Watch(Series *series, const Reading *reading, Peak ripple, Buffer *warnings)
{
  const Case   *c      = &series->simulation->keys;
  SeriesMemory *memory = &series->memory;
  const double  time = reading->step * CaseReal(c, dt), max_u = reading->measures.peak[PEAK_U].value;
  const Peak    descent = reading->measures.peak[PEAK_DESCENT];

  if (reading->step == 0) {
    memory->resolved = ripple.value < UNRESOLVED / 2; /* else the data was never smooth on this grid */
    memory->unbroken = true;
    memory->steepest = descent.value;
  }
  if (memory->resolved && ripple.value > UNRESOLVED) {
    memory->resolved = false;
    BufferPrint(warnings,
                "from t = %.6g the solution is not resolved near x = %.6g: %.1e of its amplitude is at the grid scale. "
                "The invariants still hold, but check the accuracy with a larger nx\n",
                time, GridPoint(CaseGrid(c), (int64_t)ripple.point), ripple.value);
  }
  /* Breaking: u_x falls without bound while u stays bounded. A peakon has -u_x = max|u|. */
  if (memory->unbroken && descent.value > 1 && descent.value > 3 * memory->steepest && descent.value > 3 * max_u &&
      descent.value * CaseReal(c, h) > max_u / 5) {
    memory->unbroken = false;
    BufferPrint(warnings, "at t = %.6g a wave is breaking near x = %.6g: u_x = %.3g is as steep as the grid can hold\n",
                time, GridPoint(CaseGrid(c), (int64_t)descent.point), -descent.value);
  }
}

void SeriesRow(Series *series, const Reading *reading, double row[], Buffer *warnings)
{
  const Case      *c                           = &series->simulation->keys;
  const Model     *model                       = &series->simulation->stepper->model;
  SeriesMemory    *memory                      = &series->memory;
  const Peak      *peak                        = reading->measures.peak;
  const Peak       ripple                      = MeasuresGridScale(&reading->measures, model);
  const Invariants now                         = MeasuresInvariants(&reading->measures, model, CaseInteger(c, nx));
  const double     values[SERIES_COLUMNS_MOST] = {now.energy,
                                                  now.momentum,
                                                  now.mass,
                                                  now.wave_energy,
                                                  peak[PEAK_U].value,
                                                  -peak[PEAK_DESCENT].value,
                                                  -peak[PEAK_MINUS_RHO].value,
                                                  (reading->iterations - memory->iterations) /
                                                      fmax(reading->step - memory->step, 1),
                                                  ripple.value,
                                                  reading->error[U],
                                                  reading->error[RHO],
                                                  sqrt(model->h * reading->error_squared)};

  *row++ = reading->step * CaseReal(c, dt);
  for (int k = 0; k < COUNT(columns); k++)
    if (Wanted(c, k)) *row++ = values[k];
  memcpy(row, reading->probe, FIELDS * (size_t)CaseInteger(c, probes) * sizeof *row);

  for (int k = 0; k < CONSERVED; k++) {
    if (reading->step == 0) memory->initial[k] = values[k];
    memory->drift[k] = fmax(memory->drift[k], fabs(values[k] - memory->initial[k]) / fmax(memory->initial[0], 1e-300));
  }
  for (int f = 0; f < FIELDS; f++) memory->error[f] = reading->error[f];
  memory->step        = reading->step;
  memory->iterations  = reading->iterations;
  memory->max_u       = peak[PEAK_U].value;
  memory->wave_energy = now.wave_energy;
  Watch(series, reading, ripple, warnings);
}

void SeriesSnapshot(Series *series, Snapshot *snapshot)
{
  static const char *const names[CONSERVED][2] = {
      {"initial_energy", "drift_energy"}, {"initial_momentum", "drift_momentum"}, {"initial_mass", "drift_mass"}};
  SeriesMemory *memory = &series->memory;

  for (int k = 0; k < CONSERVED; k++) {
    SnapshotAddReal(snapshot, names[k][0], &memory->initial[k]);
    SnapshotAddReal(snapshot, names[k][1], &memory->drift[k]);
  }
  SnapshotAddReal(snapshot, "row_step", &memory->step);
  SnapshotAddReal(snapshot, "row_iterations", &memory->iterations);
  SnapshotAddReal(snapshot, "row_error_u", &memory->error[U]);
  SnapshotAddReal(snapshot, "row_error_rho", &memory->error[RHO]);
  SnapshotAddReal(snapshot, "row_max_u", &memory->max_u);
  SnapshotAddReal(snapshot, "row_wave_energy", &memory->wave_energy);
  SnapshotAddReal(snapshot, "initial_steepest", &memory->steepest);
  SnapshotAddInteger(snapshot, "resolved", &memory->resolved);
  SnapshotAddInteger(snapshot, "unbroken", &memory->unbroken);
}
