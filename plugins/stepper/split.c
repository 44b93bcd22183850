/* Two half-steps for A = L + U, the triangles of A with half its diagonal each:
 *   (M + dt/2 L) inv(M) (M + dt/2 U) change = dt (b - A u).
 * It is stable for every step, and second order on a fixed grid; its error grows as (dt / h)^2. */
#include "common/increment.h"

static KrylaMatrix *implicit_triangle(KrylaComponent *self, const KrylaStepping *stepping,
                                      bool upper) {
  const KrylaCsr *A = kryla_matrix_csr(self->A);
  KrylaCsr T;
  if (!A || !kryla_csr_create(self, self->n, self->n, self->A->entries, &T)) return NULL;
  for (int64_t i = 0, to = 0; i < self->n; T.offsets[++i] = to)
    for (int64_t at = A->offsets[i]; at < A->offsets[i + 1]; at++) {
      const int32_t j = A->columns[at];
      if (upper ? j < i : j > i) continue;
      T.columns[to] = j;
      T.values[to++] = j == i ? stepping->mass[i] + stepping->dt / 4 * A->values[at]
                              : stepping->dt / 2 * A->values[at];
    }
  return kryla_matrix_wrap_csr(self, &T);
}

static bool setup(KrylaComponent *self, KrylaStepping *stepping) {
  static const char *const defaults[] = {"-ksp_type preonly -pc_type sor -pc_sor_forward",
                                         "-ksp_type preonly -pc_type sor -pc_sor_backward"};
  Increment *s = self->state;
  for (int upper = 0; upper < 2; upper++)
    if (!(s->solvers[upper] = kryla_stepping_solver(
              stepping, implicit_triangle(self, stepping, upper), defaults[upper])))
      return false;
  return increment_setup(self, stepping);
}

static bool step(KrylaComponent *self, KrylaStepping *stepping, double t, double *u) {
  const Increment *s = self->state;
  if (!explicit_change(self, stepping, 0.5, t, u) ||
      !kryla_stepping_solve(stepping, s->solvers[0], s->right, s->change))
    return false;
  kryla_multiply(self, s->right, stepping->mass, s->change);
  if (!kryla_stepping_solve(stepping, s->solvers[1], s->right, s->change)) return false;
  kryla_axpy(self, u, 1, s->change);
  return true;
}

static const KrylaStepperOps ops = {sizeof ops, setup, step};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_STEPPER,
                                  .name = "split",
                                  .summary = "two triangular half-steps, on any mesh",
                                  .traits = KRYLA_NEEDS_ENTRIES,
                                  .state_size = sizeof(Increment),
                                  .ops.stepper = &ops};
