/* Which unknown belongs to which field. */
#include "fieldsplit.h"

#include <math.h>

/* Each returns the number of fields, or 0. */
static int by_zero_diagonal(KrylaComponent *self, int *field_of) {
  double *diagonal = kryla_vector(self);
  if (!diagonal || !kryla_matrix_diagonal(self->A, diagonal)) return 0;
  for (int64_t i = 0; i < self->n; i++) field_of[i] = diagonal[i] == 0;
  kryla_free(diagonal);
  return 2;
}

static int by_sizes(KrylaComponent *self, int count, const double *sizes, int *field_of) {
  int64_t i = 0;
  for (int f = 0; f < count; f++) {
    if (!(sizes[f] >= 1 && sizes[f] <= (double)(self->n - i) && sizes[f] == floor(sizes[f])))
      return kryla_fail(self, KRYLA_ERROR_INPUT,
                        "-pc_fieldsplit_sizes must be whole numbers that sum to at most %lld",
                        (long long)self->n);
    for (const int64_t end = i + (int64_t)sizes[f]; i < end; i++) field_of[i] = f;
  }
  for (int64_t rest = i; rest < self->n; rest++) field_of[rest] = count;
  return count + (i < self->n);
}

/* Components that no -pc_fieldsplit_N_fields names become fields of their own. */
static int by_components(KrylaComponent *self, int size, int *field_of) {
  int owner[MAX_FIELDS], count = 0;
  for (int c = 0; c < size; c++) owner[c] = -1;
  for (int listed = 1; listed > 0 && count<size; count += listed> 0) {
    double components[MAX_FIELDS];
    const char *name = kryla_text(self, "pc_fieldsplit_%d_fields", count);
    listed = name ? kryla_option_numbers(self, name, size, components) : 0;
    for (int k = 0; k < listed; k++) {
      if (!(components[k] >= 0 && components[k] < size) || owner[(int)components[k]] >= 0)
        return kryla_fail(self, KRYLA_ERROR_INPUT,
                          "-%s: each component from 0 to %d belongs to one field", name, size - 1);
      owner[(int)components[k]] = count;
    }
  }
  for (int c = 0; c < size; c++)
    if (owner[c] < 0) owner[c] = count++;
  for (int64_t i = 0; i < self->n; i++) field_of[i] = owner[i % size];
  return count;
}

static bool create_field(KrylaComponent *self, const int *field_of, int f) {
  Field *field = &((FieldSplit *)self->state)->fields[f];
  KrylaComponent *scope = field->scope = kryla_scope(self);
  if (!scope) return false;
  scope->n = 0;
  for (int64_t i = 0; i < self->n; i++) scope->n += field_of[i] == f;
  double **vectors = kryla_vectors(scope, 4);
  if (!vectors || !(field->rows = KRYLA_NEW(scope, int32_t, scope->n))) return false;
  for (int32_t i = 0, k = 0; i < self->n; i++)
    if (field_of[i] == f) field->rows[k++] = i;
  *field = (Field){scope, field->rows, .r = vectors[0], .z = vectors[1],
                   .work = {vectors[2], vectors[3]}};
  return scope->n > 0 ||
         kryla_fail(self, KRYLA_ERROR_UNSUPPORTED,
                    "field %d of fieldsplit has no unknowns; try -pc_fieldsplit_sizes", f);
}

bool find_fields(KrylaComponent *self) {
  FieldSplit *split = self->state;
  double sizes[MAX_FIELDS];
  int *field_of = KRYLA_NEW(self, int, self->n);
  const int listed = kryla_option_numbers(self, "pc_fieldsplit_sizes", MAX_FIELDS - 1, sizes);
  if (!field_of || listed < 0) return false;
  split->count = split->saddle_point ? by_zero_diagonal(self, field_of)
                 : listed            ? by_sizes(self, listed, sizes, field_of)
                                     : by_components(self,
                                          split->block_size == KRYLA_WORD ? self->A->block_size
                                                                                     : split->block_size,
                                                     field_of);
  if (split->count < 2 || (split->type == SCHUR && split->count != 2))
    return kryla_fail(self, KRYLA_ERROR_UNSUPPORTED,
                      "fieldsplit needs two fields%s, not %d; try -pc_fieldsplit_block_size, "
                      "-pc_fieldsplit_sizes or -pc_fieldsplit_detect_saddle_point",
                      split->type == SCHUR ? "" : " or more", split->count);
  for (int f = 0; f < split->count && !kryla_status(self); f++) create_field(self, field_of, f);
  kryla_free(field_of);
  return !kryla_status(self);
}
