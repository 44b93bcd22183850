/* A solver may work on a renumbered copy of its matrix, whose products then stay in cache. The
 * caller never sees that order. */
#include "solver.h"

#include <string.h>

enum { LEAST_ROWS = 20000 };

const char usual_renumbering[] = "locality";

double *to_new_order(KrylaSolver *s, double *to, const double *from) {
#pragma omp parallel for num_threads(kryla_threads(s->self, s->self->n))
  for (int64_t i = 0; i < s->self->n; i++) to[i] = from[s->order[i]];
  return to;
}

double *to_old_order(KrylaSolver *s, double *to, const double *from) {
#pragma omp parallel for num_threads(kryla_threads(s->self, s->self->n))
  for (int64_t i = 0; i < s->self->n; i++) to[i] = from[s->position[i]];
  return to;
}

bool renumber_values(KrylaSolver *s) {
  const KrylaCsr *given = kryla_matrix_csr(s->given[0]);
  KrylaComponent *storage = kryla_scope(matrix_of(s->A)->self);
  KrylaCsr csr;
  if (!given || !storage ||
      !kryla_csr_select(storage, given, given->rows, s->order, given->width, s->position, &csr))
    return false;
  matrix_install(matrix_of(s->A), storage, &csr);
  return true;
}

static KrylaVectors renumber_vectors(KrylaSolver *s, KrylaVectors given) {
  double *values = KRYLA_NEW(s->setup, double, given.count * s->self->n);
  for (int j = 0; values && j < given.count; j++)
    to_new_order(s, values + j * s->self->n, given.values + j * s->self->n);
  return (KrylaVectors){given.count, values};
}

static bool is_worthwhile(KrylaSolver *s) {
  if (s->nested || s->A->rows < LEAST_ROWS || matrix_of(s->A)->type ||
      !kryla_plugin_exists(s->self, KRYLA_KIND_ORDERING, usual_renumbering))
    return false;
  if (is_open(s->setup, "pc_type")) return true;
  const Entry *pc =
      registry_find(s->self->context, KRYLA_KIND_PC, kryla_option_text(s->setup, "pc_type"));
  return pc && (pc->plugin.traits & KRYLA_ANY_ORDER);
}

bool renumber_system(KrylaSolver *s) {
  KrylaMatrix *given = s->given[0];
  const bool automatic = strcmp(s->renumbering, "auto") == 0;
  const bool possible = given == s->given[1] && matrix_of(given)->source == FROM_CSR &&
                        given->block_size == 1 && !given->communicator;
  if (strcmp(s->renumbering, "none") == 0 || (automatic && !(possible && is_worthwhile(s))))
    return !failed(s->self);
  if (!possible)
    return kryla_fail(
        s->self, KRYLA_ERROR_UNSUPPORTED,
        "-ksp_renumber needs one serial matrix, given by rows, with a block size of 1");
  const KrylaOrdering *ordering =
      kryla_order(s->setup, automatic ? usual_renumbering : s->renumbering, given);
  if (!ordering || ordering->unchanged) return ordering != NULL;
  int32_t *position = KRYLA_NEW(s->setup, int32_t, given->rows);
  Matrix *copy = position ? matrix_new(s->setup, given->rows, given->rows, NULL) : NULL;
  if (!copy) return false;
  for (int32_t i = 0; i < given->rows; i++) position[ordering->order[i]] = i;
  s->order = ordering->order;
  s->position = position;
  s->A = s->P = s->self->A = s->setup->A = &copy->shape;
  copy->is_users = true;
  copy->type = matrix_of(given)->type;
  s->A->null_space = renumber_vectors(s, given->null_space);
  s->A->near_null_space = renumber_vectors(s, given->near_null_space);
  kryla_note(s->setup, "renumbered for locality");
  return renumber_values(s) && !failed(s->self);
}
