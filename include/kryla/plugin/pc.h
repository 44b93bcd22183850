/* Preconditioner: z = inv(M) r. Smoother: improve x in place for Ax = b. Both are chosen by
 * -pc_type, and the core lets each act as the other. */
#ifndef KRYLA_PLUGIN_PC_H
#define KRYLA_PLUGIN_PC_H

#include <kryla/plugin/component.h>

typedef KrylaComponent KrylaPc;

/* The mode of a sweep. */
enum {
  KRYLA_ZERO_GUESS = 1, /* x holds rubbish and stands for zero */
  KRYLA_REVERSE = 2     /* run in the opposite order */
};

/* Red-black starts with the colour of unknown 0. */
typedef enum { KRYLA_RELAX_JACOBI, KRYLA_RELAX_RED_BLACK } KrylaRelaxationType;

/* A point relaxation spelled out, so that a Transfer can run it inside its own loops. */
typedef struct {
  KrylaRelaxationType type;
  int steps;
  double omega; /* the damping; 0 for a Jacobi that does not use the plain diagonal */
  const double *inverse_diagonal; /* Jacobi, with any damping included */
  double lower,
      upper; /* Jacobi: Chebyshev steps for this interval; equal for fixed steps 1/upper */
  const void *extension;
} KrylaRelaxation;

/* Only `apply` is required. r and z are different arrays. */
typedef struct {
  size_t size;
  bool (*setup)(KrylaComponent *self);
  /* New values on the same pattern. Without it, the component is cleared and set up again. */
  bool (*refresh)(KrylaComponent *self);
  void (*apply)(KrylaComponent *self, const double *r, double *z);
  void (*apply_transpose)(KrylaComponent *self, const double *r, double *z);
  /* `apply`, returning r . z */
  double (*apply_dot)(KrylaComponent *self, const double *r, double *z);
  /* Describes one application, if it is a point relaxation. */
  bool (*relaxation)(KrylaComponent *self, KrylaRelaxation *relaxation);
  /* Asked before set-up, of a method that lacks KRYLA_ANY_ORDER: an Ordering plugin in whose
   * numbering it computes the same, but faster; or NULL. */
  const char *(*renumbering)(KrylaComponent *self);
} KrylaPcOps;

/* Only `smooth` is required. The other slots are as for a preconditioner. */
typedef struct {
  size_t size;
  bool (*setup)(KrylaComponent *self);
  bool (*refresh)(KrylaComponent *self);
  void (*smooth)(KrylaComponent *self, const double *b, double *x, unsigned mode);
  void (*apply_transpose)(KrylaComponent *self, const double *r, double *z);
  bool (*relaxation)(KrylaComponent *self, KrylaRelaxation *relaxation);
  const char *(*renumbering)(KrylaComponent *self);
} KrylaSmootherOps;

/* A child, set up for A, that reads its options under self's prefix plus `prefix`. `defaults` are
 * options without that prefix, which the user's override. A NULL `name` leaves it to -pc_type. */
KRYLA_API KrylaPc *kryla_pc_create(KrylaComponent *self, const char *name, const char *prefix,
                                   const char *defaults, KrylaMatrix *A);
KRYLA_API bool kryla_pc_refresh(KrylaPc *pc);
KRYLA_API void kryla_pc_apply(KrylaPc *pc, const double *r, double *z);
KRYLA_API double kryla_pc_apply_dot(KrylaPc *pc, const double *r, double *z);
KRYLA_API bool kryla_pc_has_transpose(const KrylaPc *pc);
KRYLA_API void kryla_pc_apply_transpose(KrylaPc *pc, const double *r, double *z);
/* x += inv(M) (b - Ax), for the matrix that it was set up with. */
KRYLA_API void kryla_pc_smooth(KrylaPc *pc, const double *b, double *x, unsigned mode);
KRYLA_API bool kryla_pc_relaxation(KrylaPc *pc, KrylaRelaxation *relaxation);

#endif
