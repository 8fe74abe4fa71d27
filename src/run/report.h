/* What a run prints. Only rank 0 does; nothing here is collective. */
#pragma once

#include "run/output.h"

/* Prints the notes and warnings that have gathered, and clears them. Those of an attempt that a search may yet give up
 * wait, unless `regardless`. */
void ReportMessages(const Output *output, bool regardless);

/* Prints a line on standard output, unless the run is quiet. */
void ReportLine(const Simulation *simulation, const char *format, ...) PRINTF_LIKE(2);

void ReportHeader(const Output *output);

/* A line for an attempt that a search gives up. */
void ReportAttempt(const Output *output);

/* A warning that the search has given up. */
void ReportShortfall(Simulation *simulation);

typedef struct {
  bool    terminal;
  int64_t first_step;
  double  started, next, interval;
} Progress;

Progress ProgressStart(const Output *output);

/* When it is time: a bar on a terminal, else ever rarer plain lines. */
void ProgressShow(Progress *progress, const Output *output);

void ReportSummary(const Output *output, const char *outcome);

/* Takes the bar off the terminal. */
void ProgressClear(void);
