/* The nonlinear system of an implicit step on a rank's piece, as its solvers see it. */
#pragma once

#include "grid/halo.h"
#include "solve/implicit/predictor.h"

#include <petscsnes.h>

typedef struct {
  Domain         domain;
  const Kernels *kernels;
  Step           step;
  Field          levels[2];   /* step.old and step.frozen, whose ghost points the solver fills */
  double        *next;        /* where the solver puts the new state */
  Predictor      predictor;   /* holds the unknowns */
  Halo           halo;        /* for unknowns, as deep as the residual reaches */
  double         scale;       /* of the initial state: max(|u|, |rho|) */
  bool           with_rho;    /* false where rho is zero everywhere, and nothing forces it */
  bool           provisional; /* whether ranks may keep the outcome of a step to themselves */
  bool           idle;        /* a provisional step failed here, so this rank only serves its neighbours */
  const char    *prefix;      /* of the solvers' options */
} Problem;

/* How many of `levels` the scheme uses. */
static inline int ProblemLevels(const Problem *problem)
{
  return problem->levels[1].values ? 2 : 1;
}

/* The residual of model/step.h, as a SNES function whose context is the problem. The levels' ghost points must be up to
 * date. */
PetscErrorCode ProblemResidual(SNES snes, Vec z, Vec residual, void *context);

/* No update can be asked to be smaller than the spacing of the state's doubles. */
static inline double ProblemTolerance(const Problem *problem, double asked)
{
  return fmax(asked, 4 * PETSC_MACHINE_EPSILON * problem->scale);
}

/* Rounding in the residual grows with dt / h. An update that has stalled at this level cannot get smaller. */
static inline double ProblemNoise(const Problem *problem)
{
  const double roundings = 64; /* that the residual's many terms may add up to */

  return roundings * PETSC_MACHINE_EPSILON * problem->scale * (1 + problem->step.gauss.a[0][0] / problem->step.model.h);
}
