/* What a run prints. Only rank 0 does; nothing here is collective. */
#pragma once

#include "run/output.h"

/* Prints the simulation's warnings on standard error, and clears them. */
void ReportWarnings(Simulation *simulation);

/* Prints a line on standard output, unless the run is quiet. */
void ReportLine(const Simulation *simulation, const char *format, ...) PRINTF_LIKE(2);

void ReportHeader(const Output *output);

typedef struct {
  bool    terminal;
  int64_t first_step;
  double  started, next, interval;
} Progress;

Progress ProgressStart(const Output *output);

/* Call when MPI_Wtime has passed progress->next: a bar on a terminal, else ever rarer plain lines. */
void ProgressShow(Progress *progress, const Output *output, double now);

void ReportSummary(const Output *output, const char *outcome);

/* Takes the bar off the terminal. */
void ProgressClear(void);
