/* A preconditioner: z = inv(M) r, here with the damped diagonal for M. */
#include <kryla/plugin.h>

/* The core zeroes this, and fills in the options. */
typedef struct {
  double omega;
  double *inverse;
} State;

static const KrylaOption options[] = {
    {"pc_THE_NAME_omega", KRYLA_REAL, offsetof(State, omega), "1", "the damping", NULL, 0.01, 2},
    {0}};

/* self->A is the matrix. Memory from kryla_vector or KRYLA_NEW is freed for you. */
static bool setup(KrylaComponent *self) {
  State *state = self->state;
  double *d = state->inverse = kryla_vector(self);
  if (!d || !kryla_matrix_diagonal(self->A, d)) return false;
  for (int64_t i = 0; i < self->n; i++) {
    if (d[i] == 0)
      return kryla_fail(self, KRYLA_ERROR_NUMERIC, "the diagonal is zero in row %lld",
                        (long long)i + 1);
    d[i] = state->omega / d[i];
  }
  return true;
}

static void apply(KrylaComponent *self, const double *r, double *z) {
  const State *state = self->state;
  kryla_multiply(self, z, state->inverse, r);
}

static const KrylaPcOps ops = {sizeof ops, .setup = setup, .apply = apply};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_PC,
                                  .name = "THE_NAME",
                                  .summary = "the damped diagonal",
                                  .options = options,
                                  .state_size = sizeof(State),
                                  .traits = KRYLA_NEEDS_ENTRIES | KRYLA_SYMMETRIC,
                                  .ops.pc = &ops};
