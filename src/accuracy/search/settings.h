/* The keys of a search's attempts: nx, dt, the orders and tol, wherever the user has left them open. */
#pragma once

#include "accuracy/estimate.h"

/* Whether the search may refine the grid, and how far. Not collective. */
bool   SettingsRefineGrid(const Case *c);
double SettingsMostPoints(const Case *c);

/* The orders that refining goes by. That in space is infinite if nx is fixed. Not collective. */
double SettingsOrderInSpace(const Case *c);
double SettingsLowestOrder(const Case *c);

/* What is wanted of an attempt. */
typedef struct {
  double  points, dt;
  double  tol;      /* at most */
  Ranges  ranges;   /* that the solution is expected to keep to */
  int64_t multiple; /* of which the steps must be one */
  int     ranks;
} Wish;

/* Not collective. Sets nx; a dt that the method allows on that grid, and that falls on the frames where that is cheap;
 * and tol. */
void SettingsChoose(Case *c, Wish wish);

/* The fewest steps to t_end, of which those of an attempt are a multiple, is at most this times the twins' period. */
enum { LATTICE_MOST = 10000 };

/* Collective. Chooses the orders, and wishes for the first attempt from the middle `share` of the initial data. If no
 * grid that is allowed holds that data, `shortfall` gets the reason. */
int SettingsFirst(MPI_Comm comm, int ranks, const Initial *initial, Case *c, double share, Wish *wish,
                  Buffer *shortfall);
