/* A sparse approximate inverse: the M with the pattern of A that minimises |I - MA| in the
 * Frobenius norm. Each row of M is a small least-squares problem of its own, and applying M is one
 * product. */
#include <kryla/plugin.h>

#include <lapack.h>
#include <string.h>

typedef struct {
  int most;
  KrylaMatrix *M;
  int64_t *columns; /* that the rows in play touch */
  double *dense;    /* those rows as columns, then the unit vector, then LAPACK's work */
} Spai;

static const KrylaOption options[] = {
    {"pc_spai_max_row", KRYLA_INTEGER, offsetof(Spai, most), "200",
     "refuse a matrix with more entries than this in a row", NULL, 1, 2000},
    {0}};

static bool fit_row(KrylaComponent *self, const KrylaCsr *A, int64_t i, double *row) {
  Spai *s = self->state;
  const int32_t *pattern = A->columns + A->offsets[i];
  const lapack_int count = (lapack_int)(A->offsets[i + 1] - A->offsets[i]), one = 1,
                   room = 2 * count + 1;
  int64_t touched = 1;
  if (!kryla_reserve(self, &s->columns, (int64_t)count * s->most + 1, sizeof *s->columns))
    return false;
  s->columns[0] = i;
  for (int k = 0; k < count; k++)
    for (int64_t at = A->offsets[pattern[k]]; at < A->offsets[pattern[k] + 1]; at++)
      s->columns[touched++] = A->columns[at];
  touched = kryla_sort_distinct(touched, s->columns);
  const lapack_int height = (lapack_int)(touched > count ? touched : count);
  const int64_t size = (int64_t)height * (count + 1);
  lapack_int info = 0;
  if (!kryla_reserve(self, &s->dense, size + room, sizeof *s->dense)) return false;
  double *unit = (double *)memset(s->dense, 0, (size_t)size * sizeof *s->dense) + size - height;
  unit[kryla_find_sorted(touched, s->columns, i)] = 1;
  for (int64_t k = 0; k < count; k++)
    for (int64_t at = A->offsets[pattern[k]]; at < A->offsets[pattern[k] + 1]; at++)
      s->dense[k * height + kryla_find_sorted(touched, s->columns, A->columns[at])] = A->values[at];
  LAPACK_dgels("N", &height, &count, &one, s->dense, &height, unit, &height, s->dense + size, &room,
               &info);
  memcpy(row, unit, (size_t)count * sizeof *row);
  return info == 0 || kryla_fail(self, KRYLA_ERROR_NUMERIC, "the rows round row %lld are dependent",
                                 (long long)i + 1);
}

static bool setup(KrylaComponent *self) {
  Spai *s = self->state;
  const KrylaCsr *A = kryla_matrix_csr(self->A);
  if (!A) return false;
  for (int64_t i = 0; i < A->rows; i++)
    if (A->offsets[i + 1] - A->offsets[i] > s->most)
      return kryla_fail(self, KRYLA_ERROR_UNSUPPORTED, "row %lld is longer than -pc_spai_max_row",
                        (long long)i + 1);
  const KrylaCsr M = {A->rows, A->width, A->offsets, A->columns,
                      KRYLA_NEW(self, double, A->offsets[A->rows])};
  for (int64_t i = 0; i < A->rows && !kryla_status(self); i++)
    fit_row(self, A, i, M.values + A->offsets[i]);
  return !kryla_status(self) && (s->M = kryla_matrix_wrap_csr(self, &M));
}

static void apply(KrylaComponent *self, const double *r, double *z) {
  kryla_matrix_apply(((Spai *)self->state)->M, r, z);
}

static void apply_transpose(KrylaComponent *self, const double *r, double *z) {
  kryla_matrix_apply_transpose(((Spai *)self->state)->M, r, z);
}

static const KrylaPcOps ops = {sizeof ops, setup, .apply = apply,
                               .apply_transpose = apply_transpose};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_PC,
                                  .name = "spai",
                                  .summary =
                                      "a sparse approximate inverse on the pattern of the matrix",
                                  .options = options,
                                  .state_size = sizeof(Spai),
                                  .traits = KRYLA_NEEDS_ENTRIES,
                                  .ops.pc = &ops};
