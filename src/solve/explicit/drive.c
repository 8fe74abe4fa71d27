#include "solve/explicit/drive.h"

/* A variable is nudged by this share of the state's size. A much smaller nudge would give a term that
 * jumps a huge slope. */
static const double NUDGE = 1e-4;

static ptrdiff_t Entries(const Drive *drive)
{
  return LANES * LanesHeight(drive->map->lanes);
}

static int Allocate(Drive *drive, Windows windows)
{
  const Method *method = &drive->stepper->method;
  const size_t  margin = LANES * ((size_t)drive->map->ghosts + (size_t)2 * ROW_GROUP);
  int           used   = 0;

  for (int f = 0; f < FIELDS; f++) {
    Try(TabulationCreate(method->forcing.program[f], windows.count * Entries(drive), &drive->forcing[f]));
    Try(TabulationCreate(method->terms[f], windows.count * Entries(drive), &drive->terms[f]));
    for (int v = 0; v < VARIABLE_X; v++) drive->reads[v] |= method->terms[f] && method->terms[f]->reads[v];
  }
  Try(ArraysCreate(DRIVE_ARRAYS, (size_t)Entries(drive), margin, &drive->arrays));
  for (int f = 0; f < FIELDS; f++) drive->given[f] = ArraysAt(&drive->arrays, used++);
  for (int v = 0; v < VARIABLES; v++) drive->variable[v] = ArraysAt(&drive->arrays, used++);
  drive->wanted  = ArraysAt(&drive->arrays, used++);
  drive->nudged  = ArraysAt(&drive->arrays, used++);
  drive->changed = ArraysAt(&drive->arrays, used++);
  return 0;
}

int DriveCreate(const Stepper *stepper, const LaneMap *map, const Inverse *inverse, Windows windows, Drive *drive)
{
  *drive = (Drive){.stepper = stepper, .map = map, .inverse = inverse, .window = -1};
  return MethodIsOpen(&stepper->method) ? Agree(stepper->domain->comm, Allocate(drive, windows)) : 0;
}

void DriveDestroy(Drive *drive)
{
  for (int f = 0; f < FIELDS; f++) {
    TabulationDestroy(&drive->forcing[f]);
    TabulationDestroy(&drive->terms[f]);
  }
  ArraysDestroy(&drive->arrays);
}

static void Tabulate(Drive *drive)
{
  const Domain *domain = drive->stepper->domain;
  const int64_t first  = domain->first + drive->map->origin;

  for (int lane = 0; lane < LANES; lane++)
    for (ptrdiff_t row = 0; row < LanesHeight(drive->map->lanes); row++) {
      const int64_t   point = GridWrap(domain->grid, first + LanesStart(drive->map->lanes, lane) + row);
      const ptrdiff_t entry = drive->window * Entries(drive) + LANES * row + lane;
      for (int f = 0; f < FIELDS; f++) {
        TabulationSet(&drive->forcing[f], entry, GridPoint(domain->grid, point));
        TabulationSet(&drive->terms[f], entry, GridPoint(domain->grid, point));
      }
    }
}

static void MarkWanted(Drive *drive)
{
  const LaneMap *map = drive->map;

  for (const RowSpan *span = map->span; span < map->span + map->spans; span++) {
    int64_t bits[LANES];
    for (int lane = 0; lane < LANES; lane++) bits[lane] = span->wanted[lane] ? -1 : 0;
    for (ptrdiff_t row = span->from; row < span->to; row++) memcpy(drive->wanted + LANES * row, bits, sizeof bits);
  }
}

void DrivePlace(Drive *drive, ptrdiff_t window)
{
  if (!drive->wanted || window == drive->window) return;
  drive->window = window;
  MarkWanted(drive);
  if (window < drive->tabulated) return;
  Tabulate(drive);
  drive->tabulated++;
}

/* ---- The sources ---- */

/* The variables that the terms read. u_x needs u on its stencil's ghost rows too. */
static void FormVariables(const Drive *drive, double *const in[FIELDS], const double *mode,
                          const double *variables[VARIABLES])
{
  const ExplicitKernels *kernels = drive->map->kernels->explicit_step;
  const Model           *model   = &drive->stepper->model;
  const ptrdiff_t        rows    = LanesHeight(drive->map->lanes);
  const ptrdiff_t        beyond  = drive->reads[VARIABLE_UX] ? model->radius : 0;
  const ptrdiff_t        top     = -LANES * beyond;
  double                *u       = drive->variable[VARIABLE_U];

  for (int v = 0; v < VARIABLES; v++) variables[v] = drive->variable[v];
  variables[VARIABLE_M]   = in[U];
  variables[VARIABLE_RHO] = in[RHO];
  if (drive->reads[VARIABLE_U] || drive->reads[VARIABLE_UX] || drive->reads[VARIABLE_UXX]) {
    memcpy(u + top, mode + top, (size_t)(LANES * (rows + 2 * beyond)) * sizeof *u);
    kernels->complete(model, drive->inverse, rows + 2 * beyond, in[U] + top, u + top);
  }
  if (drive->reads[VARIABLE_UX]) kernels->differentiate(model, rows, u, drive->variable[VARIABLE_UX]);
  if (drive->reads[VARIABLE_RHOX]) kernels->differentiate(model, rows, in[RHO], drive->variable[VARIABLE_RHOX]);
  if (!drive->reads[VARIABLE_UXX]) return;

  const double  scale   = 1 / (model->alpha * model->alpha);
  const double *m       = in[U];
  double *restrict u_xx = drive->variable[VARIABLE_UXX];
  for (ptrdiff_t i = 0; i < LANES * rows; i++) u_xx[i] = scale * (u[i] - m[i]);
}

static void RunProgram(const Drive *drive, const Tabulation *tabulation, const double *const variables[VARIABLES],
                       double time, bool adds, double *values)
{
  Operands operands = TabulationOperands(tabulation, drive->window * Entries(drive), time);

  for (int v = 0; v < VARIABLE_X; v++) operands.variable[v] = variables[v];
  drive->map->kernels->formulas->run(tabulation->program, &operands, Entries(drive), adds, values);
}

StageSources DriveSources(Drive *drive, double *const in[FIELDS], const double *mode, double time)
{
  StageSources  sources              = {.wanted = drive->wanted};
  const double *variables[VARIABLES] = {NULL};

  EventBegin(EVENT_FORCING);
  if (MethodHasTerms(&drive->stepper->method)) FormVariables(drive, in, mode, variables);
  for (int f = 0; f < FIELDS; f++) {
    const bool is_forced = drive->forcing[f].program;
    if (is_forced) RunProgram(drive, &drive->forcing[f], variables, time, false, drive->given[f]);
    if (drive->terms[f].program) RunProgram(drive, &drive->terms[f], variables, time, is_forced, drive->given[f]);
    if (is_forced || drive->terms[f].program) sources.given[f] = drive->given[f];
  }
  EventEnd(EVENT_FORCING);
  return sources;
}

/* ---- How fast the terms act ---- */

/* The most by which a variable changes, for a wave of height 1 in the field that it comes of. */
static double Response(const Model *m, int variable)
{
  if (variable == VARIABLE_UX) return fmin(m->top_wavenumber, 1 / (2 * m->alpha));
  if (variable == VARIABLE_UXX) return 1 / (m->alpha * m->alpha);
  return variable == VARIABLE_RHOX ? m->top_wavenumber : 1;
}

/* The largest change of a field's term at a wanted point, from `given`, when one variable is raised by `nudge`. */
static double LargestChange(const Drive *drive, int field, const double *const variables[VARIABLES], int variable,
                            double nudge)
{
  const LaneMap *map       = drive->map;
  const double  *original  = variables[variable];
  const double  *before    = drive->given[field];
  double *restrict nudged  = drive->nudged;
  double         *changed  = drive->changed;
  const ptrdiff_t entries  = Entries(drive);
  Products        products = {.range = {0, 0}};
  const double   *raised[VARIABLES];

  memcpy(raised, variables, sizeof raised);
  raised[variable] = nudged;
  for (ptrdiff_t i = 0; i < entries; i++) nudged[i] = original[i] + nudge;
  RunProgram(drive, &drive->terms[field], raised, 0, false, changed);
#pragma omp simd
  for (ptrdiff_t i = 0; i < entries; i++) changed[i] -= before[i];
  map->kernels->explicit_step->multiply(map->spans, map->span, changed, 0, changed, 0, &products);
  return RangeTop(products.range);
}

void DriveSensitivity(Drive *drive, double *const in[FIELDS], const double *mode, double size, Sensitivity sensitivity)
{
  const double *variables[VARIABLES];

  FormVariables(drive, in, mode, variables);
  for (int f = 0; f < FIELDS; f++) {
    const Program *program    = drive->terms[f].program;
    double         by[FIELDS] = {0};
    if (!program) continue;
    RunProgram(drive, &drive->terms[f], variables, 0, false, drive->given[f]);
    for (int v = 0; v < VARIABLE_X; v++) {
      if (!program->reads[v]) continue;
      const double height = NUDGE * (size > 0 ? size : 1);
      const int    field  = v == VARIABLE_RHO || v == VARIABLE_RHOX ? RHO : U;
      by[field] += LargestChange(drive, f, variables, v, height * Response(&drive->stepper->model, v)) / height;
    }
    for (int field = 0; field < FIELDS; field++) sensitivity[f][field] = fmax(sensitivity[f][field], by[field]);
  }
}

/* A term by which one field drives the other makes a loop with the system's own coupling, or with the other term. */
double DriveRate(const Model *m, Sensitivity s, Ranges ranges)
{
  const double rho        = RangeTop(ranges.of[RHO]);
  const double m_from_rho = m->g * rho * m->top_wavenumber;
  const double rho_from_m = rho * Response(m, VARIABLE_UX);
  const double loops      = s[U][RHO] * (s[RHO][U] + rho_from_m) + s[RHO][U] * m_from_rho;

  return fmax(s[U][U], s[RHO][RHO]) + sqrt(loops);
}
