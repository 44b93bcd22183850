/* What probably went wrong in a failed solve, and what to try. */
#include "auto.h"

#include <math.h>

/* A symmetric matrix whose rows sum to zero reaches only vectors that sum to zero. */
static bool is_inconsistent(KrylaComponent *self, const Survey *s, const double *b) {
  double sum = 0;
  for (int64_t i = 0; i < self->n; i++) sum += b[i];
  kryla_reduce(self, 1, &sum);
  return s->symmetric && s->floating &&
         fabs(sum) > 1e-9 * sqrt((double)self->A->global_rows) * kryla_norm(self, b);
}

const char *advise(KrylaComponent *self, const KrylaResult *failure, const double *b) {
  const Automatic *a = self->state;
  Survey s = a->survey;
  if (a->count == 0 && !survey_matrix(self, &s)) return NULL;
  if (failure->reason == KRYLA_DIVERGED_INCONSISTENT)
    return "Check that sources and boundary fluxes balance.";
  if (s.empty_row >= 0)
    return kryla_text(self,
                      "Row %lld (counting from 1) is empty, so the matrix is singular; remove or "
                      "fix that unknown.",
                      (long long)(self->A->first_row + s.empty_row) + 1);
  if (is_inconsistent(self, &s, b))
    return "The system is singular and inconsistent: the rows sum to zero, but b does not. Balance "
           "b, fix one unknown, or "
           "add -ksp_constant_null_space for the least-squares solution.";
  if (failure->reason == KRYLA_DIVERGED_STAGNATED && failure->backward_error < 1e-12)
    return failure->relative_residual < 1e-4
               ? "No method can do much better in double precision; raise -ksp_rtol."
               : "The matrix is singular or nearly so, and b is probably outside its range.";
  if (failure->reason == KRYLA_DIVERGED_TIME ||
      (failure->reason == KRYLA_DIVERGED_ITS && failure->iterations < 10000 && a->count > 0 &&
       !a->finished))
    return "Raise the limit.";
  if (a->count > 0 && !a->fixed_ksp && !a->fixed_pc)
    return a->allow_direct ? "Every method that fits in memory failed, so the matrix is probably "
                             "singular and b outside its range; `kryla inspect` may tell more."
                           : "Allow a direct solve, by leaving out -pc_auto_direct false.";
  const char *fact =
      s.zero_diagonals > 0 ? "The diagonal has zeros, which calls for pivoting. "
      : !s.symmetric && kryla_matrix_has_entries(self->A)  ? "The matrix is not symmetric. "
      : !s.one_signed && kryla_matrix_has_entries(self->A) ? "The matrix is indefinite. "
                                                           : "";
  return kryla_text(self, "%s%seave out -ksp_type and -pc_type, so that Kryla chooses.", fact,
                    failure->reason == KRYLA_DIVERGED_ITS && failure->relative_residual < 1
                        ? "Raise -ksp_max_it, or l"
                        : "L");
}
