/* Every entry, stored by rows. */
#include <kryla/plugin.h>

typedef struct {
  double *entries;
} Dense;

typedef struct {
  const double *entries, *x;
  double *y;
  int64_t width;
} Product;

KRYLA_KERNEL(product, Product) {
  for (int64_t i = range.begin; i < range.end; i++)
    a.y[i] = kryla_partial_dot(a.width, a.entries + i * a.width, a.x);
}

static bool setup(KrylaComponent *self) {
  const KrylaCsr *A = kryla_matrix_csr(self->A);
  double *entries = ((Dense *)self->state)->entries =
      A ? KRYLA_NEW(self, double, A->rows * A->width) : NULL;
  for (int64_t i = 0; entries && i < A->rows; i++)
    for (int64_t at = A->offsets[i]; at < A->offsets[i + 1]; at++)
      entries[i * A->width + A->columns[at]] = A->values[at];
  return entries != NULL;
}

static void apply(KrylaComponent *self, const double *x, double *y) {
  const int64_t width = self->A->columns;
  kryla_for(self, &product, &(Product){((Dense *)self->state)->entries, x, y, width}, self->n,
            width);
  kryla_count(self, 2.0 * (double)(self->n * width), 8.0 * (double)(self->n * width));
}

static const KrylaMatrixOps ops = {sizeof ops, setup, apply};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_MATRIX,
                                  .name = "dense",
                                  .summary = "all entries, by rows",
                                  .state_size = sizeof(Dense),
                                  .ops.matrix = &ops};
