/* What a run prints. Only rank 0 does; nothing here is collective. */
#pragma once

#include "run/run.h"

/* Prints the notes and warnings that have gathered, and clears them. Those of an attempt that a search may yet give up
 * wait, unless `regardless`. */
void ReportMessages(const Run *run, bool regardless);

/* Prints a line on standard output, unless the run is quiet. */
void ReportLine(const Simulation *simulation, const char *format, ...) PRINTF_LIKE(2);

void ReportHeader(const Run *run);

/* Prints each line as a warning, on the rank that calls it. */
void ReportWarnings(const Buffer *lines);

/* A line for an attempt that a search gives up, perhaps because its step has `failed`. */
void ReportAttempt(const Run *run, bool failed);

/* A warning that the search has given up. */
void ReportShortfall(Simulation *simulation);

/* Warns that it has met its target only by the estimate. */
void ReportMetByEstimate(Simulation *simulation);

void ReportSummary(const Run *run, const char *outcome);

/* Whether this rank prints only warnings, or nothing. */
bool ReportIsSilent(const Simulation *simulation);
