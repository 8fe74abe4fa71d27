/* The vectorised and parallel parts against plain ones. Runs on any number of ranks. */
#include "parallel.h"

#include "base/text.h"
#include "solve/fixed_point/iteration.h"
#include "solve/newton/partition.h"

enum { MOST = 160 };

/* Gaussian elimination on a dense matrix whose last column is the right side, and becomes the solution. */
static void DenseSolve(int n, long double a[MOST][MOST + 1])
{
  for (int k = 0; k < n; k++)
    for (int i = 0; i < n; i++) {
      const long double factor = i == k ? 0 : a[i][k] / a[k][k];
      for (int j = k; j <= n; j++) a[i][j] -= factor * a[k][j];
    }
  for (int i = 0; i < n; i++) a[i][n] /= a[i][i];
}

static void CheckHelmholtz(const Kernels *kernels, int nx, double h, int order)
{
  static long double dense[MOST][MOST + 1];
  const Model        m               = ModelOfDifferences(h, order);
  double             f[MOST + LANES] = {0}, x[MOST + LANES], *in[] = {f}, *out[] = {x};
  Domain             domain;
  Green              green;
  Helmholtz          solver;

  assert_int_equal(DomainCreate(PETSC_COMM_WORLD, (Grid){0, nx * h, nx}, 1, 1, NULL, &domain), 0);
  const Lanes lanes = LanesCut(domain.count);
  memset(dense, 0, sizeof dense);
  for (int i = 0; i < nx; i++) {
    dense[i][i]  = 1;
    dense[i][nx] = Uniform(-1, 2);
    if (i >= domain.first && i < domain.first + domain.count)
      f[LanesIndex(lanes, i - domain.first)] = (double)dense[i][nx];
    for (int k = -m.radius; k <= m.radius; k++) {
      dense[i][(i + k + nx) % nx] -= m.d2[abs(k)];
      dense[i][i] += m.d2[abs(k)];
    }
  }
  DenseSolve(nx, dense);
  assert_true(GreenCreate(&m, &green));
  assert_int_equal(HelmholtzCreate(kernels->recursion, &green, lanes, &domain, &solver), 0);
  assert_int_equal(HelmholtzSolve(&solver, 1, in, out), 0);
  for (int i = 0; i < domain.count; i++)
    assert_near(x[LanesIndex(lanes, i)], (double)dense[domain.first + i][nx], 1e-14 + 2e-15 / h);
  DomainDestroy(&domain);
}

/* From domains far shorter than the modes reach to pieces far longer; h > 1.7 changes which roots are complex. */
TEST(helmholtz_matches_a_dense_solve)
{
  const double spacings[] = {0.003, 0.1, 0.9, 1.9, 7};

  for (int unit = 0; unit < COUNT(units); unit++)
    for (int order = 2; order <= 2 * MAX_RADIUS && KernelsFind(units[unit]); order += 2)
      for (int k = 0; k < COUNT(spacings); k++)
        CheckHelmholtz(KernelsFind(units[unit]), 4 * Ranks() + 9 + Below(100), spacings[k], order);
}

TEST(a_double_root_is_left_to_newton)
{
  const Model m = ModelOfDifferences(sqrt(3), 4);
  Green       green;

  assert_false(GreenCreate(&m, &green));
}

TEST(vectorised_terms_match_the_plain_form)
{
  enum { ROWS = 150, PAD = 2 * MAX_RADIUS + 3, LENGTH = ROWS + 2 * PAD };
  static _Alignas(64) double lanes[4][LENGTH * LANES], vectorised[ROWS * LANES];
  static double              column[4][LENGTH], plain[ROWS];

  for (int trial = 0; trial < 12 * MAX_RADIUS * COUNT(units); trial++) {
    const Kernels *kernels = KernelsFind(units[trial / 12 / MAX_RADIUS]);
    const Step     step    = {.model = ModelCreate(RandomCoefficients(trial / MAX_RADIUS % 3 == FORM_CONSERVATIVE), 0.5,
                                                   2 + 2 * (trial % MAX_RADIUS)),
                              .form  = (Form)(trial / MAX_RADIUS % 3)};
    const int      lane    = Below(LANES);
    const bool     with_rho = Below(2);
    if (!kernels) continue;
    for (int k = 0; k < 4; k++)
      for (int i = 0; i < LENGTH * LANES; i++) {
        lanes[k][i] = with_rho || k % 2 == 0 ? Uniform(-1, 1) : 0;
        if (i % LANES == lane) column[k][i / LANES] = lanes[k][i];
      }
    const ptrdiff_t top = (ptrdiff_t)PAD * LANES;
    kernels->equations->terms(&step, with_rho, ROWS,
                              (Stage){lanes[0] + top, lanes[1] + top, lanes[2] + top, lanes[3] + top}, vectorised);
    MomentumTermsOf(&step.model, step.form, 1, ROWS,
                    (Stage){column[0] + PAD, column[1] + PAD, column[2] + PAD, column[3] + PAD}, plain);
    for (int i = 0; i < ROWS; i++) assert_near(vectorised[LANES * i + lane], plain[i], 1e-13);
  }
}

/* The explicit scheme's one mode, against its sum over the periodic images. */
static void CheckLoneRecursion(const Kernels *kernels, int nx, double h)
{
  const Model  m               = ModelOfDifferences(h, 8);
  const Green  green           = InverseCreate(&m).green;
  const double root            = creal(green.root[0]);
  double       f[MOST + LANES] = {0};
  double       whole[MOST], x[MOST + LANES];
  Domain       domain;
  Helmholtz    solver;

  assert_int_equal(DomainCreate(PETSC_COMM_WORLD, (Grid){0, nx * h, nx}, 1, 1, NULL, &domain), 0);
  const Lanes lanes = LanesCut(domain.count);
  for (int i = 0; i < nx; i++) whole[i] = Uniform(-1, 2);
  for (int i = 0; i < domain.count; i++) f[LanesIndex(lanes, i)] = whole[domain.first + i];
  assert_int_equal(HelmholtzCreate(kernels->lone_recursion, &green, lanes, &domain, &solver), 0);
  assert_int_equal(HelmholtzSolve(&solver, 1, (double *[]){f}, (double *[]){x}), 0);
  for (int i = 0; i < domain.count; i++) {
    double sum = 0;
    for (int k = 0; k < nx; k++) sum += (pow(root, k) + pow(root, nx - k)) * whole[(domain.first + i + k) % nx];
    assert_near(x[LanesIndex(lanes, i)], creal(green.weight[0]) * sum / (1 - pow(root, nx)), 1e-13);
  }
  DomainDestroy(&domain);
}

TEST(the_lone_recursion_matches_its_sum)
{
  for (int unit = 0; unit < COUNT(units); unit++)
    for (int trial = 0; trial < 20; trial++)
      if (KernelsFind(units[unit]))
        CheckLoneRecursion(KernelsFind(units[unit]), 4 * Ranks() + 9 + Below(100), pow(10, Uniform(-2, 0.5)));
}

typedef struct {
  bool open, is_long, with_rho;
} Variant;

/* The fixed point makes the plain residual vanish. In the long steps the plain update would grow. */
static void CheckFixedPoint(const Kernels *kernels, int order_x, int order_t, Variant variant)
{
  enum { PAD = MAX_GHOSTS + 1 };
  static double old[MOST + 2 * PAD][FIELDS], z[(MOST + 2 * PAD) * MAX_UNKNOWNS], residual[MOST * MAX_UNKNOWNS];
  static double forcing[(MOST + 2 * PAD) * MAX_UNKNOWNS];
  const int     nx = Ranks() * (2 * order_x + Below(20)) + 3;
  Step step = {ModelCreate(CoefficientsOfPaper(variant.is_long ? -2.5 : 0.3, 1.2, variant.is_long ? -3 : -0.5, 0.1),
                           0.3, order_x),
               GaussCreate(order_t, variant.is_long ? 0.25 + 0.1 * order_t : 0.05),
               FORM_CONSERVATIVE,
               old[PAD],
               NULL,
               NULL};
  const Field  unknowns = {z + (ptrdiff_t)PAD * StepUnknowns(&step), StepUnknowns(&step)};
  Domain       domain;
  Green        green;
  Iteration    iteration;
  Halo         halo;
  double       change, range[2];
  const double smallest = variant.is_long ? 2e-14 : 1e-15;

  assert_int_equal(DomainCreate(PETSC_COMM_WORLD, (Grid){0, 0.3 * nx, nx}, 1, 1, NULL, &domain), 0);
  for (int i = -PAD; i < domain.count + PAD; i++) {
    const double angle = 2 * M_PI * (double)(domain.first + i) / nx;
    old[PAD + i][U]    = 0.4 * sin(angle);
    old[PAD + i][RHO]  = variant.with_rho ? 1 + 0.3 * cos(2 * angle) : 0;
    for (int k = 0; k < unknowns.width; k++)
      forcing[(PAD + i) * unknowns.width + k] = variant.with_rho || k % FIELDS == U ? 0.2 * sin(angle + k) : 0;
  }
  if (variant.open) {
    ModelAddLosses(&step.model, (Dissipation){.damping = 0.3, .viscosity = 0.02, .filter = 0.5});
    step.forcing = forcing + (ptrdiff_t)PAD * unknowns.width;
  }
  memset(z, 0, sizeof z);
  assert_true(GreenCreate(&step.model, &green));
  assert_int_equal(IterationCreate(&domain, true, domain.count, kernels, &green, &step, &iteration), 0);
  IterationLoad(&iteration, 0, 0, domain.count, unknowns.values);
  iteration.fields.with_rho = variant.with_rho;
  iteration.scale           = 1;
  change                    = 1;
  for (int k = 0; k < 50 && change > smallest; k++) {
    IterationRange(&iteration, range);
    range[0] = -range[0];
    assert_int_equal(DomainMax(&domain, 2, range), 0);
    assert_true(IterationChoose(&iteration, (double[]){-range[0], range[1]}));
    assert_int_equal(IterationTake(&iteration, &change), 0);
    assert_int_equal(DomainMax(&domain, 1, &change), 0);
  }
  assert_int_equal(iteration.is_long, variant.is_long);
  assert_near(change, 0, smallest);
  IterationStore(&iteration, unknowns.values);
  assert_int_equal(HaloCreate(&domain, (ptrdiff_t)StepGhosts(&step) * unknowns.width, &halo), 0);
  assert_int_equal(HaloFields(&halo, StepGhosts(&step), 1, &unknowns), 0);
  StepResidual(&step, domain.count, unknowns.values, residual);
  for (int i = 0; i < domain.count * unknowns.width; i++) assert_near(residual[i], 0, variant.is_long ? 2e-12 : 1e-13);
  assert_int_equal(HaloDestroy(&halo) || IterationDestroy(&iteration) || DomainDestroy(&domain), 0);
}

/* Several ranks take one variant for each order, since their many messages are slow on few cores. */
TEST(the_fixed_point_solves_the_plain_equations)
{
  enum { VARIANTS = 8 };

  for (int unit = 0; unit < COUNT(units); unit++)
    for (int trial = 0; trial < MAX_RADIUS * MAX_STAGES && KernelsFind(units[unit]); trial++)
      for (int bits = Ranks() > 1 ? (trial + unit) % VARIANTS : 0; bits<VARIANTS; bits += Ranks()> 1 ? VARIANTS : 1)
        CheckFixedPoint(KernelsFind(units[unit]), 2 + 2 * (trial % MAX_RADIUS), 2 + 2 * (trial / MAX_RADIUS),
                        (Variant){bits & 1, bits & 2, bits & 4});
}

/* A random band with a large skew part, whose couplings reach round the ring. */
static void CheckPartition(int width, int rows_a_rank)
{
  const int n = rows_a_rank * Ranks() + width + 2;
  Domain    domain;
  Mat       matrix;
  Vec       x, f, solved;
  PC        pc;
  double    error;

  assert_int_equal(DomainCreate(PETSC_COMM_WORLD, (Grid){0, 1, n}, 1, 1, NULL, &domain), 0);
  MatCreateAIJ(PETSC_COMM_WORLD, (PetscInt)domain.count, (PetscInt)domain.count, n, n, 2 * width + 1, NULL, 2 * width,
               NULL, &matrix);
  for (int i = 0; i < n; i++)
    for (int k = 0; k <= width; k++) {
      const double skew = Uniform(-3, 3), extra = Uniform(-0.4, 0.4) / width;
      if (domain.rank) continue;
      MatSetValue(matrix, i, (i + k) % n, k ? skew + extra : 1, INSERT_VALUES);
      if (k) MatSetValue(matrix, (i + k) % n, i, -skew, INSERT_VALUES);
    }
  MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY);
  MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
  MatCreateVecs(matrix, &x, &f);
  VecDuplicate(x, &solved);
  VecSetRandom(x, NULL);
  MatMult(matrix, x, f);
  PCCreate(PETSC_COMM_WORLD, &pc);
  assert_int_equal(PartitionInstall(pc, &domain, width) || PCSetOperators(pc, matrix, matrix) || PCApply(pc, f, solved),
                   0);
  VecAXPY(solved, -1, x);
  VecNorm(solved, NORM_INFINITY, &error);
  assert_near(error, 0, 1e-12);
  assert_int_equal(PCDestroy(&pc) || VecDestroy(&x) || VecDestroy(&f) || VecDestroy(&solved) || MatDestroy(&matrix) ||
                       DomainDestroy(&domain),
                   0);
}

TEST(partitioned_solve_is_exact)
{
  for (int width = 1; width <= 10; width += 3)
    for (int rows = width; rows < 3000; rows = 3 * rows + 1) CheckPartition(width, rows);
}

int main(int argc, char **argv)
{
  const struct CMUnitTest tests[] = {cmocka_unit_test(helmholtz_matches_a_dense_solve),
                                     cmocka_unit_test(a_double_root_is_left_to_newton),
                                     cmocka_unit_test(vectorised_terms_match_the_plain_form),
                                     cmocka_unit_test(the_fixed_point_solves_the_plain_equations),
                                     cmocka_unit_test(the_lone_recursion_matches_its_sum),
                                     cmocka_unit_test(partitioned_solve_is_exact)};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  PetscCall(PetscFinalize());
  return failures;
}
