#include "unit.h"

#include "model/equations.h"
#include "model/solitary.h"
#include "model/step.h"

enum { GHOSTS = MAX_REACH, POINTS = 2 * GHOSTS + 1 };

TEST(stencils_are_exact_for_polynomials_of_their_order)
{
  for (int order = 2; order <= 2 * MAX_RADIUS; order += 2) {
    const double h = 0.125, x = 0.7;
    const Model  m = ModelOfDifferences(h, order);
    double       f[POINTS];
    for (int i = 0; i < POINTS; i++) f[i] = pow(x + (i - GHOSTS) * h, order);
    assert_near(D1(&m, m.radius, f + GHOSTS, 1), order * pow(x, order - 1), 1e-13);
    assert_near(D2(&m, m.radius, f + GHOSTS, 1), order * (order - 1) * pow(x, order - 2), 1e-12);
  }
}

/* For y' = z y a step is the diagonal Pade approximant of exp(z). */
TEST(gauss_steps_are_pade_approximants)
{
  const double z = 0.3, even[] = {1, 1 + z * z / 12, 1 + z * z / 10, 1 + 3 * z * z / 28 + z * z * z * z / 1680},
               odd[] = {z / 2, z / 2, z / 2 + z * z * z / 120, z / 2 + z * z * z / 84};

  for (int s = 1; s <= MAX_STAGES; s++) {
    const Gauss gauss                 = GaussCreate(2 * s, z);
    double      increment[MAX_STAGES] = {0}, y = 1;
    for (int sweep = 0; sweep < 100 * s; sweep++) {
      double sum = 0;
      for (int j = 0; j < s; j++) sum += gauss.a[sweep % s][j] * (1 + increment[j]);
      increment[sweep % s] = sum;
    }
    for (int i = 0; i < s; i++) y += gauss.weight[i] * increment[i];
    assert_near(y, (even[s - 1] + odd[s - 1]) / (even[s - 1] - odd[s - 1]), 1e-15);
  }
}

/* The residual is at most cubic, so Richardson's step makes central differences exact. */
static double Derivative(const Step *step, double *z, ptrdiff_t entry, int equation)
{
  const double  saved = z[entry], offsets[] = {-2, -1, 1, 2}, weights[] = {1, -8, 8, -1};
  const double *centre = z + (ptrdiff_t)GHOSTS * StepUnknowns(step);
  double        sum    = 0, residual[MAX_UNKNOWNS];

  for (int k = 0; k < 4; k++) {
    z[entry] = saved + 0.1 * offsets[k];
    StepResidual(step, 1, centre, residual);
    sum += weights[k] * residual[equation] / 1.2;
  }
  z[entry] = saved;
  return sum;
}

/* Those that the form's scheme does not take keep their defaults. */
static Coefficients RandomCoefficientsOf(Form form)
{
  static const Takers schemes[] = {
      [FORM_CONSERVATIVE] = BY_CONSERVATIVE, [FORM_FROZEN] = BY_THREE_LEVEL, [FORM_ADVECTIVE] = BY_CRANK_NICOLSON};
  Coefficients c = RandomCoefficients(form == FORM_CONSERVATIVE);

#define KEEP_IF_TAKEN(name, type, fallback, takers, ...) \
  if (!(schemes[form] & (takers))) c.name = (fallback);
  EQUATION_TABLE(KEEP_IF_TAKEN, SKIP_ROW)
  return c;
}

static void CheckJacobian(Form form, int order_x, int order_t)
{
  const Coefficients c = RandomCoefficientsOf(form);
  double             old[POINTS][FIELDS], frozen[POINTS][FIELDS], z[POINTS * MAX_UNKNOWNS];
  Step      step = {ModelCreate(c, 0.4, order_x), GaussCreate(order_t, 0.3), form, old[GHOSTS], frozen[GHOSTS], NULL};
  const int unknowns = StepUnknowns(&step);
  StepRows  rows;

  ModelAddLosses(&step.model, (Dissipation){0.2 * Below(2), 0.1 * Below(2), 0.05 * Below(2)});

  for (int i = 0; i < POINTS * FIELDS; i++) {
    old[i / FIELDS][i % FIELDS]    = Uniform(-1, 1);
    frozen[i / FIELDS][i % FIELDS] = Uniform(-1, 1);
  }
  for (int i = 0; i < POINTS * unknowns; i++) z[i] = Uniform(-0.5, 0.5);
  StepJacobian(&step, false, 0, z + (ptrdiff_t)GHOSTS * unknowns, rows);
  for (int e = 0; e < unknowns; e++)
    for (int entry = 0; entry < POINTS * unknowns; entry++) {
      const int  k = entry / unknowns - GHOSTS, column = entry % unknowns;
      const bool stored = abs(k) <= StepReach(&step, e % FIELDS, column % FIELDS);
      assert_near(stored ? rows[e][StepGhosts(&step) + k][column] : 0, Derivative(&step, z, entry, e), 1e-11);
    }
}

TEST(jacobian_matches_differences)
{
  for (Form form = FORM_CONSERVATIVE; form <= FORM_ADVECTIVE; form++)
    for (int order_x = 2; order_x <= 2 * MAX_RADIUS; order_x += 2)
      for (int order_t = 2; order_t <= 2 * MAX_STAGES; order_t += 2) CheckJacobian(form, order_x, order_t);
}

/* Smooth fields around one point, on a grid so fine that differences of order 12 are derivatives. */
static const double FINE = 0.05;

typedef struct {
  double u[POINTS], u_xx[POINTS], rho[POINTS];
} Fields;

static Fields SmoothFields(double alpha)
{
  Fields fields;

  for (int i = 0; i < POINTS; i++) {
    const double x = (i - GHOSTS) * FINE;
    fields.u[i]    = 0.2 + 0.5 * sin(1.3 * x + 0.4);
    fields.u_xx[i] = -alpha * alpha * 1.3 * 1.3 * 0.5 * sin(1.3 * x + 0.4);
    fields.rho[i]  = 1 + 0.3 * cos(x + 1);
  }
  return fields;
}

static void SmoothRates(Coefficients c, double rates[FIELDS])
{
  const Model  m = ModelCreate(c, FINE, 2 * MAX_RADIUS);
  const Fields f = SmoothFields(c.alpha);

  SystemRates(&m, f.u + GHOSTS, f.u_xx + GHOSTS, f.rho + GHOSTS, rates);
}

static void CheckActs(const char *name, Coefficients c, Coefficients raised)
{
  double before[FIELDS], after[FIELDS];

  SmoothRates(c, before);
  SmoothRates(raised, after);
  if (after[U] == before[U] && after[RHO] == before[RHO]) fail_msg("system.h has no term with %s", name);
}

TEST(every_constant_in_the_table_has_a_term)
{
  const Coefficients c = RandomCoefficients(true);
  Coefficients       raised;

#define RAISE(name, ...) \
  raised = c;            \
  raised.name += 0.01;   \
  CheckActs(#name, c, raised);
  EQUATION_TABLE(RAISE, SKIP_ROW)
}

/* The crests' speeds use this form: m_t = -(1 - alpha^2 d^2/dx^2)(drift u_x) - P_x + omega rho^2 u_x. */
TEST(the_form_with_the_pressure_is_the_same_system)
{
  const Coefficients c               = RandomCoefficients(true);
  const Model        m               = ModelCreate(c, FINE, 2 * MAX_RADIUS);
  const Fields       f               = SmoothFields(c.alpha);
  double             carried[POINTS] = {0}, pressure[POINTS] = {0}, rates[FIELDS];

  for (int i = GHOSTS - MAX_RADIUS; i <= GHOSTS + MAX_RADIUS; i++) {
    const double u_x = D1(&m, MAX_RADIUS, f.u + i, 1);
    carried[i]       = SystemDrift(&m, f.u[i]) * u_x;
    pressure[i]      = SystemPressure(&m, f.u[i], u_x, f.rho[i]);
  }
  const double of_drift = D2(&m, MAX_RADIUS, carried + GHOSTS, 1) - carried[GHOSTS];
  const double turning  = m.omega * f.rho[GHOSTS] * f.rho[GHOSTS] * D1(&m, MAX_RADIUS, f.u + GHOSTS, 1);
  SmoothRates(c, rates);
  assert_near(of_drift - D1(&m, MAX_RADIUS, pressure + GHOSTS, 1) + turning, rates[U], 1e-9);
}

static void CheckForm(Form form)
{
  const Coefficients c    = RandomCoefficientsOf(form);
  double             term = NAN, rates[FIELDS];

  const Model  m = ModelCreate(c, FINE, 2 * MAX_RADIUS);
  const Fields f = SmoothFields(c.alpha);
  MomentumTermsOf(&m, form, 1, 1, (Stage){f.u + GHOSTS, f.rho + GHOSTS, f.u + GHOSTS, f.rho + GHOSTS}, &term);
  SmoothRates(c, rates);
  assert_near(-term, rates[U], 1e-9);
}

TEST(the_forms_of_the_comparison_schemes_have_the_constants_that_they_take)
{
  CheckForm(FORM_ADVECTIVE);
  CheckForm(FORM_FROZEN);
}

TEST(solitary_wave_has_its_tabulated_values_in_both_directions)
{
  const double xi[] = {0, 1, 2, 5}, phi[] = {0.557927816, 0.421613285, 0.229178896, 0.0239573659};
  Solitary     right, left;

  assert_true(SolitaryCreate(CoefficientsOfPaper(0.5, 1, 0.5, 0.05), false, 1.25, &right));
  assert_true(SolitaryCreate(CoefficientsOfPaper(-0.5, 1, -0.5, -0.05), false, -1.25, &left));
  for (int k = 0; k < 4; k++) {
    assert_near(SolitaryU(&right, -xi[k]), phi[k], 6e-10);
    assert_near(SolitaryU(&left, xi[k]), -phi[k], 6e-10);
    assert_near(SolitaryRho(&left, xi[k]), 1.25 / (1.25 - phi[k]), 2e-9);
  }
}

/* With sigma = 1 and no shear, dispersion or rotation, A = c - 1: waves have |c| > 1. */
TEST(solitary_speeds_of_the_two_component_system)
{
  double speeds[4][2];

  assert_int_equal(SolitarySpeeds(CoefficientsOfPaper(0, 1, 0, 0), false, 4, speeds), 2);
  assert_near(speeds[0][1], -1, 1e-12);
  assert_near(speeds[1][0], 1, 1e-12);
  assert_true(isinf(speeds[0][0]) && isinf(speeds[1][1]));
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(stencils_are_exact_for_polynomials_of_their_order),
      cmocka_unit_test(gauss_steps_are_pade_approximants),
      cmocka_unit_test(jacobian_matches_differences),
      cmocka_unit_test(every_constant_in_the_table_has_a_term),
      cmocka_unit_test(the_form_with_the_pressure_is_the_same_system),
      cmocka_unit_test(the_forms_of_the_comparison_schemes_have_the_constants_that_they_take),
      cmocka_unit_test(solitary_wave_has_its_tabulated_values_in_both_directions),
      cmocka_unit_test(solitary_speeds_of_the_two_component_system)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
