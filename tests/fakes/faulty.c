/* A preconditioner that breaks the clause of its contract that -pc_fault names. */
#include <kryla/plugin.h>

#include <math.h>
#include <signal.h>

enum { NONLINEAR, UNSYMMETRIC, TRANSPOSE, INPUT, SETUP, THREADS, UNWRITTEN, EMPTY, NONE };

typedef struct {
  int fault, setups;
} Faulty;

static const KrylaOption options[] = {
    {"pc_fault", KRYLA_CHOICE, offsetof(Faulty, fault), "none", "the fault",
     "nonlinear|unsymmetric|transpose|input|setup|threads|unwritten|empty|none"},
    {0}};

static bool setup(KrylaComponent *self) {
  Faulty *f = self->state;
  if (f->fault == EMPTY && self->n == 0) raise(SIGKILL);
  return ++f->setups > 0;
}

static void apply(KrylaComponent *self, const double *r, double *z) {
  const Faulty *f = self->state;
  for (int64_t i = f->fault == UNWRITTEN; i < self->n; i++) {
    z[i] = f->fault == NONLINEAR ? r[i] * fabs(r[i]) : r[i] * (f->fault == SETUP ? f->setups : 1);
    if (f->fault == UNSYMMETRIC && i > 0) z[i] += r[i - 1];
    if (f->fault == THREADS) z[i] *= 1 + 1e-15 * kryla_threads(self, self->n);
    if (f->fault == INPUT) ((double *)r)[i] = 0;
  }
}

static void apply_transpose(KrylaComponent *self, const double *r, double *z) {
  kryla_scale(self, z, ((Faulty *)self->state)->fault == TRANSPOSE ? 2 : 1, r);
}

static const KrylaPcOps ops = {sizeof ops, setup, setup, apply, apply_transpose};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER, KRYLA_KIND_PC, "faulty",
                                  "wrong on request",  options,       sizeof(Faulty),
                                  KRYLA_SYMMETRIC,     .ops.pc = &ops};
