/* The preconditioner of long steps. solve/fixed_point/advection.h has its formulas.
 *
 * It needs only a few digits, so it works on complex floats. Each takes the place of one double, and a row of them
 * moves between lanes and ranks as any other does. */
#include "solve/kernels/changes.h"
#include "solve/kernels/stencil.h"

typedef float Complexes __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));

/* GCC's code for the plain loops is several times slower. */
SPECIALISED Complexes Joined(Pack real, Pack imaginary)
{
#if defined(__AVX512F__)
  const __m512i in_turn = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  return _mm512_permutex2var_ps(_mm512_castps256_ps512(_mm512_cvtpd_ps(real)), in_turn,
                                _mm512_castps256_ps512(_mm512_cvtpd_ps(imaginary)));
#elif defined(__AVX__)
  const __m128 x = _mm256_cvtpd_ps(real);
  const __m128 y = _mm256_cvtpd_ps(imaginary);
  return _mm256_setr_m128(_mm_unpacklo_ps(x, y), _mm_unpackhi_ps(x, y));
#else
  return (Complexes){(float)real[0], (float)imaginary[0], (float)real[1], (float)imaginary[1]};
#endif
}

/* The real parts, and the imaginary parts. */
SPECIALISED void Separate(Complexes z, Pack parts[2])
{
#if defined(__AVX512F__)
  const __m512 sorted =
      _mm512_permutexvar_ps(_mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15), z);
  parts[0] = _mm512_cvtps_pd(_mm512_castps512_ps256(sorted));
  parts[1] = _mm512_cvtps_pd((__m256)_mm512_extractf64x4_pd((__m512d)sorted, 1));
#elif defined(__AVX2__)
  const __m256 sorted = _mm256_permutevar8x32_ps(z, _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
  parts[0]            = _mm256_cvtps_pd(_mm256_castps256_ps128(sorted));
  parts[1]            = _mm256_cvtps_pd(_mm256_extractf128_ps(sorted, 1));
#else
  EACH(l, WIDTH) {
    parts[0][l] = z[2 * l];
    parts[1][l] = z[2 * l + 1];
  }
#endif
}

/* Each real part changes places with its imaginary part. */
SPECIALISED Complexes Swapped(Complexes z)
{
#if defined(__AVX512F__)
  return _mm512_permute_ps(z, _MM_SHUFFLE(2, 3, 0, 1));
#elif defined(__AVX__)
  return _mm256_permute_ps(z, _MM_SHUFFLE(2, 3, 0, 1));
#else
  return (Complexes){z[1], z[0], z[3], z[2]};
#endif
}

SPECIALISED Complexes *At(double *array, ptrdiff_t entry)
{
  return (Complexes *)(array + entry);
}

SPECIALISED Pack MidStep(const LaneFields *x, int stages, ptrdiff_t at)
{
  return 0.5 * (Load(x->v[(stages - 1) / 2] + at) + Load(x->v[stages / 2] + at));
}

static void RangeKernel(const Step *step, const LaneFields *x, ptrdiff_t rows, double range[2])
{
  enum { EVERY = 4 };
  Pack minus_least = -MidStep(x, step->gauss.stages, 0);
  Pack greatest    = -minus_least;

  for (ptrdiff_t row = 0; row < rows; row += EVERY)
    EACH(p, PACKS) {
      const Pack u = MidStep(x, step->gauss.stages, LANES * row + WIDTH * p);
      minus_least  = Max(minus_least, -u);
      greatest     = Max(greatest, u);
    }
  range[0] = -Largest(minus_least);
  range[1] = Largest(greatest);
}

SPECIALISED void FluxSlopes(const Model *model, int radius, ptrdiff_t rows, const double *restrict b,
                            const double *restrict v, double *restrict out)
{
  const Model m = *model;

  for (ptrdiff_t row = 0; row < rows; row += ROW_GROUP)
    EACH(p, PACKS) {
      const ptrdiff_t at = LANES * row + WIDTH * p;
      Pack            flux[ROW_GROUP + 2 * MAX_RADIUS];
      EACH(k, ROW_GROUP + 2 * radius)
        flux[k] = Load(b + at + LANES * (k - radius)) * Load(v + at + LANES * (k - radius));
      EACH(g, ROW_GROUP) {
        Pack sum = {0};
        EACH(k, radius) sum += m.d1[k + 1] * (flux[g + radius + k + 1] - flux[g + radius - k - 1]);
        Store(out + at + LANES * g, sum);
      }
    }
}

static void FluxSlopesKernel(const Step *step, const LaneFields *x, ptrdiff_t rows)
{
  for (int j = 0; j < step->gauss.stages; j++)
    WITH_RADIUS(step->model.radius, FluxSlopes(&step->model, RADIUS, rows, x->b[j], x->v[j], x->work[j]))
}

SPECIALISED void Split(int stages, Gauss gauss, LaneFields x, int field, ptrdiff_t rows, AdvectionSystems systems)
{
  const Pack fastest = systems.fastest - (Pack){0};
  double     into[2 * MAX_SYSTEMS][MAX_STAGES];

  EACH(k, (ptrdiff_t)2 * SystemsOf(stages))
    EACH(i, stages) into[k][i] = systems.into[k / 2][k % 2][i] / systems.unit;

  for (ptrdiff_t at = 0; at < LANES * rows; at += WIDTH) {
    Pack rate[MAX_STAGES], defect[MAX_STAGES];
    EACH(j, stages) rate[j] = Load(x.work[j] + at);
    EACH(i, stages) {
      defect[i] = Load((field == U ? x.u : x.base[i]) + at) - Load((field == U ? x.v : x.r)[i] + at);
      EACH(j, stages) defect[i] -= gauss.a[i][j] * rate[j];
    }
    EACH(s, SystemsOf(stages))
      *At(systems.right_side[s], at) = Joined(Mix(stages, into[2 * s], defect), Mix(stages, into[2 * s + 1], defect));

    const Pack speed       = systems.carrying.of_u * MidStep(&x, stages, at) + systems.carrying.at_rest;
    const Pack bounded     = -Max(-Max(speed, -fastest), -fastest);
    *At(systems.speed, at) = Joined(bounded, bounded);
  }
}

static void SplitKernel(const Step *step, const LaneFields *x, int field, ptrdiff_t rows,
                        const AdvectionSystems *systems)
{
  WITH_STAGES(step->gauss.stages, Split(STAGES, step->gauss, *x, field, rows, *systems))
}

SPECIALISED void Merge(int stages, AdvectionSystems systems, LaneFields x, int field, ptrdiff_t rows, int spans,
                       const RowSpan span[], Changes changes)
{
  double out_of[MAX_STAGES][2 * MAX_SYSTEMS];

  EACH(i, stages)
    EACH(k, (ptrdiff_t)2 * SystemsOf(stages)) out_of[i][k] = systems.out_of[i][k] * systems.unit;

  for (int n = 0; n < spans; n++)
    for (ptrdiff_t row = Later(span[n].from, 0); row < Earlier(span[n].to, rows); row++)
      EACH(p, PACKS) {
        const ptrdiff_t at    = LANES * row + WIDTH * p;
        Pack            moved = {0};
        Pack            parts[2 * MAX_SYSTEMS];
        EACH(s, SystemsOf(stages)) Separate(*At(systems.solution[s], at), parts + 2 * s);
        EACH(i, stages) {
          const Pack move = Mix(2 * SystemsOf(stages), out_of[i], parts);
          moved           = Max(moved, Abs(move));
          double *iterate = (field == U ? x.v : x.r)[i] + at;
          Store(iterate, Load(iterate) + move);
        }
        changes[n][p] = Max(changes[n][p], moved);
      }
}

static double MergeKernel(int stages, const AdvectionSystems *systems, const LaneFields *x, int field, ptrdiff_t rows,
                          int spans, const RowSpan span[])
{
  Changes changes = {{{0}}};

  WITH_STAGES(stages, Merge(STAGES, *systems, *x, field, rows, spans, span, changes))
  return LargestWanted(spans, span, changes);
}

/* A row that stays in its register: see Hold. */
SPECIALISED Complexes Held(const double *from)
{
  return (Complexes)Hold(from);
}

/* The stencil of a loss, which is seldom there. */
SPECIALISED Complexes LossAt(int radius, const float weight[], const double *x)
{
  Complexes sum = weight[0] * Held(x);

#pragma GCC unroll 1
  for (ptrdiff_t k = 1; k <= radius; k++) sum += weight[k] * (Held(x + LANES * k) + Held(x - LANES * k));
  return sum;
}

SPECIALISED void Chebyshev(const Model *model, int radius, int field, bool is_real, ptrdiff_t from, ptrdiff_t to,
                           ChebyshevStep step)
{
  const Loss     *loss                    = &model->loss[field];
  const int       loss_radius             = loss->radius;
  const Complexes signs                   = Joined(-1 - (Pack){0}, 1 - (Pack){0});
  float           of_loss[MAX_RADIUS + 2] = {-(float)step.shift};
  float           d1[MAX_RADIUS + 1], real[3], imaginary[3];

  EACH(k, radius) d1[k + 1] = (float)model->d1[k + 1];
  EACH(k, 3) {
    real[k]      = (float)creal(step.weight[k]);
    imaginary[k] = (float)cimag(step.weight[k]);
  }
  for (int k = 1; k <= loss->radius; k++) {
    of_loss[k] = (float)loss->weight[k];
    of_loss[0] -= 2 * of_loss[k];
  }

  for (ptrdiff_t row = from; row < to; row += ROW_GROUP)
    EACH(p, PACKS) {
      const ptrdiff_t top = LANES * row + WIDTH * p;
      Complexes       carried[ROW_GROUP + 2 * MAX_RADIUS];
      EACH(k, ROW_GROUP + 2 * radius) {
        const ptrdiff_t at = top + LANES * (k - radius);
        carried[k]         = Held(step.now + at);
        if (field == RHO) carried[k] *= *At(step.speed, at);
      }
      EACH(g, ROW_GROUP) {
        const ptrdiff_t at   = top + LANES * g;
        Complexes       rate = d1[1] * (carried[g + radius + 1] - carried[g + radius - 1]);
        EACH(k, radius - 1) rate += d1[k + 2] * (carried[g + radius + k + 2] - carried[g + radius - k - 2]);
        if (field == U) rate *= *At(step.speed, at);
        if (loss_radius) rate += LossAt(loss_radius, of_loss, step.now + at);

        const Complexes before = Held(step.before + at);
        const Complexes side   = Held(step.right_side + at);
        const Complexes turned = imaginary[0] * before + imaginary[1] * side + imaginary[2] * rate;
        Complexes       next   = real[0] * before + real[1] * side + real[2] * rate;
        if (!is_real) next += signs * Swapped(turned);
        *At(step.next, at) = next;
      }
    }
}

/* The paper's scheme has a real pole and so short a stencil that the imaginary weights would be half of its work. */
static void ChebyshevKernel(const Model *model, int field, ptrdiff_t from, ptrdiff_t to, const ChebyshevStep *step)
{
  const bool is_papers = model->radius == 1 && cimag(step->weight[2]) == 0 && cimag(step->weight[1]) == 0;

  if (is_papers && field == U) Chebyshev(model, 1, U, true, from, to, *step);
  else if (is_papers) Chebyshev(model, 1, RHO, true, from, to, *step);
  else if (field == U) WITH_RADIUS(model->radius, Chebyshev(model, RADIUS, U, false, from, to, *step))
  else WITH_RADIUS(model->radius, Chebyshev(model, RADIUS, RHO, false, from, to, *step))
}

const AdvectionKernels FOR_UNIT(advection) = {RangeKernel, FluxSlopesKernel, SplitKernel, ChebyshevKernel, MergeKernel};
