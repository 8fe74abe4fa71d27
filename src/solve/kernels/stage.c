/* A stage of the explicit scheme: the vectorised copy of SystemRates in model/system.h. The scheme carries m = u -
 * u_xx, so that u = G m and u_xx = u - m:
 *
 *   m_t   = -carrier D1 u - D1 flux - rho (g D1 rho - 2 omega D1(rho u)) - powers + sources
 *   rho_t = -D1(rho u) + sources
 *
 * D1 is skew, G is symmetric, they commute and G 1 = 1. So these keep the energy, the momentum and the mass.
 * Where rho is zero everywhere, `with_rho` is false and the terms of rho are left out. */
#include "solve/kernels/stencil.h"

/* The rows whose fluxes about fill the first cache. Shorter chunks spend more on carrying rows over. */
enum { CHUNK = 128 };

/* The room for a chunk, with the rows that a stencil reads beyond. */
enum { HEIGHT = CHUNK + 2 * MAX_RADIUS + ROW_GROUP };

/* What D1 is applied to, and what multiplies D1 u, for a chunk of rows. */
typedef struct {
  _Alignas(64) double u[LANES * HEIGHT];
  _Alignas(64) double carrier[LANES * HEIGHT];
  _Alignas(64) double momentum[LANES * HEIGHT];
  _Alignas(64) double mass[LANES * HEIGHT];
  _Alignas(64) double square[LANES * HEIGHT]; /* of u, where there are powers */
  _Alignas(64) double cube[LANES * HEIGHT];
  _Alignas(64) double second_difference[FIELDS][LANES * HEIGHT]; /* delta^2 of a field whose loss has a stencil */
} Fluxes;

/* The model's numbers as the loops take them. With u_xx = u - m, the carrier is of_u u + sigma m + shift, and the flux
 * is carrier u - mu m. The shift acts through both, so it is half of mu - kappa. The slopes are divided by SlopeUnit.
 * So D1's stencil is divided by d1[1], the coefficients of m_t by g, and `source` by the whole unit. */
typedef struct {
  double of_u, sigma, shift, mu, two_omega;
  double carry[NONLINEAR_TERMS];
  double stencil[MAX_RADIUS + 1], source[FIELDS];
  bool   has_powers, has_stencil[FIELDS];
} Numbers;

/* delta^2 f on a group of rows, as a difference of differences. It is exactly zero on a level field. */
SPECIALISED void StoreSecondDifference(const double *f, double *second_difference)
{
  Pack here = Hold(f);
  Pack rise = here - Load(f - LANES);

  EACH(g, ROW_GROUP) {
    const Pack next      = Hold(f + LANES * (g + 1));
    const Pack next_rise = next - here;
    Store(second_difference + LANES * g, next_rise - rise);
    here = next;
    rise = next_rise;
  }
}

/* Puts the fluxes of a group of rows, from the entry `at` of the stage, into the entry `to`. Of the powers, the weights
 * 1 and 4 of system.h are like a carrier and its flux, and join those. */
SPECIALISED void FormFluxes(const Numbers *numbers, const Inverse *inverse, int radius, bool with_rho,
                            const ExplicitStage *stage, ptrdiff_t at, Fluxes *fluxes, ptrdiff_t to)
{
  const double *m_rows   = stage->in[U] + at;
  const double *rho_rows = with_rho ? stage->in[RHO] + at : NULL;
  Pack          u[ROW_GROUP], m[ROW_GROUP], carrier[ROW_GROUP];

  Complete(inverse, radius, m_rows, stage->mode + at, u);
  const Pack of_u  = Fetch(&numbers->of_u);
  const Pack sigma = Fetch(&numbers->sigma);
  const Pack shift = Fetch(&numbers->shift);
  EACH(g, ROW_GROUP) {
    m[g]       = Hold(m_rows + LANES * g);
    carrier[g] = of_u * u[g] + (sigma * m[g] + shift);
  }
  if (numbers->has_powers)
    EACH(g, ROW_GROUP) {
      const Pack square = u[g] * u[g];
      carrier[g] += (Fetch(&numbers->carry[1]) + Fetch(&numbers->carry[2]) * u[g]) * square;
      Store(fluxes->square + to + LANES * g, square);
      Store(fluxes->cube + to + LANES * g, square * u[g]);
    }
  const Pack mu = Fetch(&numbers->mu);
  EACH(g, ROW_GROUP) {
    Store(fluxes->u + to + LANES * g, u[g]);
    Store(fluxes->carrier + to + LANES * g, carrier[g]);
    Store(fluxes->momentum + to + LANES * g, carrier[g] * u[g] - mu * m[g]);
    if (with_rho) Store(fluxes->mass + to + LANES * g, Load(rho_rows + LANES * g) * u[g]);
  }
  if (numbers->has_stencil[U]) StoreSecondDifference(m_rows, fluxes->second_difference[U] + to);
  if (numbers->has_stencil[RHO]) StoreSecondDifference(rho_rows, fluxes->second_difference[RHO] + to);
}

/* Adds what is left of the powers, -(c2 u / 6 + c3 u^2 / 10) D1 u^2 - c3 u / 10 D1 u^3, to m_t. */
SPECIALISED void AddCrossTerms(const Numbers *numbers, int radius, const Fluxes *fluxes, ptrdiff_t from,
                               Pack m_t[ROW_GROUP])
{
  Pack sum[ROW_GROUP];

  AddStencil(numbers->stencil, radius, -1, fluxes->square + from, false, sum);
  EACH(g, ROW_GROUP) {
    const Pack u = Load(fluxes->u + from + LANES * g);
    m_t[g] += (Fetch(&numbers->carry[1]) + Fetch(&numbers->carry[2]) * u) * u * sum[g];
  }
  if (numbers->carry[2] == 0) return;
  AddStencil(numbers->stencil, radius, -1, fluxes->cube + from, false, sum);
  EACH(g, ROW_GROUP) m_t[g] += Fetch(&numbers->carry[2]) * Load(fluxes->u + from + LANES * g) * sum[g];
}

/* On a group of rows: rho_t = -D1(rho u), and the pull -D1 head, which times rho is what rho adds to m_t. */
SPECIALISED void FormSlopesOfRho(const Numbers *numbers, int radius, const double *rho, const double *mass_flux,
                                 Pack rho_t[ROW_GROUP], Pack pull[ROW_GROUP])
{
  AddStencil(numbers->stencil, radius, -1, mass_flux, false, rho_t);
  AddStencil(numbers->stencil, radius, -1, rho, false, pull);
  const Pack two_omega = Fetch(&numbers->two_omega);
  EACH(g, ROW_GROUP) pull[g] -= two_omega * rho_t[g];
}

/* m_t = -D1 flux + rho pull - carrier D1 u - powers, on a group of rows. Rho and the pull are read only `with_rho`. */
SPECIALISED void FormSlopeOfM(const Numbers *numbers, int radius, bool with_rho, const Fluxes *fluxes, ptrdiff_t from,
                              const double *rho, const Pack pull[ROW_GROUP], Pack m_t[ROW_GROUP])
{
  Pack fall[ROW_GROUP];

  AddStencil(numbers->stencil, radius, -1, fluxes->momentum + from, false, m_t);
  if (with_rho)
    EACH(g, ROW_GROUP) m_t[g] += Load(rho + LANES * g) * pull[g];
  AddStencil(numbers->stencil, radius, -1, fluxes->u + from, false, fall);
  EACH(g, ROW_GROUP) m_t[g] += Load(fluxes->carrier + from + LANES * g) * fall[g];
  if (numbers->has_powers) AddCrossTerms(numbers, radius, fluxes, from, m_t);
}

/* The sums of Power, in each lane of a pack. */
typedef struct {
  Pack energy[FIELDS], mass;
} LanePower;

/* given - K f on a group of rows, where K f is the centre times f, less a stencil on the second difference of f. */
SPECIALISED void FormSources(const Loss *loss, int radius, const double *given, const double *f,
                             const double *second_difference, Pack source[ROW_GROUP])
{
  EACH(g, ROW_GROUP) source[g] = given ? Load(given + LANES * g) : (Pack){0};
  if (loss->centre != 0) {
    const Pack centre = Fetch(&loss->centre);
    EACH(g, ROW_GROUP) source[g] -= centre * Load(f + LANES * g);
  }
  if (!second_difference) return;
  const Pack middle = Fetch(loss->of_second_difference);
  EACH(g, ROW_GROUP) source[g] += middle * Hold(second_difference + LANES * g);
  AddStencil(loss->of_second_difference, radius, 1, second_difference, true, source);
}

/* Adds one field's sources to its slopes on a group of rows, and their power to the sums. */
SPECIALISED void AddSources(const Loss *loss, const Numbers *numbers, int radius, int field, const ExplicitStage *stage,
                            ptrdiff_t at, const Fluxes *fluxes, ptrdiff_t from, Pack slope[ROW_GROUP], LanePower *power)
{
  const StageSources *sources           = stage->sources;
  const double       *values            = stage->in[field] + at;
  const double       *given             = sources->given[field] ? sources->given[field] + at : NULL;
  const double       *second_difference = numbers->has_stencil[field] ? fluxes->second_difference[field] + from : NULL;
  Pack                source[ROW_GROUP];

  if (!given && !LossActs(loss)) return;
  FormSources(loss, radius, given, values, second_difference, source);
  const Pack scale = Fetch(&numbers->source[field]);
  EACH(g, ROW_GROUP) slope[g] += scale * source[g];
  if (!sources->power) return;

  const Pack mean_rho = Fetch(&sources->mean_rho);
  EACH(g, ROW_GROUP) {
    const PackBits wanted  = (PackBits)Load(sources->wanted + at + LANES * g);
    const Pack     counted = (Pack)((PackBits)source[g] & wanted);
    const Pack     partner = field == U ? Load(fluxes->u + from + LANES * g) : Load(values + LANES * g) - mean_rho;
    power->energy[field] += partner * counted;
    if (field == RHO) power->mass += counted;
  }
}

SPECIALISED void AddUp(const LanePower *lanes, Power *power)
{
  EACH(l, WIDTH) {
    EACH(f, FIELDS) power->energy[f] += lanes->energy[f][l];
    power->mass += lanes->mass[l];
  }
}

/* Completes a field's next stage on a group of rows, and stores its slopes. */
SPECIALISED void Advance(const ExplicitStage *stage, int field, ptrdiff_t at, const Pack slope[ROW_GROUP])
{
  double *kept = stage->slope[field] + at;
  double *next = stage->next[field] + at;
  Pack    sum[ROW_GROUP];

  EACH(g, ROW_GROUP) sum[g] = Load(stage->begun[field] + at + LANES * g);
  if (stage->previous[field]) {
    const Pack previous_weight = Fetch(&stage->previous_weight[field]);
    EACH(g, ROW_GROUP) sum[g] += previous_weight * Load(stage->previous[field] + at + LANES * g);
  }
  const Pack weight = Fetch(&stage->weight[field]);
  EACH(g, ROW_GROUP) {
    Store(kept + LANES * g, slope[g]);
    Store(next + LANES * g, sum[g] + weight * slope[g]);
  }
}

SPECIALISED void MoveUp(double *array, ptrdiff_t rows)
{
  for (ptrdiff_t i = 0; i < LANES * rows; i += WIDTH) Store(array + i, Hold(array + i + (ptrdiff_t)LANES * CHUNK));
}

/* Moves the rows past the end of a chunk to the start of the next. */
SPECIALISED void CarryOver(const Numbers *numbers, bool with_rho, ptrdiff_t rows, Fluxes *fluxes)
{
  MoveUp(fluxes->u, rows);
  MoveUp(fluxes->carrier, rows);
  MoveUp(fluxes->momentum, rows);
  if (with_rho) MoveUp(fluxes->mass, rows);
  if (numbers->has_powers) {
    MoveUp(fluxes->square, rows);
    MoveUp(fluxes->cube, rows);
  }
  EACH(f, FIELDS)
    if (numbers->has_stencil[f]) MoveUp(fluxes->second_difference[f], rows);
}

SPECIALISED Numbers NumbersOf(const Model *m, int radius, bool with_rho, bool is_bare)
{
  Numbers numbers = {.of_u        = (m->carry[0] - m->sigma) / m->g,
                     .sigma       = m->sigma / m->g,
                     .shift       = (m->mu - m->kappa) / (2 * m->g),
                     .mu          = m->mu / m->g,
                     .two_omega   = 2 * m->omega / m->g,
                     .carry       = {m->carry[0] / m->g, m->carry[1] / m->g, m->carry[2] / m->g},
                     .source      = {1 / SlopeUnit(m, U), 1 / SlopeUnit(m, RHO)},
                     .has_powers  = !is_bare && ModelHasPowers(m),
                     .has_stencil = {!is_bare && m->loss[U].radius, !is_bare && with_rho && m->loss[RHO].radius}};

  EACH(k, radius + 1) numbers.stencil[k] = m->d1[k] / m->d1[1];
  return numbers;
}

/* The fluxes run `radius` rows ahead of the slopes. A stage is bare if it has neither powers nor sources. */
SPECIALISED void TakeStage(const Model *model, const Inverse *inverse, int radius, bool with_rho, bool is_bare,
                           ptrdiff_t rows, const ExplicitStage *stage)
{
  const ptrdiff_t overlap = WholeGroups((ptrdiff_t)2 * radius);
  const Numbers   numbers = NumbersOf(model, radius, with_rho, is_bare);
  const bool      is_open = !is_bare && stage->sources;
  LanePower       power   = {0};
  Fluxes          fluxes;

  for (ptrdiff_t start = 0; start < rows; start += CHUNK) {
    const ptrdiff_t height = rows - start < CHUNK ? rows - start : CHUNK;
    if (start) CarryOver(&numbers, with_rho, overlap, &fluxes);
    for (ptrdiff_t row = start ? overlap : 0; row < height + overlap; row += ROW_GROUP)
      for (ptrdiff_t i = LANES * row; i < LANES * (row + 1); i += WIDTH)
        FormFluxes(&numbers, inverse, radius, with_rho, stage, LANES * (start - radius) + i, &fluxes, i);
    for (ptrdiff_t row = 0; row < height; row += ROW_GROUP)
      for (ptrdiff_t i = LANES * row; i < LANES * (row + 1); i += WIDTH) {
        const ptrdiff_t at   = LANES * start + i;
        const ptrdiff_t from = (ptrdiff_t)LANES * radius + i;
        const double   *rho  = with_rho ? stage->in[RHO] + at : NULL;
        Pack            m_t[ROW_GROUP], rho_t[ROW_GROUP], pull[ROW_GROUP];
        if (with_rho) {
          FormSlopesOfRho(&numbers, radius, rho, fluxes.mass + from, rho_t, pull);
          if (is_open) AddSources(&model->loss[RHO], &numbers, radius, RHO, stage, at, &fluxes, from, rho_t, &power);
          Advance(stage, RHO, at, rho_t);
        }
        FormSlopeOfM(&numbers, radius, with_rho, &fluxes, from, rho, pull, m_t);
        if (is_open) AddSources(&model->loss[U], &numbers, radius, U, stage, at, &fluxes, from, m_t, &power);
        Advance(stage, U, at, m_t);
      }
  }
  if (is_open && stage->sources->power) AddUp(&power, stage->sources->power);
}

/* The usual stage has loops of its own, since even the tests for what it lacks cost a few percent. */
static void StageKernel(const Model *model, const Inverse *inverse, ptrdiff_t rows, const ExplicitStage *stage)
{
  const bool is_usual = model->radius == MAX_RADIUS && !ModelHasPowers(model) && !stage->sources;

  if (is_usual && stage->in[RHO]) {
    TakeStage(model, inverse, MAX_RADIUS, true, true, rows, stage);
  } else if (is_usual) {
    TakeStage(model, inverse, MAX_RADIUS, false, true, rows, stage);
  } else {
    WITH_RADIUS(model->radius, stage->in[RHO] ? TakeStage(model, inverse, RADIUS, true, false, rows, stage)
                                              : TakeStage(model, inverse, RADIUS, false, false, rows, stage))
  }
}

const StageKernels FOR_UNIT(stage) = {StageKernel};
