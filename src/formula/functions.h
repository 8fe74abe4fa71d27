/* The functions of formulas that depend on the run: solitary waves, their trains and noise. Each keeps what it has set
 * up. */
#pragma once

#include "math/noise.h"
#include "model/train.h"

enum { PARAMETERS_MOST = 64, NAME_LONGEST = 31, TRAINS_MOST = 16 };

/* More waves and noises than the longest formula has terms. */
enum { CACHED_WAVES = 1100, CACHED_NOISES = 1500 };

/* Each seed of noise takes a pass over the domain, so one that varied with x would take quadratic time. */
enum { SEEDS_MOST = 10000 };

/* What a run lends its formulas. */
typedef struct {
  bool         bound; /* whether the numbers are known, or only the names */
  Coefficients coefficients;
  EquationSet  changed;        /* the keys of the equations that the waves must take */
  double       origin, period; /* of the domain */
  int          parameters;     /* in alphabetical order */
  char         name[PARAMETERS_MOST][NAME_LONGEST + 1];
  double       value[PARAMETERS_MOST];
} Scope;

/* The first calls of noise in one evaluation. */
enum { NOISE_CALLS_MOST = 16 };
typedef struct {
  int    count;
  double argument[NOISE_CALLS_MOST], length[NOISE_CALLS_MOST];
} NoiseCalls;

/* Why a function had no value. */
typedef struct {
  enum {
    REFUSED_NOTHING,
    REFUSED_EQUATIONS,
    REFUSED_SPEED,
    REFUSED_NOISE,
    REFUSED_RECIPE,
    REFUSED_DENSITY,
    REFUSED_TRAINS
  } cause;
  bool   without_rho; /* the kind of wave */
  double value;       /* the speed, or the noise's length */
} Refusal;

/* The intervals of speeds that one kind of wave has. Finding them takes milliseconds. */
typedef struct {
  bool   is_known;
  int    count;
  double interval[4][2];
} Speeds;

/* Start with {.scope}, which may be NULL. */
typedef struct {
  const Scope *scope;
  int64_t      waves;        /* that have been set up, in all */
  int          latest_wave;  /* the one that was used last */
  int64_t      noises;       /* that have been set up, in all */
  int          latest_noise; /* the noise that was used last */
  int          new_seeds;    /* since t last changed */
  Solitary    *wave[CACHED_WAVES];
  Noise        noise[CACHED_NOISES];
  int          trains;
  Train        train[TRAINS_MOST];
  Refusal      of_train[TRAINS_MOST]; /* why each could not be set up */
  Refusal      refusal;               /* in the present evaluation */
  NoiseCalls   calls;                 /* likewise */
  Speeds       speeds[2];             /* with rho, and without */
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
double FunctionGaussianNoise(void *functions, double x, double length, double seed);

/* Sets the message for what was noted, and returns the fault. */
int FunctionsRefuse(Functions *functions);
