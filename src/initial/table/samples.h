/* Initial data in a file, whatever its format: rows of (x, u, rho) with rising x. */
#pragma once

#include "base/text.h"
#include "model/model.h"

enum { SAMPLES_END = 6, SAMPLES_BLOCK = 4096 };

typedef struct {
  double x, value[FIELDS];
} Row;

/* What is known of the rows before they are used. The same on all ranks. */
typedef struct {
  int64_t rows;
  bool    has_x, has[FIELDS];
  bool    from_run; /* the rows are a run's grid, of length `period` */
  double  period;
  double  earlier_error; /* that run's estimate at the frame: 0 if it had none, and NaN if the error was not known */
  double  x_rounding;    /* how far the printed x may be from the true */
  Row     head[SAMPLES_END], tail[SAMPLES_END]; /* the first and the last rows */
  char    warnings[4096];                       /* lines */
  char    description[512];                     /* how the file was understood */
} Survey;

/* Delivers rows to `count` at a time. Reading is collective unless `random_access`, and then goes from the first row to
 * the last; reading row 0 starts again. */
typedef struct Samples {
  Survey survey;
  bool   random_access;
  void  *reader;
  int (*read)(void *reader, int64_t first, int count, Row rows[]);
  void (*close)(void *reader);
} Samples;
