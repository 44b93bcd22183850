/* Runs an Ordering plugin. */
#include "internal.h"

const KrylaOrdering *ordering_run(KrylaComponent *self, const char *name, KrylaMatrix *A,
                                  int parts) {
  KrylaOrdering *ordering = KRYLA_NEW(self, KrylaOrdering, 1);
  if (!ordering || !(ordering->order = KRYLA_NEW(self, int32_t, A->rows))) return NULL;
  for (int32_t i = 0; i < A->rows; i++) ordering->order[i] = i;
  if (!(ordering->starts = KRYLA_NEW(self, int64_t, (ordering->parts = parts) + 1))) return NULL;
  for (int p = 0; p <= parts; p++)
    ordering->starts[p] = A->rows / A->block_size * p / parts * A->block_size;
  if (!name) return ordering;
  KrylaComponent *method = component_create(self, KRYLA_KIND_ORDERING, name);
  if (method) { /* it needs only the pattern, so the Matrix plugin is not started */
    method->A = A;
    method->n = A->rows;
  }
  const bool done = method && kryla_matrix_csr(A) &&
                    (A->rows < 2 || OPS(method, ordering).order(method, ordering));
  kryla_release(method);
  return done ? ordering : NULL;
}

const KrylaOrdering *kryla_order(KrylaComponent *self, const char *name, KrylaMatrix *A) {
  return ordering_run(self, name, A, 1);
}
