/* Strategy: chooses the methods that the user left open, and says what to try after a failure. */
#ifndef KRYLA_PLUGIN_STRATEGY_H
#define KRYLA_PLUGIN_STRATEGY_H

#include <kryla/plugin/component.h>

typedef struct {
  const char *options; /* defaults that name both -ksp_type and -pc_type; the user's override */
  const char *why;
} KrylaProposal;

/* Only `propose` is required. self->A is the matrix that preconditioners are built from. */
typedef struct {
  size_t size;
  /* The next solver to try. `failure` is NULL for the first. False: there is none left. */
  bool (*propose)(KrylaComponent *self, const KrylaResult *failure, KrylaProposal *proposal);
  /* False abandons the running solver. history has iterations + 1 norms. */
  bool (*watch)(KrylaComponent *self, int iterations, const double *history, double target);
  /* Advice on a failed solve with this right-hand side, whoever chose the solver. */
  const char *(*advise)(KrylaComponent *self, const KrylaResult *failure, const double *b);
} KrylaStrategyOps;

#endif
