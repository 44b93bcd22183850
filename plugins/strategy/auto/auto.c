/* Climbs the ladder, and watches each method's rate. Nothing here depends on a clock. */
#include "auto.h"

#include <math.h>
#include <string.h>

static const KrylaOption options[] = {{"pc_auto_direct", KRYLA_FLAG,
                                       offsetof(Automatic, allow_direct), "true",
                                       "false rules out direct solvers"},
                                      {0}};

/* LU needs twice what Cholesky does, and its pivoting may need more. */
static bool is_affordable(KrylaComponent *self, const Rung *rung) {
  Automatic *a = self->state;
  if (rung->flop_budget == 0 || self->n <= 500) return true;
  if (!kryla_plugin_exists(self, KRYLA_KIND_ORDERING, "amd"))
    return self->n <= 5000 || isinf(rung->flop_budget);
  if (!a->fill && !(a->fill = kryla_order(self, "amd", self->A))) return false;
  const double factor = strcmp(rung->pc, "cholesky") == 0 ? 1 : 2;
  return factor * a->fill->factor_flops <= rung->flop_budget &&
         16 * factor * a->fill->factor_entries <= kryla_memory_left(self);
}

/* A direct solve appears several times, with growing budgets, but is tried once. */
static bool was_tried(const Automatic *a, int index) {
  for (int earlier = 0; earlier < index; earlier++)
    if ((a->tried >> earlier & 1) && a->rungs[index].flop_budget > 0 &&
        strcmp(a->rungs[earlier].pc, a->rungs[index].pc) == 0)
      return true;
  return false;
}

static bool offer(KrylaComponent *self, int index, const char *why, KrylaProposal *proposal) {
  Automatic *a = self->state;
  a->last = index;
  a->tried |= 1U << index;
  a->cut_short = false;
  *proposal = (KrylaProposal){kryla_text(self, "-ksp_type %s -pc_type %s -ksp_row_test",
                                         a->rungs[index].ksp, a->rungs[index].pc),
                              why};
  return proposal->options != NULL;
}

/* When the ladder ends, the method that came nearest runs once more, to its end. */
static bool propose(KrylaComponent *self, const KrylaResult *failure, KrylaProposal *proposal) {
  Automatic *a = self->state;
  if (!failure && !plan_ladder(self)) return false;
  if (!failure) a->best_residual = INFINITY;
  if (a->finished) return false;
  if (failure && failure->reason != KRYLA_DIVERGED_PC_FAILED &&
      failure->relative_residual < a->best_residual) {
    a->best = a->last;
    a->best_residual = failure->relative_residual;
  }
  const bool at_floor = failure && failure->reason == KRYLA_DIVERGED_STAGNATED &&
                        failure->backward_error < 1e-15 && failure->relative_residual < 1e-4;
  for (; a->next < a->count && !at_floor && !kryla_status(self); a->next++) {
    if (was_tried(a, a->next) || !is_affordable(self, &a->rungs[a->next])) continue;
    a->patience = a->next + 1 < a->count || failure ? a->rungs[a->next].patience : 0;
    a->next++;
    return offer(self, a->next - 1, a->rungs[a->next - 1].why, proposal);
  }
  a->finished = !at_floor;
  a->patience = 0;
  return !at_floor && isfinite(a->best_residual) && (a->best != a->last || a->cut_short) &&
         !kryla_status(self) &&
         offer(self, a->best, "the best of these again, to its end", proposal);
}

/* Extrapolates the gain of the later half of the iterations. */
static bool watch(KrylaComponent *self, int iterations, const double *history, double target) {
  Automatic *a = self->state;
  if (a->patience == 0 || iterations % 10 != 0 || iterations < a->patience / 8) return true;
  double early = INFINITY, late = INFINITY;
  for (int i = 1; i <= iterations; i++)
    *(2 * i <= iterations ? &early : &late) = fmin(2 * i <= iterations ? early : late, history[i]);
  const double remaining =
      late < early ? 0.5 * iterations * log(late / target) / log(early / late) : INFINITY;
  a->cut_short = late > target && remaining > a->patience;
  return !a->cut_short;
}

static const KrylaStrategyOps ops = {sizeof ops, propose, watch, advise};

const KrylaPlugin kryla_plugin = {
    KRYLA_PLUGIN_HEADER,
    .kind = KRYLA_KIND_STRATEGY,
    .name = "auto",
    .summary = "picks the methods from the matrix, and moves to sturdier ones when they fail",
    .options = options,
    .state_size = sizeof(Automatic),
    .ops.strategy = &ops};
