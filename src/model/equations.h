/* The equations in space, for every order and solver. With (v, r) the values of (u, rho) at a stage of the step:
 *
 *   (I - D2) u_t + N = 0,   N = w D1 v + D1((w - kappa) v + mu D2 v) + b D1(g r - 2 omega b v),   w = a - sigma D2 a
 *   rho_t + D1(b v) = 0
 *
 * The conservative scheme has (a, b) = (v, r). Freezing (a, b) at known values makes the equations linear. */
#pragma once

#include "model/model.h"

typedef enum {
  FORM_CONSERVATIVE,
  FORM_FROZEN,
  FORM_ADVECTIVE /* Crank-Nicolson: 3 v D1 v - sigma (2 D1 v D2 v + v D1 D2 v) for w D1 v + D1(w v) */
} Form;

/* Plain arrays with 2 radius ghost points on each side. Unless the form is frozen, a is v and b is r. */
typedef struct {
  const double *v, *r, *a, *b;
} Stage;

enum { TERMS_CHUNK = 512, TERMS_MAX_STRIDE = 16 };

/* N for `count` doubles, whose neighbours in x are `stride` doubles apart. Chunks keep the parts in the first cache. */
SPECIALISED void MomentumTerms(const Model *model, Form form, int radius, ptrdiff_t stride, ptrdiff_t count, Stage in,
                               double *restrict terms)
{
  _Alignas(64) double parts[3][TERMS_CHUNK + 2 * MAX_RADIUS * TERMS_MAX_STRIDE];
  const Model         m    = *model;
  const ptrdiff_t     edge = radius * stride;
  double *restrict local = parts[0] + edge, *restrict flux = parts[1] + edge, *restrict head = parts[2] + edge;

  for (ptrdiff_t start = 0; start < count; start += TERMS_CHUNK) {
    const ptrdiff_t n = count - start < TERMS_CHUNK ? count - start : TERMS_CHUNK;
    const double   *v = in.v + start, *r = in.r + start;
    const double   *a = form == FORM_FROZEN ? in.a + start : v, *b = form == FORM_FROZEN ? in.b + start : r;

#pragma omp simd
    for (ptrdiff_t i = -edge; i < n + edge; i++) {
      const double slope = D1(&m, radius, v + i, stride), bend = D2(&m, radius, v + i, stride);
      const double w = a[i] - m.sigma * D2(&m, radius, a + i, stride);
      local[i]       = (form == FORM_ADVECTIVE ? v[i] + 2 * w - m.kappa : w) * slope;
      flux[i]        = form == FORM_ADVECTIVE ? bend : (w - m.kappa) * v[i] + m.mu * bend;
      head[i]        = m.g * r[i] - 2 * m.omega * v[i] * b[i];
    }
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
      const double factor = form == FORM_ADVECTIVE ? m.mu - m.sigma * v[i] : 1;
      terms[start + i] = local[i] + factor * D1(&m, radius, flux + i, stride) + b[i] * D1(&m, radius, head + i, stride);
    }
  }
}

/* MomentumTerms, compiled for each form and radius. */
SPECIALISED void MomentumTermsOf(const Model *m, Form form, ptrdiff_t stride, ptrdiff_t count, Stage in, double *terms)
{
  WITH_RADIUS(m->radius, {
    if (form == FORM_CONSERVATIVE) MomentumTerms(m, FORM_CONSERVATIVE, RADIUS, stride, count, in, terms);
    else if (form == FORM_FROZEN) MomentumTerms(m, FORM_FROZEN, RADIUS, stride, count, in, terms);
    else MomentumTerms(m, FORM_ADVECTIVE, RADIUS, stride, count, in, terms);
  })
}
