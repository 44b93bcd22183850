/* M is the tridiagonal part of A. Thomas's algorithm solves it, unless its pivots would grow; then
 * LAPACK does, with row swaps. */
#include <kryla/plugin.h>

#include <lapack.h>
#include <math.h>

typedef struct {
  double *lower, *diagonal, *upper, *second_upper; /* lower[i] and upper[i] join rows i and i + 1 */
  int *pivots;                                     /* NULL under Thomas */
} Tridiagonal;

static void extract(const KrylaCsr *A, Tridiagonal *t) {
  for (int64_t i = 0; i < A->rows; i++)
    for (int64_t j = i > 0 ? i - 1 : 0; j <= i + 1 && j < A->rows; j++) {
      const int64_t at = kryla_csr_find(A, i, j);
      *(j < i    ? &t->lower[j]
        : j == i ? &t->diagonal[i]
                 : &t->upper[i]) = at < 0 ? 0 : A->values[at];
    }
}

static bool factor_in_order(int64_t n, Tridiagonal *t) {
  for (int64_t i = 0; i + 1 < n; i++) {
    const double size = fabs(t->lower[i]) + fabs(t->diagonal[i + 1]) + fabs(t->upper[i + 1]);
    t->lower[i] /= t->diagonal[i];
    if (!(fabs(t->lower[i] * t->upper[i]) <= 10 * size)) return false;
    t->diagonal[i + 1] -= t->lower[i] * t->upper[i];
  }
  return n == 0 || t->diagonal[n - 1] != 0;
}

static bool setup(KrylaComponent *self) {
  const KrylaCsr *A = kryla_matrix_csr(self->A);
  double **bands = A ? kryla_vectors(self, 4) : NULL;
  Tridiagonal *t = self->state;
  const int n = (int)self->n;
  int info = 0;
  if (!bands) return false;
  *t = (Tridiagonal){bands[0], bands[1], bands[2], bands[3]};
  extract(A, t);
  kryla_count(self, 3.0 * n, 48.0 * n);
  if (factor_in_order(n, t)) return true;
  if (!(t->pivots = KRYLA_NEW(self, int, n))) return false;
  extract(A, t);
  LAPACK_dgttrf(&n, t->lower, t->diagonal, t->upper, t->second_upper, t->pivots, &info);
  kryla_note(self, "with row swaps");
  return info == 0 ||
         kryla_fail(self, KRYLA_ERROR_NUMERIC,
                    "the tridiagonal part is singular at row %d (counting from 1); try -pc_type lu",
                    info);
}

static void solve(KrylaComponent *self, bool transposed, const double *r, double *z) {
  const Tridiagonal *t = self->state;
  const int n = (int)self->n, one = 1;
  int info = 0;
  kryla_copy(self, z, r);
  kryla_count(self, 5.0 * n, 56.0 * n);
  if (t->pivots) {
    LAPACK_dgttrs(transposed ? "T" : "N", &n, &one, t->lower, t->diagonal, t->upper,
                  t->second_upper, t->pivots, z, &n, &info);
  } else if (transposed) {
    for (int i = 0; i < n; i++)
      z[i] = (z[i] - (i > 0 ? t->upper[i - 1] * z[i - 1] : 0)) / t->diagonal[i];
    for (int i = n - 2; i >= 0; i--) z[i] -= t->lower[i] * z[i + 1];
  } else {
    for (int i = 1; i < n; i++) z[i] -= t->lower[i - 1] * z[i - 1];
    for (int i = n - 1; i >= 0; i--)
      z[i] = (z[i] - (i + 1 < n ? t->upper[i] * z[i + 1] : 0)) / t->diagonal[i];
  }
}

static void apply(KrylaComponent *self, const double *r, double *z) { solve(self, false, r, z); }

static void apply_transpose(KrylaComponent *self, const double *r, double *z) {
  solve(self, true, r, z);
}

static const KrylaPcOps ops = {sizeof ops, setup, .apply = apply,
                               .apply_transpose = apply_transpose};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_PC,
                                  .name = "tridiagonal",
                                  .summary = "the tridiagonal part, solved exactly",
                                  .state_size = sizeof(Tridiagonal),
                                  .traits = KRYLA_NEEDS_ENTRIES | KRYLA_SYMMETRIC,
                                  .instead = "-pc_type none, or a preconditioning matrix",
                                  .ops.pc = &ops};
