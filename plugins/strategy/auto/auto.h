/* The automatic solver: a cheap survey of the matrix, and a ladder of methods from the one that
 * should finish first to the sturdiest. */
#ifndef AUTO_H
#define AUTO_H

#include <kryla/plugin.h>

typedef struct {
  bool symmetric;
  bool one_signed;                        /* the diagonal has one sign and no zero */
  bool floating;                          /* every row sums to zero */
  int64_t zero_diagonals, empty_row;      /* the latter is -1 if there is none */
  double worst_dominance, mean_dominance; /* of the other entries over the diagonal */
  double mean_row_sum; /* over the diagonal; negative as for Helmholtz's equation */
  double entries;
} Survey;

bool survey_matrix(KrylaComponent *self, Survey *survey);

enum { MAX_RUNGS = 24 };

typedef struct {
  const char *ksp, *pc; /* each with any options of its own */
  const char *why;
  int patience;       /* give up when convergence would take more iterations; 0 never does */
  double flop_budget; /* of a direct solve, which is skipped if it would cost more */
} Rung;

typedef struct {
  bool allow_direct;
  Survey survey;
  const char *fixed_ksp, *fixed_pc;
  Rung rungs[MAX_RUNGS];
  int count, next, patience;
  const KrylaOrdering *fill;
  int last, best; /* rungs that were tried */
  double best_residual;
  unsigned tried;
  bool cut_short, finished;
} Automatic;

bool plan_ladder(KrylaComponent *self);
const char *advise(KrylaComponent *self, const KrylaResult *failure, const double *b);

#endif
