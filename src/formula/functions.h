/* The functions of formulas that depend on the run: solitary waves, their trains and noise. Each keeps what it has set
 * up. */
#pragma once

#include "math/noise.h"
#include "model/train.h"

enum { PARAMETERS_MOST = 64, NAME_LONGEST = 31, CACHED_WAVES = 128, TRAINS_MOST = 16 };

/* More noises than the longest formula has terms. */
enum { CACHED_NOISES = 1500 };

/* Each seed of noise takes a pass over the domain, so one that varied with x would take quadratic time. */
enum { SEEDS_MOST = 10000 };

/* What a run lends its formulas. */
typedef struct {
  bool         bound; /* whether the numbers are known, or only the names */
  Coefficients coefficients;
  double       origin, period; /* of the domain */
  int          parameters;     /* in alphabetical order */
  char         name[PARAMETERS_MOST][NAME_LONGEST + 1];
  double       value[PARAMETERS_MOST];
} Scope;

/* Start with {.scope}, which may be NULL. */
typedef struct {
  const Scope *scope;
  int          waves;
  int64_t      noises;    /* that have been set up, in all */
  int          latest;    /* the noise that was used last */
  int          new_seeds; /* since t last changed */
  Solitary    *wave[CACHED_WAVES];
  Noise        noise[CACHED_NOISES];
  int          trains;
  Train        train[TRAINS_MOST];
  enum {
    REFUSED_NOTHING,
    REFUSED_WAVE,
    REFUSED_SOLITON,
    REFUSED_NOISE,
    REFUSED_RECIPE,
    REFUSED_DENSITY,
    REFUSED_TRAINS
  } refused;
  double refused_value;
} Functions;

void FunctionsDestroy(Functions *functions);

/* For muparser, whose first argument is the Functions. Each gives NaN for what does not exist, and notes that. */
double FunctionSolitaryU(void *functions, double xi, double speed);
double FunctionSolitaryRho(void *functions, double xi, double speed);
double FunctionSoliton(void *functions, double xi, double speed);
double FunctionSolitonTrain(void *functions, double x, double spacing, double low, double high, double seed);
double FunctionSolitaryTrainU(void *functions, double x, double spacing, double low, double high, double seed);
double FunctionSolitaryTrainRho(void *functions, double x, double spacing, double low, double high, double seed);
double FunctionNoise(void *functions, double x, double length, double seed);

/* Sets the message for what was noted, and returns the fault. */
int FunctionsRefuse(const Functions *functions);
