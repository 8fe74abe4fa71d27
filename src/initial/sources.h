/* Opens a file of initial data. Collective; on failure, still call samples->close if it is set. */
#pragma once

#include "case/case.h"
#include "initial/table/samples.h"

/* Rank 0 parses the table and broadcasts its rows, a block at a time. */
int SamplesOpenTable(MPI_Comm comm, const char *path, const Case *c, Samples *samples);

/* Each rank reads the rows it needs of /x, /u and /rho; initial_time or initial_frame picks a frame. */
int SamplesOpenHdf5(MPI_Comm comm, const char *path, const Case *c, Samples *samples);
