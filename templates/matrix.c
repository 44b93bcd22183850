/* A matrix type: y = Ax from a layout of its own, here a list of triplets. */
#include <kryla/plugin.h>

/* The core zeroes this, and fills in the options. */
typedef struct {
  bool drop_zeros;
  int64_t count;
  KrylaTriplet *entries;
} State;

static const KrylaOption options[] = {{"mat_THE_NAME_drop_zeros", KRYLA_FLAG,
                                       offsetof(State, drop_zeros), "true",
                                       "leave out entries that are zero"},
                                      {0}};

/* Called afresh whenever the entries change. */
static bool setup(KrylaComponent *self) {
  State *state = self->state;
  const KrylaCsr *A = kryla_matrix_csr(self->A);
  if (!A || !(state->entries = KRYLA_NEW(self, KrylaTriplet, A->offsets[A->rows]))) return false;
  for (int32_t i = 0; i < A->rows; i++)
    for (int64_t at = A->offsets[i]; at < A->offsets[i + 1]; at++)
      if (A->values[at] != 0 || !state->drop_zeros)
        state->entries[state->count++] = (KrylaTriplet){i, A->columns[at], A->values[at]};
  return true;
}

static void apply(KrylaComponent *self, const double *x, double *y) {
  const State *state = self->state;
  kryla_fill(self, y, 0);
  for (const KrylaTriplet *e = state->entries; e < state->entries + state->count; e++)
    y[e->row] += e->value * x[e->column];
  kryla_count(self, 2.0 * (double)state->count, 16.0 * (double)state->count);
}

static const KrylaMatrixOps ops = {sizeof ops, .setup = setup, .apply = apply};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER, .kind = KRYLA_KIND_MATRIX,
                                  .name = "THE_NAME",  .summary = "a list of triplets",
                                  .options = options,  .state_size = sizeof(State),
                                  .ops.matrix = &ops};
