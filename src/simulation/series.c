#include "simulation/series.h"

#include "case/resolve.h"

/* The conserved ones come first. */
enum {
  ENERGY,
  MOMENTUM,
  MASS,
  WAVE_ENERGY,
  MAX_ABS_U,
  MIN_UX,
  MIN_RHO,
  ITERATIONS,
  GRID_SCALE,
  ERROR_U,
  ERROR_RHO,
  ERROR_RHO_L2,
  ESTIMATE_U,
  ESTIMATE_RHO,
  ENERGY_ADDED,
  MAX_UX,
  MAX_RHO,
  BOUND_U,
  BOUND_RHO,
  QUANTITIES
};

_Static_assert(QUANTITIES + INTEGRALS_MOST <= SERIES_COLUMNS_MOST, "a row needs room for every quantity");

/* A quantity with a key is recorded only where that key is set. */
static const struct {
  Column column;
  KeyId  key;
} quantities[QUANTITIES] = {
    [ENERGY]       = {{"energy", "energy"}, KEYS},
    [MOMENTUM]     = {{"momentum", "momentum"}, KEYS},
    [MASS]         = {{"mass", "mass"}, KEYS},
    [WAVE_ENERGY]  = {{"wave_energy", "energy with rho - 1 for rho, unless rho is 0"}, KEYS},
    [MAX_ABS_U]    = {{"max_abs_u", "max |u|"}, KEYS},
    [MIN_UX]       = {{"min_ux", "min u_x"}, KEYS},
    [MIN_RHO]      = {{"min_rho", "min rho"}, KEYS},
    [ITERATIONS]   = {{"iterations", "mean iterations a step since the last row"}, KEYS},
    [GRID_SCALE]   = {{"grid_scale", "largest grid-scale ripple, as a share of the amplitude"}, KEYS},
    [ERROR_U]      = {{"error_u", "max |u - u_exact|"}, KEY_u_exact},
    [ERROR_RHO]    = {{"error_rho", "max |rho - rho_exact|"}, KEY_rho_exact},
    [ERROR_RHO_L2] = {{"error_rho_l2", "L2 norm of rho - rho_exact"}, KEY_rho_exact},
    [ESTIMATE_U]   = {{"error_estimate_u", "estimate of the largest error in u"}, KEY_estimate},
    [ESTIMATE_RHO] = {{"error_estimate_rho", "estimate of the largest error in rho"}, KEY_estimate},
    [ENERGY_ADDED] = {{"energy_added", "energy put in by forcing, damping, viscosity and filter"}, KEYS},
    [MAX_UX]       = {{"max_ux", "max u_x"}, KEYS},
    [MAX_RHO]      = {{"max_rho", "max rho"}, KEYS},
    [BOUND_U]      = {{"error_bound_u", "bound on the largest error in u"}, KEY_estimate},
    [BOUND_RHO]    = {{"error_bound_rho", "bound on the largest error in rho"}, KEY_estimate}};

static bool Wanted(const Case *c, KeyId key)
{
  return key == KEYS || (keys[key].type == TYPE_SWITCH ? CaseValue(c, key)->integer != 0 : CaseValue(c, key)->present);
}

Series SeriesCreate(const Simulation *simulation, hid_t file)
{
  Series series = {.simulation = simulation};

  for (int k = 0; k < QUANTITIES; k++) {
    const bool recorded =
        file > 0 ? SolutionHasColumn(file, quantities[k].column.name) : Wanted(&simulation->keys, quantities[k].key);
    if (!recorded) continue;
    series.quantity[series.columns] = k;
    series.column[series.columns++] = quantities[k].column;
  }
  const Integrands *integrands = &simulation->keys.integrands;
  for (int k = 0; k < integrands->count; k++) {
    series.quantity[series.columns] = QUANTITIES + k;
    series.column[series.columns++] = (Column){integrands->column[k].text, integrands->formula[k]};
  }
  return series;
}

/* An open system keeps only energy - energy_added, and may start without energy. */
static void FollowDrift(SeriesMemory *memory, bool open, const Reading *reading, Invariants now)
{
  if (reading->step == 0) {
    memory->initial[ENERGY]   = now.energy;
    memory->initial[MOMENTUM] = now.momentum;
    memory->initial[MASS]     = now.mass;
  }
  memory->top_energy = fmax(fmax(memory->top_energy, memory->initial[ENERGY]), open ? now.energy : 1e-300);

  const double moved[CONSERVED] = {SystemBudgetGap(now.energy, reading->energy_added, memory->initial[ENERGY]),
                                   fabs(now.momentum - memory->initial[MOMENTUM]),
                                   fabs(now.mass - memory->initial[MASS])};
  const int    kept             = open ? 1 : CONSERVED;
  for (int k = 0; k < kept; k++) memory->drift[k] = fmax(memory->drift[k], moved[k] / memory->top_energy);
}

static void WatchIntegrals(Series *series, double step, const double integrals[], Buffer *warnings)
{
  const Case *c = &series->simulation->keys;

  for (int k = 0; k < c->integrands.count; k++) {
    if (isfinite(integrals[k]) || series->not_finite[k]) continue;
    series->not_finite[k] = true;
    BufferPrint(warnings, "at t = %.6g %s has no value, since %s is not finite everywhere%s\n", CaseTimeOfStep(c, step),
                c->integrands.column[k].text, TextExcerpt(c->integrands.formula[k]).text,
                CaseOps(c)->list_nodes ? "; nor are m, uxx and rhox at a corner" : "");
  }
}

void SeriesRow(Series *series, const Reading *reading, double row[], Buffer *warnings)
{
  const Case      *c      = &series->simulation->keys;
  const Model     *model  = &series->simulation->stepper->model;
  SeriesMemory    *memory = &series->memory;
  const Peak      *peak   = reading->measures.peak;
  const Invariants now    = MeasuresInvariants(&reading->measures, model, CaseInteger(c, nx));

  const double values[QUANTITIES] = {
      [ENERGY]       = now.energy,
      [MOMENTUM]     = now.momentum,
      [MASS]         = now.mass,
      [WAVE_ENERGY]  = now.wave_energy,
      [MAX_ABS_U]    = RangeTop(MeasuresRanges(&reading->measures).of[U]),
      [MIN_UX]       = -peak[PEAK_DESCENT].value,
      [MIN_RHO]      = -peak[PEAK_MINUS_RHO].value,
      [ITERATIONS]   = (reading->iterations - memory->iterations) / fmax(reading->step - memory->step, 1),
      [GRID_SCALE]   = MeasuresGridScale(&reading->measures, model).value,
      [ERROR_U]      = reading->error[U],
      [ERROR_RHO]    = reading->error[RHO],
      [ERROR_RHO_L2] = sqrt(model->h * reading->error_squared),
      [ESTIMATE_U]   = reading->estimate[U],
      [ESTIMATE_RHO] = reading->estimate[RHO],
      [ENERGY_ADDED] = reading->energy_added,
      [MAX_UX]       = peak[PEAK_ASCENT].value,
      [MAX_RHO]      = peak[PEAK_RHO].value,
      [BOUND_U]      = reading->bound[U],
      [BOUND_RHO]    = reading->bound[RHO],
  };

  const int64_t probed    = FIELDS * CaseInteger(c, probes);
  const double *integrals = reading->probe + probed;
  double       *columns   = row + 1;
  for (int k = 0; k < series->columns; k++) {
    const int quantity = series->quantity[k];
    columns[k]         = quantity < QUANTITIES ? values[quantity] : integrals[quantity - QUANTITIES];
  }
  memcpy(columns + series->columns, reading->probe, (size_t)probed * sizeof *row);

  FollowDrift(memory, MethodIsOpen(&series->simulation->stepper->method), reading, now);
  for (int f = 0; f < FIELDS; f++) memory->error[f] = reading->error[f];
  memory->step        = reading->step;
  memory->iterations  = reading->iterations;
  memory->max_u       = RangeTop(MeasuresRanges(&reading->measures).of[U]);
  memory->wave_energy = now.wave_energy;
  WatchIntegrals(series, reading->step, integrals, warnings);
  WatchReading(&memory->watch, series->simulation, reading, warnings);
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
  SnapshotAddReal(snapshot, "initial_steepest", &memory->watch.steepest);
  SnapshotAddInteger(snapshot, "resolved", &memory->watch.resolved);
  SnapshotAddInteger(snapshot, "unbroken", &memory->watch.unbroken);
  snapshot->since = 2;
  SnapshotAddReal(snapshot, "top_energy", &memory->top_energy);
}
