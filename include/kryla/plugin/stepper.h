/* Stepper: one step of M u' + A u = b(t), with a diagonal M and a fixed step. */
#ifndef KRYLA_PLUGIN_STEPPER_H
#define KRYLA_PLUGIN_STEPPER_H

#include <kryla/plugin/disc.h>

typedef struct {
  double dt;
  const double *mass;
} KrylaStepping;

/* Both are required. self->A is A. */
typedef struct {
  size_t size;
  bool (*setup)(KrylaComponent *self, KrylaStepping *stepping);
  /* Advances u from t. False, leaving u alone, after a failure or a solve that did not converge. */
  bool (*step)(KrylaComponent *self, KrylaStepping *stepping, double t, double *u);
} KrylaStepperOps;

/* The discretizer's slots. */
KRYLA_API KrylaMatrix *kryla_stepping_matrix(KrylaStepping *stepping, KrylaAssembly request);
KRYLA_API bool kryla_stepping_rhs(KrylaStepping *stepping, double t, int axis, double *b);
/* A solver that is set up once, and whose solves count towards the result. With NULL `defaults` it
 * is the user's own; otherwise it reads its options under -ts_. */
KRYLA_API KrylaSolver *kryla_stepping_solver(KrylaStepping *stepping, KrylaMatrix *A,
                                             const char *defaults);
KRYLA_API bool kryla_stepping_solve(KrylaStepping *stepping, KrylaSolver *solver, const double *b,
                                    double *x);

#endif
