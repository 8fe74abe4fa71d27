/* The inner loops. The files beside this one are compiled once for each vector unit, and one set is chosen at run time.
 *
 * Most work on lanes: a run of points cut into LANES parts laid side by side, so that a[LANES * row + lane] is
 * point `row` of that lane. A row fills vector registers, and recursions in x run on all lanes at once. */
#pragma once

#include "math/dormand_prince.h"
#include "math/program.h"
#include "model/green.h"
#include "model/measure.h"
#include "model/step.h"

enum { LANES = 8 };

/* A first guess is made from at most MAX_HISTORY steps, with MAX_SOURCES stages in all. */
enum { MAX_HISTORY = 10, MAX_SOURCES = 16, GRAM_SIZE = MAX_SOURCES + MAX_STAGES };

/* Later steps whose guesses one pass over the history begins. Each costs an array, and a third would save nothing. */
enum { FORESIGHT = 2 };

/* The steps that a guess draws on. */
static inline int HistoryDepth(int stages)
{
  if (stages == 1) return MAX_HISTORY;
  return stages == 2 ? 6 : 4;
}

_Static_assert((int)LANES <= (int)TERMS_MAX_STRIDE, "MomentumTerms needs room for a row");

/* A field's shortest waves move at of_u u + at_rest. */
typedef struct {
  double of_u, at_rest;
} Speed;

/* What the fixed-point iteration holds in lanes. */
typedef struct {
  double *u, *rho;                       /* the old state */
  double *v[MAX_STAGES], *r[MAX_STAGES]; /* the iterate */
  double *a[MAX_STAGES], *b[MAX_STAGES]; /* as in Stage */
  double *base[MAX_STAGES];              /* rho, and what sources add to it by each stage */
  double *forcing[FIELDS][MAX_STAGES];
  double *terms[MAX_STAGES]; /* N */
  double *work[MAX_STAGES];  /* (I - D2)^-1 N, then the plain update of v */
  bool    with_rho;          /* false where rho is zero and stays so: r is then left alone */
  Speed   drift;             /* of u */

} LaneFields;

enum { MAX_SPANS = 6 };

/* Rows in which the same lanes hold wanted points. */
typedef struct {
  ptrdiff_t from, to;
  bool      wanted[LANES];
} RowSpan;

/* Each mode's recursion at one end of each lane: [mode][real or imaginary part][lane]. */
typedef struct {
  _Alignas(64) double at[MAX_RADIUS][2][LANES];
} Carries;

/* On arrays in grid order (history.c). Each works on the points from ... to - 1. */
typedef struct {
  /* Stage i of guess = sum_kj weight[k][j][i] (stage j of history_k). The guess may be the last of the history. If
   * `begun`, which needs one stage, the sum goes on from the guess, oldest step first. */
  void (*extrapolate)(int stages, int depth, const double weight[], double *const history[], ptrdiff_t from,
                      ptrdiff_t to, bool begun, double *guess);

  /* history_{MAX_HISTORY - 1 + n} = sum_{k >= n} weight[k] history_{k - n} for n = 0 ... FORESIGHT, with one stage:
   * this step's guess, and as much of the next ones' as is known. */
  void (*foresee)(const double weight[], double *const history[], ptrdiff_t from, ptrdiff_t to);

  /* The lower triangle of inner products of the history's backward differences 0 ... levels - 1, by difference and then
   * stage. The last starts at the newest level, the others at the level before. */
  void (*survey)(int stages, int levels, double *const history[], ptrdiff_t points, double gram[][GRAM_SIZE]);

  /* next = old + sum_i weight_i Z_i */
  void (*advance)(const Step *step, ptrdiff_t from, ptrdiff_t to, const double *z, double *next);
} HistoryKernels;

/* On a state in grid order (measure.c). */
typedef struct {
  /* Merges in `count` points, the first of which is grid point `first`. */
  void (*measure)(const Model *model, ptrdiff_t first, ptrdiff_t count, const double *state, Measures *measures);
} MeasureKernels;

/* Between grid order, with a (u, rho) pair for each stage, and `rows` rows of lanes from `top` on (transpose.c). */
typedef struct {
  /* (u_j, rho_j) = the pairs from source[lane] on; plus the old state of `base`, unless that is NULL. */
  void (*gather)(int stages, const double *const source[], ptrdiff_t top, ptrdiff_t rows, const LaneFields *base,
                 double *const u[], double *const rho[]);

  /* The reverse: the pairs from target[lane] on = (u_j, rho_j), less the old state of `base`. */
  void (*scatter)(int stages, double *const target[], ptrdiff_t top, ptrdiff_t rows, const LaneFields *base,
                  double *const u[], double *const rho[]);

  /* Fills `ghosts` rows above and below each lane from the lanes beside it, as if the last were beside the first. Each
   * lane has `rows` rows, at least as many as `ghosts`, and the first `longer` lanes have one more. */
  void (*wrap)(ptrdiff_t rows, int longer, ptrdiff_t ghosts, double *array);
} TransposeKernels;

/* The inverse of I - D2, on lanes (recursion.c). */
typedef struct {
  /* For `count` right-hand sides: from zero, A_j = root A_{j-1} + f_j at the last row and B_j = root B_{j+1} + f_j at
   * the first. */
  void (*moments)(const Green *green, const ptrdiff_t reach[], ptrdiff_t rows, int count, double *const f[],
                  Carries a[], Carries b[]);

  /* out_j = sum_k Re(weight_k (A_j + root_k B_{j+1})), from A before the first row and B after the last. */
  void (*sweep)(const Green *green, ptrdiff_t rows, const double *f, const Carries *a, const Carries *b, double *out);
} RecursionKernels;

/* The equations, on lanes (terms.c). */
typedef struct {
  /* N, as in equations.h. It reads up to three rows more than its stencils reach. Unless `with_rho`, r is zero. */
  void (*terms)(const Step *step, bool with_rho, ptrdiff_t rows, Stage stage, double *out);

  /* The terms of losses.h. Before I - D2 is inverted: takes the forcing from N, and sets the bases.
   * After: adds K_u v. */
  void (*force)(const Step *step, const LaneFields *fields, ptrdiff_t rows);
  void (*damp)(const Step *step, const LaneFields *fields, ptrdiff_t rows);
} TermsKernels;

/* The updates of the fixed-point iteration, on lanes (iteration.c). */
typedef struct {

  /* The plain update of v, in place of (I - D2)^-1 N. */
  void (*defect)(const Step *step, const LaneFields *fields, ptrdiff_t rows);

  /* Updates v and r from it on the spans' rows, and gives the largest change at a wanted point. It spoils `work`, and
   * reads up to three rows more than its stencils reach. */
  void (*relax)(const Step *step, const LaneFields *fields, int spans, const RowSpan span[], double *change);
} IterationKernels;

/* A long step has a complex system for each pair of stages. */
enum { MAX_SYSTEMS = MAX_STAGES / 2 };

static inline int SystemsOf(int stages)
{
  return (stages + 1) / 2;
}

/* Those of one field. Each entry of their arrays is a complex float. */
typedef struct {
  double  into[MAX_SYSTEMS][2][MAX_STAGES];    /* a system's real and imaginary parts, from the stages */
  double  out_of[MAX_STAGES][2 * MAX_SYSTEMS]; /* and back */
  double  unit;     /* the state's size, which they are divided by to stay within the range of floats */
  Speed   carrying; /* the speed as a function of u */
  double  fastest;  /* where it is cut off */
  double *speed;    /* the same in both parts */
  double *right_side[MAX_SYSTEMS], *solution[MAX_SYSTEMS];
} AdvectionSystems;

/* next = weight_0 before + weight_1 right_side + weight_2 (M now - shift now), with M's damping left out */
typedef struct {
  double complex weight[3];
  double         shift;
  double        *speed, *right_side, *before, *now, *next; /* the last may take the place of `before` */
} ChebyshevStep;

/* The preconditioner of long steps, on lanes (advection.c). */
typedef struct {
  /* The least and the greatest v at mid-step, over a sample of the rows. */
  void (*range)(const Step *step, const LaneFields *fields, ptrdiff_t rows, double range[2]);

  /* work_j = D1(b v)_j, and up to three rows more. */
  void (*flux_slopes)(const Step *step, const LaneFields *fields, ptrdiff_t rows);

  /* Sets the speed, and the right sides: the field's plain update, from its rates in `work`. */
  void (*split)(const Step *step, const LaneFields *fields, int field, ptrdiff_t rows, const AdvectionSystems *systems);

  /* On the rows from ... to - 1, and up to three more. */
  void (*chebyshev)(const Model *model, int field, ptrdiff_t from, ptrdiff_t to, const ChebyshevStep *step);

  /* Adds the solutions to the field's iterate, and returns the largest change at a wanted point. */
  double (*merge)(int stages, const AdvectionSystems *systems, const LaneFields *fields, int field, ptrdiff_t rows,
                  int spans, const RowSpan span[]);
} AdvectionKernels;

/* What the sources of an open system supply, as sums over the wanted points. */
typedef struct {
  double energy[FIELDS]; /* of u times the source of m, and of rho - mean times its own */
  double mass;           /* of the source of rho */
} Power;

/* The sources of a stage are given - K f, with the model's losses K. */
typedef struct {
  const double *given[FIELDS]; /* the forcing and the terms; NULL where there are none */
  const double *wanted;        /* all bits set at a wanted point, and none elsewhere */
  double        mean_rho;
  Power        *power; /* or NULL, if that is not needed */
} StageSources;

/* Stages are summed in pairs, so that one pass over the earlier slopes serves both. */
enum { PAIRED = 2 };

/* sum_n = old + sum_t weight_tn slope_t, for one field. A sum may take the place of a slope. */
typedef struct {
  const double *old, *slope[EXPLICIT_STAGES];
  double        weight[EXPLICIT_STAGES][PAIRED];
  int           terms;
  double       *sum[PAIRED];
} Combination;

/* The explicit scheme keeps a field's slopes divided by this, which saves a product in each stencil and one by g. */
static inline double SlopeUnit(const Model *model, int field)
{
  return field == U ? model->g * model->d1[1] : model->d1[1];
}

/* One stage of the explicit scheme, whose fields are m and rho. Arrays of rho are NULL where that stays zero. It finds
 * the slopes, and sets next = begun + previous_weight previous + weight slope. */
typedef struct {
  const double       *in[FIELDS], *mode; /* the stage, and the mode's part of G m; with 2 radius ghost rows */
  double             *slope[FIELDS];     /* divided by SlopeUnit */
  const double       *begun[FIELDS];     /* the slope may take its place */
  const double       *previous[FIELDS];  /* the slope of the stage before; or NULL, if `begun` has that already */
  double             *next[FIELDS];
  double              weight[FIELDS], previous_weight[FIELDS];
  const StageSources *sources; /* NULL in a closed system */
} ExplicitStage;

/* Over the wanted points, for two arrays p and q, each less a constant. */
typedef struct {
  Sum    q, pq;
  double range[2]; /* of p itself */
} Products;

/* The explicit kernels work on whole groups of this many rows, so they may write a few past the last. */
enum { ROW_GROUP = 4 };

/* A stage of the explicit scheme, on lanes (stage.c). */
typedef struct {
  void (*take)(const Model *model, const Inverse *inverse, ptrdiff_t rows, const ExplicitStage *stage);
} StageKernels;

/* The rest of that scheme (explicit.c). */
typedef struct {
  void (*combine)(const Combination *combination, ptrdiff_t rows);

  /* Adds the stencil's part of G m to u. */
  void (*complete)(const Model *model, const Inverse *inverse, ptrdiff_t rows, const double *m, double *u);

  /* out = D1 f */
  void (*differentiate)(const Model *model, ptrdiff_t rows, const double *f, double *out);

  /* Merges into `products`. */
  void (*multiply)(int spans, const RowSpan span[], const double *p, double p0, const double *q, double q0,
                   Products *products);
} ExplicitKernels;

/* Formulas, on arrays in any order (program.c). */
typedef struct {
  /* Sets the values, or adds to them. One that is not finite stays so. */
  void (*run)(const Program *program, const Operands *operands, ptrdiff_t points, bool adds, double *values);
} ProgramKernels;

/* One vector unit's set. */
typedef struct {
  const char             *unit;
  const HistoryKernels   *history;
  const MeasureKernels   *state;
  const TransposeKernels *transpose;
  const RecursionKernels *recursion, *lone_recursion; /* the second for one real mode of one right-hand side */
  const TermsKernels     *equations;
  const IterationKernels *iteration;
  const AdvectionKernels *advection;
  const StageKernels     *stage;
  const ExplicitKernels  *explicit_step;
  const ProgramKernels   *formulas;
} Kernels;

/* The set for "plain", "avx2" or "avx512", or NULL if this processor lacks it; for "auto", the widest it has. */
const Kernels *KernelsFind(const char *unit);
