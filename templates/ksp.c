/* A Krylov method, here the step along inv(M) r that leaves the least residual. The core has set
 * k->r = b - Ax, counts the iterations, and checks the true residual when this returns. */
#include <kryla/plugin.h>

/* The core zeroes this, and fills in the options. */
typedef struct {
  double damping;
} State;

static const KrylaOption options[] = {{"ksp_THE_NAME_damping", KRYLA_REAL, offsetof(State, damping),
                                       "1", "multiplies each step", NULL, 0.01, 2},
                                      {0}};

static void iterate(KrylaComponent *self, KrylaKrylov *k) {
  const State *state = self->state;
  double *z = k->work[0], *Az = k->work[1];
  do {
    kryla_krylov_precondition(k, k->r, z);
    kryla_matrix_apply(k->A, z, Az);
    const double alpha = state->damping * kryla_dot(self, Az, k->r) / kryla_dot(self, Az, Az);
    kryla_axpy(self, k->x, alpha, z);
    kryla_axpy(self, k->r, -alpha, Az);
  } while (kryla_krylov_continue(k, kryla_norm(self, k->r)));
}

static const KrylaKspOps ops = {sizeof ops, .work_vectors = 2, .iterate = iterate};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,      .kind = KRYLA_KIND_KSP,
                                  .name = "THE_NAME",       .summary = "minimal residual steps",
                                  .options = options,       .state_size = sizeof(State),
                                  .traits = KRYLA_FLEXIBLE, .ops.ksp = &ops};
