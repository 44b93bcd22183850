/* Runs the Inspector plugin on a matrix. */
#include "matrix.h"
#include "options.h"

KrylaStatus kryla_matrix_inspect(KrylaMatrix *matrix, const char *options,
                                 const KrylaFact *const **facts) {

  Matrix *m = matrix_of(matrix);
  const Call call = call_begin(m->self->context);
  kryla_release(m->report);
  m->report = component_builtin(m->self, &holder_builtin, NULL, options, LAYER_USER);
  KrylaComponent *inspector = m->report && options_check(inside(m->report), false)
                                  ? component_create(m->report, KRYLA_KIND_INSPECTOR, "theory")
                                  : NULL;
  *facts = inspector && component_bind(inspector, matrix)
               ? OPS(inspector, inspector).inspect(inspector)
               : NULL;
  if (*facts) options_check(inside(m->report), true);
  return call_end(call);
}
