/* A random gas of exact waves: one in each of equal cells, with a speed that is uniform between two, and a place that
 * is uniform in the cell's middle half. Their tails overlap and add. A wave depends on the seed and its cell alone. */
#pragma once

#include "model/solitary.h"

typedef struct {
  bool   without_rho; /* solitons on rho = 0, or else solitary waves on rho = 1 */
  double spacing, low, high, seed;
} TrainRecipe;

typedef struct {
  int64_t  cell;
  double   place; /* from its cell's left edge */
  double   reach; /* beyond which it is below rounding */
  Solitary shape;
} TrainWave;

typedef struct {
  TrainRecipe  recipe;
  Coefficients coefficients;
  double       origin, period, width; /* of the domain, and of a cell */
  int64_t      cells;
  int64_t      reach; /* the cells to each side whose waves matter */

  /* A cache of waves. A cell's number gives its set, and a set holds its waves in the order of their last use. */
  int64_t     sets;
  int         ways; /* the waves in a set */
  TrainWave **kept;
} Train;

/* A wave's tail may reach over so many cells to each side. */
enum { TRAIN_REACH_MOST = 1000 };

typedef enum { TRAIN_SOUND, TRAIN_NO_SUCH_WAVE, TRAIN_TOO_DENSE } TrainFault;

bool TrainRecipeIsSound(TrainRecipe recipe, double period);

/* For a sound recipe. Destroy it even if this fails. For TRAIN_NO_SUCH_WAVE, *speed has none. */
TrainFault TrainCreate(Coefficients coefficients, double origin, double period, TrainRecipe recipe, Train *train,
                       double *speed);
void       TrainDestroy(Train *train);

/* u, or rho. It is quick if x sweeps the domain, from one place or from several in turn. */
double TrainAt(Train *train, int field, double x);
