/* KrylovSolver: the recurrence and nothing else. The core computes r = b - Ax and calls `iterate`.
 * Whenever that returns, the core recomputes the residual, and accepts x, gives up, or calls
 * `iterate` again. So a method restarts by returning, and cannot declare success. */
#ifndef KRYLA_PLUGIN_KSP_H
#define KRYLA_PLUGIN_KSP_H

#include <kryla/plugin/pc.h>

typedef struct {
  KrylaMatrix *A;
  KrylaPc *M;
  const double *b;
  double *x;
  double *r;     /* the method may overwrite it; unless sided, it keeps it the residual */
  double norm;   /* of r on entry */
  double **work; /* work_vectors of them */
  bool wants_spectrum;
} KrylaKrylov;

/* Only `iterate` is required. */
typedef struct {
  size_t size;
  int work_vectors;
  bool (*setup)(KrylaComponent *self, KrylaKrylov *k);
  void (*iterate)(KrylaComponent *self, KrylaKrylov *k);
  /* Writes the present iterate, for a method that updates k->x only as it returns. */
  void (*current)(KrylaComponent *self, KrylaKrylov *k, double *x);
  /* A fixed number of steps with no norms, for use as a smoother. k->r is free for scratch. */
  void (*smooth)(KrylaComponent *self, KrylaKrylov *k, int steps, unsigned mode);
  /* Turns the description of M into that of `smooth`. */
  bool (*relaxation)(KrylaComponent *self, KrylaRelaxation *relaxation);
  /* The extreme eigenvalues or singular values seen so far, if k->wants_spectrum was set. */
  bool (*spectrum)(KrylaComponent *self, double *smallest, double *largest);
} KrylaKspOps;

/* Counts one iteration that left a residual of this norm. False tells the method to return. */
KRYLA_API bool kryla_krylov_continue(KrylaKrylov *k, double norm);
/* Says why the method is about to return and should not be restarted. */
KRYLA_API void kryla_krylov_stop(KrylaKrylov *k, KrylaReason reason, const char *cause);
/* z = inv(M) r, less any part in the null space. The second also returns r . z. */
KRYLA_API void kryla_krylov_precondition(KrylaKrylov *k, const double *r, double *z);
KRYLA_API double kryla_krylov_precondition_dot(KrylaKrylov *k, const double *r, double *z);
/* For sided methods: the step z in x that belongs to a Krylov vector v, and the change w that it
 * makes in r. On the right z = inv(M) v and w = Az; on the left z = v and w = inv(M) Az.
 * w may be NULL. */
KRYLA_API void kryla_krylov_direction(KrylaKrylov *k, const double *v, double *z, double *w);

/* A child solver, set up for A, with its preconditioner built from P. See kryla_pc_create. */
KRYLA_API KrylaSolver *kryla_subsolver_create(KrylaComponent *self, const char *prefix,
                                              const char *defaults, KrylaMatrix *A, KrylaMatrix *P);
/* Solves to the child's tolerance or, under -ksp_norm_type none, runs its -ksp_max_it steps.
 * A positive `steps` replaces that limit. */
KRYLA_API void kryla_subsolver_apply(KrylaSolver *solver, const double *b, double *x, int steps,
                                     unsigned mode);
/* The transposed operator, for a child whose traits lack KRYLA_NO_TRANSPOSE. */
KRYLA_API void kryla_subsolver_apply_transpose(KrylaSolver *solver, const double *b, double *x);
/* Which of symmetric, reversible, varying and no transpose hold for the child as an operator. */
KRYLA_API unsigned kryla_subsolver_traits(const KrylaSolver *solver);
KRYLA_API bool kryla_subsolver_relaxation(KrylaSolver *solver, KrylaRelaxation *relaxation);

#endif
