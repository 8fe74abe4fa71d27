/* The words that every layer uses: fields, coefficients, a periodic grid, and differences on it. A Model is a system's
 * coefficients with a grid's differences. system.h states the equations. */
#pragma once

#include "model/family.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* For loops that are compiled once per stencil radius, or per some other small constant. */
#ifdef UNSPECIALISED
#define SPECIALISED static inline
#else
#define SPECIALISED static inline __attribute__((always_inline))
#endif

enum { MAX_RADIUS = 6 };

/* A state interleaves its fields: state[FIELDS * i + U]. */
enum { U, RHO, FIELDS };

/* The nonlinear term is (c1 u + c2 u^2 + c3 u^3) u_x. */
enum { NONLINEAR_TERMS = 3 };

/* The constants of family.h, such as kappa and alpha, and the nonlinear term. */
#define COEFFICIENT_MEMBER(name, ...) double name;
typedef struct {
  EQUATION_TABLE(COEFFICIENT_MEMBER, SKIP_ROW)
  double nonlinearity[NONLINEAR_TERMS];
} Coefficients;

/* The paper's system, in which all other coefficients have their defaults. */
#define COEFFICIENT_DEFAULT(name, type, fallback, ...) .name = (fallback),
static inline Coefficients CoefficientsOfPaper(double kappa, double sigma, double mu, double omega)
{
  Coefficients c = {.nonlinearity = {3}, EQUATION_TABLE(COEFFICIENT_DEFAULT, SKIP_ROW)};

  c.kappa = kappa;
  c.sigma = sigma;
  c.mu    = mu;
  c.omega = omega;
  return c;
}

/* Whether the nonlinear term is the paper's. */
static inline bool CoefficientsHaveUsualTerm(Coefficients c)
{
  return c.nonlinearity[0] == 3 && c.nonlinearity[1] == 0 && c.nonlinearity[2] == 0;
}

/* The least and the greatest value of each field. */
typedef struct {
  double of[FIELDS][2];
} Ranges;

/* The largest absolute value in a range. */
static inline double RangeTop(const double range[2])
{
  return -range[0] > range[1] ? -range[0] : range[1];
}

/* x_i = xmin + i h for 0 <= i < nx; xmax is xmin's periodic image. */
typedef struct {
  double  xmin, xmax;
  int64_t nx;
} Grid;

/* A part of a state: `count` points, `stride` apart from `first` on, of some fields, perhaps rounded to floats. */
typedef struct {
  int64_t first, stride, count;
  bool    has[FIELDS], single;
} Selection;

static inline bool SelectionIsWhole(Selection selection, Grid grid)
{
  return selection.count == grid.nx && selection.has[U] && selection.has[RHO] && !selection.single;
}

/* Strengths of what takes energy out. */
typedef struct {
  double damping, viscosity, filter;
} Dissipation;

/* K f = centre f_i + sum_k weight[k] (f_{i+k} - 2 f_i + f_{i-k}),   k = 1 ... radius */
typedef struct {
  int    radius;
  double centre, weight[MAX_RADIUS + 2];
  double of_second_difference[MAX_RADIUS + 1]; /* the same stencil, negated, as weights of delta^2 f at each distance */
} Loss;

/* Central differences of order 2 radius:
 *   D1 f = sum_k d1[k] (f_{i+k} - f_{i-k}),   D2 f = sum_k d2[k] (f_{i+k} - 2 f_i + f_{i-k}),   k = 1 ... radius.
 * D1 is skew, D2 is symmetric and they commute, which is all that conservation needs.
 *
 * D2 stands for alpha^2 d^2/dx^2, so that m = u - D2 u. To match, `mu` is the key's value over alpha^2. */
typedef struct {
  EQUATION_TABLE(COEFFICIENT_MEMBER, SKIP_ROW)
  double g, h;
  double cell;                   /* h / alpha */
  double carry[NONLINEAR_TERMS]; /* c1 / 3, c2 / 6 and c3 / 10: see system.h */
  int    radius;
  double d1[MAX_RADIUS + 1], d2[MAX_RADIUS + 1];
  double top_wavenumber; /* the largest that D1 gives any wave */
  Loss   loss[FIELDS];   /* zero unless ModelAddLosses sets them */
} Model;

Model ModelCreate(Coefficients coefficients, double h, int order);

/* The differences alone, with alpha = 1. */
static inline Model ModelOfDifferences(double h, int order)
{
  return ModelCreate(CoefficientsOfPaper(0, 0, 0, 0), h, order);
}

/* Whether the nonlinear term has u^2 u_x or u^3 u_x. */
static inline bool ModelHasPowers(const Model *model)
{
  return model->carry[1] != 0 || model->carry[2] != 0;
}

/* D1 and D2 as the weights of the points -MAX_RADIUS ... MAX_RADIUS. */
typedef struct {
  double d1[2 * MAX_RADIUS + 1], d2[2 * MAX_RADIUS + 1];
} Stencils;

Stencils ModelStencils(const Model *model);

static inline double CoefficientsG(Coefficients c)
{
  return 1 - 2 * c.omega * c.kappa;
}

/* Whether the paper assumes these coefficients, and whether it proves convergence for a run of this wave energy. */
bool CoefficientsAssumed(Coefficients c);
bool CoefficientsProved(Coefficients c, double length, double wave_energy);

static inline double GridSpacing(Grid grid)
{
  return (grid.xmax - grid.xmin) / (double)grid.nx;
}

static inline double GridPoint(Grid grid, int64_t i)
{
  return grid.xmin + (double)i * GridSpacing(grid);
}

/* The first of nx points on the same domain that is not left of the grid's point. */
static inline int64_t GridFirstFrom(Grid grid, int64_t point, int64_t nx)
{
  return (int64_t)(((__int128)point * nx + grid.nx - 1) / grid.nx);
}

/* The point of which i is a periodic image. */
static inline int64_t GridWrap(Grid grid, int64_t i)
{
  return i >= 0 && i < grid.nx ? i : (i % grid.nx + grid.nx) % grid.nx;
}

/* The differences at *f, whose neighbours are `stride` doubles apart. */
SPECIALISED double D1(const Model *m, int radius, const double *f, ptrdiff_t stride)
{
  double sum = m->d1[1] * (f[stride] - f[-stride]);
#pragma GCC unroll 8
  for (int k = 2; k <= radius; k++) sum += m->d1[k] * (f[k * stride] - f[-k * stride]);
  return sum;
}

/* Differences of near values are exact, so this form loses no digits on a fine grid. */
SPECIALISED double D2(const Model *m, int radius, const double *f, ptrdiff_t stride)
{
  double sum = m->d2[1] * ((f[stride] - *f) + (f[-stride] - *f));
#pragma GCC unroll 8
  for (int k = 2; k <= radius; k++) sum += m->d2[k] * ((f[k * stride] - *f) + (f[-k * stride] - *f));
  return sum;
}

/* Runs `statement` with the constant RADIUS equal to `radius`. */
#define WITH_RADIUS(radius, statement) \
  switch (radius) {                    \
    RADIUS_CASE(1, statement)          \
    RADIUS_CASE(2, statement)          \
    RADIUS_CASE(3, statement)          \
    RADIUS_CASE(4, statement)          \
    RADIUS_CASE(5, statement)          \
    RADIUS_CASE(6, statement)          \
  }
#define RADIUS_CASE(value, statement) \
  case value: {                       \
    enum { RADIUS = (value) };        \
    statement;                        \
  } break;
