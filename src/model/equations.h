/* The term N of system.h on a grid, for every order and solver. With (v, r) the values of (u, rho) at a stage:
 *
 *   (I - D2) u_t + N = 0,   N = carrier(a) D1 v + D1 flux(a, v) + b D1 head(v, r, b) + powers(v)
 *   rho_t + D1(b v) = 0
 *
 * The conservative form has (a, b) = (v, r). The frozen form takes (a, b) from a known level, which makes the equations
 * linear. The advective form, Crank-Nicolson's, expands the first two terms. */
#pragma once

#include "model/system.h"

enum { TERMS_CHUNK = 512, TERMS_MAX_STRIDE = 16 };

/* N but for the powers, for `count` doubles whose neighbours in x are `stride` doubles apart. Chunks keep the work in
 * the first cache. */
SPECIALISED void MomentumTerms(const Model *model, Form form, int radius, ptrdiff_t stride, ptrdiff_t count, Stage in,
                               double *restrict terms)
{
  _Alignas(64) double work[3][TERMS_CHUNK + 2 * MAX_RADIUS * TERMS_MAX_STRIDE];
  const Model         m    = *model;
  const ptrdiff_t     edge = radius * stride;
  double *restrict local   = work[0] + edge;
  double *restrict flux    = work[1] + edge;
  double *restrict head    = work[2] + edge;

  for (ptrdiff_t start = 0; start < count; start += TERMS_CHUNK) {
    const ptrdiff_t n = count - start < TERMS_CHUNK ? count - start : TERMS_CHUNK;
    const double   *v = in.v + start;
    const double   *r = in.r + start;
    const double   *a = form == FORM_FROZEN ? in.a + start : v;
    const double   *b = form == FORM_FROZEN ? in.b + start : r;

#pragma omp simd
    for (ptrdiff_t i = -edge; i < n + edge; i++) {
      const double slope   = D1(&m, radius, v + i, stride);
      const double v_xx    = D2(&m, radius, v + i, stride);
      const double carrier = SystemCarrier(&m, a[i], D2(&m, radius, a + i, stride));
      local[i]             = (form == FORM_ADVECTIVE ? SystemFactorOfSlope(&m, carrier, v[i]) : carrier) * slope;
      flux[i]              = form == FORM_ADVECTIVE ? v_xx : SystemFlux(&m, carrier, v[i], v_xx);
      head[i]              = SystemHead(&m, v[i], r[i], b[i]);
    }
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
      const double factor = form == FORM_ADVECTIVE ? SystemFactorOfThird(&m, v[i]) : 1;
      terms[start + i] = local[i] + factor * D1(&m, radius, flux + i, stride) + b[i] * D1(&m, radius, head + i, stride);
    }
  }
}

SPECIALISED void AddPowersOf(Model m, int radius, ptrdiff_t stride, ptrdiff_t count, const double *v,
                             double *restrict terms)
{
#pragma omp simd
  for (ptrdiff_t i = 0; i < count; i++) terms[i] += SystemPowers(&m, radius, v + i, stride);
}

/* Only the conservative form takes powers. */
SPECIALISED void AddPowers(const Model *m, ptrdiff_t stride, ptrdiff_t count, const double *v, double *terms)
{
  if (ModelHasPowers(m)) WITH_RADIUS(m->radius, AddPowersOf(*m, RADIUS, stride, count, v, terms))
}

/* All of N, compiled for each form and radius. */
SPECIALISED void MomentumTermsOf(const Model *m, Form form, ptrdiff_t stride, ptrdiff_t count, Stage in, double *terms)
{
  WITH_RADIUS(m->radius, {
    if (form == FORM_CONSERVATIVE) MomentumTerms(m, FORM_CONSERVATIVE, RADIUS, stride, count, in, terms);
    else if (form == FORM_FROZEN) MomentumTerms(m, FORM_FROZEN, RADIUS, stride, count, in, terms);
    else MomentumTerms(m, FORM_ADVECTIVE, RADIUS, stride, count, in, terms);
  })
  AddPowers(m, stride, count, in.v, terms);
}
