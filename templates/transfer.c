/* A transfer makes one coarser level for multigrid, here by lumping consecutive unknowns. */
#include <kryla/plugin.h>

/* The core zeroes this, and fills in the options. */
typedef struct {
  int size;
} State;

static const KrylaOption options[] = {{"pc_mg_THE_NAME_size", KRYLA_INTEGER, offsetof(State, size),
                                       "2", "unknowns in a lump", NULL, 2, 100},
                                      {0}};

/* The coarse operator is R A P. Leaving it NULL makes this level the coarsest. */
static bool setup(KrylaComponent *self, KrylaCoarsening *level) {
  const int size = ((State *)self->state)->size;
  if (self->n <= 100) return true;
  const KrylaCsr *A = kryla_matrix_csr(self->A);
  KrylaTriplet *entries = A ? KRYLA_NEW(self, KrylaTriplet, A->offsets[A->rows]) : NULL;
  KrylaCsr coarse;
  if (!entries) return false;
  for (int32_t i = 0; i < A->rows; i++)
    for (int64_t at = A->offsets[i]; at < A->offsets[i + 1]; at++)
      entries[at] = (KrylaTriplet){i / size, A->columns[at] / size, A->values[at]};
  const int64_t rows = (self->n + size - 1) / size;
  if (kryla_csr_from_triplets(self, rows, rows, A->offsets[A->rows], entries, &coarse))
    level->coarse = kryla_matrix_wrap_csr(self, &coarse);
  kryla_free(entries);
  return level->coarse != NULL;
}

static void restrict_to(KrylaComponent *self, const double *fine, double *coarse) {
  const int size = ((State *)self->state)->size;
  for (int64_t i = 0; i < self->n; i++)
    coarse[i / size] = (i % size ? coarse[i / size] : 0) + fine[i];
}

static void prolong(KrylaComponent *self, double scale, const double *coarse, double *fine) {
  const int size = ((State *)self->state)->size;
  for (int64_t i = 0; i < self->n; i++) fine[i] += scale * coarse[i / size];
}

static const KrylaTransferOps ops = {sizeof ops, .setup = setup, .restrict_to = restrict_to,
                                     .prolong = prolong};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_TRANSFER,
                                  .name = "THE_NAME",
                                  .summary = "lumps of consecutive unknowns",
                                  .options = options,
                                  .state_size = sizeof(State),
                                  .traits = KRYLA_NEEDS_ENTRIES | KRYLA_SYMMETRIC,
                                  .ops.transfer = &ops};
