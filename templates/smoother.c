/* A smoother improves x in place for Ax = b, here by a Gauss-Seidel sweep. */
#include <kryla/plugin.h>

/* The core zeroes this, and fills in the options. */
typedef struct {
  double omega;
  const KrylaCsr *A;
  double *diagonal;
} State;

static const KrylaOption options[] = {{"pc_THE_NAME_omega", KRYLA_REAL, offsetof(State, omega), "1",
                                       "the relaxation factor", NULL, 0.01, 2},
                                      {0}};

static bool setup(KrylaComponent *self) {
  State *state = self->state;
  if (!(state->A = kryla_matrix_csr(self->A)) || !(state->diagonal = kryla_vector(self)) ||
      !kryla_matrix_diagonal(self->A, state->diagonal))
    return false;
  for (int64_t i = 0; i < self->n; i++)
    if (state->diagonal[i] == 0)
      return kryla_fail(self, KRYLA_ERROR_NUMERIC, "the diagonal is zero in row %lld",
                        (long long)i + 1);
  return true;
}

static void smooth(KrylaComponent *self, const double *b, double *x, unsigned mode) {
  const State *state = self->state;
  const KrylaCsr *A = state->A;
  if (mode & KRYLA_ZERO_GUESS) kryla_fill(self, x, 0);
  for (int64_t step = 0; step < self->n; step++) {
    const int64_t i = mode & KRYLA_REVERSE ? self->n - 1 - step : step;
    double r = b[i];
    for (int64_t at = A->offsets[i]; at < A->offsets[i + 1]; at++)
      r -= A->values[at] * x[A->columns[at]];
    x[i] += state->omega * r / state->diagonal[i];
  }
  kryla_count(self, 2.0 * (double)self->A->entries, 12.0 * (double)self->A->entries);
}

static const KrylaSmootherOps ops = {sizeof ops, .setup = setup, .smooth = smooth};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_SMOOTHER,
                                  .name = "THE_NAME",
                                  .summary = "a Gauss-Seidel sweep",
                                  .options = options,
                                  .state_size = sizeof(State),
                                  .traits = KRYLA_NEEDS_ENTRIES | KRYLA_REVERSIBLE,
                                  .ops.smoother = &ops};
